"""`invsim inspect`: how a file was read."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from invsim.cli.options import Format, FormatOption
from invsim.cli.reading import Reading

if TYPE_CHECKING:
    from invsim.model.history import SalesHistory


def inspect(
    file: Annotated[Path, Argument(help="A sales history or an event log; - for standard input.")],
    *,
    format: FormatOption = Format.table,
    reading: Reading,
) -> None:
    """Show how a file is read, and all that is dropped or changed.

    With --format csv or json, print the history itself as sku, period, quantity.

    Example: invsim inspect sales.xlsx --period week
    """
    import pandas as pd

    from invsim.cli.output import note, show
    from invsim.io.sales import read_sales

    history = read_sales(file, **reading.keywords())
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
    return history.understood | {
        "period": history.period or history.understood.get("period", "of unknown length"),
        "span": f"{len(periods):,} periods, {cell_text(periods[0])} to {cell_text(periods[-1])}",
        "SKUs": f"{len(skus):,}: {', '.join(skus[:3])}{', ...' * (len(skus) > 3)}",
        "units": f"{quantities.sum().sum():,.0f}",
        "unknown": f"{quantities.isna().sum().sum():,} of {quantities.size:,} cells",
        "demand": ", ".join(f"{count:,} {name}" for name, count in classes.most_common()),
    }
