"""The state of one location at one instant: where a run starts, and where it ended."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from invsim.errors import InputError, number, whole


class OpenOrder(NamedTuple):
    """Units on their way. `due` and `placed_at` are times, on the clock of the `Snapshot`."""

    quantity: int
    due: float
    placed_at: float = 0


@dataclass(frozen=True)
class Snapshot:
    """Stock, backlog and open orders, in units, just before a review.

    Parameters
    ----------
    open_orders
        Oldest first. One that is overdue arrives as soon as the supplier delivers.
    time
        Periods since the start. Reviews and outages keep their times across a snapshot.
    total_demand, recent_demand
        What a policy sees of the past; see `State`.
    waiting
        The backlog by customer, where customers take whole orders. Otherwise it is one order.

    Examples
    --------
    >>> Snapshot(on_hand=4, open_orders=(OpenOrder(quantity=10, due=2),)).position
    14
    """

    on_hand: int
    backlog: int = 0
    open_orders: tuple[OpenOrder, ...] = ()
    _: KW_ONLY
    time: float = 0
    total_demand: int = 0
    recent_demand: tuple[int, ...] = ()
    waiting: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for name in ("on_hand", "backlog"):
            object.__setattr__(self, name, whole(name, getattr(self, name), maximum=2**63))
        number("time", self.time)
        for order in self.open_orders:
            whole("An open order's quantity", order.quantity, 1, 2**63)
            number("An open order's due time", order.due)
        if self.waiting and sum(self.waiting) != self.backlog:
            raise InputError(f"waiting must add up to the backlog of {self.backlog:,} units.")

    @property
    def on_order(self) -> int:
        return sum(order.quantity for order in self.open_orders)

    @property
    def position(self) -> int:
        return self.on_hand + self.on_order - self.backlog
