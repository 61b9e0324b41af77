"""The state of one location at one instant: where a run starts, and where it ended."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from invsim.errors import InputError, flag, number, whole


class OpenOrder(NamedTuple):
    """Units on their way. `due` and `placed_at` are times, on the clock of the `Snapshot`.

    Without `placed_at`, a policy sees the order as placed one mean lead time before it is due.
    """

    quantity: int
    due: float
    placed_at: float | None = None


class Lot(NamedTuple):
    """Units on hand, and the time of their delivery."""

    quantity: int
    delivered_at: float


@dataclass(frozen=True)
class Snapshot:
    """Stock, backlog and open orders, in units: where a run starts, or where it ended.

    Give one as a system's ``initial_stock``.

    Parameters
    ----------
    open_orders
        `OpenOrder` values or (quantity, due) pairs, oldest first. One that is overdue arrives
        as soon as the supplier delivers.
    time
        Periods since the start. Reviews and outages keep their times across a snapshot.
    total_demand, recent_demand, recent_sales
        What a policy sees of the past; see `State`. By default the sales are the demand.
    waiting
        The backlog by customer, where customers take whole orders. Otherwise it is one order.
    reviewed
        Whether the review at `time` has been held. If not, a run opens with it.
    lots
        For a shelf life: the stock on hand as (quantity, delivered_at) pairs. By default it is
        all fresh. At time 0, ``(4, -2)`` is four units that came two periods ago.

    Examples
    --------
    >>> Snapshot(on_hand=4, open_orders=[OpenOrder(quantity=10, due=2)]).position
    14
    """

    on_hand: int
    backlog: int = 0
    open_orders: Sequence[OpenOrder] = ()
    _: KW_ONLY
    time: float = 0
    total_demand: int = 0
    recent_demand: tuple[int, ...] = ()
    waiting: tuple[int, ...] = ()
    reviewed: bool = False
    recent_sales: tuple[int, ...] = ()
    lots: Sequence[Lot] = ()

    def __post_init__(self) -> None:
        for name in ("on_hand", "backlog", "total_demand"):
            object.__setattr__(self, name, whole(name, getattr(self, name), maximum=2**63))
        number("time", self.time)
        flag("reviewed", self.reviewed)
        try:
            orders = [OpenOrder(*order) for order in self.open_orders]
        except TypeError:
            raise InputError("open_orders must be (quantity, due) pairs: [(10, 2)].") from None
        object.__setattr__(self, "open_orders", tuple(map(self._checked, orders)))
        for name in ("recent_demand", "recent_sales", "waiting"):
            if not isinstance(units := getattr(self, name), Iterable):
                raise InputError(f"{name} must be a list of whole units, not {units!r}.")
            object.__setattr__(self, name, tuple(whole(name, each) for each in units))
        if self.recent_sales and len(self.recent_sales) != len(self.recent_demand):
            raise InputError("recent_sales must have a number for each of recent_demand.")
        if self.waiting and sum(self.waiting) != self.backlog:
            raise InputError(f"waiting must add up to the backlog of {self.backlog:,} units.")
        object.__setattr__(self, "lots", self._checked_lots())

    def _checked_lots(self) -> tuple[Lot, ...]:
        """One for each time of delivery, oldest first."""
        try:
            lots = [Lot(*lot) for lot in self.lots]
        except TypeError:
            raise InputError("lots must be (quantity, delivered_at) pairs: [(4, -2)].") from None
        units: Counter[float] = Counter()
        for quantity, delivered_at in lots:
            number("A lot's delivered_at", delivered_at, -math.inf, self.time)
            units[delivered_at] += whole("A lot's quantity", quantity, maximum=2**63)
        if lots and units.total() != self.on_hand:
            raise InputError(f"lots must add up to the {self.on_hand:,} units on hand.")
        return tuple(Lot(units[time], time) for time in sorted(units) if units[time])

    def _checked(self, order: OpenOrder) -> OpenOrder:
        number("An open order's due time", order.due)
        if order.placed_at is not None:
            number("An open order's placed_at", order.placed_at, -math.inf, self.time)
        return order._replace(quantity=whole("An open order's quantity", order.quantity, 1, 2**63))

    @property
    def on_order(self) -> int:
        return sum(order.quantity for order in self.open_orders)

    @property
    def position(self) -> int:
        return self.on_hand + self.on_order - self.backlog
