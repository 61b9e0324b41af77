"""`invsim order`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from invsim.cli import options, sources
from invsim.cli.handing import check_import
from invsim.cli.options import Format
from invsim.cli.output import note, note_unused, say, show
from invsim.cli.planning import Ahead, Ordering, Sizing
from invsim.cli.reading import Reading
from invsim.cli.saving import Outputs
from invsim.errors import InputError
from invsim.io.handback.purchases import write_purchase_lines
from invsim.model.history import SalesHistory

_COLUMNS = "sku quantity arrival stockout_risk on_hand expiring on_order overdue status"


def order(
    file: Annotated[Path, Argument(metavar="SALES", help="A sales history; - for stdin.")],
    *,
    stock: Annotated[Path, Option(help="A table of sku and on_hand, as of the last sales.")],
    open_orders: Annotated[
        Path | None, Option(help="A table of sku, quantity and due: a date, or periods from now.")
    ] = None,
    lead_time: options.LeadTime = None,
    target: options.Target = None,
    out: options.TableOut = None,
    purchase_lines: Annotated[
        Path | None, Option(help="Also save just the SKUs to order, with their quantities.")
    ] = None,
    report: options.Report = None,
    method: Annotated[
        str | None, Option(help="A method of invsim design.", show_default="calibrated")
    ] = None,
    measure: options.Measure = "fill_rate",
    sizing: Sizing,
    ordering: Ordering,
    horizon: Annotated[
        str | None, Option(help="The time ahead over which to meet the target, such as 8w.")
    ] = None,
    ahead: Ahead,
    items: options.ItemsFile = None,
    only: options.Skus = None,
    distribution: options.Fit = "empirical",
    corrector: options.CorrectorFile = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    format: options.FormatOption = Format.table,
    reading: Reading,
) -> None:
    """List the orders to place now, for a --target or for the least cost.

    Example: invsim order sales.csv --stock stock.csv --lead-time 2 --target 0.95 --out orders.csv
    """
    from invsim import analytics
    from invsim.analytics.planning.order_list import order_list
    from invsim.analytics.planning.request import Request
    from invsim.io.stock import read_lots, read_open_orders
    from invsim.report import findings, pages

    files = Outputs(out, report, [purchase_lines] if purchase_lines else [])
    if purchase_lines:
        check_import(purchase_lines, reading)
    history, described = sources.load_demand(file, None, reading)
    if not isinstance(history, SalesHistory):
        raise InputError(f"Orders need a sales history, and {file} is an event log.")
    if not (sizing.holding_cost or sizing.waste_cost or items):
        note_unused("without --holding-cost", shortage_cost=sizing.shortage_cost or None)
    lots = read_lots(stock, history)
    on_the_way = read_open_orders(open_orders, history) if open_orders else None
    request = Request(
        lead_time=lead_time,
        target=target,
        method=method,
        measure=measure,
        **sizing.keywords(items),
        **ordering.keywords(),
        distribution=distribution,
        corrector=analytics.load_corrector(corrector) if corrector else None,
        items=sources.load_items(items, reading),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        resume=files.unfinished(),
        progress=True,
        only=sources.chosen_skus(history, only, file),
        horizon=horizon,
        **ahead.keywords(),
    )
    table = order_list(history, lots, on_the_way, request)
    files.save_table(table)
    if purchase_lines:
        write_purchase_lines(table, purchase_lines)
        note(f"Wrote the purchase lines {purchase_lines}.")
    shown = findings.urgent_first(table) if format is Format.table else table
    columns = [name for name in _COLUMNS.split() if name in table]
    show(shown, format, columns=columns, max_rows=10 if out else 40)
    lines = findings.of_orders(table, history)
    say(lines, format)
    files.finish(lambda: pages.orders(table, lines, described))
