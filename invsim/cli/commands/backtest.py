"""`invsim backtest`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from invsim.cli import options, sources
from invsim.cli.options import Format
from invsim.cli.output import say, show
from invsim.cli.planning import Ordering, Sizing
from invsim.cli.reading import Reading
from invsim.cli.saving import Outputs
from invsim.errors import InputError
from invsim.model.history import SalesHistory


class By(StrEnum):
    method = "method"
    demand_class = "class"
    sku = "sku"
    plan = "plan"


_COLUMNS = {
    By.method: "method target promised fill_rate low high on_target mean_on_hand",
    By.demand_class: "method demand_class skus promised fill_rate on_target mean_on_hand",
    By.sku: "method sku demand promised fill_rate mean_on_hand",
    By.plan: "method sku origin reorder_point order_up_to promised fill_rate",
}


def backtest(
    file: Annotated[Path, Argument(metavar="FILE", help="A sales history; - for stdin.")],
    *,
    lead_time: options.LeadTime = None,
    target: options.Target = None,
    method: Annotated[
        list[str] | None,
        Option(
            help="A method of invsim design. May be repeated; normal always runs as the baseline.",
            show_default="calibrated",
        ),
    ] = None,
    holdout: Annotated[
        float, Option(help="The share of the periods, at the end, to replay.")
    ] = 0.4,
    origins: Annotated[int, Option(help="How many times to plan in those periods.")] = 3,
    by: Annotated[By, Option(help="What a row of the table stands for.")] = By.method,
    out: options.TableOut = None,
    report: options.Report = None,
    sizing: Sizing,
    ordering: Ordering,
    items: options.ItemsFile = None,
    only: options.Skus = None,
    distribution: options.Fit = "empirical",
    seed: options.Seed = 0,
    workers: options.Workers = None,
    format: options.FormatOption = Format.table,
    reading: Reading,
) -> None:
    """Compare promised with delivered fill rates, on periods that the plans never saw.

    Example: invsim backtest sales.csv --lead-time 2 --target 0.95
    """
    from invsim import analytics
    from invsim.report import findings, pages

    files = Outputs(out, report)
    history, described = sources.load_demand(file, None, reading)
    if not isinstance(history, SalesHistory):
        raise InputError(f"A backtest needs a sales history, and {file} is an event log.")
    methods = [name.strip() for names in method or ["calibrated"] for name in names.split(",")]
    result = analytics.backtest(
        history,
        lead_time=lead_time,
        target=target,
        method=methods,
        holdout=holdout,
        origins=origins,
        **sizing.keywords(items),
        **ordering.keywords(),
        distribution=distribution,
        items=sources.load_items(items, reading),
        seed=seed,
        workers=workers,
        progress=True,
        only=sources.chosen_skus(history, only, file),
    )
    tables = (result.by_method, result.by_class, result.by_sku, result.plans)
    table = dict(zip(By, tables, strict=True))[by]
    files.save_table(table)
    show(table, format, columns=_COLUMNS[by].split())
    if format is Format.table and by is By.method:
        show(result.by_class, format, "\nBy demand class", _COLUMNS[By.demand_class].split())
    say(findings.of_backtest(result), format)
    files.finish(lambda: pages.backtest(result, described))
