"""What the files for stock systems share: checking a table, naming its SKUs, and saving it."""

import pandas as pd

from invsim.errors import InputError, warn
from invsim.io.opening.text import FilePath
from invsim.io.writing import check_output, guard, write_table

IMPORTED = (".csv", ".xlsx")


def require_columns(table: object, columns: list[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns):
        raise InputError(f"Give the table that {source} returns, with {', '.join(columns)}.")


def warn_of(skus: pd.Series, what: str) -> None:
    if len(skus):
        warn(f"{len(skus):,} SKU(s), such as {skus.iloc[0]!r}, {what}.")


def save(table: pd.DataFrame, skus: pd.Series, path: FilePath) -> None:
    check_output(path, IMPORTED)
    if str(path).lower().endswith(".csv"):
        warn_of(
            skus[skus.map(guard) != skus],
            "look like a formula, so CSV has an apostrophe before them, which no import will "
            "match. Write .xlsx",
        )
    write_table(table.reset_index(drop=True), path)
