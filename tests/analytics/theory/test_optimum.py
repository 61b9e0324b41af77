from dataclasses import replace

import pytest

from invsim import Costs, Discrete, InputError, System, simulate
from invsim.analytics import optimal
from invsim.policies import BaseStock
from tests.beds import BIJVANK, zipkin
from tests.helpers import assert_near


@pytest.mark.parametrize(
    ("system", "cost"),
    [
        (zipkin(4, 1), 4.04),
        (zipkin(9, 2), 6.09),
        (zipkin(19, 3), 8.36),
        pytest.param(zipkin(4, 4), 4.73, marks=pytest.mark.slow),
        (BIJVANK, 11.46),
    ],
)
def test_published_optimal_costs(system, cost):
    assert optimal(system).cost == pytest.approx(cost, abs=0.005)


def test_without_a_lead_time_the_optimum_is_the_newsvendors():
    # Stock 1 against 0, 1 or 2 units: one left in 1 of 4 periods, one lost in 1 of 4.
    system = System(
        Discrete([0.25, 0.5, 0.25]), BaseStock(0), 0, costs=Costs(1, 2), initial_stock=7
    )
    assert optimal(system).cost == pytest.approx(0.25 * 1 + 0.25 * 2, abs=1e-5)


@pytest.mark.slow
def test_the_optimal_policy_costs_what_it_says():
    system = replace(BIJVANK, lead_time=3, costs=Costs(1, 9, 5, unit=2))
    optimum = optimal(system)
    runs = simulate(replace(system, policy=optimum.policy), 2100, replications=15, warmup=100).runs
    assert_near(runs["cost"], optimum.cost)


def test_the_state_limit_is_enforced():
    with pytest.raises(InputError, match="limited to 3,000,000 states"):
        optimal(zipkin(9, 8))
