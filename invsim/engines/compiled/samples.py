"""Check states that the compiled loop recorded against the policy's Python function."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from invsim.engines.compiled.parameters import remembered
from invsim.engines.compiled.refusals import EnginesDiffer
from invsim.engines.compiled.translate import Rule
from invsim.model.demand import Floats, Units
from invsim.policies.contract import RECENT, Policy, State, state_of

COUNTDOWN, GAP, TAKEN, DICE = range(4)
"""The sampler's counters: reviews to the next sample and between samples, rows filled, chance."""

COLUMNS = 7
"""Lane, time, on hand less backlog, on order, total demand, order and total sales.

Then come, as far as the rule has them: memory before and after, open orders, recent sales, and
the stock by age.
"""

_MOST_CELLS = 2**22


class Stretch(NamedTuple):
    """The periods `first` to `last`. `demand` starts at `origin`, and has their recent past too.

    `lead_times` and `randoms` have a number for each review.
    """

    first: int
    last: int
    origin: int
    demand_before: int
    demand: Units
    lead_times: Units
    randoms: Floats


class Setting(NamedTuple):
    """What the rows leave out. The last three are how many of each the loop keeps."""

    policies: Sequence[Policy]
    rule: Rule
    lead_time: float
    review_period: int
    hides_lost: bool
    ring: int
    sales: int
    ages: int


class Sampler:
    """Picks reviews at uneven steps and in any lane, so that it misses no weekday or season."""

    def __init__(self, setting: Setting, gap: int, reviews: int, replication: int) -> None:
        """About one of `gap` reviews is kept, of at most `reviews` in a call of the loop."""
        self.setting, self.words = setting, setting.rule.memory_words
        width = COLUMNS + 2 * self.words + 2 * setting.ring + setting.sales + setting.ages
        gap = max(gap, 2 * reviews * width // _MOST_CELLS)
        dice = replication * 48271 % 2147483647
        self.counters = np.array([1 + replication * 7919 % gap, gap, 0, dice])
        self.rows = np.empty((reviews // (gap // 2 + 1) + 1, width), np.int64)

    def check(self, stretch: Stretch) -> None:
        """Raise EnginesDiffer if Python orders or remembers otherwise."""
        taken, self.counters[TAKEN] = self.counters[TAKEN], 0
        policies, parameters = self.setting.policies, self.setting.rule.parameters
        for row in self.rows[:taken]:
            state, compiled = self._state(row, stretch), row[5]
            # A copy, since memory or a cached property would change the caller's policy.
            policy = copy.copy(policies[row[0] % len(policies)])
            for name, value in remembered(parameters, row[COLUMNS:]).items():
                object.__setattr__(policy, name, value)
            try:
                answer: object = policy.order(state)
            except Exception as error:
                answer = type(error).__name__
            if not np.isscalar(answer) or answer != compiled:
                raise EnginesDiffer(
                    f"at time {state.time} it orders {compiled} when compiled, and {answer} in "
                    "Python"
                )
            for name, value in remembered(parameters, row[COLUMNS + self.words :]).items():
                if not np.array_equal(value, getattr(policy, name), equal_nan=True):  # type: ignore[arg-type]
                    raise EnginesDiffer(
                        f"at time {state.time} its {name} becomes {value} when compiled, and "
                        f"{getattr(policy, name)} in Python"
                    )

    def _state(self, row: Units, stretch: Stretch) -> State:
        _, rule, lead_time, every, hides_lost, ring, keeps_sales, _ = self.setting
        _, now, net, on_order, total, _, total_sales = row[:COLUMNS].tolist()
        lists, seen = row[COLUMNS + 2 * self.words :], now - stretch.origin + 1
        sales = recent = stretch.demand[max(0, seen - RECENT) : seen]
        outstanding = placed_at = recent[:0]
        if ring:
            outstanding, placed_at = _open_orders(lists[: 2 * ring].reshape(2, ring), now)
        if keeps_sales:
            sales = lists[2 * ring :][np.arange(now - len(recent) + 1, now + 1) % RECENT]
            sales.flags.writeable = False
        if hides_lost:
            total, recent = total_sales, sales
        review = now // every - (stretch.first - 1) // every - 1
        random = float(stretch.randoms[review]) if rule.reads.random else 0.0
        levels = (max(net, 0), on_order, max(-net, 0), net + on_order)
        fields = (now, *levels, lead_time, total, outstanding, placed_at, recent)
        return state_of(fields, sales, len(sales), random)


def _open_orders(placed: Units, now: int) -> Units:
    (units, due), ring = placed, placed.shape[1]
    times = np.arange(max(0, now - ring + 1), now)
    times = times[(units[times % ring] > 0) & (due[times % ring] > now)]
    orders = np.array([units[times % ring], times])
    orders.flags.writeable = False
    return orders
