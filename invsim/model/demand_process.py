"""Demand that the user's own code draws, period after period."""

import copy
from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from invsim.errors import InputError
from invsim.model.demand import MAX_DEMAND, Block, Demand, Floats, Units, period_blocks
from invsim.model.extensions import Extension, failure

_SAMPLE = 20_000
"""Periods from which a `mean` is estimated."""


class DemandProcess(Demand, Extension):
    """Demand per period of your own making: a class with one method, `draw`.

    It runs on both engines. Give it a ``mean`` in units per period if you know one; otherwise
    that is estimated from 20,000 periods, to size searches by.

    Examples
    --------
    >>> class Weekends(DemandProcess):
    ...     def draw(self, rng):
    ...         while True:
    ...             yield rng.poisson([2, 2, 2, 2, 2, 9, 9])
    >>> round(Weekends().mean, 1)
    4.0
    """

    _role = "demand process"

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Iterator[ArrayLike]:
        """Yield the whole units of periods 1, 2, ..., one at a time or in arrays, without end.

        All chance must come from `rng`. Each replication draws from a fresh copy of the object.
        """

    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        try:
            draws, spare = self._fresh().draw(rng), np.empty(0)
            if not isinstance(draws, Iterator):
                raise InputError("Its draw must yield the demand, not return it.")
            for times in period_blocks(periods):
                drawn = _at_least(len(times), spare, draws, times.start)
                spare = drawn[len(times) :]
                yield times, _checked(drawn[: len(times)], times.start)
        except Exception as error:
            raise failure(self, error) from error

    def _fresh(self) -> "DemandProcess":
        return copy.deepcopy(self)

    if not TYPE_CHECKING:  # a property would clash with a dataclass field of that name

        def __getattr__(self, name):
            if name != "mean":
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            if "_estimate" not in vars(self):
                vars(self)["_estimate"] = None  # so that a draw that reads the mean fails plainly
                try:
                    sample = next(self.blocks(np.random.default_rng(0), _SAMPLE))[1]
                finally:
                    del vars(self)["_estimate"]
                vars(self)["_estimate"] = float(sample.mean())
            if self._estimate is None:
                raise InputError("Its draw reads self.mean, which is not set.")
            return self._estimate


def _at_least(count: int, spare: Floats, draws: Iterator[ArrayLike], first: int) -> Floats:
    pieces: list[ArrayLike] = [spare]
    singles: list[float] = []
    missing = count - len(spare)
    while missing > 0:
        drawn = next(draws, _ENDED)
        if isinstance(drawn, int | float | np.number):
            singles.append(drawn)  # type: ignore[arg-type]
            missing -= 1
            continue
        period = first + count - missing
        if drawn is _ENDED:
            raise InputError(f"It ended before period {period:,}. Let it go on, or simulate less.")
        array = np.array(drawn, float, ndmin=1)
        if array.ndim > 1 or not array.size:
            raise InputError(f"It gave {drawn!r} for period {period:,}. Yield whole units.")
        pieces += [singles, array]
        singles, missing = [], missing - len(array)
    return np.concatenate([*pieces, singles], dtype=float)


_ENDED = np.empty(0)


def _checked(drawn: Floats, first: int) -> Units:
    sound = (drawn >= 0) & (drawn <= MAX_DEMAND) & (drawn == np.rint(drawn))
    for index in np.flatnonzero(~sound)[:1]:
        raise InputError(
            f"It gave {drawn[index]:g} for period {first + index:,}, and demand must be whole "
            f"units from 0 to {MAX_DEMAND:,}. Use max(0, round(x))."
        )
    return drawn.astype(np.int64)
