"""The shelf of a location that supplies others: it keeps a queue of all that it owes."""

import copy
from collections import deque
from dataclasses import dataclass

from invsim.engines.reference.clock import Clock
from invsim.engines.reference.shelf import Shelf
from invsim.engines.reference.transport import Transport
from invsim.model.allocation import Claim, checked_shares
from invsim.model.extensions import failure
from invsim.model.network import Place, located
from invsim.model.snapshot import Snapshot
from invsim.model.system import customers_of


@dataclass(slots=True)
class Debt:
    """Units owed on an order of `location`; without a `transport`, to waiting customers."""

    location: str
    units: int
    since: float
    transport: Transport | None = None
    order_id: int = 0
    lead_time: float = 0


class Warehouse(Shelf):
    """The backlog counts customers and locations alike.

    Stock that comes in serves customers at once. What falls to locations is `packed`, and stays
    on hand until `hand_out`.
    """

    def __init__(self, place: Place, start: Snapshot, clock: Clock) -> None:
        self.name, self.clock, self.rule = place.name, clock, copy.deepcopy(place.allocation)
        self.debts = deque([Debt(place.name, start.backlog, clock.now)] if start.backlog else [])
        self.packed: list[tuple[Debt, int]] = []
        super().__init__(start, customers_of(place.system).whole_orders)

    def sell(self, quantity: int, waits: bool) -> tuple[int, int]:
        sold, lost = super().sell(quantity, waits)
        if sold + lost < quantity:
            self.debts.append(Debt(self.name, quantity - sold - lost, self.clock.now))
        return sold, lost

    def owe(self, debt: Debt) -> None:
        self.debts.append(debt)
        self.demanded += debt.units
        self.backlog += debt.units
        self.position -= debt.units

    def hand_out(self, units: int) -> None:
        self.on_hand -= units
        self.backlog -= units

    def allocate(self) -> None:
        debts, left = self.debts, min(self.on_hand, self.backlog)
        if 0 < left < self.backlog and (shares := self._shares()):
            for debt in debts:
                shares[debt.location] -= self._settle(debt, shares[debt.location])
            self.debts = deque(debt for debt in debts if debt.units)
            return
        while left:
            left -= self._settle(debts[0], left)
            if not debts[0].units:
                debts.popleft()

    _serve_waiting = allocate

    def _settle(self, debt: Debt, most: int) -> int:
        units = min(debt.units, most)
        debt.units -= units
        if debt.transport is None:
            self.hand_out(units)
        elif units:
            self.packed.append((debt, units))
        return units

    def _shares(self) -> dict[str, int] | None:
        """What the rule gives each claimant. None where the queue decides."""
        if self.rule is None or len(claims := self._claims()) < 2:
            return None
        try:
            shares = checked_shares(self.rule, self.on_hand, claims)
        except Exception as error:
            when = f" at time {self.clock.now:g}"
            raise located(self.name, failure(self.rule, error, when)) from error
        return {claim.location: units for claim, units in zip(claims, shares, strict=True)}

    def _claims(self) -> tuple[Claim, ...]:
        oldest: dict[str, Debt] = {}
        owed: dict[str, int] = {}
        for debt in self.debts:
            oldest.setdefault(debt.location, debt)
            owed[debt.location] = owed.get(debt.location, 0) + debt.units
        claims = []
        for name, debt in oldest.items():
            shelf = debt.transport.site.shelf if debt.transport else None
            levels = (shelf.on_hand, shelf.backlog) if shelf else (0, owed[name])
            claims.append(Claim(name, owed[name], debt.since, *levels))
        return tuple(claims)
