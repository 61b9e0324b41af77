"""The cells of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from invsim.errors import InputError, suggestion
from invsim.io.limits import check_shape, check_size
from invsim.io.table import Column, Table, shown
from invsim.io.words import squash

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"


def read_sheets(data: bytes, name: str, sheet: str | None) -> list[Table]:
    """The sheet asked for, or else all visible ones, as unnamed columns."""
    with _damage_reported(name):
        if data.startswith(ZIP_MARK):
            _check_archive(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        titles = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            titles = [_find_sheet(str(sheet), [each.name for each in sheets], name)]
        return [_read_sheet(book, title, name) for title in titles]


def _find_sheet(sheet: str, titles: list[str], name: str) -> str:
    for title in sorted(titles, key=lambda title: title != sheet):
        if squash(title) == squash(sheet):
            return title
    if sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise InputError(f"{name} has no sheet {sheet!r}. {suggestion(sheet, titles)}")


def _read_sheet(book: CalamineWorkbook, title: str, name: str) -> Table:
    sheet = book.get_sheet_by_name(title)
    check_shape(sheet.height, sheet.width, name)
    rows = sheet.to_python()
    columns = [Column.of("", list(cells)) for cells in zip(*rows, strict=True)]
    first = sheet.start[0] + 1 if sheet.start else 1
    table = Table(f"{name}, sheet {shown(title)}", columns, first + np.arange(len(rows)), ".")
    table.understood.update(format="workbook", sheet=title)
    return replace(table, from_workbook=True)


def _check_archive(data: bytes, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray far cell could fill the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), name)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                with archive.open(member) as file:
                    start = file.read(4096)
                if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', start):
                    places = enumerate(reversed(corner[1]))
                    width = sum((letter - 64) * 26**place for place, letter in places)
                    check_shape(int(corner[2]), width, name)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the Rust parser does not derive from Exception.
        raise InputError(
            f"{name} is not a workbook that can be read: it is damaged, has a password, or is a "
            "zip archive. Unpack it, or save it again as xlsx or CSV."
        ) from None
