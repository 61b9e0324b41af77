"""Check states that the compiled loop recorded against the policy's Python function."""

import copy
import functools
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from invsim.engines.compiled.parameters import remembered
from invsim.engines.compiled.refusals import CannotCompile, EnginesDiffer
from invsim.engines.compiled.stretches import Stretch
from invsim.engines.compiled.translate import Rule
from invsim.model.demand import Units
from invsim.policies.contract import RECENT, Policy, State, state_of

COUNTDOWN, GAP, TAKEN, DICE = range(4)
"""The sampler's counters: reviews to the next sample and between samples, rows filled, chance."""

COLUMNS = 7
"""Group, lane, time, order, on hand less backlog, on order, and the total demand as seen.

Then come, as far as the rule has them: memory before and after, open orders, recent sales, and
the stock by age.
"""

_MOST_CELLS, _MOST_CELLS_FOR_ALL = 2**22, 2**26
_NO_ORDERS = np.empty(0, np.int64)


class Setting(NamedTuple):
    """What the rows leave out. The last three are how many of each the loop keeps.

    `members` has the number of the policy in each group and lane.
    """

    policies: Sequence[Policy]
    members: Units
    rule: Rule
    lead_time: float
    review_period: int
    hides_lost: bool
    ring: int
    sales: int
    ages: int


class Sampler:
    """Picks reviews at uneven steps and in any lane, so that it misses no weekday or season."""

    def __init__(self, setting: Setting, gap: int, reviews: int) -> None:
        """About one of `gap` reviews is kept, of at most `reviews` in a call of the loop."""
        self.setting, self.words = setting, setting.rule.memory_words
        width = COLUMNS + 2 * self.words + 2 * setting.ring + setting.sales + setting.ages
        proven = setting.rule.proven
        self.gap = max(gap, 2 * reviews * width // _MOST_CELLS) if proven else 1
        if not proven and reviews * width > _MOST_CELLS_FOR_ALL:
            raise CannotCompile("its states are too large to check them all")
        self.counters = np.zeros(4, np.int64)
        self.rows = np.empty((reviews // (self.gap // 2 + 1) + 1, width), np.int64)
        # Copies, since memory or a cached property would change the caller's policy.
        copied = copy.copy if proven else copy.deepcopy
        self._copy = functools.cache(lambda number: copied(setting.policies[number]))

    def start(self, replication: int) -> None:
        if not self.setting.rule.proven:  # whatever it may change starts afresh, as on SimPy
            self._copy.cache_clear()
        dice = replication * 48271 % 2147483647
        self.counters[:] = 1 + replication * 7919 % self.gap, self.gap, 0, dice

    def check(self, stretch: Stretch) -> None:
        """Raise EnginesDiffer if Python orders or remembers otherwise."""
        taken, self.counters[TAKEN] = self.counters[TAKEN], 0
        rows, parameters = self.rows[:taken], self.setting.rule.parameters
        stretch = stretch._replace(demand=stretch.demand.view())
        stretch.demand.flags.writeable = False
        for row, (group, lane, now, compiled, *levels) in zip(
            rows, rows[:, :COLUMNS].tolist(), strict=True
        ):
            state = self._state(row, stretch, lane, now, *levels)
            policy = self._copy(self.setting.members.item(group, lane))
            before = after = {}
            if self.words:
                before = remembered(parameters, row[COLUMNS:])
                after = remembered(parameters, row[COLUMNS + self.words :])
            for name, value in before.items():
                object.__setattr__(policy, name, value)
            try:
                answer: object = policy.order(state)
            except Exception as error:
                answer = type(error).__name__
            if not (type(answer) is int or np.isscalar(answer)) or answer != compiled:
                raise EnginesDiffer(
                    f"at time {now} it orders {compiled} when compiled, and {answer} in Python"
                )
            for name, value in after.items():
                if not _same(value, getattr(policy, name)):
                    raise EnginesDiffer(
                        f"at time {now} its {name} becomes {value} when compiled, and "
                        f"{getattr(policy, name)} in Python"
                    )

    def _state(
        self, row: Units, stretch: Stretch, lane: int, now: int, net: int, on_order: int, total: int
    ) -> State:
        _, _, rule, lead_time, every, hides_lost, ring, keeps_sales, ages = self.setting
        seen = now - stretch.origin + 1
        sales = recent = stretch.demand[lane % len(stretch.demand), seen - min(now, RECENT) : seen]
        lists = row[COLUMNS + 2 * self.words :] if ring or keeps_sales else row
        outstanding = placed_at = _NO_ORDERS
        if ring:
            outstanding, placed_at = _open_orders(lists[: 2 * ring].reshape(2, ring), now)
        if keeps_sales:
            sales = lists[2 * ring :][np.arange(now - len(recent) + 1, now + 1) % RECENT]
            sales.flags.writeable = False
        if hides_lost:
            recent = sales
        review = now // every - (stretch.first - 1) // every - 1
        random = float(stretch.randoms[review]) if rule.reads.random else 0.0
        levels = (max(net, 0), on_order, max(-net, 0), net + on_order)
        fields = (now, *levels, lead_time, total, outstanding, placed_at, recent)
        by_age = row[-ages:].copy if ages else None
        # Only a rule that reads no lists has lanes of 32 bits.
        return state_of(fields, cast(Units, sales), len(sales), random, by_age)


def _same(compiled: object, python: object) -> bool:
    if isinstance(compiled, int | float) and isinstance(python, int | float):
        return compiled == python or (compiled != compiled and python != python)
    return np.array_equal(compiled, python, equal_nan=True)  # type: ignore[arg-type]


def _open_orders(placed: Units, now: int) -> Units:
    (units, due), ring = placed, placed.shape[1]
    times = np.arange(max(0, now - ring + 1), now)
    times = times[(units[times % ring] > 0) & (due[times % ring] > now)]
    orders = np.array([units[times % ring], times])
    orders.flags.writeable = False
    return orders
