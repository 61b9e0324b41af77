import importlib
import sys
import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from invsim import (
    Arrivals,
    Costs,
    Customers,
    Discrete,
    InputError,
    InvsimWarning,
    MarkovModulated,
    Poisson,
    RandomLeadTime,
    Replay,
    Snapshot,
    Supplier,
    System,
    analytics,
    simulate,
)
from invsim.gym import AgentPolicy
from invsim.policies import ConstantOrder, MinMax
from tests.own_parts import Breakage

NAME = "invsim/Inventory-v0"
SYSTEM = System(Poisson(3), MinMax(8, 14), 3, costs=Costs(1, 9, 5, 0.5), initial_stock=14)
LATE = Discrete({0: 0.3, 2: 0.3, 7: 0.4})
COMPILED = [
    {},
    {"supplier": Supplier(5, 4, order_rule="round_down")},
    {"lead_time": 0, "costs": Costs(1, 9)},
    {"review_period": 3, "shortage": "backorder", "lead_time": 7},
    {"review_period": 2, "lead_time": LATE, "supplier": Supplier(8, 3)},
    {"lead_time": RandomLeadTime(LATE, overtaking=True), "shortage": "backorder"},
    {"demand": MarkovModulated([Poisson(1), Poisson(6)], [[0.8, 0.2], [0.3, 0.7]])},
]
ONLY_SIMPY = [
    {"shortage": Customers(0.5), "supplier": Supplier(outages=[(4, 12)])},
    {"demand": Arrivals(Discrete({0: 0.5, 1: 0.5}), 2), "lead_time": 1.5},
    {"processes": [Breakage()], "initial_stock": Snapshot(0, 2, [(5, 9)], time=3)},
]


def min_max(seen):
    position = seen[0] - seen[1] + seen[2:].sum()
    return 14 - position if position <= 8 else 0


def episode_cost(env, **seed):
    (seen, _), total, over = env.reset(**seed), 0, False
    while not over:
        seen, reward, terminated, over, _ = env.step(min_max(seen))
        assert not terminated
        total -= reward
    return total


@pytest.mark.parametrize("changes", COMPILED + ONLY_SIMPY)
def test_an_episode_costs_what_simulate_says(changes):
    system = replace(SYSTEM, **changes)
    env = gymnasium.make(NAME, system=system, periods=40)
    costs = (simulate(system, 40, seed=7, replications=2).runs["cost"] * 40).tolist()
    assert [episode_cost(env, seed=7), episode_cost(env)] == pytest.approx(costs)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env.unwrapped)


def test_a_trace_by_hand():
    system = System(Replay([3, 9, 1]), MinMax(0, 5), 3, costs=Costs(1, 10), shortage="backorder")
    env = gymnasium.make(NAME, system=system)
    assert env.reset(seed=0)[0].tolist() == [5, 0, 0, 0]
    steps = [env.step(action) for action in (4, np.array([6]), 0)]
    assert [(seen.tolist(), reward, over) for seen, reward, _, over, _ in steps] == [
        ([2, 0, 0, 4], -2, False),
        ([0, 7, 4, 6], -70, False),
        ([0, 4, 6, 0], -80, True),
    ]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("changes", COMPILED)
def test_the_compiled_form_equals_gymnasiums_own_vector_of_single_ones(changes, mode):
    task, rng = {"system": replace(SYSTEM, **changes), "periods": 20}, np.random.default_rng(0)
    own = gymnasium.make_vec(NAME, 3, autoreset_mode=mode, **task)
    sync = gymnasium.make_vec(NAME, 3, "sync", {"autoreset_mode": mode}, **task)
    assert (own.observation_space, own.action_space) == (sync.observation_space, sync.action_space)

    def agree(call):
        ours, theirs = call(own), call(sync)
        assert data_equivalence(ours, theirs, exact=True), (ours, theirs)
        return ours

    agree(lambda envs: envs.reset(seed=5))
    ends = 0
    for step in range(50):
        actions = rng.poisson(6, 3) * (rng.random(3) < 0.6)
        over = agree(lambda envs, actions=actions: envs.step(actions))[3]
        ends += over.sum()
        mask = over if mode is AutoresetMode.DISABLED else np.zeros(3, bool)
        if (mask := mask | ((np.arange(3) == 1) & (step == 4))).any():
            agree(lambda envs, mask=mask: envs.reset(options={"reset_mask": mask}))
    assert ends >= 6


@pytest.mark.parametrize("changes", ONLY_SIMPY)
def test_the_compiled_form_refuses_what_it_lacks(changes):
    with pytest.raises(InputError, match='vectorization_mode="sync"'):
        gymnasium.make_vec(NAME, 2, system=replace(SYSTEM, **changes), periods=9)


@pytest.mark.parametrize("action", [-1, 0.5, np.nan, "3", 10**13])
def test_an_action_must_be_whole_units(action):
    for env, actions in (
        (gymnasium.make(NAME, system=SYSTEM, periods=9).unwrapped, action),
        (gymnasium.make_vec(NAME, 2, system=SYSTEM, periods=9), [1, action]),
    ):
        env.reset(seed=0)
        with pytest.raises(InputError, match="action"):
            env.step(actions)


def test_an_agent_is_ranked_as_the_rule_that_it_has_learned():
    class Model:
        def predict(self, observation, deterministic=False):
            return np.array(min_max(observation) * deterministic), None

    agents = [AgentPolicy(min_max, SYSTEM), AgentPolicy(Model(), SYSTEM, "model")]
    rivals = [ConstantOrder(0), *agents, SYSTEM.policy]
    table = analytics.compare(SYSTEM, rivals, periods=400, replications=2).table
    assert table["difference"].tolist()[:3] == [0, 0, 0]
    assert table["parameters"].tolist()[:2] == ["name=agent", "name=model"]
    with pytest.raises(InputError, match="cannot run this"):
        simulate(replace(SYSTEM, policy=agents[0]), 9, engine="compiled")


def test_without_gymnasium_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "invsim.gym")
    with pytest.raises(ImportError, match=r"invsim\[gym\]"):
        importlib.import_module("invsim.gym")


def test_a_system_without_costs_is_said_to_give_no_reward():
    with pytest.warns(InvsimWarning, match="every reward is 0"):
        gymnasium.make(NAME, system=replace(SYSTEM, costs=Costs()), periods=5)
    with warnings.catch_warnings():
        warnings.simplefilter("error", InvsimWarning)  # a process may charge its own costs
        charging = replace(SYSTEM, costs=Costs(), processes=[Breakage()])
        gymnasium.make(NAME, system=charging, periods=5)
