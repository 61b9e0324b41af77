"""Each SKU's demand in the periods ahead: a recent level, and a spread shared with its peers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from invsim.model.demand import Floats

from .paths import DemandModel

HALF_LIVES = (0.04, 0.08, 0.16, 0.32, 0.64, 5.0)  # as shares of the history
RECENT = 0.06  # the half-life that shows whether a SKU has left its level
SHIFT = 2.5  # standard errors that count as leaving it
PEERS = 10  # fewer SKUs than this say too little about each other
THIN_PERIODS, THIN_SALES = 12, 5  # known periods, and periods with a sale
MOST_SPREAD_ERROR = 0.6
SPREAD_POWER = 0.5  # variance / mean follows the level to this power


class Forecast(NamedTuple):
    """An entry per SKU: the fields of `DemandModel`, the whole history's mean, and the recent
    level less that mean, in standard errors."""

    mean: Floats
    variance: Floats
    level_error: Floats
    spread_error: Floats
    overall: Floats
    shift: Floats

    def model(self, row: int) -> DemandModel:
        return DemandModel(*(float(values[row]) for values in self[:4]))


def forecast(sales: Floats, half_life: float) -> Forecast:
    """Forecast from a row of sales per SKU, with a half-life in periods.

    Examples
    --------
    >>> forecast(np.array([[4.0, 6, np.nan, 6, 4]]), half_life=np.inf).mean
    array([5.])
    """
    overall, count = weighted_mean(sales, np.inf)
    squares = (sales - overall[:, None]) ** 2
    # One period shows no spread, so it is taken to vary by its own size.
    variance = np.where(
        count > 1.5, np.nansum(squares, axis=1) / np.maximum(count - 1, 1), overall**2
    )

    level, evidence = weighted_mean(sales, half_life)
    recent, few = weighted_mean(sales, max(2, RECENT * sales.shape[1]))
    noise = variance * (1 / few - 1 / count)
    shift = (recent - overall) / np.sqrt(np.where(noise > 1e-12, noise, np.inf))

    sells = overall > 0
    ratio, spread_error = np.ones(len(sales)), np.zeros(len(sales))
    ratio[sells], spread_error[sells] = _dispersion(
        squares[sells], overall[sells], variance[sells], count[sells]
    )
    # A few quiet periods do not prove that rare demand has ended: credit half a typical sale.
    prior = 0.5 * ratio / np.where(sells, overall, 1)
    level = (level * evidence + overall * prior) / (evidence + prior)
    growth = np.where(sells, level, 1) / np.where(sells, overall, 1)
    ratio *= np.maximum(growth**SPREAD_POWER, np.minimum(1, 1 / np.maximum(ratio, 1e-9)))
    level_error = np.sqrt(ratio / np.maximum(level * evidence, ratio / 2 + 1e-12))
    return Forecast(level, ratio * level, level_error, spread_error, overall, shift)


def weighted_mean(sales: Floats, half_life: float) -> tuple[Floats, Floats]:
    """Each row's exponentially weighted mean, and how many equal periods it is worth."""
    weights = 0.5 ** (np.arange(sales.shape[1])[::-1] / half_life) * ~np.isnan(sales)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    concentration = (weights**2).sum(axis=1)
    return np.nansum(weights * sales, axis=1), 1 / np.where(concentration > 0, concentration, 1)


def best_half_life(sales: Floats, edges: list[int]) -> float:
    """The half-life, in periods, that best foretold the catalogue's means in these windows.

    A longer one is preferred until a shorter one beats it by a standard error.
    """
    options = [max(1, share * sales.shape[1]) for share in HALF_LIVES]
    errors = []
    for start, end in pairwise(edges):
        past, future = sales[:, :start], sales[:, start:end]
        seen = (np.nansum(past, axis=1) > 0) & ~np.isnan(future).all(axis=1)
        # Square roots keep the few largest SKUs from deciding alone.
        actual = np.sqrt(weighted_mean(future[seen], np.inf)[0])
        errors.append([(np.sqrt(weighted_mean(past[seen], o)[0]) - actual) ** 2 for o in options])
    squares = np.concatenate(errors, axis=1)
    excess = squares - squares[squares.sum(axis=1).argmin()]
    no_worse = excess.sum(axis=1) <= np.sqrt((excess**2).sum(axis=1))
    return options[int(np.flatnonzero(no_worse)[-1])]


def is_thin(sales: Floats) -> np.ndarray:
    """Per SKU, whether it has too few known periods or sales to plan with confidence."""
    known, sold = (~np.isnan(sales)).sum(axis=1), (sales > 0).sum(axis=1)
    return np.asarray((known < THIN_PERIODS) | (sold < THIN_SALES))


def flags(sales: Floats, ahead: Forecast) -> list[str]:
    """Per SKU, which of ``thin``, ``stopped`` and ``trending`` describe its history."""
    sold = sales > 0
    active = sales.shape[1] - sold[:, ::-1].argmax(axis=1)  # periods up to the last sale
    silence, count = sales.shape[1] - active, sold.sum(axis=1)
    # A silence that the earlier rate of sale would give less than once in a hundred times.
    stopped = (silence >= 3) & ((1 - count / (active + 1)) ** silence < 0.01)
    found = {
        "thin": is_thin(sales),
        "stopped": stopped,
        "trending": (np.abs(ahead.shift) > SHIFT) & ~stopped,
    }
    return [" ".join(name for name in found if found[name][sku]) for sku in range(len(sales))]


def _dispersion(
    squares: Floats, mean: Floats, variance: Floats, count: Floats
) -> tuple[Floats, Floats]:
    """Variance / mean, and the standard error of its logarithm.

    Each SKU moves towards others of its size, as far as its own figure is noisier than theirs
    differ (empirical Bayes).
    """
    own = variance / mean
    # A variance that rests on one or two peaks is worth one or two observations.
    peaks = np.nansum(squares**2, axis=1) / np.maximum(np.nansum(squares, axis=1) ** 2, 1e-300)
    noise = np.maximum(peaks - 1 / count, 2 / np.maximum(count - 1, 1))
    if len(mean) < PEERS:
        return own, np.sqrt(noise).clip(max=MOST_SPREAD_ERROR)
    logs = np.log(np.maximum(own, 0.05))
    gap = _by_size(np.log(mean), logs) - logs
    typical = (1.48 * np.median(np.abs(gap))) ** 2  # a variance that one odd SKU cannot move
    between = max(typical - np.median(noise), 0.25 * typical, 1e-9)
    # A SKU far from its peers is unlike them, and keeps more of its own figure.
    between = (9 * between + np.maximum(gap**2 - 4 * noise, 0)) / 10
    pull = 2 * noise / (2 * noise + between)
    return np.exp(logs + pull * gap), np.sqrt(noise * (1 - pull)).clip(max=MOST_SPREAD_ERROR)


def _by_size(size: Floats, values: Floats) -> Floats:
    """The line through the medians of the smaller and the larger half, which outliers leave be."""
    halves = np.array_split(np.argsort(size), 2)
    run, rise = (np.median(each[halves[1]]) - np.median(each[halves[0]]) for each in (size, values))
    slope = np.clip(rise / max(run, 0.3), 0, 1)
    return np.asarray(slope * size + np.median(values - slope * size))
