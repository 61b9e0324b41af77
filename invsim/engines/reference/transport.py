"""The supply of a location in a network, where an order may come in several shipments."""

import itertools
import math
from array import array
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from invsim.engines.reference.clock import DELIVERY, HELD_DELIVERY
from invsim.engines.reference.site import Site
from invsim.engines.reference.supply import Supply
from invsim.model.snapshot import OpenOrder
from invsim.model.supply import rounded


class Level:
    """A number of units, and its sum over the time after the warm-up."""

    def __init__(self, warmup: float) -> None:
        self.units, self._since, self._sum = 0, warmup, 0.0

    def change(self, now: float, units: int) -> None:
        if now > self._since:
            self._sum += self.units * (now - self._since)
            self._since = now
        self.units += units

    def summed(self, now: float) -> float:
        self.change(now, 0)
        return self._sum


class Transport(Supply):
    """`request` passes an order to the supplying location, if there is one, which calls `ship`."""

    def __init__(self, site: Site, on_delivery: Callable[[], None]) -> None:
        self.request: Callable[[int, int, float], None] | None = None
        self.in_transit, self._on_delivery = Level(site.run.warmup), on_delivery
        self._continuous = site.system.demand.continuous
        # A depot can have an open order for each of a thousand shops, too many to list anew.
        fractional = any(isinstance(order.placed_at, float) for order in site.start.open_orders)
        self._ids: list[int] = []
        self._quantities = array("q")
        self._times: array[Any] = array("d" if self._continuous or fractional else "q")
        self._shipments: dict[int, tuple[int, int]] = {}
        self._shipment_ids = itertools.count()
        super().__init__(site)

    def instant(self) -> float:
        """Now. What a process sets off between whole periods belongs to the instant before."""
        now = self.site.clock.now
        return now if self._continuous else int(now)

    def order(self, wish: int, lead_time: float) -> None:
        site = self.site
        if self.request is None:
            super().order(wish, lead_time)
        elif quantity := rounded(site.system.supplier, wish):
            site.tally.before_order(site.clock.now, quantity)
            site.shelf.order(quantity)
            order_id = self.enter(OpenOrder(quantity, math.inf, site.clock.now))
            site.recorder.record("order", quantity, order_id=order_id)
            self.request(order_id, quantity, lead_time)

    def ship(self, order_id: int, units: int, lead_time: float) -> None:
        """The supplying location has sent these units of an order."""
        due = self.instant() + lead_time
        self._send(order_id, units, max(due, self._last_due) if self.in_sequence else due)
        self.site.recorder.record("notice", units, order_id=order_id)

    def deliver(self, order_id: int) -> None:
        """Here the id is that of a shipment."""
        site, shipment, now = self.site, order_id, self.instant()
        if self.down_until is not None:
            site.clock.call_at(self.down_until, HELD_DELIVERY, self.deliver, shipment)
            return
        order_id, units = self._shipments.pop(shipment)
        order = self.open_orders[order_id]
        if units < order.quantity:
            self.open_orders[order_id] = order._replace(quantity=order.quantity - units)
            self._quantities[bisect_left(self._ids, order_id)] -= units
        else:
            self.strike(order_id)
        self.in_transit.change(now, -units)
        site.tally.before_delivery(now)
        site.shelf.receive(units)
        site.recorder.record("delivery", units, order_id=max(order_id, 0))
        self._on_delivery()

    def enter(self, order: OpenOrder) -> int:
        order_id = next(self._order_ids)
        self.open_orders[order_id] = order
        self._ids.append(order_id)
        self._quantities.append(order.quantity)
        self._times.append(order.placed_at)
        return order_id

    def strike(self, order_id: int) -> int:
        index = bisect_left(self._ids, order_id)
        del self._ids[index], self._quantities[index], self._times[index]
        return self.open_orders.pop(order_id).quantity

    def list_orders(self) -> None:
        """Bring `outstanding` and `placed_at` up to date, which only a review needs."""
        self.outstanding = np.frombuffer(self._quantities.tobytes(), np.int64)
        self.placed_at = np.frombuffer(self._times.tobytes(), self._times.typecode)

    def _dispatch(self, order: OpenOrder) -> int:
        order_id = self.enter(order)
        self._send(order_id, order.quantity, order.due)
        return order_id

    def _send(self, order_id: int, units: int, due: float) -> None:
        clock, shipment = self.site.clock, next(self._shipment_ids)
        self._shipments[shipment], self._last_due = (order_id, units), max(self._last_due, due)
        self.in_transit.change(self.instant(), units)
        clock.call_at(max(due, clock.now), DELIVERY, self.deliver, shipment)
