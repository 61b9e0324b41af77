"""A user's own forecaster, and tables of forecasts."""

import numpy as np
import pandas as pd
import pytest

from invsim import InputError, InvsimWarning, SalesHistory, analytics
from invsim.analytics import Forecast
from invsim.analytics.forecasting.registry import as_forecaster

WEEKS = pd.date_range("2024-01-01", periods=12, freq="7D")
SALES = [[4, 6] * 4, [1, 3] * 4]
HISTORY = SalesHistory(pd.DataFrame(SALES, ["007", "tea"], WEEKS[:8], dtype=float), "week")


def table(**columns):
    rows = {"sku": ["tea", "tea", "007", "007"], "date": [*WEEKS[8:10]] * 2}
    return pd.DataFrame(rows | {"mean": [1, 2, 30, 40]} | columns)


def nixtla(**columns):
    return table(**columns).rename(columns={"sku": "unique_id", "date": "ds", "mean": "ETS"})


class Fixed:
    def __init__(self, result):
        self.result = result

    def forecast(self, history, periods):
        return self.result(history, periods)


def test_an_object_sees_only_the_sales_before_each_origin():
    last = Fixed(lambda history, _: Forecast(history.quantities.iloc[:, -1:], 1))
    first, second = as_forecaster(last, 0).forecasts(HISTORY, [3, 8], 1)
    assert (first.mean.tolist(), second.mean.tolist()) == ([[4], [1]], [[6], [3]])
    assert first.source == "Fixed"


def test_a_plan_follows_the_users_forecast():
    own = Fixed(lambda _, periods: Forecast(np.full((2, periods), 100), 0))
    terms = {"lead_time": 2, "target": 0.99, "order_quantity": 1, "method": "forecast"}
    plan = analytics.plan(HISTORY, forecaster=own, **terms)
    # Certain demand of 100 for the lead time and the review, less the 1% that may be lost.
    assert plan["order_up_to"].between(296, 300).all()


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (lambda *_: np.ones((2, 2)), "returned ndarray"),
        (lambda *_: Forecast([1, 2], 1), "a row per SKU"),
        (lambda *_: Forecast(np.ones((2, 3)), 1), r"where \(2, 2\) was asked"),
        (lambda *_: Forecast(np.ones((2, 2)), [1, 2]), "variance needs the shape"),
        (lambda *_: Forecast([[1, 1], [1, np.nan]], 1), "SKU 'tea' a mean of nan"),
        (lambda *_: Forecast(np.ones((2, 2)), -1), "SKU '007' a variance of -1"),
    ],
)
def test_a_wrong_result_is_named(result, message):
    with pytest.raises(InputError, match=message):
        as_forecaster(Fixed(result), 0).forecast(HISTORY, 2)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("smoothr", "smoother"),
        (Fixed, r"Give Fixed\(\)"),
        (3, "not int"),
        (table().drop(columns="date"), "is a date or period"),
        (table(sku=list("aabb")), "none of its SKUs"),
        (table(sku="tea"), "second forecast"),
        (table(date=[WEEKS[8], WEEKS[11]] * 2), "3 or more periods of the sales apart"),
        (table(sd=-1), "is negative"),
        (table(date=[*WEEKS[:2]] * 2), "no forecast for the periods after 2024-02-19"),
        (nixtla(ARIMA=2), "which of 'ETS', 'ARIMA'"),
    ],
)
def test_what_cannot_forecast_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        as_forecaster(value, 0).forecast(HISTORY, 2)


@pytest.mark.parametrize(
    "given",
    [
        table(sd=3),
        table(variance=9),
        # The normal's 97.5% point is 1.96 deviations above its mean.
        nixtla(y=5, **{"ETS-lo-95": 0, "ETS-hi-95": np.array([1, 2, 30, 40]) + 3 * 1.96}),
    ],
)
def test_each_layout_gives_the_same_forecast(given, tmp_path):
    given.to_csv(tmp_path / "ahead.csv", index=False)
    for source in (given, str(tmp_path / "ahead.csv")):
        forecast = as_forecaster(source, 0).forecast(HISTORY, 2)
        assert forecast.mean.tolist() == [[30, 40], [1, 2]]
        assert forecast.variance == pytest.approx(9, rel=1e-3)


def test_the_history_gives_the_spread_and_fills_the_gaps():
    with pytest.warns(InvsimWarning, match="lacks 1 of the SKUs and some of the next 3 periods"):
        forecast = as_forecaster(table()[:2], 0).forecast(HISTORY, 3)
    assert forecast.mean == pytest.approx(np.array([[5, 5, 5], [1, 2, 2]]), rel=0.1)
    assert forecast.variance[1, 1] == pytest.approx(8 / 7, rel=0.1)  # that of its eight sales


def test_only_a_table_with_cutoffs_reaches_back():
    past = nixtla(date=[*WEEKS[6:8]] * 2, mean=7, cutoff=WEEKS[5])
    later = nixtla(date=[*WEEKS[7:9]] * 2, mean=8, cutoff=WEEKS[6])
    forecaster = as_forecaster(pd.concat([past, later, nixtla()], ignore_index=True), 0)
    found = forecaster.forecasts(HISTORY, [6, 7, 8], 2)
    assert [each.mean[0].tolist() for each in found] == [[7, 7], [8, 8], [30, 40]]
    assert forecaster.reaches_back(HISTORY, [6, 7, 8])
    assert not forecaster.reaches_back(HISTORY, [5, 8])
    assert not as_forecaster(past.drop(columns="cutoff"), 0).reaches_back(HISTORY, [6])
