"""Months in many languages, and calendars that are not the common one."""

import pytest


@pytest.mark.parametrize(
    "months",
    [
        "Ekim 2023|Kasım 2023|Aralık 2023",
        "lokakuu 2023|marraskuu 2023|joulukuu 2023",
        "listopad 2023|studeni 2023|prosinac 2023",
        "říjen 2023|listopad 2023|prosinec 2023",
        "1 октября 2023 г.|1 ноября 2023 г.|1 декабря 2023 г.",
        "Οκτ 2023|Νοε 2023|Δεκ 2023",
        "أكتوبر ٢٠٢٣|نوفمبر ٢٠٢٣|ديسمبر ٢٠٢٣",
        "अक्टूबर २०२३|नवंबर २०२३|दिसंबर २०२३",
        "2023년 10월|2023년 11월|2023년 12월",
        "tháng 10 2023|tháng 11 2023|tháng 12 2023",
        "Sonntag, 1. Oktober 2023|Mi., 1. Nov. 2023|venerdì 1 dicembre 2023",
    ],
)
def test_months_in_other_languages(read, months):
    rows, history = read("sku;" + months.replace("|", ";") + " // A;١٢;2;१")
    assert rows == {"A": [12, 2, 1]}
    assert history.quantities.columns.strftime("%y%m").tolist() == ["2310", "2311", "2312"]


@pytest.mark.parametrize("weeks", ["2023-W52,2023-W53,2024-W01", "2020-W51,2020-W52,2021-W01"])
def test_a_retail_calendar_keeps_its_weeks(read, weeks):
    assert read(f"sku,{weeks} // A,1,2,3")[0] == {"A": [1, 2, 3]}


@pytest.mark.parametrize(
    ("name", "years", "first"),
    [
        ("Fiscal Year", "2024 2025", "2023-12"),
        ("Year", "2023-24 2024-25", "2023-12"),
        ("Year", "2023 2024", "2023-12"),
    ],
)
def test_a_fiscal_year_beside_a_month(read, name, years, first):
    one, two = years.split()
    months = [f"{one},Dec", f"{one},Jan", f"{one},Feb", f"{one},Mar", f"{two},Apr", f"{two},May"]
    lines = (f"A,{month},{units}" for units, month in enumerate(months, start=1))
    rows, history = read(" // ".join([f"sku,{name},Month,qty", *lines]))
    assert rows == {"A": [1, 2, 3, 4, 5, 6]}
    assert history.quantities.columns[0].strftime("%Y-%m") == first
