"""Levels for a known forecast, so that only the planning is under test."""

import numpy as np
import pandas as pd
import pytest

import invsim
from invsim import Costs, InputError, InvsimWarning, Poisson, SalesHistory, System, analytics
from invsim.analytics.forecasting.contract import Forecast, Forecaster
from invsim.policies import MinMax
from tests import known_seasons
from tests.known_seasons import Case

WEEKS = pd.date_range("2025-01-06", periods=30, freq="7D")
HISTORY = SalesHistory(pd.DataFrame([[9.0, 11] * 15], ["tea"], WEEKS), "week")


class Told(Forecaster):
    """Negative binomial demand with these means, a row per SKU; the last holds from then on."""

    def __init__(self, means, shape=np.inf):
        self.means, self.shape = np.atleast_2d(np.array(means, float)), shape

    def forecast(self, history, periods):
        mean = self.means[:, np.arange(periods).clip(max=self.means.shape[1] - 1)]
        return Forecast(mean, mean + mean**2 / self.shape, *np.zeros((2, len(mean))))


def told(function, means, **settings):
    settings = {"lead_time": 2, "target": 0.95, "method": "forecast"} | settings
    return function(HISTORY, forecaster=Told(means), **settings)


def test_the_reorder_point_rises_a_lead_time_before_a_peak():
    table = told(analytics.schedule, [10] * 5 + [100] + [10], horizon=8)
    # Period 6 is the first that an order at step 3 can serve, and it is over at step 6.
    assert (table["reorder_point"] > 90).tolist() == [False] * 3 + [True] * 3 + [False] * 2
    assert table["forecast_demand"].tolist() == [10] * 5 + [100, 10, 10]
    assert table["period"][0] == WEEKS[-1] + pd.Timedelta(days=7)


def test_a_flat_forecast_gives_the_plans_pair_at_every_step():
    steps, plan = (told(f, [10], horizon=5) for f in (analytics.schedule, analytics.plan))
    columns = ["reorder_point", "order_up_to", "fill_rate"]
    assert steps[columns].drop_duplicates().to_numpy().tolist() == plan[columns].to_numpy().tolist()
    truth = analytics.exact(System(Poisson(10), MinMax(*plan.iloc[0, 1:3]), 2)).fill_rate
    assert truth == pytest.approx(plan["fill_rate"][0], abs=4 * 0.07 / np.sqrt(800))


def test_a_pair_allows_for_a_peak_only_within_its_horizon():
    means = [10] * 12 + [40]
    near, far = (told(analytics.plan, means, horizon=each).iloc[0] for each in ("8w", 24))
    assert near["reorder_point"] < 30 < 60 < far["reorder_point"]
    assert near["valid_until"] == WEEKS[-1] + pd.Timedelta(weeks=8)


@pytest.mark.parametrize("function", known_seasons.FUNCTIONS)
@pytest.mark.parametrize(
    "case", [Case(season=0.7, start=39, skus=20), Case(uplift=4, skus=20)], ids=str
)
def test_with_the_true_forecast_the_promise_is_kept(function, case):
    means = known_seasons.catalogue(case, np.random.default_rng(0))[1][:, case.periods :]

    def knowing(history, **settings):
        return function(history, forecaster=Told(means, shape=8), **settings)

    result = known_seasons.score(case, knowing, "forecast")
    assert abs(result.miss) < 0.02 + 3 * result.error
    assert result.covers


@pytest.mark.parametrize("size", [{"order_up_to": 130}, {"order_quantity": 25}])
def test_a_given_order_size_holds_at_every_step(size):
    table = told(analytics.schedule, [5, 10, 20, 30, 20], horizon=6, **size)
    fixed = table["order_up_to"] - ("order_quantity" in size) * table["reorder_point"]
    assert set(fixed) == set(size.values())
    assert table["reorder_point"].nunique() > 1


def test_a_method_without_a_forecast_stands_still_and_a_dead_sku_keeps_its_rows():
    history = SalesHistory(pd.DataFrame([[9.0, 11] * 15, [0] * 30], ["tea", "ink"]))
    table = analytics.schedule(history, lead_time=1, target=0.9, horizon=3, method="normal")
    assert table["reorder_point"][:3].nunique() == 1
    assert table["status"][3:].tolist() == ["not_planned"] * 3


@pytest.mark.parametrize("method", ["exact", "forecast"])
@pytest.mark.parametrize("size", [{}, {"order_quantity": 12}])
def test_a_shortage_cost_alone_gives_the_least_cost(method, size):
    costs = Costs(holding=1, shortage=4, order=40)
    pairs = [(s, s + q) for q in (size.values() or range(12, 26)) for s in range(10)]
    cost = {p: analytics.exact(System(Poisson(4), MinMax(*p), 1, costs=costs)).cost for p in pairs}
    if method == "exact":
        row = analytics.plan(Poisson(4), lead_time=1, costs=costs, **size)
    else:
        row = told(analytics.plan, [4], lead_time=1, costs=costs, target=None, **size)
    slack = 0 if method == "exact" else 0.01
    assert cost[tuple(row.iloc[0, 1:3])] <= (1 + slack) * min(cost.values())
    assert row["status"][0] == "ok"


def test_a_newsvendor_orders_up_to_the_critical_quantile():
    # With L = 0, S is the 9 / (9 + 1) quantile of Poisson(10), which is 14.
    row = told(analytics.plan, [10], lead_time=0, target=None, costs=Costs(holding=1, shortage=9))
    assert row["order_up_to"][0] == 14


def test_unit_costs_show_the_stock_in_money_and_move_no_level():
    items = pd.DataFrame({"sku": ["tea"], "unit_cost": [7], "shortage_cost": [3]})
    settings = {"target": None, "costs": Costs(holding=0.2)}
    valued, plain = (
        told(analytics.plan, [10], items=i, **settings)
        for i in (items, items.drop(columns="unit_cost"))
    )
    assert valued["stock_value"][0] == pytest.approx(7 * plain["mean_on_hand"][0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"horizon": "soon"}, "horizon is written like a lead time"),
        ({"target": None, "costs": Costs(shortage=1)}, "both a holding and a shortage cost"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        told(analytics.schedule, [10], **settings)


def test_a_formula_says_that_it_does_not_weigh_costs():
    with pytest.warns(InvsimWarning, match="does not weigh a shortage cost"):
        table = analytics.plan(HISTORY, lead_time=1, method="normal", costs=invsim.Costs(1, 9))
    assert "needs a target" in table["note"][0]
