"""From a path or a DataFrame to one table. A file's format is told from its contents."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from invsim.errors import InputError
from invsim.io.limits import check_shape, check_size
from invsim.io.opening.delimited import split_text
from invsim.io.opening.headers import apply_header
from invsim.io.opening.text import FilePath, decode, name_of, read_bytes
from invsim.io.opening.workbooks import XLS_MARK, ZIP_MARK, read_sheets
from invsim.io.options import Options, option
from invsim.io.table import Column, Table, cell_text, shown
from invsim.io.words import listed, split

Source: TypeAlias = FilePath | pd.DataFrame


def open_table(
    source: Source,
    options: Options,
    kind: str,
    check: Callable[[Table], object],
    may_be_empty: bool = False,
) -> Table:
    """The table in a source.

    Of a workbook's sheets, it is the one for which `check` raises no InputError or, of several,
    the one named like the `kind` of table wanted: sales, items or events.
    """
    table = _open(source, options, kind, check)
    if not len(table.rows) and not may_be_empty:
        below = "" if isinstance(source, pd.DataFrame) else " below its header"
        raise InputError(f"{table.name} holds no rows of data{below}.")
    return table


def _open(source: Source, options: Options, kind: str, check: Callable[[Table], object]) -> Table:
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "the DataFrame", "DataFrame", options)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a path or a DataFrame, not {type(source).__name__}.")
    name, data = name_of(source), read_bytes(source)
    if data.startswith((ZIP_MARK, XLS_MARK)):
        return _choose_sheet(read_sheets(data, name, options.sheet), name, options, kind, check)
    if data.startswith(b"PAR1"):
        return _from_frame(_read_parquet(data, name), name, "Parquet", options)
    if re.match(rb"\s*\[\s*\{", data[:200].translate(None, b"\0\xef\xbb\xbf\xfe\xff")):
        return _from_frame(_read_records(data, name, options), name, "JSON", options)
    cells, widths = split_text(data, name, options)
    return apply_header(cells, options, widths)


def _from_frame(frame: pd.DataFrame, name: str, form: str, options: Options) -> Table:
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
        frame = frame.rename(columns={"index": ""})
    check_shape(len(frame), len(frame.columns), name)
    columns = []
    for number, (label, cells) in enumerate(frame.items(), start=1):
        parts = label if isinstance(label, tuple) else (label,)
        title = " ".join(map(cell_text, parts)).strip()
        columns.append(Column.of(title or f"column {number}", cells))
    table = Table(name, columns, np.arange(1, len(frame) + 1), ".", {"format": form})
    unused = ["sheet", "header_row", "separator"] + ["encoding"] * (form != "JSON")
    table.note_unused(options, *unused, why=f"for the format {form}")
    return table


def _read_parquet(data: bytes, name: str) -> pd.DataFrame:
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_shape(about.num_rows, about.num_columns, name)
        blocks = map(about.row_group, range(about.num_row_groups))
        check_size(sum(block.total_byte_size for block in blocks), name)
        return file.read().to_pandas()
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{name} is a damaged or incomplete Parquet file. Copy it again."
        ) from None


def _read_records(data: bytes, name: str, options: Options) -> pd.DataFrame:
    text, _ = decode(data, name, options.encoding)
    try:
        return pd.DataFrame([dict(record) for record in json.loads(text)], dtype=object)
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{name} is not a JSON list of records: {error}.") from None


def _choose_sheet(
    sheets: list[Table], name: str, options: Options, kind: str, check: Callable[[Table], object]
) -> Table:
    sheets = [sheet for sheet in sheets if len(sheet.rows)]
    if not sheets:
        raise InputError(f"{name} holds no rows of data.")
    usable = []
    for sheet in sheets if len(sheets) > 1 else []:
        try:
            table = apply_header(
                replace(sheet, understood={}, changes=[], used_names=set()), options
            )
            if not len(table.rows):
                continue
            check(table)
        except InputError:
            continue
        usable.append(sheet)
    names = listed("sheets", kind)
    named = [sheet for sheet in usable if names & set(split(sheet.understood["sheet"]))]
    if len(usable) > 1 and len(named) != 1:
        titles = [sheet.understood["sheet"] for sheet in usable]
        raise InputError(
            f"{name} has several sheets that could hold the {kind}: "
            f"{', '.join(map(shown, titles))}. Choose one with {option('sheet', titles[0])}."
        )
    # If no sheet is usable, read the largest, so that the user gets its specific error.
    chosen = max(named or usable or sheets, key=lambda sheet: len(sheet.rows) * len(sheet.columns))
    others = [shown(sheet.understood["sheet"]) for sheet in sheets if sheet is not chosen]
    chosen.note(len(others), "other sheet(s) not read", ", ".join(others))
    chosen.note_unused(options, "separator", "encoding", why="for a workbook")
    return apply_header(chosen, options)
