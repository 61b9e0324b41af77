"""Splitting delimited text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from invsim.errors import InputError
from invsim.io.limits import check_shape
from invsim.io.opening.text import decode
from invsim.io.options import Options, option
from invsim.io.table import Column, Ints, Table, shown

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_ROWS = 200


def split_text(data: bytes, name: str, options: Options) -> tuple[Table, Ints]:
    """Every row of a text file as unnamed columns, and the number of cells in each row."""
    text, code_page = decode(data, name, options.encoding)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML. Open it, and save it as xlsx or CSV.")
    declared = re.match(r'"?sep=([^\w"\r\n])"?[\r\n]', text) if text[:6].isascii() else None
    separator = options.separator or (declared[1] if declared else _guess_separator(text))
    separator = "\t" if separator == "tab" else separator
    width, _ = _usual_width(text, separator)
    check_shape(max(text.count("\n"), text.count("\r")), width, name)
    try:
        columns, widths = _parse(text, separator, width, name)
    except MemoryError:  # Arrow's is an ArrowException too, but the file is not at fault.
        raise
    except (pa.ArrowException, csv.Error, UnicodeError):
        raise InputError(
            f"{name} cannot be split into rows and cells. Look for a quote that is never closed, "
            f"or give the separator, such as {option('separator', 'tab')}."
        ) from None
    rows, decimal = np.arange(1, len(widths) + 1), "." if separator == "," else None
    table = Table(name, columns, rows, decimal, guessed_code_page=code_page)
    table.understood["format"] = (
        f"text in {code_page or options.encoding or 'Unicode'}, "
        f"separated by {_SEPARATORS.get(separator, repr(separator))}"
    )
    table.note_code_page()
    table.note_unused(options, "sheet", why="for a text file")
    if '"' in text:
        _check_quotes(table, separator)
    return table, widths


def _records(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _usual_width(text: str, separator: str) -> tuple[int, int]:
    """The commonest number of cells above one in the first rows, and how many rows have it."""
    widths: Counter[int] = Counter()
    try:
        for row in islice(_records(text[:2_000_000], separator), _SAMPLE_ROWS):
            widths[len(row)] += len(row) > 1
    except csv.Error:
        pass  # Guess from the rows before the error; parsing reports it later.
    return max((+widths).items(), key=lambda entry: entry[::-1], default=(1, 0))


def _guess_separator(text: str) -> str:
    shapes = {mark: _usual_width(text, mark) for mark in _SEPARATORS if mark != " "}
    most = max(rows for _, rows in shapes.values())
    if most == 0:
        return " "
    # Decimal commas split rows as evenly as semicolons do, so commas come last in a tie.
    steady = [mark for mark, (_, rows) in shapes.items() if rows >= 0.7 * most]
    return max(steady, key=lambda mark: shapes[mark][0])


def _parse(text: str, separator: str, width: int, name: str) -> tuple[list[Column], Ints]:
    """Arrow splits the rows of the usual width; the others are split here and put back."""
    odd: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(number) for number in range(width)]
    even = arrow_csv.read_csv(
        pa.BufferReader((text + "\n").encode()),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
        arrow_csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
        ),
    )
    cells: list[list[str]] = [next(_records(line, separator), []) for line in odd.values()]
    usual = np.ones(even.num_rows + len(odd), dtype=bool)
    usual[list(odd)] = False
    widths = np.full(len(usual), width)
    widths[~usual] = [len(row) for row in cells]
    check_shape(len(usual), int(widths.max(initial=1)), name)
    columns = []
    for position in range(widths.max(initial=1)):
        texts, codes = [""], np.zeros(len(usual), dtype=np.int32)
        if position < width and even.num_rows:
            coded = even.column(position).combine_chunks()
            texts, codes[usual] = coded.dictionary.to_pylist(), coded.indices.to_numpy()
        codes[~usual] = len(texts) + np.arange(len(cells))
        texts += [row[position] if position < len(row) else "" for row in cells]
        columns.append(Column.coded("", texts, codes))
    return columns, widths


def _check_quotes(table: Table, separator: str) -> None:
    """A stray quote swallows the rows after it, which would otherwise vanish unseen."""
    cells_in_row = max(len(table.columns) - 1, 1)
    for column in table.columns:
        for code, text in enumerate(column.texts):
            if "\n" in text and text.partition("\n")[2].count(separator) >= cells_in_row:
                raise InputError(
                    f"{table.name}, row {np.argmax(column.codes == code) + 1}: a quote before "
                    f"{shown(text)} is not closed on its line. Close it or remove it."
                )
