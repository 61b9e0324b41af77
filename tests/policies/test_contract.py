import copy
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

from invsim import (
    Costs,
    Customers,
    Discrete,
    PolicyError,
    Replay,
    Supplier,
    System,
    scenarios,
    simulate,
)
from invsim.policies import Policy, State, memory
from invsim.policies.registry import build_policy
from tests.engines.compiled.research_rules import Lookup
from tests.helpers import WORKED_EXAMPLE


def states_in(system, periods=None, **settings):
    states = []

    class Spy(type(system.policy)):
        def order(self, state):
            states.append(state)
            return super().order(state)

    result = simulate(replace(system, policy=Spy(**vars(system.policy))), periods, **settings)
    return states, result


def test_a_state_is_built_from_and_unpacks_into_ten_fields():
    state = State(*range(9), np.array([4, 2]))
    *numbers, recent = state
    assert (numbers, state.recent_sales is recent) == (list(range(9)), True)
    changed = state._replace(random=0.25, recent_sales=[3, 2])._replace(time=7)
    for same in (changed, copy.copy(changed), pickle.loads(pickle.dumps(changed))):
        assert (len(same), same.time, same.random, list(same.recent_sales)) == (10, 7, 0.25, [3, 2])
    with pytest.raises(AttributeError):
        state.note = 1


def test_sales_leave_out_lost_units_and_demand_can_be_hidden():
    demand, sales = [3, 0, 5, 2, 4, 0, 1, 6, 3, 2, 0, 4], [3, 0, 5, 0, 0, 0, 1, 6, 1, 0, 0, 4]
    for hidden, seen in ((False, demand), (True, sales)):
        states, result = states_in(replace(WORKED_EXAMPLE, hide_lost_demand=hidden))
        assert (states[-1].recent_demand.tolist(), states[-1].total_demand) == (seen, sum(seen))
        assert (states[-1].recent_sales.tolist(), result.runs["lost"][0]) == (sales, 10)
    assert states[4].recent_sales.tolist() == sales[:4]
    with pytest.raises(ValueError, match="read-only"):
        states[4].recent_sales[0] = 1


def test_what_a_customer_waits_for_is_a_sale():
    states, result = states_in(replace(WORKED_EXAMPLE, shortage=Customers(wait_share=0.5)), seed=3)
    assert states[-1].recent_sales.sum() == 30 - result.runs["lost"][0]
    assert result.runs["fill_rate"][0] * 30 < states[-1].recent_sales.sum() < 30


def test_random_numbers_are_uniform_seeded_and_fresh():
    system = replace(WORKED_EXAMPLE, demand=Discrete({2: 1}))
    first, again, other = (
        [state.random for state in states_in(system, 999, replications=2, seed=seed)[0]]
        for seed in (1, 1, 2)
    )
    assert first == again
    assert len({*first, *other}) == 4000
    assert np.mean(first) == pytest.approx(0.5, abs=4 / (12 * 2000) ** 0.5)


def test_a_randomised_rule_on_a_history_has_an_interval():
    class Coin(Policy):
        def order(self, state):
            return 5 if state.random < 0.5 else 0

    summary = simulate(replace(WORKED_EXAMPLE, policy=Coin()), replications=9).summary()
    assert summary.loc["orders", "low"] < summary.loc["orders", "high"]


def test_start_is_told_the_system_before_each_replication():
    told = []

    @dataclass
    class Curious(Policy):
        starts: int = memory(0)

        def start(self, ctx):
            self.starts += 1
            told.append((ctx, ctx.rng.random(), self.starts))

        def order(self, state):
            return 0

    terms = {"costs": Costs(holding=2), "supplier": Supplier(pack_size=6)}
    simulate(System(Discrete({0: 0.25, 2: 0.75}), Curious(), 3, **terms), 5, replications=2)
    simulate(System(Replay([1]), Curious(), 3))
    (context, *_, replayed), draws, starts = zip(*told, strict=True)
    assert (context.probabilities.tolist(), replayed.probabilities) == ([0.25, 0, 0.75], None)
    assert (context.costs.holding, context.lead_time, context.supplier.pack_size) == (2, 3, 6)
    assert (starts, draws[0] == draws[2] != draws[1]) == ((1, 1, 1), True)


def test_a_field_or_a_helper_named_start_is_the_policys_own():
    @dataclass
    class Late(Policy):
        start: int
        quantity: int

        def order(self, state):
            return self.quantity * (state.time >= self.start)

    class Helped(Policy):
        def start(self, state):
            return state.time >= 10

        def order(self, state):
            return int(self.start(state))

    for policy in (Late(10, 1), Helped()):
        assert simulate(replace(WORKED_EXAMPLE, policy=policy)).runs["orders"][0] == 3


def test_mistakes_name_their_cause():
    class Plain(Policy):
        level = memory(2.0)

        def order(self, state):
            return 0

    class Broken(Lookup):
        def start(self, context):
            return context.probabilities[0]

    for policy, words in ((Plain(), "needs @dataclass"), (Broken(()), "TypeError .* in start")):
        with pytest.raises(PolicyError, match=words):
            simulate(replace(WORKED_EXAMPLE, policy=policy))


def test_a_files_list_becomes_the_array_that_the_field_declares():
    assert build_policy(Lookup, {"table": ([1, 2], [3, 4])}).table[1, 0] == 3


def test_a_scenario_can_hide_lost_demand(tmp_path):
    (tmp_path / "s.toml").write_text("""
        format_version = 2
        replications = 1
        grid = { hide_lost_demand = [false, true] }
        [system]
        demand = { kind = "replay", quantities = [5, 5, 5] }
        policy = { name = "forecast_cover", cover = 1 }
        lead_time = 0
    """)
    # From an empty shelf, a rule that sees only sales never learns of any demand.
    assert scenarios.run(tmp_path / "s.toml").runs["lost"].tolist() == [5, 15]
