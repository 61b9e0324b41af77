"""Reading and writing event logs."""

import gzip
import itertools
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from invsim.errors import InputError, warn
from invsim.io.columns.roles import for_stock_card
from invsim.io.finding import open_table
from invsim.io.log_text import csv_lines
from invsim.io.opening.sources import Source
from invsim.io.opening.text import FilePath
from invsim.io.options import Options
from invsim.io.stock_logs.logs import is_event_log, own_events, to_events
from invsim.io.table import Table
from invsim.io.writing import check_output, replacing
from invsim.model.events import COLUMNS, PROCESS_COLUMNS, run_keys

EVENT_SUFFIXES = (".csv", ".csv.gz", ".parquet")
_CHUNK_ROWS = 100_000


def read_events(source: Source | Sequence[Source], **options: object) -> pd.DataFrame:
    """Read an event log: one that invsim wrote, or a stock system's table of movements.

    A stock system's table gets times in periods from 1, and its receipts are paired with its
    orders by id or else oldest first. Breaks in its stock balance give an `InvsimWarning`, and so
    does a table that cannot show lost demand; ``lost`` is then NaN.

    Parameters
    ----------
    source
        A path or a DataFrame, as for `read_sales`.
    columns : dict
        Column names, or numbers from 1, by role: ``sku``, ``date``, ``event``, ``quantity``,
        ``on_hand`` (the balance after the row) or ``opening`` (before it), ``lost``,
        ``requested`` and ``order_id``; in place of ``event``, the columns ``ordered`` and
        ``received``. Quantities are in units.
    event_names : dict
        For each of the table's own words, one of ``demand``, ``lost``, ``order``, ``delivery``,
        ``return``, ``scrap``, ``adjust``, ``count`` and ``ignore``.
    **options
        The other options of `read_sales`, except `layout`.

    Examples
    --------
    >>> table = pd.DataFrame(
    ...     [["2025-03-03", "sale", 4, 1, 0], ["2025-03-03", "PO", 9, 0, 0],
    ...      ["2025-03-05", "receipt", 9, 0, 9]],
    ...     columns=["Date", "Type", "Qty", "Lost", "Balance"],
    ... )
    >>> events = read_events(table)
    >>> events["event"].tolist(), events["time"].tolist()
    (['start', 'demand', 'order', 'delivery', 'end'], [0, 1, 1, 3, 3])
    """
    if options.pop("drivers", None) is not None:
        warn("--drivers (in Python, drivers) is not used for an event log.")
    checked = Options.from_keywords(options)
    plain = isinstance(source, str | PathLike) and checked == Options()
    if plain and (events := own_events(Path(source))) is not None:  # type: ignore[arg-type]
        return events

    def check(table: Table, own: Options) -> None:
        if not is_event_log(table, for_stock_card(table, own)) and "system" not in table.understood:
            raise table.error("it is not an event log.")

    table, checked = open_table(source, checked, "events", check)
    return to_events(table, for_stock_card(table, checked))


def write_events(events: pd.DataFrame | Iterable[pd.DataFrame], path: FilePath) -> None:
    """Save an event log as CSV, gzipped CSV or Parquet, by the extension, whole or not at all.

    Parameters
    ----------
    events
        The log, with times in periods and quantities in units, or its pieces in order; only one
        piece is held in memory at a time.

    Examples
    --------
    >>> import tempfile
    >>> table = pd.DataFrame(
    ...     {"day": [1, 2], "sold": 3, "lost": 0, "ordered": [6, 0], "received": [0, 6],
    ...      "stock": [4, 7]}
    ... )
    >>> events = read_events(table)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_events(events, Path(folder, "events.parquet"))
    ...     read_events(Path(folder, "events.parquet")).equals(events)
    True
    """
    check_output(path, EVENT_SUFFIXES)
    name = Path(path).name.lower()
    with replacing(path) as draft:
        if name.endswith(".parquet"):
            _write_parquet(_chunks(events), draft)
            return
        with draft.open("wb") as plain:
            # No name and no time in the header, so that equal logs give equal files.
            file = gzip.GzipFile("", "wb", 3, plain, mtime=0) if name.endswith(".gz") else plain
            with file:
                for number, chunk in enumerate(_chunks(events)):
                    if number == 0:
                        file.write(f"{','.join(chunk.columns)}\n".encode())
                    file.write(csv_lines(chunk))


def _chunks(events: pd.DataFrame | Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    empty = True
    columns: list[str] = []
    is_pieces = isinstance(events, Iterable) and not isinstance(events, pd.DataFrame)
    for piece in events if is_pieces else [events]:
        if not isinstance(piece, pd.DataFrame) or not set(COLUMNS) <= set(piece):
            raise InputError(
                f"An event log is a DataFrame with the columns {', '.join(COLUMNS)}. Simulate "
                "with events=True, or convert a table with invsim.read_events."
            )
        own = [*COLUMNS, *(name for name in ("location", *PROCESS_COLUMNS) if name in piece)]
        if "location" in own and "location" not in (*columns, *run_keys(piece)):
            own.remove("location")
        if not set(own) <= set(columns := columns or own):
            raise InputError(
                "Only a later piece of the log has processes or locations. Put such a piece first."
            )
        for start in range(0, len(piece), _CHUNK_ROWS):
            empty = False
            yield piece.iloc[start : start + _CHUNK_ROWS].reindex(columns=columns)
    if empty:
        raise InputError("The event log has no rows, so there is nothing to save.")


def _write_parquet(chunks: Iterator[pd.DataFrame], path: Path) -> None:
    # One schema must suit every piece, and a later one may have fractional times.
    types = dict.fromkeys(("sku", "event", "settings", "location", "process"), pa.string())
    types |= dict.fromkeys(("time", "cost"), pa.float64())
    first = next(chunks)
    schema = pa.schema([(name, types.get(name, pa.int64())) for name in first])
    with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        for chunk in itertools.chain([first], chunks):
            columns = [pa.Array.from_pandas(chunk[each.name]).cast(each.type) for each in schema]
            writer.write_table(pa.table(columns, schema=schema))
