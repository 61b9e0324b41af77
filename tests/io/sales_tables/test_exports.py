"""Synthetic exports that are well formed, but easy to read as something else."""

from datetime import date

import pandas as pd
import pytest

from invsim import read_sales
from invsim.errors import InputError

SAME = {
    "figures in rows": "sku,Figure,w1,w2,w3 // A,Forecast,9,9,9 // ,Sales,1,2,3 // ,Stock,8,8,8",
    "figures in lines": "sku,week,Version,qty // A,1,Actual,1 // A,2,Actual,2 // A,3,Actual,3 // "
    "A,3,Budget,9",
    "figures under months": "sku,Jan 2024,,Feb 2024,,Mar 2024, // ,Value,Qty,Value,Qty,Value,Qty"
    " // A,10,1,20,2,30,3",
    "pivot table": ",2023,,2023 Total,2024,2024 Total,Grand Total // Row Labels,Nov,Dec,,Jan,, // "
    "A,1,2,3,3,3,6",
    "months before now": "sku,M-2,M-1,M0 // A,1,2,3",
    "weeks before now": "sku,Week -1,Week -2,Week -3 // A,3,2,1",
    "hyphens": "sku,Week-1,Week-2,Week-3 // A,1,2,3",
    "YYMM": "sku,period,qty // A,2311,1 // A,2312,2 // A,2401,3",
    "YYWW": "sku,week,qty // A,2352,1 // A,2401,2 // A,2402,3",
    "YYMMDD": "sku,date,qty // A,240130,1 // A,240131,2 // A,240201,3",
    "running total": "sku,week,YTD qty,Week qty // A,1,1,1 // A,2,3,2 // A,3,6,3",
    "two times": "sku,Paid at,Placed at,qty // A,2024-01-09,2024-01-01,1 // A,,2024-01-02,2 // "
    "A,2024-01-09,2024-01-03,3",
    "documents": "sku,day,Doc type,qty // A,1,Invoice,1 // A,2,Invoice,2 // A,2,Credit Memo,7 // "
    "A,3,Quote,300 // A,3,Invoice,3",
    "figures over months": ",Units,,,Revenue // sku,Jan 24,Feb 24,Mar 24,Jan 24 // A,1,2,3,30",
    "forecast over months": ",Actual,,,Forecast, // sku,Jan 24,Feb 24,Mar 24,Apr 24,May 24 // "
    "A,1,2,3,9,9",
    "fiscal year": "sku,Year,Nov,Dec,Jan // A,2023,1,2,3",
    "cancelled flag": "sku,day,qty,Cancelled // A,1,1,No // A,2,2, // A,2,90,Yes // A,3,3,No",
    "cancelled at": "sku,day,qty,Cancelled at // A,1,1, // A,2,2, // A,2,90,2024-01-14 // A,3,3,",
    "status": "sku,day,qty,status // A,1,1,ok // A,2,2,ok // A,2,9,Cancelled by buyer // A,3,3,ok",
    "one column": "A // 1 // 2 // 3",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_exports_read_as_their_sales(read, text):
    assert read(text)[0] == {"A": [1, 2, 3]}


def test_rows_without_dates_are_periods_on_request(read):
    text = "sku,qty // A,3 // B,2 // A,0 // B,1"
    with pytest.raises(InputError, match="date=none"):
        read(text)
    assert read(text, columns={"date": "none"})[0] == {"A": [3, 0], "B": [2, 1]}


def test_a_year_of_thirteen_periods(read):
    rows = (f"A,{year},{period},{period}" for year in (2023, 2024) for period in range(1, 14))
    assert read("sku,year,period,qty\n" + "\n".join(rows))[0] == {"A": [*range(1, 14)] * 2}


def test_a_code_is_no_total(read):
    assert list(read("sku,w1,w2 // 01,1,2 // SUM-01,3,4")[0]) == ["01", "SUM-01"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("sku,week,qty,Stock status // A,1,5,In stock // A,2,1,Out of stock // A,3,4,Low", {}),
        ("sku,week,qty,Days out of stock // A,1,5,0 // A,2,1,6 // A,3,4,0", {}),
        ("sku,week,qty,SOH // A,1,5,1 // A,2,1,0 // A,3,4,9", {"columns": {"stockout": "SOH"}}),
    ],
)
def test_other_ways_to_flag_a_stockout(read, text, options):
    assert read(text, **options)[0] == {"A": [5, None, 4]}


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("sku,week,qty,SOH // A,1,5,1 // A,2,1,0", "1 row with no stock left"),
        ("sku,day,qty // A,1,5 // NONE,2,1", "1 SKU kept though named like an empty cell"),
        ("sku,week,qty // A,1,5 // A,2,1 // A,2,1", "1 row counted though the same"),
        ("sku,w1,w2 // A,1,2 // B,3,4 // Range,4,6", "the sum of all others"),
        ("EAN,w1,w2 // 5.01234E+12,1,2", "1 code cut short"),
        ("sku,w1,w2,w3,w4,w5 // A,9,8,9,0,0", "2 last periods without any sale"),
    ],
)
def test_what_looks_wrong_is_pointed_out(read, text, note):
    assert note in read(text)[1].describe()


@pytest.mark.parametrize("strays", [["2025-01-15"], ["2004-01-15", "2042-01-15"]])
def test_mistyped_years_are_refused(strays):
    days = [*pd.date_range("2024-01-01", periods=60).astype(str), *strays]
    with pytest.raises(InputError, match=f"row 61.*{strays[0]}.*from the rest"):
        read_sales(pd.DataFrame({"date": days, "qty": 1}))


def test_dates_that_a_spreadsheet_half_converted(tmp_path):
    days = [date(2024, 11, 1), date(2024, 12, 1), "13/01/2024", "14/01/2024"]
    pd.DataFrame({"sku": "A", "date": days, "qty": [1, 2, 3, 4]}).to_excel(
        tmp_path / "sales.xlsx", index=False
    )
    with pytest.raises(InputError, match=r"row 2.*day and month swapped"):
        read_sales(tmp_path / "sales.xlsx")
    assert read_sales(tmp_path / "sales.xlsx", date_order="dmy").demand("A").tolist() == [
        1,
        2,
        3,
        4,
    ]
