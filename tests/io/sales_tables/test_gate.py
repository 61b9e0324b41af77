"""Synthetic tables that allow several readings. Every option that a refusal offers is followed."""

import ast
import re
import shlex

import pandas as pd
import pytest

from invsim import read_sales
from invsim.errors import InputError, InvsimWarning
from invsim.io.items import read_items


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
    "only money": ("Producto,Mes,Ingresos // A,1,100 // A,2,150", "holds the quantity", [250, 2]),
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
    "a movement type of the firm's own": (
        "Material,Tipo de movimento,Qtd. UM registro,Data de lançamento // 7,201,-4,2025-02-03 // "
        "7,101,50,2025-02-04 // 7,Z41,-2,2025-02-05",
        "'Z41' in 'Tipo de movimento' are sales",
        [4, 6],
    ),
    "rows of other figures": (
        "sku,Zz,w1,w2 // A,Aa,50,50 // ,Bb,1,2 // B,Aa,70,70 // ,Bb,3,4",
        "each SKU has several rows",
        [240, 10],
    ),
    "lists of items": (
        "item;day;qty // A;1;1 // B;1;1 // C;2;1 // A,B;2;1 // B,C;3;1 // A,C;3;1",
        "list several items",
        [6],
    ),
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
    "round sums of money": (
        "Barang,day,JUMLAH // A,1,7000 // A,2,14000 // B,1,8500 // B,2,17000",
        "seems to be money",
        [46_500, 4],
    ),
    "units times a price that is not shown": (
        "item,day,Zz,Sales // A,1,1,4 // A,2,2,8 // A,3,5,20 // B,1,3,27",
        "seems to be money",
        [11, 59, 4],
    ),
    "takings by day": (
        "Datum,Umsatz,Umsatz Vj,Bons,Bons Vj // 2024-01-01,90,80,9,8 // 2024-01-02,70,60,7,6",
        "seem to be money",
        [140, 16, 14, 170, 2],
    ),
    "items of an unknown name": (
        lines("day,Zz,price,qty", *(f"{n},{'ABC'[n % 3]},{5 + n % 3},1" for n in range(12))),
        "a price of its own",
        [12, 12],
    ),
    "issues and receipts": (
        lines("item,day,qty", *(f"A,{n},{50 if n % 2 else -2}" for n in range(12))),
        "issues and receipts",
        [12, 300],
    ),
    "orders and their invoices": (
        "item,day,Type,qty // A,1,Sales Order,3 // A,2,Invoice,3",
        "'Sales Order' in 'Type' are sales",
        [3, 6],
    ),
    "lists with counts": (
        lines("item;day;qty", *(f"{n}x A, 1x B;{n};{n + 1}" for n in (1, 2, 3))),
        "list several items",
        [9],
    ),
    "an order's items side by side": (
        "Order date,Item 1 SKU,Item 1 Qty,Item 2 SKU,Item 2 Qty // 2024-01-01,A,1,B,2 // "
        "2024-01-02,A,3,C,4",
        "lines of an order",
        [10],
    ),
    "a fiscal year": (
        "sku,Fiscal Year,Month,qty // A,2024,Apr,1 // A,2024,Feb,2 // A,2024,May,3",
        "when it begins",
        [6, 6, 6, 6],
    ),
}


def hints_of(reader, path, question):
    """Each option that a refusal offers, as a command's arguments and as keywords."""
    with pytest.raises(InputError, match=question) as refusal:
        reader(path)
    for typed, python in re.findall(r"(?m)^    (.*) \(in Python, (.*)\)$", str(refusal.value)):
        call = ast.parse(f"f({python})", mode="eval").body
        yield shlex.split(typed), {each.arg: ast.literal_eval(each.value) for each in call.keywords}


def follow_hints(command, path, question, totals):
    for (typed, keywords), total in zip(hints_of(read_sales, path, question), totals, strict=True):
        assert read_sales(path, **keywords).quantities.sum().sum() == total
        assert command("inspect", path, *typed, "--format", "csv").csv()["quantity"].sum() == total


@pytest.mark.parametrize(("text", "question", "totals"), DOUBTS.values(), ids=DOUBTS)
def test_each_rival_reading_can_be_had(save, invsim_command, text, question, totals):
    follow_hints(invsim_command, save(text), question, totals)


@pytest.mark.parametrize("south", ["B", "A"], ids=["other SKUs", "the same SKUs"])
def test_each_of_several_sheets_can_be_had(tmp_path, invsim_command, south):
    path = tmp_path / "shops.xlsx"
    with pd.ExcelWriter(path) as book:
        for title, sku, units in (("North", "A", [1, 2]), ("South (2)", south, [10, 20])):
            sheet = pd.DataFrame({"sku": sku, "date": DAYS[:2], "qty": units})
            sheet.to_excel(book, sheet_name=title, index=False)
    follow_hints(invsim_command, path, "several sheets", [3, 30, 33])


@pytest.mark.filterwarnings("ignore::invsim.InvsimWarning")
@pytest.mark.parametrize("header", ["sku,rop,min", "sku,Min stock,Min stock"])
def test_each_rival_column_of_an_item_file_can_be_had(save, invsim_command, header):
    path = save(f"{header} // A,1,2")
    hints = hints_of(read_items, path, "could be the reorder_point")
    for (typed, keywords), level in zip(hints, [1, 2], strict=True):
        assert read_items(path, **keywords)["reorder_point"].tolist() == [level]
        saved = f"items{level}.toml"
        invsim_command("inspect", path, "--as", "items", *typed, "--save-reading", saved)
        assert read_items(path, reading=saved)["reorder_point"].tolist() == [level]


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
        ("Batch", ["A 1", "B 1", "A 2", "B 2"]),
        ("Line item no", ["10", "10", "10", "10"]),
        ("Item", ["10", "20", "20", "10"]),
        ("Location", ["In-store", "Takeaway", "Takeaway", "In-store"]),
        ("Total profit", ["-0.5", "3", "4", "7"]),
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
    "dates alone in their rows": "Item,Till,Qty // "
    + " // ".join(f"{day},, // A,1,{n + 1} // B,1,{n + 4}" for n, day in enumerate(DAYS[:3])),
    "prices above units": "Товар;;янв 2024;фев 2024;мар 2024 // A;Цена, шт.;50;55;50 // "
    ";Кол-во штук;1;2;3 // B;Цена, шт.;70;70;75 // ;Кол-во штук;4;5;6",
    "years with a word": ",Year 2024,,Year 2023 // sku,Jan,Feb,Dec // A,2,3,1 // B,5,6,4",
    "subcategories of products": lines(
        "Catégorie de produit,Sous-catégorie de produit,date,qty",
        *(f"Thé,{s},{d},{q}" for s, d, q in LONG),
    ),
    "items under Sales": lines("date,Sales,qty", *(f"{d},{s},{q}" for s, d, q in LONG)),
    "totals below movements": lines(
        "Material,Clase de movimiento,Cantidad,Fe.contabilización,Texto",
        *(f"{s},261,-{q},{d},x" for s, d, q in LONG),
        "Ejercicio 2025,,-15,,",
        ",,-6,,",
        ",,-9,,",
    ),
    "variants of one product": lines(
        "Day,Product title,Product variant SKU,orders,net_quantity",
        *(f"{d},Tee,{s},1,{q}" for s, d, q in LONG),
    ),
    "units of stock at a rate": lines(
        "Item,date,Stock Qty,Rate,Amount", *(f"{s},{d},{q},4,{4 * q}" for s, d, q in LONG)
    ),
    "bought and sold": lines(
        "sku,date,Purchase Qty,Sale Qty", *(f"{s},{d},9,{q}" for s, d, q in LONG)
    ),
    "places without a known name": lines(
        "Article,Date,De,Vers,Quantité",
        *(f"{s},{d},Stock,Partenaires/Clients,{q}" for s, d, q in LONG),
        f"A,{DAYS[0]},Fournisseurs,Stock,50",
    ),
    "a flag on returns": lines(
        "sku,date,qty,is_return",
        *(f"{s},{d},{q},0" for s, d, q in LONG),
        *(f"A,{DAYS[1]},50,{flag}" for flag in (0, 1)),
    ),
    "money paid back": lines(
        "sku,date,qty,Amount", *(f"{s},{d},{q},{4 * q}" for s, d, q in LONG), f"A,{DAYS[1]},9,-36"
    ),
    "items as headings": lines(
        "Type,Date,Num,Memo,Qty,Sales Price // Parts",
        *(
            f"{sku} // "
            + " // ".join(f"Invoice,{d},1,m{q},{q},2" for s, d, q in LONG if s == sku)
            + f" // Total {sku},,,,{sum(AB[sku])},"
            for sku in AB
        ),
        "Total Parts,,,,21, // TOTAL,,,,21,",
    ),
    "days in an unnamed corner": ",A,B // Gün 1,1,4 // Gün 2,2,5 // Gün 3,3,6",
    "takings beside the items": "week,A,B,Revenue (EUR) // 1,1,4,50 // 2,2,5,70 // 3,3,6,95",
    "October in Portuguese": "Produto,SET22,OUT22,NOV22 // A,1,2,3 // B,4,5,6",
    "a unit in each cell": lines(
        "Date,Item,Vch,Inwards Qty,Outwards Qty,Closing Qty",
        *(f"{d},{s},Sales,,{q} Nos,{90 - q} Nos" for s, d, q in LONG),
    ),
    "Chinese": lines(
        "订单日期,商品名称,销售数量,销售金额", *(f"{d},{s},{q},{9 * q}" for s, d, q in LONG)
    ),
    "Russian": "Товар;январь 2024;февраль 2024;март 2024 // A;1;2;3 // B;4;5;6 // Итого;5;7;9",
}


@pytest.mark.parametrize("text", SETTLED_BY_VALUES.values(), ids=SETTLED_BY_VALUES)
def test_values_settle_what_names_leave_open(read, text):
    assert read(text)[0] == AB


def test_a_name_in_full_is_the_sku(read):
    rows = [f"Tea,Tea {s},{d},{q}" for s, d, q in LONG]
    assert read(lines("Product,Type,date,qty", *rows))[0] == {"Tea A": AB["A"], "Tea B": AB["B"]}


def test_a_row_per_basket_and_a_column_per_item(read):
    rows = ["1,,,,", ",2,,,", ",,3,,", ",,,4,", "6,,,,5", "1,,,,"]
    baskets = (f"{DAYS[n // 3]},{row}" for n, row in enumerate(rows))
    assert read(lines("date,Tea,Roll,Jam,Pie,Bun", *baskets))[0] == {
        "Tea": [1, 7],
        "Roll": [2, 0],
        "Jam": [3, 0],
        "Pie": [0, 4],
        "Bun": [0, 5],
    }


def test_a_second_table_is_named_as_such(read):
    with pytest.raises(InputError, match=r"row 4.*another table begins"):
        read(f"date,sku,qty // {DAYS[0]},A,1 // {DAYS[1]},A,2 // sku,date,qty // A,{DAYS[2]},3")


def test_cases_added_to_pieces_can_be_kept_apart(read):
    text = "sku,day,qty,UOM // A,1,5,EA // A,2,1,CASE"
    with pytest.warns(InvsimWarning, match="--columns sku=sku --columns sku=UOM"):
        assert "1 SKU added up" in read(text)[1].describe()
    assert read(text, columns={"sku": ["sku", "UOM"]})[0] == {"A/EA": [5, 0], "A/CASE": [0, 1]}


@pytest.mark.parametrize("pack", ["Cartons-12", "Box of 12", "Dozens"])
def test_packs_that_state_their_size_are_counted_in_pieces(read, pack):
    text = f"sku,day,qty,UoM // A,1,5,Units // A,2,2,{pack} // B,1,1,{pack} // B,2,3,{pack}"
    assert read(text)[0] == {"A": [5, 24], "B": [1, 3]}


def test_known_names_tell_the_code_page(read):
    assert read("日付,商品,数量\n1,菓子,2\n2,菓子,3\n".encode("cp932"))[0] == {"菓子": [2, 3]}


def test_a_sheet_without_dates_is_no_part_of_the_history(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "stock.xlsx") as book:
        moves = {"sku": "A", "date": DAYS[:3], "Type": ["In", "Out", ""], "qty": [9, 2, None]}
        pd.DataFrame(moves).to_excel(book, sheet_name="One", index=False)
        lists = {"sku": ["A", "B"], "Type": ["In", "Out"]}
        pd.DataFrame(lists).to_excel(book, sheet_name="Two", index=False)
    with pytest.warns(InvsimWarning, match="lost demand"):
        assert read_sales(path).demand("A").tolist() == [0, 2]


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
