"""What becomes of today's stock of one SKU, if it has a shelf life."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from invsim.model.demand import Floats
from invsim.model.shelf_life import ShelfLife
from invsim.model.snapshot import OpenOrder

from ..forecasting.paths import DemandModel
from ..methods.order_rule import PATHS, demand_paths

_FURTHEST = 365  # periods for which the stock is followed
_PATHS_FOR_WASTE = 256


class Dated(NamedTuple):
    """Units on hand, and the periods from now in which they can be sold; None if not known."""

    quantity: int
    expires: int | None


class Fate(NamedTuple):
    """The chance of losing a sale before an order arrives, and today's units that will expire."""

    stockout_risk: float
    expiring: float


def fate_of(
    stock: Sequence[Dated],
    open_orders: Sequence[OpenOrder],
    model: DemandModel,
    life: ShelfLife,
    lead_time: int,
    seed: int,
) -> Fate:
    """Stock without a date is taken as fresh. No orders are placed beyond the open ones.

    Examples
    --------
    >>> nothing_sells = DemandModel(np.array([1e-9]), np.array([1e-9]))
    >>> fate_of([Dated(4, 1)], [], nothing_sells, ShelfLife(3), 2, 0)
    Fate(stockout_risk=0.0, expiring=4.0)
    """
    lots = [(expires or life.periods, 0.0, units) for units, expires in stock]
    lots += [(due + life.periods, due, units) for units, due, _ in open_orders]
    table = np.array(sorted(lots, reverse=life.issue == "lifo"), float).reshape(-1, 3)
    last = int(min(table[table[:, 1] == 0, 0].max(initial=1), _FURTHEST))
    paths = demand_paths(model, 0, last, _PATHS_FOR_WASTE, np.random.default_rng(seed))
    of_today = (table[:, 1] == 0) & (table[:, 0] <= last)
    expiring, risk = _sell(table, paths)[0][:, of_today].sum(axis=1).mean(), 0.0
    if lead_time:
        paths = demand_paths(model, 0, lead_time, PATHS, np.random.default_rng(seed))
        risk = _sell(table, paths)[1].mean()
    return Fate(float(risk), float(expiring))


def _sell(lots: Floats, paths: Floats) -> tuple[Floats, Floats]:
    """For each path, what is never sold of each lot, and whether a sale is lost.

    `lots` has rows of expiry, arrival and units, in the order of issue.
    """
    expires, arrives, units = lots.T
    left, short = np.tile(units, (len(paths), 1)), np.zeros(len(paths))
    for period, demand in enumerate(paths.T, start=1):
        offered = left * ((arrives < period) & (period <= expires))
        before = offered.cumsum(axis=1) - offered
        left -= np.clip(demand[:, None] - before, 0, offered)
        short = np.maximum(short, demand > offered.sum(axis=1))
    return left, short
