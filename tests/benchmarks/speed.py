"""Periods per CPU second, against a hand-written SimPy model and two libraries.

Usage: python -m tests.benchmarks.speed PEERS_FOLDER, which holds an environment for each library.
"""

import json
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from invsim import NegativeBinomial, Replay, System, simulate
from invsim.engines.batch import plan_runs, run_policies
from invsim.policies import MinMax, Policy
from tests.benchmarks import peers
from tests.benchmarks.timing import cpu_seconds, machine

ROUNDS = 9
POLICY = MinMax(peers.REORDER_POINT, peers.ORDER_UP_TO)
SYSTEM = System(NegativeBinomial(2, 0.5), POLICY, peers.LEAD_TIME)


@dataclass(frozen=True)
class PlugIn(Policy):
    order_up_to: int
    cap: int

    def order(self, state):
        return max(0, min(self.cap, self.order_up_to - state.position))


def draw(periods):
    return np.random.default_rng(1).negative_binomial(2, 0.5, periods).tolist()


def our_sales(trace, shortage="lost"):
    system = replace(SYSTEM, demand=Replay(trace), shortage=shortage)
    logged = simulate(system, events=True)
    assert logged.runs.equals(simulate(system, engine="compiled").runs)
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


def side_by_side(periods):
    policies = [MinMax(low, low + size) for low in range(16) for size in range(8, 16)]
    run_policies(SYSTEM, policies, plan_runs(SYSTEM, periods, 0, 1, [0]), "compiled")


def compiled(policy):
    return lambda periods: simulate(replace(SYSTEM, policy=policy), periods, engine="compiled")


# Name: the work, its periods, how many systems it runs, and the target ratio.
WORK = {
    "compiled, built-in": (compiled(POLICY), 20_000_000, 1, 100),
    "compiled, plug-in": (compiled(PlugIn(12, 7)), 20_000_000, 1, 100),
    "compiled, 128 side by side": (side_by_side, 1_000_000, 128, 500),
    "SimPy": (lambda n: simulate(SYSTEM, n, engine="simpy"), 60_000, 1, 0.4),
    "SimPy with the log": (lambda n: simulate(SYSTEM, n, events=True), 60_000, 1, 0.25),
}


def hand_rate(periods=100_000):
    return periods / cpu_seconds(lambda: peers.by_hand(draw(periods)))


def main(folder):
    print(machine())
    simulate(SYSTEM, 10)
    for name, (work, _, _, _) in WORK.items():
        started = time.process_time()
        work(10)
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


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
