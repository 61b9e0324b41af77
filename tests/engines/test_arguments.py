"""No argument of `simulate`, `System` or their parts is ignored in silence."""

import inspect

import pytest

import invsim
from invsim import (
    Arrivals,
    Autoregressive,
    Costs,
    Customers,
    Discrete,
    InputError,
    InvsimWarning,
    MarkovModulated,
    NegativeBinomial,
    Phases,
    Poisson,
    RandomLeadTime,
    RandomOutages,
    Replay,
    ShelfLife,
    Supplier,
    System,
    Transactions,
    ZeroInflated,
    simulate,
)
from invsim.policies import BaseStock, ForecastCover, MinMax
from tests.own_parts import Breakage, ReadyRate

SHORT, LONG = Discrete({0: 0.5, 5: 0.5}), Discrete({2: 0.5, 9: 0.5})

# Two values for each argument. The first ones together are the base case.
VALUES = {
    Arrivals: {"interarrival": (0.5, 0.3), "size": (1, 2)},
    Autoregressive: {"distribution": (SHORT, LONG), "correlation": (0, 0.8)},
    MarkovModulated: {
        "distributions": ([SHORT, LONG], [LONG, SHORT]),
        "transitions": ([[0.9, 0.1], [0.5, 0.5]], [[0, 1], [1, 0]]),
    },
    Costs: {
        "holding": (1, 2),
        "shortage": (1, 2),
        "order": (1, 2),
        "unit": (1, 2),
        "backlog": (None, 2),
        "waste": (0, 2),
    },
    Customers: {"wait_share": (0.5, 0.9), "whole_orders": (False, True)},
    Discrete: {"pmf": ([0.5, 0.5], [0.1, 0.9])},
    NegativeBinomial: {"r": (2, 3), "theta": (0.5, 0.4)},
    Phases: {"phases": ([(5, SHORT), (2, LONG)], [(2, SHORT), (2, LONG)]), "repeat": (True, False)},
    Poisson: {"mean": (2, 3)},
    RandomLeadTime: {"distribution": (SHORT, LONG), "overtaking": (False, True)},
    RandomOutages: {"mean_up": (9, 4), "mean_down": (3, 8)},
    Replay: {"quantities": ([1] * 80, [2] * 80)},
    ShelfLife: {"periods": (2, 3), "issue": ("fifo", "lifo")},
    Supplier: {
        "min_order": (1, 9),
        "pack_size": (2, 4),
        "outages": ((), [(5, 20)]),
        "order_rule": ("round_up", "round_down"),
    },
    System: {
        "demand": (Poisson(4), Poisson(5)),
        "policy": (ForecastCover(1.5), BaseStock(9)),
        "lead_time": (2, 3),
        "review_period": (None, 3),
        "initial_stock": (None, 30),
        "shortage": (Customers(0.5), "lost"),
        "costs": (Costs(), Costs(1)),
        "supplier": (Supplier(), Supplier(9)),
        "processes": ((), [Breakage()]),
        "measures": ((), [ReadyRate()]),
        "hide_lost_demand": (False, True),
        "shelf_life": (2, 3),
    },
    Transactions: {"times": ([1, 2], [1, 50]), "quantities": ([1, 2], [1, 9])},
    ZeroInflated: {"distribution": (SHORT, LONG), "extra_zeros": (0.1, 0.5)},
    simulate: {
        "system": (System(SHORT, MinMax(8, 12), 2), System(LONG, MinMax(8, 12), 2)),
        "periods": (80, 81),
        "replications": (1, 2),
        "seed": (0, 1),
        "warmup": (0, 9),
        "engine": ("auto", "simpy"),
        "events": (False, True),
    },
}
FIELDS = {Costs: "costs", Customers: "shortage", RandomLeadTime: "lead_time", Supplier: "supplier"}
FIELDS |= {ShelfLife: "shelf_life"}
NOT_PARTS = ("SalesHistory", "Simulation", "read_events", "read_sales", "write_events")
# These have tests of their own.
NOT_PARTS += ("DemandProcess", "Measure", "Process", "Stock", "register")
NOT_PARTS += ("OpenOrder", "Snapshot", "Stepper", "write_purchase_lines", "write_rules")
NOT_PARTS += ("Allocation", "Claim", "Location", "Network", "NetworkSimulation")


def built(function, **changes):
    return function(**{name: pair[0] for name, pair in VALUES[function].items()} | changes)


def outcome(function, **changes):
    result = built(function, **changes)
    if function is RandomOutages:
        result = Supplier(outages=result)
    if function is not simulate:
        if function is not System:
            result = built(System, **{FIELDS.get(type(result), "demand"): result})
        result = simulate(result, 80)
    return result.runs.to_csv(), result.engine_reason, result.events is None


def test_every_argument_has_values_to_try():
    public = [getattr(invsim, name) for name in invsim.__all__ if name not in NOT_PARTS]
    for function in public:
        if not (isinstance(function, type) and issubclass(function, Exception)):
            assert list(inspect.signature(function).parameters) == list(VALUES[function])


@pytest.mark.parametrize(
    ("function", "name"), [(function, name) for function in VALUES for name in VALUES[function]]
)
def test_each_argument_changes_the_answer(function, name):
    assert outcome(function, **{name: VALUES[function][name][1]}) != outcome(function)


@pytest.mark.parametrize(
    ("function", "name"), [(function, name) for function in VALUES for name in VALUES[function]]
)
def test_each_argument_refuses_nonsense(function, name):
    with pytest.raises(InputError):
        outcome(function, **{name: "no"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": Costs(backlog=3), "shortage": "lost"}, "backlog cost is not charged"),
        ({"costs": Costs(1, 9, backlog=3), "shortage": "backorder"}, "shortage cost is not"),
        ({"supplier": Supplier(outages=[(100, 110)])}, "No outage starts"),
        ({"supplier": Supplier(outages=RandomOutages(9, 0.2))}, "counts as 1"),
    ],
)
def test_a_setting_that_cannot_act_is_named(changes, message):
    with pytest.warns(InvsimWarning, match=message):
        simulate(built(System, **changes), 80)


def test_a_log_too_large_for_memory_is_refused(monkeypatch):
    with pytest.raises(InputError, match="Stream it to a file"):
        simulate(built(System), 10**9, events=True)
    monkeypatch.setattr("invsim.engines.simulation.MAX_LOG_ROWS", 1000)
    with pytest.raises(InputError, match="Stream it to a file"):
        simulate(System(Arrivals(0.001), MinMax(8, 12), 2), 10**6, events=True)
