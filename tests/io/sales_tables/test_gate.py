"""Synthetic tables that allow several readings. Every option that a refusal offers is followed."""

import ast
import re
import shlex

import pytest

from invsim import read_sales
from invsim.errors import InputError, InvsimWarning


def lines(header, *rows):
    return " // ".join([header, *rows])


DAYS = [f"2025-02-{day:02}" for day in range(3, 9)]
WEEKS = ",".join(f"w{week}" for week in range(1, 11))

# For each table: the question, and the total demand of each rival reading, added up by hand.
DOUBTS = {
    "orders as SKUs": (
        lines("Name,date,Sorte,qty", *(f"#{n},{d},{'AB'[n % 2]},{n}" for n, d in enumerate(DAYS))),
        "may number orders",
        [15, 15],
    ),
    "two kinds of sales": (
        "item,week,Retail sales,Warehouse sales // A,1,1,10 // A,2,2,20",
        "holds the quantity",
        [3, 30, 33, 2],
    ),
    "money": (
        "item,week,price,Amount // A,1,5,10 // A,2,5,15 // B,1,7,7 // B,2,7,21",
        "holds the quantity",
        [53, 4],
    ),
    "unknown status": (
        "item,day,Status,qty // A,1,Done,1 // A,2,Z9,20 // A,3,Done,2",
        "'Z9' in 'Status' are sales",
        [3, 23],
    ),
    "unknown movement": (
        "item,day,Movement type,qty // A,1,Sale,1 // A,2,Xfr $,20 // A,3,Sale,2",
        "in 'Movement type' are sales",
        [3, 23],
    ),
    "in and out": ("item,day,Tipo,qty // A,1,E,30 // A,2,S,2 // A,3,S,1", "'E', 'S'", [3, 30, 33]),
    "receipts only": (
        "Material,Movement type,Quantity,Posting Date // 7,101,40,2025-02-03 // 7,321,4,2025-02-04",
        "no issues from stock",
        [40, 4],
    ),
    "moves": (
        "item,day,From,To,qty // A,1,Mill,Depot,50 // A,2,Depot,Kiosk,4 // A,3,Depot,Kiosk,3",
        "which moves are sales",
        [7, 50, 57],
    ),
    "only drafts": ("item,day,Status,qty // A,1,Draft,1 // A,2,Draft,2", "no row is left", [3]),
    "periods go on": (
        "sku,2024-01,2024-02,Aa,Bb,Cc // A,1,2,3,2,1",
        "continue the periods",
        [9, 3],
    ),
    "the total counts more columns": (
        "sku,w1,w2,w3,Last,Total // A,1,2,3,4,10 // B,2,2,2,1,7",
        "continue the periods",
        [17, 12],
    ),
    "periods beside a date": (
        f"Ding,Start,{WEEKS},Volume // A,2024-01-05{',1' * 10},70 // B,2024-01-06{',2' * 10},80",
        "look like periods",
        [30, 150],
    ),
    "items beside a sum of money": (
        "date,Tea,Roll,Jam,Sales // 2024-01-01,1,2,3,50 // 2024-01-02,2,1,1,40",
        "would go unused",
        [100, 90],
    ),
    "a total that disagrees": (
        "sku,w1,w2 // A,1,2 // B,3,4 // Total,9,11",
        "total of 9, but the rows add up to 4",
        [10],
    ),
    "a code that is a sum": (
        f"sku,{WEEKS} // K1,1,2,3,4,5,6,7,8,9,10 // K2{',1' * 10} // K3{',2' * 10} // "
        "K9,4,5,6,7,8,9,10,11,12,13",
        "'K9' is the sum of all others",
        [85, 170],
    ),
    "a total beside some regions": (
        "item,week,Area,qty // A,1,Total,9 // A,1,North,1 // A,1,South,2 // A,1,North,1",
        "not the sum of the other rows",
        [9, 4, 13],
    ),
    "two keys": (
        "x,z,day,qty // a,c,1,1 // a,d,1,1 // b,c,1,1 // b,c,1,1",
        "names the SKU",
        [4, 4, 4],
    ),
    "two kinds of column": (
        "sku,North 2024-01,North 2024-02,South 2024-01,South 2024-02 // A,1,2,30,40",
        "several kinds of column",
        [3, 70],
    ),
    "a fiscal year": (
        "sku,Fiscal Year,Month,qty // A,2024,Apr,1 // A,2024,Feb,2 // A,2024,May,3",
        "when it begins",
        [6, 6, 6, 6],
    ),
}


@pytest.mark.parametrize(("text", "question", "totals"), DOUBTS.values(), ids=DOUBTS)
def test_each_rival_reading_can_be_had(save, invsim_command, text, question, totals):
    path = save(text)
    with pytest.raises(InputError, match=question) as refusal:
        read_sales(path)
    hints = re.findall(r"^    (.*) \(in Python, (.*)\)$", str(refusal.value), re.MULTILINE)
    assert len(hints) == len(totals)
    for (typed, python), total in zip(hints, totals, strict=True):
        call = ast.parse(f"f({python})", mode="eval").body
        keywords = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
        assert read_sales(path, **keywords).quantities.sum().sum() == total
        printed = invsim_command("inspect", path, *shlex.split(typed), "--format", "csv")
        assert printed.csv()["quantity"].sum() == total


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Phone", ["+990000000001", "+990000000002", "+990000000003", "+990000000004"]),
        ("Marital status", ["Single", "Married", "Single", "Widowed"]),
        ("Status", ["Gold", "Silver", "Gold", "Silver"]),
        ("Type", ["Member", "Member", "Normal", "Normal"]),
        ("Type", ["Delivery", "Delivery", "Pickup", "Dine in"]),
        ("Type", ["DEBIT", "TRANSFER", "CASH", "TRANSFER"]),
        ("Litres sold", ["0.75", "2.25", "1.5", "3"]),
        ("Address 1,Address 2", ["a,b", "c,d", "e,", "f,"]),
        ("From,To", ["Web,Leeds", "App,York", "Web,Hull", "Web,York"]),
        ("Price", ["free", "on request", "2", "3"]),
        ("Date of birth", ["1980-01-01", "1990-05-06", "1971-02-03", "2000-01-01"]),
        ("Line item no", ["10", "10", "10", "10"]),
    ],
)
def test_an_irrelevant_column_changes_nothing(read, name, cells):
    rows = ["A,2025-02-03,1", "B,2025-02-03,3", "A,2025-02-04,2", "B,2025-02-04,4"]
    text = lines(
        f"{name},Product,Sale day,Lineitem qty", *map(",".join, zip(cells, rows, strict=True))
    )
    assert read(text)[0] == {"A": [1, 2], "B": [3, 4]}


AB = {"A": [1, 2, 3], "B": [4, 5, 6]}
LONG = [(sku, day, units) for sku in AB for day, units in zip(DAYS, AB[sku], strict=False)]
SETTLED_BY_VALUES = {
    "row ids": lines("Item ID,date,Item,qty", *(f"x{q},{d},{s},{q}" for s, d, q in LONG)),
    "order names": lines("Name,date,Ware name,qty", *(f"#{q},{d},{s},{q}" for s, d, q in LONG)),
    "units times price": lines(
        "Ding,Wann,x,z,u", *(f"{s},{d},2.5,{q},{2.5 * q}" for s, d, q in LONG)
    ),
    "nothing shipped": lines(
        "sku,date,qty shipped,qty bought", *(f"{s},{d},0,{q}" for s, d, q in LONG)
    ),
    "a unit called Units": lines("sku,date,Units,Sales", *(f"{s},{d},kg,{q}" for s, d, q in LONG)),
    "the export's date": lines(
        "Date,sku,Sold on date,qty", *(f"2025-03-01,{s},{d},{q}" for s, d, q in LONG)
    ),
    "statuses without a name": lines(
        "sku,date,Zz,qty", *(f"{s},{d},Bezahlt,{q}" for s, d, q in LONG), f"A,{DAYS[0]},Storniert,9"
    ),
    "a sum of any name": "sku,w1,w2,w3 // Alle Waren,5,7,9 // A,1,2,3 // B,4,5,6",
    "a sum of regions": lines(
        "sku,date,Region,qty",
        *(
            f"{s},{d},{land},{units}"
            for s, d, q in LONG
            for land, units in (("Nord", q - 1), ("Sud", 1), ("Bund", q))
        ),
    ),
    "a column that is a sum": "week,A,B,Both // 1,1,4,5 // 2,2,5,7 // 3,3,6,9",
    "a caption over weeks": "Part,USAGE,2023,2023 // ,week 1,week 2,week 3 // A,1,2,3 // B,4,5,6",
    "dates as headings": ",Qty // Total,21 // 3 Feb 2025,5 // A,1 // B,4 // "
    "4 Feb 2025,7 // A,2 // B,5 // 5 Feb 2025,9 // A,3 // B,6",
    "Chinese": lines(
        "订单日期,商品名称,销售数量,销售金额", *(f"{d},{s},{q},{9 * q}" for s, d, q in LONG)
    ),
    "Russian": "Товар;январь 2024;февраль 2024;март 2024 // A;1;2;3 // B;4;5;6 // Итого;5;7;9",
}


@pytest.mark.parametrize("text", SETTLED_BY_VALUES.values(), ids=SETTLED_BY_VALUES)
def test_values_settle_what_names_leave_open(read, text):
    assert read(text)[0] == AB


def test_the_categories_of_a_compact_pivot_table_become_groups(read):
    rows, history = read(
        "Row Labels,w1,w2 // Drinks,4,6 // Tea,1,2 // Milk,3,4 // Food,5,1 // Roll,5,1 // Jam,, // "
        "Grand Total,9,7"
    )
    assert rows == {"Tea": [1, 2], "Milk": [3, 4], "Roll": [5, 1], "Jam": [0, 0]}
    assert history.groups.tolist() == ["Drinks", "Drinks", "Food", "Food"]


def test_subtotals_without_a_date_are_not_lines_of_the_order_above(read):
    text = "sku,Doc,day,qty // A,x,1,1 // A,y,2,2 // A,,,3 // B,z,1,4 // B,v,2,5 // B,,,9"
    assert read(text)[0] == {"A": [1, 2], "B": [4, 5]}


def test_a_repeated_block_is_pointed_out(read):
    rows = [f"{d},{s},{q}" for s, d, q in LONG] * 2
    with pytest.warns(InvsimWarning, match="6 of 12 rows repeat"):
        read(lines("index,date,sku,qty", *(f"{n},{row}" for n, row in enumerate(rows))))


def test_one_period_in_columns(read):
    for header in ("Week 5", "2024-01"):
        assert read(f"sku,{header} // A,3 // B,4")[0] == {"A": [3], "B": [4]}


@pytest.mark.parametrize(
    "rows",
    [
        "A,1,0,0 // B,1,0,0 // C,0,0,0 // D,2,1,0 // E,1,1,0 // F,1,0,0",
        "tea,1,2,3 // jam,2,4,6 // roll,3,6,9",
    ],
)
def test_skus_that_add_up_by_chance_stay(read, rows):
    assert len(read(f"sku,w1,w2,w3 // {rows}")[0]) == rows.count("//") + 1
