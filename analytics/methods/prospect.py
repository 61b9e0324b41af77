"""What (s, S) pairs promise for one SKU, by simulating its forecast."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from invsim.model.demand import Floats

from ..forecasting.paths import WORLDS, DemandModel, draw_worlds
from ..items.item import Item

LANES = 16  # reorder points simulated side by side
ORDER_SIZES = (0.25, 0.5, 0.7, 1.0, 1.4)  # S - s tried, as shares of the economic order quantity
WARM_UP = 4  # worlds, each at least five lead times long
LEAST_LOSS = 1e-7
RANGE = (0.05, 0.95)
_TAIL = (0.01, 0.001)  # below the second of these losses, a simulation sees too few shortages

Correction = Callable[[Floats], Floats]
"""From the share of demand that the forecast expects to lose, to the share really lost."""


class Promises(NamedTuple):
    """Pairs with the share of demand that they lose, and their stock and orders per period."""

    reorder_point: Floats
    order_up_to: Floats
    loss: Floats
    mean_on_hand: Floats
    orders: Floats

    def row(self, index: int) -> "Promises":
        return Promises(*(values[index : index + 1] for values in self))


class Prospect:
    """One SKU with simulated futures of its demand. `quantity` is its usual S - s."""

    def __init__(self, item: Item, model: DemandModel, quantity: int, seed: int) -> None:
        self.item, self.quantity = item, quantity
        # Each world starts with the stock of the one before, so its first periods do not count.
        self._settling = item.terms.exposure
        mean = model.mean.mean()
        lot = (
            item.terms.supplier.round_up(item.goal.order_up_to or quantity)
            + model.variance.mean() / mean
        )
        least = 400 if item.terms.costs.shortage else 100  # a dear shortage is a rare one
        periods = int(max(least, 4 * self._settling, min(4 * lot / mean, 2000)))
        self.worlds = draw_worlds(model, self._settling + periods, np.random.default_rng(seed))
        self.mean = float(self.worlds[:, self._settling :].mean())
        self._scans: dict[int, Promises] = {}

    def promises(self, reorder_point: Floats, order_up_to: Floats) -> Promises:
        """What these pairs give over all the worlds."""
        periods, demand, lost, on_hand, orders = (
            totals.sum(axis=0) for totals in self._run(reorder_point, order_up_to, None)
        )
        loss = np.maximum(lost / max(demand, 1), LEAST_LOSS)
        return Promises(reorder_point, order_up_to, loss, on_hand / periods, orders / periods)

    def cost(self, promises: Promises, loss: Floats) -> Floats:
        """The cost per period, if this share of demand is lost."""
        costs = self.item.terms.costs
        per_unit = costs.shortage * loss + costs.unit * (1 - loss)
        stock_and_orders = costs.holding * promises.mean_on_hand + costs.order * promises.orders
        return stock_and_orders + per_unit * self.mean

    def best(self, target: float, correct: Correction) -> Promises:
        """The lowest or cheapest pair that reaches the target, or else comes nearest."""
        sizes = ORDER_SIZES if self.item.seeks_cheapest else (1,)
        quantities = sorted({max(1, round(self.quantity * size)) for size in sizes})
        options = Promises(*np.hstack([self._best_with(q, target, correct) for q in quantities]))
        return options.row(self._pick(options, target, correct))

    def losing(self, losses: Floats, quantity: int) -> Promises:
        """For each of `losses`, a pair that loses about that share."""
        scan = self._scan(quantity)
        useful = scan.loss.argmin() + 1
        service = np.maximum.accumulate(-np.log(scan.loss[:useful]))
        # The logarithm of the loss is nearly straight in s.
        levels = np.interp(-np.log(losses), service, scan.reorder_point[:useful])
        return self._at(np.ceil(levels - 1e-9), quantity)

    def fill_rates(self, pair: Promises, periods: int | None = None) -> Floats:
        """One pair's fill rate in each stretch of `periods` with demand, or in each world."""
        _, demand, lost, _, _ = self._run(pair.reorder_point, pair.order_up_to, periods)
        return np.asarray(1 - lost[demand > 0, 0] / demand[demand > 0])

    def _best_with(self, quantity: int, target: float, correct: Correction) -> Promises:
        tried = self._scan(quantity)
        for _ in range(3):
            best = self._pick(tried, target, correct)
            first, last = tried.reorder_point[np.clip([best - 1, best + 1], 0, len(tried.loss) - 1)]
            if last - first <= 2:
                break
            levels = np.append(np.linspace(first, last, LANES - 1), tried.reorder_point[best])
            tried = self._at(np.unique(levels.round()), quantity)
        return tried.row(self._pick(tried, target, correct))

    def _pick(self, options: Promises, target: float, correct: Correction) -> int:
        loss = correct(options.loss)
        enough = loss <= 1 - target + 1e-12
        if not enough.any():
            return int(np.argmax(loss <= 1.001 * loss.min()))
        if not self.item.terms.costs.holding:
            return int(enough.argmax())
        return int(np.where(enough, self.cost(options, loss), np.inf).argmin())

    def _scan(self, quantity: int) -> Promises:
        """Reorder points from 0 to beyond the most ever demanded before an order arrives."""
        if quantity not in self._scans:
            total = np.cumsum(self.worlds)
            most = (total[self._settling :] - total[: -self._settling]).max() + 1
            steps = np.append(np.linspace(0, 1, LANES - 2) ** 1.5, [1.5, 2.5])
            levels = np.maximum(np.round(most * steps), np.arange(LANES))
            if self.item.goal.order_up_to and levels[-1] >= self.item.goal.order_up_to:
                levels = np.unique(np.linspace(0, self.item.goal.order_up_to - 1, LANES).round())
            scan = self.promises(levels, self._tops(levels, quantity))
            self._scans[quantity] = _with_tail(scan, scan)
        return self._scans[quantity]

    def _at(self, levels: Floats, quantity: int) -> Promises:
        return _with_tail(self.promises(levels, self._tops(levels, quantity)), self._scan(quantity))

    def _tops(self, levels: Floats, quantity: int) -> Floats:
        fixed = self.item.goal.order_up_to
        return np.full(len(levels), float(fixed)) if fixed else levels + quantity

    def _run(self, reorder_point: Floats, order_up_to: Floats, periods: int | None) -> list[Floats]:
        """Totals for the stretches that count: whole worlds, or `periods` at a time."""
        length = self.worlds.shape[1]
        stretches = max(1, (length - self._settling) // (periods or length))
        within = np.append(0, np.linspace(self._settling, length, stretches + 1)[:-1].round())
        # The gap that a full shelf leaves in the open orders takes many lead times to close.
        path = np.concatenate([*self.worlds[-WARM_UP:], *self.worlds])
        starts = (length * np.arange(WARM_UP, WARM_UP + WORLDS)[:, None] + within).ravel()
        edges = np.concatenate([[0], starts, [len(path)]])
        levels = (np.tile(level, (len(edges) - 1, 1)) for level in (reorder_point, order_up_to))
        run = self.item.terms.sweep(path, edges, next(levels), next(levels))
        return [totals[1:][np.tile(within > 0, WORLDS)] for totals in run]


def prospect_of(item: Item, model: DemandModel, mean_demand: float, seed: int) -> Prospect:
    """A cover counts in the history's `mean_demand`, and an economic order in the forecast's."""
    mean = float(model.mean.mean()) if item.seeks_cheapest else mean_demand
    return Prospect(item, model, item.quantity_for(mean), seed)


def _with_tail(promises: Promises, scan: Promises) -> Promises:
    """Let losses too small to simulate fall with s no faster than the larger ones of `scan` do."""
    service = np.maximum.accumulate(-np.log(scan.loss))
    near, far = np.interp(-np.log(_TAIL), service, scan.reorder_point)
    beyond = (promises.reorder_point - far) / max(far - near, 0.25)
    tail = np.where(beyond > 0, _TAIL[1] * (_TAIL[1] / _TAIL[0]) ** np.abs(beyond), 0)
    return promises._replace(loss=np.maximum(promises.loss, tail))
