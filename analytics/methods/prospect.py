"""What levels promise for one SKU, by simulating its forecast."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from invsim.engines.compiled.sweep import Totals
from invsim.model.demand import Floats, Units
from invsim.model.supply import may_round_down

from ..forecasting.paths import WORLDS, DemandModel, draw_worlds, repeated
from ..items.item import Item
from ..search.reorder_point import NOT_WORTH_WASTE
from .movement import STILL, following, periods_served, periods_to_forecast

LANES = 16  # reorder points simulated side by side
ORDER_SIZES = (0.25, 0.5, 0.7, 1.0, 1.4)  # S - s tried, as shares of the economic order quantity
WARM_UP = 4  # worlds, each at least five lead times long
LEAST_LOSS = 1e-7
_TAIL = (0.01, 0.001)  # below the second of these losses, a simulation sees too few shortages
_SCANNED = np.append(np.linspace(0, 1, LANES - 2) ** 1.5, [1.5, 2.5])  # shares of the most demand

Correction = Callable[[Floats], Floats]
"""From the share of demand that the forecast expects to lose, to the share really lost."""


class Promises(NamedTuple):
    """Candidates with the share of demand that they lose, and stock, orders and waste per period.

    Where levels move, `reorder_point` and `quantity` (S - s) hold at the forecast's average.
    """

    reorder_point: Floats
    quantity: Floats
    loss: Floats
    mean_on_hand: Floats
    orders: Floats
    waste: Floats

    def row(self, index: int) -> "Promises":
        return Promises(*(values[index : index + 1] for values in self))


class Prospect:
    """One SKU with simulated futures, each of which goes through the horizon again and again.

    `quantity` is its usual S - s. With `moving`, its levels follow the forecast. Each world has
    at least `periods` that count.
    """

    def __init__(
        self, item: Item, model: DemandModel, horizon: int, moving: bool, seed: int, periods: int
    ) -> None:
        steps, terms = periods_served(item, horizon), item.terms
        model = _padded(model, periods_to_forecast(item, horizon))
        self.item, self.horizon = item, horizon
        self.movement = following(item, model, horizon) if moving else STILL
        self.model = model._replace(mean=model.mean[:steps], variance=model.variance[:steps])
        mean = float(self.model.mean.mean())
        self.quantity = item.quantity_for(mean)
        lot = terms.supplier.round_up(item.goal.order_up_to or self.quantity)
        cycle = (lot + self.model.variance.mean() / mean) / mean
        length = terms.exposure + int(
            max(periods, 4 * terms.exposure, min(4 * cycle, 20 * periods))
        )
        while math.gcd(length, steps) > 1:  # so that the worlds start at different steps
            length += 1
        self.worlds = draw_worlds(self.model, length, np.random.default_rng(seed), in_turn=True)
        self.mean = float(self.worlds[:, terms.exposure :].mean())
        # The gap that a full shelf leaves in the open orders takes many lead times to close.
        self._path = np.concatenate([self.worlds[-WARM_UP:], self.worlds]).ravel()
        self._scans: dict[int, Promises] = {}

    def levels(self, candidates: Promises) -> tuple[Floats, Floats]:
        """s and S with a row per step (one, if they stand still) and a column per candidate."""
        quantity = int(candidates.quantity[0])
        return self.movement.levels(candidates.reorder_point, quantity, self.item.goal.order_up_to)

    def best(self, target: float, correct: Correction) -> Promises:
        """The lowest or cheapest candidate that reaches the target, or else comes nearest."""
        sizes = ORDER_SIZES if self.item.seeks_cheapest else (1,)
        quantities = sorted({max(1, round(self.quantity * size)) for size in sizes})
        if may_round_down(supplier := self.item.terms.supplier):
            quantities = sorted(set(map(supplier.round_up, quantities)))
        if len(quantities) == 1:
            return self._best_with(quantities[0], target, correct)
        options = Promises(*np.hstack([self._best_with(q, target, correct) for q in quantities]))
        return options.row(self._pick(options, target, correct))

    def losing(self, losses: Floats, quantity: int) -> Promises:
        """For each of `losses`, a candidate that loses about that share."""
        levels = self.reorder_points_losing(losses, quantity)
        return _with_tail(self._promises(levels, quantity), self._scan(quantity))

    def reorder_points_losing(self, losses: Floats, quantity: int) -> Floats:
        scan = self._scan(quantity)
        useful = scan.loss.argmin() + 1
        service = np.maximum.accumulate(-np.log(scan.loss[:useful]))
        # The logarithm of the loss is nearly straight in s.
        levels = np.interp(-np.log(losses), service, scan.reorder_point[:useful])
        return np.asarray(np.ceil(levels - 1e-9))

    def standing(self, reorder_point: int, order_up_to: int) -> Promises:
        """What a given pair delivers."""
        run = self._run(np.array([[reorder_point]]), np.array([[order_up_to]]), None)
        return _summed(run, np.array([reorder_point]), order_up_to - reorder_point)

    def cost(self, promises: Promises, loss: Floats) -> Floats:
        """The cost per period, if this share of demand is lost."""
        costs = self.item.terms.costs
        per_unit = costs.shortage * loss + costs.unit * (1 - loss)
        stock_and_orders = costs.holding * promises.mean_on_hand + costs.order * promises.orders
        return stock_and_orders + per_unit * self.mean + (costs.waste + costs.unit) * promises.waste

    def fill_rates(self, candidate: Promises) -> list[Floats]:
        """Its fill rate in each stretch of the horizon's length with demand, and in each world."""
        run = self._run(*self.levels(candidate), self.horizon)
        stretches = np.array([run.demand, run.lost[:, 0]])
        worlds = stretches.reshape(2, WORLDS, -1).sum(axis=2)
        return [1 - lost[demand > 0] / demand[demand > 0] for demand, lost in (stretches, worlds)]

    def _best_with(self, quantity: int, target: float, correct: Correction) -> Promises:
        tried = scan = self._scan(quantity)
        for _ in range(3):
            best = self._pick(tried, target, correct)
            first, last = tried.reorder_point[
                [max(best - 1, 0), min(best + 1, len(tried.loss) - 1)]
            ]
            if last - first <= 2:
                return tried.row(best)
            levels = np.append(np.linspace(first, last, LANES - 1), tried.reorder_point[best])
            tried = _with_tail(self._promises(np.unique(levels.round()), quantity), scan)
        return tried.row(self._pick(tried, target, correct))

    def _pick(self, options: Promises, target: float, correct: Correction) -> int:
        loss = correct(options.loss)
        enough = loss <= 1 - target + 1e-12
        if not enough.any():
            near = NOT_WORTH_WASTE if options.waste.any() else 0.001 * loss.min()
            return int(np.argmax(loss <= loss.min() + near))
        if not (self.item.terms.costs.holding or self.item.terms.weighs_shortage):
            return int(enough.argmax())
        return int(np.where(enough, self.cost(options, loss), np.inf).argmin())

    def _scan(self, quantity: int) -> Promises:
        """Reorder points from 0 to beyond the most ever demanded before an order arrives."""
        if quantity not in self._scans:
            total, exposure = np.cumsum(self.worlds), self.item.terms.exposure
            most = (total[exposure:] - total[:-exposure]).max() + 1
            levels = np.maximum(np.rint(most * _SCANNED), np.arange(LANES))
            if (fixed := self.item.goal.order_up_to) and levels[-1] >= fixed:
                levels = np.unique(np.linspace(0, fixed - 1, LANES).round())
            scan = self._promises(levels, quantity)
            self._scans[quantity] = _with_tail(scan, scan)
        return self._scans[quantity]

    def _promises(self, reorder_point: Floats, quantity: int) -> Promises:
        levels = self.movement.levels(reorder_point, quantity, self.item.goal.order_up_to)
        return _summed(self._run(*levels, None), reorder_point, quantity)

    def _run(self, reorder_point: Floats, order_up_to: Floats, periods: int | None) -> Totals:
        """Totals for the stretches that count: whole worlds, or `periods` at a time.

        A world starts with the stock of the one before, so its first lead time does not count.
        """
        length, settling = self.worlds.shape[1], self.item.terms.exposure
        edges, counts, steps = _layout(length, settling, periods, len(reorder_point))
        run = self.item.terms.sweep(self._path, edges, reorder_point, order_up_to, steps)
        return Totals(*(totals.take(counts, axis=0) for totals in run))


@functools.lru_cache(maxsize=32)
def _layout(
    length: int, settling: int, periods: int | None, steps: int
) -> tuple[Units, Units, Units]:
    """The edges of a path's stretches, those that count, and each period's row of levels."""
    stretches = max(1, (length - settling) // (periods or length))
    within = np.append(0, settling + (length - settling) * np.arange(stretches) // stretches)
    starts = (length * np.arange(WARM_UP, WARM_UP + WORLDS)[:, None] + within).ravel()
    edges = np.concatenate([[0], starts, [(WARM_UP + WORLDS) * length]])
    times = np.arange(WORLDS * length)
    rows = np.append(times[-WARM_UP * length :], times) % steps
    return edges, 1 + np.flatnonzero(starts % length), rows


def _padded(model: DemandModel, periods: int) -> DemandModel:
    """The model for just that many periods, with some demand in them."""
    mean, variance = (repeated(each, periods) for each in model[:2])
    return model._replace(mean=np.maximum(mean, 1e-6), variance=variance)


def _summed(run: Totals, reorder_point: Floats, quantity: int) -> Promises:
    periods, demand, lost, on_hand, orders, wasted = (totals.sum(axis=0) for totals in run)
    loss, quantities = np.maximum(lost / max(demand, 1), LEAST_LOSS), np.full(len(lost), quantity)
    rates = on_hand / periods, orders / periods, wasted / periods
    return Promises(reorder_point, quantities, loss, *rates)


def _with_tail(promises: Promises, scan: Promises) -> Promises:
    """Let losses too small to simulate fall with s no faster than the larger ones of `scan` do."""
    service = np.maximum.accumulate(-np.log(scan.loss))
    near, far = np.interp(-np.log(_TAIL), service, scan.reorder_point)
    beyond = (promises.reorder_point - far) / max(far - near, 0.25)
    tail = np.where(beyond > 0, _TAIL[1] * (_TAIL[1] / _TAIL[0]) ** np.abs(beyond), 0)
    return promises._replace(loss=np.maximum(promises.loss, tail))
