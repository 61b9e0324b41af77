from dataclasses import replace
from types import SimpleNamespace

import pytest

from invsim import (
    Costs,
    Discrete,
    InputError,
    NegativeBinomial,
    Phases,
    Poisson,
    PolicyError,
    Replay,
    System,
    policies,
    simulate,
)
from invsim.testing import check_policy
from tests.beds import zipkin
from tests.helpers import rows_of


@pytest.mark.parametrize(
    ("policy", "orders"),
    [
        (policies.MinMax(5, 12), [19, 12, 7, 0, 0]),
        (policies.CappedMinMax(5, 12, cap=9), [9, 9, 7, 0, 0]),
        (policies.BaseStock(12), [19, 12, 7, 6, 0]),
        (policies.CappedBaseStock(12, cap=7), [7, 7, 7, 6, 0]),
        (policies.FixedQuantity(5, 4), [4, 4, 4, 0, 0]),
        (policies.Batches(5, 4), [16, 8, 4, 0, 0]),
        (policies.ConstantOrder(3), [3, 3, 3, 3, 3]),
    ],
)
def test_orders_by_position(policy, orders):
    assert [policy.order(SimpleNamespace(position=p)) for p in (-7, 0, 5, 6, 13)] == orders


def test_the_forecast_follows_a_shift_in_demand():
    demand = Phases([(20, Discrete({2: 1})), (1, Discrete({10: 1}))])
    system = System(demand, policies.ForecastCover(cover=1, smoothing=0.5), lead_time=2)
    positions = dict(rows_of(simulate(system, 40, events=True).events, "order", "time", "position"))
    assert (positions[20], positions[21], positions[40]) == (3 * 2, 3 * 6, 3 * 10)


@pytest.mark.parametrize(("repeat", "orders"), [(True, [8, 0, 8, 0]), (False, [8, 0, 0, 0])])
def test_levels_follow_the_period(repeat, orders):
    policy = policies.MinMaxByPeriod([5, 1], [10, 4], repeat)
    assert [policy.order(SimpleNamespace(position=2, time=time)) for time in range(4)] == orders
    with pytest.raises(InputError, match="At time 1 the reorder point"):
        policies.MinMaxByPeriod([5, 4], [10, 4])


@pytest.mark.parametrize(
    ("demand", "shortage", "lead_time", "published"),
    [(Poisson(5), 4, 1, 4.11), (Poisson(5), 9, 4, 7.20), (NegativeBinomial(1, 1 / 6), 4, 3, 10.99)],
)
def test_myopic_costs_what_zipkin_found(demand, shortage, lead_time, published):
    """Zipkin, Operations Research 56(5), 2008, Tables 3 and 4."""
    system = replace(zipkin(shortage, lead_time), demand=demand, policy=policies.Myopic())
    cost = simulate(system, 10_000, replications=20, warmup=50, engine="compiled").runs["cost"]
    assert cost.mean() == pytest.approx(published, abs=0.005 + 4 * cost.sem())


@pytest.mark.parametrize(("shortage", "first"), [("lost", 9), ("backorder", 11)])
def test_the_projected_level_by_hand(shortage, first):
    # Two demands of 0 or 4 leave 3 units with a chance of 1/4. With backorders -1 is expected.
    policy = policies.ProjectedInventoryLevel(10)
    system = System(Discrete({0: 0.5, 4: 0.5}), policy, 2, initial_stock=3, shortage=shortage)
    assert simulate(system, 1, events=True).events["quantity"][1] == first


def test_myopic_says_what_it_needs():
    for demand, costs, words in (
        (Replay([1]), Costs(1, 4), "a distribution"),
        (Poisson(5), Costs(), "a holding cost"),
        (Poisson(5000), Costs(1, 4), "larger units"),
    ):
        with pytest.raises(PolicyError, match=words):
            simulate(System(demand, policies.Myopic(), 2, costs=costs), 1)


@pytest.mark.parametrize("name", sorted(policies.registered()))
@pytest.mark.parametrize("skip", [["engines_agree"], pytest.param([], marks=pytest.mark.slow)])
def test_every_built_in_keeps_the_contract(name, skip):
    check_policy(name, examples=10 if skip else 30, skip=skip)
