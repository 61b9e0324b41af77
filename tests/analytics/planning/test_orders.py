from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from invsim import Costs, SalesHistory, Supplier, analytics, read_sales
from invsim.analytics.forecasting.contract import Forecast, Forecaster
from invsim.analytics.methods import caution
from invsim.errors import InputError, InvsimWarning
from tests.helpers import synthetic_history

COSTS = Costs(holding=0.2, shortage=1)


@dataclass
class Stated(Forecaster):
    """The same means, period by period, for every SKU and origin; the last one lasts."""

    means: tuple
    dispersion: float = 1e-9

    def forecast(self, history, periods):
        skus, ahead = len(history.quantities), [*self.means, *self.means[-1:] * periods][:periods]
        mean = np.tile(np.array(ahead, float), (skus, 1))
        return Forecast(mean, self.dispersion * mean, np.zeros(skus), np.zeros(skus))


def steady(skus=1, units=5):
    return SalesHistory(pd.DataFrame(np.full((skus, 30), units)).rename(index=str))


def order(history, on_hand=0, due=(), **settings):
    skus = history.quantities.index
    lines = [(sku, *line) for sku in skus for line in due]
    return analytics.order(
        history,
        stock=pd.DataFrame({"sku": skus, "on_hand": on_hand}),
        open_orders=pd.DataFrame(lines, columns=["sku", "quantity", "due"]),
        **{"lead_time": 2, "costs": COSTS, "forecaster": "smoother", "workers": 1} | settings,
    )


@pytest.mark.parametrize(
    ("on_hand", "due", "settings", "quantity", "risk"),
    [
        (12, [], {}, 3, 0),  # 2 are left for the third period's 5
        (0, [], {}, 5, 1),  # what is lost meanwhile is not made up
        (0, [(8, 1)], {}, 2, 1),  # 3 of the 8 are left
        (0, [(8, 2)], {}, 0, 1),  # the same position, but all 8 are left
        (5, [(5, 1), (50, 3)], {}, 5, 0),  # the 50 come a period too late
        (12, [], {"supplier": Supplier(pack_size=4)}, 4, 0),
        (12, [], {"supplier": Supplier(min_order=7, pack_size=4)}, 8, 0),
        (12, [], {"supplier": Supplier(min_order=200)}, 0, 0),  # a unit would wait 20 periods
        (12, [], {"review_period": 2}, 8, 0),
        (2, [], {"lead_time": 0}, 3, 0),
        (2, [], {"lead_time": 400}, 5, 1),
    ],
)
def test_orders_for_certain_demand_by_hand(on_hand, due, settings, quantity, risk):
    row = order(steady(), on_hand, due, forecaster=Stated((5,)), **settings).iloc[0]
    assert (row["quantity"], row["stockout_risk"]) == (quantity, risk)
    assert row["arrival"] == 29 + settings.get("lead_time", 2)


@pytest.mark.parametrize(("holding", "shortage"), [(1, 0.5), (1, 4), (0.1, 0.4), (10, 40), (1, 50)])
def test_without_a_lead_time_it_is_the_newsvendor(holding, shortage):
    costs, forecaster = Costs(holding, shortage), Stated((100,), 1)
    table = order(steady(), 30, lead_time=0, costs=costs, forecaster=forecaster, method="forecast")
    ratio = shortage / (shortage + holding)
    error = 10 * np.sqrt(ratio * (1 - ratio) / 1000) / stats.norm.pdf(stats.norm.ppf(ratio))
    expected = stats.poisson.ppf(ratio, 100) - 30
    assert table["quantity"].item() == pytest.approx(expected, abs=3 * error + 0.5)


def test_the_last_order_of_a_season_is_smaller():
    settings = {"lead_time": 0, "costs": Costs(1, 3), "method": "forecast"}
    table = order(steady(), forecaster=Stated((400, 0), 1), **settings)
    # Leftovers are held for three periods, so the critical ratio is 3 / (3 + 3), and not 3 / 4.
    assert table["quantity"].item() == pytest.approx(400, abs=3)


def test_the_risk_allows_for_when_open_orders_come():
    risk = order(steady(), 6, [(4, 1)], forecaster=Stated((5,), 1))["stockout_risk"].item()
    first = np.arange(7)
    safe = stats.poisson.pmf(first, 5) @ stats.poisson.cdf(10 - first, 5)
    assert risk == pytest.approx(1 - safe, abs=3 * np.sqrt(0.25 / 1000))


@pytest.mark.parametrize(("believed", "direction"), [(16, 1), (25, -1)])
def test_a_biased_forecast_is_partly_corrected(believed, direction, monkeypatch):
    monkeypatch.setattr(caution, "MOST_SKUS", 25)
    sales = pd.DataFrame(np.random.default_rng(0).poisson(20, (40, 60))).rename(index=str)
    learnt, textbook = (
        order(SalesHistory(sales), lead_time=0, forecaster=Stated((believed,), 1), method=method)
        for method in ("calibrated", "forecast")
    )
    assert direction * (learnt["quantity"][0] - textbook["quantity"][0]) >= 2
    assert (learnt["method"][0], textbook["method"][0]) == ("calibrated", "forecast")


def test_neither_the_order_of_the_skus_nor_only_changes_an_order(monkeypatch):
    monkeypatch.setattr(caution, "MOST_SKUS", 5)
    sales = 9 * synthetic_history(12, 30).quantities
    table = order(SalesHistory(sales), 40).set_index("sku")
    backwards = order(SalesHistory(sales[::-1]), 40).set_index("sku")
    pd.testing.assert_frame_equal(table, backwards[::-1])
    one = order(SalesHistory(sales), 40, only=["item-3"]).set_index("sku")
    pd.testing.assert_frame_equal(table.loc[["item-3"]], one)


@pytest.mark.parametrize(
    "goal", [{"target": 0.95}, {"costs": Costs(0.2, 1, order=9)}, {"order_quantity": 11}]
)
def test_levels_are_those_of_the_schedule(goal):
    history = SalesHistory(synthetic_history(12, 30).quantities + 3)
    settings = {"lead_time": 2, "costs": COSTS, "forecaster": "smoother", "workers": 1} | goal
    settings["supplier"] = Supplier(pack_size=6)
    now = analytics.schedule(history, **settings).query("step == 0").reset_index()
    above = np.arange(12) % 2
    table = order(history, now["reorder_point"] + above - 1, [(1, 9)], **settings)
    packs = np.ceil((now["order_up_to"] - now["reorder_point"]).to_numpy(float) / 6)
    assert table["quantity"].tolist() == (6 * packs * (1 - above)).tolist()


def test_each_sku_has_its_own_settings():
    items = pd.DataFrame(
        {"sku": ["0", "1", "2"], "lead_time": [1, 3, 2], "target": [None, None, 0.9]}
    ).assign(unit_cost=2.0)
    with pytest.warns(InvsimWarning, match="uncalibrated"):
        table = order(steady(3), 7, items=items, forecaster=Stated((5,)))
    assert table["quantity"].tolist()[:2] == [3, 5]
    assert table["order_value"].tolist()[:2] == [6, 10]
    assert table["reorder_point"].notna().tolist() == [False, False, True]


def test_every_sku_gets_a_row_and_a_status():
    skus = ["fine", "uncounted", "unsold", "negative", "late"]
    weeks = pd.date_range("2025-01-06", periods=30, freq="7D")  # the last is 28 July
    sales = pd.DataFrame(np.outer([5, 5, 0, 5, 5], np.ones(30)), skus, weeks)
    stock = pd.DataFrame({"sku": ["fine", *skus[2:], "new"], "on_hand": [12, 3, -4, 5, 1]})
    lines = {"sku": ["late", "ghost"], "quantity": [6, 2], "due": ["2025-07-01", "2025-08-05"]}
    with pytest.warns(InvsimWarning) as said:
        table = analytics.order(
            SalesHistory(sales, "week"),
            stock=stock,
            open_orders=pd.DataFrame(lines),
            lead_time=2,
            costs=COSTS,
            forecaster=Stated((5,)),
        )
    assert all(
        repr(sku) in " ".join(str(each.message) for each in said)
        for sku in ("uncounted", "new", "ghost")
    )
    assert table[["sku", "quantity", "status"]].fillna({"quantity": -1}).to_numpy().tolist() == [
        ["fine", 3, "ok"],
        ["uncounted", -1, "not_planned"],
        ["unsold", 0, "not_planned"],
        ["negative", 5, "uncertain"],
        ["late", 4, "uncertain"],
        ["ghost", 0, "not_planned"],
        ["new", 0, "not_planned"],
    ]
    assert table.loc[table["overdue"], "sku"].tolist() == ["late"]
    assert table["note"].ne("").tolist() == [False] + [True] * 6
    assert table["arrival"][0] == pd.Timestamp("2025-08-11")


def test_bad_requests_are_refused():
    stock = pd.DataFrame({"sku": ["tea"], "on_hand": [1]})
    with pytest.raises(InputError, match="Spell the codes alike"):
        analytics.order(steady(2), stock=stock, lead_time=2, costs=COSTS)
    with pytest.raises(InputError, match="read_sales"):
        analytics.order([1, 2], stock=stock, lead_time=2, costs=COSTS)
    with pytest.raises(InputError, match="shortage cost"):
        order(steady(), costs=Costs(shortage=1))


@pytest.mark.parametrize("size", [0.1, 10])
def test_stock_and_open_orders_are_counted_in_the_units_of_the_sales(size):
    sales = pd.DataFrame({"sku": "tea", "period": range(30), "quantity": 50})
    row = order(read_sales(sales, unit_size=size), 100, [(20, 1)]).iloc[0]
    # Two periods take 100 of the 120, so the third needs 30 more.
    assert row[["on_hand", "on_order", "quantity"]].tolist() == [100 / size, 20 / size, 30 / size]


@pytest.mark.parametrize(
    ("stock", "due", "life", "said"),
    [
        ({"on_hand": 0}, 20, None, "100 units are due later than the next order would arrive"),
        ({"on_hand": 100, "expires": 1}, None, 4, "95 units more than usual will expire"),
        ({"on_hand": 100, "expires": 0}, None, None, "100 expired units count as stock"),
        ({"on_hand": 0}, 2, None, ""),
    ],
)
def test_units_that_hold_an_order_back_but_cannot_serve_are_a_doubt(stock, due, life, said):
    row = analytics.order(
        steady(),
        stock=pd.DataFrame([{"sku": "0", **stock}]),
        open_orders=due and pd.DataFrame([{"sku": "0", "quantity": 100, "due": due}]),
        **{"lead_time": 2, "target": 0.95, "method": "forecast", "shelf_life": life},
    ).iloc[0]
    assert (row["quantity"], row["status"]) == (0, "uncertain" if said else "ok")
    assert said in row["note"]


def test_a_due_that_looks_like_a_period_number_is_questioned():
    with pytest.warns(InvsimWarning, match="If it means the period 31, write 2"):
        order(steady(), due=[(5, 31)])


@pytest.mark.parametrize(
    ("coming", "said"),
    [
        ({"period": 31, "promotion": 1}, "coming promotions change no forecast"),
        ({"period": 31, "price": 200}, "coming price is over 3 times beyond"),
        ({"period": 31, "price": 0.02}, "coming price is over 3 times beyond"),
        ({"period": 20, "price": 2}, "no price or promotion after the sales end"),
    ],
)
def test_a_future_that_the_past_cannot_explain_gets_a_warning(coming, said):
    sales = {"sku": "tea", "period": range(30), "quantity": 5, "price": [2, 1.5] * 15}
    with pytest.warns(InvsimWarning, match=said):
        order(read_sales(pd.DataFrame(sales)), future=pd.DataFrame([{"sku": "tea", **coming}]))


def test_stock_that_cannot_last_until_the_next_order_is_not_ok():
    # Four periods to the next review and two more to its delivery take 60 units.
    settings = {"lead_time": 2, "review_period": 4, "target": 0.99, "costs": None}
    row = order(steady(units=10), 25, forecaster=Stated((10,)), **settings).iloc[0]
    assert (row["quantity"], row["status"]) == (0, "uncertain")
    assert "about 35 units are lost" in row["note"]
