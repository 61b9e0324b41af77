from types import SimpleNamespace

import pytest

from invsim import Discrete, Phases, System, policies, simulate
from invsim.testing import check_policy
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


@pytest.mark.parametrize("name", sorted(policies.registered()))
def test_every_built_in_keeps_the_contract(name):
    check_policy(name, examples=30)
