"""Demand to simulate a plan on, drawn so that it includes the error of the forecast."""

from typing import NamedTuple

import numpy as np
from scipy import special

from invsim.model.demand import Floats

WORLDS = 40
_NORMAL = special.ndtri((np.arange(WORLDS) + 0.5) / WORLDS)


class DemandModel(NamedTuple):
    """One SKU's demand in each period ahead, and how far off its two moments may be.

    `level_error` is the standard error of the mean as a share of it, and `spread_error` that of
    the variance's logarithm. Unlike the variance itself, these errors repeat in every period.
    """

    mean: Floats
    variance: Floats
    level_error: float = 0.0
    spread_error: float = 0.0


def draw_worlds(
    model: DemandModel, periods: int, rng: np.random.Generator, in_turn: bool = False
) -> Floats:
    """Whole units for `WORLDS` rows of `periods`. Each row has its own error in the moments,
    and goes through the model's periods again and again: from the first, or `in_turn` from where
    the row before it stopped.
    """
    sigma = np.sqrt(np.log1p(model.level_error**2))
    level = np.exp(sigma * rng.permutation(_NORMAL))[:, None]
    spread = np.exp(model.spread_error * rng.permutation(_NORMAL))[:, None]
    count = periods * (WORLDS if in_turn else 1)
    mean, variance = (repeated(each, count).reshape(-1, periods) for each in model[:2])
    return draw(mean * level, variance * level**1.25 * spread, rng)


def repeated(values: Floats, count: int) -> Floats:
    """The first `count` of `values`, going round as often as it takes: a quick `np.resize`."""
    return values[None].repeat(-(-count // len(values)), axis=0).ravel()[:count]


def draw(mean: Floats, variance: Floats, rng: np.random.Generator) -> Floats:
    """Negative binomial units. Demand steadier than Poisson is a constant plus a Poisson part."""
    ratio = variance / np.maximum(mean, 1e-12)
    random_share, scale = np.minimum(ratio, 1), np.maximum(ratio - 1, 1e-6)
    units = rng.poisson(rng.standard_gamma(random_share * mean / scale) * scale)
    return np.asarray(units + np.floor((1 - random_share) * mean + rng.random(mean.shape)))
