"""Learn, on backtests inside a history, how much a shortage should count in an order.

Forecast errors are never quite as the forecaster says, and with lost sales the textbook critical
ratio orders too much even if they are. So orders are replayed with the shortage cost multiplied by
several factors, the cautions, and the cheapest is shrunk towards 1 as far as it may be luck.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from invsim.model.demand import Floats
from invsim.progress import tracked

from ..forecasting.paths import DemandModel
from ..items.item import Item
from .order_rule import cheapest_orders, demand_paths, full_shelf, path_count, reach, shortage_cost

SHIFTS = np.array([-2, -1.2, -0.6, 0, 0.6, 1.2, 2])  # the logarithms of the cautions tried
PRIOR = 0.7  # how far a catalogue's best shift usually lies from 0
CLASS_PRIOR = 0.3  # and that of its slow, middle or fast SKUs from the catalogue's
ORIGINS = 20
MOST_SKUS = 400
LARGEST_SHARE = 0.02  # of the evidence, for any one SKU
RESAMPLES = 200
_FINE = np.linspace(SHIFTS[0], SHIFTS[-1], 81)


def inner_origins(periods: int, items: Sequence[Item]) -> list[int]:
    """When to forecast, in the stretch at the end of a history that is replayed."""
    exposure = int(np.median([item.terms.exposure for item in items]))
    span = min(max(ORIGINS, 6 * exposure), periods // 2)
    return list(range(periods - span, periods, math.ceil(span / ORIGINS))) if span > 3 else []


def learn_cautions(
    items: Sequence[Item],
    origins: list[int],
    earlier: list[list[DemandModel]],
    seed: int,
    label: str | None,
) -> Floats | None:
    """Each item's caution, or None if the history is too short to replay any orders.

    `earlier` has each item's forecast at each of `origins`.
    """
    sales = np.array([item.demand for item in items])
    size = np.nan_to_num(sales[:, origins[0] :]).mean(axis=1)
    tested = [
        row
        for row in sorted(range(len(items)), key=lambda row: (size[row], items[row].sku))
        if np.nansum(sales[row, : origins[0]]) > 0
        and sales.shape[1] - origins[0] > items[row].terms.exposure
    ]
    if not tested:
        return None
    # Evenly through the sizes, so that the sample does not depend on the order of the SKUs.
    rows = np.array(tested)[
        np.unique(np.linspace(0, len(tested) - 1, MOST_SKUS).round().astype(int))
    ]
    costs = np.array(
        [
            _replayed(items[row], sales[row], origins, [each[row] for each in earlier], seed)
            for row in tracked(rows, len(rows), label)
        ]
    )
    rates = [items[row].terms.costs for row in rows]
    rare = np.array([min(c.holding, c.shortage) / (c.holding + c.shortage) for c in rates])
    events = rare * (costs.std(axis=2) > 0).sum(axis=1)
    overall = _credible(costs, events, 0, PRIOR, seed)
    thirds = np.digitize(size, np.quantile(size[rows], [1 / 3, 2 / 3]))
    shifts = np.full(len(items), overall)
    for third in np.unique(thirds[rows]):
        own = thirds[rows] == third
        shifts[thirds == third] = _credible(costs[own], events[own], overall, CLASS_PRIOR, seed)
    return np.asarray(np.exp(shifts))


def _replayed(
    item: Item, sales: Floats, origins: list[int], earlier: list[DemandModel], seed: int
) -> Floats:
    """The cost of each period from the first origin on (rows), for each of `SHIFTS`."""
    terms, caution, periods = item.terms, np.exp(SHIFTS), reach(item.terms)
    review, count = terms.review_period or 1, path_count(terms, 120)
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
            costs[now] = np.maximum(terms.costs.holding * left, -shortage_cost(terms) * left)
        supply[:, 1] += left.clip(0)
        supply[:, :-1], supply[:, -1] = supply[:, 1:], 0
    return costs


def _credible(costs: Floats, events: Floats, prior: float, spread: float, seed: int) -> float:
    """The cheapest shift, moved towards `prior` as far as other SKUs and periods would differ."""
    totals = costs.sum(axis=1).mean(axis=1)
    if not events.sum():
        return prior
    # One freak order must not set the stock of the whole catalogue.
    most = max(LARGEST_SHARE, 5 / len(costs)) * totals.sum()
    costs = costs * (most / np.maximum(totals, most))[:, None, None]
    rng = np.random.default_rng(seed)
    skus, periods = (rng.exponential(size=(RESAMPLES, n)) for n in costs.shape[:2])
    curves = np.einsum("rs,spc,rp->rc", skus, costs, periods, optimize=True)
    best = _FINE[CubicSpline(SHIFTS, curves, axis=1)(_FINE).argmin(axis=1)]
    # A backtest too small to run short proves nothing, however clear it looks.
    variance = best.var() + 1 / events.sum()
    return float(prior + (best.mean() - prior) * spread**2 / (spread**2 + variance))
