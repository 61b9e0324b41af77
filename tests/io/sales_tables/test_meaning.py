"""What rows, blanks and negative lines say about demand."""

import pandas as pd
import pytest

from invsim import read_sales
from invsim.errors import InputError
from invsim.model.periods import lead_time_in_periods


def long(**series):
    """A long table from each SKU's cells, with None for no row."""
    rows = (
        f"{sku},{period},{cell}"
        for sku, cells in series.items()
        for period, cell in enumerate(cells, start=1)
        if cell is not None
    )
    return "sku,period,quantity\n" + "\n".join(rows)


def daily(first, last, weekdays=range(7)):
    days = pd.date_range(first, last)
    return pd.DataFrame({"sku": "A", "date": days[days.day_of_week.isin(weekdays)], "quantity": 1})


def test_absent_rows_are_zero_and_empty_cells_unknown(read):
    text = long(A=[1, None, "", "N/A", 2])
    assert read(text)[0] == {"A": [1, 0, None, None, 2]}
    assert read(text, missing="zero")[0] == {"A": [1, 0, 0, 0, 2]}
    assert read(text, missing="unknown")[0] == {"A": [1, None, None, None, 2]}


def test_a_slow_mover_keeps_its_zeros_at_both_ends_and_a_launch_does_not(read):
    slow, late, stopped = [None] * 9 + [1] + [None] * 10, [None] * 10 + [5] * 10, [5] * 4
    rows, history = read(long(slow=slow, late=late, stopped=stopped))
    assert rows["slow"] == [0] * 9 + [1] + [0] * 10
    assert rows["late"] == late
    assert rows["stopped"] == [5] * 4 + [0] * 16
    assert "1 SKU unknown before" in history.describe()


def test_where_zeros_are_written_no_row_means_not_listed(read):
    series = {"A": [0, 0, 1, 0], "B": [None, 0, 2, None]}
    assert read(long(**series))[0] == series


def test_blanks_in_a_wide_table_are_zero_only_if_it_has_no_zero(read):
    assert read("sku,w1,w2,w3 // A,1,,2 // B,-,3,")[0] == {"A": [1, 0, 2], "B": [0, 3, 0]}
    assert read("sku,w1,w2,w3 // A,1,,2 // B,0,3,")[0] == {"A": [1, None, 2], "B": [0, 3, None]}


def test_returns_and_cancellations(read):
    rows, history = read(
        "sku,date,quantity // A,2025-03-03,4 // A,2025-03-04,9000 // A,2025-03-05,(9000) // "
        "A,2025-03-05,6 // A,2025-03-06,-2 // A,2025-03-07,2 // B,2025-03-07,-4"
    )
    assert rows == {"A": [4, 0, 6, 0, 2], "B": [0] * 5}
    found = {change.what: (change.count, change.detail) for change in history.changes}
    assert found["cancellation dropped with the sale"] == (1, "row 4")
    assert found["other negative lines ignored"] == (2, "rows 6, 8")


def test_a_negative_total_does_not_cancel_an_earlier_period(read):
    assert read(long(A=[2, -2, 3]))[0] == {"A": [2, 0, 3]}


def test_returns_and_cancellations_marked_by_a_word(read):
    text = (
        "sku,date,type,status,qty // A,2025-03-03,Sale,Done,4 // A,2025-03-04,Return,Done,1 // "
        "A,2025-03-05,Sale,Cancelled,9 // A,2025-03-05,Sale,Done,2 // A,2025-03-05,Scrap,Done,7"
    )
    assert read(text)[0] == {"A": [4, 0, 2]}


def test_unknown_kinds_of_line_are_pointed_out(read):
    history = read("sku,week,type,qty // A,1,VK,4 // A,2,WE,50")[1]
    assert "2 kinds of 'type' all counted as sales" in history.describe()


def test_fractions_are_never_rounded_unasked(read):
    text = long(A=[3.67, 0.33, 0.4, 0.4, 0.4])
    with pytest.raises(InputError, match=r"row 2: 3\.67 is not a whole.*--unit-size 1"):
        read(text)
    assert read(text, unit_size=1)[0] == {"A": [4, 0, 0, 1, 0]}
    assert read(text, unit_size=0.01)[0] == {"A": [367, 33, 40, 40, 40]}


@pytest.mark.parametrize(
    "text",
    [
        "sku,week,qty,Out of stock // A,1,5,no // A,2,1,YES // A,3,4,",
        "sku,week,qty,in_stock // A,1,5,True // A,2,1,False // A,3,4,True",
        "sku,w1,w2,w3 // A,5,OOS,4",
    ],
)
def test_sales_while_out_of_stock_are_not_demand(read, text):
    assert read(text)[0] == {"A": [5, None, 4]}


def test_lost_sales_are_demand(read):
    assert read("sku,week,sold,lost sales // A,1,5,2 // A,2,1,")[0] == {"A": [7, 1]}


@pytest.mark.parametrize(
    ("sales", "period", "expected"),
    [
        (daily("2024-01-03", "2024-01-23"), "week", [7, 7]),
        (daily("2024-01-01", "2024-01-19", range(5)), "week", [5, 5, 5]),
        (daily("2024-01-02", "2024-03-10"), "month", [30, 29]),
        (daily("2024-01-01", "2024-03-31").iloc[[2, 18, 33, 49, 62, 78]], "month", [2, 2, 2]),
    ],
)
def test_part_periods_are_dropped(sales, period, expected):
    assert read_sales(sales, period=period).demand("A").tolist() == expected


def test_numbered_periods(read):
    days = "sku," + ",".join(f"d_{day}" for day in range(1, 17)) + "\nA" + ",1" * 16
    assert read(days, period="week")[0] == {"A": [7, 7]}
    assert read(long(A=[1, 2]))[1].period is None
    assert read(long(A=[1, 2]), period="week")[1].period == "week"


def test_periods_are_never_split(read):
    with pytest.raises(InputError, match="months cannot be turned into weeks"):
        read("sku,Jan 2024,Feb 2024 // A,1,2", period="week")


def test_settings_beside_sales(read):
    history = read("sku,Lead time (days),Target,MIN,w1,w2 // A,10,5000,1,1,2 // B,,300,3,3,4")[1]
    assert history.items.fillna("").to_dict("list") == {"lead_time": ["10d", ""]}
    assert "column of target ignored" in history.describe()


def test_too_many_cells_are_refused_before_they_are_made():
    days = pd.date_range("1950-01-01", periods=20_000)
    with pytest.raises(InputError, match="20,000 SKUs x 20,000 periods is above the limit"):
        read_sales(pd.DataFrame({"sku": range(20_000), "date": days, "quantity": 1}))


@pytest.mark.parametrize(
    ("value", "period", "periods", "rounded"),
    [
        (2, None, 2, False),
        ("0", "day", 0, False),
        ("2w", "day", 14, False),
        ("14 Tage", "week", 2, False),
        ("8d", "week", 2, True),
        ("1,5", "month", 2, True),
        ("31d", "month", 1, True),
        ("1d", "month", 1, True),
    ],
)
def test_lead_times(value, period, periods, rounded):
    found, sentence = lead_time_in_periods(value, period)
    assert (found, sentence is not None) == (periods, rounded)


@pytest.mark.parametrize("value", ["soon", "-1", -1, float("nan"), "2y", "1e9", "10d"])
def test_bad_lead_times(value):
    with pytest.raises(InputError, match="lead time"):
        lead_time_in_periods(value, None)
