"""Stepping a location, sharing a clock, and going on from a snapshot."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from invsim import (
    Arrivals,
    Customers,
    InputError,
    Poisson,
    Replay,
    Supplier,
    System,
    simulate,
)
from invsim.engines.reference import Location, clock_for, run_totals
from invsim.engines.reference.clock import Clock
from invsim.engines.streams import Run
from invsim.model.measures import TOTALS
from invsim.model.snapshot import OpenOrder, Snapshot
from invsim.policies import BaseStock, ConstantOrder, MinMax, Policy
from tests.helpers import WORKED_EXAMPLE

SYSTEM = System(Poisson(4), MinMax(6, 14), 3)
RUN = Run(periods=50, warmup=0, seed=3, replication=0)


@dataclass(frozen=True)
class Remembers(Policy):
    """It reads every field of the state."""

    order_up_to: int = 20

    def order(self, state):
        clues = state.total_demand + state.recent_demand[-3:].sum() + state.placed_at.sum()
        clues += state.time + state.outstanding[:1].sum() + state.backlog
        return max(0, self.order_up_to - state.position - int(clues) % 7)


def test_stepping_shows_each_review_before_its_decision():
    location = Location(Clock(), WORKED_EXAMPLE, RUN._replace(periods=12))
    states = list(iter(location.next_review, None))
    assert [state.time for state in states] == list(range(13))
    assert [state.position for state in states] == [8, 5, 5, 0, 8, 8, 8, 7, 1, 7, 7, 7, 3]
    assert (location.totals()["lost"], location.next_review()) == (10, None)


@pytest.mark.parametrize("review_period", [None, 3])
@pytest.mark.parametrize("demand", [Poisson(4), Arrivals(stats.expon(scale=0.3))])
def test_stepping_changes_nothing(demand, review_period):
    system = replace(SYSTEM, demand=demand, review_period=review_period)
    location = Location(clock_for(system), system, RUN)
    while location.next_review():
        pass
    assert list(location.totals().values()) == run_totals(system, system.policy, RUN)
    assert tuple(location.totals()) == TOTALS


def test_a_new_policy_takes_the_review_at_which_the_location_stands():
    location = Location(Clock(), SYSTEM, RUN)
    location.next_review()
    location.hand_over(ConstantOrder(77))
    assert location.next_review().outstanding.tolist() == [77]


def test_locations_on_one_clock_do_what_each_does_alone():
    clock, systems = Clock(), [SYSTEM, replace(SYSTEM, policy=BaseStock(9), lead_time=0)]
    for location, system in [(Location(clock, system, RUN), system) for system in systems]:
        location.run_to_end()
        assert list(location.totals().values()) == run_totals(system, system.policy, RUN)


def window(system, start=None):
    """A run that leaves the review at its end to the next."""
    clock, run = clock_for(system, start.time if start else 0), Run(system.demand.length, 0, 0, 0)
    location = Location(clock, system, run, start, last_review=False)
    location.run_to_end()
    return location.totals(), location.snapshot()


def test_a_run_starts_from_a_snapshot():
    start = Snapshot(0, backlog=2, open_orders=(OpenOrder(5, due=1), OpenOrder(4, 9, 0)))
    system = System(Replay([1, 3]), ConstantOrder(0), 1, shortage="backorder")
    totals, end = window(system, start)
    # Three units are owed when five arrive. The other two are sold, and one is owed again.
    assert (totals["sold"], totals["backlog_time"], totals["on_order_time"]) == (2, 3 + 1, 9 + 4)
    assert (end.time, end.on_hand, end.backlog, end.open_orders) == (2, 0, 1, start.open_orders[1:])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"lead_time": 0},
        {"review_period": 4, "shortage": "backorder"},
        {"shortage": Customers(1, whole_orders=True), "lead_time": 6},
        {"supplier": Supplier(5, 3, [(2, 7), (10, 25)])},
    ],
)
def test_windows_join_up_to_the_whole_run(changes):
    sales = np.random.default_rng(1).poisson(4, 40)
    system = replace(System(Replay(sales), Remembers(), 3), **changes)
    (whole, whole_end), end, parts = window(system), None, []
    for part in np.split(sales, [1, 7, 8, 13, 22]):
        totals, end = window(replace(system, demand=Replay(part)), end)
        parts.append(totals)
    assert end == whole_end
    for name in [name for name in TOTALS if "cycle" not in name]:
        assert sum(part[name] for part in parts) == whole[name]
    assert whole["on_hand_time"] / 40 == simulate(system).runs["mean_on_hand"][0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Snapshot(-1), "on_hand must be at least 0"),
        (lambda: Snapshot(1, 0, (OpenOrder(0, 1),)), "quantity must be at least 1"),
        (lambda: Snapshot(0, 5, waiting=(2, 2)), "add up"),
        (lambda: Snapshot(0, open_orders=(5, 1)), "pairs"),
    ],
)
def test_a_bad_start_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
