"""From paths or DataFrames to the tables in them. A file's format is told from its contents."""

import glob
import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from invsim.errors import InputError
from invsim.io.limits import check_size
from invsim.io.opening.delimited import split_text
from invsim.io.opening.headers import apply_header
from invsim.io.opening.records import from_frame, read_json, read_parquet
from invsim.io.opening.text import FilePath, name_of, read_bytes, unpacked
from invsim.io.opening.workbooks import XLS_MARK, ZIP_MARK, choose_titles, read_sheets
from invsim.io.options import Options
from invsim.io.table import Table, shown

Source: TypeAlias = FilePath | pd.DataFrame


class Part(NamedTuple):
    """A sheet, a member of an archive or a whole file. Opening it may raise an InputError."""

    title: str
    open: Callable[[], Table]


def listed_sources(source: Source | Sequence[Source]) -> list[Source]:
    """The sources in a list, or the files that a name with ``*`` matches."""
    found: list[Source] = []
    for each in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(each, str | os.PathLike | pd.DataFrame):
            raise InputError(f"Expected a path or a DataFrame, not {type(each).__name__}.")
        if isinstance(each, pd.DataFrame) or "*" not in str(each) or Path(each).exists():
            found.append(each)
        else:
            found += sorted(glob.glob(str(each))) or [each]  # noqa: PTH207
    if not found:
        raise InputError("The list of files is empty. Give a path or a DataFrame.")
    paths = [os.path.realpath(each) for each in found if not isinstance(each, pd.DataFrame)]
    for path in {path for path in paths if paths.count(path) > 1}:
        raise InputError(f"{Path(path).name} is given twice. Name each file once.")
    return found


def parts_of(source: Source, options: Options) -> list[Part]:
    if isinstance(source, pd.DataFrame):
        return [Part("", partial(from_frame, source, "the DataFrame", "DataFrame", options))]
    name, data = name_of(source), read_bytes(source)
    members = _members(data, name, options)
    if members is None:
        return _parts(data, name, Path(name).name, options)
    inner = options.without("sheet")
    return [
        part
        for title, member in members.items()
        for part in _parts(unpacked(member, title), f"{name}, file {shown(title)}", title, inner)
    ]


def _parts(data: bytes, name: str, title: str, options: Options) -> list[Part]:
    if data.startswith((ZIP_MARK, XLS_MARK)):
        return [
            Part(sheet.understood["sheet"], partial(apply_header, sheet, options))
            for sheet in read_sheets(data, name, options)
        ]
    return [Part(title, partial(_table, data, name, options))]


def _table(data: bytes, name: str, options: Options) -> Table:
    if data.startswith(b"PAR1"):
        return from_frame(read_parquet(data, name), name, "Parquet", options)
    start = data[:200].translate(None, b"\0\xef\xbb\xbf\xfe\xff")
    if re.match(rb'\s*(\[\s*\{|\{\s*")', start):
        return from_frame(read_json(data, name, options), name, "JSON", options)
    cells, widths = split_text(data, name, options)
    return apply_header(cells, options, widths)


def _members(data: bytes, name: str, options: Options) -> dict[str, bytes] | None:
    """The files in a zip archive; None for anything else, such as a workbook."""
    if not data.startswith(ZIP_MARK) or not zipfile.is_zipfile(io.BytesIO(data)):
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if {"[Content_Types].xml", "mimetype"}.intersection(archive.namelist()):
                return None
            check_size(sum(member.file_size for member in archive.infolist()), name)
            hidden = re.compile(r"(^|/)(\.|__MACOSX|$)")
            titles = sorted(title for title in archive.namelist() if not hidden.search(title))
            if options.sheet is not None:
                titles = choose_titles(options.sheet, titles, name)
            return {title: archive.read(title) for title in titles}
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError):
        raise InputError(
            f"{name} is a zip archive that is damaged or has a password. Unpack it first."
        ) from None
