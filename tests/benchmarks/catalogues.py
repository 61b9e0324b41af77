"""Time and memory of `invsim design` on large synthetic catalogues, from the file to the plan.

Name the sizes to run, by default `large`. If INVSIM_EARLIER holds the command of another
version, that plans the same file afterwards.
"""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from tests.benchmarks.timing import machine


class Size(NamedTuple):
    skus: int
    periods: int
    days: int  # in a period
    lead_time: int


SIZES = {
    "large": Size(30_000, 730, 1, 7),
    "long": Size(7_900, 7_500, 1, 7),
    "huge": Size(300_000, 52, 7, 2),
}


def write_sales(size, path):
    """Negative binomial sales around lognormal levels, with a weekly and a yearly wave."""
    rng, days = np.random.default_rng(17), np.arange(size.periods) * size.days
    waves = (1 + 0.3 * np.sin(2 * np.pi * days / 7)) * (1 + 0.2 * np.sin(2 * np.pi * days / 365.25))
    dates = pd.date_range(end="2024-12-30", periods=size.periods, freq=f"{size.days}D")
    with path.open("w") as file:
        print("sku", *dates.strftime("%Y-%m-%d"), sep=",", file=file)
        for sku, level in enumerate(rng.lognormal(0.5, 1.2, size.skus)):
            sales = rng.negative_binomial(2, 2 / (2 + level * waves))
            print(f"S{sku:06},{','.join(map(str, sales.tolist()))}", file=file)


def measured(command):
    """Memory is the peak of all its processes together. The serial part is its main thread's."""
    began, seconds, serial, peak = time.perf_counter(), {}, 0, 0
    main = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while main.poll() is None:
        with suppress(psutil.Error):
            family = [main, *main.children(recursive=True)]
            seconds |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            serial = sum(main.threads()[0][1:])
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.5)
    if main.returncode:
        raise SystemExit(f"{command} ended with status {main.returncode}.")
    wall, cpu = time.perf_counter() - began, sum(seconds.values())
    return f"{wall:.0f} s, {cpu:.0f} CPU s of which {serial:.0f} serial, {peak / 1e9:.2f} GB"


def run(size):
    commands = {"this version": [sys.executable, "-m", "invsim"]}
    if earlier := os.environ.get("INVSIM_EARLIER"):
        commands["earlier version"] = shlex.split(earlier)
    with tempfile.TemporaryDirectory() as folder:
        write_sales(size, sales := Path(folder, "sales.csv"))
        settings = ["--lead-time", str(size.lead_time), "--target", "0.95"]
        for name, command in commands.items():
            plan = Path(folder, f"{name}.csv")
            figures = measured([*command, "design", sales, *settings, "--out", plan])
            planned = pd.read_csv(plan)["reorder_point"].count()
            print(f"{size.skus:,} x {size.periods:,}, {name}: {figures}; {planned:,} planned")
            sys.stdout.flush()


if __name__ == "__main__":
    print(machine())
    for name in sys.argv[1:] or ["large"]:
        run(SIZES[name])
