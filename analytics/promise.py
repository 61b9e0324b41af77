"""What (s, S) pairs promise for one SKU, by simulating its forecast."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from invsim.analytics.forecast import Forecast, quantiles
from invsim.analytics.items import Item
from invsim.analytics.replanning import exposure, replay, split
from invsim.model.demand import Floats, Units

PATH = 4096  # periods of simulated demand, repeated in new orders where cycles are long
MAX_REPEATS = 8
STEPS = np.linspace(0, 1, 24) ** 1.5  # the reorder points tried, as shares of the highest
ORDER_SIZES = (0.25, 0.5, 0.7, 1.0, 1.4)  # S - s tried, as shares of the economic order quantity
LEAST_LOSS = 1e-5
TAIL = -np.log([0.01, 0.001])
RANGE = (0.05, 0.95)


class Promises(NamedTuple):
    """Pairs with their simulated fill rates, and their stock and cost per period."""

    reorder_point: Floats
    order_up_to: Floats
    fill_rate: Floats
    mean_on_hand: Floats
    cost: Floats


def shuffles(seed: int) -> Units:
    """The orders in which every SKU meets its demand, so that like SKUs get like plans."""
    rng = np.random.default_rng(seed)
    return np.array([rng.permutation(PATH) for _ in range(MAX_REPEATS)])


@dataclass(frozen=True, eq=False)
class Outlook:
    """One SKU with a long path of its forecast demand. `quantity` is its usual S - s."""

    item: Item
    path: Floats
    quantity: int

    @classmethod
    def of(cls, item: Item, ahead: Forecast, row: int, order: Units) -> Self:
        mean = ahead.mean[row]
        quantity = item.quantity_for(mean if item.seeks_cheapest else ahead.overall[row])
        # An error in the mean repeats in every period until the order arrives.
        variance = ahead.variance[row] * (1 + exposure(item) / ahead.evidence[row])
        lot = item.supplier.round_up(item.order_up_to or quantity)
        repeats = 1 + int((exposure(item) + lot / max(mean, 1)) // 40)
        return cls(item, quantiles(mean, variance, PATH)[order[:repeats].ravel()], quantity)

    def promises(self, reorder_point: Floats, order_up_to: Floats) -> Promises:
        """What these pairs give on the path."""
        periods, costs = len(self.path), self.item.costs
        run = replay(self.path, [0, periods], [reorder_point], [order_up_to], self.item)
        lost, on_hand, demand = run.lost[0], run.on_hand[0], run.demand[0]
        cost = costs.holding * on_hand + costs.order * run.orders[0]
        cost += costs.shortage * lost + costs.unit * (demand - lost)
        fill_rate = 1 - np.maximum(lost / max(demand, 1), LEAST_LOSS)
        return Promises(reorder_point, order_up_to, fill_rate, on_hand / periods, cost / periods)

    def reaching(self, asked: Floats) -> Promises:
        """For each fill rate, the lowest or cheapest pair that promises it, or comes nearest."""
        if not self.item.seeks_cheapest:
            return self._lowest(asked, self.quantity)
        quantities = sorted({max(1, round(self.quantity * share)) for share in ORDER_SIZES})
        options = np.stack([self._lowest(asked, quantity) for quantity in quantities], axis=1)
        return Promises(*options[:, Promises(*options).cost.argmin(axis=0), range(len(asked))])

    def spread(self, promise: Promises, periods: int) -> Floats:
        """The range of one pair's fill rate over stretches of the path that long."""
        edges = split(0, len(self.path), max(1, len(self.path) // periods))
        levels = (np.tile(level, (len(edges) - 1, 1)) for level in promise[:2])
        run = replay(self.path, edges, next(levels), next(levels), self.item)
        shares = 1 - run.lost[run.demand > 0, 0] / run.demand[run.demand > 0]
        return np.quantile(shares, RANGE) if len(shares) else np.array([0.0, 1.0])

    def _lowest(self, asked: Floats, quantity: int) -> Promises:
        fixed = self.item.order_up_to

        def level(reorder_point: Floats) -> Floats:
            return np.full(len(reorder_point), float(fixed)) if fixed else reorder_point + quantity

        # No reorder point need exceed the most that is ever demanded before an order arrives.
        total, span = np.cumsum(self.path), min(exposure(self.item), len(self.path) - 1)
        highest = min((total[span:] - total[:-span]).max(), (fixed or np.inf) - 1)
        tried = np.maximum(np.round(highest * STEPS), np.arange(len(STEPS))).clip(max=highest)
        run = self.promises(tried, level(tried))

        # The logarithm of the loss is nearly straight in s, so the steps between need no run.
        service, wanted = -np.log1p(-run.fill_rate), -np.log1p(-asked)
        # Steady demand makes a staircase of it; the tilt keeps each flat stretch in the line.
        useful = tried[: service.argmax() + 1]
        best = np.maximum.accumulate(service[: len(useful)]) + 1e-9 * np.arange(len(useful))
        chosen = np.interp(wanted, best, useful)
        if not fixed:
            # Past 0.999 the path holds too few shortages to tell, so carry the line on.
            near, far = np.interp(TAIL, best, useful)
            beyond = far + (far - near) * (wanted - TAIL[1]) / (TAIL[1] - TAIL[0])
            chosen = np.where(wanted > TAIL[1], np.maximum(chosen, beyond), chosen)
        chosen = np.abs(np.ceil(chosen - 1e-9))
        service, on_hand, cost = (np.interp(chosen, tried, y) for y in (service, *run[3:]))
        spare = np.maximum(chosen - highest, 0)
        cost += self.item.costs.holding * spare
        return Promises(chosen, level(chosen), -np.expm1(-service), on_hand + spare, cost)
