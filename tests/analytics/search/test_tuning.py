from dataclasses import dataclass, replace

import numpy as np
import pytest

from invsim import Costs, InputError, InvsimWarning, NegativeBinomial, Replay, System, simulate
from invsim.analytics import tune
from invsim.analytics.search import descent
from invsim.policies import BaseStock, MinMax, Policy, tunable
from tests.beds import BIJVANK, zipkin
from tests.helpers import assert_near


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


def test_the_search_never_sees_the_reported_replications(monkeypatch):
    seen, run_policies = set(), descent.run_policies

    def recording(system, policies, runs, *engine):
        seen.update((run.seed, run.replication) for run in runs)
        return run_policies(system, policies, runs, *engine)

    monkeypatch.setattr(descent, "run_policies", recording)
    tuned = tune(zipkin(9, 1), periods=500, warmup=20, replications=3, seed=4)
    reported = simulate(tuned.simulation.system, 500, warmup=20, replications=3, seed=4)
    assert tuned.simulation.runs.equals(reported.runs)
    assert len(seen) == 15
    assert not seen & {(4, 0), (4, 1), (4, 2)}


@pytest.mark.filterwarnings("ignore:This system takes")
def test_a_target_on_lumpy_demand_is_met_in_units():
    # The mean of the runs' own ratios reaches 0.95 where 0.90 of the units are served.
    system = System(NegativeBinomial(0.05, 0.05), BaseStock(0), 2)
    tuned = tune(system, target=0.95, periods=52, warmup=0, replications=200)
    runs = simulate(tuned.simulation.system, 52, replications=3000, seed=9).runs
    assert 0.935 < 1 - runs["lost"].sum() / runs["demand"].sum() < 0.98


def test_a_tuned_policy_that_the_report_refutes_is_not_ok(monkeypatch):
    monkeypatch.setattr(descent.Descent, "run", lambda *arguments: (BaseStock(12), "ok"))
    assert tune(zipkin(0, 1), target=0.95).status == "below_target"


def test_the_search_asks_for_more_than_a_lucky_pass():
    # Level 13 gives 0.9537. In runs this short it reaches 0.957 by luck for a third of the seeds.
    short = {"target": 0.957, "periods": 150, "warmup": 10, "replications": 4}
    levels = [tune(zipkin(0, 1), seed=seed, **short).policy.order_up_to for seed in range(20)]
    assert sum(level < 14 for level in levels) <= 1


@pytest.mark.slow
def test_runs_and_warm_ups_follow_a_long_lead_time():
    # In runs of 2.5 million periods, levels from 4,200 to 4,345 cost 11.14 to 11.22.
    tuned = tune(zipkin(9, 1000), replications=2)
    assert tuned.policy.order_up_to == pytest.approx(4280, abs=100)
    assert tuned.summary().loc["cost", "mean"] == pytest.approx(11.17, abs=0.4)
    with pytest.warns(InvsimWarning, match="not those of the long run"):
        tune(zipkin(9, 1000), periods=3000, replications=1)


@dataclass(frozen=True)
class Weekly(Policy):
    order_up_to: int
    extras: tuple = (0, 0)
    cap: int = 99

    def order(self, state):
        level = self.order_up_to + self.extras[int(state.time) % 2]
        return max(0, min(self.cap, level - state.position))


def test_what_is_not_tuned_keeps_the_value_in_the_systems_policy():
    system = replace(zipkin(4, 1), policy=Weekly(1, (3, 3), cap=40))
    assert tune(system, periods=2000).policy == Weekly(12 - 3, (3, 3), cap=40)


def test_tuples_are_not_tuned_in_silence():
    with pytest.raises(InputError, match=r"nothing to tune\. Left untuned: extras, cap"):
        tune(zipkin(4, 1), Weekly, {"order_up_to": 9})
    tuned = tune(zipkin(4, 1), Weekly, {"order_up_to": 9, "extras": [0, 5]}, periods=2000)
    assert tuned.policy.extras == (12 - 9, 12 - 9)


@pytest.mark.slow
def test_levels_for_each_day_of_a_week_are_found():
    # With known demand and no lead time, the one rule that costs nothing stocks the next day's.
    @dataclass
    class ByDay(Policy):
        levels: np.ndarray = tunable(0, 20, default=np.full(7, 6))  # noqa: RUF009

        def order(self, state):
            return max(0, self.levels[state.time % 7] - state.position)

    week = [2, 9, 4, 12, 1, 7, 5]
    system = System(Replay(week * 8), ByDay(), 0, costs=Costs(holding=1, shortage=4))
    with pytest.warns(InvsimWarning, match="optimistic"):
        tuned = tune(system)
    assert (tuned.policy.levels.tolist(), tuned.status) == (week, "ok")
