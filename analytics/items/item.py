"""An item to plan: its demand, the terms on which it is supplied, and the goal of its plan."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from invsim.engines.compiled.sweep import Totals, sweep
from invsim.errors import MAX_UNITS, InputError, one_of, positive, service_target, whole
from invsim.model.costs import Costs, economic_quantity, pays_for_stock
from invsim.model.demand import Demand, Floats, Units, whole_units
from invsim.model.distributions import Discrete, Distribution
from invsim.model.features import Feature, features_of
from invsim.model.measures import SERVICE_MEASURES, shortage_rate
from invsim.model.shelf_life import ShelfLife
from invsim.model.supply import RandomLeadTime, Supplier, may_round_down
from invsim.model.system import Shortage, System, customers_of
from invsim.policies.contract import Policy
from invsim.policies.min_max import MinMax

from ..forecasting.demand_fit import fitted

DEFAULT_COVER = 4  # periods of mean demand in an order
LIFE_COVERED = 0.5  # of a shelf life at most; the rest is for the safety stock to be sold in
MAX_COVER = 100_000
MAX_ORDER = MAX_UNITS // 10

ANY_DEMAND, _ANY_POLICY = Discrete([1]), MinMax(0, 1)


@dataclass(frozen=True)
class Terms:
    """How an item is supplied and reviewed (in periods), and what it costs.

    `unit_cost` only values the stock; `costs.unit` is part of the cost per period.
    """

    lead_time: int | RandomLeadTime | None = None
    review_period: int | None = None
    supplier: Supplier = field(default_factory=Supplier)
    costs: Costs = field(default_factory=Costs)
    shortage: Shortage = "lost"
    unit_cost: float | None = None
    shelf_life: ShelfLife | None = None

    def __post_init__(self) -> None:
        checked = self.system(ANY_DEMAND)
        object.__setattr__(self, "review_period", checked.review_period)
        if self.lead_time is not None:
            object.__setattr__(self, "lead_time", checked.lead_time)

    def system(self, demand: Demand, policy: Policy = _ANY_POLICY) -> System:
        return System(
            demand,
            policy,
            0 if self.lead_time is None else self.lead_time,
            review_period=self.review_period,
            shortage=self.shortage,
            costs=self.costs,
            supplier=self.supplier,
            shelf_life=self.shelf_life,
        )

    @property
    def mean_lead_time(self) -> float | None:
        return self.lead_time.mean if isinstance(self.lead_time, RandomLeadTime) else self.lead_time

    @cached_property
    def features(self) -> frozenset[Feature]:
        return features_of(self.system(ANY_DEMAND))

    @cached_property
    def exposure(self) -> int:
        """The periods of demand that the stock left at one review may have to cover."""
        return round(self.mean_lead_time or 0) + (self.review_period or 1)

    @cached_property
    def weighs_shortage(self) -> bool:
        """Whether the costs alone can say how much service to give."""
        waiting = customers_of(self.system(ANY_DEMAND)).wait_share
        limited = pays_for_stock(self.costs, bool(self.shelf_life))
        return limited and shortage_rate(self.costs, waiting) > 0

    def sweep(
        self,
        demand: Floats,
        edges: ArrayLike,
        reorder_point: ArrayLike,
        order_up_to: ArrayLike,
        rows: Units | None = None,
    ) -> Totals:
        """`engines.compiled.sweep` on these terms; a random lead time counts by its mean."""
        timing = round(self.mean_lead_time or 0), self.review_period or 1
        levels = reorder_point, order_up_to
        return sweep(demand, edges, *levels, *timing, self.supplier, rows, self.shelf_life)


@dataclass(frozen=True)
class Goal:
    """The service to reach, and at most one way to size the orders: S or S - s in units, or
    S - s in periods of demand."""

    target: float | None = None
    measure: str = "fill_rate"
    order_up_to: int | None = None
    order_quantity: int | None = None
    order_cover: float | None = None

    def __post_init__(self) -> None:
        sizes = self.sizes
        if len(sizes) > 1:
            raise InputError(f"{' and '.join(sizes)} both size the orders. Give only one.")
        for name in sizes:
            value = getattr(self, name)
            if name == "order_cover":
                object.__setattr__(self, name, positive(name, value, MAX_COVER))
            else:
                object.__setattr__(self, name, whole(name, value, 1, MAX_ORDER))
        if self.target is not None:
            service_target(self.target)
        one_of("measure", self.measure, SERVICE_MEASURES)

    @property
    def sizes(self) -> list[str]:
        names = ("order_up_to", "order_quantity", "order_cover")
        return [name for name in names if getattr(self, name) is not None]


@dataclass(frozen=True, eq=False)
class Item:
    """One SKU. Its `demand` is a distribution, or units per period with NaN where unknown.

    `distribution` is the family to fit to such a history. `current` is the (s, S) in use today,
    and `follows_current` whether a log shows just that rule. `problem` is a setting that is wrong.
    """

    sku: str
    demand: Distribution | Floats
    terms: Terms = field(default_factory=Terms)
    goal: Goal = field(default_factory=Goal)
    distribution: str = "empirical"
    current: tuple[int, int] | None = None
    follows_current: bool = True
    notes: tuple[str, ...] = ()
    problem: str = ""

    @property
    def history(self) -> Units | None:
        """The known periods' units, unless the demand is a distribution."""
        if isinstance(self.demand, Distribution):
            return None
        return self.demand[~np.isnan(self.demand)].astype(np.int64)

    @cached_property
    def mean_demand(self) -> float:
        if isinstance(self.demand, Distribution):
            return self.demand.mean
        known = self.demand[~np.isnan(self.demand)]
        return float(known.mean()) if len(known) else np.nan

    def check(self) -> None:
        """Raise if it lacks what every method needs."""
        _ = self._checked

    @cached_property
    def _checked(self) -> None:
        if self.problem:
            raise InputError(self.problem)
        if self.terms.lead_time is None:
            raise InputError("It has no lead time. Give lead_time (--lead-time).")
        mean = self.mean_demand
        if np.isnan(mean):
            raise InputError("It has no period with known demand.")
        if not isinstance(self.demand, Distribution):
            whole_units("Demand", self.history)
        if mean == 0:
            raise InputError("It has no demand, so there is no fill rate to plan for.")

    def check_goal(self) -> None:
        """Raise also if it cannot be planned."""
        self.check()
        _ = self.target, self.quantity_for(self.mean_demand)

    @cached_property
    def system(self) -> System:
        """Its system with i.i.d. demand, and a policy that each method replaces."""
        self.check()
        if isinstance(self.demand, Distribution):
            return self.terms.system(self.demand)
        return self.terms.system(fitted(whole_units("Demand", self.history), self.distribution))

    @property
    def target(self) -> float:
        """The least service to give; 0 where the costs alone decide."""
        costs = self.terms.costs
        if self.goal.target is not None:
            return self.goal.target
        if not self.terms.weighs_shortage:
            raise InputError("It has no target. Give one, or a holding and a shortage cost.")
        if self.terms.shortage == "lost" and costs.unit >= costs.shortage:
            raise InputError(
                f"A lost sale ({costs.shortage:g}) costs no more than buying a unit "
                f"({costs.unit:g}), so no stock is cheapest. Include the price in the shortage "
                "cost, or give a target."
            )
        return 0.0

    @property
    def seeks_cheapest(self) -> bool:
        """Whether the costs choose the size of its orders."""
        return (self.terms.costs.holding > 0 or self.terms.weighs_shortage) and not self.goal.sizes

    def quantity_for(self, mean_demand: float) -> int:
        """S - s where S is free: as given, the economic order quantity, or a cover of demand."""
        if self.goal.order_quantity is not None:
            return self.goal.order_quantity
        costs, life = self.terms.costs, getattr(self.terms.shelf_life, "periods", np.inf)
        quantity = (self.goal.order_cover or min(DEFAULT_COVER, LIFE_COVERED * life)) * mean_demand
        if self.seeks_cheapest:
            unbounded = costs.order and not costs.holding
            quantity = np.inf if unbounded else economic_quantity(costs, mean_demand)
            quantity = min(quantity, life * mean_demand) if self.terms.shelf_life else quantity
        if quantity > MAX_ORDER:
            raise InputError(
                f"Its orders would be {quantity:.2g} units, above the limit of {MAX_ORDER:,}. "
                "Lower the cover or the order cost, or count in larger units."
            )
        quantity = max(1, round(quantity))
        # Where packs may round down, less than a whole one would leave the reorder point idle.
        supplier = self.terms.supplier
        return supplier.round_up(quantity) if may_round_down(supplier) else quantity
