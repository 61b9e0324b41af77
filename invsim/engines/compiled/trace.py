"""The rows of the event log, from what a single lane records of each period."""

from collections.abc import Iterator

import numpy as np

from invsim.engines.compiled.driver import Driver
from invsim.engines.compiled.stretches import Levels, Stretch
from invsim.engines.streams import Run
from invsim.model.demand import BLOCK, Units
from invsim.policies.jitted import Jitted

KINDS = ("start", "demand", "waste", "delivery", "order", "end")
FIELDS = (
    *("replication", "time", "kind", "quantity", "sold", "lost"),
    *("on_hand", "backlog", "position", "order_id"),
)
"""The log's numbers. ``kind`` counts in `KINDS`."""

_START, _DEMAND, _WASTE, _DELIVERY, _ORDER, _END = range(6)
_FIRST, _LAST, _NEXT, _UNITS, _ID = range(5)


class Journal:
    """Collects the rows of runs, and hands them out as `FIELDS` x about `size` rows.

    The rows are written where they stay, since fresh memory costs more than making them does.
    """

    def __init__(self, size: int) -> None:
        self.size, self.filled = size, 0
        self.table = np.empty((len(FIELDS), 0), np.int64)

    def take(self) -> Units:
        rows, self.filled = self.table[:, : self.filled], 0
        self.table = np.empty((len(FIELDS), 0), np.int64)
        return rows

    def record(self, driver: Driver, run: Run) -> Iterator[Stretch]:
        """Run a replication, and yield each stretch once its rows are in. `take` them at `size`."""
        trace = np.empty((min(BLOCK, run.periods) + 1, 4), np.int64)
        stock, book = driver.team.stocks[0], np.full((driver.ring, 5), -1)
        levels, events = np.array([stock, stock, 0]), np.empty((driver.ring + 5, 3), np.int64)
        for stretch in driver.replicate([run], trace):
            if not self.filled:
                most = 4 * len(trace) + len(events)  # in one stretch
                self.table = np.empty((len(FIELDS), self.size + most), np.int64)
            periods = trace[: stretch.last - stretch.first + 1]
            demand = stretch.demand[0, stretch.first - stretch.origin :]
            facts = run.replication, stretch.first, run.periods, int(driver.variant.backorders)
            self.filled = _write(
                self.table, self.filled, levels, book, events, periods, demand, facts
            )
            yield stretch


@Jitted
def _write(
    table: Units,
    row: int,
    levels: Units,
    book: Units,
    events: Units,
    trace: Units,
    demand: Levels,
    facts: tuple[int, int, int, int],
) -> int:
    """Add the rows of the periods in `trace`, and return the next free one.

    `book` is a ring of periods. Each has the first and last of the orders due in it, and its own
    order, which points to the next that is due with it. `events` holds those of one instant.
    """
    replication, first, end, backorders = facts
    net, position, orders = levels[0], levels[1], levels[2]
    ring, wasted, ordered = len(book) - 1, 0, 0
    for i in range(len(trace)):
        now, waste, units, due = first + i, trace[i, 1] - wasted, trace[i, 2] - ordered, trace[i, 3]
        today, count, wasted, ordered = now & ring, 1, wasted + waste, ordered + units
        events[0, 0], events[0, 1], events[0, 2] = _DEMAND if now else _START, demand[i], 0
        if waste:
            events[1, 0], events[1, 1], events[1, 2], count = _WASTE, waste, 0, 2
        placed, book[today, _FIRST] = book[today, _FIRST], -1
        while placed >= 0:
            events[count, 0], events[count, 1] = _DELIVERY, book[placed, _UNITS]
            events[count, 2], placed, count = book[placed, _ID], book[placed, _NEXT], count + 1
        if units:
            orders += 1
            for kind in (_ORDER, _DELIVERY):
                events[count, 0], events[count, 1], events[count, 2] = kind, units, orders
                count += kind == _ORDER or due == now
        if units and due > now:
            book[today, _NEXT], book[today, _UNITS], book[today, _ID] = -1, units, orders
            if book[due & ring, _FIRST] < 0:
                book[due & ring, _FIRST] = today
            else:
                book[book[due & ring, _LAST], _NEXT] = today
            book[due & ring, _LAST] = today
        events[count, 0], events[count, 1], events[count, 2] = _END, 0, 0
        for event in range(count + (now == end)):
            kind, units, at = events[event, 0], events[event, 1], np.uint64(row)
            sold = trace[i, 0] * (kind == _DEMAND)
            lost = (units - sold) * (kind == _DEMAND) * (1 - backorders)
            gone = (units - lost) * (kind <= _WASTE)
            net += units * (kind == _DELIVERY) - gone
            position += units * (kind == _ORDER) - gone
            table[0, at], table[1, at], table[2, at], table[3, at] = replication, now, kind, units
            table[4, at], table[5, at], table[6, at] = sold, lost, max(net, 0)
            table[7, at], table[8, at], table[9, at] = max(-net, 0), position, events[event, 2]
            row += 1
    levels[0], levels[1], levels[2] = net, position, orders
    return row
