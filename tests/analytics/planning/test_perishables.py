"""Plans, orders and backtests for stock with a shelf life."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from invsim import (
    Costs,
    InputError,
    InvsimWarning,
    Poisson,
    Replay,
    SalesHistory,
    ShelfLife,
    Supplier,
    System,
    simulate,
)
from invsim.analytics import backtest, design, evaluate, order, plan, schedule
from invsim.analytics.items.item import Terms
from invsim.analytics.methods.replay import replay
from invsim.policies import MinMax

MEANS = np.linspace(1.5, 8, 12)
DAYS = pd.date_range("2025-01-06", periods=300)
SALES = np.random.default_rng(4).poisson(MEANS[:, None], (12, 300))
HISTORY = SalesHistory(pd.DataFrame(SALES, [f"s{n}" for n in range(12)], DAYS), "day")
STEADY = SalesHistory(pd.DataFrame([[5] * 40], ["tea"], DAYS[:40]), "day")
ASKED = {"lead_time": 1, "target": 0.95, "workers": 1}
QUICK = ASKED | {"method": "forecast"}


@pytest.mark.parametrize("issue", ["fifo", "lifo"])
@pytest.mark.parametrize(("lead_time", "periods"), [(0, 1), (2, 3), (3, 2), (1, 6)])
def test_the_sweep_agrees_with_simpy(issue, lead_time, periods):
    terms = Terms(lead_time, 1 + periods % 2, Supplier(4, 2), shelf_life=ShelfLife(periods, issue))
    sales, edges = SALES[2].astype(float), [0, 100, 300]
    policies = [MinMax(9, 16), MinMax(14, 25)]
    swept, simpy = (replay(sales, terms, edges, policies, stock) for stock in (None, 16))
    assert swept.wasted.all()
    assert np.array_equal(np.column_stack(swept), np.column_stack(simpy))


@pytest.mark.parametrize("life", [ShelfLife(2), ShelfLife(3, "lifo")])
def test_promises_and_waste_hold_on_the_true_demand(life):
    table = plan(HISTORY, **ASKED, shelf_life=life)
    assert set(table["method"]) == {"calibrated"}
    assert (table["order_up_to"] - table["reorder_point"] <= life.periods * MEANS).all()
    truth = pd.concat(
        simulate(System(Poisson(mean), MinMax(*pair), 1, shelf_life=life), 1500, seed=n).runs
        for n, (mean, pair) in enumerate(zip(MEANS, table.iloc[:, 1:3].to_numpy(), strict=True))
    )
    for promised, delivered in [
        (table["fill_rate"], truth["fill_rate"]),
        (table["mean_waste"], truth["wasted"] / 1500),
    ]:
        errors = promised.to_numpy() - delivered.to_numpy()
        assert abs(errors.mean()) < 4 * errors.std(ddof=1) / np.sqrt(len(errors))
    assert truth["wasted"].min() > 50


@pytest.mark.slow
def test_a_very_long_life_gives_the_same_plans_and_orders():
    stock = pd.DataFrame({"sku": HISTORY.quantities.index, "on_hand": 4})
    cheapest = {"stock": stock, "costs": Costs(0.1, 2), "target": None}
    for function, settings in [(plan, ASKED), (order, QUICK | cheapest)]:
        keeps = function(HISTORY, **settings).drop(columns="note")
        settings = settings | {"costs": replace(settings.get("costs", Costs()), waste=1)}
        ages = function(HISTORY, **settings, shelf_life=200)
        assert not ages["mean_waste"].any()
        pd.testing.assert_frame_equal(ages[keeps.columns], keeps)


@pytest.mark.parametrize("method", ["forecast", pytest.param("exact", marks=pytest.mark.slow)])
def test_a_target_beyond_the_life_is_out_of_reach(method):
    # Deliveries come every fourth day and keep for two, so half the demand finds nothing.
    settings = ASKED | {"method": method, "review_period": 4, "only": ["s5"]}
    row = plan(HISTORY, **settings, shelf_life=2).iloc[0]
    assert row["status"] == "unreachable"
    assert "shelf life of 2" in row["note"]
    assert row["fill_rate"] == pytest.approx(0.5, abs=0.02)
    assert row["order_up_to"] < 6 * MEANS[5]


def test_least_cost_with_a_life_of_one_period_is_the_newsvendor():
    # Poisson(4) first passes 6 / (6 + 2) at 5 units, which leave 1.410 over and 0.410 short.
    answer = design(Poisson(4), lead_time=0, shelf_life=1, costs=Costs(shortage=6, waste=2))
    assert (answer.order_up_to, answer.method) == (5, "simulation")
    assert answer.mean_waste == pytest.approx(1.410, abs=0.05)
    assert answer.waste_share == pytest.approx(1.410 / 5, abs=0.01)
    assert answer.cost == pytest.approx(2 * 1.410 + 6 * 0.410, abs=0.15)


@pytest.mark.slow
def test_a_waste_cost_lowers_the_cheapest_levels():
    settings = QUICK | {"target": None, "shelf_life": 2, "only": ["s9"]}
    low, high = (plan(HISTORY, **settings, costs=Costs(0.1, 5, waste=w)).iloc[0] for w in (0.1, 9))
    assert high["mean_waste"] < low["mean_waste"] / 2
    lost = (1 - high["fill_rate"]) * high["forecast_demand"]
    parts = 0.1 * high["mean_on_hand"] + 5 * lost + 9 * high["mean_waste"]
    assert high["cost"] == pytest.approx(parts, rel=0.03)


@pytest.mark.parametrize("method", ["normal", "initial"])
def test_a_formula_refuses(method):
    row = plan(STEADY, **ASKED, method=method, shelf_life=3).iloc[0]
    assert (row["status"], row["note"]) == (
        "not_planned",
        f"{method} cannot allow for a shelf life.",
    )


def test_the_item_file_gives_lives_and_a_plan_reads_back(tmp_path):
    items = pd.DataFrame({"sku": HISTORY.quantities.index, "Shelf life (days)": [3, 0, None] * 4})
    table = plan(HISTORY, **QUICK, items=items.assign(issue="LIFO", waste_cost=2))
    assert table["shelf_life"].fillna(0).tolist() == [3, 0, 0] * 4
    assert table["mean_waste"].notna().tolist() == [True, False, False] * 4
    assert table["issue"][0] == "lifo"
    table.to_csv(path := tmp_path / "plan.csv", index=False)
    again = plan(HISTORY, items=path, method="forecast", workers=1)
    pd.testing.assert_frame_equal(again[table.columns], table)
    assert schedule(HISTORY, **QUICK, items=items, horizon=2)["waste_share"][0] > 0


def test_a_life_is_rounded_down_to_periods():
    weekly = replace(STEADY, period="week")
    with pytest.warns(InvsimWarning, match="2.86 weeks, rounded down to 2"):
        assert plan(weekly, **QUICK, shelf_life="20d lifo")["shelf_life"][0] == 2
    for life, words in [("3d", "less than one week"), ("soon", "not a shelf life"), (-1, "least")]:
        with pytest.raises(InputError, match=words):
            plan(weekly, **QUICK, shelf_life=life)


def test_evaluate_shows_the_waste_and_no_formula():
    # Each day brings 8 units, of which Poisson(4) leaves 4.034.
    row = evaluate(Poisson(4), lead_time=0, reorder_point=7, order_up_to=8, shelf_life=1).iloc[0]
    assert row["mean_waste"] == pytest.approx(4.034, abs=0.03)
    assert row[["initial", "lr", "sdp", "exact"]].isna().all()


def test_an_order_takes_stock_as_fresh_unless_it_is_dated():
    def ordered(**stock):
        table = pd.DataFrame({"sku": "tea", **stock})
        return order(STEADY, stock=table, **QUICK | {"lead_time": 2}, shelf_life=4).iloc[0]

    fresh = ordered(on_hand=[26])
    assert (fresh["quantity"], fresh["stockout_risk"], fresh["expiring"]) == (0, 0, 26 - 4 * 5)
    assert "taken as fresh" in fresh["note"]
    # The history ends on 14 February.
    dated = ordered(on_hand=[17, 7, 2], best_before=["2025-02-14", "2025-02-15", "2025-02-18"])
    assert (dated["on_hand"], dated["stockout_risk"], dated["expiring"]) == (9, 1, 7 - 5)
    assert dated["quantity"] == dated["order_up_to"] - 9
    assert dated["note"] == "17 expired units are left out of the stock"


def test_a_backtest_counts_waste_and_its_cost():
    settings = {"shelf_life": 2, "costs": Costs(waste=3), "origins": 1, "holdout": 0.25}
    result = backtest(STEADY, **ASKED, **settings, method=["forecast", MinMax(13, 14)])
    ours, fixed, _ = result.by_method.itertuples()
    system = System(Replay([5] * 10), MinMax(13, 14), 1, shelf_life=ShelfLife(2))
    assert fixed.wasted == simulate(system).runs["wasted"][0]
    assert fixed.cost == pytest.approx(3 * fixed.wasted / 10)
    assert fixed.waste_share == fixed.wasted / (fixed.wasted + 50 * fixed.fill_rate) > 0
    assert ours.promised_waste == pytest.approx(ours.waste_share, abs=0.1)
