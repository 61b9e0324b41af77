"""A log gives back the system that made it, or says that it cannot."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from invsim import (
    Arrivals,
    Customers,
    Discrete,
    Poisson,
    RandomLeadTime,
    RandomOutages,
    Supplier,
    System,
    analytics,
    read_events,
    simulate,
)
from invsim.analytics.logs.observed import observe
from invsim.model.events import RunSettings
from invsim.policies import BaseStock, CappedMinMax, FixedQuantity, MinMax
from tests.helpers import WORKED_EXAMPLE

PLAIN = System(Poisson(5), MinMax(12, 30), 2)
ONE_OR_SIX = Discrete({1: 0.7, 6: 0.3})


def seen(periods=600, stated=True, **changes):
    """Without `stated`, the log has no settings, as one from a stock system has none."""
    events = simulate(replace(PLAIN, **changes), periods, events=True).events
    return observe(events if stated else events.assign(settings=RunSettings().to_json()))[0]


@dataclass(frozen=True)
class SkipsOddPeriods(MinMax):
    def order(self, state):
        return 0 if state.time % 2 else super().order(state)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"lead_time": 0},
        {"review_period": 3},
        {"policy": BaseStock(14), "shortage": "backorder"},
        {"shortage": Customers(whole_orders=True)},
        {"supplier": Supplier(pack_size=6)},
        {"supplier": Supplier(pack_size=60)},
        {"supplier": Supplier(min_order=21)},
        {"supplier": Supplier(min_order=24, pack_size=2), "review_period": 2},
    ],
)
def test_the_parts_of_the_system_are_recovered(changes):
    system, item = replace(PLAIN, **changes), seen(**changes)
    assert item.plain
    for part in ("lead_time", "review_period", "supplier", "shortage"):
        assert getattr(item, part) == getattr(system, part)
    assert bool(item.notes) == (
        system.supplier != Supplier() or isinstance(system.shortage, Customers)
    )


@pytest.mark.parametrize(
    "changes",
    [{}, {"supplier": Supplier(pack_size=6)}, {"supplier": Supplier(21)}, {"review_period": 3}],
)
def test_without_settings_they_are_inferred_from_the_orders(changes):
    system, item = replace(PLAIN, **changes), seen(stated=False, **changes)
    assert (item.levels, item.plain) == ((12, 30), True)
    assert (item.supplier, item.review_period) == (system.supplier, system.review_period)


@pytest.mark.parametrize("review_period", [None, 0.7, 2.1])
def test_a_continuous_log_is_plain_too(review_period):
    assert seen(100, demand=Arrivals(stats.expon(scale=0.2)), review_period=review_period).plain


@pytest.mark.parametrize(
    "policy", [CappedMinMax(12, 30, 19), FixedQuantity(12, 18), SkipsOddPeriods(12, 30)]
)
def test_other_rules_are_named_as_not_plain(policy):
    item = seen(policy=policy)
    assert not item.plain
    assert "not plain (s, S)" in item.notes[-1]


@pytest.mark.parametrize("overtaking", [False, True])
@pytest.mark.parametrize("outages", [(), RandomOutages(30, 5)])
def test_lead_times_are_those_drawn_not_those_waited(overtaking, outages):
    lead_time = RandomLeadTime(ONE_OR_SIX, overtaking)
    item = seen(6000, policy=MinMax(25, 35), lead_time=lead_time, supplier=Supplier(1, 1, outages))
    assert item.lead_time.overtaking == overtaking
    # About 2,000 orders, of which half show their own lead time.
    error = 5 * np.sqrt(0.7 * 0.3 / 1000)
    assert item.lead_time.mean == pytest.approx(ONE_OR_SIX.mean, abs=4 * error)
    if outages:  # 170 spells, each with a standard deviation near its mean
        found = item.supplier.outages
        assert (found.mean_up, found.mean_down) == pytest.approx((30, 5), rel=4 / np.sqrt(170))
        assert "outages" in item.notes[-1]


def test_the_share_of_waiting_customers_is_recovered():
    item = seen(2000, policy=MinMax(2, 9), shortage=Customers(0.3))
    assert item.shortage.wait_share == pytest.approx(0.3, abs=4 * np.sqrt(0.3 * 0.7 / 1000))
    assert "waited" in item.notes[0]


@pytest.mark.filterwarnings("ignore:.*cannot show lost demand")
def test_an_order_that_never_arrived_is_named_and_does_not_inflate_the_levels():
    rows = [(1, "order", 500, 15, "lost-in-post")]
    for week in range(3):
        day, reference = 2 + 7 * week, f"po-{week}"
        rows += [(day, "sale", 11, 4, ""), (day, "order", 11, 4, reference)]
        rows += [(day + 2, "receipt", 11, 15, reference)]
    table = pd.DataFrame(rows, columns=["day", "type", "qty", "balance", "po no"])
    item = observe(read_events(table))[0]
    assert (item.levels, item.lead_time) == ((4, 15), 2)
    assert any("1 order(s) never arrived" in note for note in item.notes)


def test_replays_of_one_history_give_no_interval():
    row = analytics.analyze(simulate(WORKED_EXAMPLE, replications=3, events=True).events).iloc[0]
    assert row["fill_rate"] == 2 / 3
    assert row[["fill_rate_low", "fill_rate_high"]].isna().all()
