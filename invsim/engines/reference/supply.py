"""The supplier: it rounds each order and delivers it after a lead time, unless it is down."""

import itertools
from collections.abc import Iterator

import numpy as np

from invsim.engines.reference.clock import DELIVERY, HELD_DELIVERY, OUTAGE, Process
from invsim.engines.reference.site import Site
from invsim.engines.streams import Source
from invsim.model.durations import draw_durations
from invsim.model.snapshot import OpenOrder
from invsim.model.supply import RandomLeadTime, RandomOutages, rounded
from invsim.model.system import mean_lead_time

_NO_ORDERS = np.empty(0, np.int64)


class Supply:
    """`outstanding` and `placed_at` list the `open_orders` as a policy sees them."""

    def __init__(self, site: Site) -> None:
        self.site = site
        lead_time = site.system.lead_time
        self.in_sequence = isinstance(lead_time, RandomLeadTime) and not lead_time.overtaking
        self.open_orders: dict[int, OpenOrder] = {}
        self.outstanding = self.placed_at = _NO_ORDERS
        self.down_until: float | None = None
        self._last_due = site.start.time
        # The log pairs no order with the delivery of one that was open at the start.
        self._order_ids = itertools.count(1 - len(site.start.open_orders))
        for quantity, due, placed_at in site.start.open_orders:
            if placed_at is None:
                usual = mean_lead_time(site.system)
                usual = usual if site.system.demand.continuous else round(usual)
                placed_at = min(due - usual, site.start.time)
            self._dispatch(OpenOrder(quantity, max(due, site.start.time), placed_at))

    def order(self, wish: int, lead_time: float) -> None:
        site, now = self.site, self.site.clock.now
        quantity, due = rounded(site.system.supplier, wish), now + lead_time
        if not quantity:
            return
        if self.in_sequence:
            due = max(due, self._last_due)
        site.tally.before_order(now, quantity)
        site.shelf.order(quantity)
        order_id = self._dispatch(OpenOrder(quantity, due, now))
        if site.recorder.on:
            site.recorder.record("order", quantity, order_id=order_id)

    def deliver(self, order_id: int) -> None:
        """An order has fallen due. During an outage it waits for the end."""
        site = self.site
        if self.down_until is not None:
            site.clock.call_at(self.down_until, HELD_DELIVERY, self.deliver, order_id)
            return
        quantity = self.strike(order_id)
        site.tally.before_delivery(site.clock.now)
        site.shelf.receive(quantity)
        if site.recorder.on:
            site.recorder.record("delivery", quantity, order_id=max(order_id, 0))

    def outages(self) -> Process:
        system, run, _, clock, _, _, recorder = self.site
        outages = system.supplier.outages
        windows = (
            outages.windows(run.stream(Source.OUTAGES), system.demand.continuous)
            if isinstance(outages, RandomOutages)
            else iter(outages)
        )
        for start, end in windows:
            if end > clock.now:  # a run can start during an outage, or after it
                yield clock.at(max(start, clock.now), OUTAGE)
                self.down_until = end
                recorder.record("outage")
                yield clock.at(end, OUTAGE)
                self.down_until = None
                recorder.record("recovery")

    def lead_times(self) -> Iterator[float]:
        lead_time = self.site.system.lead_time
        if not isinstance(lead_time, RandomLeadTime):
            return itertools.repeat(lead_time)
        rng, distribution = self.site.run.stream(Source.LEAD_TIME), lead_time.distribution
        blocks = (draw_durations(distribution, rng, 1024).tolist() for _ in itertools.count())
        return itertools.chain.from_iterable(blocks)

    def enter(self, order: OpenOrder) -> int:
        """List an order as open, and return its id."""
        order_id = next(self._order_ids)
        self.open_orders[order_id] = order
        self._list_orders()
        return order_id

    def strike(self, order_id: int) -> int:
        """Take an order off the list, and return its units."""
        quantity = self.open_orders.pop(order_id).quantity
        self._list_orders()
        return quantity

    def _dispatch(self, order: OpenOrder) -> int:
        order_id = self.enter(order)
        if order.due > self._last_due:
            self._last_due = order.due
        self.site.clock.call_at(order.due, DELIVERY, self.deliver, order_id)
        return order_id

    def _list_orders(self) -> None:
        self.outstanding = self.placed_at = _NO_ORDERS
        if self.open_orders:
            quantities, times = [], []
            for order in self.open_orders.values():
                quantities.append(order.quantity)
                times.append(order.placed_at)
            self.outstanding, self.placed_at = np.array(quantities), np.array(times)
            # Read-only. NumPy's types ask for a keyword, which takes three times as long.
            self.outstanding.setflags(False)  # type: ignore[call-arg]
            self.placed_at.setflags(False)  # type: ignore[call-arg]
