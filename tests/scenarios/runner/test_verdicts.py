"""Estimates over replications, and expectations that can fail."""

import json

import numpy as np
import pytest

from invsim import InvsimWarning, scenarios
from tests.benchmarks import coverage
from tests.benchmarks.intervals import CASES

VARIANTS = "[variants]\nlow = {}\nhigh.policy = { reorder_point = 12 }\n"
LUMPY = {'"poisson", mean = 4': '"negative_binomial", r = 0.05, theta = 0.05', "= 200": "= 52"}


def test_each_verdict(scenario):
    mean = float(scenarios.run(scenario(tables=VARIANTS)).results["fill_rate"][0])
    claims = f"""expect = [
        {{ variant = "low", measure = "fill_rate", at_least = 0.5 }},
        {{ variant = "low", measure = "fill_rate", at_least = 0.99 }},
        {{ variant = "low", measure = "fill_rate", at_least = {mean} }},
        {{ variant = "high", measure = "fill_rate", above = "low" }},
        {{ variant = "high", measure = "mean_on_hand", below = "low" }},
    ]"""
    path = scenario(claims, VARIANTS)
    verdicts = scenarios.run(path).expectations["verdict"].tolist()
    assert verdicts == ["pass", "fail", "undecided", "pass", "fail"]
    with pytest.raises(AssertionError, match=r"low: fill_rate at least 0\.99, but got"):
        scenarios.check(path)


def test_replications_go_on_until_the_interval_is_narrow(scenario):
    path = scenario('precision = { measure = "fill_rate", half_width = 0.005 }')
    case = scenarios.run(path).results.iloc[0]
    assert 5 < case["replications"] < 1000
    assert case["fill_rate_high"] - case["fill_rate"] <= 0.005


@pytest.mark.parametrize(
    ("claim", "replaced", "reason"),
    [
        ("fill_rate", {"replications = 5": "replications = 1"}, "one replication"),
        ("cycle_fill_rate", {"reorder_point = 8": "reorder_point = -5"}, "no whole cycle"),
        ("fill_rate", {"= 8, order_up_to = 20": "= 50, order_up_to = 400"}, "undecided"),
    ],
)
def test_what_cannot_be_judged_does_not_pass(scenario, invsim_command, claim, replaced, reason):
    path = scenario(f'expect = [{{ measure = "{claim}", at_least = 0.99 }}]', **replaced)
    with pytest.raises(AssertionError, match=reason):
        scenarios.check(path)
    invsim_command("simulate", path, status=1)


def test_ratios_are_totals_over_totals(scenario):
    claim = 'expect = [{ variant = "high", measure = "fill_rate", above = "low" }]'
    run = scenarios.run(scenario(claim, VARIANTS, **LUMPY), replications=40)
    totals = run.runs.assign(full=run.runs["cycle_service_level"] * run.runs["cycles"])
    totals = totals.groupby("case").sum()
    served = 1 - totals["lost"] / totals["demand"]
    assert np.allclose(run.results["fill_rate"], served)
    assert np.allclose(run.results["cycle_service_level"], totals["full"] / totals["cycles"])
    assert run.expectations["mean"][0] == pytest.approx(served[1] - served[0])


@pytest.mark.parametrize("step", [1, -1])
def test_cases_pair_by_their_place_in_the_grid(tmp_path, step):
    # The labels agree for 200 characters. Only the last period asks for more than 5 units.
    histories = [[1] * 99 + [last] for last in (6, 9)][::step]
    file = {
        "format_version": 1,
        "system": {"policy": {"name": "base_stock", "order_up_to": 5}, "lead_time": 0},
        "variants": {"five": {}, "six": {"policy": {"order_up_to": 6}}},
        "grid": {"demand": [{"kind": "replay", "quantities": units} for units in histories]},
        "expect": [{"variant": "six", "measure": "lost", "below": "five"}],
        "replications": 3,
    }
    (tmp_path / "long.json").write_text(json.dumps(file))
    run = scenarios.run(tmp_path / "long.json")
    assert run.expectations[["mean", "verdict"]].to_numpy().tolist() == [[-1, "pass"]] * 2
    assert run.results["label"].is_unique
    assert run.results["fill_rate_low"].isna().all()


def test_a_precision_that_is_not_reached_is_named(scenario):
    stop = 'precision = { measure = "cost", half_width = 1e-6, max_replications = 12 }'
    with pytest.warns(InvsimWarning, match="less precise than asked: 1"):
        assert scenarios.run(scenario(stop)).results["replications"].tolist() == [12]


@pytest.mark.filterwarnings("error::invsim.InvsimWarning")
def test_intervals_cover_when_shortages_are_rare():
    # 0.8 is three standard errors below 0.95 for 20 seeds; stopping on zero variance gives 0.4.
    assert coverage.precision(CASES["rare shortages"], 0.01, seeds=20) >= 0.8
    assert coverage.variant_difference(CASES["rare shortages"], 5, seeds=20) >= 0.8
