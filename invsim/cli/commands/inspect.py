"""`invsim inspect`: how a file was read."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from invsim.cli.options import Format, FormatOption
from invsim.cli.reading import Reading
from invsim.errors import InputError, one_of

if TYPE_CHECKING:
    import pandas as pd

    from invsim.model.history import SalesHistory

_KINDS = ("sales", "items", "stock", "open-orders", "drivers")
_AS = f"What the file holds: {', '.join(_KINDS)}."
_SALES = "The sales that a file of stock, open orders or drivers belongs to."
_SAVE = "Save how the file was read, as a .toml file for --reading."


def inspect(
    file: Annotated[Path, Argument(help="A sales history or an event log; - for standard input.")],
    *,
    format: FormatOption = Format.table,
    kind: Annotated[str, Option("--as", metavar="KIND", help=_AS)] = "sales",
    sales: Annotated[Path | None, Option(metavar="FILE", help=_SALES)] = None,
    save_reading: Annotated[Path | None, Option(metavar="FILE", help=_SAVE)] = None,
    reading: Reading,
) -> None:
    """Show how a file is read, and all that is dropped or changed.

    With --format csv or json, print the history itself as sku, period, quantity.

    Example: invsim inspect sales.xlsx --period week
    """
    from invsim.cli.guard import protect
    from invsim.cli.output import note, note_unused, show
    from invsim.io.sales import read_sales

    one_of("kind of file", kind, _KINDS)
    protect([save_reading] if save_reading else [])
    options = reading.keywords() | {"save_reading": save_reading}
    if kind == "sales":
        note_unused("for a file of sales", sales=sales)
        _show_history(read_sales(file, **options), format)
    else:
        history = None if sales is None else read_sales(sales, **reading.for_other_files())
        show(_other_table(file, kind, history, options), format)
    if save_reading:
        note(f"Wrote {save_reading}. Use it with --reading {save_reading}.")


def _other_table(
    file: Path, kind: str, history: "SalesHistory | None", options: dict[str, object]
) -> "pd.DataFrame":
    import pandas as pd

    from invsim.cli.output import note
    from invsim.io.drivers import with_drivers
    from invsim.io.items import read_items
    from invsim.io.stock import read_open_orders, read_stock

    if kind == "items":
        return read_items(file, **options).reset_index()
    if kind == "stock":
        return read_stock(file, history, **options).reset_index()
    if history is None:
        raise InputError(f"A file of {kind} is read against its sales. Give --sales FILE.")
    if kind == "open-orders":
        return read_open_orders(file, history, **options)
    history = with_drivers(history, file, **options)
    note(history.describe())
    return pd.DataFrame(_driver_facts(history).items(), columns=["what", "read as"])


def _show_history(history: "SalesHistory", format: Format) -> None:
    import pandas as pd

    from invsim.cli.output import note, show

    if format is not Format.table:
        note(history.describe())
        show(history.to_frame(), format)
        return
    show(pd.DataFrame(_facts(history).items(), columns=["what", "read as"]), format)
    if history.changes:
        changes = [(each.count, each.what, each.detail) for each in history.changes]
        columns = ["count", "dropped, changed or assumed", "detail"]
        show(pd.DataFrame(changes, columns=columns), format, title=" ")


def _facts(history: "SalesHistory") -> dict[str, str]:
    from invsim.analytics import demand_class
    from invsim.io.table import cell_text

    quantities = history.quantities
    skus, periods = quantities.index, quantities.columns
    classes = Counter(demand_class(history.demand(sku)) for sku in skus)
    facts = {
        "period": history.period or history.understood.get("period", "of unknown length"),
        "span": f"{len(periods):,} periods, {cell_text(periods[0])} to {cell_text(periods[-1])}",
        "SKUs": f"{len(skus):,}: {', '.join(skus[:3])}{', ...' * (len(skus) > 3)}",
        "units": f"{quantities.sum().sum():,.0f}",
        "unknown": f"{quantities.isna().sum().sum():,} of {quantities.size:,} cells",
        "demand": ", ".join(f"{count:,} {name}" for name, count in classes.most_common()),
    }
    return history.understood | facts | _driver_facts(history)


def _driver_facts(history: "SalesHistory") -> dict[str, str]:
    facts = {}
    for name, values in history.drivers.items():
        ahead = values.shape[1] - history.quantities.shape[1]
        known = values.notna().to_numpy().mean()
        facts[f"{name} known"] = f"{known:.0%} of cells, to {ahead:,} periods ahead"
    if history.groups is not None:
        facts["groups"] = f"{history.groups.nunique():,}"
    return facts
