"""Who comes, and who waits."""

from dataclasses import replace

from invsim import (
    Customers,
    Discrete,
    Poisson,
    RandomLeadTime,
    Replay,
    System,
    simulate,
)
from invsim.policies import BaseStock, ConstantOrder, MinMax
from tests.helpers import assert_near, rows_of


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


def test_competing_policies_meet_the_same_demand_whatever_else_is_random():
    one = System(Poisson(4), MinMax(3, 9), RandomLeadTime(Poisson(2)), shortage=Customers(0.5))
    other = replace(one, policy=BaseStock(30), lead_time=1)
    first, second = (simulate(s, 99, seed=7, events=True).events for s in (one, other))
    assert rows_of(first, "demand", "quantity") == rows_of(second, "demand", "quantity")
    assert not simulate(one, 99, seed=8).runs.equals(simulate(one, 99, seed=7).runs)
