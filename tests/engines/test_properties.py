"""What holds for every system."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invsim import (
    Discrete,
    NegativeBinomial,
    RandomLeadTime,
    ShelfLife,
    Supplier,
    System,
    analytics,
    simulate,
)
from invsim.engines.batch import plan_runs, run_policies
from invsim.errors import PolicyError
from invsim.policies import MinMax, Policy
from invsim.testing import check_events, policies, systems

SEEDS = st.integers(0, 2**32)
ZERO_TO_FOUR = Discrete({0: 0.3, 1: 0.3, 4: 0.4})
# Each kind takes a compilation; together they switch every feature of the loop on and off.
KINDS = {
    "plain": {
        "lead_time": st.integers(1, 9) | st.just(RandomLeadTime(Discrete({1: 0.5, 7: 0.5}), True)),
        "shortage": "lost",
        "supplier": st.builds(Supplier, st.integers(0, 9)),
    },
    "instant": {
        "lead_time": st.sampled_from([0, RandomLeadTime(ZERO_TO_FOUR, True)]),
        "shortage": "lost",
        "supplier": Supplier(),
    },
    "everything": {
        "lead_time": RandomLeadTime(ZERO_TO_FOUR),
        "shortage": "backorder",
        "supplier": st.builds(Supplier, st.integers(1, 9), st.integers(2, 6)),
    },
}


@given(systems(), SEEDS, st.integers(0, 20))
def test_logs_keep_the_invariants_and_give_the_engines_measures(system, seed, warmup):
    result = simulate(system, 60, seed=seed, warmup=warmup, events=True)
    check_events(result.events, system)
    pd.testing.assert_frame_equal(analytics.measure(result.events), result.runs, check_exact=True)


@pytest.mark.parametrize("kind", KINDS)
@given(st.data(), SEEDS, st.integers(0, 20))
def test_the_engines_agree(kind, data, seed, warmup):
    system = data.draw(systems(**KINDS[kind]))
    assert_same_runs_and_logs(system, 80, replications=2, seed=seed, warmup=warmup)


def assert_same_runs_and_logs(system, periods, **settings):
    simpy, compiled = (
        simulate(system, periods, engine=engine, events=True, **settings)
        for engine in ("simpy", "compiled")
    )
    pd.testing.assert_frame_equal(simpy.events, compiled.events, check_exact=True)
    for runs in (compiled.runs, simulate(system, periods, engine="compiled", **settings).runs):
        pd.testing.assert_frame_equal(simpy.runs, runs, check_exact=True)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(st.data(), st.lists(policies(), min_size=4, max_size=7), st.sampled_from([1, 9]))
def test_policies_side_by_side_give_what_each_gives_alone(kind, data, rivals, copies):
    system = data.draw(systems(**KINDS[kind]))
    runs = plan_runs(system, 60, 5, 1, [0])
    together = run_policies(system, rivals * copies, runs, "compiled").measures
    for name, alone in run_policies(system, rivals, runs, "simpy").measures.items():
        np.testing.assert_array_equal(together[name], np.tile(alone, (copies, 1)))


@pytest.mark.parametrize("warmup", [100, 32_768, 33_000])
def test_the_engines_agree_across_blocks_of_demand(warmup):
    system = System(NegativeBinomial(2, 0.5), MinMax(9, 14), 2, review_period=3)
    system = replace(system, lead_time=RandomLeadTime(Discrete({1: 0.5, 7: 0.5}), True))
    assert_same_runs_and_logs(system, 34_000, warmup=warmup)


@pytest.mark.parametrize("warmup", [0, 7])
def test_the_engines_log_the_same_waste(warmup):
    system = System(NegativeBinomial(2, 0.5), MinMax(9, 14), 2, shelf_life=ShelfLife(3))
    assert_same_runs_and_logs(system, 200, replications=2, warmup=warmup)


@pytest.mark.parametrize(("periods", "count"), [(50, 13), (50, 45), (70_000, 33)])
def test_replications_side_by_side_give_what_each_gives_alone(periods, count):
    system = System(NegativeBinomial(2, 0.5), MinMax(6, 20), 2)
    runs, rivals = plan_runs(system, periods, 9, 4, range(count)), [MinMax(6, 20), MinMax(1, 5)]
    together = run_policies(system, rivals, runs, "compiled").measures
    for run in runs[::4]:
        engine = "simpy" if periods < 100 else "compiled"
        for name, alone in run_policies(system, rivals, [run], engine).measures.items():
            np.testing.assert_array_equal(together[name][:, [run.replication]], alone)


def test_numbers_that_outgrow_32_bits_are_run_again_in_64():
    system = System(Discrete({0: 0.5, 3: 0.5}), MinMax(0, 9), 2, initial_stock=5)
    rivals = [MinMax(1, top) for top in (9, 32_767, 10**8, 10**11)]
    runs = plan_runs(system, 300, 0, 0, [0])
    compiled = run_policies(system, rivals, runs, "compiled").measures
    for name, values in run_policies(system, rivals, runs, "simpy").measures.items():
        np.testing.assert_array_equal(compiled[name], values)


@dataclass
class DividesByZeroOnce(Policy):
    order_up_to: int

    def order(self, state):
        return 1 // (7_777 - state.time) * 0 + max(0, self.order_up_to - state.position)


def test_a_rule_that_fails_on_the_way_raises_and_leaves_no_log(tmp_path):
    system = System(NegativeBinomial(2, 0.5), DividesByZeroOnce(9), 2)
    with pytest.raises(PolicyError, match="ZeroDivisionError"):
        simulate(system, 100_000, engine="compiled", events=tmp_path / "log.csv")
    assert not list(tmp_path.iterdir())
