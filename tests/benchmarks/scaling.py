"""How time and memory grow with cores, periods, stock levels and SKUs.

The catalogue needs orange_juice_weekly.csv.gz in the folder that INVSIM_DATA names.
"""

import os
import tempfile
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from invsim import NegativeBinomial, System, analytics, read_sales, scenarios, simulate
from invsim.policies import MinMax
from tests.benchmarks.speed import SYSTEM
from tests.benchmarks.timing import cpu_seconds, machine, wall_seconds


def compare(label, target, first, second, timer=cpu_seconds, rounds=5):
    """The two take turns, so that a drift in the machine's speed hits both."""
    times = np.array([(timer(first), timer(second)) for _ in range(rounds)])
    one, other = np.median(times, axis=0)
    ratio = np.median(times[:, 0] / times[:, 1])
    print(f"{label}: {one:.3g} s / {other:.3g} s, ratio {ratio:.3g} ({target})", flush=True)


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.3g} MB"


def grid():
    def on(workers, **settings):
        return lambda: scenarios.run(workers=workers, **settings)

    grids = {
        "the paper's grid": {"scenario": "paper_grid"},
        "ten times as long": {"scenario": "paper_grid", "periods": 200_000},
        "a SimPy grid": {"scenario": "zipkin", "periods": 1000, "engine": "simpy"},
    }
    for name, settings in grids.items():
        on(2, **settings, replications=5)()  # compiles, or starts the workers
        one, two = on(1, **settings), on(2, **settings)
        compare(f"1 core / 2 cores, {name}", "at least 1.7", one, two, wall_seconds, rounds=3)


def periods():
    def run(length, **settings):
        return lambda: simulate(SYSTEM, length, **settings)

    on_simpy = {"engine": "simpy"}
    with tempfile.TemporaryDirectory() as folder:
        for name, length, settings in (
            ("compiled", 10**7, {"engine": "compiled"}),
            ("compiled, log to CSV", 10**6, {"events": Path(folder, "log.csv")}),
            ("SimPy, log to Parquet", 10**5, {"events": Path(folder, "log.parquet"), **on_simpy}),
        ):
            long, short = run(10 * length, **settings), run(length, **settings)
            short()
            compare(f"10x / 1x periods, {name}", "at most 11", long, short, rounds=3)
            print(f"  peak memory {peak_megabytes(long)} / {peak_megabytes(short)}")


def exact():
    def solve(top):
        system = System(NegativeBinomial(3, 20 / (top + 20)), MinMax(top * 3 // 10, top), 2)
        return lambda: analytics.exact(replace(system, demand=replace(system.demand)))

    for top in (500, 5000):
        compare(f"exact, S = {10 * top:,} / {top:,}", "at most 30", solve(10 * top), solve(top))
    print(f"  peak memory at S = 50,000: {peak_megabytes(solve(50_000))}")


def catalogue():
    file = Path(os.environ.get("INVSIM_DATA", ""), "orange_juice_weekly.csv.gz")
    if not file.is_file():
        print(f"Catalogue skipped: set INVSIM_DATA to the folder that holds {file.name}.")
        return
    sales = read_sales(file)
    copies = pd.concat([sales.quantities.add_prefix(f"{n}-", axis=0) for n in range(10)])

    def plan(history):
        return lambda: analytics.plan(history, lead_time=2, target=0.95, method="exact")

    large, small = plan(replace(sales, quantities=copies)), plan(sales)
    print(f"plan, 913 SKUs, with starting workers and compiling: {wall_seconds(small):.3g} s")
    compare("plan, 9,130 / 913 SKUs", "at most 12", large, small, wall_seconds, rounds=1)


if __name__ == "__main__":
    print(machine())
    for part in (grid, periods, exact, catalogue):
        part()
