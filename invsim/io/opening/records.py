"""Tables whose columns have names and types already: DataFrames, Parquet and JSON."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from invsim.errors import InputError
from invsim.io.limits import check_shape, check_size
from invsim.io.opening.text import decode
from invsim.io.options import Options
from invsim.io.table import Column, Table, cell_text
from invsim.io.words import DEMAND, role_of


def from_frame(frame: pd.DataFrame, name: str, form: str, options: Options) -> Table:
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


def read_parquet(data: bytes, name: str) -> pd.DataFrame:
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_shape(about.num_rows, about.num_columns, name)
        blocks = map(about.row_group, range(about.num_row_groups))
        check_size(sum(block.total_byte_size for block in blocks), name)
        # One null would turn a column of long codes into floats, and merge them.
        exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
        return file.read().to_pandas(types_mapper=exact.get)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{name} is a damaged or incomplete Parquet file. Copy it again."
        ) from None


def read_json(data: bytes, name: str, options: Options) -> pd.DataFrame:
    """A list of records, or one on each line. An order that holds lines gives a row for each."""
    text = decode(data, name, options.encoding)[0].strip()
    decoder, values, end = json.JSONDecoder(), [], 0
    try:
        while end < len(text):
            value, end = decoder.raw_decode(text, end)
            values += value if isinstance(value, list) else [value]
            while text[end : end + 1].isspace():
                end += 1
        return pd.DataFrame([row for each in values for row in _rows(dict(each))], dtype=object)
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(
            f"{name} is not JSON records, in a list or a line each: {error}."
        ) from None


def _rows(record: dict[str, object], prefix: str = "") -> list[dict[str, object]]:
    own: dict[str, object] = {}
    lists = {}
    for key, value in record.items():
        if isinstance(value, dict):
            own |= _rows(value, f"{prefix}{key} ")[0]
        elif isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            lists[key] = value
        else:
            own[prefix + key] = value
    lines = [key for key in lists if any(role_of(name).name in DEMAND for name in lists[key][0])]
    if prefix or not (lines or len(lists) == 1):
        return [own]
    key = (lines or list(lists))[0]
    # An order's name is not its line's.
    outer = {name: value for name, value in own.items() if role_of(name).name != "label"}
    return [outer | row for each in lists[key] for row in _rows(each)]
