"""`invsim backtest`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
from typer import Argument, Option

from invsim.cli import options, sources
from invsim.cli.options import Format
from invsim.cli.output import note, say, show
from invsim.cli.reading import with_reading_options
from invsim.errors import InputError
from invsim.io.writing import check_output, write_table
from invsim.model.costs import Costs
from invsim.model.supply import Supplier

if TYPE_CHECKING:
    from invsim.analytics.backtesting import Backtest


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


@with_reading_options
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
    order_up_to: Annotated[int | None, Option(help="Fix S, in units.")] = None,
    order_quantity: Annotated[int | None, Option(help="Fix S - s, in units.")] = None,
    order_cover: options.OrderCover = None,
    holding_cost: Annotated[
        float, Option(help="Per unit and period. Asks for the cheapest (s, S).")
    ] = 0,
    order_cost: Annotated[float, Option(help="Per order.")] = 0,
    pack_size: sources.PackSize = 1,
    min_order: sources.MinOrder = 1,
    review_period: sources.ReviewPeriod = None,
    items: options.ItemsFile = None,
    distribution: sources.Fit = "empirical",
    seed: options.Seed = 0,
    workers: options.Workers = None,
    format: options.FormatOption = Format.table,
    reading: dict[str, Any],
) -> None:
    """Compare promised with delivered fill rates, on periods that the plans never saw.

    Example: invsim backtest sales.csv --lead-time 2 --target 0.95
    """
    from invsim import analytics

    if out:
        check_output(out, [file, items])
    if order_cost and not (holding_cost or items):
        raise InputError("--order-cost needs --holding-cost beside it.")
    history, _ = sources.load_demand(file, None, None, reading)
    result = analytics.backtest(
        history,
        lead_time=lead_time,
        target=target,
        method=[name.strip() for names in method or ["calibrated"] for name in names.split(",")],
        holdout=holdout,
        origins=origins,
        order_up_to=order_up_to,
        order_quantity=order_quantity,
        order_cover=order_cover,
        costs=Costs(holding=holding_cost, order=order_cost),
        supplier=Supplier(min_order, pack_size),
        review_period=review_period,
        distribution=distribution,
        items=items,
        seed=seed,
        workers=workers,
        progress=True,
    )
    tables = (result.by_method, result.by_class, result.by_sku, result.plans)
    table = dict(zip(By, tables, strict=True))[by]
    if out:
        write_table(table, out)
    show(table, format, columns=_COLUMNS[by].split())
    if format is Format.table and by is By.method:
        show(result.by_class, format, "\nBy demand class", _COLUMNS[By.demand_class].split())
    for line in _summary(result, history.quantities.shape[1]):
        (say if format is Format.table else note)(line)
    if out:
        note(f"Wrote {out}.")


def _summary(result: "Backtest", periods: int) -> list[str]:
    origins = sorted(result.plans["origin"].unique())
    lines = [f"Planned from the first {', '.join(map(str, origins))} of {periods} periods."]
    for row in result.by_method.itertuples():
        line = f"{row.method}: asked for {row.target:.1%}, delivered {row.fill_rate:.1%}"
        if row.method != "normal" and pd.notna(row.normal_on_hand) and row.normal_on_hand > 0:
            share = row.mean_on_hand / row.normal_on_hand
            line += f", with {share:.0%} of the stock that the normal formula needs for that"
        lines.append(f"{line}.")
    if (unplanned := result.by_method["unplanned"].max()) >= 0.0005:
        lines.append(f"Left out: {unplanned:.1%} of demand, for SKUs that had no plan yet.")
    return lines
