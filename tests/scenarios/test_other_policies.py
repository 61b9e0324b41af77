"""The paper's method for (s, Q), (R, S), (R, s, S) and plug-ins."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from invsim import (
    Discrete,
    InputError,
    InvsimWarning,
    NegativeBinomial,
    PolicyError,
    System,
    analytics,
    scenarios,
    simulate,
)
from invsim.analytics import fit_corrector, initial_fill_rate
from invsim.policies import BaseStock, ConstantOrder, FixedQuantity, MinMax, Policy, register
from invsim.report import pages
from tests.helpers import assert_near, synthetic_history

COIN, DEMAND = Discrete([0.5, 0.5]), NegativeBinomial(2, 0.5)
GRID = """format_version = 1
periods = 1500
replications = 2
[system]
demand = {{ kind = "poisson", mean = 2 }}
policy.name = "{}"
lead_time = 2
[grid]
policy.order_up_to = {{ from = 4, to = 12 }}
review_period = [1, 2]
"""


@dataclass(frozen=True)
class Hopeful(Policy):
    """Base stock, with an estimate that forgets the lead time."""

    order_up_to: int

    def order(self, state):
        return max(0, self.order_up_to - state.position)

    def initial_fill_rate(self, context):
        return self.order_up_to / (self.order_up_to + context.review_period * context.demand.mean)


@pytest.fixture
def hopeful(monkeypatch):
    from invsim.policies import registry

    monkeypatch.setattr(registry, "_policies", dict(registry.registered()))
    register("hopeful")(Hopeful)


@pytest.mark.parametrize(
    ("system", "by_hand"),
    [
        # Three coins exceed 1 by 5/8 on average.
        (System(COIN, FixedQuantity(1, 4), 3), 4 / (4 + 5 / 8)),
        # Four coins exceed 1 by 17/16, and two by 1/4.
        (System(COIN, BaseStock(1), 2, review_period=2), 1 - (17 / 16 - 1 / 4)),
        # The undershoot is 1 in a quarter of cycles; with two coins it exceeds 1 by 7/16.
        (System(COIN, MinMax(1, 5), 2, review_period=2), 4.25 / (4.25 + 7 / 16)),
        (System(COIN, Hopeful(3), 2, review_period=2), 3 / 4),
    ],
)
def test_each_estimate_by_hand(system, by_hand):
    assert initial_fill_rate(system) == pytest.approx(by_hand)


def test_the_base_stock_estimate_is_exact_with_backorders():
    system = System(DEMAND, BaseStock(12), 2, review_period=3, shortage="backorder")
    runs = simulate(system, 30_000, replications=12, warmup=30).runs
    assert_near(runs["fill_rate"], initial_fill_rate(system))


def test_a_missing_or_bad_estimate_is_named():
    class Percent(Hopeful):
        def initial_fill_rate(self, context):
            return 95

    with pytest.raises(InputError, match=r"initial_fill_rate\(self, context\)"):
        initial_fill_rate(System(COIN, ConstantOrder(1), 1))
    with pytest.raises(PolicyError, match="returned 95"):
        initial_fill_rate(System(COIN, Percent(1), 1))
    with pytest.raises(InputError, match="brings no estimate"):
        scenarios.study(policy="myopic")
    with pytest.raises(InputError, match=r"has cases of \(R, S\)"):
        scenarios.study(scenario="zipkin", policy="sQ")


@pytest.mark.parametrize(
    ("name", "family"),
    [("sQ", "(s, Q)"), ("base_stock", "(R, S)"), ("RsS", "(R, s, S)"), ("hopeful", "hopeful")],
)
def test_a_case_study_records_its_policy(name, family, hopeful, tmp_path):
    study = scenarios.study(synthetic_history(4), policy=name)
    assert set(study.errors["estimator"]) == {"initial", "sdp", "lr"}
    study.save(tmp_path)
    fit = analytics.load_corrector(tmp_path / "sdp_fill_rate.json")
    assert fit.fitted_for.policy == family
    assert fit_corrector(pd.read_csv(tmp_path / "cases.csv"), "lr").fitted_for.policy == family


def test_a_corrector_mends_a_plug_ins_estimate_and_refuses_another_policy(hopeful, tmp_path):
    (tmp_path / "grid.toml").write_text(GRID.format("hopeful"))
    study = scenarios.study(scenario=tmp_path / "grid.toml")
    rmse = study.summary().loc["fill_rate", "rmse"]
    assert max(rmse["sdp"], rmse["lr"]) < rmse["initial"]
    assert "of hopeful" in pages.study(study, "")
    fit, system = study.correctors["lr", "fill_rate"], System(DEMAND, Hopeful(8), 2)
    assert fit.estimate(system) == fit.predict(8 / 10)
    with pytest.warns(InvsimWarning, match="lead time of 2, not 5"):
        fit.estimate(replace(system, lead_time=5))
    with pytest.raises(InputError, match=r"policy hopeful, not \(R, S\)"):
        fit.estimate(replace(system, policy=BaseStock(8)))
    with pytest.raises(InputError, match="policy hopeful"):
        analytics.design(DEMAND, lead_time=2, target=0.9, method="lr", corrector=fit)


def unchanging(policy):
    initial = np.linspace(0.3, 1, 20)
    cases = pd.DataFrame({"initial_fill_rate": initial, "fill_rate": initial})
    return fit_corrector(cases.assign(policy=policy, review_period=3), "lr")


def test_plans_give_a_corrector_the_estimate_that_it_was_fitted_on():
    terms = {"lead_time": 2, "review_period": 3, "order_up_to": 30}
    own = initial_fill_rate(System(DEMAND, MinMax(5, 30), 2, review_period=3))
    paper = initial_fill_rate(System(DEMAND, MinMax(5, 30), 2))
    for policy, expected in (("RsS", own), ("sS", paper)):
        fit = unchanging(policy)
        row = analytics.evaluate(DEMAND, reorder_point=5, corrector=fit, **terms).iloc[0]
        assert (row["initial"], row["lr"]) == pytest.approx((paper, expected))
        plan = analytics.design(DEMAND, target=expected - 1e-4, method="lr", corrector=fit, **terms)
        assert plan.reorder_point == 5
    row = analytics.evaluate(DEMAND, reorder_point=5, corrector=unchanging("sQ"), **terms).iloc[0]
    assert "policy (s, Q), not (R, s, S)" in row["note"]


@pytest.mark.parametrize(
    ("rule", "every", "family"),
    [
        (lambda n: FixedQuantity(n, 12), None, "(s, Q)"),
        (lambda n: BaseStock(n + 6), 2, "(R, S)"),
        (lambda n: MinMax(n, 20), 2, "(R, s, S)"),
    ],
)
def test_logs_show_their_policy(rule, every, family):
    systems = [System(DEMAND, rule(n), 2, review_period=every) for n in range(9)]
    logs = [simulate(system, 150, events=True).events for system in systems]
    fit = fit_corrector(logs, "lr")
    assert fit.fitted_for.policy == family
    seen = np.bincount(logs[0].query("event == 'demand'")["quantity"].astype(int))
    seen[0] += 150 - seen.sum()
    lowest = initial_fill_rate(replace(systems[0], demand=Discrete(seen / 150)))
    assert fit.fitted_range[0] == pytest.approx(lowest)


def test_cases_of_several_policies_are_refused():
    cases = pd.DataFrame({"initial_fill_rate": np.linspace(0.5, 1, 20), "fill_rate": 0.6})
    with pytest.raises(InputError, match="mix the policies"):
        fit_corrector(cases.assign(policy=["sS", "sQ"] * 10), "lr")
