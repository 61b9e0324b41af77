"""Seasonal factors, each from other turns of the cycle than its own, so that none sees its sale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from .panel import Grid, Index, spaced
from .shares import positive_fit

TESTED_CELLS = 200_000  # enough to weigh the patterns
CHUNK_CELLS = 1_000_000
LEAST_FACTOR = 0.02
LEAST_GAIN = 10  # in squared errors of one period; chance gives about 1 per pattern
PROOF, PROOF_OF_A_GUESS = 0.5, 1.5  # standard errors of that gain
SIZE_POWER = 0.65  # large SKUs hold the stock, but no few of them may decide
DOUBT = 3.0  # the weight of "no season", where a period of a steady SKU weighs up to 7
PEAK_SKUS = 10
LEAST_PEAK, PEAK_DEVIATIONS = 0.25, 4  # above the usual period: as a share, and against the noise


class _Swings(NamedTuple):
    """Sales over their moving average, less 1, times a weight; and that weight."""

    weighted: Grid
    weight: Grid

    def of(self, columns: Index | slice) -> "_Swings":
        return _Swings(self.weighted[:, columns], self.weight[:, columns])

    def pooled(self, sizes: Grid, groups: Index) -> "_Swings":
        """A column per group, in which each SKU counts by its size."""
        totals = [[np.bincount(groups, row * sizes) for row in each] for each in self]
        return _Swings(*np.array(totals, np.float32))


def seasonal_factors(
    sales: Grid, groups: Index, cycles: Sequence[float], length: int
) -> Grid | None:
    """Factors for `length` periods, from the one of `cycles` that foretells the sales best.

    The catalogue's, the group's and the SKU's own pattern, each sharp and smoothed, count as far
    as they foretell the turns left out of them. None if no cycle does.
    """
    periods, skus = sales.shape
    tested = spaced(skus, max(50, TESTED_CELLS // periods))
    best, most = None, float(LEAST_GAIN)
    proof = PROOF if len(cycles) == 1 else PROOF_OF_A_GUESS
    sizes = np.nansum(sales, axis=0) / np.maximum((~np.isnan(sales)).sum(axis=0), 1) + 0.01
    sizes = np.minimum(sizes, np.quantile(sizes, 0.98, method="lower")) ** SIZE_POWER
    sizes /= sizes.mean()
    for cycle in cycles:
        if periods < cycle + 3:
            continue
        swings = _swings(sales, cycle)
        pools = [swings.pooled(sizes, np.zeros_like(groups))]
        if 0 < groups.max() < skus - 1:
            pools.append(swings.pooled(sizes, groups))
        shared = [pattern for pool in pools for pattern in _patterns(pool, cycle, length)]
        own = swings.of(tested)
        patterns = _for_skus([each[:periods] for each in shared], groups[tested], own, cycle)
        shares, gain = _shares(patterns, own, sizes[tested], proof)
        if gain > most:
            best, most = (cycle, swings, shared, shares), gain
    if best is None:
        return None
    cycle, swings, shared, shares = best
    factors = np.ones((length, skus), np.float32)
    width = max(1, CHUNK_CELLS // length)
    for start in range(0, skus, width):
        part = slice(start, start + width)
        patterns = _for_skus(shared, groups[part], swings.of(part), cycle)
        for share, pattern in zip(shares, patterns, strict=True):
            factors[:, part] += share * pattern
    return np.maximum(factors, LEAST_FACTOR, out=factors)


def last_years_peaks(sales: Grid, year: float, length: int) -> Grid | None:
    """Factors, in one column, that repeat the peaks which the whole catalogue had a year before.

    They are for a history too short to test them. None if there are none, or one failed to repeat.
    """
    periods, shift = len(sales), round(year)
    if (
        not shift - 1 <= periods < 2 * shift
        or np.count_nonzero((sales > 0).any(axis=0)) < PEAK_SKUS
    ):
        return None
    swings = _swings(sales[:, spaced(sales.shape[1], 2000)], year)
    swing = swings.weighted.sum(axis=1) / np.maximum(swings.weight.sum(axis=1), 1e-9)
    usual = np.median(swing)
    rise = (swing - usual) / max(1 + usual, LEAST_FACTOR)
    high = rise > max(LEAST_PEAK, PEAK_DEVIATIONS * 1.48 * np.median(np.abs(rise)))
    peaks = np.resize(np.append(rise * high, 0)[:shift], length)
    again = peaks[shift:periods]
    if not peaks.any() or again @ rise[shift:] < again @ again / 2:
        return None
    return np.asarray(1 + peaks[:, None], np.float32)


def _for_skus(shared: list[Grid], groups: Index, own: _Swings, cycle: float) -> list[Grid]:
    """The shared patterns, the catalogue's at each SKU's own height, and the SKUs' own."""
    patterns = [each if each.shape[1] == 1 else each[:, groups] for each in shared]
    shape, periods, length = shared[0], len(own.weight), len(shared[0])
    sums = []
    for values in (own.weighted * shape[:periods], own.weight * shape[:periods] ** 2):
        total = np.tile(values.sum(axis=0), (length, 1))
        # A period and its neighbours have no say in their own factor.
        total[:periods] -= 5 * uniform_filter1d(values, 5, axis=0, mode="constant")
        sums.append(total + DOUBT)
    return [*patterns, shape * (sums[0] / sums[1]).clip(0, 4), *_patterns(own, cycle, length)]


def _swings(sales: Grid, cycle: float) -> _Swings:
    swings = _Swings(np.empty_like(sales), np.empty_like(sales))
    span, width = round(cycle) * (1 if cycle > 7 else 3), max(1, CHUNK_CELLS // len(sales))
    span = min(span, len(sales))
    # Near either end the average stays a whole turn long, or it would absorb the season.
    centres = np.arange(len(sales)).clip(span // 2, len(sales) - (span + 1) // 2)
    for start in range(0, sales.shape[1], width):
        part = slice(start, start + width)
        known = ~np.isnan(sales[:, part]) & np.logical_or.accumulate(sales[:, part] > 0)
        units = np.where(known, sales[:, part], 0)
        seen = uniform_filter1d(known.astype(np.float32), span, axis=0)[centres]
        average = uniform_filter1d(units, span, axis=0)[centres] / np.maximum(seen, 1e-6)
        known &= (average > 1e-4) & (seen > 0.5)
        swing = np.minimum(units / np.maximum(average, 1e-4) - 1, 8 + 4 / (average + 0.05)) * known
        noise = (np.abs(np.diff(swing, axis=0)).sum(axis=0) / np.maximum(known.sum(axis=0), 1)) ** 2
        swings.weight[:, part] = known / (0.15 + np.maximum(noise, 1 / np.maximum(average, 1e-4)))
        swings.weighted[:, part] = swing * swings.weight[:, part]
    return swings


def _patterns(swings: _Swings, cycle: float, length: int) -> list[Grid]:
    """The mean swing at the same point of other turns; for long cycles also around that point."""
    total, weight = (_other_turns(each, cycle, length) for each in swings)
    patterns = [total / (weight + DOUBT)]
    if cycle > 7:
        reach = max(1, round(cycle / 18))
        kernel = 1 - np.abs(np.arange(-reach, reach + 1)) / (reach + 1)
        total, weight = (convolve1d(each, kernel, axis=0) for each in (total, weight))
        patterns.append(total / (weight + 2 * DOUBT))
    return patterns


def _other_turns(values: Grid, cycle: float, length: int) -> Grid:
    periods = len(values)
    if cycle == int(cycle):
        phases = np.array([values[phase :: int(cycle)].sum(axis=0) for phase in range(int(cycle))])
        totals: Grid = phases[np.arange(length) % int(cycle)]
        totals[:periods] -= values
        return totals
    totals = np.zeros((length, values.shape[1]), np.float32)
    for turn in range(1, int(length / cycle) + 1):
        shift = round(turn * cycle)
        totals[shift : shift + periods] += values[: max(0, length - shift)]
        totals[: max(0, periods - shift)] += values[shift:]
    return totals


def _shares(
    patterns: list[Grid], swings: _Swings, sizes: Grid, least_proof: float
) -> tuple[Grid, float]:
    """Each pattern's share by least squares, and the squared error that they save."""
    known = swings.weight > 0
    if not known.any():
        return np.zeros(len(patterns), np.float32), 0
    root = np.sqrt((swings.weight * sizes)[known], dtype=float)
    terms = np.array([np.broadcast_to(each, known.shape)[known] * root for each in patterns])
    actual = (swings.weighted * sizes)[known] / root
    products = np.einsum("ir,jr->ij", terms, terms) + np.eye(len(terms))
    fits = np.einsum("ir,r->i", terms, actual)
    shares = positive_fit(products, fits)
    shares /= max(1, shares.sum() / 1.3)
    saved = actual**2 - (actual - np.einsum("i,ir->r", shares, terms)) ** 2
    # SKUs share their luck, so each period counts once.
    by_period = np.bincount(np.nonzero(known)[0], saved)
    by_period = by_period[by_period != 0]
    if len(by_period) < 3:
        return shares.astype(np.float32), 0
    proof = by_period.sum() / max(np.sqrt(len(by_period)) * by_period.std(), 1e-9)
    gain = saved.sum() / max(np.mean(actual**2 - saved), 1e-6)
    return shares.astype(np.float32), float(gain) if proof > least_proof else 0
