"""Learn, on backtests inside a history, how much more than promised the plans lose."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from invsim.model.demand import Floats, Units

from .inner_backtests import Evidence
from .prospect import LEAST_LOSS, Correction

MIN_SKUS = 10  # fewer say too little about their own scatter
OWN_SHARE = 0.4  # of a class's own correction, since its SKUs share their luck
LARGEST_SHARE = 0.02  # of the evidence, for any one SKU


@dataclass(frozen=True, eq=False)
class Calibration:
    """In log-odds of the loss: the promises tested, and what the backtests add to them, for the
    whole catalogue and further for each class of SKUs."""

    promised: Floats
    overall: Floats
    by_class: dict[str, Floats]

    def for_classes(self, classes: Sequence[str]) -> Correction:
        shift = self.overall + sum(self.by_class.get(name, 0) for name in classes)
        if not shift.any():
            return np.asarray
        # A plan that promises less must not be expected to deliver more.
        shift = np.minimum.accumulate(self.promised + shift) - self.promised
        return functools.partial(_shifted, self.promised, shift)


def _shifted(promised: Floats, shift: Floats, loss: Floats) -> Floats:
    odds = _odds(loss)
    return np.asarray(expit(odds + np.interp(-odds, -promised, shift)))


def calibrate(evidence: Evidence) -> Calibration:
    """The correction for the catalogue, and then for each class what is left to explain."""
    # One freak order must not set the stock of the whole catalogue.
    share, capped = max(LARGEST_SHARE, 10 / len(evidence.demand)), evidence.demand
    for _ in range(5):  # each cut lowers the total
        capped = np.minimum(capped, share * capped.sum())
    kept = (capped / evidence.demand)[:, None]
    demand, lost, expected = capped[:, None], kept * evidence.lost, kept * evidence.promised
    promised = np.minimum.accumulate(_odds(expected.sum(axis=0) / demand.sum()))

    def explain(rows: NDArray[np.bool_], share: float) -> Floats:
        shortage = np.average(evidence.shortage[rows], weights=demand[rows, 0])
        totals = (demand[rows].sum(), expected[rows], lost[rows])
        shift = share * _credible_shift(evidence.sku[rows], shortage, *totals)
        expected[rows] = demand[rows] * expit(_odds(expected[rows] / demand[rows]) + shift)
        return shift

    overall = explain(np.ones(len(demand), bool), 1)
    by_class = {
        str(name): explain(labels == name, OWN_SHARE)
        for labels in evidence.classes.T
        for name in np.unique(labels)
        if len(np.unique(evidence.sku[labels == name])) >= MIN_SKUS
    }
    return Calibration(promised, overall, by_class)


def _credible_shift(
    sku: Units, shortage: float, demand: float, expected: Floats, lost: Floats
) -> Floats:
    """Log-odds of the loss seen less the loss expected: 0 where chance explains the difference.

    One typical shortage is added to both, so that a backtest too small to run short proves nothing.
    """
    seen, due = lost.sum(axis=0) + shortage, expected.sum(axis=0) + shortage
    shift = _odds(seen / (demand + 2 * shortage)) - _odds(due / (demand + 2 * shortage))
    by_sku = np.zeros((sku.max() + 1, lost.shape[1]))
    np.add.at(by_sku, sku, lost - seen / due * expected)
    variance = ((by_sku**2).sum(axis=0) + shortage**2) / seen**2
    chance = np.where(shift > 0, 2, 4) * variance  # cutting stock takes stronger evidence
    return np.asarray(shift * np.maximum(0, 1 - chance / np.maximum(shift**2, 1e-12)))


def _odds(rates: Floats | float) -> Floats:
    return np.asarray(logit(np.minimum(np.maximum(rates, LEAST_LOSS), 1 - LEAST_LOSS)))
