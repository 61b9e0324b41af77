"""The files for stock systems, tried on models of those systems that share no code with invsim."""

import csv
import math

import numpy as np
import pandas as pd
import pytest

import invsim
from invsim import InputError, InvsimWarning, Poisson, Supplier, analytics, write_rules
from invsim.engines.compiled.sweep import sweep
from invsim.policies import BaseStock, MinMax

RULES = {
    "odoo17": "round_up",
    "odoo18": "round_down",
    "odoo19": "round_up",
    "erpnext": "fixed_quantity",
}


def buyer(system, row, pack=1):
    """What the system orders at a stock position. `pack` is one that is set up there by hand."""
    if system == "erpnext":
        level = int(row["reorder_levels.warehouse_reorder_level"])
        lot = int(row["reorder_levels.warehouse_reorder_qty"])
        return lambda at: pack * math.ceil(max(lot, level - at) / pack) if at <= level else 0
    least, most = int(row["product_min_qty"]), int(row["product_max_qty"])
    pack = pack if system == "odoo19" else int(row["qty_multiple"])
    whole = math.floor if system == "odoo18" else math.ceil
    return lambda at: pack * whole((most - at) / pack) if at < least else 0


def shop(order_at, demand, stock, lead_time=2):
    """Units lost in each period, and the orders placed."""
    coming, lost, orders = [0] * lead_time, [], 0
    for wanted in demand.tolist():
        coming[-1] = order_at(stock + sum(coming))
        orders += coming[-1] > 0
        lost.append(max(wanted - stock, 0))
        stock = max(stock - wanted, 0) + coming.pop(0)
        coming.append(0)
    return np.array(lost), orders


def fill_rate(order_at, mean, stock):
    """With four standard errors, from 40 batches."""
    demand = np.random.default_rng(5).poisson(mean, 100_000)
    batches = shop(order_at, demand, stock)[0].reshape(40, -1).mean(axis=1) / demand.mean()
    return 1 - batches.mean(), 4 * batches.std(ddof=1) / 40**0.5


def pair(reorder_point, order_up_to, **more):
    levels = {"reorder_point": reorder_point, "order_up_to": order_up_to}
    return pd.DataFrame([{"sku": "007", **levels, **more}])


@pytest.fixture
def written(tmp_path):
    def write(plan, system):
        write_rules(plan, tmp_path / "rules.csv", system=system, location="Shop")
        return list(csv.DictReader((tmp_path / "rules.csv").read_text().splitlines()))

    return write


def test_ordering_only_below_the_minimum_is_allowed_for(written):
    (row,) = written(pair(2, 4), "odoo17")
    kept, margin = fill_rate(buyer("odoo17", row), 0.3, 4)
    assert kept == pytest.approx(0.979, abs=margin)
    copied, margin = fill_rate(buyer("odoo17", row | {"product_min_qty": 2}), 0.3, 4)
    assert copied == pytest.approx(0.933, abs=margin)


@pytest.mark.filterwarnings("ignore:.*come in packs")
@pytest.mark.parametrize("system", RULES)
@pytest.mark.parametrize(("levels", "pack"), [((5, 13), 24), ((14, 17), 1), ((11, 16), 4)])
def test_every_engine_orders_as_the_system_does_with_the_file(written, system, levels, pack):
    demand = np.random.default_rng(1).negative_binomial(1, 0.2, 300)
    demand[-1] = 0
    (row,) = written(pair(*levels, pack_size=pack, order_rule=RULES[system]), system)
    lost, orders = shop(buyer(system, row, pack), demand, levels[1])
    assert (orders == 0) == ((system, pack) == ("odoo18", 24))
    supplier = Supplier(pack_size=pack, order_rule=RULES[system])
    ours = invsim.System(invsim.Replay(demand), MinMax(*levels), 2, supplier=supplier)
    for engine in ("simpy", "compiled"):
        assert invsim.simulate(ours, engine=engine).runs["lost"].tolist() == [lost.sum()]
    swept = sweep(demand, [0, 300], [levels[:1]], [levels[1:]], 2, 1, supplier)
    assert (swept.lost.item(), swept.orders.item()) == (lost.sum(), orders)


@pytest.mark.parametrize(
    ("rule", "ordered"),
    [
        ("round_up", [18] * 3 + [24]),
        ("round_down", [0, 0, 0, 18]),
        ("round_nearest", [0] + [18] * 3),
    ],
)
def test_packs_and_a_minimum_by_hand(rule, ordered):
    supplier = Supplier(min_order=13, pack_size=6, order_rule=rule)
    for wish, expected in zip((2, 3, 5, 20), ordered, strict=True):
        system = invsim.System(invsim.Replay([wish, 0, 0]), MinMax(29, 30), 1, supplier=supplier)
        for engine in ("simpy", "compiled"):
            held = invsim.simulate(system, engine=engine).runs["mean_on_hand"].item()
            assert 3 * held == pytest.approx(3 * (30 - wish) + expected)
        swept = sweep(np.array([wish, 0, 0]), [0, 3], [[29]], [[30]], 1, 1, supplier)
        assert swept.on_hand.item() == 3 * (30 - wish) + expected


@pytest.mark.parametrize(("system", "pack"), [("odoo17", 24), ("odoo18", 24), ("erpnext", 1)])
def test_a_plan_keeps_its_promise_in_its_system(written, system, pack):
    supplier = Supplier(pack_size=pack, order_rule=RULES[system])
    plan = analytics.plan(Poisson(2), lead_time=2, target=0.95, supplier=supplier, workers=1)
    kept, margin = fill_rate(buyer(system, written(plan, system)[0]), 2, 10)
    assert kept == pytest.approx(plan["fill_rate"][0], abs=margin + (plan.high - plan.low)[0])
    assert kept > 0.95 - margin


def test_a_plan_records_its_rule_and_reads_it_back():
    supplier = Supplier(pack_size=24, order_rule="round_down")
    plan = analytics.plan(Poisson(2), lead_time=2, target=0.95, supplier=supplier, workers=1)
    assert plan["order_rule"].tolist() == ["round_down"]
    stuck = plan.assign(reorder_point=5, order_up_to=13)
    again = analytics.plan(Poisson(2), items=stuck, workers=1)
    assert again["order_up_to"][0] == plan["order_up_to"][0]
    assert not again["current_fill_rate"][0] > 0


def test_what_cannot_obey_a_rule_refuses_it():
    supplier = Supplier(order_rule="fixed_quantity")
    with pytest.raises(InputError, match="order rule"):
        analytics.exact(invsim.System(Poisson(2), MinMax(3, 12), 2, supplier=supplier))
    with pytest.raises(InputError, match="is for the policy min_max"):
        invsim.simulate(invsim.System(Poisson(2), BaseStock(9), 2, supplier=supplier), periods=9)
    with pytest.raises(InputError, match="order_rule"):
        Supplier(order_rule="down")


def test_the_files_have_the_fields_of_their_systems(written):
    (odoo,) = written(pair(3, 9, pack_size=6), "odoo17")
    assert odoo.pop("id") == written(pair(4, 20), "odoo19")[0]["id"]
    assert odoo == {
        "product_id": "007",
        "location_id": "Shop",
        "product_min_qty": "4",
        "product_max_qty": "9",
        "qty_multiple": "6",
        "trigger": "auto",
    }
    plan = pair(3, 9, pack_size=4, min_order=10, order_rule="fixed_quantity")
    assert written(plan, "erpnext") == [
        {
            "item_code": "007",
            "reorder_levels.warehouse_group": "Shop",
            "reorder_levels.warehouse": "Shop",
            "reorder_levels.warehouse_reorder_level": "3",
            "reorder_levels.warehouse_reorder_qty": "12",
            "reorder_levels.material_request_type": "Purchase",
        }
    ]


@pytest.mark.parametrize(
    ("plan", "system", "words"),
    [
        (pair(5, 13, pack_size=24), "odoo18", "order_rule='round_down'"),
        (pair(5, 13), "erpnext", "--system erpnext"),
        (pair(5, 13, order_rule="fixed_quantity"), "odoo17", "planned for fixed_quantity"),
        (pair(5, 13), "odoo", "Odoo 14 to 17"),
        (pair(5.5, 13), "odoo17", "whole numbers"),
        (pair(13, 13), "odoo17", "below its order_up_to"),
        (pair(None, None), "odoo17", "No SKU has levels"),
        (pd.concat([pair(5, 13)] * 2), "odoo17", "several rows"),
        ("plan.csv", "odoo17", "analytics.plan"),
    ],
)
def test_a_plan_that_would_mislead_is_refused(written, tmp_path, plan, system, words):
    with pytest.raises(InputError, match=words):
        written(plan, system)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("plan", "system", "words"),
    [
        (pd.concat([pair(5, 13), pair(np.nan, np.nan, sku="ink")]), "odoo17", "'ink', are not pla"),
        (pair(5, 13, status="unreachable"), "odoo17", "not ok"),
        (pair(5, 13, min_order=9), "odoo17", "minimum order"),
        (pair(5, 13, review_period=7), "odoo17", "every 7 day"),
        (pair(5, 13, period="week"), "odoo17", "every 1 week"),
        (pair(5, 13, pack_size=6), "odoo19", "packaging"),
        (pair(9, 13, pack_size=6, order_rule="fixed_quantity"), "erpnext", "purchase unit"),
        (pair(5, 13, sku="-A1"), "odoo17", "xlsx"),
    ],
)
def test_what_the_file_cannot_say_is_named(written, plan, system, words):
    with pytest.warns(InvsimWarning, match=words) as caught:
        assert len(written(plan, system)) == 1
    assert len(caught) == 1
