"""The optimum, the rule and the studies for stock with a shelf life."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import invsim.gym  # noqa: F401
from invsim import (
    Costs,
    Discrete,
    InputError,
    Poisson,
    ShelfLife,
    Snapshot,
    Stepper,
    System,
    scenarios,
    simulate,
)
from invsim.analytics import compare, exact, optimal
from invsim.policies import BaseStock, MinMax, State, WasteAware
from invsim.scenarios.format.loading import load_scenario
from invsim.scenarios.runner.running import cases_of
from tests.helpers import assert_near

BED = load_scenario("de_moor")
COSTS = Costs(holding=1, shortage=9, waste=4)


def de_moor(variant):
    return next(case.system for case in cases_of(BED, "de_moor") if case.variant == variant)


@pytest.mark.slow
def test_de_moors_base_stock_costs():
    run = scenarios.run("de_moor", periods=5000, replications=20, engine="compiled", workers=1)
    runs = run.runs.join(run.results["variant"], on="case").set_index("variant")
    assert (runs["waste_cost"] > 0).any()
    for claim in BED.expect:
        assert_near(runs.loc[claim.variant, "cost"], claim.near, rounding=0.025)


# Farrington et al.'s returns, which have a standard error of about 0.6.
@pytest.mark.parametrize(
    ("variant", "published"),
    [("life2_L1_w7_lifo", 1553), ("life2_L2_w10_fifo", 1469), ("life4_L2_w7_lifo", 1480)],
)
def test_de_moors_optimal_costs(variant, published):
    assert 97.45 * optimal(de_moor(variant)).cost == pytest.approx(published, abs=2.5)


@pytest.mark.parametrize(
    ("variant", "published"),
    [  # De Moor's optimal orders, as quoted by viso_jax: by 0 to 8 fresh units, then by old ones.
        # Theirs are discounted, which makes the fifo order at 3 fresh and 4 old 1 in place of 2.
        (
            "life2_L1_w7_lifo",
            "333333333 333333333 333333333 222222222 111111111" + " 000000000" * 4,
        ),
        (
            "life2_L1_w7_fifo",
            "444444444 443333333 433322222 332221111 322111100 221100000 211000000 110000000 "
            "100000000",
        ),
    ],
)
def test_de_moors_optimal_orders(variant, published):
    policy, none = optimal(de_moor(variant)).policy, np.zeros(0, np.int64)
    state = State(9, 0, 0, 0, 0, 1, 0, none, none, none)
    rows = [
        "".join(str(policy.order(state._replace(stock_by_age=[fresh, old]))) for old in range(9))
        for fresh in range(9)
    ]
    assert " ".join(rows) == published


def test_a_life_of_one_period_is_the_newsvendor():
    # Two units leave 2 over or 1 short, each a quarter of the time, and otherwise 1 over or 0.
    system = System(Discrete([0.25] * 4), BaseStock(0), 2, shelf_life=ShelfLife(1), costs=COSTS)
    assert optimal(system).cost == pytest.approx((4 * 2 + 4 * 1 + 9 * 1) / 4)


@pytest.mark.parametrize("lead_time", [0, 1, 3])
def test_the_optimum_is_simulated_and_with_enough_life_is_the_usual_one(lead_time):
    demand, costs = Discrete([0, 0.6, 0.4]), replace(COSTS, order=1)
    keeps = System(demand, BaseStock(0), lead_time, costs=costs)
    ages = replace(keeps, shelf_life=ShelfLife(4))
    assert optimal(ages).cost == pytest.approx(optimal(keeps).cost, rel=1e-4)
    ages = replace(ages, demand=Poisson(1.5), shelf_life=ShelfLife(2, "lifo"))
    best = optimal(ages)
    runs = simulate(replace(ages, policy=best.policy), 600, replications=12, warmup=20).runs
    assert_near(runs["cost"], best.cost)


def test_what_cannot_allow_for_a_shelf_life_refuses():
    system = System(Poisson(5), MinMax(4, 20), 2, shelf_life=ShelfLife(30), costs=COSTS)
    with pytest.raises(InputError, match="shelf life"):
        optimal(system)
    with pytest.raises(InputError, match="shelf life"):
        exact(system)
    with pytest.raises(InputError, match="shelf life"):
        gymnasium.make_vec("invsim/Inventory-v0", num_envs=2, system=system, periods=9)


@pytest.mark.parametrize(("issue", "waste"), [("fifo", 3), ("lifo", 5)])
def test_the_rule_adds_the_waste_to_come(issue, waste):
    # Next period 2 units are sold, of the 5 that then expire or of the 4 fresh ones.
    start = Snapshot(9, lots=[(5, -2), (4, 0)])
    life = ShelfLife(3, issue)
    run = Stepper(
        System(Discrete({2: 1}), WasteAware(10), 1, initial_stock=start, shelf_life=life), 3
    )
    run.step()
    assert run.state.stock_by_age[0] == 10 - 9 + waste


def test_the_rule_expects_no_waste_of_what_waiting_customers_take():
    # The 10 units due meet the backlog of 8 and the next 2, so it orders 10 less the position.
    start, rule = Snapshot(0, 8, [(10, 1)]), WasteAware(10)
    system = System(Discrete({2: 1}), rule, 4, shortage="backorder", initial_stock=start)
    run = Stepper(replace(system, shelf_life=1), 3)
    run.step()
    assert run.state.on_order == 8


@pytest.mark.slow
def test_tuned_the_rule_lies_between_base_stock_and_the_optimum():
    system = System(Poisson(4), BaseStock(0), 2, shelf_life=ShelfLife(2, "lifo"), costs=COSTS)
    rules = ["base_stock", "waste_aware"]
    table = compare(system, rules, periods=1000, replications=6, optimum=True).table
    assert table["policy"].tolist() == ["waste_aware", "base_stock"]
    assert table["difference_low"].iloc[1] > 0
    assert (table["wasted"] > 0).all()
    assert table["gap"].iloc[0] > -0.02


def test_an_agent_sees_the_ages_and_pays_for_waste():
    system = System(Discrete({1: 1}), BaseStock(4), 1, shelf_life=ShelfLife(2), costs=COSTS)
    env = gymnasium.make("invsim/Inventory-v0", system=system, periods=5)
    env.reset(seed=0)
    assert env.step(2)[0].tolist() == [5, 0, 0, 2, 3]
    assert env.step(0)[1] == -(2 * 1 + 2 * 4)


def test_a_scenario_gives_the_ages_at_the_start_and_mixes_lives(tmp_path):
    (path := tmp_path / "s.toml").write_text("""format_version = 2
replications = 1
[system]
demand = { kind = "replay", quantities = [1, 1] }
policy = { name = "base_stock", order_up_to = 0 }
lead_time = 1
initial_stock.on_hand = 7
initial_stock.lots = [{ quantity = 4, delivered_at = -2 }, { quantity = 3, delivered_at = 0 }]
[variants]
keeps = {}
oldest = { shelf_life = 3, costs.waste = 2 }
freshest = { shelf_life = { periods = 3, issue = "lifo" } }
""")
    results = scenarios.run(path).results
    assert results[["wasted", "waste_cost"]].to_numpy().tolist() == [[0, 0], [3, 3], [4, 0]]
