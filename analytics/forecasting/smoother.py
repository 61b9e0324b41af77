"""Each SKU's demand in the periods ahead: a recent level, and a spread shared with its peers."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invsim.model.demand import Floats
from invsim.model.history import SalesHistory

from .contract import Forecast, Forecaster
from .windows import inner_edges

HALF_LIVES = (0.04, 0.08, 0.16, 0.32, 0.64, 5.0)  # as shares of the history
PEERS = 10  # fewer SKUs than this say too little about each other
MOST_SPREAD_ERROR = 0.6
SPREAD_POWER = 0.5  # variance / mean follows the level to this power
STEADY = 2  # variance over mean, below which a SKU is of Poisson's class
REGULAR = 1 / 1.32  # the share of periods with a sale that parts regular from intermittent demand
PEERS_WORTH = 5  # in peaks of a SKU's own
MOST_LEVEL_ERROR = 0.25  # unless few sales explain more; larger errors do not last a cycle
_CHUNK = 32  # periods

_Values = NDArray[np.floating[Any]]


class Smoother(Forecaster):
    """An exponentially weighted mean, with the half-life that best foretold the catalogue."""

    def forecast(self, history: SalesHistory, periods: int) -> Forecast:
        return self.forecasts(history, [history.quantities.shape[1]], periods)[0]

    def forecasts(
        self, history: SalesHistory, origins: Sequence[int], periods: int
    ) -> list[Forecast]:
        if not len(origins):
            return []
        sales, ordered = history.quantities.to_numpy(float), sorted(set(origins))
        half_life = best_half_life(sales[:, : ordered[-1]])
        found = dict(zip(ordered, smoothed_at(sales, ordered, half_life, periods), strict=True))
        return [found[origin] for origin in origins]


def smoothed(sales: Floats, half_life: float, periods: int = 1) -> Forecast:
    """Forecast from a row of sales per SKU, with a half-life in periods.

    Examples
    --------
    >>> smoothed(np.array([[4.0, 6, np.nan, 6, 4]]), half_life=np.inf).mean
    array([[5.]])
    """
    return next(smoothed_at(sales, [sales.shape[1]], half_life, periods))


def smoothed_at(
    sales: _Values, origins: Sequence[int], half_life: float, periods: int = 1
) -> Iterator[Forecast]:
    """`smoothed` from each of these rising numbers of first periods, in one pass."""
    powers, fading = np.zeros((5, len(sales))), np.zeros((3, len(sales)))
    # Powers are taken around the first known sale, or large steady sales would lose their digits.
    selling = np.zeros(len(sales))
    centre, rate = np.zeros(len(sales)), 0.5 ** (1 / half_life)
    for start, end in pairwise([0, *origins]):
        for first in range(start, end, _CHUNK):
            part = np.ascontiguousarray(sales[:, first : min(first + _CHUNK, end)], float)
            known, width = ~np.isnan(part), part.shape[1]
            units = np.where(known, part, 0)
            centre = np.where(powers[0], centre, units[np.arange(len(part)), known.argmax(axis=1)])
            term, gaps = known.astype(float), units - centre[:, None]
            selling += (units > 0).sum(axis=1)
            weights = rate ** np.arange(width)[::-1]
            fading *= rate ** (width * np.array([[1], [1], [2]]))
            for row, (values, power) in enumerate([(units, 1), (term, 1), (term, 2)]):
                fading[row] += np.einsum("sp,p->s", values, weights**power)
            for total in powers:
                total += term.sum(axis=1)
                term *= gaps
        yield _from_totals(powers, centre, fading, selling, periods)


def _from_totals(
    powers: Floats, centre: Floats, fading: Floats, selling: Floats, periods: int
) -> Forecast:
    count = np.maximum(powers[0], 1)
    shift = powers[1] / count
    overall, squares = centre + shift, np.maximum(powers[2] - shift * powers[1], 0)
    fourths = powers[4] - shift * (4 * powers[3] - shift * (6 * powers[2] - 3 * shift * powers[1]))
    variance = np.where(count > 1.5, squares / np.maximum(count - 1, 1), overall**2)
    level = fading[0] / np.maximum(fading[1], 1e-300)
    evidence = np.maximum(fading[1] ** 2 / np.maximum(fading[2], 1e-300), 1)
    # A variance that rests on one or two peaks is worth one or two observations.
    peaks = fourths / np.maximum(squares**2, 1e-300)
    sells = overall > 1e-9
    ratio, spread_error = np.ones(len(count)), np.zeros(len(count))
    ratio[sells], spread_error[sells] = _dispersion(
        peaks[sells], overall[sells], variance[sells], count[sells]
    )
    # Stock against a SKU's past freak peak is seldom used: the next comes somewhere else.
    gaps = gaps_to_class(
        overall[sells], np.log(np.maximum(ratio[sells], 0.05)), (selling / count > REGULAR)[sells]
    )
    ratio[sells] *= np.exp(gaps * PEERS_WORTH * peaks[sells] / (1 + PEERS_WORTH * peaks[sells]))
    # A few quiet periods do not prove that rare demand has ended: credit half a typical sale.
    prior = 0.5 * ratio / np.where(sells, overall, 1)
    level = (level * evidence + overall * prior) / (evidence + prior)
    growth = np.where(sells, level, 1) / np.where(sells, overall, 1)
    ratio *= np.maximum(growth**SPREAD_POWER, np.minimum(1, 1 / np.maximum(ratio, 1e-9)))
    level_error = np.sqrt(ratio / np.maximum(level * evidence, ratio / 2 + 1e-12))
    if sells.sum() >= PEERS:
        level_error = np.minimum(level_error, most_level_error(selling))
    shape = (len(level), periods)
    mean, variance = (np.broadcast_to(each[:, None], shape) for each in (level, ratio * level))
    return Forecast(mean, variance, level_error, spread_error, "smoother")


def moments(sales: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's mean and variance, and its number of known periods."""
    mean, count = weighted_mean(sales, np.inf)
    squares = np.nansum((sales - mean[:, None]) ** 2, axis=1)
    # One period shows no spread, so it is taken to vary by its own size.
    return mean, np.where(count > 1.5, squares / np.maximum(count - 1, 1), mean**2), count


def weighted_mean(sales: Floats, half_life: float) -> tuple[Floats, Floats]:
    """Each row's exponentially weighted mean, and how many equal periods it is worth."""
    weights = 0.5 ** (np.arange(sales.shape[1])[::-1] / half_life) * ~np.isnan(sales)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    concentration = (weights**2).sum(axis=1)
    return np.nansum(weights * sales, axis=1), 1 / np.where(concentration > 0, concentration, 1)


def best_half_life(sales: Floats) -> float:
    """The half-life, in periods, that best foretold the catalogue's means in its inner windows.

    A longer one is preferred until a shorter one beats it by a standard error.
    """
    options = [max(1, share * sales.shape[1]) for share in HALF_LIVES]
    errors = []
    for start, end in pairwise(inner_edges(sales.shape[1])):
        past, future = sales[:, :start], sales[:, start:end]
        seen = (np.nansum(past, axis=1) > 0) & ~np.isnan(future).all(axis=1)
        # Square roots keep the few largest SKUs from deciding alone.
        actual = np.sqrt(weighted_mean(future[seen], np.inf)[0])
        errors.append([(np.sqrt(weighted_mean(past[seen], o)[0]) - actual) ** 2 for o in options])
    squares = np.concatenate(errors, axis=1)
    excess = squares - squares[squares.sum(axis=1).argmin()]
    no_worse = excess.sum(axis=1) <= np.sqrt((excess**2).sum(axis=1))
    return options[int(np.flatnonzero(no_worse)[-1])]


def _dispersion(
    peaks: Floats, mean: Floats, variance: Floats, count: Floats
) -> tuple[Floats, Floats]:
    """Variance / mean, and the standard error of its logarithm.

    Each SKU moves towards others of its size, as far as its own figure is noisier than theirs
    differ (empirical Bayes).
    """
    own = variance / mean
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


def most_level_error(sales: _Values) -> _Values:
    """The bound on the level's relative error, by the number of periods with a sale."""
    return np.maximum(MOST_LEVEL_ERROR, 1 / np.sqrt(1 + sales))


def gaps_to_class(mean: _Values, logs: _Values, regular: NDArray[np.bool_]) -> _Values:
    """From each logarithm of variance / mean to that of the SKUs of its size and class: steady,
    erratic or intermittent. It is 0 in a class of too few."""
    classes, gaps = np.where(logs < np.log(STEADY), 0, 1 + regular), np.zeros_like(logs)
    for peers in (classes == each for each in range(3)):
        if peers.sum() >= PEERS:
            gaps[peers] = _by_size(np.log(mean[peers]), logs[peers]) - logs[peers]
    return gaps


def _by_size(size: Floats, values: Floats) -> Floats:
    """The line through the medians of the smaller and the larger half, which outliers leave be."""
    halves = np.array_split(np.argsort(size), 2)
    run, rise = (np.median(each[halves[1]]) - np.median(each[halves[0]]) for each in (size, values))
    slope = np.clip(rise / max(run, 0.3), 0, 1)
    return np.asarray(slope * size + np.median(values - slope * size))
