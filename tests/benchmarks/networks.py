"""The figures of docs/networks.md. Exits 1 on a disagreement.

Without arguments: Shang and Song's costs, and tuning against them. With the folder of the peers'
environments: stockpyl's trace and speed, and the time by number of locations.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy import stats

from invsim import Arrivals, Location, Network, Poisson, analytics, simulate
from invsim.policies import BaseStock, EchelonBaseStock
from tests.benchmarks import peers
from tests.benchmarks.timing import cpu_seconds, machine
from tests.networks import SHANG_SONG, exact_cost, four_stages, from_table, net_stock


def published():
    print("| Row | Published | Simulated | Tuned levels | Their exact cost | Above | CPU s |")
    print("|---|---|---|---|---|---|---|")
    for row, (backlog, rates, levels, cost) in SHANG_SONG.items():
        result = simulate(four_stages(backlog, rates, levels), 1005, replications=20, warmup=5)
        mean, low, high = result.summary(0.99).loc["cost"]
        found, start = [], four_stages(backlog, rates, (1, 1, 1, 1))
        seconds = cpu_seconds(lambda: found.append(analytics.tune(start)))  # noqa: B023
        tuned = [policy.order_up_to for policy in found[0].policy.values()]
        own = exact_cost(backlog, rates, tuned)
        figures = f"{mean:.3f} ({low:.3f} to {high:.3f}) | {tuned} | {own:.3f}"
        print(f"| {row} | {cost} | {figures} | {own / cost - 1:.2%} | {seconds:.0f} |", flush=True)
        yield low <= cost <= high and own <= 1.01 * cost


def beside_stockpyl(folder, periods=3000):
    print("| Network | Same trace | stockpyl, periods/s | invsim | Ratio |\n|---|---|---|---|---|")
    for shape, table in peers.NETWORKS.items():
        rng, supplying = np.random.default_rng(1), {supplier for supplier, *_ in table.values()}
        demands = {n: rng.integers(0, 7, periods).tolist() for n in table if n not in supplying}
        answer = subprocess.run(
            [Path(folder, "stockpyl/bin/python"), peers.__file__, "stockpyl_network"],
            input=json.dumps([shape, demands]),
            capture_output=True,
            text=True,
            check=True,
        )
        theirs, network = json.loads(answer.stdout), from_table(table, demands)
        same = net_stock(simulate(network, events=True).events, network) == theirs["sales"]
        ours = cpu_seconds(lambda: simulate(network))  # noqa: B023
        speeds = f"{periods / theirs['seconds']:,.0f} | {periods / ours:,.0f}"
        print(f"| {shape} | {same} | {speeds} | {theirs['seconds'] / ours:.0f} |", flush=True)
        yield same


def shaped(count, width, demand):
    """A tree in which each location supplies `width` others, with customers at the ends."""
    locations = {}
    for number in range(count):
        supplier = str((number - 1) // width) if number else None
        supplies = number * width + 1 < count
        policy = BaseStock(9) if width == 1 or not supplies else EchelonBaseStock(12 * count)
        own = demand if not supplies else None
        locations[str(number)] = Location(policy, 1, supplied_by=supplier, demand=own)
    return Network(locations)


def by_size(periods=300):
    print("\n| Microseconds per location and period | 10 | 100 | 1,000 |\n|---|---|---|---|")
    shapes = {
        "a chain": (1, Poisson(3)),
        "one depot": (1000, Poisson(3)),
        "one depot, continuous time": (1000, Arrivals(stats.expon())),
    }
    for label, (width, demand) in shapes.items():
        cells = []
        for count in (10, 100, 1000):
            seconds = cpu_seconds(lambda: simulate(shaped(count, width, demand), periods))  # noqa: B023
            cells.append(f"{1e6 * seconds / count / periods:.0f}")
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def main():
    print(machine())
    if len(sys.argv) == 1:
        return int(not all(list(published())))
    agreed = all(list(beside_stockpyl(sys.argv[1])))
    by_size()
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main())
