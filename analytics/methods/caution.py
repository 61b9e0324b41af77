"""Learn, on backtests inside a history, how much a shortage should count in an order.

Forecast errors are never quite as the forecaster says. So orders are replayed with the shortage
cost multiplied by several factors, the cautions, and the cheapest is shrunk towards 1 as far as it
may be luck.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from invsim.model.demand import Floats, Units

from ..forecasting.contract import Forecast
from ..forecasting.paths import DemandModel
from ..forecasting.smoother import moments
from ..forecasting.windows import HELD_OUT
from ..items.item import Item
from ..parallel.runner import many_for
from .contract import Context
from .order_rule import cheapest_orders, demand_paths, full_shelf, path_count, reach, shortage_odds

SHIFTS = np.array([-2, -1, -0.4, 0, 0.4, 1, 2])  # the logarithms of the cautions tried
USUAL_SHIFT = 0.35  # how far a catalogue's best one lies from 0
SPAN = 52  # periods to replay; after a shorter stretch, one season's luck sets the next one's stock
ORIGINS = 20
MOST_SKUS = 250
PATHS = 120
LARGEST_SHARE = 0.02  # of the evidence, for any one SKU
RESAMPLES = 200
_FINE = np.linspace(SHIFTS[0], SHIFTS[-1], 81)


def inner_origins(periods: int, items: Sequence[Item]) -> list[int]:
    """When to forecast, in the stretch at the end of a history that is replayed."""
    exposure = int(np.median([item.terms.exposure for item in items]))
    span = min(max(SPAN, 6 * exposure), int(HELD_OUT * periods))
    return list(range(periods - span, periods, math.ceil(span / ORIGINS))) if span > 3 else []


def learn_caution(
    items: Sequence[Item], origins: list[int], earlier: list[Forecast], context: Context
) -> float | None:
    """None if the history is too short to replay any orders.

    `earlier` has the items' forecast at each of `origins`.
    """
    sales = np.array([item.demand for item in items])
    rows, weights = _sample(items, sales, origins[0])
    if not len(rows):
        return None
    jobs = [(items[row], [each._model(row) for each in earlier]) for row in rows]
    work, seed = functools.partial(_replayed, origins, context.seed), context.seed
    label = "Calibrating" if context.progress else None
    costs = np.array(context.runner.map(work, jobs, label, many_for(len(jobs), len(items))))
    odds = np.array([shortage_odds(items[row].terms) for row in rows])
    events = (costs.std(axis=2) > 0).sum(axis=1) @ (odds / (1 + odds) ** 2)
    return math.exp(_credible_shift(costs * weights[:, None, None], events, seed))


def _sample(items: Sequence[Item], sales: Floats, first: int) -> tuple[Units, Floats]:
    """The rows to replay, the costlier the likelier, and how many SKUs each stands for."""
    deviation = np.sqrt(moments(sales[:, first:])[1])
    stake = (deviation + 0.1) * [item.terms.costs.holding for item in items]
    # In an order of their own, so that the sample does not depend on that of the file.
    rows = np.array(
        [
            row
            for row in sorted(range(len(items)), key=lambda row: (stake[row], items[row].sku))
            if np.nansum(sales[row, :first]) > 0
            and sales.shape[1] - first > items[row].terms.exposure
        ],
        int,
    )
    if len(rows) <= MOST_SKUS:
        return rows, np.ones(len(rows))
    chance = stake[rows]
    for _ in range(10):  # each cut leaves more to the others
        chance = np.minimum(chance * MOST_SKUS / chance.sum(), 1)
    taken = np.diff(np.floor(chance.cumsum() + 0.5), prepend=0) > 0
    return rows[taken], 1 / chance[taken]


def _replayed(origins: list[int], seed: int, job: tuple[Item, list[DemandModel]]) -> Floats:
    """The cost of each period from the first origin on (rows), for each of `SHIFTS`."""
    (item, earlier), sales = job, np.asarray(job[0].demand)
    terms, caution, periods = item.terms, np.exp(SHIFTS), reach(item.terms)
    review, count = terms.review_period or 1, path_count(terms, PATHS)
    lead_time = terms.exposure - review
    rng = np.random.default_rng([seed, int(np.nansum(sales))])
    costs, supply = np.zeros((len(sales) - origins[0], len(SHIFTS))), np.zeros((len(SHIFTS), 0))
    for now, demand in enumerate(sales[origins[0] :]):
        if now % review == 0 and now + lead_time < len(costs):
            latest = np.searchsorted(origins, origins[0] + now, side="right") - 1
            step = origins[0] + now - origins[latest]
            paths = demand_paths(earlier[latest], step, periods, count, rng)
            if not now:
                supply = np.zeros((len(SHIFTS), periods + 1))
                supply[:, 0] = full_shelf(paths, terms, caution)
            supply[:, lead_time] += cheapest_orders(paths, terms, caution, supply)
        # In an unknown period the stock still runs down, but nothing is scored.
        left = supply[:, 0] - (paths[0, now % review] if np.isnan(demand) else demand)
        if now >= lead_time and not np.isnan(demand):
            costs[now] = terms.costs.holding * np.maximum(left, -shortage_odds(terms) * left)
        supply[:, 1] += left.clip(0)
        supply[:, :-1], supply[:, -1] = supply[:, 1:], 0
    return costs


def _credible_shift(costs: Floats, events: float, seed: int) -> float:
    """The cheapest shift, moved towards 0 as far as other SKUs and periods would differ."""
    totals = costs.sum(axis=1).mean(axis=1)
    if not events:
        return 0
    # One freak order must not set the stock of the whole catalogue.
    most = max(LARGEST_SHARE, 5 / len(costs)) * totals.sum()
    costs = costs * (most / np.maximum(totals, most))[:, None, None]
    rng = np.random.default_rng(seed)
    skus, periods = (rng.exponential(size=(RESAMPLES, n)) for n in costs.shape[:2])
    curves = np.einsum("rs,spc,rp->rc", skus, costs, periods, optimize=True)
    best = _FINE[CubicSpline(SHIFTS, curves, axis=1)(_FINE).argmin(axis=1)]
    # A backtest too small to run short proves nothing, however clear it looks.
    variance = best.var() + 1 / events
    return float(best.mean() * USUAL_SHIFT**2 / (USUAL_SHIFT**2 + variance))
