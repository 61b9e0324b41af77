"""How often the 95% intervals of correctors, designs, comparisons and scenarios hold the truth.

Exits 1 if one covers less than 92%, beyond three standard errors.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from invsim import Costs, Poisson, System, analytics, scenarios
from invsim.policies import BaseStock, MinMax
from tests.benchmarks.intervals import CASES, truth

# At a lead time of 0, each period starts at the base stock, so it is a newsvendor's.
NEWSVENDOR = System(Poisson(5), BaseStock(8), 0, costs=Costs(holding=1, shortage=9))


def newsvendor_cost(level):
    demand = np.arange(100)
    return stats.poisson(5).pmf(demand) @ np.maximum(level - demand, 9 * (demand - level))


def sdp_band(shrinking, cases, fits):
    """The band's coverage of a known curve, in each third of the range of β0."""

    def curve(initial):
        return initial * (1 - 0.5 * (1 - initial) * np.sin(3 * initial**2))

    rng, grid, hits = np.random.default_rng(3), np.linspace(0.53, 0.99, 30), []
    for _ in range(fits):
        initial = 1 - 0.5 * rng.random(cases) ** 2  # crowded near 1, as in the study
        noise = rng.normal(0, 0.08 * (1 - initial) if shrinking else 0.01, cases)
        table = pd.DataFrame({"initial_fill_rate": initial, "fill_rate": curve(initial) + noise})
        table["fill_rate"] *= 0.95  # room for the noise below 1
        fit = analytics.fit_corrector(table, "sdp")
        points = grid.clip(*fit.fitted_range)
        band, true = fit.band(points), 0.95 * curve(points)
        hits.append((band["low"] <= true) & (true <= band["high"]))
    return np.reshape(hits, (fits, 3, -1)).mean(axis=(0, 2))


def scenario_runs(case, seeds, **fields):
    """A scenario of one of the `CASES`, run on each seed."""
    system = {
        "demand": {"kind": "discrete", "pmf": case.demand.pmf(np.arange(600)).tolist()},
        "policy": {"name": "min_max", "reorder_point": case.reorder_point},
        "lead_time": 0,
    }
    system["policy"]["order_up_to"] = case.order_up_to
    scenario = {"format_version": 1, "periods": case.periods, "system": system, **fields}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.json")
        path.write_text(json.dumps(scenario))
        return [scenarios.run(path, seed=seed, workers=1) for seed in range(seeds)]


def precision(case, half_width, seeds):
    """Coverage of the fill rate by the interval on which a scenario stops."""
    stop = {"measure": "fill_rate", "half_width": half_width}
    runs = scenario_runs(case, seeds, replications=3, precision=stop)
    table = pd.concat(run.results for run in runs)
    true = truth(case)["fill_rate"]
    return np.mean((table["fill_rate_low"] <= true) & (true <= table["fill_rate_high"]))


def variant_difference(case, replications, seeds):
    """Coverage of what five more units of s and S add to the fill rate."""
    more = case._replace(reorder_point=case.reorder_point + 5, order_up_to=case.order_up_to + 5)
    levels = {"reorder_point": more.reorder_point, "order_up_to": more.order_up_to}
    runs = scenario_runs(
        case,
        seeds,
        replications=replications,
        variants={"base": {}, "more": {"policy": levels}},
        expect=[{"measure": "fill_rate", "variant": "more", "above": "base"}],
    )
    table = pd.concat(run.expectations for run in runs)
    true = truth(more)["fill_rate"] - truth(case)["fill_rate"]
    return np.mean((table["low"] <= true) & (true <= table["high"]))


def comparison(seeds):
    """Coverage of the worse policy's cost, and of its difference from the best."""
    policies, hits = [BaseStock(8), BaseStock(11)], []
    for seed in range(seeds):
        row = analytics.compare(NEWSVENDOR, policies, periods=300, seed=seed).table.iloc[1]
        cost, extra = newsvendor_cost(11), newsvendor_cost(11) - newsvendor_cost(8)
        hits.append(
            [row.low <= cost <= row.high, row.difference_low <= extra <= row.difference_high]
        )
    return np.mean(hits, axis=0)


def tuning(seeds):
    """Coverage of the cost of whichever level was chosen."""
    hits = []
    for seed in range(seeds):
        tuned = analytics.tune(NEWSVENDOR, periods=200, replications=5, seed=seed)
        _, low, high = tuned.summary().loc["cost"]
        hits.append(low <= newsvendor_cost(tuned.policy.order_up_to) <= high)
    return np.mean(hits)


def design(seeds):
    """Coverage of the exact fill rate of a pair found by simulation, with a target at the edge."""
    edge = analytics.exact(System(Poisson(5), MinMax(11, 31), 2)).fill_rate
    terms, hits = {"lead_time": 2, "order_quantity": 20, "target": edge}, []
    for seed in range(seeds):
        found = analytics.design(Poisson(5), method="simulation", seed=seed, **terms)
        policy = MinMax(found.reorder_point, found.order_up_to)
        hits.append(
            found.low <= analytics.exact(System(Poisson(5), policy, 2)).fill_rate <= found.high
        )
    return np.mean(hits)


def rows(count):
    for shrinking in (False, True):
        noise = "noise that shrinks towards 1" if shrinking else "even noise"
        for third, share in zip(
            ("low", "middle", "high"), sdp_band(shrinking, 900, count // 2), strict=True
        ):
            yield f"SDP band, {noise}, {third} β0", share
    for name, half_width in (("frequent shortages", 0.005), ("rare shortages", 0.002)):
        yield f"precision, {name}", precision(CASES[name], half_width, count)
    for name in ("frequent shortages", "rare shortages", "lumpy"):
        yield f"variant against variant, {name}", variant_difference(CASES[name], 10, count)
    yield from zip(("compare, cost", "compare, difference"), comparison(count), strict=True)
    yield "tune, cost", tuning(count)
    yield "design by simulation", design(count)


def main(count=400):
    warnings.simplefilter("ignore")
    least, short = 0.92 - 3 * np.sqrt(0.95 * 0.05 / count), 0
    print("| Interval | Coverage |\n|---|---|")
    for label, share in rows(count):
        print(f"| {label} | {share:.3f} |", flush=True)
        short += share < least
    return int(short > 0)


if __name__ == "__main__":
    sys.exit(main())
