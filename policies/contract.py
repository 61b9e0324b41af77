"""What a policy sees, and what it must return."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import MISSING, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError

RECENT = 128
"""How many past demands a policy can see."""

_Ages = Callable[[], NDArray[np.int64]] | None


class _Fields(NamedTuple):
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


class State(_Fields):
    """The stock at a review, after that instant's demand and deliveries. Read-only.

    It is a tuple of the first ten attributes. The others are read by name, and set by `_replace`.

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
        Units demanded since the start, lost ones included unless the system hides them.
    outstanding, placed_at
        The units and the order time of each open order, oldest first.
    recent_demand
        Up to the last 128 demands, oldest first: one per period, or one per customer in
        continuous time. Empty at the first review.
    """

    # Sales, how many have happened, the random number and the ages. Few rules need the arrays.
    _more: tuple[NDArray[np.int64], int, float, _Ages] | None = None

    _downstream: int = 0

    @property
    def echelon_position(self) -> int:
        """The position of this location and, in a network, of all those downstream of it."""
        return self.position + self._downstream

    @property
    def recent_sales(self) -> NDArray[np.int64]:
        """Each recent demand less its lost units. In a state built by hand, none were lost."""
        if self._more is None:
            return self.recent_demand
        sales, count, _, _ = self._more
        return sales[max(0, count - RECENT) : count]

    @property
    def random(self) -> float:
        """A fresh number from 0 to below 1 at each review. In a state built by hand, 0.5."""
        return 0.5 if self._more is None else self._more[2]

    @property
    def stock_by_age(self) -> NDArray[np.int64]:
        """The units on hand that are 0, 1, 2, ... whole periods old, up to the shelf life.

        The last of them expire within a period. It is empty where stock keeps.
        """
        ages = None if self._more is None else self._more[3]
        return ages() if ages else np.zeros(0, np.int64)

    def _replace(self, **changes: Any) -> Self:
        sales = np.asarray(changes.pop("recent_sales", self.recent_sales))
        by_age = np.asarray(changes.pop("stock_by_age", self.stock_by_age))
        more = (sales, len(sales), changes.pop("random", self.random), by_age.copy)
        echelon = changes.pop("echelon_position", None)
        state = super()._replace(**changes)
        add_downstream(state, self._downstream if echelon is None else echelon - state.position)
        vars(state)["_more"] = more
        return state

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"The state is read-only, so {name} cannot be set.")


_new_tuple = tuple.__new__


def state_of(
    fields: tuple[object, ...],
    sales: NDArray[np.int64],
    count: int,
    random: float,
    ages: _Ages = None,
) -> State:
    """A state, quickly. The first `count` of `sales` have happened."""
    state = _new_tuple(State, fields)
    state.__dict__["_more"] = (sales, count, random, ages)
    return state


def add_downstream(state: State, position: int) -> None:
    """Complete a new state with the summed position of the locations downstream."""
    state.__dict__["_downstream"] = position


class Policy(ABC):
    """An ordering rule: a dataclass of parameters with one method, `order`.

    A field or property named ``order_up_to`` is the default starting stock, and one named
    ``reorder_point`` gives the run a ``mean_undershoot``. Each replication gets a fresh copy,
    which may keep `memory`. A method ``start(self, context)``, if there is one, is first called
    on that copy with a `Context`. A method ``initial_fill_rate(self, context)``, if there is one,
    returns an estimate of the fill rate from 0 to 1, which a study can measure and correct.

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

    # There is no `start` here: a dataclass would take it as the default of a field of that name.

    @abstractmethod
    def order(self, state: State) -> int:
        """Whole units to order now; 0 for no order."""


def tunable(low: float, high: float, *, default: object = MISSING) -> Any:
    """A policy field that tuning searches from `low` to `high`, in the field's own unit.

    Whole-number fields without a default need no declaration: they are taken as units of stock.
    So is a field whose `high` is ``math.inf``. For an array or a tuple, the bounds hold for each
    of its numbers, and the default gives the shape.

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
    if isinstance(default, np.ndarray):
        return field(default_factory=default.copy, metadata={"bounds": (low, high)})
    return field(default=default, metadata={"bounds": (low, high)})


def memory(initial: object) -> Any:
    """A policy field that `order` may change. Each replication begins with `initial`.

    It is no parameter, so it is neither passed nor tuned. A number or an array compiles.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass
    ... class Smoothed(Policy):
    ...     cover: float
    ...     level: float = memory(2.0)
    ...
    ...     def order(self, state):
    ...         if state.time:
    ...             self.level += 0.1 * (state.recent_sales[-1] - self.level)
    ...         return max(0, round(self.cover * self.level) - state.position)
    >>> Smoothed(cover=3).level
    2.0
    """
    return field(
        default_factory=lambda: copy.deepcopy(initial),
        init=False,
        repr=False,
        compare=False,
        metadata={"memory": True},
    )
