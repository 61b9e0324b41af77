"""Demand with an order in time: replayed histories, arriving customers and phases."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from invsim.errors import InputError, positive, whole
from invsim.model.demand import BLOCK, Block, Demand, period_blocks, whole_units
from invsim.model.distributions import Discrete, Distribution, as_distribution
from invsim.model.durations import draw_durations, duration_varies, mean_duration


@dataclass(frozen=True, eq=False)
class Replay(Demand):
    """A history played once, in order: whole units for periods 1, 2, ...

    Examples
    --------
    >>> Replay([3, 0, 5, 2]).mean
    2.5
    """

    quantities: Any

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
        Periods since the start, or timestamps. For timestamps a period is a day, and the
        start is midnight before the first.
    quantities
        Whole units that each customer asks for.

    Examples
    --------
    >>> Transactions(["2025-03-03 12:00", "2025-03-04 06:00"], [4, 1]).times.tolist()
    [0.5, 1.25]
    """

    times: Any
    quantities: Any

    def __post_init__(self) -> None:
        quantities = whole_units("quantities", self.quantities)
        stamps = pd.Series(self.times)
        if not pd.api.types.is_numeric_dtype(stamps):
            stamps = pd.to_datetime(stamps, format="ISO8601", errors="coerce")
            stamps = (stamps - stamps.dt.normalize().min()) / pd.Timedelta(days=1)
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

    interarrival: Any
    size: Any = 1

    def __post_init__(self) -> None:
        positive("The mean interarrival time", mean_duration("interarrival", self.interarrival))
        size = self.size
        if isinstance(size, int | float | np.number):
            size = Discrete({whole("size", size, 1): 1.0})
        object.__setattr__(self, "size", as_distribution(size))

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return float(self.size.mean / mean_duration("interarrival", self.interarrival))

    @property
    def continuous(self) -> bool:
        return True

    @property
    def _varies(self) -> bool:
        return duration_varies(self.interarrival) or self.size._varies

    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        now = 0.0
        while now < periods:
            times = now + np.cumsum(draw_durations(self.interarrival, rng, 1024))
            yield times.tolist(), self.size.sample(rng, len(times))
            now = times[-1]


@dataclass(frozen=True)
class Phases(Demand):
    """Seasonal or shifting demand: one demand after another.

    Parameters
    ----------
    phases
        Pairs of (periods, demand). The demands are all distributions, or all `Arrivals`.
    repeat
        Start again after the last phase, as seasons do. Otherwise the last one goes on.

    Examples
    --------
    >>> from invsim import Poisson
    >>> Phases([(5, Poisson(2)), (2, Poisson(9))], repeat=True).mean
    4.0
    """

    phases: Sequence[tuple[int, Any]]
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
                within = phase == index
                quantities[within] = demand.quantiles(uniforms[within])
            yield times, quantities

    def _customers(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        once = [*self.phases[:-1], (periods, self.phases[-1][1])]
        start = 0
        for length, demand in itertools.cycle(self.phases) if self.repeat else once:
            if start >= periods:
                return
            for times, quantities in demand.blocks(rng, length):
                count = np.searchsorted(times, length)
                yield [start + time for time in times[:count]], quantities[:count]
            start += length
