"""The user's own processes: each gets a handle that settles, counts and records its acts."""

import copy
import math
from collections.abc import Generator
from operator import attrgetter

import numpy as np
import simpy

from invsim.engines.reference.clock import DELIVERY, OWN
from invsim.engines.reference.customers import CustomerFlow
from invsim.engines.reference.site import Site
from invsim.engines.reference.supply import Supply
from invsim.engines.streams import Source
from invsim.errors import InputError, number, whole
from invsim.model.extensions import failure, name_of
from invsim.model.measures import PROCESS_TOTALS
from invsim.model.processes import Process, Stock
from invsim.model.snapshot import OpenOrder

_COUNTED_AS = {"addition": "added", "removal": "removed", "extra_order": "extra_ordered"}


class OwnProcesses:
    """`totals` holds the `PROCESS_TOTALS` after the warm-up, and is empty without processes."""

    def __init__(self, site: Site, customers: CustomerFlow, supply: Supply) -> None:
        self.site, self.customers, self.supply = site, customers, supply
        self.continuous = site.system.demand.continuous
        self.totals = dict.fromkeys(PROCESS_TOTALS if site.system.processes else (), 0.0)

    def start(self) -> None:
        if processes := self.site.system.processes:
            streams = self.site.run.stream(Source.PROCESSES).spawn(len(processes))
            for process, rng in zip(processes, streams, strict=True):
                self.site.clock.guests.append(name_of(process))
                self.site.clock.process(self._run(process, Handle(self, name_of(process), rng)))

    def _run(self, process: Process, stock: Stock) -> Generator[simpy.Event, object, None]:
        clock = self.site.clock
        yield clock.at(clock.now, OWN)
        try:
            steps = copy.deepcopy(process).run(clock, stock)
            if not isinstance(steps, Generator):
                raise InputError("Its run must yield events, as in: yield env.timeout(1).")
            yield clock.process(steps)
        except Exception as error:
            raise failure(process, error, f" at time {clock.now:g}") from error

    def before_act(self) -> float:
        """The time of an act. Between whole periods, it belongs to the instant before."""
        now = self.site.clock.now if self.continuous else math.floor(self.site.clock.now)
        self.site.tally.hold_until(now)
        return now

    def record(self, event: str, units: int, name: str, cost: float, order_id: int = 0) -> None:
        site, now = self.site, self.before_act()
        warmup = site.run.warmup
        if event in _COUNTED_AS and (
            now >= site.start.time + warmup + (warmup > 0 and not self.continuous)
        ):
            self.totals[_COUNTED_AS[event]] += units
            self.totals["process_cost"] += cost
        site.recorder.record_act(event, units, order_id, name, cost)


def _level(name: str) -> int:
    return property(attrgetter(f"_shelf.{name}"))  # type: ignore[return-value]


class Handle(Stock):
    on_hand, on_order, backlog = _level("on_hand"), _level("on_order"), _level("backlog")
    position, sold, lost = _level("position"), _level("sold"), _level("lost")

    def __init__(self, own: OwnProcesses, name: str, rng: np.random.Generator) -> None:
        self._own, self._shelf, self._name, self.rng = own, own.site.shelf, name, rng

    def add(self, units: int, cost: float = 0) -> None:
        units, cost = whole("units", units), number("cost", cost)
        if units or cost:
            self._own.before_act()
            self._shelf.add(units)
            self._own.record("addition", units, self._name, cost)

    def remove(self, units: int, cost: float = 0) -> int:
        asked, cost = whole("units", units), number("cost", cost)
        if (units := min(asked, self.on_hand)) < asked:
            cost = cost * units / asked
        if units or cost:
            self._own.before_act()
            self._shelf.remove(units)
            self._own.record("removal", units, self._name, cost)
        return units

    def order(self, units: int, lead_time: float, cost: float = 0) -> None:
        own, units, cost = self._own, whole("units", units), number("cost", cost)
        lead_time = (number if own.continuous else whole)("lead_time", lead_time)
        if not units:
            return
        now = own.before_act()
        self._shelf.order(units)
        order_id = own.supply.enter(OpenOrder(units, now + lead_time, now))
        own.record("extra_order", units, self._name, cost, order_id)
        if lead_time:
            own.site.clock.call_at(now + lead_time, DELIVERY, self._deliver, order_id)
        else:
            self._deliver(order_id)

    def next_demand(self) -> simpy.Event:
        event = self._own.site.clock.event()
        self._own.customers.next_arrival.callbacks.append(lambda _: event.succeed())  # type: ignore[arg-type]
        return event

    def _deliver(self, order_id: int) -> None:
        self._own.before_act()
        units = self._own.supply.strike(order_id)
        self._shelf.receive(units)
        self._own.record("extra_delivery", units, self._name, 0.0, order_id)
