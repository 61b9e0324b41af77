"""What a policy may know of its system before a replication."""

import functools
import inspect
from dataclasses import dataclass
from types import FunctionType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .contract import Policy

if TYPE_CHECKING:
    from invsim.model.costs import Costs
    from invsim.model.distributions import Distribution
    from invsim.model.shelf_life import ShelfLife
    from invsim.model.supply import Supplier


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a policy's ``start(context)`` is told. To refuse a system, it raises `InputError`.

    Attributes
    ----------
    demand
        The distribution of a period's demand, with its ``mean`` and ``variance``. None where
        demand is replayed, changes over time or comes at any time.
    costs, supplier
        The system's `Costs` and `Supplier`.
    lead_time, lead_time_varies
        The mean lead time in periods, and whether it is random.
    review_period
        Periods between reviews; None for a review after every transaction.
    wait_share
        The share of customers who wait: 0 with lost sales, and 1 with backorders.
    rng
        A generator of the policy's own, seeded by the run's seed and the replication.
    shelf_life
        The system's `ShelfLife`, or None if its stock keeps.
    """

    demand: "Distribution | None"
    costs: "Costs"
    supplier: "Supplier"
    lead_time: float
    lead_time_varies: bool
    review_period: float | None
    wait_share: float
    rng: np.random.Generator
    shelf_life: "ShelfLife | None" = None

    @property
    def probabilities(self) -> NDArray[np.float64] | None:
        """The chances of a demand of 0, 1, 2, ... units in a period, or None without `demand`."""
        if self.demand is None:
            return None
        return self.demand.dense(int(self.demand.table[0][-1]) + 1)


def has_start(kind: type[Policy]) -> bool:
    """Whether the policy's `start` is the contract's, and not a field or a helper of its own."""
    method = getattr(kind, "start", None)
    return isinstance(method, FunctionType) and _takes_context(kind, method)


@functools.lru_cache(256)
def _takes_context(kind: type[Policy], method: FunctionType) -> bool:
    names = list(inspect.signature(method).parameters)[1:]
    others = (v for base in kind.__mro__ for name, v in vars(base).items() if name != "start")
    is_helper = any(isinstance(v, FunctionType) and "start" in v.__code__.co_names for v in others)
    return names[:1] == ["context"] or (len(names) == 1 and not is_helper)
