"""Formats, encodings and limits."""

import gzip
import io

import pandas as pd
import pytest
import xlsxwriter

from invsim import read_sales
from invsim.errors import InputError
from invsim.io import limits
from invsim.io.items import read_items
from invsim.io.opening.text import read_text

SALES = [["sku", "w1", "w2"], ["007", 1, 2]]


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number + 2, 1, row)
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *[("Café Größe €", name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")],
        ("Café au lait", "utf-16-le"),
        ("Café au lait", "utf-16-be"),
        ("Молоко пастеризованное, хлеб белый, масло сливочное", "cp1251"),
        ("Żółty ser, masło świeże, mąka pszenna, śmietana", "cp1250"),
    ],
)
def test_encodings(save, text, encoding):
    assert read_text(save(text + "\r", encoding=encoding)) == text + "\n"


def test_an_encoding_can_be_given_and_damaged_utf8_is_not_garbled(save):
    path = save("sku,w1,w2 // čaj,1,2", encoding="cp1250")
    assert read_sales(path, encoding="cp1250").quantities.index.tolist() == ["čaj"]
    with pytest.raises(InputError, match="line 3: this is not UTF-8"):
        read_text(save("é\nü\n".encode() + b"\xe9"))


def test_files_that_cannot_be_read(tmp_path, save):
    for path, message in [
        (tmp_path / "absent.csv", "does not exist"),
        (tmp_path, "it is a folder"),
        (save(gzip.compress(b"sku,w1\n" * 99)[:-9], "cut.gz"), "incomplete gzip"),
        (save(b"PK\x03\x04 cut", "cut.xlsx"), "not a workbook"),
        (save(b"PAR1 cut", "cut.parquet"), "Parquet"),
        (save("<html><table>", "page.xls"), "web page"),
        ([1, 2], "a path or a DataFrame"),
    ]:
        with pytest.raises(InputError, match=message):
            read_sales(path)


def test_standard_input(monkeypatch):
    data = gzip.compress(b"sku\tw1\tw2\r007\t1\t2")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read_sales("-").demand("007").tolist() == [1, 2]


def test_the_sheet_is_chosen_by_what_it_holds(tmp_path):
    items = [["sku", "lead time"], ["007", 3]]
    path = workbook(tmp_path / "a.xlsx", Notes=[["Exported today"]], Stamm=items, Blatt=SALES)
    assert read_sales(path).demand("007").tolist() == [1, 2]
    assert read_items(path).loc["007", "lead_time"] == "3"


def test_several_sheets_of_sales_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", North=SALES, South=[SALES[0], ["008", 3, "x"]])
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet North"):
        read_sales(path)
    assert read_sales(path, sheet="north").demand("007").tolist() == [1, 2]
    with pytest.raises(InputError, match="sheet 'South', row 4, column 'w2'"):
        read_sales(path, sheet="South")


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_workbooks(tmp_path, suffix):
    path = tmp_path / f"sales.{suffix}"
    if suffix == "ods":
        pd.DataFrame(SALES).to_excel(path, header=False, index=False)
    else:
        book = pytest.importorskip("xlwt").Workbook()
        sheet = book.add_sheet("Sales")
        for place, cell in pd.DataFrame(SALES).stack().items():
            sheet.write(*place, cell)
        book.save(path)
    assert read_sales(path).demand("007").tolist() == [1, 2]


def test_size_limits(tmp_path, save, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "sku")
        sheet.write("XFD1048576", "stray")
    with pytest.raises(InputError, match="1,048,576 rows x 16,384 columns"):
        read_sales(tmp_path / "far.xlsx")
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read_sales(save(gzip.compress(b"0" * 2000)))
