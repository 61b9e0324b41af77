from dataclasses import replace

import pytest

from invsim import (
    Arrivals,
    Autoregressive,
    Customers,
    Poisson,
    RandomLeadTime,
    Replay,
    ShelfLife,
    Snapshot,
    Supplier,
    System,
)
from invsim.model.features import Feature, features_of, unsupported
from invsim.policies import MinMax
from tests.own_parts import Breakage, ReadyRate

PLAIN = System(Poisson(2), MinMax(6, 20), 2, review_period=1)
CHANGES = {
    Feature.CONTINUOUS_TIME: {"demand": Arrivals(1)},
    Feature.DEMAND_PATTERN: {"demand": Replay([1])},
    Feature.RANDOM_LEAD_TIME: {"lead_time": Poisson(2)},
    Feature.OVERTAKING: {"lead_time": RandomLeadTime(Poisson(2), overtaking=True)},
    Feature.REVIEW_PERIOD: {"review_period": 2},
    Feature.INITIAL_STOCK: {"initial_stock": 0},
    Feature.BACKORDERS: {"shortage": "backorder"},
    Feature.PARTIAL_BACKORDERS: {"shortage": Customers(0.5)},
    Feature.WHOLE_ORDERS: {"shortage": Customers(whole_orders=True)},
    Feature.MINIMUM_ORDER: {"supplier": Supplier(min_order=2)},
    Feature.HIDDEN_DEMAND: {"hide_lost_demand": True},
    Feature.PACKS: {"supplier": Supplier(pack_size=2)},
    Feature.ORDER_RULE: {"supplier": Supplier(order_rule="fixed_quantity")},
    Feature.OUTAGES: {"supplier": Supplier(outages=[(1, 2)])},
    Feature.DEMAND_PROCESS: {"demand": Autoregressive(Poisson(2), 0)},
    Feature.SNAPSHOT: {"initial_stock": Snapshot(3)},
    Feature.SHELF_LIFE: {"shelf_life": ShelfLife(3)},
    Feature.OWN_PROCESSES: {"processes": [Breakage()]},
    Feature.OWN_MEASURES: {"measures": [ReadyRate()]},
}


def test_the_plainest_system_has_no_feature():
    assert not features_of(PLAIN)


@pytest.mark.parametrize("feature", Feature)
def test_a_feature_is_refused_unless_it_is_listed(feature):
    system = replace(PLAIN, **CHANGES[feature])
    assert unsupported(system, set(Feature) - {feature}) == [feature]
    assert not unsupported(system, Feature)
