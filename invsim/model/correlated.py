"""Demand that remembers: autoregressive, and modulated by a Markov chain."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from invsim.errors import InputError, number
from invsim.model.demand import BLOCK, Floats, Units
from invsim.model.demand_process import DemandProcess
from invsim.model.distributions import Distribution, as_distribution

_MOST_HIDDEN = 0.999
_TERMS = 4000
"""The strongest hidden correlation, and enough terms of a power series to reach it."""


def _sizes() -> Iterator[int]:
    """Periods to draw at a time: few for a short run, and alike for runs of any length."""
    size = 512
    while True:
        yield size
        size = min(2 * size, BLOCK)


@dataclass(frozen=True)
class Autoregressive(DemandProcess):
    """Demand whose highs and lows last.

    A hidden normal AR(1) series is mapped to the quantiles of `distribution`. So demand is in
    whole units and has exactly that distribution, which rounding and cutting at 0 would shift.

    Parameters
    ----------
    distribution
        Of each period's units.
    correlation
        Between the demands of neighbouring periods, from -0.99 to 0.99.

    Examples
    --------
    >>> from invsim import Poisson
    >>> Autoregressive(Poisson(5), correlation=0.7).mean
    5.0
    """

    distribution: Distribution
    correlation: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "distribution", as_distribution(self.distribution))
        number("correlation", self.correlation, -0.99, 0.99)
        _ = self._hidden

    @property
    def mean(self) -> float:  # type: ignore[override]
        return float(self.distribution.mean)

    @cached_property
    def _hidden(self) -> float:
        """The correlation of the hidden series that gives `correlation` in the demand."""
        from scipy.optimize import brentq

        if not self.correlation:
            return 0.0
        if not self.distribution._varies:
            raise InputError("A demand that never varies has no correlation. Leave it out.")
        series, powers = _correlation_series(self.distribution), np.arange(1, _TERMS + 1)

        def shown(hidden: float) -> float:
            return float(series @ hidden**powers)

        least, most = shown(-_MOST_HIDDEN), shown(_MOST_HIDDEN)
        if not least < self.correlation < most:
            raise InputError(
                f"With this distribution the correlation must lie between {least:.2f} and "
                f"{most:.2f}, not at {self.correlation}."
            )
        return float(brentq(lambda x: shown(x) - self.correlation, -_MOST_HIDDEN, _MOST_HIDDEN))

    def draw(self, rng: np.random.Generator) -> Iterator[Units]:
        from scipy.signal import lfilter
        from scipy.special import ndtr

        hidden, last = self._hidden, rng.standard_normal()
        for size in _sizes():
            noise = math.sqrt(1 - hidden**2) * rng.standard_normal(size)
            levels = lfilter([1], [1, -hidden], noise, zi=[hidden * last])[0]
            last = levels[-1]
            yield self.distribution.quantiles(ndtr(levels))

    def _fresh(self) -> Self:
        return self


def _correlation_series(distribution: Distribution) -> Floats:
    """The demand's correlation as a power series in the hidden one, by Mehler's formula.

    Demand is a step function of the hidden normal level. Each coefficient is the square of its
    weight on one Hermite polynomial, over its variance.
    """
    from scipy.special import ndtri

    values, probabilities = distribution.table
    steps, jumps = ndtri(np.cumsum(probabilities)[:-1].clip(1e-16, 1 - 1e-16)), np.diff(values)
    if len(steps) > 2000:  # so close together that neighbours can be merged
        jumps, edges = np.histogram(steps, 2000, weights=jumps)
        steps = (edges[1:] + edges[:-1]) / 2
    before, hermite = np.zeros(len(steps)), np.exp(-(steps**2) / 2) / math.sqrt(2 * math.pi)
    series = np.empty(_TERMS)
    for k in range(1, _TERMS + 1):
        series[k - 1] = (jumps @ hermite) ** 2 / k
        before, hermite = hermite, (steps * hermite - math.sqrt(k - 1) * before) / math.sqrt(k)
    return series / distribution.variance


@dataclass(frozen=True)
class MarkovModulated(DemandProcess):
    """Demand that switches at random between regimes, such as quiet and busy.

    The first regime is drawn from their long-run shares. A policy does not see the regime.

    Parameters
    ----------
    distributions
        Of the units per period in each regime.
    transitions
        Row i holds the chances of each regime in the period after one in regime i.

    Examples
    --------
    >>> from invsim import Poisson
    >>> round(MarkovModulated([Poisson(2), Poisson(8)], [[0.9, 0.1], [0.2, 0.8]]).mean, 6)
    4.0
    """

    distributions: Sequence[Distribution]
    transitions: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        if not isinstance(self.distributions, list | tuple) or not self.distributions:
            raise InputError("distributions must be a list, such as [Poisson(2), Poisson(8)].")
        count = len(self.distributions)
        try:
            chances = np.array(self.transitions, float)
        except (TypeError, ValueError):
            chances = np.empty(0)
        if chances.shape != (count, count) or not (
            (chances >= 0).all() and np.allclose(chances.sum(axis=1), 1, rtol=0, atol=1e-6)
        ):
            raise InputError(
                f"transitions must be {count} rows of {count} chances, each adding up to 1."
            )
        object.__setattr__(self, "distributions", tuple(map(as_distribution, self.distributions)))
        object.__setattr__(self, "transitions", tuple(map(tuple, chances.tolist())))
        _ = self._shares

    @cached_property
    def _shares(self) -> Floats:
        chances = np.array(self.transitions)
        count = len(chances)
        balance = (chances / chances.sum(axis=1, keepdims=True)).T - np.eye(count)
        equations = np.vstack([balance, np.ones(count)])
        shares, _, rank, _ = np.linalg.lstsq(equations, np.eye(count + 1)[-1], rcond=1e-13)
        if rank < count:
            raise InputError(
                "Some regimes never lead to each other, so there is no one long run. Give the "
                "transitions between them a chance, or use Phases."
            )
        return np.asarray(shares.clip(0))

    @property
    def mean(self) -> float:  # type: ignore[override]
        return float(self._shares @ [each.mean for each in self.distributions])

    def draw(self, rng: np.random.Generator) -> Iterator[Units]:
        steps = np.cumsum(self.transitions, axis=1)[:, :-1].tolist()
        regime = int(np.cumsum(self._shares)[:-1].searchsorted(rng.random(), "right"))
        for size in _sizes():
            path = [regime := bisect_right(steps[regime], u) for u in rng.random(size).tolist()]
            regimes, uniforms, units = np.array(path), rng.random(size), np.empty(size, np.int64)
            for index, distribution in enumerate(self.distributions):
                units[regimes == index] = distribution.quantiles(uniforms[regimes == index])
            yield units

    def _fresh(self) -> Self:
        return self
