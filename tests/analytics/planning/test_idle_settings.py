"""Settings that act only on some systems are used there, and named everywhere else."""

import inspect

import pandas as pd
import pytest

from invsim import Costs, InvsimWarning, Poisson, System, simulate
from invsim.analytics import design, evaluate, order, plan, schedule
from invsim.policies import MinMax

TODAY = {"sku": ["item"], "lead_time": 1, "reorder_point": 3, "order_up_to": 9}


@pytest.mark.parametrize("column", ["order_cover", "holding_cost", "unit_cost"])
def test_evaluate_names_the_columns_that_only_shape_a_plan(column):
    with pytest.warns(InvsimWarning, match=f"no use for the items' {column}"):
        evaluate(Poisson(1), items=pd.DataFrame(TODAY | {column: 2}))


def test_evaluate_says_which_levels_it_took():
    with pytest.warns(InvsimWarning, match="not today's"):
        table = evaluate(Poisson(1), reorder_point=2, order_up_to=7, items=pd.DataFrame(TODAY))
    assert table["order_up_to"].tolist() == [7]


@pytest.mark.parametrize(
    ("costs", "note"),
    [(Costs(backlog=5), "backlog cost is not charged"), (Costs(order=15), "does not size")],
)
def test_a_cost_that_cannot_shape_the_plan_is_named(costs, note):
    with pytest.warns(InvsimWarning, match=note):
        design(Poisson(1), lead_time=1, target=0.8, costs=costs)


@pytest.mark.parametrize("target", [None, 0.5])
def test_a_log_with_backorders_is_planned_by_its_backlog_cost(target):
    system = System(Poisson(5), MinMax(2, 9), 1, shortage="backorder")
    log = simulate(system, 2000, events=True).events
    costs = Costs(holding=1, backlog=9, unit=20)
    answer = design(log, target=target, order_quantity=1, costs=costs)
    # Newsvendor: two periods' demand, Poisson(10), first passes 9 / (9 + 1) at 14 units.
    assert answer.order_up_to == 14


@pytest.mark.parametrize("function", [order, schedule])
def test_orders_and_schedules_show_the_settings_of_plan_and_name_a_wrong_one(function):
    assert set(inspect.signature(plan).parameters) <= set(inspect.signature(function).parameters)
    with pytest.raises(TypeError, match=rf"^{function.__name__}\(\) .* Did you mean 'lead_time'"):
        function(None, leadtime=2)
