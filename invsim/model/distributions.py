"""Demand that is drawn anew each period from one distribution."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError, number, positive
from invsim.model.demand import (
    BLOCK,
    MAX_DEMAND,
    Block,
    Demand,
    Floats,
    Units,
    period_blocks,
    whole_units,
)
from invsim.model.scipy_distributions import (
    ScipyDistribution,
    is_discrete,
    is_scipy,
    lowest_value,
    mean_of,
    standard_deviation,
)

MAX_LISTED = 50_000_000
"""The most probabilities in one list: 400 MB, of which a calculation holds a few."""

_DENSE = 2**21
"""Values tabulated one by one. A longer tail goes on in steps of 0.01%."""


class Distribution(Demand):
    """Independent, identically distributed whole units, held as a table."""

    @abstractmethod
    def _tabulate(self) -> tuple[Units, Floats]: ...

    @cached_property
    def table(self) -> tuple[Units, Floats]:
        """The possible values, ascending, and their probabilities."""
        values, weights = self._tabulate()
        possible = weights > 0
        return values[possible], weights[possible] / weights.sum()

    @property
    def _varies(self) -> bool:
        return len(self.table[0]) > 1

    def dense(self, size: int) -> Floats:
        """The probabilities of 0, 1, ..., size - 1."""
        if size > MAX_LISTED:
            raise InputError(
                f"This needs the probabilities of {size:,} quantities, and the limit is "
                f"{MAX_LISTED:,}. Count in larger units, such as cases or thousands."
            )
        values, probabilities = self.table
        count = np.searchsorted(values, size)
        pmf = np.zeros(size)
        pmf[values[:count]] = probabilities[:count]
        return pmf

    @cached_property
    def variance(self) -> float:
        values, probabilities = self.table
        return float(probabilities @ (values - self.mean) ** 2)

    @cached_property
    def positive_share(self) -> float:
        """The chance of any demand; summed, since 1 - P(0) loses very rare demand to rounding."""
        values, probabilities = self.table
        return float(probabilities[values > 0].sum())

    @cached_property
    def _steps(self) -> Floats:
        return np.cumsum(self.table[1])[:-1]

    def quantiles(self, uniforms: Floats) -> Units:
        drawn: Units = self.table[0][self._steps.searchsorted(uniforms, side="right")]
        return drawn

    def sample(self, rng: np.random.Generator, size: int) -> Units:
        """`size` independent draws, in units."""
        return self.quantiles(rng.random(size))

    @cached_property
    def _cells(self) -> Units:
        """[0, 1) cut into equal cells: the value that fills each, or -1 where two share it."""
        count = 2**12 if len(self._steps) < 200 else 2**16
        first_cells = np.ceil(self._steps * count).astype(np.int64).clip(max=count)
        cells = np.repeat(self.table[0], np.diff(first_cells, prepend=0, append=count))
        cells[(self._steps * count).astype(np.int64).clip(max=count - 1)] = -1
        return cells

    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        return draw_blocks(self, rng, periods, _look_up)


LookUp = Callable[[Units, NDArray[np.uint16], int], tuple[Units, Units]]


def draw_blocks(
    distribution: Distribution, rng: np.random.Generator, periods: int, look_up: LookUp
) -> Iterator[Block]:
    """Exact inversion at a quarter of the random bits: 16 pick a cell, and a shared one needs more.

    `look_up` does the job of `_look_up`, for which the compiled engine has a quicker way.
    """
    cells, source = distribution._cells, rng.bit_generator
    shift = 16 - len(cells).bit_length() + 1

    def draw(size: int) -> Units:
        words = -(-size // 4)
        bits = np.asarray(source.random_raw(words)).view(np.uint16)[:size]
        if size < BLOCK:  # it skips what a full one would use, so a longer run starts the same
            source.advance(BLOCK // 4 - words)  # type: ignore[attr-defined]
        drawn, shared = look_up(cells, bits, shift)
        uniforms = ((bits[shared] >> shift) + rng.random(len(shared))) / len(cells)
        drawn[shared] = distribution.quantiles(uniforms)
        return drawn

    return ((times, draw(len(times))) for times in period_blocks(periods))


def _look_up(cells: Units, bits: NDArray[np.uint16], shift: int) -> tuple[Units, Units]:
    """The value of the cell that each of `bits` picks, and where that cell is shared."""
    drawn = cells.take(bits >> shift, mode="clip")
    return drawn, (drawn < 0).nonzero()[0]


def _unbounded_table(
    pmf: Callable[[Units], Floats], mean: float, sd: float
) -> tuple[Units, Floats]:
    """Tabulate upwards until the mass is all there and the rest is lost to rounding."""
    first = max(0, math.floor(mean - 40 * sd))
    size = min(_DENSE, 64 + math.ceil(mean + 12 * sd) - first)
    while True:
        values = np.arange(first, first + size)
        weights = pmf(values)
        # Relative to the positive part, so that very rare demand keeps its shape.
        beyond = np.cumsum(weights[::-1])[::-1]
        needed = np.count_nonzero(beyond > 1e-17 * weights[values > 0].sum())
        if needed < size and beyond[0] > 1 - 1e-9:
            return values[:needed], weights[:needed]
        if size == _DENSE:
            break
        size = min(_DENSE, 4 * size)
    start = first + size
    count = max(2, round(math.log(MAX_DEMAND / start) / 1e-4))
    edges = np.unique(np.geomspace(start, max(start + 2, MAX_DEMAND), count).astype(np.int64))
    middles = (edges[:-1] + edges[1:]) // 2
    weights = np.append(weights, pmf(middles) * np.diff(edges))
    if weights.sum() < 0.999:
        raise InputError(f"This demand often exceeds {MAX_DEMAND:,} units. Count in larger units.")
    return np.append(values, middles), weights


@dataclass(frozen=True)
class Poisson(Distribution):
    """Poisson demand with this `mean`, in units per period.

    Examples
    --------
    >>> round(Poisson(mean=5).variance, 9)
    5.0
    """

    mean: float

    def __post_init__(self) -> None:
        number("mean", self.mean, maximum=MAX_DEMAND // 2)

    def _tabulate(self) -> tuple[Units, Floats]:
        from scipy import stats

        return _unbounded_table(
            lambda values: stats.poisson.pmf(values, self.mean), self.mean, math.sqrt(self.mean)
        )


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    """Units per period, as the failures before `r` successes of probability `theta`.

    The mean is r(1 - θ)/θ and the variance is mean/θ.

    Examples
    --------
    >>> NegativeBinomial(r=2, theta=0.5).mean
    2.0
    """

    r: float
    theta: float

    def __post_init__(self) -> None:
        positive("r", self.r)
        positive("theta", self.theta, maximum=1)
        number("The mean r(1 - theta)/theta", self.mean, maximum=MAX_DEMAND // 2)

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return self.r * (1 - self.theta) / self.theta

    def _tabulate(self) -> tuple[Units, Floats]:
        from scipy import stats

        return _unbounded_table(
            lambda values: stats.nbinom.pmf(values, self.r, self.theta),
            self.mean,
            math.sqrt(self.mean / self.theta),
        )


@dataclass(frozen=True)
class Discrete(Distribution):
    """Any distribution of units per period.

    `pmf` lists the probabilities of 0, 1, 2, ... or maps quantities to probabilities.

    Examples
    --------
    >>> Discrete([0.5, 0.25, 0.25]).mean
    0.75
    >>> Discrete({0: 0.5, 12: 0.5}).mean
    6.0
    """

    pmf: Sequence[float] | Mapping[int, float] | Floats

    def __post_init__(self) -> None:
        try:
            pairs = self.pmf.items() if hasattr(self.pmf, "items") else enumerate(self.pmf)
            pmf = {value: float(probability) for value, probability in sorted(pairs)}
        except (TypeError, ValueError):
            raise InputError("pmf must be like [0.5, 0.3, 0.2] or {0: 0.5, 12: 0.5}.") from None
        values = whole_units("The quantities of a pmf", list(pmf)).tolist()
        total = math.fsum(pmf.values())
        if min(pmf.values()) < 0 or not abs(total - 1) < 1e-6:
            raise InputError(
                f"The probabilities of a pmf must be 0 or more and sum to 1; these sum to "
                f"{total:g}, and the least is {min(pmf.values()):g}. Divide counts by their total."
            )
        object.__setattr__(self, "pmf", dict(zip(values, pmf.values(), strict=True)))

    def __hash__(self) -> int:
        return hash(self.table[1].tobytes())

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return float(self.table[0] @ self.table[1])

    def _tabulate(self) -> tuple[Units, Floats]:
        assert isinstance(self.pmf, dict)
        return np.array(list(self.pmf)), np.array(list(self.pmf.values()))


@dataclass(frozen=True)
class ZeroInflated(Distribution):
    """No demand in a share `extra_zeros` of the periods, and `distribution` in the others.

    Examples
    --------
    >>> ZeroInflated(Poisson(10), extra_zeros=0.75).mean
    2.5
    """

    distribution: Distribution
    extra_zeros: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "distribution", as_distribution(self.distribution))
        number("extra_zeros", self.extra_zeros, maximum=1)

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return (1 - self.extra_zeros) * self.distribution.mean

    def _tabulate(self) -> tuple[Units, Floats]:
        values, probabilities = self.distribution.table
        scaled, sized = (1 - self.extra_zeros) * probabilities, values > 0
        zero = self.extra_zeros + scaled[~sized].sum()
        return np.append(0, values[sized]), np.append(zero, scaled[sized])


@dataclass(frozen=True)
class FromScipy(Distribution):
    """A SciPy discrete distribution with its parameters."""

    frozen: ScipyDistribution

    def __post_init__(self) -> None:
        lowest = lowest_value("A quantity", self.frozen)
        if not (lowest >= 0 and lowest.is_integer() and self.mean <= MAX_DEMAND // 2):
            raise InputError(
                "A SciPy distribution must give whole units from 0 up and have a finite mean; "
                f"this one starts at {lowest} and has mean {self.mean}. Check its parameters."
            )

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        return float(mean_of(self.frozen))

    def _tabulate(self) -> tuple[Units, Floats]:
        listed = self.frozen.dist if hasattr(self.frozen, "dist") else self.frozen
        if hasattr(listed, "xk"):
            values = listed.xk - listed.xk[0] + self.frozen.support()[0]
            return whole_units("The values of a distribution", values), listed.pk
        sd = standard_deviation(self.frozen)
        return _unbounded_table(self.frozen.pmf, self.mean, sd if sd < MAX_DEMAND else MAX_DEMAND)


def as_distribution(source: object) -> Distribution:
    if isinstance(source, Distribution):
        return source
    if is_scipy(source):
        lowest_value("A quantity", source)
        if is_discrete(source):
            return FromScipy(source)
    raise InputError(
        "Expected a distribution of whole units, such as invsim.Poisson(5), invsim.Discrete(pmf) "
        f"or a discrete SciPy distribution, not {type(source).__name__}. To replay a "
        "history as demand, use invsim.Replay(quantities)."
    )


def empirical(quantities: Units) -> Discrete:
    values, counts = np.unique(quantities, return_counts=True)
    return Discrete(dict(zip(values.tolist(), (counts / counts.sum()).tolist(), strict=True)))
