"""One item at one location: everything that a simulation needs to know."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal

from invsim.errors import InputError, flag, number, one_of, positive, whole
from invsim.model.costs import Costs
from invsim.model.demand import Demand
from invsim.model.distributions import Distribution, as_distribution
from invsim.model.durations import SAME_INSTANT, duration_varies
from invsim.model.own_measures import Measure, as_measures
from invsim.model.processes import Process, may_draw
from invsim.model.scipy_distributions import is_scipy
from invsim.model.shelf_life import ShelfLife
from invsim.model.snapshot import Lot, OpenOrder, Snapshot
from invsim.model.supply import RandomLeadTime, RandomOutages, Supplier
from invsim.policies.contract import Policy
from invsim.policies.references import changing_fields, uses_seeded_chance

MAX_LEAD_TIME = 100_000


@dataclass(frozen=True)
class Customers:
    """How customers act when there is too little stock.

    Parameters
    ----------
    wait_share
        The chance that such a customer waits for the rest; otherwise it is lost.
    whole_orders
        Whether they take all or nothing. Those who wait are served in turn, each once the
        whole order is there.

    Examples
    --------
    >>> Customers(wait_share=0.3, whole_orders=True).wait_share
    0.3
    """

    wait_share: float = 0.0
    whole_orders: bool = False

    def __post_init__(self) -> None:
        number("wait_share", self.wait_share, maximum=1)
        flag("whole_orders", self.whole_orders)


Shortage = Literal["lost", "backorder"] | Customers


@dataclass(frozen=True)
class System:
    """One item at one location. Quantities are whole units and times are periods.

    Parameters
    ----------
    demand
        A distribution (a discrete SciPy one too), `Replay`, `Phases` or a `DemandProcess`;
        or, for continuous time, `Arrivals` or `Transactions`.
    policy
        The ordering rule.
    lead_time
        An order placed at t arrives at t + lead_time, after that instant's demand. A number,
        or a `RandomLeadTime`.
    review_period
        Review at 0, R, 2R, ... By default every period or, in continuous time, after every
        transaction.
    initial_stock
        By default the policy's ``order_up_to``, or 0 if it has none. A `Snapshot` also gives
        a backlog and open orders.
    shortage
        ``"lost"``, ``"backorder"``, or `Customers` for a mixture.
    costs, supplier
        Cost rates, and the supplier's minimum order, pack size and outages.
    processes
        Your own SimPy processes that act on the stock; see `Process`.
    measures
        Your own `Measure` objects, or their registered names, to report beside the usual ones.
    hide_lost_demand
        If true, the policy's state shows sales in place of demand, as a till does. The measures
        still count lost units.
    shelf_life
        A `ShelfLife`, or its periods, if stock perishes. Runs then also measure ``wasted``.

    Examples
    --------
    >>> from invsim import Poisson
    >>> from invsim.policies import MinMax
    >>> System(Poisson(2), MinMax(reorder_point=6, order_up_to=20), lead_time=2).shortage
    'lost'
    """

    demand: Demand
    policy: Policy
    lead_time: float | RandomLeadTime
    _: KW_ONLY
    review_period: float | None = None
    initial_stock: int | Snapshot | None = None
    shortage: Shortage = "lost"
    costs: Costs = field(default_factory=Costs)
    supplier: Supplier = field(default_factory=Supplier)
    processes: Sequence[Process] = ()
    measures: Sequence[Measure] = ()
    hide_lost_demand: bool = False
    shelf_life: ShelfLife | None = None

    def __post_init__(self) -> None:
        flag("hide_lost_demand", self.hide_lost_demand)
        if not isinstance(self.demand, Demand):
            self._set("demand", as_distribution(self.demand))
        for name, kind, example in _PARTS:
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be like {example}, not {getattr(self, name)!r}.")
        if not isinstance(self.shortage, Customers):
            one_of("shortage", self.shortage, ("lost", "backorder"))
        if not isinstance(self.processes, list | tuple) or not all(
            isinstance(process, Process) for process in self.processes
        ):
            raise InputError(
                f"processes must be a list of invsim.Process objects, not {self.processes!r}."
            )
        self._set("processes", tuple(self.processes))
        self._set("measures", as_measures(self.measures))
        if (life := self.shelf_life) is not None:
            self._set(
                "shelf_life", life := life if isinstance(life, ShelfLife) else ShelfLife(life)
            )
            self._time("With demand per period, the shelf life", life.periods)
        if isinstance(self.initial_stock, Snapshot):
            self._set("initial_stock", self._checked_start(self.initial_stock))
        elif self.initial_stock is not None:
            self._set("initial_stock", whole("initial_stock", self.initial_stock))
        if self.review_period is not None:
            positive("review_period", self.review_period)
            self._set("review_period", self._time("review_period", self.review_period))
        self._set("lead_time", self._checked_lead_time())
        if not isinstance(self.supplier.outages, RandomOutages):
            for start, end in self.supplier.outages:
                self._time("An outage's start", start)
                self._time("An outage's end", end)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _time(self, name: str, value: object) -> float:
        return number(name, value) if self.demand.continuous else whole(name, value)

    def _checked_start(self, start: Snapshot) -> Snapshot:
        whole("The starting stock with its open orders", start.on_hand + start.on_order)
        whole("The starting backlog", start.backlog)
        orders = [
            OpenOrder(quantity, self._time("An open order's due time", due), placed_at)
            for quantity, due, placed_at in start.open_orders
        ]
        time = self._time("The start's time", start.time)
        lots = [self._checked_lot(lot, time) for lot in start.lots]
        return replace(start, time=time, open_orders=orders, lots=lots)

    def _checked_lot(self, lot: Lot, now: float) -> Lot:
        age = self._time("The age of a lot", now - lot.delivered_at)
        # A stretch of continuous time ends before the events of its last instant.
        grace = 2 * SAME_INSTANT * (now + age) if self.demand.continuous else -1
        if self.shelf_life and age > self.shelf_life.periods + grace:
            raise InputError(
                f"The lot delivered at time {lot.delivered_at:g} is past its shelf life of "
                f"{self.shelf_life.periods:g} at the start. Leave it out of the stock."
            )
        return lot if self.demand.continuous else Lot(lot.quantity, int(lot.delivered_at))

    def _checked_lead_time(self) -> float | RandomLeadTime:
        lead_time = self.lead_time
        if isinstance(lead_time, Distribution) or is_scipy(lead_time):
            lead_time = RandomLeadTime(lead_time)
        if not isinstance(lead_time, RandomLeadTime):
            number("lead_time", lead_time, maximum=MAX_LEAD_TIME)
            return self._time("lead_time", lead_time)
        if isinstance(lead_time.distribution, Distribution):
            number("The longest lead time", lead_time.distribution.table[0][-1], 0, MAX_LEAD_TIME)
        elif not self.demand.continuous:
            raise InputError(
                "Demand comes per period, so a random lead time must be whole periods. Use a "
                "discrete distribution, or Arrivals as the demand."
            )
        return lead_time


_PARTS = (
    ("policy", Policy, "MinMax(reorder_point=6, order_up_to=20)"),
    ("costs", Costs, "invsim.Costs(holding=1, shortage=9)"),
    ("supplier", Supplier, "invsim.Supplier(pack_size=6)"),
)


def customers_of(system: System) -> Customers:
    if isinstance(system.shortage, Customers):
        return system.shortage
    return Customers(wait_share=float(system.shortage == "backorder"))


def mean_lead_time(system: System) -> float:
    lead_time = system.lead_time
    return lead_time.mean if isinstance(lead_time, RandomLeadTime) else float(lead_time)


def level_of(policy: Policy, name: str) -> int | None:
    """The policy's ``reorder_point`` or ``order_up_to``, if it has one for all replications."""
    return None if name in changing_fields(type(policy)) else _level_now(policy, name)


def _level_now(policy: Policy, name: str) -> int | None:
    level = getattr(policy, name, None)
    is_single = hasattr(level, "__int__") and not getattr(level, "ndim", 0)
    return int(level) if level is not None and is_single else None


def starting_stock(system: System, policy: Policy) -> int:
    if isinstance(system.initial_stock, Snapshot):
        return system.initial_stock.on_hand
    if system.initial_stock is not None:
        return system.initial_stock
    return whole("The starting stock", max(0, _level_now(policy, "order_up_to") or 0))


def start_of(system: System, policy: Policy) -> Snapshot:
    start = system.initial_stock
    return start if isinstance(start, Snapshot) else Snapshot(starting_stock(system, policy))


def start_time(system: System) -> float:
    return system.initial_stock.time if isinstance(system.initial_stock, Snapshot) else 0


def is_random(system: System) -> bool:
    """Whether replications can differ."""
    lead_time = system.lead_time
    return (
        system.demand._varies
        or (isinstance(lead_time, RandomLeadTime) and duration_varies(lead_time.distribution))
        or isinstance(system.supplier.outages, RandomOutages)
        or 0 < customers_of(system).wait_share < 1
        or uses_seeded_chance(system.policy)
        or any(map(may_draw, system.processes))
    )
