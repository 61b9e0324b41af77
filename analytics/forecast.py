"""Each SKU's demand in the periods ahead: a recent level, and a spread shared with its peers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from invsim.model.demand import Floats

HALF_LIVES = (0.04, 0.08, 0.16, 0.32, 0.64, 5.0)  # as shares of the history
RECENT = 0.06  # the half-life that shows whether a SKU has left its level
SHIFT = 2.5  # standard errors that count as leaving it
PEERS = 10  # fewer SKUs than this say too little about each other
PEER_WEIGHT = 5  # the peers' spread counts for as many peaks of the SKU's own
THIN_PERIODS, THIN_SALES = 12, 5  # known periods, and periods with a sale
SPREAD_POWER = 0.5  # variance / mean follows the level to this power


class Forecast(NamedTuple):
    """An entry per SKU.

    `mean` and `variance` are per period ahead, and `overall` is the whole history's mean.
    `evidence` is the number of periods that `mean` is worth. `shift` is the recent level less
    the overall one, in standard errors.
    """

    mean: Floats
    variance: Floats
    overall: Floats
    evidence: Floats
    shift: Floats


def forecast(sales: Floats, half_life: float) -> Forecast:
    """Forecast from a row of sales per SKU, with a half-life in periods.

    Examples
    --------
    >>> forecast(np.array([[4.0, 6, np.nan, 6, 4]]), half_life=np.inf).mean
    array([5.])
    """
    overall, count = weighted_mean(sales, np.inf)
    squares = np.nansum((sales - overall[:, None]) ** 2, axis=1)
    variance = squares / np.maximum(count - 1, 1)

    level, evidence = weighted_mean(sales, half_life)
    recent, few = weighted_mean(sales, max(2, RECENT * sales.shape[1]))
    noise = variance * (1 / few - 1 / count)
    shift = (recent - overall) / np.sqrt(np.where(noise > 1e-12, noise, np.inf))

    sells = overall > 0
    ratio = np.ones(len(sales))
    ratio[sells] = _shrunk(sales[sells], overall[sells], variance[sells])
    ratio[sells] *= (level[sells] / overall[sells]) ** SPREAD_POWER
    return Forecast(level, ratio * level, overall, evidence, shift)


def weighted_mean(sales: Floats, half_life: float) -> tuple[Floats, Floats]:
    """Each row's exponentially weighted mean, and how many equal periods it is worth."""
    weights = 0.5 ** (np.arange(sales.shape[1])[::-1] / half_life) * ~np.isnan(sales)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    concentration = (weights**2).sum(axis=1)
    return np.nansum(weights * sales, axis=1), 1 / np.where(concentration > 0, concentration, 1)


def best_half_life(sales: Floats, edges: list[int]) -> float:
    """The half-life, in periods, that best foretold the catalogue's means in these windows."""
    options = [max(1, share * sales.shape[1]) for share in HALF_LIVES]
    errors = np.zeros(len(options))
    for start, end in pairwise(edges):
        past, future = sales[:, :start], sales[:, start:end]
        seen = (np.nansum(past, axis=1) > 0) & ~np.isnan(future).all(axis=1)
        # Square roots keep the few largest SKUs from deciding alone.
        actual = np.sqrt(weighted_mean(future[seen], np.inf)[0])
        errors += [
            ((np.sqrt(weighted_mean(past[seen], option)[0]) - actual) ** 2).sum()
            for option in options
        ]
    return options[-1 - int(errors[::-1].argmin())]  # the longest, where there is no evidence


def flags(sales: Floats, ahead: Forecast) -> list[str]:
    """Per SKU, which of ``thin``, ``stopped`` and ``trending`` describe its history."""
    known, sold = ~np.isnan(sales), sales > 0
    active = sales.shape[1] - sold[:, ::-1].argmax(axis=1)  # periods up to the last sale
    silence, count = sales.shape[1] - active, sold.sum(axis=1)
    # A silence that the earlier rate of sale would give less than once in a hundred times.
    stopped = (silence >= 3) & ((1 - count / (active + 1)) ** silence < 0.01)
    found = {
        "thin": (known.sum(axis=1) < THIN_PERIODS) | (count < THIN_SALES),
        "stopped": stopped,
        "trending": (np.abs(ahead.shift) > SHIFT) & ~stopped,
    }
    return [" ".join(name for name in found if found[name][sku]) for sku in range(len(sales))]


def _shrunk(sales: Floats, mean: Floats, variance: Floats) -> Floats:
    """Variance / mean, moved towards that of SKUs of the same size."""
    own = variance / mean
    if len(sales) < PEERS:
        return own
    logs = np.log(np.maximum(own, 0.05))
    size = np.column_stack([np.ones(len(mean)), np.log(mean)])
    peers = size @ np.linalg.lstsq(size, logs)[0]
    # A variance that rests on one or two peaks is worth one or two observations.
    peaks = np.nansum(sales**2, axis=1) ** 2 / np.nansum(sales**4, axis=1)
    return np.asarray(np.exp(logs + (peers - logs) * PEER_WEIGHT / (peaks + PEER_WEIGHT)))


def quantiles(mean: float, variance: float, count: int) -> Floats:
    """`count` evenly spaced quantiles of whole-unit demand with these moments.

    Negative binomial, or binomial where the variance is below the mean. Shuffled, they make a
    demand path with far less noise than a random sample.

    Examples
    --------
    >>> quantiles(mean=0.5, variance=0.25, count=4)
    array([0., 0., 1., 1.])
    """
    if mean < 1e-9:
        return np.zeros(count)
    deviation, ratio = np.sqrt(variance), variance / mean
    lowest, highest = max(0, mean - 6 * deviation - 1), mean + 8 * deviation + 10 * ratio + 1
    units = np.unique(np.round(lowest + (highest - lowest) * np.linspace(0, 1, 128) ** 2))
    if ratio > 0.999:
        ratio = max(ratio, 1.001)
        below = special.betainc(mean / (ratio - 1), units + 1, 1 / ratio)
    else:
        trials = max(np.ceil(mean - 1e-9), np.round(mean / (1 - ratio)))
        units = np.unique(np.minimum(units, trials))
        failure = max(0, 1 - mean / trials)
        below = np.where(units < trials, special.betainc(trials - units, units + 1, failure), 1)
    return np.asarray(np.ceil(np.interp((np.arange(count) + 0.5) / count, below, units)))
