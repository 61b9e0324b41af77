"""Histories that deserve a planner's second look."""

import numpy as np
from numpy.typing import NDArray

from invsim.model.demand import Floats

from .smoother import moments, weighted_mean

THIN_PERIODS, THIN_SALES = 12, 5  # known periods, and periods with a sale
RECENT = 0.06  # the half-life of the recent level, as a share of the history
SHIFT = 2.5  # standard errors between the recent and the overall level that count as a trend
_CHUNK_CELLS = 100_000  # at a time, as the work takes several copies of them


def is_thin(sales: Floats) -> NDArray[np.bool_]:
    """Per SKU, whether it has too few known periods or sales to plan with confidence."""
    known, sold = (~np.isnan(sales)).sum(axis=-1), (sales > 0).sum(axis=-1)
    return np.asarray((known < THIN_PERIODS) | (sold < THIN_SALES))


def flags(sales: Floats) -> list[str]:
    """Per SKU, which of ``thin``, ``stopped`` and ``trending`` describe its history."""
    rows = max(1, _CHUNK_CELLS // max(sales.shape[1], 1))
    return [flag for row in range(0, len(sales), rows) for flag in _flags(sales[row : row + rows])]


def _flags(sales: Floats) -> list[str]:
    sold = sales > 0
    active = sales.shape[1] - sold[:, ::-1].argmax(axis=1)  # periods up to the last sale
    silence, count = sales.shape[1] - active, sold.sum(axis=1)
    # A silence that the earlier rate of sale would give less than once in a hundred times.
    stopped = (silence >= 3) & ((1 - count / (active + 1)) ** silence < 0.01)

    overall, variance, known = moments(sales)
    recent, few = weighted_mean(sales, max(2, RECENT * sales.shape[1]))
    noise = variance * (1 / few - 1 / known)
    shifted = np.abs(recent - overall) > SHIFT * np.sqrt(np.where(noise > 1e-12, noise, np.inf))
    found = {"thin": is_thin(sales), "stopped": stopped, "trending": shifted & ~stopped}
    return [" ".join(name for name in found if found[name][sku]) for sku in range(len(sales))]
