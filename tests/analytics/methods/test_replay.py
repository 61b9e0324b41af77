from dataclasses import dataclass

import numpy as np
import pytest

import invsim
from invsim import Replay, Supplier, System
from invsim.analytics.items.item import Terms
from invsim.analytics.methods.replay import replay
from invsim.policies import ForecastCover, MinMax


@dataclass(frozen=True)
class SameRule(MinMax):
    """Not the class that the sweep knows, so it runs on SimPy."""


@pytest.mark.parametrize("rule", [MinMax, SameRule])
def test_stock_and_open_orders_carry_over_an_origin(rule):
    # (3, 8) orders 8 at t = 3, due at 5. At t = 4 the plan (9, 12) finds an empty shelf and those
    # 8 on order, so it orders 4, due at 6. Period 5 loses its 4 units. It orders 7 at t = 8.
    # period   1 2 3 4 | 5 6  7 8
    # on hand  5 5 0 0 | 0 8 11 5
    demand = np.array([3.0, 0, 5, 2, 4, 0, 1, 6])
    run = replay(demand, Terms(lead_time=2), [0, 4, 8], [rule(3, 8), rule(9, 12)])
    assert run.demand.tolist() == [10, 11]
    assert run.lost.ravel().tolist() == [2, 4]
    assert run.on_hand.ravel().tolist() == [10, 24]


@pytest.mark.parametrize(
    "terms",
    [
        {"lead_time": 0},
        {"lead_time": 1},
        {"lead_time": 9},
        {"lead_time": 2, "review_period": 3},
        {"lead_time": 3, "supplier": Supplier(min_order=40, pack_size=12)},
    ],
)
@pytest.mark.parametrize("reorder_point", [15, 45])  # at 45, several orders are open at once
@pytest.mark.parametrize("rule", [MinMax, SameRule])
def test_an_unchanged_plan_gives_what_the_engine_gives(terms, reorder_point, rule):
    demand = np.random.default_rng(1).negative_binomial(2, 0.1, 200).astype(float)
    demand[[5, 61, 62]] = np.nan
    known, policy = demand[~np.isnan(demand)].astype(int), rule(reorder_point, 50)
    run = replay(demand, Terms(**terms), [0, 61, 130, 200], [policy] * 3)
    engine = invsim.simulate(System(Replay(known), policy, **terms), engine="simpy").runs
    assert run.lost.sum() == engine["lost"].item()
    assert run.on_hand.sum() / len(known) == pytest.approx(engine["mean_on_hand"].item())


def test_a_policy_that_follows_itself_keeps_its_memory():
    demand, policy = np.arange(40.0), ForecastCover(cover=1, smoothing=0.5)
    run = replay(demand, Terms(2), range(41), [policy] * 40, stock=7)
    system = System(Replay(demand), policy, 2, initial_stock=7)
    engine = invsim.simulate(system, engine="simpy").runs.iloc[0]
    assert (run.lost.sum(), run.on_hand.mean()) == (engine["lost"], engine["mean_on_hand"])
