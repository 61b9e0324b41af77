"""Continuous time."""

import math

import pandas as pd
import pytest
from scipy import stats

from invsim import (
    Arrivals,
    Customers,
    Phases,
    Poisson,
    RandomLeadTime,
    RandomOutages,
    Supplier,
    System,
    Transactions,
    analytics,
    simulate,
)
from invsim.policies import MinMax
from invsim.testing import check_events
from tests.helpers import assert_near, rows_of


def test_transactions_are_reviewed_one_by_one_and_stock_is_time_weighted():
    system = System(Transactions([0.5, 1.5, 2.25], [3, 4, 1]), MinMax(2, 5), lead_time=1)
    result = simulate(system, events=True)
    # At 1.5 the customer comes before the delivery, and the review after it.
    assert rows_of(result.events, "demand", "sold") == [[3], [2], [1]]
    assert rows_of(result.events, "order", "time", "quantity") == [[0.5, 3], [2.25, 3]]
    assert result.runs["mean_on_hand"][0] == (5 * 0.5 + 2 * 1 + 3 * 0.75 + 2 * 0.75) / 3


def test_a_busy_continuous_system_keeps_the_invariants_and_its_log_gives_its_measures():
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


@pytest.mark.parametrize("scale", [0.1, 0.7, 1 / 3, 0.001 * math.pi])
@pytest.mark.parametrize("review_period", [None, 2])
def test_scaling_time_changes_no_event(scale, review_period):
    def events(scale):
        system = System(
            Arrivals(scale),
            MinMax(2, 4),
            3 * scale,
            review_period=review_period and review_period * scale,
            supplier=Supplier(outages=[(30 * scale, 41 * scale)]),
        )
        log = simulate(system, math.ceil(3000 * scale), events=True).events
        check_events(log, system)
        return log[["event", "quantity", "sold", "on_hand"]][:3500]

    pd.testing.assert_frame_equal(events(scale), events(1))


def test_a_customer_at_the_end_of_the_run_is_not_counted():
    system = System(Arrivals(0.7), MinMax(2, 4), 2.1)
    assert simulate(system, 63, warmup=21).runs["demand"][0] == 60  # 90 * 0.7 < 63 in floats
