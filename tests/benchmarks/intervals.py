"""How often the 95% intervals of a simulation hold the truth. Exits 1 if any is too short.

The truth is worked out from the demand distribution, without an engine. The runs of a case are
simulated once and cut into experiments of a few replications each.
"""

import sys
from typing import NamedTuple

import numpy as np
from scipy import stats

from invsim import Costs, System
from invsim.engines.batch import plan_runs, run_policies
from invsim.model.measures import pool
from invsim.policies import MinMax

COSTS = Costs(holding=1, shortage=9)


class Case(NamedTuple):
    demand: object
    reorder_point: int
    order_up_to: int
    periods: int
    costs: Costs = COSTS


CASES = {
    "frequent shortages": Case(stats.poisson(5), 2, 12, 200),
    "rare shortages": Case(stats.poisson(5), 8, 25, 52),
    "costly shortages": Case(stats.poisson(5), 6, 25, 52, Costs(holding=1, shortage=500)),
    "very rare shortages": Case(stats.poisson(5), 11, 25, 52),
    "lumpy": Case(stats.nbinom(0.05, 0.05), 8, 20, 52),
    "lumpy, rare shortages": Case(stats.nbinom(0.3, 0.1), 30, 50, 52),
    "slow": Case(stats.poisson(0.05), 0, 1, 52),
    "mostly short": Case(stats.nbinom(1, 0.05), 0, 2, 52),
}


def truth(case):
    """Expected measures at a lead time of 0, from the law of the stock, period by period."""
    stock, demand = np.arange(case.order_up_to + 1)[:, None], np.arange(2000)
    chances = case.demand.pmf(demand)
    left = np.maximum(stock - demand, 0)
    after = np.where(left <= case.reorder_point, case.order_up_to, left)
    moves = np.array([np.bincount(row, chances, len(stock)) for row in after])
    law, visits = np.eye(len(stock))[-1], 0
    for _ in range(case.periods):
        law, visits = law @ moves, visits + law
    lost = visits @ np.maximum(demand - stock, 0) @ chances
    on_hand = visits @ left @ chances / case.periods
    return {
        "fill_rate": 1 - lost / (case.periods * case.demand.mean()),
        "lost": lost,
        "mean_on_hand": on_hand,
        "cost": case.costs.holding * on_hand + case.costs.shortage * lost / case.periods,
    }


def simulated(case, runs, engine):
    policy = MinMax(case.reorder_point, case.order_up_to)
    system = System(case.demand, policy, 0, costs=case.costs)
    planned = plan_runs(system, case.periods, 0, 1, range(runs))
    return run_policies(system, [policy], planned, engine).measures


def coverage(measures, name, true_value, replications):
    """The share of the experiments with an interval whose interval holds `true_value`."""
    experiments = {key: values.reshape(-1, replications) for key, values in measures.items()}
    _, low, high = pool(experiments, name)
    return np.mean(((low <= true_value) & (true_value <= high))[~np.isnan(low)])


def main(runs=30_000):
    sizes, short = (3, 10, 30, 100), 0
    print(f"| Case | Measure | Truth | {' | '.join(f'{n} replications' for n in sizes)} |")
    print("|---" * (3 + len(sizes)) + "|")
    for label, case in CASES.items():
        measures = simulated(case, runs, "compiled")
        # The cycle measures of a short run have no closed form: all the runs stand in.
        true_values = truth(case) | {
            name: np.nansum(measures[name] * measures["cycles"]) / measures["cycles"].sum()
            for name in ("cycle_fill_rate", "cycle_service_level")
        }
        for name, value in true_values.items():
            shares = [coverage(measures, name, value, size) for size in sizes]
            errors = np.sqrt(0.95 * 0.05 * np.array(sizes) / runs)
            short += np.count_nonzero(shares < 0.92 - 3 * errors)
            figures = " | ".join(f"{share:.3f}" for share in shares)
            print(f"| {label} | {name} | {value:.5g} | {figures} |", flush=True)
    print(f"\n{short} cover less than 92%, beyond three standard errors.")
    return int(short > 0)


if __name__ == "__main__":
    sys.exit(main())
