"""One item at several locations, of which each has one supplier: a chain or a tree."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np

from invsim.errors import InputError, InvsimError, suggestion
from invsim.model.allocation import FIRST_COME, Allocation, as_allocation
from invsim.model.costs import Costs
from invsim.model.demand import Block, Demand
from invsim.model.distributions import as_distribution
from invsim.model.features import Feature, unsupported
from invsim.model.own_measures import Measure
from invsim.model.processes import Process
from invsim.model.shelf_life import ShelfLife
from invsim.model.snapshot import Snapshot
from invsim.model.supply import RandomLeadTime, Supplier
from invsim.model.system import Shortage, System, customers_of, is_random, start_of
from invsim.policies.contract import Policy

MAX_LOCATIONS = 2000
TOTAL = "total"
"""The name of the whole network, in tables that have a row for each location too."""

SUPPORTED = frozenset(
    {
        *(Feature.CONTINUOUS_TIME, Feature.DEMAND_PATTERN, Feature.DEMAND_PROCESS),
        *(Feature.RANDOM_LEAD_TIME, Feature.OVERTAKING, Feature.OUTAGES),
        *(Feature.REVIEW_PERIOD, Feature.INITIAL_STOCK, Feature.SNAPSHOT, Feature.HIDDEN_DEMAND),
        *(Feature.BACKORDERS, Feature.PARTIAL_BACKORDERS, Feature.WHOLE_ORDERS),
        *(Feature.MINIMUM_ORDER, Feature.PACKS, Feature.ORDER_RULE),
        *(Feature.OWN_PROCESSES, Feature.OWN_MEASURES, Feature.SHELF_LIFE),
    }
)


@dataclass(frozen=True)
class Location:
    """A place in a `Network` that holds stock. Its other fields are those of a `System`.

    Parameters
    ----------
    lead_time
        Periods from the supplier's shipment to the delivery here.
    supplied_by
        The name of another location. By default a supplier outside, who always has stock.
    demand, shortage
        Its own customers, if it has any. What other locations order is never lost.
    allocation
        How it shares out scarce stock: ``"first_come"``, ``"proportional"``, or an `Allocation`.
    shelf_life
        Only where it supplies no other location. The life starts at the delivery here.

    Examples
    --------
    >>> from invsim import Poisson
    >>> from invsim.policies import BaseStock
    >>> Location(BaseStock(9), 1, supplied_by="depot", demand=Poisson(3)).shortage
    'lost'
    """

    policy: Policy
    lead_time: float | RandomLeadTime
    _: KW_ONLY
    supplied_by: str | None = None
    demand: Demand | None = None
    allocation: str | Allocation = FIRST_COME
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
        if not isinstance(self.supplied_by, str | None):
            raise InputError(
                f"supplied_by must be the name of one location, not {self.supplied_by!r}. A "
                "location has one supplier."
            )
        if not isinstance(self.demand, Demand | None):
            object.__setattr__(self, "demand", as_distribution(self.demand))
        as_allocation(self.allocation)


@dataclass(frozen=True)
class EchelonDemand(Demand):
    """The demand on a location that has no customers, or not only them. It draws its `own`.

    `mean` counts all the customers in its echelon.
    """

    own: Demand | None
    mean: float
    in_continuous_time: bool

    @property
    def continuous(self) -> bool:
        return self.in_continuous_time

    @property
    def length(self) -> int | None:
        return self.own.length if self.own else None

    @property
    def _varies(self) -> bool:
        return self.own is not None and self.own._varies

    def blocks(self, rng: np.random.Generator, periods: int) -> Iterator[Block]:
        return self.own.blocks(rng, periods) if self.own else iter(())


class Place(NamedTuple):
    """A location as the engine runs it. `depth` counts the locations upstream of it.

    `transit_rate` is the supplier's holding rate, which stock pays on its way here.
    """

    name: str
    system: System
    supplied_by: str | None
    supplies: tuple[str, ...]
    depth: int
    allocation: Allocation | None
    transit_rate: float

    @property
    def has_own_levels(self) -> bool:
        """Whether the policy's ``reorder_point`` and ``order_up_to`` count this location alone."""
        return not (self.supplies and counts_echelon(self.system.policy))


@dataclass(frozen=True, repr=False)
class Network:
    """Up to 2,000 `locations` by name, for `simulate` and `analytics.tune`.

    Each instant has all demand, then all deliveries, then the reviews from downstream to
    upstream. A location ships an order at once as far as its stock goes, and owes the rest.

    Examples
    --------
    >>> from invsim import Replay, simulate
    >>> from invsim.policies import BaseStock
    >>> network = Network({
    ...     "depot": Location(BaseStock(4), 3),
    ...     "shop": Location(BaseStock(5), 1, supplied_by="depot", demand=Replay([3, 2, 4, 4])),
    ... })
    >>> simulate(network).runs["lost"].to_dict()
    {(0, 'depot'): 0, (0, 'shop'): 4}
    """

    locations: Mapping[str, Location]
    _places: dict[str, Place] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "locations", _checked(self.locations))
        object.__setattr__(self, "_places", _placed(self.locations))

    def __repr__(self) -> str:
        return f"Network({self.locations!r})"


def places_of(network: Network) -> Mapping[str, Place]:
    """In the order in which the locations were given."""
    return network._places


def network_is_random(network: Network) -> bool:
    return any(is_random(place.system) for place in places_of(network).values())


def with_policies(network: Network, policies: Mapping[str, Policy]) -> Network:
    changed = {name: replace(network.locations[name], policy=p) for name, p in policies.items()}
    return Network({**network.locations, **changed})


def counts_echelon(policy: Policy | type[Policy]) -> bool:
    return getattr(policy, "echelon_levels", False) is True


def refuse_network(given: object, who: str) -> None:
    if isinstance(given, Network):
        raise InputError(
            f"{who} takes one location, not a network. Run a network with simulate, and set its "
            "parameters with analytics.tune."
        )


@contextmanager
def at_location(name: str) -> Iterator[None]:
    """Name the location in any refusal."""
    try:
        yield
    except InvsimError as error:
        raise located(name, error) from error.__cause__


def located(name: str, error: InvsimError) -> InvsimError:
    return type(error)(f"Location {name!r}: {error}")


def _checked(locations: object) -> dict[str, Location]:
    if not isinstance(locations, Mapping) or not locations:
        raise InputError('A network needs locations by name: {"depot": invsim.Location(...)}.')
    if len(locations) > MAX_LOCATIONS:
        raise InputError(
            f"The network has {len(locations):,} locations, over the limit of {MAX_LOCATIONS:,}. "
            "Split it, or merge locations that are alike."
        )
    for name, location in locations.items():
        if not isinstance(name, str) or name.strip() in ("", TOTAL):
            raise InputError(f"A location's name must be text other than {TOTAL!r}, not {name!r}.")
        if not isinstance(location, Location):
            raise InputError(f"{name!r} must be an invsim.Location, not {type(location).__name__}.")
    for name, location in locations.items():
        if (supplier := location.supplied_by) is not None and supplier not in locations:
            hint = suggestion(supplier, locations)
            raise InputError(
                f"Location {name!r} is supplied by the unknown location {supplier!r}. "
                f"{hint if len(hint) < 200 else 'Add it.'} For a supplier outside the network, "
                "leave supplied_by out."
            )
    return dict(locations)


def _depths(locations: Mapping[str, Location]) -> dict[str | None, int]:
    depths: dict[str | None, int] = {None: -1}
    for first in locations:
        path: dict[str, None] = {}
        name: str | None = first
        while name is not None and name not in depths:
            if name in path:
                ring = [*list(path)[list(path).index(name) :], name]
                shown = ring if len(ring) < 9 else [*ring[:4], "...", *ring[-2:]]
                raise InputError(
                    f"The locations form a cycle: {' <- '.join(shown)}. Leave supplied_by out "
                    "for the one that is supplied from outside."
                )
            path[name] = None
            name = locations[name].supplied_by
        depths.update((each, depths[name] + step) for step, each in enumerate(reversed(path), 1))
    return depths


def _is_continuous(locations: Mapping[str, Location]) -> bool:
    kinds = {each.demand.continuous: name for name, each in locations.items() if each.demand}
    if not kinds:
        raise InputError("No location has customers. Give one a demand.")
    if len(kinds) > 1:
        raise InputError(
            f"Customers come at any time at {kinds[True]!r}, but once a period at "
            f"{kinds[False]!r}. Use one kind of demand throughout."
        )
    return True in kinds


def _placed(locations: Mapping[str, Location]) -> dict[str, Place]:
    depths, continuous = _depths(locations), _is_continuous(locations)
    supplied: dict[str | None, list[str]] = {name: [] for name in depths}
    for name, location in locations.items():
        supplied[location.supplied_by].append(name)
    places: dict[str, Place] = {}
    echelon_starts: dict[str, int] = {}
    for name in sorted(locations, key=lambda name: -depths[name]):
        location, below = locations[name], tuple(supplied[name])
        demand, source = location.demand, location.supplied_by
        if below or demand is None:
            mean = sum(places[each].system.demand.mean for each in below)
            demand = EchelonDemand(demand, mean + (demand.mean if demand else 0), continuous)
        held_below = sum(echelon_starts[each] for each in below)
        with at_location(name):
            system = _system(location, demand, bool(below), held_below)
            echelon_starts[name] = held_below + start_of(system, system.policy).position
        rate = 0.0 if source is None else getattr(locations[source].costs, "holding", 0.0)
        rule = as_allocation(location.allocation)
        places[name] = Place(name, system, source, below, depths[name], rule, rate)
    return {name: places[name] for name in locations}


def _system(location: Location, demand: Demand, supplies: bool, held_below: int) -> System:
    names = {each.name for each in fields(Location)} & {each.name for each in fields(System)}
    system = System(demand, **{name: getattr(location, name) for name in names - {"demand"}})
    if location.demand is None:
        system = replace(system, shortage="backorder")
    for feature in unsupported(system, SUPPORTED):
        raise InputError(f"A network cannot have {feature.value}. Simulate it as a System.")
    if supplies and system.shelf_life:
        raise InputError(
            "A location that supplies others cannot have a shelf life, since shipments carry no "
            "age. Give the life that is left on delivery to the locations at the ends."
        )
    start, customers = system.initial_stock, customers_of(system)
    if isinstance(start, Snapshot) and (start.time or start.reviewed):
        raise InputError("A network starts at time 0, before the review. Use a Snapshot of then.")
    waiting = customers.wait_share or (isinstance(start, Snapshot) and start.backlog)
    if supplies and customers.whole_orders and waiting:
        raise InputError(
            "Customers cannot wait for whole orders at a location that supplies others. Give "
            "them a location of their own, with a lead time of 0."
        )
    if supplies and start is None and counts_echelon(system.policy):
        level = start_of(system, system.policy).on_hand
        return replace(system, initial_stock=max(0, level - held_below))
    return system
