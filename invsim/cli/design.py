"""`invsim design`."""

from typing import Annotated, Any

import pandas as pd
from typer import Option

from invsim.cli import options, sources
from invsim.cli.options import Format
from invsim.cli.output import note, say, show
from invsim.cli.reading import with_reading_options
from invsim.errors import InputError
from invsim.io.writing import check_output, write_table
from invsim.model.costs import Costs
from invsim.model.supply import Supplier


@with_reading_options
def design(
    file: sources.DemandFile = None,
    *,
    lead_time: options.LeadTime = None,
    target: options.Target = None,
    out: options.TableOut = None,
    method: Annotated[
        str | None,
        Option(
            help="calibrated, forecast, exact, simulation, initial, lr, sdp or normal.",
            show_default="calibrated for a sales history, else exact",
        ),
    ] = None,
    measure: sources.Measure = "fill_rate",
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
    only: sources.Skus = None,
    demand: sources.Demand = None,
    distribution: sources.Fit = "empirical",
    corrector: sources.CorrectorFile = None,
    frontier: Annotated[
        bool, Option("--frontier", help="For one item: the stock that each target takes.")
    ] = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    format: options.FormatOption = Format.table,
    reading: dict[str, Any],
) -> None:
    """Choose a reorder point and an order-up-to level for each SKU.

    Example: invsim design sales.csv --lead-time 2 --target 0.95 --out plan.csv
    """
    from invsim import analytics

    if out:
        check_output(out, [file, items, corrector])
    if order_cost and not (holding_cost or items):
        raise InputError("--order-cost needs --holding-cost beside it.")
    fit = analytics.load_corrector(corrector) if corrector else None
    source, _ = sources.load_demand(file, demand, only, reading)
    settings: dict[str, Any] = {
        "lead_time": lead_time,
        "measure": measure,
        "order_up_to": order_up_to,
        "order_quantity": order_quantity,
        "order_cover": order_cover,
        "costs": Costs(holding=holding_cost, order=order_cost),
        "supplier": Supplier(min_order, pack_size),
        "review_period": review_period,
        "distribution": distribution,
        "corrector": fit,
        "seed": seed,
    }
    if method or fit:
        settings["method"] = method or (fit and fit.method)
    if frontier:
        if items:
            raise InputError("--frontier is for one item. Give its settings as options.")
        table = analytics.frontier(source, **settings)
        columns = ["target", "reorder_point", "order_up_to", measure, "mean_on_hand"]
        columns += ["method", "status"]
    else:
        table = analytics.plan(
            source, target=target, items=items, workers=workers, progress=True, **settings
        )
        beside = "current_fill_rate" if "current_fill_rate" in table else "uncorrected_fill_rate"
        ahead = "flag" in table and "current_fill_rate" not in table
        columns = ["sku", "reorder_point", "order_up_to", measure]
        columns += (
            ["low", "high", "method", "status", "flag"] if ahead else [beside, "method", "status"]
        )
    if out:
        write_table(table, out)
    show(table, format, columns=columns, max_rows=10 if out else 40)
    if not frontier:
        for line in _summary(table):
            (say if format is Format.table else note)(line)
    if out:
        note(f"Wrote {out}.")


def _summary(plan: pd.DataFrame) -> list[str]:
    counts = ", ".join(f"{n:,} {status}" for status, n in plan["status"].value_counts().items())
    lines = [f"SKUs: {counts}."]
    for prefix, label in (("", "This plan"), ("uncorrected_", "β0 alone"), ("current_", "Today")):
        if f"{prefix}fill_rate" in plan and (rows := plan.dropna(subset=f"{prefix}fill_rate")).size:
            weights = rows.get("forecast_demand", rows["mean_demand"]).fillna(rows["mean_demand"])
            pooled = rows[f"{prefix}fill_rate"] @ weights / weights.sum()
            stock = rows.get(f"{prefix}mean_on_hand")
            held = "" if stock is None else f", with {stock.sum():,.0f} units on hand"
            lines.append(f"{label} ({len(rows):,} SKUs) fills {pooled:.1%} of demand{held}.")
    if "flag" in plan:
        flags = plan["flag"].str.split().explode().value_counts()
        if len(flags):
            lines.append(f"Histories: {', '.join(f'{n:,} {flag}' for flag, n in flags.items())}.")
        lines.append("A SKU's fill rate should lie between low and high nine times in ten.")
    if "corrector" in plan:
        lines.append(f"Corrector: {plan['corrector'].iloc[0]}.")
    troubled = plan[plan["status"] != "ok"] if len(plan) > 1 else plan[plan["note"] != ""]
    return lines + [f"{row.sku}: {row.note}" for row in troubled.head(3).itertuples()]
