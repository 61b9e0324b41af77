from dataclasses import dataclass, replace

import numpy as np
import pytest

from invsim import Costs, InputError, InvsimWarning, Replay, simulate
from invsim.analytics import compare
from invsim.policies import BaseStock, MinMax, Policy
from tests.beds import zipkin


def test_the_summary_tells_policies_of_one_name_apart():
    result = compare(zipkin(9, 2), [BaseStock(5), BaseStock(19)], periods=100, replications=2)
    assert result.summary()["parameters"].tolist() == ["order_up_to=19", "order_up_to=5"]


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


def test_only_a_policy_shown_to_reach_the_target_wins():
    # Exact fill rates at L = 1: 0.928 at a level of 12, and 0.954 at 13.
    system, policies = zipkin(0, 1), [BaseStock(level) for level in (0, 12, 13, 20)]
    rate = simulate(replace(system, policy=policies[2]), 100, replications=4, warmup=10).summary()
    target = rate.loc["fill_rate", "mean"] - 0.001
    result = compare(system, policies, target=target, periods=100, replications=4, warmup=10)
    assert [policy.order_up_to for policy in result.policies] == [20, 13, 12, 0]
    assert result.table["status"].tolist() == ["ok", "undecided", "below_target", "below_target"]
    assert result.table["fill_rate"][1] == rate.loc["fill_rate", "mean"]
    with pytest.warns(InvsimWarning, match="none wins"):
        compare(system, policies[:2], target=0.95, periods=300)


@pytest.mark.parametrize("costs", [Costs(), Costs(holding=1, order=5), Costs(1, backlog=9)])
def test_a_goal_that_never_ordering_would_win_is_refused(costs):
    with pytest.raises(InputError, match="holding and shortage"):
        compare(replace(zipkin(0, 1), costs=costs), [BaseStock(0), BaseStock(12)])


def test_the_optimum_is_refused_with_a_target():
    with pytest.raises(InputError, match="without a target"):
        compare(zipkin(9, 1), [BaseStock(12)], target=0.9, optimum=True)


def test_a_replay_has_no_intervals():
    system = replace(zipkin(9, 1), demand=Replay([3, 0, 5, 2, 4, 0, 1, 6] * 3))
    table = compare(system, [BaseStock(4), BaseStock(9)]).table
    assert table[["low", "high", "difference_low", "difference_high"]].isna().all(axis=None)


def test_runs_outlast_an_order_that_lasts_for_years():
    # Stock falls evenly from 20,000 units to none, in 4,000 periods.
    table = compare(zipkin(9, 1), [MinMax(0, 20_000)], replications=2).table
    assert table["mean_on_hand"][0] == pytest.approx(10_000, rel=0.01)


def test_a_policy_with_nothing_to_tune_runs_as_it_is():
    @dataclass(frozen=True)
    class Stepped(Policy):
        levels: tuple = (9, 12)

        def order(self, state):
            return max(0, self.levels[int(state.time) % 2] - state.position)

    with pytest.warns(InvsimWarning, match="runs as it is. Left untuned: levels"):
        assert compare(zipkin(9, 1), [Stepped], periods=100).policies == (Stepped(),)
