"""The order rules and the files, through the commands and the functions behind them."""

import pandas as pd
import pytest

import invsim
from invsim import InvsimWarning, Supplier, analytics

GOAL = ["sales.csv", "--lead-time", 2, "--target", 0.9, "--forecaster", "smoother"]


@pytest.fixture(autouse=True)
def _files(save):
    days = pd.date_range("2025-01-06", periods=60)
    sales = pd.DataFrame({"date": days, "sku": "tea", "quantity": [1, 3, 2] * 20})
    save(sales.to_csv(index=False))
    save("sku,on_hand // tea,1", "stock.csv")


def test_design_writes_the_rules_of_its_plan(invsim_command):
    odoo = ["--pack-size", 24, "--system", "odoo18", "--rules", "rules.csv"]
    plan = invsim_command("design", *GOAL, *odoo, "--format", "csv").csv().iloc[0]
    rule = pd.read_csv("rules.csv").iloc[0]
    assert plan["order_rule"] == "round_down"
    assert rule["product_min_qty"] == plan["reorder_point"] + 1
    assert rule["product_max_qty"] == plan["order_up_to"] == plan["reorder_point"] + 24


@pytest.mark.parametrize(
    ("rule", "quantity"), [("round_up", 16), ("round_down", 12), ("fixed_quantity", 12)]
)
def test_today_s_order_obeys_the_rule(invsim_command, rule, quantity):
    terms = ["--order-quantity", 12, "--pack-size", 4, "--order-rule", rule]
    files = ["--stock", "stock.csv", "--purchase-lines", "buy.csv", "--format", "csv"]
    row = invsim_command("order", *GOAL, *terms, *files).csv().iloc[0]
    assert 1 < row["reorder_point"] < 5  # so the wish lies between 12 and 16
    assert pd.read_csv("buy.csv").to_dict("records") == [
        {"sku": "tea", "quantity": quantity, "arrival": "2025-03-08"}
    ]


def test_a_backtest_obeys_the_rule(tmp_path):
    history = invsim.read_sales(tmp_path / "sales.csv")
    terms = {"lead_time": 2, "target": 0.9, "order_up_to": 13, "method": "forecast"}

    def fill_rate(rule):
        supplier = Supplier(pack_size=24, order_rule=rule)
        test = analytics.backtest(history, supplier=supplier, forecaster="smoother", **terms)
        return test.plans["lost"].sum() / test.plans["demand"].sum()

    assert fill_rate("round_up") < 0.2 < 0.6 < fill_rate("round_down")


def test_a_scenario_takes_the_rule(invsim_command, save):
    text = """format_version = 1 // periods = 20 // [system] // lead_time = 2
demand = { kind = "discrete", pmf = [0, 1] }
policy = { name = "min_max", reorder_point = 5, order_up_to = 13 }
supplier = { pack_size = 24, order_rule = "round_down" }"""
    results = invsim_command("simulate", save(text, "packs.toml"), "--format", "csv").csv()
    assert results["fill_rate"].item() == pytest.approx(13 / 20)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "needs --system"),
        (["--system", "erpnext"], "--location"),
        (["--system", "odoo17", "--order-rule", "round_down"], "Leave --order-rule out"),
        (["--system", "odoo17", "--unit-size", 10], "multiply"),
    ],
)
def test_rules_that_would_mislead_are_refused(invsim_command, tmp_path, flags, words):
    ended = invsim_command("design", *GOAL, "--rules", "rules.csv", *flags, status=2)
    assert words in " ".join(ended.err.split())
    assert not (tmp_path / "rules.csv").exists()


def test_purchase_lines_name_what_they_leave_out(tmp_path):
    orders = pd.DataFrame({"sku": ["007", "ink", "oil"], "quantity": pd.array([6, 0, None])})
    with pytest.warns(InvsimWarning, match="'oil', have no answer"):
        invsim.write_purchase_lines(orders, tmp_path / "buy.csv")
    assert (tmp_path / "buy.csv").read_text() == "sku,quantity\n007,6\n"
