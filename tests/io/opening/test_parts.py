"""Archives, JSON, histories in several parts, and cells that a format could lose."""

import re
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from invsim import read_sales
from invsim.errors import InputError


def units(source, **options):
    return read_sales(source, **options).quantities.fillna(-1).T.to_dict("list")


def archive(path, members):
    with zipfile.ZipFile(path, "w") as file:
        for name, text in members.items():
            file.writestr(name, text)
    return path


def test_a_zip_archive(tmp_path):
    members = {"README.txt": "Synthetic.", "__MACOSX/._a.csv": "\0", "a.csv": "sku,day,qty\nA,1,5"}
    assert units(archive(tmp_path / "one.zip", members)) == {"A": [5]}
    members["b.csv"] = "sku,day,qty\nA,2,6"
    assert units(archive(tmp_path / "two.zip", members)) == {"A": [5, 6]}
    assert units(tmp_path / "two.zip", sheet="b.csv") == {"A": [6]}


@pytest.mark.parametrize(
    "text",
    [
        '{"sku": "007", "day": 1, "qty": 5} // {"sku": "007", "day": 2, "qty": 6}',
        '{"orders": [{"sku": "007", "day": 1, "qty": 5}, {"sku": "007", "day": 2, "qty": 6}]}',
        '[{"day": 1, "lines": [{"sku": "007", "qty": 5}]}, '
        '{"day": 2, "lines": [{"sku": "007", "qty": 6}]}]',
    ],
)
def test_json_lines_and_nested_records(save, text):
    assert units(save(text)) == {"007": [5, 6]}


def test_files_whose_spans_overlap(save, tmp_path, invsim_command):
    first = save("sku,day,qty // A,1,5 // A,2,6", "sales_1.csv")
    second = save("day,sku,qty // 2,A,6 // 3,A,7", "sales_2.csv")
    assert units([first, second]) == units(tmp_path / "sales_*.csv") == {"A": [5, 6, 7]}
    printed = invsim_command("inspect", first, "--more", second, "--format", "csv")
    assert printed.csv()["quantity"].tolist() == [5, 6, 7]
    with pytest.raises(InputError, match=r"in 'bad\.csv', row 2, column 'qty'"):
        units([first, save("sku,day,qty // A,3,x", "bad.csv")])


def test_files_with_periods_in_columns(save):
    first, second = (
        save("sku,w1,w2 // A,1,2", "a.csv"),
        save("sku,w3,w4 // B,0,9 // A,3,4", "b.csv"),
    )
    assert units([first, second]) == {"A": [1, 2, 3, 4], "B": [-1, -1, 0, 9]}


@pytest.mark.parametrize(
    "sheets",
    [
        {"2023": {"Nov": 1, "Dec": 2}, "2024": {"Jan": 3, "Feb": 4}},
        {
            name: {"qty": n}
            for n, name in enumerate(["Nov 2023", "Dec 2023", "Jan 2024", "Feb 2024"], 1)
        },
    ],
)
def test_sheets_named_by_their_time(tmp_path, sheets):
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="xlsxwriter") as book:
        for name, row in sheets.items():
            pd.DataFrame([{"sku": "A"} | row]).to_excel(book, sheet_name=name, index=False)
    assert units(tmp_path / "a.xlsx") == {"A": [1, 2, 3, 4]}


def test_errors_and_unsaved_formulas_are_unknown(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", ["sku", "w1", "w2", "w3", "w4", "w5"])
        sheet.write_row("B3", ["A", 1, None, None, None, 2])
        sheet.write_formula("D3", "=NA()", value="#N/A")
        sheet.write_formula("E3", "=1+1", value=77)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as file:
        members = {name: re.sub(b"<v>77</v>", b"<v/>", file.read(name)) for name in file.namelist()}
    assert units(archive(tmp_path / "b.xlsx", members)) == {"A": [1, -1, -1, 0, 2]}


def test_long_codes_beside_a_null_in_parquet(tmp_path):
    import pyarrow as pa
    from pyarrow import parquet

    codes = [10**17 + 1, 10**17 + 2, None]
    parquet.write_table(pa.table({"sku": codes, "day": [1] * 3, "qty": [4, 5, 6]}), tmp_path / "a")
    assert units(tmp_path / "a") == {str(codes[0]): [4], str(codes[1]): [5]}


@pytest.mark.parametrize(
    ("name", "encoding"), [("Cıvata Şişe", "cp1254"), ("Čerstvý mléčný řez žlutý", "cp1250")]
)
def test_a_code_page_is_told_by_its_alphabet(save, name, encoding):
    assert list(units(save(f"sku,w1,w2 // {name},1,2", encoding=encoding))) == [name]
