"""The reference engine: SimPy processes for customers, reviews, deliveries and outages."""

import copy
import itertools
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from invsim.engines.orders import checked_order, failure
from invsim.engines.reference.clock import CLOSING, DELIVERY, DEMAND, OPENING, REVIEW, Clock, Moment
from invsim.engines.reference.shelf import Stock
from invsim.engines.streams import Run, Source, demand_windows
from invsim.model.durations import draw_durations
from invsim.model.measures import TOTALS
from invsim.model.supply import RandomLeadTime, RandomOutages
from invsim.model.system import System, customers_of, mean_lead_time, starting_stock
from invsim.policies.contract import RECENT, Policy, State

Process = Generator[simpy.Event, Any, None]
Row = tuple[float, str, int, int, int, int, int, int, int]
"""time, event, quantity, sold, lost, on_hand, backlog, position, order_id"""

_ROWS_PER_CHUNK = 65_536
_NO_ORDERS = (np.empty(0, np.int64), np.empty(0, np.int64))


class Shop:
    """One replication. At each instant come demand, then deliveries, then the review."""

    def __init__(self, system: System, policy: Policy, run: Run, logging: bool = False) -> None:
        self.system, self.run, self.logging = system, run, logging
        self.policy = copy.deepcopy(policy)  # so that its memory ends with the replication
        self.continuous = system.demand.continuous
        self.stock = Stock(starting_stock(system, policy), customers_of(system).whole_orders)
        self.clock = Clock()
        self.rows: list[Row] = []
        self.open, self.pause = True, self.clock.event()
        self.total_demand = self.demands_seen = 0
        self.demands = np.empty(0, np.int64)
        self.open_orders: dict[int, tuple[int, float]] = {}
        self.pipeline = _listed(self.open_orders)
        self.order_ids = itertools.count(1)
        self.overtaking = getattr(system.lead_time, "overtaking", False)
        self.last_due: float = 0
        self.supplier_back_at: float = 0
        self.next_demand = Moment(self.clock)

    def play(self) -> Iterator[list[Row]]:
        """Run to the end, handing out the log's rows in chunks."""
        self.record(0, "start")
        for process in (self.opening_hours, self.outages, self.customers, self.reviews):
            self.clock.process(process())
        while self.open:
            self.clock.run(until=self.pause)
            rows, self.rows, self.pause = self.rows, [], self.clock.event()
            if rows:
                yield rows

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
        self.take_a_pause()

    def take_a_pause(self) -> None:
        if not self.pause.triggered:
            self.pause.succeed()

    def customers(self) -> Process:
        stock, at, patience = self.stock, self.clock.at, self.patience()
        for times, window in demand_windows(self.system.demand, self.run):
            self.demands, self.demands_seen = window, len(window) - len(times)
            quantities = window[self.demands_seen :].tolist()
            for now, quantity, waits in zip(times, quantities, patience, strict=False):
                yield at(now, DEMAND, self.next_demand)
                if self.continuous:
                    stock.hold_until(now)
                    sold, lost = stock.sell(quantity, waits)
                else:  # a period is charged for what its demand leaves
                    sold, lost = stock.sell(quantity, waits)
                    stock.hold_until(now)
                self.total_demand += quantity
                self.demands_seen += 1
                if self.logging:
                    self.record(now, "demand", quantity, sold, lost)
        self.next_demand = Moment(self.clock)  # which never comes

    def reviews(self) -> Process:
        system, stock, clock = self.system, self.stock, self.clock
        decide, lead_time = self.policy.order, mean_lead_time(system)
        new = tuple.__new__  # twice as fast as State(...)
        now: float = 0
        yield clock.at(now, REVIEW)
        # A lead time is drawn per review, so that competing policies meet the same supplier.
        for number, delay in enumerate(self.lead_times(), start=1):
            outstanding, placed_at = self.pipeline
            seen = self.demands_seen
            recent = self.demands[seen - RECENT if seen > RECENT else 0 : seen]
            state = new(
                State,
                (
                    now,
                    stock.on_hand,
                    stock.on_order,
                    stock.backlog,
                    stock.position,
                    lead_time,
                    self.total_demand,
                    outstanding,
                    placed_at,
                    recent,
                ),
            )
            try:
                quantity = decide(state)
            except Exception as error:
                what = f"raised {type(error).__name__} ({error})"
                raise failure(self.policy, state, what) from error
            if type(quantity) is not int or quantity:
                self.place_order(now, checked_order(self.policy, state, quantity), delay)
            if system.review_period:
                now = number * system.review_period
                yield clock.at(now, REVIEW)
            else:
                yield self.next_demand  # behind the customers, who waited for it first
                now = clock.now
                if clock.peek() == now:  # deliveries or more customers are due
                    yield clock.at(now, REVIEW)

    def place_order(self, now: float, wish: int, delay: float) -> None:
        if not wish:
            return
        quantity, order_id = self.system.supplier.round_up(wish), next(self.order_ids)
        if self.overtaking or now + delay > self.last_due:
            self.last_due = now + delay
        self.stock.hold_until(now)
        self.stock.order(quantity)
        self.open_orders[order_id] = (quantity, now)
        self.pipeline = _listed(self.open_orders)
        self.record(now, "order", quantity, order_id=order_id)
        self.clock.process(self.delivery(order_id, self.last_due))

    def delivery(self, order_id: int, due: float) -> Process:
        yield self.clock.at(due, DELIVERY)
        while due < self.supplier_back_at:
            due = self.supplier_back_at
            yield self.clock.at(due, DELIVERY - 0.5)  # ahead of the younger orders due then
        quantity, _ = self.open_orders.pop(order_id)
        self.pipeline = _listed(self.open_orders)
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
            stock, rows = self.stock, self.rows
            on_hand, backlog, position = stock.on_hand, stock.backlog, stock.position
            rows.append((now, event, quantity, sold, lost, on_hand, backlog, position, order_id))
            if len(rows) >= _ROWS_PER_CHUNK:
                self.take_a_pause()


def _listed(open_orders: dict[int, tuple[int, float]]) -> tuple[NDArray[Any], NDArray[Any]]:
    if not open_orders:
        return _NO_ORDERS
    quantities, times = map(np.array, zip(*open_orders.values(), strict=True))
    quantities.setflags(write=False)
    times.setflags(write=False)
    return quantities, times


def _endless(draw: Callable[[int], NDArray[Any]]) -> Iterator[Any]:
    while True:
        yield from draw(1024).tolist()
