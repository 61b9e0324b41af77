"""How a SKU's two levels follow its forecast from one review to the next."""

import math
from typing import NamedTuple

import numpy as np

from invsim.model.demand import Floats

from ..forecasting.paths import DemandModel
from ..items.item import DEFAULT_COVER, Item


class Movement(NamedTuple):
    """With an entry per step, s = `base` + `stretch` x, and S - s = `size` q.

    Then x and q, the levels at the forecast's average, are all that a search must choose.
    """

    base: Floats
    stretch: Floats
    size: Floats

    def levels(self, x: Floats, quantity: int, fixed: int | None) -> tuple[Floats, Floats]:
        """s and S, with a row per step and a column for each of `x`."""
        reorder_point = np.maximum(np.rint(self.base[:, None] + self.stretch[:, None] * x), 0)
        if fixed:
            return reorder_point.clip(max=fixed - 1), np.full(reorder_point.shape, float(fixed))
        return reorder_point, reorder_point + np.maximum(np.rint(self.size[:, None] * quantity), 1)


STILL = Movement(np.zeros(1), np.ones(1), np.ones(1))


def periods_served(item: Item, horizon: int) -> int:
    """The periods whose demand the reviews within the horizon must provide for."""
    return horizon + item.terms.exposure - 1


def periods_to_forecast(item: Item, horizon: int) -> int:
    return horizon + _sizing_periods(item) - 1


def following(item: Item, model: DemandModel, horizon: int) -> Movement:
    """Keep s the same number of deviations above the demand until the next order can arrive, and
    size each order by the demand of about the next two cycles."""
    steps, exposure = periods_served(item, horizon), item.terms.exposure
    # The simulation repeats these periods, so the steps past the horizon look round to the first.
    mean, variance = (
        _sums(np.resize(each[:steps], 2 * steps), exposure)[:steps] for each in model[:2]
    )
    deviation = np.sqrt(variance + (model.level_error * mean) ** 2 + 1e-9)
    stretch = deviation / deviation.mean()
    # Sized by a promotion alone, an order would leave its safety stock on the shelf for long.
    size = _sums(model.mean, _sizing_periods(item))[:horizon] / _sizing_periods(item)
    size = np.resize(size, steps) / model.mean[:steps].mean()
    # An order quantity stays as given, and an economic one grows with the root of demand.
    power = 0 if item.goal.order_quantity else 0.5 if item.seeks_cheapest else 1
    return Movement(mean - stretch * mean.mean(), stretch, size**power)


def _sizing_periods(item: Item) -> int:
    return item.terms.exposure + 2 * min(math.ceil(item.goal.order_cover or DEFAULT_COVER), 26)


def _sums(values: Floats, width: int) -> Floats:
    totals = np.append(0, np.cumsum(values))
    return np.asarray(totals[width:] - totals[:-width])
