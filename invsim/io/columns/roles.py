"""Finding the column that the user gave a role, or whose name suggests it."""

from collections.abc import Sequence

from invsim.io.options import Options
from invsim.io.table import Column, Table, list_names


def given(table: Table, options: Options, role: str) -> list[Column]:
    return [] if options.declines(role) else [table.find(name) for name in options.named(role)]


def one(table: Table, options: Options, role: str, *names: str) -> Column | None:
    """The column given for a role, or else the best of those whose names suggest `names`."""
    if options.declines(role):
        return None
    chosen = given(table, options, role)
    if len(chosen) > 1:
        raise table.error(f"give one column as {role}, not {list_names(chosen)}.")
    return next(iter(chosen or free(table.having(*names), table, options)), None)


def free(columns: Sequence[Column], table: Table, options: Options) -> list[Column]:
    """Those of the columns that hold something and that the user gave no role."""
    names = [
        name for role in options.columns or {} if role != "periods" for name in options.named(role)
    ]
    taken = [table.get(name) for name in names]
    return [column for column in columns if column not in taken and any(column.texts)]


def for_stock_card(table: Table, options: Options) -> Options:
    """Beside "Stock in", the column "Stock out" holds the units issued and is no flag."""
    issued = table.get("stock out")
    if issued and table.get("stock in") and not options.named("quantity"):
        return options.naming("quantity", issued.name)
    return options
