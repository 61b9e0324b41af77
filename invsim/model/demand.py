"""What every kind of demand gives the engines."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError

MAX_DEMAND = 10**9
"""The most units in one period or transaction."""

BLOCK = 32_768
"""Demands drawn at a time: enough to hide the overhead, few enough to stay in the cache."""

Units = NDArray[np.int64]
Floats = NDArray[np.float64]
Block = tuple[Sequence[float], Units]


class Demand(ABC):
    """A source of demand. `mean` is in units per period."""

    mean: float

    @property
    def continuous(self) -> bool:
        """Whether customers come at any time, and not once per period."""
        return False

    @property
    def length(self) -> int | None:
        """The periods that a recorded demand lasts; None for one without end."""
        return None

    @property
    def _varies(self) -> bool:
        """Whether it can differ between replications."""
        return self.length is None

    @abstractmethod
    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        """The times and quantities of demand, a block at a time, for at least `periods`."""


def period_blocks(periods: int) -> Iterator[range]:
    for first in range(1, periods + 1, BLOCK):
        yield range(first, min(first + BLOCK, periods + 1))


def whole_units(name: str, quantities: object) -> Units:
    """`quantities` as a read-only array, if they are whole units."""
    try:
        values = np.array(quantities, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name} must be a non-empty sequence of numbers, such as [3, 0, 5].")
    bad = np.flatnonzero(~((values >= 0) & (values <= MAX_DEMAND) & (values == np.round(values))))
    if bad.size:
        raise InputError(
            f"{name} must be whole units from 0 to {MAX_DEMAND:,}, but number {bad[0] + 1} is "
            f"{values[bad[0]]:g}. Correct it or leave it out."
        )
    units = values.astype(np.int64)
    units.flags.writeable = False
    return units
