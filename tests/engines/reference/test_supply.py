"""Continuous time, lead times, customers and outages."""

from dataclasses import replace

import pytest
from scipy import stats

from invsim import (
    Arrivals,
    Customers,
    Discrete,
    Phases,
    Poisson,
    RandomLeadTime,
    RandomOutages,
    Replay,
    Supplier,
    System,
    Transactions,
    analytics,
    simulate,
)
from invsim.policies import BaseStock, ConstantOrder, MinMax
from invsim.testing import check_events
from tests.helpers import assert_near, rows_of


def test_transactions_are_reviewed_one_by_one_and_stock_is_time_weighted():
    system = System(Transactions([0.5, 1.5, 2.25], [3, 4, 1]), MinMax(2, 5), lead_time=1)
    result = simulate(system, events=True)
    # At 1.5 the customer comes before the delivery, and the review after it.
    assert rows_of(result.events, "demand", "sold") == [[3], [2], [1]]
    assert rows_of(result.events, "order", "time", "quantity") == [[0.5, 3], [2.25, 3]]
    assert result.runs["mean_on_hand"][0] == (5 * 0.5 + 2 * 1 + 3 * 0.75 + 2 * 0.75) / 3


def test_base_stock_loses_what_erlangs_formula_says_for_any_lead_time_distribution():
    lead_time = RandomLeadTime(stats.gamma(2, scale=0.5), overtaking=True)
    system = System(Arrivals(stats.expon(scale=0.5)), BaseStock(3), lead_time)
    runs = simulate(system, 500, replications=12, warmup=10).runs
    assert_near(runs["fill_rate"], 1 - (8 / 6) / (1 + 2 + 2 + 8 / 6))


def test_a_busy_continuous_world_keeps_the_invariants_and_its_log_gives_its_measures():
    seasons = [(5, Arrivals(stats.expon(), Poisson(3))), (2, Arrivals(stats.expon(scale=0.2), 2))]
    system = System(
        Phases(seasons, repeat=True),
        MinMax(8, 20),
        RandomLeadTime(stats.uniform(0.5, 2)),
        shortage=Customers(0.5, whole_orders=True),
        supplier=Supplier(pack_size=4, outages=RandomOutages(20, 3)),
    )
    result = simulate(system, 300, replications=2, warmup=20, events=True)
    check_events(result.events, system)
    assert analytics.measure(result.events).to_numpy() == pytest.approx(result.runs.to_numpy())
    assert_near(simulate(system, 70, replications=30).runs["demand"], 10 * (5 * 3 + 2 * 10))


@pytest.mark.parametrize("overtaking", [False, True])
def test_orders_overtake_only_if_allowed(overtaking):
    lead_time = RandomLeadTime(Discrete({1: 0.5, 5: 0.5}), overtaking)
    events = simulate(System(Poisson(5), ConstantOrder(4), lead_time), 2000, events=True).events
    deliveries = events[events["event"] == "delivery"]
    assert deliveries["order_id"].is_monotonic_increasing != overtaking
    if overtaking:  # order n is placed at time n - 1
        assert_near(deliveries["time"] - deliveries["order_id"] + 1, 3)


def test_a_share_of_the_customers_waits():
    system = System(Discrete({1: 1}), ConstantOrder(0), 1, shortage=Customers(wait_share=0.3))
    assert_near(simulate(system, 200, replications=20).runs["backordered"] / 200, 0.3)


def test_whole_order_customers_take_all_or_nothing_and_wait_in_turn():
    leaving = System(Replay([6, 2]), MinMax(0, 5), 1, shortage=Customers(whole_orders=True))
    assert rows_of(simulate(leaving, events=True).events, "demand", "sold", "lost") == [
        [0, 6],
        [2, 0],
    ]
    waiting = System(Replay([7, 0, 0]), ConstantOrder(4), 1, shortage=Customers(1, True))
    events = simulate(waiting, events=True).events
    assert rows_of(events, "delivery", "on_hand", "backlog") == [[4, 7], [1, 0], [5, 0]]


def test_what_is_due_in_an_outage_arrives_at_its_end():
    system = System(
        Replay([0] * 6), ConstantOrder(1), 1, supplier=Supplier(outages=[(2, 4), (3, 5)])
    )
    events = simulate(system, events=True).events
    expected = [[1, 1], [5, 2], [5, 3], [5, 4], [5, 5], [6, 6]]
    assert rows_of(events, "delivery", "time", "order_id") == expected
    assert rows_of(events, "outage", "time") + rows_of(events, "recovery", "time") == [[2], [5]]


def test_random_outages_take_their_share_of_the_time():
    supplier = Supplier(outages=RandomOutages(mean_up=9, mean_down=3))
    system = System(Poisson(1), ConstantOrder(0), 1, supplier=supplier)
    events = simulate(system, 6000, events=True).events
    starts, ends = (events.loc[events["event"] == kind, "time"] for kind in ("outage", "recovery"))
    assert_near(ends.to_numpy() - starts.to_numpy()[: len(ends)], 3)


def test_competing_policies_meet_the_same_demand_whatever_else_is_random():
    one = System(Poisson(4), MinMax(3, 9), RandomLeadTime(Poisson(2)), shortage=Customers(0.5))
    other = replace(one, policy=BaseStock(30), lead_time=1)
    first, second = (simulate(s, 99, seed=7, events=True).events for s in (one, other))
    assert rows_of(first, "demand", "quantity") == rows_of(second, "demand", "quantity")
    assert not simulate(one, 99, seed=8).runs.equals(simulate(one, 99, seed=7).runs)
