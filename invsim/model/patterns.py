"""Demand with an order in time: replayed histories, arriving customers and phases."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invsim.errors import InputError, flag, positive, whole
from invsim.model.demand import BLOCK, Block, Demand, Floats, Units, period_blocks, whole_units
from invsim.model.distributions import Discrete, Distribution, as_distribution
from invsim.model.durations import (
    SAME_INSTANT,
    Duration,
    draw_durations,
    duration_varies,
    mean_duration,
)
from invsim.model.periods import days_from_first_midnight

_CUSTOMERS = 1024
"""Arrivals drawn at a time."""


@dataclass(frozen=True, eq=False)
class Replay(Demand):
    """A history played once, in order: whole units for periods 1, 2, ...

    Examples
    --------
    >>> Replay([3, 0, 5, 2]).mean
    2.5
    """

    quantities: Units

    if TYPE_CHECKING:  # any sequence is taken, and kept as an array

        def __init__(self, quantities: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantities", whole_units("A history", self.quantities))

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return float(self.quantities.mean())

    @property
    def length(self) -> int:
        return len(self.quantities)

    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        for times in period_blocks(periods):
            yield times, self.quantities[times.start - 1 : times.stop - 1]


@dataclass(frozen=True, eq=False)
class Transactions(Demand):
    """Time-stamped customers, replayed in continuous time.

    Parameters
    ----------
    times
        Periods since the start, or timestamps. For timestamps a period is a day on the local
        clock, and the start is midnight before the first.
    quantities
        Whole units that each customer asks for.

    Examples
    --------
    >>> Transactions(["2025-03-03 12:00", "2025-03-04 06:00"], [4, 1]).times.tolist()
    [0.5, 1.25]
    """

    times: Floats
    quantities: Units

    if TYPE_CHECKING:  # any sequences are taken, and kept as arrays

        def __init__(self, times: ArrayLike, quantities: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        quantities = whole_units("quantities", self.quantities)
        stamps = pd.Series(self.times)
        if not pd.api.types.is_numeric_dtype(stamps):
            stamps = days_from_first_midnight(stamps)
        times = stamps.to_numpy(float)
        if len(times) != len(quantities) or not (np.isfinite(times) & (times >= 0)).all():
            raise InputError(
                "Each quantity needs a time: a number from 0 up, or a timestamp such as "
                "2025-03-03 12:00."
            )
        in_order = np.argsort(times, kind="stable")
        object.__setattr__(self, "times", times[in_order])
        object.__setattr__(self, "quantities", quantities[in_order])

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return float(self.quantities.sum() / self.length)

    @property
    def continuous(self) -> bool:
        return True

    @property
    def length(self) -> int:
        return int(self.times[-1]) + 1

    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        for first in range(0, len(self.times), BLOCK):
            yield self.times[first : first + BLOCK].tolist(), self.quantities[first : first + BLOCK]


@dataclass(frozen=True)
class Arrivals(Demand):
    """Customers who arrive in continuous time.

    Parameters
    ----------
    interarrival
        Periods between customers: a number, or any distribution, such as a frozen SciPy one.
    size
        Whole units per customer: a number or a discrete distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> Arrivals(stats.expon(scale=0.1), size=Discrete({1: 0.5, 2: 0.5})).mean
    15.0
    """

    interarrival: Duration
    size: int | Distribution = 1

    def __post_init__(self) -> None:
        positive("The mean interarrival time", self._mean_gap)
        object.__setattr__(self, "size", self._sizes)

    @cached_property
    def _mean_gap(self) -> float:
        return mean_duration("interarrival", self.interarrival)

    @cached_property
    def _sizes(self) -> Distribution:
        if isinstance(self.size, int | float | np.number):
            return Discrete({whole("size", self.size, 1): 1.0})
        return as_distribution(self.size)

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return float(self._sizes.mean / self._mean_gap)

    @property
    def continuous(self) -> bool:
        return True

    @property
    def _varies(self) -> bool:
        return duration_varies(self.interarrival) or self._sizes._varies

    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        for times, quantities in self._endless(rng):
            yield times.tolist(), quantities
            if times[-1] >= periods:
                return

    def _endless(
        self, rng: np.random.Generator, first: float | None = None
    ) -> Iterator[tuple[Floats, Units]]:
        """Blocks of customers. The very first comes at `first`, or else after a usual gap."""
        now = 0.0
        if first is not None:
            now = first
            yield np.array([first]), self._sizes.sample(rng, 1)
        for done in itertools.count(0, _CUSTOMERS):
            if isinstance(self.interarrival, int | float | np.number):
                # A product, since the rounding errors of a running sum would build up.
                times = (first or 0.0) + self._mean_gap * np.arange(done + 1, done + _CUSTOMERS + 1)
            else:
                times = now + np.cumsum(draw_durations(self.interarrival, rng, _CUSTOMERS))
            yield times, self._sizes.sample(rng, _CUSTOMERS)
            now = times[-1]


@dataclass(frozen=True)
class Phases(Demand):
    """Seasonal or shifting demand: one demand after another.

    Parameters
    ----------
    phases
        Pairs of (periods, demand). The demands are all distributions, or all `Arrivals`. The wait
        for the next customer carries over into the next phase, scaled to its pace.
    repeat
        Start again after the last phase, as seasons do. Otherwise the last one goes on.

    Examples
    --------
    >>> from invsim import Poisson
    >>> Phases([(5, Poisson(2)), (2, Poisson(9))], repeat=True).mean
    4.0
    """

    phases: Sequence[tuple[int, Distribution | Arrivals]]
    repeat: bool = False

    def __post_init__(self) -> None:
        try:
            pairs = [(periods, demand) for periods, demand in self.phases]
        except (TypeError, ValueError):
            pairs = []
        if len({isinstance(demand, Arrivals) for _, demand in pairs}) != 1:
            raise InputError(
                "phases must be (periods, demand) pairs, all of distributions or all of Arrivals."
            )
        checked = (
            (whole("A phase's periods", n, 1), d if isinstance(d, Arrivals) else as_distribution(d))
            for n, d in pairs
        )
        object.__setattr__(self, "phases", tuple(checked))
        flag("repeat", self.repeat)

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        lengths, demands = zip(*self.phases, strict=True)
        return float(np.average([demand.mean for demand in demands], weights=lengths))

    @property
    def continuous(self) -> bool:
        return not isinstance(self.phases[0][1], Distribution)

    @property
    def _varies(self) -> bool:
        return any(demand._varies for _, demand in self.phases)

    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        return self._customers(rng, periods) if self.continuous else self._periods(rng, periods)

    def _periods(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        ends = np.cumsum([length for length, _ in self.phases])
        for times in period_blocks(periods):
            elapsed = np.arange(times.start - 1, times.stop - 1)
            phase = np.searchsorted(
                ends[:-1], elapsed % ends[-1] if self.repeat else elapsed, "right"
            )
            uniforms, quantities = rng.random(len(times)), np.empty(len(times), np.int64)
            for index, (_, demand) in enumerate(self.phases):
                assert isinstance(demand, Distribution)
                within = phase == index
                quantities[within] = demand.quantiles(uniforms[within])
            yield times, quantities

    def _customers(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        once = [*self.phases[:-1], (periods, self.phases[-1][1])]
        start = 0
        wait: float | None = None  # for the next customer, in mean gaps
        for length, demand in itertools.cycle(self.phases) if self.repeat else once:
            if start >= periods:
                return
            assert isinstance(demand, Arrivals)
            first = None if wait is None else wait * demand._mean_gap
            # A customer who comes just as a phase ends belongs to the next.
            end = length - SAME_INSTANT * (start + length)
            for times, quantities in demand._endless(rng, first):
                count = np.searchsorted(times, end)
                yield (start + times[:count]).tolist(), quantities[:count]
                if count < len(times):
                    wait = max(times[count] - length, 0.0) / demand._mean_gap
                    break
            start += length
