import pandas as pd
import pytest

from invsim.errors import InputError
from invsim.model.periods import days_from_first_midnight


def table(dates, quantities=None, header="date"):
    rows = zip(dates, quantities or [1] * len(dates), strict=True)
    return f"sku;{header};qty\n" + "\n".join(f"A;{date};{units}" for date, units in rows)


@pytest.mark.parametrize(
    ("dates", "period", "first"),
    [
        ("2024-01-30|2024-01-31", "day", "2024-01-30"),
        ("2024/1/30|20240131", "day", "2024-01-30"),
        ("30/01/2024|01/02/2024|31/01/2024", "day", "2024-01-30"),
        ("1/30/24 9:05 PM|1/31/24 12:00 AM", "day", "2024-01-30"),
        ("24-01-30|24-01-31|24-02-01", "day", "2024-01-30"),
        ("01.02.2024|02.02.2024", "day", "2024-02-01"),
        ("30-Jan-24|Wednesday, January 31st, 2024|1 de febrero de 2024", "day", "2024-01-30"),
        ("2024年1月30日|2024年1月31日", "day", "2024-01-30"),
        ("2024-01-30T23:30:00-05:00|2024-01-31T00:10:00.5Z", "day", "2024-01-30"),
        ("Tue Jan 30 10:00:00 UTC 2024|Wed Jan 31 11:00:00 UTC 2024", "day", "2024-01-30"),
        ("45321|45322,75", "day", "2024-01-30"),
        ("1706572800|1706659200", "day", "2024-01-30"),
        ("2020-W53|2021-W01", "week", "2020-12-28"),
        ("KW 05/2024|KW 06/2024", "week", "2024-01-29"),
        ("202351|202352|202401", "week", "2023-12-18"),
        ("2024-01-07|2024-01-14", "week", "2024-01-07"),
        ("2024-01-01/2024-01-07|2024-01-08/2024-01-14", "week", "2024-01-01"),
        ("25/12/2023|01/01/2024|08/01/2024", "week", "2023-12-25"),
        ("DEC95|JAN96", "month", "1995-12-01"),
        ("déc. 2023|janv. 2024|März 2024|2024 Feb", "month", "2023-12-01"),
        ("12/2023|01.2024|2024M02|202403", "month", "2023-12-01"),
        ("2024-01-31|2024-02-29|2024-03-31", "month", "2024-01-01"),
        ("2024-01-31|2024-02-29|2024-03-28|2024-04-30", "month", "2024-01-01"),
        ("11/1/2023|12/1/2023|1/1/2024", "month", "2023-11-01"),
        ("1/11/2023|1/12/2023|1/1/2024", "month", "2023-11-01"),
        ("2023-Q4|2024-Q1", None, "2023-10-01"),
        ("2024-01-01|2024-01-15|2024-01-29|2024-02-12", None, "2024-01-01"),
    ],
)
def test_spellings_of_consecutive_periods(read, dates, period, first):
    rows, history = read(table(dates.split("|")))
    assert rows == {"A": [1] * len(dates.split("|"))}
    assert (history.period, str(history.quantities.columns[0].date())) == (period, first)


def test_a_week_moved_by_a_holiday_is_still_a_week(read):
    days = ["01-05", "01-12", "01-19", "01-25", "02-02", "02-09", "02-16", "02-23"]
    assert read(table([f"2024-{day}" for day in days]))[0] == {"A": [1] * 8}


def test_an_ambiguous_order_is_asked_for(read):
    dates = ["01/01/2024", "01/02/2024", "01/03/2024"]
    with pytest.raises(
        InputError, match=r"row 3.*'01/02/2024'.*--date-order dmy.*date_order='dmy'"
    ):
        read(table(dates))
    assert read(table(dates), date_order="dmy")[1].period == "month"
    assert read(table(dates), date_order="mdy")[1].period == "day"
    assert read(table(dates, header="Month"))[1].period == "month"


@pytest.mark.parametrize(
    ("dates", "header", "message"),
    [
        ("2024-01-01|2024-02-30|2024-03-01", "date", "row 3.*'2024-02-30' is not a date"),
        ("2024-01-01|soon|2024-03-01", "date", "row 3.*'soon' is not a date"),
        ("13/01/2024|14/01/2024|01/15/2024", "date", "row 4.*read day first"),
        ("2024-01-01|2024-01-02|2042-01-03|2024-01-04", "date", "row 4.*18 years from the rest"),
        ("2024-01-01|2024-01-02|9024-01-03", "date", "row 4.*between 1900 and 2199"),
        ("2024-11|2024-12|2024-13", "date", "row 4.*'2024-13' is not a date"),
        ("01-Jan|02-Jan|03-Jan", "date", "without a year"),
        ("51|52|1|2", "week", "have no year"),
        ("1|2|3|50000", "period", "row 5.*49,997 periods from the rest"),
    ],
)
def test_bad_dates_are_named_by_row(read, dates, header, message):
    with pytest.raises(InputError, match=message):
        read(table(dates.split("|"), header=header))


@pytest.mark.parametrize(
    "cells",
    [
        "1.204,00|7,00",
        "1,204.00|7.00",
        "1 204|7",
        "1\u00a0204,0|7",
        "1'204|+7",
        "1.2040e3|7.",
        "1.204E+03|7",
        "１２０４|7",
        "1204 pcs|7 pcs",
    ],
)
def test_spellings_of_numbers(read, cells):
    assert read(table([1, 2], cells.split("|")))[0] == {"A": [1204, 7]}


def test_thousands_or_three_decimals(read):
    with pytest.raises(InputError, match=r"row 2.*'1\.204' could have.*--decimal"):
        read(table([1, 2], ["1.204", "7"]))
    assert read(table([1, 2], ["1.204", "7"]), decimal=",")[0] == {"A": [1204, 7]}
    rows, history = read(table([1, 2], ["1.200", "7"]))
    assert rows == {"A": [1200, 7]}
    assert "between thousands" in history.describe()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1|many", "row 3, column 'qty': 'many' is not a number"),
        ("1|$5", "row 3.*not a number of units"),
        ("1|inf", "row 3.*not a number"),
        ("1|1e12", "row 3.*above the limit"),
        ("1,5|2.5", "row 3.*decimal mark"),
        ("1 kg|500 g", "row 3.*not a number of units"),
    ],
)
def test_bad_numbers_are_named_by_row(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(table([1, 2], cells.split("|")))


@pytest.mark.parametrize("convert", [pd.Series, lambda stamps: [str(each) for each in stamps]])
def test_a_day_stays_one_period_when_daylight_saving_changes(convert):
    local = pd.to_datetime(["2025-03-29 12:00", "2025-03-31 00:00", "2025-10-26 18:00"])
    stamps = pd.Series(convert(local.tz_localize("Europe/Berlin")))
    assert days_from_first_midnight(stamps).tolist() == [0.5, 2, 211.75]
