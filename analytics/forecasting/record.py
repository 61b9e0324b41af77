"""How the candidates did on periods that they had not seen."""

from typing import NamedTuple

import numpy as np

from invsim.model.demand import Floats

from .candidates import NAMES, Candidates
from .panel import Grid, Index, Panel
from .shares import least_squares_blend
from .spread import Clues, clues_of

PROOF = 2.0  # standard errors by which a blend must beat the smoother
LEAST_TESTS = 8
TREES_START = 0.3  # of the blend: the trees that were tested had learnt from less than today's


class Record(NamedTuple):
    """A column per SKU and origin tested, and a row per step. Unknown sales are NaN."""

    origins: Index
    actual: Grid
    means: Grid
    clues: Clues
    seasonal: bool

    def before(self, cut: int) -> "Record":
        periods = self.origins + np.arange(len(self.actual))[:, None]
        return self._replace(actual=np.where(periods < cut, self.actual, np.nan))


def record_of(panel: Panel, tried: Candidates, columns: Index) -> Record:
    """The sales that followed, for those of these columns whose SKUs had sold before."""
    window = panel.calendar.window
    columns = columns[tried.memory.since[0, columns] > 0]
    actual = np.full((window, len(columns)), np.nan, np.float32)
    sales = panel.sales[tried.origin : tried.origin + window, tried.skus[columns]]
    actual[: len(sales)] = sales
    means = np.array([mean[:window, columns] for mean in tried.means])
    clues = Clues(*(each[:window, columns] for each in clues_of(tried)))
    return Record(np.full(len(columns), tried.origin), actual, means, clues, tried.effects.seasonal)


def joined(records: list[Record]) -> Record:
    origins, actual, means, clues, seasonal = zip(*records, strict=True)
    joint = Clues(*(np.hstack(parts) for parts in zip(*clues, strict=True)))
    every = np.concatenate(means, axis=2)
    return Record(np.hstack(origins), np.hstack(actual), every, joint, all(seasonal))


def best_weights(record: Record, tried: Candidates) -> Floats:
    """The blend with the least squared error, or the smoother alone if chance explains its lead.

    Errors are divided by their usual size once, since stock grows with that size and not with
    its square. They are taken per step, and summed over the steps as a lead time does.
    No proof is asked where `tried` knows of coming promotions, or of a season that they missed.
    """
    alone: Floats = np.eye(len(NAMES))[0]
    known = ~np.isnan(record.actual)
    if known.any(axis=0).sum() < LEAST_TESTS:
        return alone
    typical = record.means.mean(axis=(0, 1), dtype=float)
    size = np.sqrt(record.clues.ratio[0] * typical + 0.05)
    # One freak sale, or the forecasts that follow it, must not choose for the catalogue.
    actual = np.minimum(record.actual, record.means.max(axis=0) + 8 * size)
    errors = np.where(known, record.means - actual, 0) / size
    errors = np.concatenate([errors, errors.cumsum(axis=1) / np.sqrt(len(known))], axis=1)
    recency = (record.origins / record.origins.max()) ** 2
    errors *= np.sqrt(np.minimum(size, np.quantile(size, 0.9)) * recency)
    products = np.einsum("isr,jsr->ij", errors, errors)
    if not products[0, 0] > 0:
        return alone
    if tried.effects.seasonal and not record.seasonal:
        weights = np.append(0, least_squares_blend(products[1:, 1:], 0.1))
    else:
        weights = least_squares_blend(products, 0.01)
        gains = (errors[0] ** 2 - np.einsum("i,isr->sr", weights, errors) ** 2).sum(axis=0)
        if gains.sum() <= (not tried.informed) * PROOF * np.sqrt(2 * len(gains) * gains.var()):
            return alone
    trees: Floats = np.eye(len(NAMES))[-1]
    return weights + TREES_START * (trees - weights) if tried.boosted else weights
