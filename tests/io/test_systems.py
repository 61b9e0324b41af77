"""Synthetic exports with the columns of known systems, and readings that a user has saved."""

from pathlib import Path

import pandas as pd
import pytest

from invsim import read_sales
from invsim.errors import InputError, InvsimWarning
from invsim.io.drivers import with_drivers
from invsim.io.items import read_items
from invsim.io.readings import known_systems
from invsim.io.stock import read_stock

pytestmark = pytest.mark.filterwarnings("ignore::invsim.InvsimWarning")

ONE, TWO = "2025-02-03", "2025-02-04"
# Each sells 2 and 3 of A, and 1 and 0 of B. Larger quantities are no sales.
SALES = {
    "Shopify orders": "Name,Financial Status,Created at,Lineitem quantity,Lineitem name,"
    f"Lineitem sku,Cancelled at,Location // #1,paid,{ONE} 09:00:00 +0100,2,Fern,A,,Shop // "
    f"#1,,{ONE} 09:00:00 +0100,1,B,,, // #2,paid,{TWO} 09:00:00 +0100,3,Fern,,, // "
    f"#3,paid,{TWO} 10:00:00 +0100,50,Fern,A,{TWO}, // #3,,{TWO} 10:00:00 +0100,60,B,,,",
    "WooCommerce orders": "Order Number,Order Status,Order Date,SKU,Item #,Item Name,"
    f"Quantity (- Refund) // 1,Completed,{ONE},A,1,Fern,2 // 1,Completed,{ONE},,2,B,1 // "
    f"2,On hold,{TWO},A,1,Fern,3 // 3,Pending payment,{TWO},A,1,Fern,50",
    "Amazon Seller Central orders": "amazon-order-id,purchase-date,sku,asin,item-status,quantity"
    f" // 1,{ONE},A,X,Shipped,2 // 2,{ONE},B,Y,Unshipped,1 // 3,{TWO},A,X,Shipped,3 // "
    f"4,{TWO},B,Y,Cancelled,50",
    "Square item details": f"Date,Item,Qty,Price Point Name,SKU,Event Type // {ONE},Tea,2,Small,A,"
    f"Payment // {ONE},B,1,,,Payment // {TWO},Tea,3,Small,A,Payment // {TWO},B,50,,,Payment // "
    f"{TWO},B,-50,,,Refund // {TWO},Custom Amount,9,,,Payment",
    "Odoo sales order lines": "Order Reference,Order Date,Status,Order Lines/Product,"
    f"Order Lines/Quantity // S1,{ONE},Sales Order,A,2 // ,,,B,1 // S2,{TWO},Quotation Sent,A,50"
    f" // ,,,B,60 // S3,{TWO},Locked,A,3",
    "Odoo stock moves": f"Date,Reference,Product,From,To,Quantity,Status // {ONE},1,A,Mill,WH,50,"
    f"Done // {ONE},2,A,WH,Partners/Customers,2,Done // {ONE},2,B,WH,Partners/Customers,1,Done // "
    f"{TWO},3,A,WH,Partners/Customers,3,Done // {TWO},4,B,WH,Partners/Customers,60,New // "
    f"{TWO},5,B,WH,Virtual Locations/Scrap,70,Done",
    "ERPNext invoices or orders": "ID,Date,Status,ID (Items),Item (Items),Quantity (Items) // "
    f"I1,{ONE},Paid,x1,A,2 // ,,,x2,B,1 // I2,{TWO},Draft,x3,A,50 // ,,,x4,B,60 // "
    f"I3,{TWO},Overdue,x5,A,3",
    "ERPNext stock ledger": "Date,Item,In Qty,Out Qty,Balance Qty,Voucher Type // ,'Opening',,,0,"
    f" // {ONE},A,90,0,90,Purchase Receipt // {ONE},A,0,-2,88,Delivery Note // {ONE},B,0,-1,5,"
    f"Sales Invoice // {TWO},A,0,-50,38,Stock Entry // {TWO},A,0,-3,35,Sales Invoice",
    "SAP MB51 material documents": "Material,Item,Movement type,Posting Date,Quantity // "
    f"A,1,101,{ONE},90 // A,1,601,{ONE},2- // B,2,261,{ONE},1- // A,1,311,{TWO},50- // "
    f"A,1,601,{TWO},3- // B,1,601,{TWO},60- // B,1,602,{TWO},60",
    "SAP sales order items": f"VBELN,MATNR,ERDAT,KWMENG,ABGRU // 1,A,{ONE},2, // 1,B,{ONE},1, // "
    f"2,A,{TWO},3, // 3,B,{TWO},50,Z1",
    "Magento order items": "item_id,order_id,parent_item_id,created_at,product_type,sku,qty_ordered"
    f" // 1,1,,{ONE},configurable,A,2 // 2,1,1,{ONE},simple,A,2 // 3,1,,{ONE},simple,B,1 // "
    f"4,2,NULL,{TWO},configurable,A,3",
    "QuickBooks sales detail": "Sales by Product/Service Detail //  // ,Date,Transaction Type,Num,"
    f"Customer,Qty,Sales Price,Amount,Balance // A,,,,,,,, // ,{ONE},Invoice,1,Al,2,5,10,10 // "
    f",{TWO},Sales Receipt,2,Bo,3,5,15,25 // Total for A,,,,,5,,25, // B,,,,,,,, // "
    f",{ONE},Invoice,1,Al,1,4,4,4 // Total for B,,,,,1,,4, // TOTAL,,,,,6,,29,",
}
ITEMS = {
    "Odoo reordering rules": (
        "Product,Location,Min Quantity,Max Quantity,Multiple Quantity // A,WH/Stock,4,20,6",
        {"order_up_to": 20, "reorder_point": 3, "pack_size": 6},
    ),
    "ERPNext reorder levels": (
        "item_code,reorder_levels.warehouse_reorder_level,reorder_levels.warehouse_reorder_qty // "
        "A,4,12",
        {"reorder_point": 4, "order_up_to": 16, "order_rule": "fixed_quantity"},
    ),
}


def test_each_system_has_a_test_and_a_source():
    assert {each.name for each in known_systems() if each.source} == {*SALES, *ITEMS}


@pytest.mark.parametrize("name", SALES)
def test_a_system_is_known_by_its_columns(read, name):
    rows, history = read(SALES[name])
    assert (rows, history.understood["system"]) == ({"A": [2, 3], "B": [1, 0]}, name)


@pytest.mark.parametrize(("text", "expected"), ITEMS.values(), ids=ITEMS)
def test_a_systems_rules_become_levels(save, text, expected):
    assert read_items(save(text)).loc["A"].to_dict() == expected


WEEKLY = "Ding;Wann;Status;a;b // A;01/02/2024;Q7;1;9 // A;{};Q7;2;9 // A;01/02/2024;Z9;50;9"


def test_a_saved_reading_serves_the_next_week(save, invsim_command):
    options = "--columns", "quantity=a", "--drop", "Status=Z9", "--save-reading", "shop.toml"
    invsim_command("inspect", save(WEEKLY.format("13/02/2024")), *options)
    later = save(WEEKLY.format("03/02/2024"))  # On its own, it could have the month first.
    printed = invsim_command("inspect", later, "--reading", "shop.toml", "--format", "csv")
    assert printed.csv()["quantity"].tolist() == [1, 0, 2]
    with pytest.raises(InputError, match="lacks 'a', which the reading"):
        read_sales(save(WEEKLY.replace(";a;", ";c;")), reading="shop.toml")


def test_readings_of_other_files_go_with_the_history(save, invsim_command):
    sales = save("sku,w1,w2 // A,1,2")
    stock, items = save("sku,x,z // A,5,7", "s.csv"), save("sku,x // A,3", "i.csv")
    prices = save("sku,week,x // A,3,2.5", "p.csv")
    for path, kind, role in (
        (stock, "stock", "on_hand=z"),
        (items, "items", "lead_time=x"),
        (prices, "drivers", "price=x"),
    ):
        options = "--as", kind, "--sales", sales, "--columns", role
        invsim_command("inspect", path, *options, "--save-reading", f"{kind}.toml")
    readings = ["stock.toml", "items.toml", "drivers.toml"]
    history = read_sales(sales, reading=readings)
    assert read_stock(stock, history).to_dict() == {"A": 7}
    assert with_drivers(history, prices).drivers["price"].loc["A", 3] == 2.5
    assert read_items(items, reading=readings).loc["A", "lead_time"] == "3"


def test_a_reading_of_version_1_stays_readable(save):
    sample = Path(__file__).parents[1] / "samples" / "reading_v1.toml"
    history = read_sales(save(WEEKLY.format("03/02/2024")), reading=sample)
    assert history.demand("A").tolist() == [1, 0, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "Upgrade invsim"),
        ("sku,qty", "not a reading file"),
        ('version = 1 // table = "sale"', "Did you mean 'sales'"),
        ('version = 1 // table = "sales" // options = { decimal = ";" }', "Unknown decimal"),
        ('version = 1 // table = "sales" // roles = { sku = 3 }', "lists of column names"),
    ],
)
def test_bad_reading_files(save, text, message):
    with pytest.raises(InputError, match=message):
        read_sales(pd.DataFrame({"qty": [1]}), reading=save(text, "reading.toml"))


def test_an_odoo_rule_of_zeros_holds_no_stock(save):
    path = save("Product,Location,Minimum Quantity,Maximum Quantity // A,WH,0,0 // B,WH,4,12")
    with pytest.warns(InvsimWarning, match="1 rule of 0 and 0"):
        items = read_items(path)
    assert items[["reorder_point", "order_up_to"]].to_numpy().tolist() == [[-1, 0], [3, 12]]


@pytest.mark.parametrize(
    ("rows", "skus"),
    [("Tea,Regular // 2,Jam,Regular", "Tea Jam"), ("Tea,Small // 2,Tea,Big", "Tea/Small Tea/Big")],
)
def test_a_variant_joins_the_name_if_it_tells_items_apart(read, rows, skus):
    text = f"Date,Item,Price Point Name,Qty // 1,{rows},4".replace(" // 2,", ",3 // 2,")
    assert list(read(text)[0]) == skus.split()
