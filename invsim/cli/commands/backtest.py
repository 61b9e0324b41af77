"""`invsim backtest`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Argument, Option

from invsim.cli import options, sources
from invsim.cli.options import Format
from invsim.cli.output import MAX_ROWS, say, show
from invsim.cli.planning import Ahead, Ordering, Sizing
from invsim.cli.plugins import load_plugins, parse_policy
from invsim.cli.reading import Reading
from invsim.cli.saving import Outputs
from invsim.errors import InputError
from invsim.model.history import SalesHistory
from invsim.policies.contract import Policy
from invsim.policies.registry import build_policy


class By(StrEnum):
    method = "method"
    demand_class = "class"
    sku = "sku"
    plan = "plan"
    window = "window"


_COLUMNS = {
    By.method: "method target promised fill_rate low high on_target mean_on_hand cost",
    By.demand_class: "method demand_class skus promised fill_rate on_target mean_on_hand cost",
    By.sku: "method sku demand promised fill_rate mean_on_hand cost",
    By.plan: "method sku origin reorder_point order_up_to promised fill_rate",
    By.window: "method period demand promised fill_rate mean_on_hand cost",
}


def backtest(
    file: Annotated[Path, Argument(metavar="FILE", help="A sales history; - for stdin.")],
    *,
    lead_time: options.LeadTime = None,
    target: options.Target = None,
    method: Annotated[
        list[str] | None,
        Option(
            help="A method of invsim design, or schedule, or order. May be repeated. With a "
            "target, normal runs as the baseline.",
            show_default="calibrated",
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(
            help='A name to tune on the past, or "base_stock(order_up_to=20)". May be repeated.'
        ),
    ] = None,
    plugin: options.Plugins = None,
    holdout: Annotated[
        float, Option(help="The share of the periods, at the end, to replay.")
    ] = 0.4,
    origins: Annotated[int, Option(help="How many times to plan in those periods.")] = 3,
    replan_every: Annotated[
        str | None, Option(help="In place of --origins: the periods between them, or such as 4w.")
    ] = None,
    warmup: Annotated[int, Option(help="Periods to replay before the scoring starts.")] = 0,
    by: Annotated[By, Option(help="What a row of the table stands for.")] = By.method,
    out: options.TableOut = None,
    report: options.Report = None,
    sizing: Sizing,
    ordering: Ordering,
    ahead: Ahead,
    items: options.ItemsFile = None,
    only: options.Skus = None,
    distribution: options.Fit = "empirical",
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    format: options.FormatOption = Format.table,
    reading: Reading,
) -> None:
    """Show the service and cost that plans deliver, on periods that they never saw.

    Example: invsim backtest sales.csv --lead-time 2 --target 0.95
    """
    from invsim import analytics
    from invsim.report import findings, pages

    files = Outputs(out, report)
    history, described = sources.load_demand(file, None, reading)
    if not isinstance(history, SalesHistory):
        raise InputError(f"A backtest needs a sales history, and {file} is an event log.")
    load_plugins(plugin)
    methods = [name.strip() for names in method or () for name in names.split(",")]
    result = analytics.backtest(
        history,
        lead_time=lead_time,
        target=target,
        method=[*methods, *map(_policy, policy or ())] or "calibrated",
        holdout=holdout,
        origins=origins,
        **sizing.keywords(items),
        **ordering.keywords(),
        distribution=distribution,
        items=sources.load_items(items, reading),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        resume=files.unfinished(),
        progress=True,
        only=sources.chosen_skus(history, only, file),
        replan_every=replan_every,
        warmup=warmup,
        **ahead.keywords(),
    )
    tables = (result.by_method, result.by_class, result.by_sku, result.plans, result.by_window)
    table = dict(zip(By, tables, strict=True))[by]
    files.save_table(table)
    show(table, format, columns=_columns(table, by))
    if format is Format.table and by is By.method:
        if len(result.by_window) <= MAX_ROWS:
            show(result.by_window, format, "\nBy window", _columns(result.by_window, By.window))
        classes = result.by_class
        show(classes, format, "\nBy demand class", _columns(classes, By.demand_class))
    say(findings.of_backtest(result), format)
    files.finish(lambda: pages.backtest(result, described))


def _policy(text: str) -> Policy | type[Policy]:
    kind, given = parse_policy(text)
    return build_policy(kind, given) if given else kind


def _columns(table: pd.DataFrame, by: By) -> list[str]:
    """Without those that say nothing, such as a cost where none was given."""
    empty = {name for name in table if table[name].isna().all()}
    empty |= set() if table["cost"].any() else {"cost"}
    waste = ["promised_waste", "waste_share"] if "waste_share" in table else []
    empty |= {"low", "high", "on_target"} if waste else set()  # to fit a terminal
    return [name for name in (*_COLUMNS[by].split(), *waste) if name not in empty]
