"""The cells of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from invsim.errors import InputError, suggestion
from invsim.io.limits import check_shape, check_size
from invsim.io.options import Options, as_list
from invsim.io.table import Column, Table, shown
from invsim.io.words import matches, squash

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"
_UNKNOWN = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*>'
    rb"<f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)"
)


def read_sheets(data: bytes, name: str, options: Options) -> list[Table]:
    """The sheets asked for, or else all visible ones that hold something, as unnamed columns."""
    with _damage_reported(name):
        if data.startswith(ZIP_MARK):
            _check_archive(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        titles = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if options.sheet is not None and as_list(options.sheet) != ["*"]:
            titles = choose_titles(options.sheet, [each.name for each in sheets], name)
        tables = [_read_sheet(book, title, name, _unknown_cells(data, title)) for title in titles]
    for table in tables:
        table.note_unused(options, "separator", "encoding", why="for a workbook")
    return [table for table in tables if len(table.rows)]


def choose_titles(wanted: object, titles: list[str], name: str) -> list[str]:
    """The titles that a user means by names, numbers or patterns with ``*``."""
    chosen = []
    for sheet in as_list(wanted):
        found = [title for title in titles if title == sheet]
        found = found or [title for title in titles if matches(title, sheet)]
        found = found or [title for title in titles if squash(title) == squash(sheet)][:1]
        if not found and sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
            found = [titles[int(sheet) - 1]]
        if not found:
            raise InputError(f"{name} has no sheet {sheet!r}. {suggestion(sheet, titles)}")
        chosen += found
    return list(dict.fromkeys(chosen))


def _read_sheet(
    book: CalamineWorkbook, title: str, name: str, unknown: list[tuple[int, int]]
) -> Table:
    sheet = book.get_sheet_by_name(title)
    check_shape(sheet.height, sheet.width, name)
    rows = sheet.to_python()
    top, left = sheet.start or (0, 0)
    for row, column in unknown:
        if 0 < row - top <= len(rows) and 0 < column - left <= len(rows[0]):
            rows[row - top - 1][column - left - 1] = "#N/A"
    columns = [Column.of("", list(cells)) for cells in zip(*rows, strict=True)]
    table = Table(f"{name}, sheet {shown(title)}", columns, top + 1 + np.arange(len(rows)), ".")
    table.understood.update(format="workbook", sheet=title)
    return replace(table, from_workbook=True)


def _unknown_cells(data: bytes, title: str) -> list[tuple[int, int]]:
    """The rows and columns, from 1, of errors and unsaved formulas, which the parser empties."""
    if not data.startswith(ZIP_MARK):
        return []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return []
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(each for each in sheets if each.get("name") == title)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        cells = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    found = _UNKNOWN.findall(cells) if b't="e"' in cells or b"<f" in cells else []
    return [(int(row), _column_number(letters)) for letters, row in found]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _check_archive(data: bytes, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray far cell could fill the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), name)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                with archive.open(member) as file:
                    start = file.read(4096)
                if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', start):
                    check_shape(int(corner[2]), _column_number(corner[1]), name)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the Rust parser does not derive from Exception.
        raise InputError(
            f"{name} is not a workbook that can be read: it is damaged or has a password. Save it "
            "again as xlsx or CSV."
        ) from None
