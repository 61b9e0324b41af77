"""A shelf whose stock ages, and the process that scraps what is too old."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from invsim.engines.reference.clock import EXPIRY, Clock, Process
from invsim.engines.reference.shelf import Shelf
from invsim.engines.reference.site import Site
from invsim.model.demand import Units
from invsim.model.durations import SAME_INSTANT
from invsim.model.shelf_life import ShelfLife
from invsim.model.snapshot import Lot, Snapshot
from invsim.model.system import System, customers_of


class PerishableShelf(Shelf):
    """It keeps the stock on hand in `lots`, oldest first."""

    def __init__(self, start: Snapshot, system: System, life: ShelfLife, clock: Clock) -> None:
        super().__init__(start, customers_of(system).whole_orders)
        self.life, self.clock, self.continuous = life, clock, system.demand.continuous
        self.lots = deque(start.lots or [Lot(start.on_hand, start.time)] * bool(start.on_hand))
        self._issue(start.on_hand - self.on_hand)

    def sell(self, quantity: int, waits: bool) -> tuple[int, int]:
        sold, lost = super().sell(quantity, waits)
        self._issue(sold)
        return sold, lost

    def receive(self, quantity: int) -> None:
        # What a process adds between two whole periods belongs to the instant before.
        now = self.clock.now if self.continuous else math.floor(self.clock.now)
        with_it, lots = self.on_hand + quantity, self.lots
        earlier = lots.pop().quantity if lots and lots[-1].delivered_at == now else 0
        if earlier + quantity:
            lots.append(Lot(earlier + quantity, now))
        super().receive(quantity)
        self._issue(with_it - self.on_hand)

    def remove(self, quantity: int) -> None:
        super().remove(quantity)
        self._issue(quantity)

    def scrap_oldest(self) -> None:
        super().remove(self.lots.popleft().quantity)

    def ages(self) -> Callable[[], Units]:
        """The stock by age as it is now, to be worked out if a policy asks."""
        return functools.partial(_by_age, tuple(self.lots), self.clock.now, self.life.periods)

    def _issue(self, units: int) -> None:
        lots, end = self.lots, 0 if self.life.issue == "fifo" else -1
        while units and units >= lots[end].quantity:
            units -= lots[end].quantity
            del lots[end]
        if units:
            lots[end] = Lot(lots[end].quantity - units, lots[end].delivered_at)


def _by_age(lots: Iterable[Lot], now: float, life: float) -> Units:
    units = np.zeros(math.ceil(life), np.int64)
    for quantity, delivered_at in lots:
        age = math.floor(now - delivered_at + SAME_INSTANT * now)
        units[min(age, len(units) - 1)] += quantity
    units.flags.writeable = False
    return units


class Expiry:
    """It scraps each lot at the end of its life, after the demand of that instant."""

    def __init__(self, site: Site, shelf: PerishableShelf) -> None:
        self.site, self.shelf = site, shelf
        self.next_waste = site.clock.event()

    def scrapping(self) -> Process:
        clock, shelf, lots = self.site.clock, self.shelf, self.shelf.lots
        while True:
            # On an empty shelf, nothing can expire sooner than a delivery of this instant.
            oldest = lots[0].delivered_at if lots else clock.now
            yield clock.at(max(oldest + shelf.life.periods, clock.now), EXPIRY)
            if lots and lots[0].delivered_at <= oldest:
                units = lots[0].quantity
                self.site.tally.before_waste(clock.now, units, shelf.continuous)
                shelf.scrap_oldest()
                self.site.recorder.record("waste", units)
                if shelf.continuous:
                    self.next_waste.succeed()
                    self.next_waste = clock.event()
