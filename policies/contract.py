"""What a policy sees, and what it must return."""

from abc import ABC, abstractmethod
from dataclasses import MISSING, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError

RECENT = 128
"""How many past demands a policy can see."""


class State(NamedTuple):
    """The stock at a review, after that instant's demand and deliveries. Read-only.

    Attributes
    ----------
    time
        Periods since the start.
    on_hand, on_order, backlog
        Units on the shelf, on their way, and owed to waiting customers.
    position
        ``on_hand + on_order - backlog``.
    lead_time
        The mean lead time, in periods.
    total_demand
        Units demanded since the start, lost ones included.
    outstanding, placed_at
        The units and the order time of each open order, oldest first.
    recent_demand
        Up to the last 128 demands, oldest first: one per period, or one per customer in
        continuous time. Empty at the first review.
    """

    time: float
    on_hand: int
    on_order: int
    backlog: int
    position: int
    lead_time: float
    total_demand: int
    outstanding: NDArray[np.int64]
    placed_at: NDArray[np.int64 | np.float64]
    recent_demand: NDArray[np.int64]


class Policy(ABC):
    """An ordering rule: a dataclass of parameters with one method, `order`.

    A field or property named ``order_up_to`` is the default starting stock, and one named
    ``reorder_point`` gives the run a ``mean_undershoot``. A policy may keep memory on itself;
    each replication gets a fresh copy.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Capped(Policy):
    ...     order_up_to: int
    ...     cap: int
    ...
    ...     def order(self, state):
    ...         return max(0, min(self.cap, self.order_up_to - state.position))
    """

    @abstractmethod
    def order(self, state: State) -> int:
        """Whole units to order now; 0 for no order."""


def tunable(low: float, high: float, *, default: object = MISSING) -> Any:
    """A policy field that tuning searches from `low` to `high`, in the field's own unit.

    Whole-number fields without a default need no declaration: they are taken as units of stock.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Gentle(Policy):
    ...     order_up_to: int
    ...     share: float = tunable(0.1, 1.0, default=0.5)
    ...
    ...     def order(self, state):
    ...         return max(0, round(self.share * (self.order_up_to - state.position)))
    """
    if not low <= high:
        raise InputError(f"tunable needs low <= high, not {low} and {high}.")
    return field(default=default, metadata={"bounds": (low, high)})
