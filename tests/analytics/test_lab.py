"""Tuning, comparing and the optimum, against published figures."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from invsim import Costs, Discrete, InputError, InvsimWarning, Poisson, System, simulate
from invsim.analytics import compare, optimal, tune
from invsim.policies import BaseStock, MinMax, Policy, tunable
from tests.helpers import assert_near

# Bijvank, Bhulai and Huh, EJOR 241(2), 2015, Table 1.
BIJVANK = System(Poisson(5), MinMax(17, 23), 2, costs=Costs(holding=1, shortage=14, order=5))


def zipkin(shortage, lead_time):
    """Zipkin, Operations Research 56(5), 2008, Tables 3 and 4."""
    return System(Poisson(5), BaseStock(1), lead_time, costs=Costs(holding=1, shortage=shortage))


@pytest.mark.parametrize(
    ("system", "cost"),
    [
        (zipkin(4, 1), 4.04),
        (zipkin(9, 2), 6.09),
        (zipkin(19, 3), 8.36),
        (zipkin(4, 4), 4.73),
        (BIJVANK, 11.46),
    ],
)
def test_published_optimal_costs(system, cost):
    assert optimal(system).cost == pytest.approx(cost, abs=0.005)


def test_without_a_lead_time_the_optimum_is_the_newsvendors():
    # Stock 1 against 0, 1 or 2 units: one left in 1 of 4 periods, one lost in 1 of 4.
    system = System(Discrete([0.25, 0.5, 0.25]), BaseStock(0), 0, costs=Costs(1, 2))
    assert optimal(system).cost == pytest.approx(0.25 * 1 + 0.25 * 2, abs=1e-5)


def test_the_optimal_policy_costs_what_it_says():
    system = replace(BIJVANK, lead_time=3, costs=Costs(1, 9, 5, unit=2))
    optimum = optimal(system)
    runs = simulate(replace(system, policy=optimum.policy), 2100, replications=15, warmup=100).runs
    assert_near(runs["cost"], optimum.cost)


def test_the_state_limit_is_enforced():
    with pytest.raises(InputError, match="limited to 3,000,000 states"):
        optimal(zipkin(9, 8))


def test_tuning_finds_the_published_levels():
    assert tune(BIJVANK, periods=50_000).policy == MinMax(17, 23)
    assert tune(zipkin(19, 2)).policy == BaseStock(21)


def test_tuning_for_a_target_takes_the_least_stock_and_reports_on_fresh_numbers():
    # Exact fill rates at L = 1: 0.928 at a level of 12, and 0.954 at 13.
    tuned = tune(zipkin(0, 1), target=0.94, seed=3)
    assert (tuned.policy, tuned.status) == (BaseStock(13), "ok")
    assert_near(tuned.simulation.runs["fill_rate"], 0.95368)
    assert tune(zipkin(0, 1), None, {"order_up_to": [1, 9]}, target=0.94).status == "unreachable"


def test_a_declared_float_of_a_policy_with_memory_is_tuned():
    @dataclass
    class Scaled(Policy):
        share: float = tunable(0, 2)

        def order(self, state):
            self.level = round(10 * self.share)
            return max(0, self.level - state.position)

    tuned = tune(zipkin(4, 1), Scaled, periods=1500)
    assert round(10 * tuned.policy.share) == 12
    assert tuned.simulation.engine == "simpy"


def test_compare_ranks_with_paired_intervals_and_gaps():
    result = compare(zipkin(9, 2), [BaseStock(20), "base_stock"], optimum=True, periods=20_000)
    best, second = (row for _, row in result.table.iterrows())
    assert result.policies == (BaseStock(19), BaseStock(20))
    width = second["difference_high"] - second["difference_low"]
    assert second["difference"] == pytest.approx(6.554 - 6.3163, abs=width)
    assert width < best["high"] - best["low"]
    assert best["gap"] == pytest.approx(6.32 / 6.09 - 1, abs=(best["high"] - best["low"]) / 6.09)


def test_a_failing_policy_is_left_out_and_one_below_target_comes_last():
    class Raises(Policy):
        def order(self, state):
            raise RuntimeError("no")

    with pytest.warns(InvsimWarning, match="'Raises' raised"):
        result = compare(
            zipkin(9, 1), [Raises(), BaseStock(5), BaseStock(14)], target=0.9, periods=500
        )
    assert result.table["status"].tolist() == ["ok", "below_target"]
    assert np.isnan(result.optimal_cost)
    with pytest.raises(InputError, match="holding and shortage"):
        compare(zipkin(0, 1), ["base_stock"])
