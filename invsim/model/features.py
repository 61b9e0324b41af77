"""What a system uses beyond the plainest model.

The plainest model has independent demand per period, a constant lead time, a review every period
and lost sales. Each engine and method lists the features that it supports, so a new one is
refused everywhere until it is added to a list.
"""

from collections.abc import Collection
from enum import Enum

from invsim.model.demand_process import DemandProcess
from invsim.model.distributions import Distribution
from invsim.model.snapshot import Snapshot
from invsim.model.supply import RandomLeadTime, may_round_down
from invsim.model.system import System, customers_of


class Feature(Enum):
    """Each value is a noun phrase, to complete a message such as "only SimPy models ..."."""

    CONTINUOUS_TIME = "continuous time"
    DEMAND_PATTERN = "demand that is replayed or changes over time"
    RANDOM_LEAD_TIME = "a random lead time"
    OVERTAKING = "orders that overtake each other"
    REVIEW_PERIOD = "a review period other than 1"
    INITIAL_STOCK = "a given initial stock"
    BACKORDERS = "backorders"
    PARTIAL_BACKORDERS = "a share of waiting customers"
    WHOLE_ORDERS = "whole-order customers"
    MINIMUM_ORDER = "a minimum order"
    PACKS = "orders in whole packs"
    ORDER_RULE = "orders of a fixed quantity, or in packs that may round down"
    OUTAGES = "supplier outages"
    HIDDEN_DEMAND = "lost demand that the policy cannot see"
    DEMAND_PROCESS = "a demand process"
    SNAPSHOT = "a start from a snapshot"
    SHELF_LIFE = "a shelf life"
    OWN_PROCESSES = "processes of your own"
    OWN_MEASURES = "measures of your own"


def features_of(system: System) -> frozenset[Feature]:
    """The features that a system uses.

    Examples
    --------
    >>> from invsim import Poisson
    >>> from invsim.policies import MinMax
    >>> features_of(System(Poisson(2), MinMax(6, 20), 2, shortage="backorder"))
    frozenset({<Feature.BACKORDERS: 'backorders'>})
    """
    demand, lead_time, supplier = system.demand, system.lead_time, system.supplier
    customers = customers_of(system)
    used = {
        Feature.CONTINUOUS_TIME: demand.continuous,
        Feature.DEMAND_PATTERN: not isinstance(demand, Distribution),
        Feature.RANDOM_LEAD_TIME: isinstance(lead_time, RandomLeadTime),
        Feature.OVERTAKING: isinstance(lead_time, RandomLeadTime) and lead_time.overtaking,
        Feature.REVIEW_PERIOD: system.review_period not in (None, 1),
        Feature.INITIAL_STOCK: system.initial_stock is not None,
        Feature.BACKORDERS: customers.wait_share == 1,
        Feature.PARTIAL_BACKORDERS: 0 < customers.wait_share < 1,
        Feature.WHOLE_ORDERS: customers.whole_orders,
        Feature.MINIMUM_ORDER: supplier.min_order > 1,
        Feature.PACKS: supplier.pack_size > 1,
        Feature.ORDER_RULE: supplier.order_rule == "fixed_quantity" or may_round_down(supplier),
        Feature.OUTAGES: bool(supplier.outages),
        Feature.HIDDEN_DEMAND: system.hide_lost_demand,
        Feature.DEMAND_PROCESS: isinstance(demand, DemandProcess),
        Feature.SNAPSHOT: isinstance(system.initial_stock, Snapshot),
        Feature.SHELF_LIFE: system.shelf_life is not None,
        Feature.OWN_PROCESSES: bool(system.processes),
        Feature.OWN_MEASURES: bool(system.measures),
    }
    return frozenset(feature for feature in Feature if used[feature])


def unsupported(system: System, supported: Collection[Feature]) -> list[Feature]:
    """The system's features that are not among `supported`, in the order of `Feature`."""
    used = features_of(system)
    return [feature for feature in Feature if feature in used and feature not in supported]
