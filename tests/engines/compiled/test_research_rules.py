"""Arrays, memory, start and chance give the same runs on both engines."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from invsim import Discrete, InputError, Poisson, RandomLeadTime, System, simulate
from invsim.analytics import optimal
from invsim.engines.batch import compiled_totals, plan_runs, run_policies
from invsim.engines.compiled import operations
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.translate import translate
from invsim.policies import ForecastCover, MinMaxByPeriod, Policy, memory
from tests.beds import zipkin
from tests.engines.compiled.research_rules import TABLE, Learner, Lookup, Smoothed, network

SYSTEM = System(Poisson(5), Lookup(TABLE), 2)
RANDOM = RandomLeadTime(Discrete({0: 0.2, 2: 0.4, 5: 0.4}), overtaking=True)


def assert_engines_agree(system, policies, periods=400):
    runs = plan_runs(system, periods, 30, 1, range(2))
    simpy, compiled = (run_policies(system, policies, runs, e) for e in ("simpy", "compiled"))
    np.testing.assert_equal(dict(compiled.measures), dict(simpy.measures))
    assert simpy.measures["orders"].min() > 20


@pytest.mark.parametrize(
    "policies",
    [
        [Lookup(TABLE), Lookup(TABLE // 2)],
        [Lookup(tuple(map(tuple, TABLE.tolist())))],
        [network(0), network(1)],
        [Smoothed(3), Smoothed(4.5)],
        [ForecastCover(cover / 8) for cover in range(5)],
        [MinMaxByPeriod([4, 9, 14], 20), MinMaxByPeriod([3, 9], [9, 30], repeat=False)],
    ],
    ids=["array", "tuples", "network", "smoothing", "memory in lanes", "by period"],
)
def test_both_engines_agree(policies):
    assert_engines_agree(SYSTEM, policies)


@pytest.mark.parametrize("hidden", [False, True])
def test_the_whole_contract_agrees_across_blocks_of_demand(hidden, monkeypatch):
    monkeypatch.setattr("invsim.model.demand.BLOCK", 150)
    system = replace(SYSTEM, lead_time=RANDOM, review_period=2, hide_lost_demand=hidden)
    assert_engines_agree(system, [Learner(14), Learner(20)])


def test_the_optimums_table_compiles():
    assert_engines_agree(zipkin(9, 3), [optimal(zipkin(9, 3)).policy])


def test_a_changed_array_is_read_anew():
    system = replace(SYSTEM, policy=Lookup(TABLE.copy()))
    assert simulate(system, 50, engine="compiled").runs["orders"][0] > 0
    system.policy.table[:] = 0
    assert simulate(system, 50, engine="compiled").runs["orders"][0] == 0


@dataclass
class Tally(Policy):
    total: int = memory(0)

    def order(self, state):
        self.total = abs(self.total) + 9
        return 5


def test_the_sample_finds_a_difference_in_memory_alone(monkeypatch):
    monkeypatch.setitem(operations.CHECKED, abs, operations.CHECKED[bool])  # a planted fault
    with pytest.raises(CannotCompile, match="its total becomes 10 when compiled"):
        compiled_totals(SYSTEM, [Tally()], plan_runs(SYSTEM, 50, 0, 0, [0]), "compiled")


def test_a_float_is_not_cut_to_fit_whole_memory():
    class Halves(Tally):
        def order(self, state):
            self.total += 0.5
            return int(self.total)

    with pytest.raises(InputError, match="total gets a float"):
        simulate(replace(SYSTEM, policy=Halves()), 9, engine="compiled")


def test_a_property_of_memory_is_not_read_once():
    class Derived(Tally):
        level = property(lambda self: self.total + 1)

        def order(self, state):
            self.total += 1
            return self.level

    with pytest.raises(CannotCompile, match="level may change, as it uses total"):
        translate([Derived()])


def test_a_rule_that_writes_to_an_undeclared_array_runs_on_its_own_copy():
    class Writer(Lookup):
        def order(self, state):
            self.table[0] += 1
            return self.table[0]

    system = replace(SYSTEM, policy=Writer(np.zeros(1, int)))
    with pytest.raises(InputError, match="cannot run this"):
        simulate(system, 3, engine="compiled")
    events = simulate(system, 3, replications=2, events=True).events
    assert events.query("event == 'order'")["quantity"].tolist() == [1, 2, 3, 4] * 2
    assert system.policy.table[0] == 0
