"""The reference engine: SimPy processes for customers, reviews, deliveries and outages."""

import copy
import itertools
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from invsim.engines.clock import CLOSING, DELIVERY, DEMAND, OPENING, REVIEW, Clock, Moment
from invsim.engines.orders import checked_order, failure
from invsim.engines.stock import Stock
from invsim.engines.streams import Run, Source, demand_windows
from invsim.errors import MAX_UNITS
from invsim.model.durations import draw_durations
from invsim.model.measures import TOTALS
from invsim.model.supply import RandomLeadTime, RandomOutages
from invsim.model.system import System, customers_of, mean_lead_time, starting_stock
from invsim.policies.contract import RECENT, Policy, State

Process = Generator[simpy.Event, Any, None]
Row = tuple[float, str, int, int, int, int, int, int, int]
"""time, event, quantity, sold, lost, on_hand, backlog, position, order_id"""

_ROWS_PER_CHUNK = 65_536


class Shop:
    """One replication. At each instant come demand, then deliveries, then the review."""

    def __init__(self, system: System, policy: Policy, run: Run, logging: bool = False) -> None:
        self.system, self.run, self.logging = system, run, logging
        self.policy = copy.deepcopy(policy)  # so that its memory ends with the replication
        self.continuous = system.demand.continuous
        self.stock = Stock(starting_stock(system, policy), customers_of(system).whole_orders)
        self.clock = Clock()
        self.rows: list[Row] = []
        self.open = True
        self.total_demand = self.demands_seen = 0
        self.demands = np.empty(0, np.int64)
        self.open_orders: dict[int, tuple[int, float]] = {}
        self.pipeline: tuple[NDArray[Any], NDArray[Any]] | None = None
        self.order_ids = itertools.count(1)
        self.last_due: float = 0
        self.supplier_back_at: float = 0
        self.next_sale: Moment | None = None

    def play(self) -> Iterator[list[Row]]:
        """Run to the end, handing out the log's rows in chunks."""
        self.record(0, "start")
        for process in (self.opening_hours, self.outages, self.customers, self.reviews):
            self.clock.process(process())
        step = self.clock.step
        while self.open:
            step()
            if len(self.rows) >= _ROWS_PER_CHUNK:
                yield self.rows
                self.rows = []
        if self.rows:
            yield self.rows

    def totals(self) -> list[float]:
        return [getattr(self.stock, name) for name in TOTALS]

    def opening_hours(self) -> Process:
        # A period includes its end; a stretch of continuous time includes its start.
        edge = OPENING if self.continuous else CLOSING
        if self.run.warmup:
            yield self.clock.at(self.run.warmup, edge)
            self.stock.start_counting(self.run.warmup)
        yield self.clock.at(self.run.periods, edge)
        self.stock.hold_until(self.run.periods)
        self.record(self.run.periods, "end")
        self.open = False

    def customers(self) -> Process:
        stock, at, patience = self.stock, self.clock.at, self.patience()
        for times, window in demand_windows(self.system.demand, self.run):
            self.demands, self.demands_seen = window, len(window) - len(times)
            quantities = window[self.demands_seen :].tolist()
            for now, quantity, waits in zip(times, quantities, patience, strict=False):
                yield at(now, DEMAND)
                if self.continuous:
                    stock.hold_until(now)
                    sold, lost = stock.sell(quantity, waits)
                    self.call_review(now)
                else:  # a period is charged for what its demand leaves
                    sold, lost = stock.sell(quantity, waits)
                    stock.hold_until(now)
                self.total_demand += quantity
                self.demands_seen += 1
                if self.logging:
                    self.record(now, "demand", quantity, sold, lost)

    def reviews(self) -> Process:
        system, stock, clock = self.system, self.stock, self.clock
        decide, lead_time = self.policy.order, mean_lead_time(system)
        every = system.review_period or (None if self.continuous else 1)
        now: float = 0
        yield clock.at(now, REVIEW)
        # A lead time is drawn per review, so that competing policies meet the same supplier.
        for number, delay in enumerate(self.lead_times(), start=1):
            outstanding, placed_at = self.pipeline or self.list_open_orders()
            seen = self.demands_seen
            fields = (
                now,
                stock.on_hand,
                stock.on_order,
                stock.backlog,
                stock.position,
                lead_time,
                self.total_demand,
                outstanding,
                placed_at,
                self.demands[seen - RECENT if seen > RECENT else 0 : seen],
            )
            state = tuple.__new__(State, fields)  # twice as fast as State(...)
            try:
                quantity = decide(state)
            except Exception as error:
                what = f"raised {type(error).__name__} ({error})"
                raise failure(self.policy, state, what) from error
            if type(quantity) is not int or not 0 <= quantity <= MAX_UNITS - stock.position:
                quantity = checked_order(self.policy, state, quantity)
            if quantity:
                self.place_order(now, system.supplier.round_up(quantity), delay)
            if every:
                now = number * every
                yield clock.at(now, REVIEW)
            else:
                self.next_sale = Moment(clock)
                yield self.next_sale
                now = clock.now

    def call_review(self, now: float) -> None:
        if self.next_sale is not None:
            self.clock.at(now, REVIEW, self.next_sale)
            self.next_sale = None

    def place_order(self, now: float, quantity: int, delay: float) -> None:
        lead_time, order_id = self.system.lead_time, next(self.order_ids)
        overtaking = isinstance(lead_time, RandomLeadTime) and lead_time.overtaking
        self.last_due = now + delay if overtaking else max(now + delay, self.last_due)
        self.stock.hold_until(now)
        self.stock.order(quantity)
        self.open_orders[order_id], self.pipeline = (quantity, now), None
        self.record(now, "order", quantity, order_id=order_id)
        self.clock.process(self.delivery(order_id, self.last_due))

    def delivery(self, order_id: int, due: float) -> Process:
        yield self.clock.at(due, DELIVERY)
        while due < self.supplier_back_at:
            due = self.supplier_back_at
            yield self.clock.at(due, DELIVERY - 0.5)  # ahead of the younger orders due then
        (quantity, _), self.pipeline = self.open_orders.pop(order_id), None
        self.stock.hold_until(due)
        self.stock.receive(quantity, due)
        self.record(due, "delivery", quantity, order_id=order_id)

    def outages(self) -> Process:
        outages: Any = self.system.supplier.outages
        if isinstance(outages, RandomOutages):
            outages = outages.windows(self.run.stream(Source.OUTAGES), self.continuous)
        for start, end in outages:
            yield self.clock.at(start, DEMAND + 0.25)
            self.supplier_back_at = end
            self.record(start, "outage")
            yield self.clock.at(end, DEMAND + 0.25)
            self.record(end, "recovery")

    def patience(self) -> Iterator[bool]:
        share = customers_of(self.system).wait_share
        if share in (0, 1):
            return itertools.repeat(bool(share))
        rng = self.run.stream(Source.PATIENCE)
        return _endless(lambda size: rng.random(size) < share)

    def lead_times(self) -> Iterator[float]:
        lead_time = self.system.lead_time
        if not isinstance(lead_time, RandomLeadTime):
            return itertools.repeat(lead_time)
        rng = self.run.stream(Source.LEAD_TIME)
        return _endless(lambda size: draw_durations(lead_time.distribution, rng, size))

    def list_open_orders(self) -> tuple[NDArray[Any], NDArray[Any]]:
        orders = self.open_orders.values()
        quantities = np.array([quantity for quantity, _ in orders], np.int64)
        times = np.array([time for _, time in orders], float if self.continuous else np.int64)
        quantities.setflags(write=False)
        times.setflags(write=False)
        self.pipeline = (quantities, times)
        return self.pipeline

    def record(
        self,
        now: float,
        event: str,
        quantity: int = 0,
        sold: int = 0,
        lost: int = 0,
        order_id: int = 0,
    ) -> None:
        if self.logging:
            stock = self.stock
            self.rows.append(
                (
                    now,
                    event,
                    quantity,
                    sold,
                    lost,
                    stock.on_hand,
                    stock.backlog,
                    stock.position,
                    order_id,
                )
            )


def _endless(draw: Callable[[int], NDArray[Any]]) -> Iterator[Any]:
    while True:
        yield from draw(1024).tolist()
