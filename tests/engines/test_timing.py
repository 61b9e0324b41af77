"""Traces worked by hand."""

import math
from dataclasses import replace

import pytest

from invsim import Costs, Replay, Supplier, System, simulate
from invsim.policies import BaseStock, MinMax
from tests.helpers import WORKED_EXAMPLE, rows_of

both_engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


@both_engines
def test_the_worked_example(engine):
    system = replace(WORKED_EXAMPLE, costs=Costs(holding=1, shortage=3, order=4, unit=2))
    run = simulate(system, engine=engine).runs.iloc[0]
    expected = {
        "demand": 30,
        "lost": 10,
        "orders": 3,
        "fill_rate": 2 / 3,
        "cycle_fill_rate": 8 / 12,
        "cycle_service_level": 0,
        "mean_cycle_length": 5,
        "mean_on_hand": 3,
        "mean_on_order": (8 + 8 + 7 + 7) / 12,
        "mean_undershoot": (3 + 2 + 0) / 3,
        "cost": 3 + (3 * 10 + 4 * 3 + 2 * 20) / 12,
    }
    assert run[list(expected)].to_dict() == pytest.approx(expected)


def test_the_worked_example_in_the_log():
    events = simulate(WORKED_EXAMPLE, events=True).events
    assert rows_of(events, "order", "time", "quantity") == [[3, 8], [8, 7], [12, 5]]
    assert rows_of(events, "delivery", "time", "order_id") == [[5, 1], [10, 2]]


@both_engines
@pytest.mark.parametrize(("lead_time", "lost"), [(0, 0), (1, 3), (2, 4), (3, 4)])
def test_exactly_the_lead_time_of_demand_falls_before_a_delivery(engine, lead_time, lost):
    system = System(Replay([1] * 6), MinMax(0, 1), lead_time)
    assert simulate(system, engine=engine).runs["lost"][0] == lost


def test_the_first_review_is_at_time_zero_and_then_every_review_period():
    system = System(Replay([1] * 7), BaseStock(9), 1, review_period=3, initial_stock=4)
    events = simulate(system, events=True).events
    assert rows_of(events, "order", "time", "quantity") == [[0, 5], [3, 3], [6, 3]]


@both_engines
def test_warmup_leaves_the_first_periods_out(engine):
    run = simulate(WORKED_EXAMPLE, warmup=4, engine=engine).runs.iloc[0]
    assert run[["demand", "lost", "orders", "mean_cycle_length"]].tolist() == [20, 8, 2, 5]
    assert run["mean_on_hand"] == (0 + 8 + 7 + 1 + 0 + 0 + 7 + 3) / 8


@both_engines
def test_what_is_undefined_is_nan(engine):
    run = simulate(System(Replay([0, 0]), MinMax(1, 5), 1), engine=engine).runs.iloc[0]
    for name in ("fill_rate", "cycle_fill_rate", "cycle_service_level", "mean_undershoot"):
        assert math.isnan(run[name])


def test_orders_are_raised_to_the_minimum_and_then_to_whole_packs():
    system = System(Replay([1, 0, 21]), BaseStock(30), 0, supplier=Supplier(7, pack_size=6))
    events = simulate(system, events=True).events
    assert rows_of(events, "order", "quantity", "position") == [[12, 41], [12, 32]]


def test_backorders_are_served_at_the_delivery_and_charged_per_period():
    costs = Costs(shortage=5)
    system = System(Replay([5, 1, 0, 0]), MinMax(0, 3), 2, shortage="backorder", costs=costs)
    result = simulate(system, events=True)
    assert rows_of(result.events, "delivery", "time", "on_hand", "backlog") == [[3, 2, 0]]
    run = result.runs.iloc[0]
    assert (run["fill_rate"], run["lost"], run["backordered"]) == (0.5, 0, 3)
    assert run["cost"] == 5 * (2 + 3 + 3) / 4
