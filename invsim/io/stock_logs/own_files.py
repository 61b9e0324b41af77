"""A log exactly as invsim wrote it, opened with its numbers as numbers.

The general reader keeps every cell as text, which takes several times as long. It still reads any
file that is not plainly ours, and words every error.
"""

import gzip
import zlib
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from invsim.io.limits import MAX_ROWS, check_size
from invsim.io.opening.text import read_bytes
from invsim.io.table import Column, Table
from invsim.model.demand import Floats
from invsim.model.events import COLUMNS, PROCESS_COLUMNS

NUMBERS = [name for name in COLUMNS if name not in ("sku", "event", "settings")]
_TEXTS = [name for name in (*COLUMNS, "location", *PROCESS_COLUMNS) if name not in NUMBERS]


def open_own(path: Path) -> tuple[Table, dict[str, Floats]] | None:
    """The columns of text and the `NUMBERS`, or None for another file."""
    is_parquet = path.name.lower().endswith(".parquet")
    try:
        cells = (_parquet if is_parquet else _csv)(path) if path.is_file() else None
        if cells is None or not 0 < cells.num_rows <= MAX_ROWS:
            return None
        numbers = {name: cells[name].cast(pa.float64()).to_numpy().copy() for name in NUMBERS}
        names = [name for name in cells.column_names if name in _TEXTS]
        columns = [Column.of(name, cells[name].to_pandas()) for name in names]
    except MemoryError:  # Arrow's is an ArrowException too, but the file is not at fault.
        raise
    except (pa.ArrowException, OSError, EOFError, UnicodeError, zlib.error):
        return None
    if any("\n" in text or "\0" in text for column in columns for text in column.texts):
        return None  # A stray quote may have swallowed rows.
    rows = np.arange(cells.num_rows) + (1 if is_parquet else 2)
    return Table(str(path), columns, rows, "."), numbers


def _is_our_header(names: list[str]) -> bool:
    known = len(set(names)) == len(names) and set(names) <= {*NUMBERS, *_TEXTS}
    return known and tuple(names[: len(COLUMNS)]) == COLUMNS


def _csv(path: Path) -> pa.Table | None:
    with gzip.open(path) if path.name.lower().endswith(".gz") else path.open("rb") as file:
        names = file.readline(1000).decode().rstrip("\r\n").split(",")
    if not _is_our_header(names):
        return None
    data, text = read_bytes(path), pa.dictionary(pa.int32(), pa.string())
    if data.count(b"\n") > MAX_ROWS + 1:
        return None
    types = {name: text if name in _TEXTS else pa.float64() for name in names}
    return csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(use_threads=False),
        csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=types, null_values=[""]),
    )


def _parquet(path: Path) -> pa.Table | None:
    with path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        about, schema = file.metadata, file.schema_arrow
        if not _is_our_header(schema.names) or about.num_rows > MAX_ROWS:
            return None
        if any(schema.field(name).type not in (pa.int64(), pa.float64()) for name in NUMBERS):
            return None
        blocks = map(about.row_group, range(about.num_row_groups))
        check_size(sum(block.total_byte_size for block in blocks), str(path))
        texts = [each.name for each in schema if each.type == pa.string()]
        return parquet.ParquetFile(stream, read_dictionary=texts).read(use_threads=False)
