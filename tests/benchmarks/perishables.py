"""The figures of docs/perishables.md. Exits 1 on a disagreement with De Moor's or the truth."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from invsim import NegativeBinomial, SalesHistory, ShelfLife, System, analytics, scenarios, simulate
from invsim.policies import MinMax
from invsim.scenarios.format.loading import load_scenario
from invsim.scenarios.runner.running import cases_of

# Minus the optimal returns, in the order and from the sources of the scenario de_moor.
OPTIMA = (
    *(1553, 1457, 1571, 1463, 1551, 1461, 1569, 1469),
    *(1459, 1422, 1465, 1422, 1480, 1432, 1489, 1432),
    *(1443, 1422, 1446, 1422, 1463, 1432, 1467, 1432),
)
PERIODS_IN_A_RETURN, THEIR_NOISE = 97.45, 2.5
SKUS, DAYS, TRUE_PERIODS = 30, 365, 2500
TERMS = [(1, ShelfLife(2)), (2, ShelfLife(4)), (1, ShelfLife(5, "lifo")), (3, ShelfLife(10))]


def de_moor():
    bed, results = load_scenario("de_moor"), scenarios.run("de_moor").expectations
    print("| Case | Base stock, theirs | ours | Optimum, theirs | ours |\n|---|---|---|---|---|")
    rows = zip(cases_of(bed, "de_moor"), bed.expect, results.itertuples(), OPTIMA, strict=True)
    for case, claim, ours, best in rows:
        optimum = analytics.optimal(case.system).cost
        figures = claim.near, ours.mean, best / PERIODS_IN_A_RETURN, optimum
        print(f"| {case.variant} | {' | '.join(f'{figure:.3f}' for figure in figures)} |")
        yield ours.verdict == "pass" and abs(optimum * PERIODS_IN_A_RETURN - best) < THEIR_NOISE


def known_truth():
    rng = np.random.default_rng(0)
    means = np.geomspace(0.5, 40, SKUS)
    demands = [NegativeBinomial(mean, 0.5) for mean in means]  # the variance is twice the mean
    sales = pd.DataFrame([demand.sample(rng, DAYS) for demand in demands])
    print("\n| Terms | Status | SKUs | Promised | Served | Waste expected | Waste |")
    print("|---|---|---|---|---|---|---|")
    for lead_time, life in TERMS:
        plan = analytics.plan(
            SalesHistory(sales), lead_time=lead_time, target=0.95, shelf_life=life
        )
        system = System(demands[0], MinMax(0, 1), lead_time, shelf_life=life)
        runs = [
            simulate(
                replace(system, demand=demand, policy=MinMax(row.reorder_point, row.order_up_to)),
                TRUE_PERIODS + 100,
                warmup=100,
                seed=row.Index,
                engine="simpy",
            ).runs
            for demand, row in zip(demands, plan.itertuples(), strict=True)
        ]
        both = plan.join(pd.concat(runs, ignore_index=True).add_prefix("true_"))
        for status, rows in both.groupby("status"):
            promised, served = (
                np.average(rows[name], weights=rows["true_demand"])
                for name in ("fill_rate", "true_fill_rate")
            )
            expected, wasted = rows["mean_waste"].sum(), rows["true_wasted"].sum() / TRUE_PERIODS
            print(
                f"| L = {lead_time}, life {life.periods}, {life.issue} | {status} | {len(rows)} | "
                f"{promised:.1%} | {served:.1%} | {expected:.2f} | {wasted:.2f} |"
            )
            yield served > promised - 0.01 and abs(expected - wasted) < 0.2 * wasted + 0.1


if __name__ == "__main__":
    sys.exit(int(not all([*de_moor(), *known_truth()])))
