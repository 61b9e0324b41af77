"""Check states that the compiled loop recorded against the policy's Python function."""

import copy
from collections.abc import Sequence

import numpy as np

from invsim.engines.compiled.translate import EnginesDiffer
from invsim.model.demand import Units
from invsim.policies.contract import RECENT, Policy, State

COUNTDOWN, GAP, TAKEN, DICE = range(4)
"""The sampler's counters: reviews to the next sample and between samples, rows filled, chance."""

COLUMNS = 6
"""Lane, time, on hand less backlog, on order, total demand and order; then any open orders."""

_MOST_CELLS = 2**22


class Sampler:
    """Picks reviews at uneven steps and in any lane, so that it misses no weekday or season."""

    def __init__(self, gap: int, reviews: int, ring: int, replication: int) -> None:
        """About one of `gap` reviews is kept, of at most `reviews` in a call of the loop."""
        self.ring, width = ring, COLUMNS + 2 * ring
        gap = max(gap, 2 * reviews * width // _MOST_CELLS)
        self.counters = np.array([1 + replication * 7919 % gap, gap, 0, replication])
        self.rows = np.empty((reviews // (gap // 2 + 1) + 1, width), np.int64)

    def check(
        self, policies: Sequence[Policy], lead_time: float, demand: Units, origin: int
    ) -> None:
        """Raise EnginesDiffer if Python orders otherwise. `demand` starts at the time `origin`."""
        taken, self.counters[TAKEN] = self.counters[TAKEN], 0
        outstanding = placed_at = demand[:0]
        for row, numbers in enumerate(self.rows[:taken, :COLUMNS].tolist()):
            lane, now, net, on_order, total, compiled = numbers
            if self.ring:
                outstanding, placed_at = self._open_orders(row, now)
            seen = now - origin + 1
            levels = (max(net, 0), on_order, max(-net, 0), net + on_order)
            recent = demand[max(0, seen - RECENT) : seen]
            state = State(now, *levels, lead_time, total, outstanding, placed_at, recent)
            try:
                # A copy, since a cached property would store its value in the caller's policy.
                answer: object = copy.copy(policies[lane % len(policies)]).order(state)
            except Exception as error:
                answer = type(error).__name__
            if not np.isscalar(answer) or answer != compiled:
                raise EnginesDiffer(
                    f"at time {now} it orders {compiled} when compiled, and {answer} in Python"
                )

    def _open_orders(self, row: int, now: int) -> Units:
        units, due = self.rows[row, COLUMNS:].reshape(2, self.ring)
        times = np.arange(max(0, now - self.ring + 1), now)
        times = times[(units[times % self.ring] > 0) & (due[times % self.ring] > now)]
        orders = np.array([units[times % self.ring], times])
        orders.flags.writeable = False
        return orders
