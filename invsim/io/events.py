"""Reading and writing event logs."""

import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from invsim.io.sales import read_sales
from invsim.io.text import FilePath
from invsim.io.writing import check_output, replacing, to_csv
from invsim.model.events import EVENTS
from invsim.model.history import SalesHistory

EVENT_SUFFIXES = (".csv", ".csv.gz", ".parquet")


def read_events(source: FilePath | pd.DataFrame, **options: Any) -> pd.DataFrame:
    """Read an event log."""
    if isinstance(source, pd.DataFrame):
        return source
    types = {"sku": str, "settings": str, "event": pd.CategoricalDtype(EVENTS)}
    return pd.read_csv(source, dtype=types, float_precision="round_trip")


def read_history_or_log(
    source: FilePath | pd.DataFrame, **options: Any
) -> SalesHistory | pd.DataFrame:
    """Read a sales history or an event log, whichever the source holds."""
    names = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, nrows=0)
    return (read_events if "event" in names else read_sales)(source, **options)


def write_events(events: pd.DataFrame | Iterable[pd.DataFrame], path: FilePath) -> None:
    """Save an event log."""
    check_output(path, [], EVENT_SUFFIXES[:2])
    chunks = [events] if isinstance(events, pd.DataFrame) else events
    opener: Any = gzip.open if Path(path).suffix == ".gz" else open
    with replacing(path) as draft, opener(draft, "wb") as file:
        for number, chunk in enumerate(chunks):
            file.write(to_csv(chunk, header=number == 0).encode())
