"""Learn, on backtests inside a history, how much more than promised the plans lose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from invsim.model.demand import Floats, Units
from invsim.progress import tracked

from ..forecasting.contract import Forecast
from ..forecasting.demand_fit import demand_class
from ..forecasting.windows import inner_edges
from ..items.item import Item
from .prospect import LEAST_LOSS, Prospect, prospect_of

WINDOW_WEIGHTS = (1, 2, 3)  # the latest window says most about the next
LOSSES = expit(np.linspace(0.5, -11.5, 16))  # the promises tested: 62% to 0.001% of demand lost
MIN_SKUS = 10  # fewer say too little about their own scatter
OWN_SHARE = 0.4  # of a class's own correction, since its SKUs share their luck
STARTS = 4  # replays of each SKU's windows, each from another point of the ordering cycle
LARGEST_SHARE = 0.02  # of the evidence, for any one SKU


class Evidence(NamedTuple):
    """A row per SKU and window, in weighted units. The losses have a column per `LOSSES`.

    `shortage` is the size of a typical one, and `classes` has a column per way to class SKUs.
    """

    sku: Units
    classes: NDArray[np.str_]
    demand: Floats
    shortage: Floats
    promised: Floats
    lost: Floats


@dataclass(frozen=True, eq=False)
class Calibration:
    """In log-odds of the loss: the promises tested, and what the backtests add to them, for the
    whole catalogue and further for each class of SKUs."""

    promised: Floats
    overall: Floats
    by_class: dict[str, Floats]

    def correct(self, classes: Sequence[str], loss: Floats) -> Floats:
        """The share that SKUs of these classes really lose, where the forecast expects `loss`."""
        shift = self.overall + sum(self.by_class.get(name, 0) for name in classes)
        if not shift.any():
            return loss
        # A plan that promises less must not be expected to deliver more.
        shift = np.minimum.accumulate(self.promised + shift) - self.promised
        odds = _odds(loss)
        return np.asarray(expit(odds + np.interp(-odds, -self.promised, shift)))


def classes_of(sales: Floats, ahead: Forecast) -> NDArray[np.str_]:
    """Per SKU, its third of the catalogue by forecast, and its demand class."""
    level = ahead.mean.mean(axis=1)
    selling = level[np.nansum(sales, axis=1) > 0]
    thirds = np.digitize(level, np.quantile(selling, [1 / 3, 2 / 3]) if len(selling) else [])
    sizes = np.array(["slow", "middle", "fast"])[thirds]
    return np.column_stack([sizes, [demand_class(row) for row in sales]])


def inner_backtests(
    sales: Floats, items: Sequence[Item], forecasts: list[Forecast], seed: int, progress: str | None
) -> Evidence:
    """Plan each window from the periods before it, for each of `LOSSES`, and replay it."""
    edges = inner_edges(sales.shape[1])
    classes = [classes_of(sales[:, :at], f) for at, f in zip(edges, forecasts, strict=False)]
    rows = []
    for sku in tracked(range(len(items)), len(items), progress):
        item = items[sku]
        windows = [w for w, origin in enumerate(edges[:-1]) if np.nansum(sales[sku, :origin]) > 0]
        # Until orders placed under a plan have come and been sold, the plan is not tested.
        if not windows or edges[-1] - edges[windows[0]] < 2 * item.terms.exposure:
            continue
        means = {w: float(np.nanmean(sales[sku, : edges[w]])) for w in windows}
        prospects = [prospect_of(item, forecasts[w].model(sku), means[w], seed) for w in windows]
        plans = np.array([each.losing(LOSSES, each.quantity) for each in prospects])
        # Others must not make up for a SKU whose fixed S keeps it from its target.
        if plans[-1, 2].min() > max(1 - item.target, 0.001):
            continue
        demand, lost = _replayed(sales[sku], edges[windows[0] :], plans, prospects[0], seed)
        for w, plan, units, short in zip(windows, plans, demand, lost, strict=True):
            weight, typical = WINDOW_WEIGHTS[w], max(1, np.sqrt(forecasts[w].variance[sku].mean()))
            totals = (units, typical, units * plan[2], short)
            if units > 0:
                rows.append((sku, classes[w][sku], *(weight * total for total in totals)))
    return Evidence(*(np.array([row[field] for row in rows]) for field in range(6)))


def _replayed(
    sales: Floats, edges: list[int], plans: Floats, first: Prospect, seed: int
) -> tuple[Floats, Floats]:
    """Each window's demand and losses, averaged over starts in the first plan's steady state.

    From a full shelf, a plan with large orders would never run out, whatever its s.
    """
    real, windows = sales[edges[0] :], np.diff(edges)
    # Seeded by the sales, so that SKUs start out of step whatever their order in the file.
    rng = np.random.default_rng([seed, int(np.nansum(sales))])
    lengths = rng.integers(1, 2 * first.worlds.shape[1], STARTS) + first.worlds.shape[1]
    parts = np.array_split(first.worlds, STARTS)
    run_ins = [part.ravel()[:length] for part, length in zip(parts, lengths, strict=True)]
    path = np.concatenate([part for run_in in run_ins for part in (run_in, real)])
    lengths = np.concatenate([[0], *([len(run_in), *windows] for run_in in run_ins)])
    levels = np.tile([plans[0], *plans], (STARTS, 1, 1))
    run = first.item.terms.sweep(path, np.cumsum(lengths), levels[:, 0], levels[:, 1])
    lost = run.lost.reshape(STARTS, len(edges), -1).mean(axis=0)
    return run.demand[1 : len(edges)], lost[1:]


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
    return np.asarray(logit(np.clip(rates, LEAST_LOSS, 1 - LEAST_LOSS)))
