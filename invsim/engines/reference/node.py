"""A location in a network: it takes its turn to ship and to review when the network calls it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from invsim.engines.orders import checked_order, failure
from invsim.engines.reference.buyer import Buyer
from invsim.engines.reference.clock import Clock, Process
from invsim.engines.reference.customers import CustomerFlow
from invsim.engines.reference.location import Location
from invsim.engines.reference.own_processes import OwnProcesses
from invsim.engines.reference.recorder import Act, Recorder, Row
from invsim.engines.reference.shelf import Shelf
from invsim.engines.reference.site import Site
from invsim.engines.reference.transport import Level, Transport
from invsim.engines.reference.warehouse import Debt, Warehouse
from invsim.engines.streams import Run
from invsim.errors import InvsimError
from invsim.model.network import Place, located
from invsim.model.snapshot import Snapshot
from invsim.model.system import System
from invsim.policies.contract import RECENT, Policy, add_downstream

_ROOM = 1024


@dataclass
class Journal:
    """The rows of all locations in the order they happened, and the number of each's location."""

    rows: list[Row] = field(default_factory=list)
    acts: list[Act] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)


class Node(Location):
    """`downstream` is the sum of the positions of all the locations below it.

    `stirred` is called when, in continuous time, a customer or waste (True) or a process (False)
    has moved the position.
    """

    supply: Transport
    buyer: "_Buyer"

    def __init__(
        self,
        clock: Clock,
        place: Place,
        run: Run,
        number: int,
        journal: Journal | None,
        stirred: Callable[["Node", bool], None],
    ) -> None:
        self.place, self.number, self._journal, self._stirred = place, number, journal, stirred
        self.continuous = place.system.demand.continuous
        self.supplier: Node | None = None
        self.warehouse: Warehouse | None = None
        self.downstream = self._reported = self._requested = self._shipped_at_once = 0
        self.has_requests, self._owed = False, Level(run.warmup)
        self._counted_from = run.warmup + (run.warmup > 0 and not self.continuous)
        super().__init__(clock, place.system, run, logging=journal is not None)

    def order_from(self, supplier: "Node") -> None:
        self.supplier = supplier
        self.supply.request = partial(supplier._take_request, self)

    def take_turn(self, review: bool) -> None:
        """Ship the orders of this instant, review if one is due, and report to the supplier."""
        if self.warehouse:
            if self.has_requests:
                self.warehouse.allocate()
                self._ship(at_once=True)
                self.has_requests = False
            self._demand_seen.bring_up_to_date()
        if review:
            try:
                self.buyer.review(self.downstream)
            except InvsimError as error:
                raise located(self.place.name, error) from error.__cause__
        if self.supplier:
            echelon = self.shelf.position + self.downstream
            self.supplier.downstream += echelon - self._reported
            self._reported = echelon

    def totals(self) -> dict[str, float]:
        """With the `NETWORK_TOTALS`."""
        return super().totals() | {
            "in_transit_time": self.supply.in_transit.summed(self.clock.now),
            "owed_time": self._owed.summed(self.clock.now),
            "requested": self._requested,
            "shipped_at_once": self._shipped_at_once,
        }

    def _take_request(self, node: "Node", order_id: int, units: int, lead_time: float) -> None:
        now = self.clock.now
        assert self.warehouse
        self.tally.hold_until(now)
        self.warehouse.owe(Debt(node.place.name, units, now, node.supply, order_id, lead_time))
        self._owed.change(now, units)
        self._requested += units * (now >= self._counted_from)
        self.has_requests = True
        self.recorder.record("request", units)

    def _ship(self, at_once: bool = False) -> None:
        """Send what is packed. No stock lies beside an old debt, so a turn ships `at_once`."""
        if not (warehouse := self.warehouse) or not warehouse.packed:
            return
        now = self.supply.instant()
        for debt, units in warehouse.packed:
            assert debt.transport
            sold = units if at_once else 0
            warehouse.hand_out(units)
            warehouse.sold += sold
            self._shipped_at_once += sold * (now >= self._counted_from)
            self._owed.change(now, -units)
            self.recorder.record("shipment", units, sold)
            debt.transport.ship(debt.order_id, units, debt.lead_time)
        warehouse.packed.clear()

    def _after_act(self) -> None:
        self._ship()
        if self.continuous:
            self._stirred(self, False)

    def _new_shelf(self, system: System, start: Snapshot) -> Shelf:
        if self.place.supplies:
            self.warehouse = Warehouse(self.place, start, self.clock)
        return self.warehouse or super()._new_shelf(system, start)

    def _new_recorder(self, logging: bool) -> Recorder:
        if self._journal is None:
            return super()._new_recorder(logging)
        return _SharedRecorder(self.clock, self.shelf, self._journal, self.number)

    def _join(self, site: Site, policy: Policy) -> None:
        self.customers, self.supply = CustomerFlow(site), Transport(site, self._ship)
        if self.warehouse:
            self._demand_seen = _DemandSeen(site)
        seen = self._demand_seen if self.warehouse else self.customers
        self.buyer = _Buyer(site, policy, seen, self.supply, self.expiry)
        self.own = _OwnProcesses(site, self.customers, self.supply)
        self.own.after_act = self._after_act

    def _reviews(self) -> Process:
        while self.continuous:
            yield self.buyer.next_change()
            self._stirred(self, True)


class _Buyer(Buyer):
    supply: Transport
    _draws: Iterator[tuple[float, float]] | None = None

    def review(self, downstream: int) -> None:
        self._draws = self._draws or zip(self.supply.lead_times(), self._randoms(), strict=False)
        lead_time, random = next(self._draws)
        self.supply.list_orders()
        state = self.state(random)
        add_downstream(state, downstream)
        try:
            wish = self.policy.order(state)
        except Exception as error:
            raise failure(self.policy, state, f"raised {type(error).__name__} ({error})") from error
        if units := checked_order(self.policy, state, wish):
            self.supply.order(units, lead_time)


class _DemandSeen(CustomerFlow):
    """What the policy of a supplying location sees: its customers and its orders together.

    There is an entry for each period or, in continuous time, for each instant with demand.
    """

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._before, self._continuous = (site.shelf.demanded, 0), site.system.demand.continuous
        self._make_room()

    def bring_up_to_date(self) -> None:
        shelf = self.site.shelf
        demanded, lost = shelf.demanded - self._before[0], shelf.lost - self._before[1]
        if demanded if self._continuous else self.site.clock.now:
            if self.served == len(self.demands):
                self._make_room()
            self._demands[self.served], self._sales[self.served] = demanded, demanded - lost
            self._before, self.served = (shelf.demanded, shelf.lost), self.served + 1

    def _make_room(self) -> None:
        kept, room = slice(max(0, self.served - RECENT), self.served), np.zeros(_ROOM, np.int64)
        self._demands, self._sales = (np.append(a[kept], room) for a in (self.demands, self.sales))
        self.demands, self.sales = self._demands.view(), self._sales.view()
        self.demands.flags.writeable = self.sales.flags.writeable = False
        self.served = len(self.demands) - _ROOM


class _OwnProcesses(OwnProcesses):
    after_act: Callable[[], None]

    def record(self, event: str, units: int, name: str, cost: float, order_id: int = 0) -> None:
        super().record(event, units, name, cost, order_id)
        self.after_act()


class _SharedRecorder(Recorder):
    def __init__(self, clock: Clock, shelf: Shelf, journal: Journal, number: int) -> None:
        super().__init__(clock, shelf, on=True)
        self.rows, self.acts = journal.rows, journal.acts
        self._numbers, self._number = journal.numbers, number

    def record(
        self, event: str, quantity: int = 0, sold: int = 0, lost: int = 0, order_id: int = 0
    ) -> None:
        self._numbers.append(self._number)
        super().record(event, quantity, sold, lost, order_id)
