"""Safe output."""

import errno
import json
import zipfile

import pandas as pd
import pytest

from invsim.errors import InputError
from invsim.io.writing import check_output, replacing, to_csv, to_json, write_table, write_text


def test_no_formula_is_written(tmp_path):
    frame = pd.DataFrame({"=sku": ["=A1", "{=A1}", "+1", " @x", "http://a"], "change": -2})
    assert to_csv(frame).split("\n")[:5] == [
        "'=sku,change",
        "'=A1,-2",
        "{=A1},-2",
        "'+1,-2",
        "' @x,-2",
    ]
    write_table(frame, tmp_path / "plan.xlsx")
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet
    assert b"hyperlink" not in sheet
    assert pd.read_excel(tmp_path / "plan.xlsx", engine="calamine").equals(frame)


def test_json_is_strict():
    frame = pd.DataFrame({"x": [float("inf"), 0.1], "day": pd.to_datetime(["2024-01-31", None])})
    assert json.loads(to_json(frame)) == [{"x": None, "day": "2024-01-31"}, {"x": 0.1, "day": None}]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    def fill_the_disk(path):
        with replacing(path) as draft:
            draft.write_text("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "new" / "plan.csv"
    write_text("old", path)
    with pytest.raises(InputError, match=r"plan\.csv: No space left"):
        fill_the_disk(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


def test_outputs_are_checked_before_the_work(tmp_path, save):
    save("sku")
    (tmp_path / "folder.csv").mkdir()
    for name, message in [
        ("plan.txt", "end its name in .csv"),
        ("folder.csv", "it is a folder"),
        ("sales.csv/plan.csv", "not a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            check_output(tmp_path / name)
    check_output(tmp_path / "new" / "page.HTML", [".html"])


def test_a_cell_too_long_for_a_workbook_is_refused(tmp_path):
    write_table(pd.DataFrame({"sku": ["a" * 32_767]}), tmp_path / "fits.xlsx")
    with pytest.raises(InputError, match="row 2, column 'sku' has 32,768 characters"):
        write_table(pd.DataFrame({"sku": ["a" * 32_768]}), tmp_path / "cut.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["fits.xlsx"]
