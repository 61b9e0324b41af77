from dataclasses import replace

import pandas as pd
import pytest

from invsim import (
    Autoregressive,
    Costs,
    InputError,
    InvsimWarning,
    Poisson,
    Replay,
    Snapshot,
    Stepper,
    Supplier,
    System,
    simulate,
)
from invsim.policies import BaseStock, ConstantOrder, MinMax, Policy
from tests.helpers import WORKED_EXAMPLE, rows_of
from tests.own_parts import Breakage, ReadyRate

SYSTEM = System(Poisson(3), MinMax(4, 12), 2, costs=Costs(1, 9, 5, 2))


@pytest.mark.parametrize(
    "changes",
    [{}, {"review_period": 4, "lead_time": Poisson(2)}, {"processes": [Breakage()]}],
)
def test_a_stepped_run_is_a_replication_of_simulate(changes):
    system = replace(SYSTEM, measures=[ReadyRate()], **changes)
    whole = simulate(system, 30, seed=4, replications=2, events=True)
    run, costs = Stepper(system, 30, seed=4, replication=1), []
    while not run.finished:
        costs.append(run.step(system.policy.order(run.state) if len(costs) % 2 else None))
    assert sum(costs) / 30 == pytest.approx(whole.runs["cost"][1])
    pd.testing.assert_series_equal(run.measures(), whole.runs.loc[1], check_names=False)
    assert run.events().equals(whole.events.query("replication == 1").reset_index(drop=True))
    assert run.snapshot() == whole.end(1)
    with pytest.raises(InputError, match="has ended"):
        run.step()


def test_a_bad_order_loses_nothing():
    run = Stepper(WORKED_EXAMPLE)
    with pytest.raises(InputError, match="whole number"):
        run.step(1.5)
    run.step(2)
    assert (run.state.time, run.state.on_hand, run.state.on_order) == (1, 5, 2)
    assert run.measures()["mean_on_hand"] == 5


def test_a_run_starts_with_a_backlog_and_open_orders():
    start = Snapshot(0, backlog=2, open_orders=[(5, 1), (4, 2)])
    system = System(Replay([1, 3]), BaseStock(7), 3, shortage="backorder", initial_stock=start)
    assert Stepper(system).state.placed_at.tolist() == [-2, -1]
    result = simulate(system, events=True)
    assert rows_of(result.events, "delivery", "time", "on_hand") == [[1, 2], [2, 3]]
    end = result.end()
    assert (end.time, end.on_hand, end.open_orders) == (2, 3, ((1, 4, 1), (3, 5, 2)))
    with pytest.raises(InputError, match="a start from a snapshot"):
        simulate(system, engine="compiled")


@pytest.mark.parametrize("cut", [4, 5])
@pytest.mark.parametrize(
    "changes",
    [
        {"policy": ConstantOrder(2)},
        {"policy": ConstantOrder(5), "review_period": 2, "lead_time": 0},
        {"shortage": "backorder", "supplier": Supplier(outages=[(3, 7)])},
    ],
)
def test_a_run_that_goes_on_from_an_end_joins_up(changes, cut):
    system = replace(WORKED_EXAMPLE, **changes)
    demand, whole = system.demand.quantities, simulate(system)
    first = simulate(system, cut)
    second = simulate(replace(system, demand=Replay(demand[cut:]), initial_stock=first.end()))
    counts = ["orders", "lost", "backordered"]
    assert (first.runs[counts] + second.runs[counts]).equals(whole.runs[counts])
    assert second.end() == whole.end()


def test_a_run_that_goes_on_meets_new_demand():
    first = simulate(SYSTEM, 20).end()
    later = replace(SYSTEM, initial_stock=first)
    assert simulate(later, 20).end().recent_demand[20:] != first.recent_demand
    with pytest.warns(InvsimWarning, match="start afresh"):
        simulate(replace(later, demand=Autoregressive(Poisson(3), 0)), 5)


def test_the_end_of_a_run_that_does_not_repeat_is_refused():
    orders = iter(range(99))

    class Drifting(Policy):
        def order(self, state):
            return next(orders)

    with pytest.raises(InputError, match="does not repeat"):
        simulate(replace(SYSTEM, policy=Drifting()), 9).end()
