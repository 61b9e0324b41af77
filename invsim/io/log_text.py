"""An event log as CSV, a column at a time. The text is that of `writing.to_csv`, much sooner."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from invsim.io.writing import guard
from invsim.model.demand import Floats

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_lines(rows: pd.DataFrame) -> memoryview:
    """The rows in UTF-8, without a header.

    Examples
    --------
    >>> bytes(csv_lines(pd.DataFrame({"sku": ["tea, black"], "time": [2.0], "sold": [3]})))
    b'"tea, black",2.0,3\\n'
    """
    cells = [_cells(rows[name]) for name in rows]
    cells[-1] = compute.binary_join_element_wise(cells[-1], "", "\n")
    lines = compute.binary_join_element_wise(*cells, ",")
    _, ends, text = lines.buffers()
    return memoryview(text)[: np.frombuffer(ends, np.int32)[len(lines)]]


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype == np.int64:
        return pa.array(column.to_numpy()).cast(pa.string())
    if column.dtype == np.float64:
        return _floats(column.to_numpy())
    codes, values = pd.factorize(column)
    return pa.array(["", *(_quoted(str(guard(value))) for value in values)]).take(codes + 1)


def _quoted(text: str) -> str:
    if not _NEEDS_QUOTES.search(text):
        return text
    return '"' + text.replace('"', '""').replace("\r\n", "\n") + '"'


def _floats(values: Floats) -> pa.Array:
    """Arrow gives Python's digits, but drops a final ".0" and starts its exponents elsewhere."""
    digits = pa.array(values, from_pandas=True).cast(pa.string())
    endings = pa.array(["", ".0"]).take((values == np.floor(values)).view(np.int8))
    texts = compute.binary_join_element_wise(digits, endings, "").fill_null("")
    size = np.abs(values)
    odd = (size >= 1e9) | ((size > 0) & (size < 1e-4))
    if not odd.any():
        return texts
    return compute.replace_with_mask(texts, odd, pa.array(map(repr, values[odd].tolist())))
