"""Drivers, stock and open orders, in synthetic tables."""

import numpy as np
import pandas as pd
import pytest

from invsim import SalesHistory, read_sales
from invsim.errors import InputError
from invsim.io.drivers import with_drivers
from invsim.io.stock import read_open_orders, read_stock
from invsim.model.history import first_periods, periods_after

pytestmark = pytest.mark.filterwarnings("ignore::invsim.InvsimWarning")

WEEKS = "Store,Product,2025-03-03,2025-03-10 // N,A,7,14 // S,A,3,4"


def cells(frame):
    return frame.fillna(-1).to_numpy().tolist()


def test_drivers_beside_sales(read):
    rows, history = read(
        "sku,period,quantity,price,promotion,in_stock,group // A,1,5,2.5,0,1,x // A,3,9,2,1,1,x // "
        "A,4,,2.25,1,,x // B,1,4,1,0,1,y // B,2,0,1,0,0,y // B,3,6,1,0,1,y"
    )
    assert rows == {"A": [5, None, 9], "B": [4, None, 6]}
    assert cells(history.drivers["price"]) == [[2.5, -1, 2, 2.25], [1, 1, 1, -1]]
    assert history.groups.to_dict() == {"A": "x", "B": "y"}
    assert first_periods(history, 1).drivers["promotion"].columns.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("rows", ["A,1,1,2 // A,5,1,2 // A,9,2,3", "A,1,5,2 // A,1,6,2 // A,2,7,3"])
def test_a_price_seen_only_with_sales_is_no_driver(read, rows):
    history = read(f"sku,day,qty,price // {rows}")[1]
    assert not history.drivers
    assert history.quantities.notna().all().all()


def test_a_calendar_of_promotions_and_a_table_of_flags(save):
    calendar = save("Product,Store,date,promotion // A,S,2025-03-26,1 // Z,S,2025-03-26,1", "c.csv")
    flags = save("Store,Product,2025-03-03,2025-03-10 // N,A,True,False", "In Stock.csv")
    history = read_sales(save(WEEKS), drivers=[calendar, flags])
    assert cells(history.quantities) == [[7, -1], [3, 4]]
    assert cells(history.drivers["promotion"]) == [[-1, -1, 0, 0], [-1, -1, 0, 1]]
    with pytest.raises(InputError, match="none of its SKUs"):
        with_drivers(history, pd.DataFrame({"sku": ["Z"], "date": ["2025-03-17"], "price": 1}))


def test_days_out_of_stock_scale_a_period(read):
    text = "Item,Month,Consumed,Days OOS // A,2024-03,310,0 // A,2024-04,100,20 // A,2024-05,9,30"
    assert read(text)[0] == {"A": [310, 300, None]}
    days = pd.date_range("2025-03-03", periods=14)
    sales = pd.DataFrame({"sku": "A", "date": days, "qty": [1, 0, *[2] * 12]})
    flagged = sales.assign(in_stock=np.arange(14) > 1)
    assert read_sales(flagged, period="week").demand("A").tolist() == [14, 14]
    out = pd.DataFrame({"sku": "A", "date": days[8:10], "stockout": 1})
    sales = sales.assign(qty=np.where(sales["date"].isin(out["date"]), 0, 2))
    assert read_sales(sales, period="week", drivers=out).demand("A").tolist() == [14, 14]


@pytest.mark.parametrize(
    ("labels", "following"),
    [
        (["2024-01-31", "2024-02-29"], ["2024-03-31", "2024-04-30"]),
        (["2024-07-01", "2024-10-01"], ["2025-01-01", "2025-04-01"]),
        (["2024-12-23", "2024-12-30"], ["2025-01-06", "2025-01-13"]),
        (["2024-02-04", "2024-03-03", "2024-04-07", "2024-05-05"], ["2024-06-02", "2024-07-07"]),
    ],
)
def test_the_periods_after_a_history(labels, following):
    history = SalesHistory(pd.DataFrame(1.0, ["A"], pd.to_datetime(labels)))
    assert periods_after(history, 2).astype(str).tolist() == following


def test_stock_is_keyed_like_the_sales(save):
    history = read_sales(save("sku,w1,w2 // A,1,2 // B,3,4"))
    stock = save("Item,Location,On hand // A,Bin 1,4 // A,Bin 2,3 // B,Bin 1,-2 // Total,,5")
    assert read_stock(stock, history).to_dict() == {"A": 7, "B": -2}
    with pytest.raises(InputError, match=r"row 2.*Write 0 for none"):
        read_stock(save("sku,on_hand // A, // B,1"))


@pytest.mark.parametrize(
    ("content", "units"),
    [
        ("sku,date,on_hand // A,2025-03-02,7 // A,2025-03-01,10", 7),
        ("sku,week,shop,stock // A,9,X,1 // A,9,Y,2 // A,10,X,4 // A,10,Y,8", 12),
        ("sku,lot,date,on_hand // A,L1,2025-03-02,7 // A,L2,2025-03-01,10", 17),
        ("sku,Incoming Date,on_hand // A,2025-03-02,7 // A,2025-03-01,10", 17),
        ("sku,Expiry date,on_hand // A,2025-03-02,7 // A,2025-03-01,10", 17),
        ("sku,bin,Count date,on_hand // A,1,2025-03-02,7 // A,2,2025-03-01,10", 17),
    ],
)
def test_lots_are_added_up_and_counts_are_not(save, content, units):
    history = read_sales(save("sku,w1,w2 // A,1,2"))
    assert read_stock(save(content), history).to_dict() == {"A": units}


def test_dates_that_may_be_of_lots_or_of_counts_are_refused(save):
    rows = "A,2025-03-01,1 // A,2025-03-04,2 // B,2025-03-02,4 // B,2025-03-03,8"
    with pytest.raises(InputError, match="call that column 'Received on'"):
        read_stock(save(f"sku,date,on_hand // {rows}"))
    assert read_stock(save(f"sku,Received on,on_hand // {rows}")).to_dict() == {"A": 3, "B": 12}


def test_a_closed_order_brings_nothing(save):
    history = read_sales(save("sku,w1,w2 // A,1,2"))
    statuses = ["Open", "Closed", "Received", "Not received", "To Receive", "Cancelled"]
    orders = pd.DataFrame({"sku": "A", "quantity": range(1, 7), "due": 2, "status": statuses})
    assert read_open_orders(orders, history)["quantity"].tolist() == [1, 4, 5]


def test_orders_are_due_by_date_or_in_periods(save):
    history = read_sales(save(WEEKS))  # Now is the end of 16 March.
    dues = ["2025-03-16", "2025-03-17", "2025-03-23", "2025-03-24", "3", "10d", "0"]
    orders = read_open_orders(pd.DataFrame({"sku": "N/A", "quantity": 1, "due": dues}), history)
    assert orders["due"].tolist() == [1, 1, 1, 2, 3, 2, 1]
    assert orders["overdue"].tolist() == [True, *[False] * 5, True]
    assert read_open_orders(save("sku,quantity,due"), history).empty


def test_rows_that_hold_only_drivers_are_the_future(read):
    text = "sku,week,qty,promotion,in_stock // A,1,3,0,1 // A,2,4,0,1 // A,3,,1,0 // B,3,,1,"
    rows, history = read(text)
    assert rows == {"A": [3, 4], "B": [None, None]}
    assert history.drivers["promotion"][3].tolist() == [1, 1]
    assert read(text, missing="zero")[0]["A"] == [3, 4]


def test_rows_of_units_and_totals_are_no_prices(save):
    history = read_sales(save("sku,w1,w2 // A,1,2"))
    prices = save("sku,week,price // ,,$ // A,3,2.5 // A,4,2 // Total,,4.5", "p.csv")
    assert with_drivers(history, prices).drivers["price"].loc["A", 3:].tolist() == [2.5, 2]


def test_prices_without_their_skus_are_not_averaged(save):
    history = read_sales(save("sku,w1,w2 // A,1,2 // B,3,4"))
    with pytest.raises(InputError, match="several prices"):
        with_drivers(history, save("week,price // 3,2.5 // 3,9", "p.csv"))
