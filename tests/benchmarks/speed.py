"""Periods per CPU second against a hand-written SimPy model and two libraries, and events of logs.

Usage: python -m tests.benchmarks.speed PEERS_FOLDER, which holds an environment for each library.
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from invsim import (
    NegativeBinomial,
    Replay,
    ShelfLife,
    System,
    analytics,
    read_events,
    scenarios,
    simulate,
    write_events,
)
from invsim.policies import ForecastCover, MinMax, Policy
from tests.benchmarks import peers
from tests.benchmarks.timing import cpu_seconds, machine

ROUNDS = 3
POLICY = MinMax(peers.REORDER_POINT, peers.ORDER_UP_TO)
SYSTEM = System(NegativeBinomial(2, 0.5), POLICY, peers.LEAD_TIME)


@dataclass(frozen=True)
class PlugIn(Policy):
    order_up_to: int
    cap: int

    def order(self, state):
        return max(0, min(self.cap, self.order_up_to - state.position))


@dataclass(frozen=True)
class LookUp(Policy):
    orders: np.ndarray

    def order(self, state):
        return self.orders[min(state.position, len(self.orders) - 1)]


GRID = f"""
format_version = 1
replications = 1

[system]
demand = {{ kind = "negative_binomial", r = 2, theta = 0.5 }}
policy = {{ name = "min_max" }}
lead_time = {peers.LEAD_TIME}

[grid]
"policy.reorder_point" = {list(range(16))}
"policy.order_up_to" = {list(range(16, 32))}
"""


def draw(periods):
    return np.random.default_rng(1).negative_binomial(2, 0.5, periods).tolist()


def our_sales(trace, shortage="lost"):
    system = replace(SYSTEM, demand=Replay(trace), shortage=shortage)
    logged = simulate(system, events=True)
    quick = simulate(system, engine="compiled", events=True)
    assert logged.runs.equals(quick.runs)
    assert logged.events.equals(quick.events)
    return logged.events.query("event == 'demand'")["sold"].tolist()


def library_rate(name, folder, periods, shortage):
    trace = draw(periods)
    python = Path(folder, name, "bin", "python")
    done = subprocess.run(
        [python, peers.__file__, name], input=json.dumps(trace), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout.splitlines()[-1])
    assert answer["sales"] == our_sales(trace, shortage), f"{name} sells otherwise"
    return periods / answer["seconds"]


def grid(periods):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.toml").write_text(GRID)
        done = scenarios.run(Path(folder, "grid.toml"), periods=periods, workers=1)
    assert done.results["fill_rate"].notna().sum() == 256


def run(engine="compiled", replications=1, events=False, **changes):
    settings = {"engine": engine, "replications": replications, "events": events}
    return lambda periods: simulate(replace(SYSTEM, **changes), periods, **settings)


TABLE = LookUp(np.array([20 - position if position <= 6 else 0 for position in range(21)]))

# Name: the work, its periods, how many systems it runs, and the target ratio.
WORK = {
    "compiled, built-in": (run(), 20_000_000, 1, 100),
    "compiled, plug-in": (run(policy=PlugIn(12, 7)), 20_000_000, 1, 100),
    "compiled, 32 replications": (run(replications=32), 1_000_000, 32, 300),
    "compiled, scenario of 256": (grid, 2_000_000, 256, 1500),
    "compiled, memory": (run(policy=ForecastCover(4)), 10_000_000, 1, 50),
    "compiled, array lookup": (run(policy=TABLE), 10_000_000, 1, 50),
    "compiled, shelf life": (run(shelf_life=ShelfLife(3)), 10_000_000, 1, 50),
    "compiled with the log": (run(events=True), 1_000_000, 1, 10),
    "SimPy": (run("simpy"), 60_000, 1, 0.4),
    "SimPy with the log": (run("simpy", events=True), 60_000, 1, 0.25),
}


def log_rates(periods, replications):
    log = run(replications=replications, events=True)(periods).events
    print(f"\nMillion events per CPU second (target 1), {len(log):,} in {replications:,} run(s)")

    def show(name, work, *arguments):
        seconds = np.median([cpu_seconds(lambda: work(*arguments)) for _ in range(3)])
        print(f"{name:28}{len(log) / seconds / 1e6:16.2f}", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".csv", ".csv.gz", ".parquet"):
            show(f"write {suffix}", write_events, log, path := Path(folder, f"log{suffix}"))
            show(f"read {suffix}", read_events, path)
    show("measure", analytics.measure, log)


def hand_rate(periods=100_000):
    return periods / cpu_seconds(lambda: peers.by_hand(draw(periods)))


def main(folder):
    print(machine())
    simulate(SYSTEM, 10)
    for name, (work, _, _, _) in WORK.items():
        started = time.process_time()
        work(2_000)
        if name.startswith("compiled"):
            print(f"{name}: {time.process_time() - started:.1f} s to compile")
    assert peers.by_hand(draw(20_000)) == our_sales(draw(20_000))

    def rate(work, periods, systems):
        return lambda: systems * periods / cpu_seconds(lambda: work(periods))

    rows = {name: (rate(*job), target) for name, (*job, target) in WORK.items()}
    if folder:
        rows["inventorize"] = (lambda: library_rate("inventorize", folder, 20_000, "lost"), "")
        rows["stockpyl"] = (lambda: library_rate("stockpyl", folder, 2_000, "backorder"), "")
    print(f"\n{'':28}{'periods/s':>16}{'by hand':>10}{'ratio':>9}{'target':>8}")
    for name, (measured, target) in rows.items():
        # A shared machine's speed drifts, so each timing is paired with one of the baseline.
        pairs = np.array([(measured(), hand_rate()) for _ in range(ROUNDS if target else 3)])
        ratio = np.median(pairs[:, 0] / pairs[:, 1])
        ours, by_hand = np.median(pairs, axis=0)
        print(f"{name:28}{ours:16,.0f}{by_hand:10,.0f}{ratio:9.3g}{target:>8}", flush=True)
    log_rates(1_000_000, 1)
    log_rates(1_000, 1_000)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
