"""Pooling over replications, and how often its intervals hold the truth."""

import numpy as np
import pytest
from scipy import stats

from invsim import Arrivals, Costs, Discrete, NegativeBinomial, Poisson, System, analytics, simulate
from invsim.model.measures import SERVICE_MEASURES, pool
from invsim.policies import MinMax
from tests.benchmarks import intervals
from tests.helpers import WORKED_EXAMPLE


def test_ratios_are_totals_over_totals():
    system = System(NegativeBinomial(0.2, 0.1), MinMax(4, 12), 2)
    result = simulate(system, 52, replications=20, events=True)
    demand, orders = (result.events.query(f"event == {kind!r}") for kind in ("demand", "order"))
    events = result.events.assign(
        cycle=(result.events["event"] == "delivery").groupby(result.events["replication"]).cumsum()
    )
    whole = events["cycle"].between(1, events.groupby("replication")["cycle"].transform("max") - 1)
    cycles = events[whole & (events["event"] == "demand")].groupby(["replication", "cycle"])
    cycles = cycles[["sold", "quantity"]].sum().query("quantity > 0")
    expected = {
        "fill_rate": demand["sold"].sum() / demand["quantity"].sum(),
        "mean_undershoot": (4 - orders["position"] + orders["quantity"]).mean(),
        "cycle_fill_rate": (cycles["sold"] / cycles["quantity"]).mean(),
        "cycle_service_level": (cycles["sold"] == cycles["quantity"]).mean(),
    }
    assert result.summary()["mean"][list(expected)].to_dict() == pytest.approx(expected)
    assert analytics.analyze(result.events).iloc[0][list(expected)].to_dict() == pytest.approx(
        expected
    )


def test_with_many_shortages_the_intervals_are_students():
    result = simulate(System(Poisson(4), MinMax(3, 9), 2), 2000, replications=5)
    for name in ("mean_on_hand", "fill_rate"):
        low, high = stats.ttest_1samp(result.runs[name], 0).confidence_interval(0.9)
        ends = result.summary(0.9).loc[name, ["low", "high"]].tolist()
        assert ends == pytest.approx([low, high], abs=0.05 * (high - low))


def test_without_a_shortage_the_interval_is_the_exact_binomial_one():
    runs = {"cycle_service_level": np.ones(1000), "cycles": np.full(1000, 2)}
    exact = stats.binomtest(2000, 2000).proportion_ci()
    mean, low, high = pool(runs, "cycle_service_level")
    assert (mean, high) == (1, 1)
    assert 1 - low == pytest.approx(1 - exact.low, rel=0.01)


@pytest.mark.parametrize(
    "system",
    [
        WORKED_EXAMPLE,
        System(Discrete({3: 1}), MinMax(3, 8), 2),
        System(Arrivals(0.5), MinMax(3, 8), 2),
    ],
)
def test_replications_that_cannot_differ_give_no_interval(system):
    summary = simulate(system, 12, replications=3).summary()
    assert summary[["low", "high"]].isna().all(axis=None)
    assert summary["mean"].equals(simulate(system, 12).runs.iloc[0])


@pytest.mark.parametrize("order_up_to", [1, 9, 40])
def test_service_intervals_have_a_width_within_zero_and_one(order_up_to):
    system = System(Poisson(4), MinMax(order_up_to // 2, order_up_to), 1)
    rows = simulate(system, 60, replications=3).summary().loc[list(SERVICE_MEASURES)]
    for mean, low, high in rows.to_numpy():
        assert 0 <= low <= mean <= high <= 1
        assert low < high


@pytest.mark.parametrize(
    ("label", "most"), [("frequent shortages", 0.99), ("costly shortages", 1), ("lumpy", 0.99)]
)
def test_the_intervals_cover_the_truth(label, most):
    case = intervals.CASES[label]._replace(periods=26)
    measures = intervals.simulated(case, 2000, "simpy")
    for name, value in intervals.truth(case).items():
        share = intervals.coverage(measures, name, value, replications=10)
        assert share >= 0.95 - 4 * np.sqrt(0.95 * 0.05 / 200), name
    assert intervals.coverage(measures, "fill_rate", intervals.truth(case)["fill_rate"], 20) <= most


def test_the_cost_allows_for_a_shortage_that_no_run_has_shown():
    def summary(shortage):
        system = System(Poisson(4), MinMax(30, 40), 1, costs=Costs(1, shortage))
        return simulate(system, 50, replications=3).summary()

    free, costly = summary(0), summary(100)
    assert costly.loc["lost", "mean"] == 0 < costly.loc["lost", "high"]
    added = costly.loc["cost", "high"] - free.loc["cost", "high"]
    assert added == pytest.approx(100 * costly.loc["lost", "high"] / 50)
