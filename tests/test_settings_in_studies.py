"""Each argument of tuning, correctors and scenarios, and each key of a scenario, has an effect.

Another value must change the answer, be refused, or be named in a warning.
"""

import inspect
import json
import warnings
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from invsim import Costs, InputError, Poisson, Supplier, System, analytics, scenarios
from invsim.policies import BaseStock, MinMax
from invsim.scenarios.format import parts, schema
from tests.helpers import synthetic_history
from tests.own_parts import Breakage

SYSTEM = System(Poisson(5), BaseStock(12), 1, costs=Costs(holding=1, shortage=4))
SHORT = {"system": SYSTEM, "periods": 100, "replications": 2}
RUNS = {
    "system": replace(SYSTEM, lead_time=2),
    "target": 0.99,
    "measure": "cycle_service_level",
    "periods": 90,
    "replications": 3,
    "seed": 1,
    "warmup": 40,
    "minimize": "orders",
}
INITIAL = np.linspace(0.5, 1, 20)
CASES = pd.DataFrame(
    {"initial_fill_rate": INITIAL, "fill_rate": INITIAL**6, "cycle_fill_rate": INITIAL**2}
)
FITS = {"cases": CASES[1:], "measure": "cycle_fill_rate", "degree": "quadratic"}

# The function, its usual arguments, and another value for each of its parameters.
CALLS = [
    (
        analytics.tune,
        SHORT,
        RUNS | {"policy": "constant_order", "parameters": {"order_up_to": [1, 5]}},
    ),
    (
        analytics.compare,
        SHORT | {"policies": [BaseStock(12)]},
        RUNS | {"policies": [MinMax(3, 9)], "optimum": True},
    ),
    (analytics.optimal, {"system": SYSTEM}, {"system": RUNS["system"]}),
    (analytics.fit_corrector, {"cases": CASES, "method": "lr"}, FITS | {"method": "sdp"}),
    (analytics.fit_corrector, {"cases": CASES, "method": "sdp"}, FITS | {"method": "lr"}),
    (
        scenarios.study,
        {"sales": synthetic_history(3)},
        {"sales": synthetic_history(4), "scenario": "zipkin", "seed": 1, "workers": 0}
        | {"policy": "sQ"},
    ),
    (
        scenarios.run,
        {"scenario": "promotion", "periods": 30, "replications": 2},
        {
            "scenario": "supplier_outage",
            "periods": 31,
            "replications": 3,
            "seed": 99,
            "engine": "simpy",
            "out": "folder",
            "events": "log.csv",
            "workers": 0,
        },
    ),
    (scenarios.check, {"scenario": "worked_example"}, {"scenario": "no_such_scenario"}),
]
# These leave the answer alone by design; the runner's tests show what they do.
ELSEWHERE = {"progress", "scheduler"}


def outcome(function, arguments, folder):
    """All that a user can see of a call."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            result = function(**arguments)
        except InputError as refusal:
            return f"refused: {refusal}"
    shown = [result, *getattr(result, "__dict__", {}).values()]
    text = [part.to_csv() if isinstance(part, pd.DataFrame) else repr(part) for part in shown]
    return text, [str(warning.message) for warning in said], sorted(folder.iterdir())


@pytest.mark.parametrize(("function", "usual", "others"), CALLS)
def test_no_argument_is_ignored(function, usual, others, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(others) == set(inspect.signature(function).parameters) - ELSEWHERE
    before = outcome(function, usual, tmp_path)
    assert not isinstance(before, str)
    for name, value in others.items():
        files = sorted(tmp_path.iterdir())
        assert outcome(function, usual | {name: value}, tmp_path) != (*before[:2], files), name


def test_the_optimum_reads_or_refuses_each_part_of_a_system(tmp_path):
    others = {
        "demand": Poisson(4),
        "lead_time": 2,
        "review_period": 2,
        "shortage": "backorder",
        "costs": Costs(1, 4, unit=1),
        "supplier": Supplier(pack_size=2),
        "processes": [Breakage()],
        "shelf_life": 2,
    }
    # The long-run optimum replaces the policy, and is the same from any start.
    assert {*others, "policy", "initial_stock", "measures", "hide_lost_demand"} == {
        field.name for field in fields(System)
    }
    before = outcome(analytics.optimal, {"system": SYSTEM}, tmp_path)
    for name, value in others.items():
        changed = {"system": replace(SYSTEM, **{name: value})}
        assert outcome(analytics.optimal, changed, tmp_path) != before, name


POISSON = {"kind": "poisson", "mean": 4}
ARRIVALS = {"kind": "arrivals", "interarrival": {"kind": "gamma", "mean": 1, "sd": 1}, "size": 4}
SCENARIO = {
    "format_version": 1,
    "periods": 100,
    "warmup": 1,
    "replications": 2,
    "seed": 1,
    "confidence": 0.9,
    "engine": "simpy",
    "constraints": ["s > 0"],
    "grid": {"policy": {"reorder_point": [8]}},
    "system": {
        "demand": POISSON,
        "policy": {"name": "min_max", "order_up_to": 12},
        "lead_time": {
            "distribution": {"kind": "negative_binomial", "r": 1, "theta": 0.2},
            "overtaking": True,
        },
        "review_period": 1,
        "initial_stock": {"on_hand": 20, "backlog": 3, "open_orders": [{"quantity": 9, "due": 1}]},
        "shortage": {"wait_share": 0.5, "whole_orders": True},
        "costs": {"holding": 1, "shortage": 1, "order": 1, "unit": 1, "backlog": 1},
        "supplier": {
            "min_order": 7,
            "pack_size": 2,
            "order_rule": "round_up",
            "outages": {"mean_up": 3, "mean_down": 3},
        },
    },
}
DEMANDS = [
    {"kind": "negative_binomial", "r": 2, "theta": 0.3},
    {"kind": "discrete", "pmf": [0.3, 0.7], "values": [2, 5]},
    {"kind": "zero_inflated", "distribution": POISSON, "extra_zeros": 0.4},
    {"kind": "replay", "quantities": [4] * 100},
    {"kind": "transactions", "times": [2.5, 9.5], "quantities": [9, 9]},
    {"kind": "autoregressive", "distribution": POISSON, "correlation": 0.4},
    {"kind": "markov_modulated", "distributions": [POISSON], "transitions": [[1]]},
    ARRIVALS,
    ARRIVALS | {"interarrival": {"kind": "uniform", "low": 1, "high": 3}},
    {
        "kind": "phases",
        "phases": [
            {"periods": 3, "demand": POISSON},
            {"periods": 3, "demand": POISSON | {"mean": 9}},
        ],
        "repeat": True,
    },
]
CLAIMS = {
    "variants": {"a": {"initial_stock": 5}, "b": {}},
    "precision": {"measure": "cost", "half_width": 0.001, "max_replications": 4},
    "expect": [
        {"measure": "cost", "variant": "a", "at_least": 1, "at_most": 9},
        {"measure": "cost", "near": 5, "within": 1},
        {"measure": "cost", "variant": "a", "below": "b"},
        {"measure": "cost", "variant": "a", "above": "b"},
    ],
}


def changes(node):
    """Copies of a scenario's tree with one value changed in each, and that value's key."""
    if isinstance(node, dict):
        for key, child in node.items():
            for inner, changed in changes(child):
                yield inner or key, node | {key: changed}
    elif isinstance(node, list) and isinstance(node[0], dict):
        for index, child in enumerate(node[:-1] if "periods" in node[0] else node):
            for key, changed in changes(child):
                yield key, [*node[:index], changed, *node[index + 1 :]]
    elif isinstance(node, list):
        yield None, [changed for child in node for _, changed in changes(child)]
    else:
        yield None, not node if isinstance(node, bool) else node * 2


def keys_in(node):
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return set(node if isinstance(node, dict) else ()).union(*map(keys_in, children))


def test_no_key_of_a_scenario_is_ignored(tmp_path):
    def seen(tree):
        (tmp_path / "s.json").write_text(json.dumps(tree))
        return outcome(scenarios.run, {"scenario": tmp_path / "s.json"}, tmp_path)

    def with_demand(demand):
        return SCENARIO | {"system": SCENARIO["system"] | {"demand": demand}}

    trials = [(SCENARIO, lambda tree: tree), (CLAIMS, lambda claims: SCENARIO | claims)]
    for part, whole in [*trials, *((demand, with_demand) for demand in DEMANDS)]:
        before = seen(whole(part))
        assert not isinstance(before, str)
        for key, changed in changes(part):
            # Both widths are out of reach here; the verdicts' tests vary it. Version 2 holds 1.
            assert key in ("half_width", "format_version") or seen(whole(changed)) != before, key
    models = [m for module in (parts, schema) for m in vars(module).values() if inspect.isclass(m)]
    known = {key for model in models if issubclass(model, parts.Part) for key in model.model_fields}
    elsewhere = {"description", "file", "sku", "processes", "measures", "hide_lost_demand"}
    elsewhere |= {"shelf_life", "issue", "waste", "lots", "delivered_at"}
    elsewhere |= {"network", "location", "supplied_by", "allocation"}
    assert known - keys_in([SCENARIO, CLAIMS, *DEMANDS]) == elsewhere
