"""A quick subset of others' numbers; `make validate` runs them all. The files cite them."""

import pytest

from invsim import scenarios, simulate
from invsim.scenarios.format.loading import load_scenario
from invsim.scenarios.runner.running import cases_of
from tests.helpers import assert_near


@pytest.mark.parametrize(
    ("name", "rounding"),
    [
        ("zipkin", 0.005),
        ("zipkin_geometric", 0.005),
        ("bijvank", 0.005),
        ("zheng_federgruen", 0.0005),
        ("dobr", 1e-6),
    ],
)
def test_published_figures(name, rounding):
    claims = load_scenario(name).expect
    run = scenarios.run(name, periods=20_000, replications=20, engine="compiled", workers=1)
    runs = run.runs.join(run.results["variant"], on="case").set_index("variant")
    for claim in claims:
        assert_near(runs.loc[claim.variant, claim.measure], claim.near, rounding)


def test_law_and_kelton_in_continuous_time():
    plan = load_scenario("law_kelton")
    for case, claim in list(zip(cases_of(plan, "law_kelton"), plan.expect, strict=True))[::4]:
        costs = simulate(case.system, plan.periods, replications=40).runs["cost"]
        assert_near(costs, claim.near, rounding=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["zipkin_myopic", "long_lead_times"])
def test_a_sample_of_the_larger_beds(name):
    plan = load_scenario(name)
    for case, claim in list(zip(cases_of(plan, name), plan.expect, strict=True))[::9]:
        runs = simulate(case.system, 10_200, warmup=200, replications=10, engine="compiled").runs
        assert_near(runs["cost"], claim.near, claim.within)
