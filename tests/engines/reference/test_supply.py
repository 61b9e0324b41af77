"""Lead times and outages."""

import pytest
from scipy import stats

from invsim import (
    Arrivals,
    Discrete,
    Poisson,
    RandomLeadTime,
    RandomOutages,
    Replay,
    Supplier,
    System,
    simulate,
)
from invsim.policies import BaseStock, ConstantOrder
from tests.helpers import assert_near, rows_of


def test_base_stock_loses_what_erlangs_formula_says_for_any_lead_time_distribution():
    lead_time = RandomLeadTime(stats.gamma(2, scale=0.5), overtaking=True)
    system = System(Arrivals(stats.expon(scale=0.5)), BaseStock(3), lead_time)
    runs = simulate(system, 500, replications=12, warmup=10).runs
    assert_near(runs["fill_rate"], 1 - (8 / 6) / (1 + 2 + 2 + 8 / 6))


@pytest.mark.parametrize("overtaking", [False, True])
def test_orders_overtake_only_if_allowed(overtaking):
    lead_time = RandomLeadTime(Discrete({1: 0.5, 5: 0.5}), overtaking)
    events = simulate(System(Poisson(5), ConstantOrder(4), lead_time), 2000, events=True).events
    deliveries = events[events["event"] == "delivery"]
    assert deliveries["order_id"].is_monotonic_increasing != overtaking
    if overtaking:  # order n is placed at time n - 1
        assert_near(deliveries["time"] - deliveries["order_id"] + 1, 3)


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


def test_held_orders_arrive_ahead_of_a_younger_one_that_is_due_at_the_recovery():
    system = System(Replay([0] * 6), ConstantOrder(1), 4, supplier=Supplier(outages=[(4, 6)]))
    events = simulate(system, events=True).events
    assert rows_of(events, "delivery", "time", "order_id") == [[6, 1], [6, 2], [6, 3]]
