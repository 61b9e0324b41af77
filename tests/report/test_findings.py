"""The sentences under a result say what a planner must know, and add up."""

import pandas as pd

from invsim import SalesHistory
from invsim.report import findings

PLAN = pd.DataFrame(
    {
        "sku": ["tea", "ink", "oil", "wax"],
        "fill_rate": [0.9, 1.0, None, None],
        "mean_demand": [3.0, 1.0, 0.0, 0.0],
        "mean_on_hand": [10.0, 5.0, None, None],
        "stock_value": [25.0, None, None, None],
        "cost": [1.5, 2.25, None, None],
        "valid_until": pd.to_datetime(["2025-03-03", "2025-03-03", None, None]),
        "period": "week",
        "flag": ["thin stopped", "thin", None, None],
        "method": ["forecast", "forecast", None, None],
        "status": ["ok", "ok", "not_planned", "not_planned"],
        "note": ["", "", "It has no demand.", "It has no demand."],
    }
)


def test_a_plan_states_its_money_and_its_end_and_each_note_once():
    assert findings.of_plan(PLAN) == [
        "This plan should serve 92.5% of demand for 2 SKUs, with 15 units on hand.",
        "The plan's stock of 1 SKU is worth 25.",
        "At the rates given, the plan should cost 3.75 a week.",
        "The levels hold until the end of the week 2025-03-03. Plan again by then.",
        "4 SKUs: 2 ok, 2 not planned. Methods: 2 forecast.",
        "Flagged histories: 2 thin, 1 stopped.",
        "oil and 1 more: It has no demand.",
    ]


def test_orders_to_place_come_before_risks_that_need_no_order():
    orders = pd.DataFrame(
        {
            "sku": ["waiting", "calm", "unknown", "urgent"],
            "quantity": pd.array([0, 6, None, 12], dtype="Int64"),
            "stockout_risk": [1.0, 0.1, None, 0.8],
            "overdue": [True, False, False, False],
            "status": "ok",
        }
    )
    assert findings.urgent_first(orders)["sku"].tolist() == ["urgent", "calm", "waiting", "unknown"]
    lines = findings.of_orders(orders, SalesHistory(pd.DataFrame([[1, 2]], columns=[7, 8])))
    assert lines[0] == "Order for 2 of 4 SKUs: 18 units."
    assert lines[1].startswith("Now is the end of the period 8,")
