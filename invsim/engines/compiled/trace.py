"""The rows of the event log, from what a single lane records of each period."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invsim.engines.compiled.driver import Driver
from invsim.engines.compiled.stretches import Stretch
from invsim.engines.streams import Run
from invsim.model.demand import BLOCK, Units

KINDS = ("start", "demand", "waste", "delivery", "order", "delivery", "end")
"""What may happen in an instant, in order. An order without a lead time arrives after itself."""

_START, _DEMAND, _WASTE, _DELIVERY, _ORDER, _AT_ONCE, _END = range(7)


class Rows(NamedTuple):
    """Columns of the event log. `kind` counts in `KINDS`."""

    time: Units
    kind: Units
    quantity: Units
    sold: Units
    lost: Units
    on_hand: Units
    backlog: Units
    position: Units
    order_id: Units


def traced_rows(driver: Driver, run: Run) -> Iterator[Rows]:
    """Run a replication, and give its log a stretch at a time."""
    trace = np.empty((min(BLOCK, run.periods) + 1, 4), np.int64)
    ledger = _Ledger(int(driver.team.stocks[0]), driver.variant.backorders, run.periods)
    for stretch in driver.replicate([run], trace):
        yield ledger.rows(stretch, trace[: stretch.last - stretch.first + 1])


class _Ledger:
    """It carries the levels and the open orders from one stretch to the next."""

    def __init__(self, stock: int, backorders: bool, end: int) -> None:
        self.net = self.position = stock
        self.backorders, self.end, self.orders = backorders, end, 0
        self.open = np.empty((4, 0), np.int64)  # due time, kind of delivery, units and id

    def rows(self, stretch: Stretch, trace: Units) -> Rows:
        first, last = stretch.first, stretch.last
        wasted, ordered = np.diff(trace[:, 1], prepend=0), np.diff(trace[:, 2], prepend=0)
        wastes, orders, periods = wasted.nonzero()[0], ordered.nonzero()[0], np.arange(len(trace))
        ids, due = self.orders + 1 + np.arange(len(orders)), trace[orders, 3]
        arrivals = np.where(due == first + orders, _AT_ONCE, _DELIVERY)
        known = np.hstack((self.open, [due, arrivals, ordered[orders], ids]))
        self.open, self.orders = known[:, known[0] > last], self.orders + len(orders)
        # Each part has its times, kinds, quantities and order ids. The periods come first.
        demand = stretch.demand[0, first - stretch.origin : last - stretch.origin + 1]
        parts = [
            (first + periods, np.where(first + periods, _DEMAND, _START), demand, 0),
            (first + wastes, _WASTE, wasted[wastes], 0),
            (first + orders, _ORDER, ordered[orders], ids),
            tuple(known[:, known[0] <= last]),
            (np.full(int(last == self.end), last), _END, 0, 0),
        ]
        table, filled = np.zeros((5, sum(len(part[0]) for part in parts)), np.int64), 0
        for part in parts:
            for row, values in zip(table, part, strict=False):
                row[filled : filled + len(part[0])] = values
            filled += len(part[0])
        table[4, : len(trace)] = trace[:, 0]
        # The sort is stable, so orders that arrive together keep their sequence.
        ranks = np.argsort(table[0] * len(KINDS) + table[1], kind="stable")
        return self._with_levels(*table.take(ranks, axis=1))

    def _with_levels(self, time: Units, kind: Units, units: Units, ids: Units, sold: Units) -> Rows:
        lost = np.zeros_like(sold) if self.backorders else (units - sold) * (kind == _DEMAND)
        net = self.net + np.cumsum(units * np.take([0, -1, -1, 1, 0, 1, 0], kind) + lost)
        position = self.position + np.cumsum(units * np.take([0, -1, -1, 0, 1, 0, 0], kind) + lost)
        self.net, self.position = net[-1], position[-1]
        on_hand = np.maximum(net, 0)
        return Rows(time, kind, units, sold, lost, on_hand, on_hand - net, position, ids)
