"""Each check can fail."""

import itertools
from dataclasses import dataclass, replace

import pytest

from invsim import InputError, Replay, System, simulate
from invsim.policies import BaseStock, MinMax, Policy
from invsim.testing import INVARIANTS, check_events, check_policy
from invsim.testing.network_invariants import NETWORK_CHECKS
from tests.helpers import WORKED_EXAMPLE

# Row 3 is the demand at time 3, row 4 the first order and row 7 its delivery.
DAMAGE = {
    "time_runs_forward": (3, "time", 1),
    "stock_is_never_negative": (3, "on_hand", -1),
    "demand_adds_up": (3, "lost", 2),
    "units_are_conserved": (7, "on_hand", 9),
    "position_adds_up": (4, "position", 7),
    "deliveries_match_orders": (7, "order_id", 5),
    "orders_arrive_on_time": (7, "time", 6),
    "position_stays_within_level": (4, "position", 9),
}


def only(name):
    return set(INVARIANTS) - {name}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_log_fails_the_named_check(name):
    events = simulate(WORKED_EXAMPLE, events=True).events
    check_events(events, WORKED_EXAMPLE)
    row, column, value = DAMAGE[name]
    events.loc[row, column] = value
    with pytest.raises(AssertionError, match=f"^{name}:"):
        check_events(events, WORKED_EXAMPLE, skip=only(name))


def test_two_open_orders_fail_one_order_at_a_time():
    system = System(Replay([1, 1, 1]), BaseStock(9), 3)
    events = simulate(system, events=True).events
    with pytest.raises(AssertionError, match=r"^one_order_at_a_time:"):
        check_events(events, replace(system, policy=MinMax(2, 9)))
    elsewhere = {"stock_expires_on_time", *(check.__name__ for check in NETWORK_CHECKS)}
    assert set(INVARIANTS) == {*DAMAGE, "one_order_at_a_time", *elsewhere}


@dataclass(frozen=True)
class Negative(Policy):
    level: int

    def order(self, state):
        return self.level - state.position


@dataclass(frozen=True)
class IgnoresThePipeline(Policy):
    order_up_to: int

    def order(self, state):
        return max(0, self.order_up_to - state.on_hand)


class SharedMemory(Policy):
    calls = itertools.count()

    def order(self, state):
        return next(SharedMemory.calls) % 1000


class Overflows(Policy):
    def order(self, state):
        return (state.time + 7) ** 40 % 11


@pytest.mark.parametrize(
    ("policy", "check"),
    [
        (Negative, "orders_are_valid"),
        (IgnoresThePipeline, "position_stays_within_level"),
        (SharedMemory, "runs_repeat"),
        (Overflows, "engines_agree"),
    ],
)
def test_a_broken_policy_fails_the_named_check_with_a_short_trace(policy, check):
    others = set() if policy is Overflows else {"engines_agree"}
    with pytest.raises(AssertionError, match=f"^{check}:") as failure:
        check_policy(policy, skip=others)
    assert "The simplest case found: System(Replay([" in str(failure.value)
    assert len(str(failure.value).splitlines()) <= 20


def test_a_check_can_be_skipped_by_its_name():
    check_policy(
        IgnoresThePipeline, examples=10, skip=["position_stays_within_level", "engines_agree"]
    )
    with pytest.raises(InputError, match="Did you mean 'runs_repeat'"):
        check_policy(Negative, skip=["run_repeats"])


@pytest.mark.parametrize("period", [52, 365, 1461])
def test_a_rule_that_fails_once_a_year_or_later_is_found(period):
    class Yearly(Policy):
        def order(self, state):
            return -11.08 if state.time == period else 3

    with pytest.raises(AssertionError, match=f"returned -11.08 at time {period},"):
        check_policy(Yearly, examples=1, skip=["engines_agree"])
