"""Writing results: whole or not at all, and with text kept as text."""

import io
import json
import math
import os
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.io.opening.text import FilePath

TABLE_SUFFIXES = (".csv", ".xlsx", ".parquet", ".json")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
# Apostrophes already there count as part of the start, so that guarding can be undone exactly.
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)'*(\s*[=+\-@]|[\t\r])")


def check_output(path: FilePath, suffixes: Sequence[str] = TABLE_SUFFIXES) -> None:
    """Refuse an output that has none of these extensions, or that could not be written.

    Examples
    --------
    >>> check_output("plan.xlsx")
    """
    target = Path(path)
    if not target.name.lower().endswith(tuple(suffixes)):
        raise InputError(f"Cannot write {path}: end its name in {', '.join(suffixes)}.")
    with _as_input_error(path):
        if target.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a device or a pipe. Name a file.")
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {path}: {folder} is not a folder you can write in.")


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A temporary path with the same extension, renamed to `path` if the block succeeds.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with replacing(Path(folder, "out", "note.txt")) as draft:
    ...         _ = draft.write_text("done")
    ...     Path(folder, "out", "note.txt").read_text()
    'done'
    """
    target = Path(os.path.realpath(path))  # Write through a link, not over it.
    draft = target.parent / f".{uuid.uuid4().hex[:12]}{''.join(target.suffixes[-2:])}"
    try:
        with _as_input_error(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _as_input_error(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Close it if it is open in another "
            "program, or choose another place."
        ) from None


def write_text(text: str, path: FilePath) -> None:
    """Save text as UTF-8, whole or not at all."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode("utf-8", errors="replace"))


def write_table(frame: pd.DataFrame, path: FilePath) -> None:
    """Save a table as CSV, xlsx, Parquet or JSON, by the extension. A named index is kept.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_table(pd.DataFrame({"sku": ["tea"]}), Path(folder, "plan.csv"))
    ...     Path(folder, "plan.csv").read_text().split()
    ['sku', 'tea']
    """
    check_output(path)
    name = Path(path).name.lower()
    if name.endswith(".csv"):
        text = to_csv(frame)
        # Excel reads UTF-8 only after a mark; plain ASCII is better off without one.
        write_text(text if text.isascii() else "\ufeff" + text, path)
    elif name.endswith(".json"):
        write_text(to_json(frame), path)
    else:
        with replacing(path) as draft:
            if name.endswith(".xlsx"):
                draft.write_bytes(_workbook(_flat(frame), path))
            else:
                _without_mixed_columns(_flat(frame)).to_parquet(draft, index=False)


def to_csv(frame: pd.DataFrame, *, header: bool = True) -> str:
    """A table as CSV in which no spreadsheet finds a formula.

    Examples
    --------
    >>> to_csv(pd.DataFrame({"sku": ["=1+1"], "change": [-2]})).split()
    ['sku,change', "'=1+1,-2"]
    """
    safe = _flat(frame).rename(columns=guard)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            column = safe.iloc[:, position].astype(object)
            guarded = pd.Series([guard(cell) for cell in column], column.index, dtype=object)
            safe.isetitem(position, guarded)
    # A cell's lone carriage return is quoted only if it is part of the line ending.
    text: str = safe.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.replace("\r\n", "\n")


def to_json(frame: pd.DataFrame) -> str:
    """A table as a JSON list of records, with null for what is unknown or infinite.

    Examples
    --------
    >>> json.loads(to_json(pd.DataFrame({"sku": ["tea"], "fill_rate": [float("nan")]})))
    [{'sku': 'tea', 'fill_rate': None}]
    """
    flat = _flat(frame)
    names = [str(name) for name in flat.columns]
    records = (json.dumps(dict(zip(names, row, strict=True))) for row in _plain_rows(flat))
    return "[\n" + ",\n".join(records) + "\n]\n"


def guard(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run."""
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(named) if named else frame


def _plain_rows(frame: pd.DataFrame) -> Iterator[list[object]]:
    for row in frame.itertuples(index=False, name=None):
        yield [_plain(cell) for cell in row]


def _plain(cell: object) -> object:
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return None
    if isinstance(cell, date):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, float | np.floating):
        return float(cell) if math.isfinite(cell) else None
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    return int(cell) if isinstance(cell, int | np.integer) else str(cell)


def _without_mixed_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A Parquet column has one type, so one that holds both 2 and "10d" becomes text."""
    mixed = ("mixed", "mixed-integer")
    names = [name for name in frame if pd.api.types.infer_dtype(frame[name]) in mixed]
    return frame.astype(dict.fromkeys(names, "string")).rename(columns=str)


def _workbook(frame: pd.DataFrame, path: FilePath) -> bytes:
    import xlsxwriter

    if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
        raise InputError(f"Cannot write {path}: the table is too large for a sheet. Use .csv.")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        # The default would turn "=A1" and "{=A1}" into formulas and addresses into links.
        sheet.add_write_handler(str, lambda page, *cell: page.write_string(*cell))
        sheet.write_row(0, 0, [str(name) for name in frame], book.add_format({"bold": True}))
        for number, row in enumerate(_plain_rows(frame), start=1):
            for name, cell in zip(frame, row, strict=True):
                if isinstance(cell, str) and len(cell) > _CELL_LENGTH:
                    raise InputError(
                        f"Cannot write {path}: row {number + 1}, column {name!r} has "
                        f"{len(cell):,} characters, and a cell holds {_CELL_LENGTH:,}. Use .csv."
                    )
            sheet.write_row(number, 0, row)
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    return buffer.getvalue()
