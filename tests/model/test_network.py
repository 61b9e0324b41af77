"""What a network refuses, and what refuses a network."""

from dataclasses import fields, replace

import pytest

from invsim import (
    Arrivals,
    Costs,
    Customers,
    InputError,
    InvsimWarning,
    Location,
    Network,
    Poisson,
    Replay,
    Snapshot,
    Stepper,
    System,
    analytics,
    simulate,
)
from invsim.gym import InventoryEnv
from invsim.model.network import MAX_LOCATIONS, places_of
from invsim.policies import BaseStock

DEPOT = Location(BaseStock(9), 2)
SHOP = Location(BaseStock(5), 1, supplied_by="depot", demand=Poisson(2))
NETWORK = Network({"depot": DEPOT, "shop": SHOP})


def test_a_location_has_every_option_of_a_system():
    assert {field.name for field in fields(System)} < {field.name for field in fields(Location)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"supplied_by": "shop"}, "cycle: depot <- shop <- depot"),
        ({"supplied_by": "depot"}, "cycle: depot <- depot"),
        ({"supplied_by": "shpo"}, "unknown location 'shpo'. Did you mean 'shop'"),
        ({"supplied_by": ["a", "b"]}, "one supplier"),
        ({"demand": Arrivals(1)}, "any time at 'depot', but once a period at 'shop'"),
        ({"lead_time": 0.5}, "Location 'depot': lead_time must be a whole number"),
        ({"allocation": "proportinal"}, "Did you mean 'proportional'"),
        ({"shelf_life": 3}, "'depot': A location that supplies others cannot have a shelf life"),
        ({"initial_stock": Snapshot(3, time=5)}, "starts at time 0"),
        ({"demand": Poisson(1), "shortage": Customers(1, True)}, "cannot wait for whole orders"),
    ],
)
def test_a_location_that_cannot_be_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Network({"depot": replace(DEPOT, **changes), "shop": SHOP})


@pytest.mark.parametrize(
    ("locations", "message"),
    [
        ({}, "needs locations"),
        ({"depot": DEPOT}, "No location has customers"),
        ({"total": DEPOT}, "other than 'total'"),
        ({"depot": System(Poisson(1), BaseStock(1), 1)}, "must be an invsim.Location"),
        (dict.fromkeys(map(str, range(MAX_LOCATIONS + 1)), DEPOT), "over the limit of 2,000"),
    ],
)
def test_a_network_that_cannot_be_is_refused(locations, message):
    with pytest.raises(InputError, match=message):
        Network(locations)


def test_the_longest_chain_needs_no_recursion():
    chain = {str(n): replace(SHOP, supplied_by=str(n + 1)) for n in range(MAX_LOCATIONS - 1)}
    assert places_of(Network(chain | {str(MAX_LOCATIONS - 1): DEPOT}))["0"].depth == 1999


@pytest.mark.parametrize(
    "use",
    [
        analytics.exact,
        analytics.optimal,
        analytics.initial_fill_rate,
        InventoryEnv,
        lambda network: analytics.compare(network, ["base_stock"]),
        lambda network: analytics.design(network, lead_time=1, target=0.9),
        lambda network: analytics.frontier(network, lead_time=1),
        lambda network: Stepper(network, 9),
        lambda network: simulate(network, 9, engine="compiled"),
        lambda network: simulate(network, 9).end(),
        lambda network: analytics.analyze(simulate(network, 9, events=True).events),
    ],
)
def test_what_takes_one_location_says_so(use):
    with pytest.raises(InputError, match="network"):
        use(NETWORK)


def test_histories_of_different_lengths_need_the_periods():
    network = Network(
        {"depot": replace(DEPOT, demand=Replay([1, 2])), "shop": replace(SHOP, demand=Replay([1]))}
    )
    with pytest.raises(InputError, match="periods=1"):
        simulate(network)
    assert simulate(network, 1).totals["demand"].tolist() == [2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"allocation": "proportional"}, "nobody to share among"),
        ({"demand": Poisson(1), "costs": Costs(shortage=5)}, "Give a backlog cost"),
    ],
)
def test_a_setting_that_may_surprise_is_named(changes, message):
    with pytest.warns(InvsimWarning, match=f"Location 'depot': .*{message}"):
        simulate(Network({"depot": replace(DEPOT, **changes), "shop": SHOP}), 5)
