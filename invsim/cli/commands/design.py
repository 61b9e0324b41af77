"""`invsim design`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

from invsim.cli import options, sources
from invsim.cli.handing import Handing
from invsim.cli.options import Format
from invsim.cli.output import note, note_unused, say, show
from invsim.cli.planning import Ahead, Ordering, Sizing
from invsim.cli.reading import Reading
from invsim.cli.saving import Outputs
from invsim.errors import InputError
from invsim.io.writing import check_output, write_table
from invsim.progress import working


def design(
    file: options.DemandFile = None,
    *,
    lead_time: options.LeadTime = None,
    target: options.Target = None,
    out: options.TableOut = None,
    report: options.Report = None,
    method: Annotated[
        str | None,
        Option(
            help="calibrated, forecast, exact, simulation, initial, lr, sdp or normal.",
            show_default="calibrated for a sales history, else exact",
        ),
    ] = None,
    measure: options.Measure = "fill_rate",
    sizing: Sizing,
    ordering: Ordering,
    handing: Handing,
    horizon: Annotated[
        str | None,
        Option(
            help="How long the plan must hold: periods, or with a unit as in 8w.",
            show_default="an eighth of the history",
        ),
    ] = None,
    schedule: Annotated[
        Path | None, Option(help="Also save levels that move with the forecast to this file.")
    ] = None,
    ahead: Ahead,
    items: options.ItemsFile = None,
    only: options.Skus = None,
    demand: options.Demand = None,
    distribution: options.Fit = "empirical",
    corrector: options.CorrectorFile = None,
    frontier: Annotated[
        bool, Option("--frontier", help="For one item: the stock that each target takes.")
    ] = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    format: options.FormatOption = Format.table,
    reading: Reading,
) -> None:
    """Choose a reorder point and an order-up-to level for each SKU.

    With --holding-cost and --order-cost it finds the cheapest pair that meets the target.
    With --shortage-cost too it needs no target.

    Example: invsim design sales.csv --lead-time 2 --target 0.95 --out plan.csv
    """
    from invsim import analytics
    from invsim.analytics.backtesting.record import track_record
    from invsim.analytics.methods.registry import propose
    from invsim.analytics.planning.catalogue import tabulated
    from invsim.analytics.planning.moving import schedule_for
    from invsim.analytics.planning.request import Request
    from invsim.report import findings, pages
    from invsim.report.plan_page import plan_page

    files = Outputs(out, report, [path for path in (schedule, handing.rules) if path])
    handing.check(ordering.system, reading)
    if schedule:
        check_output(schedule)
    fit = analytics.load_corrector(corrector) if corrector else None
    source, described = sources.load_demand(file, demand, reading)
    skus = sources.chosen_skus(source, only, file)
    if frontier:
        if handing.rules:
            raise InputError("--frontier gives several pairs, and --rules needs one. Choose one.")
        if items:
            raise InputError("--frontier is for one item. Give its settings as options.")
        note_unused(
            "with --frontier",
            target=target,
            workers=workers,
            scheduler=scheduler,
            horizon=horizon,
            schedule=schedule,
            **ahead.keywords(),
        )
        table = analytics.frontier(
            sources.narrowed(source, skus),
            lead_time=lead_time,
            method=method or (fit.method if fit else "exact"),
            measure=measure,
            **sizing.keywords(items),
            **ordering.keywords(),
            distribution=distribution,
            corrector=fit,
            seed=seed,
        )
        columns = ["target", "reorder_point", "order_up_to", measure, "mean_on_hand", "method"]
        columns += ["waste_share"] * ("waste_share" in table)
        columns, lines = [*columns, "status"], findings.of_frontier(table)
    else:
        request = Request(
            lead_time=lead_time,
            target=target,
            method=method,
            measure=measure,
            **sizing.keywords(items),
            **ordering.keywords(),
            distribution=distribution,
            corrector=fit,
            items=sources.load_items(items, reading),
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            resume=files.unfinished(),
            progress=True,
            only=skus,
            horizon=horizon,
            **ahead.keywords(),
        )
        chosen, context = request.checked(source)
        outcomes = propose(chosen, context)
        _require_a_plan(table := tabulated(outcomes, context))
        if schedule:
            write_table(schedule_for(source, request), schedule)
            note(f"Wrote the schedule {schedule}.")
        columns, lines = _plan_columns(table, measure), findings.of_plan(table)
    files.save_table(table)
    show(table, format, columns=columns, max_rows=10 if out else 40)
    say(lines, format)
    handing.save(table, ordering.system)

    def page() -> str:
        if frontier:
            return pages.frontier(table, described)
        with working("Testing on the past"):
            record = track_record(request, chosen, context)
        return plan_page(table, outcomes, context, record, described)

    files.finish(page)


def _require_a_plan(plan: pd.DataFrame) -> None:
    """Refuse, so that a table without any levels replaces no earlier plan."""
    if (plan["status"] == "not_planned").all():
        reasons = plan.drop_duplicates("note").head(3)
        if len(plan) == 1:
            raise InputError(f"{plan['sku'].iloc[0]!r} cannot be planned. {plan['note'].iloc[0]}")
        examples = " ".join(f"{row.sku!r}: {row.note}" for row in reasons.itertuples())
        raise InputError(f"None of the {len(plan):,} SKUs can be planned. {examples}")


def _plan_columns(plan: pd.DataFrame, measure: str) -> list[str]:
    """What fits a terminal: the plan, beside today's levels, its range or β0's answer."""
    levels = ["sku", "reorder_point", "order_up_to", measure]
    if "waste_share" in plan:
        today = ["current_fill_rate"] * ("current_fill_rate" in plan)
        return [*levels, *today, "mean_on_hand", "mean_waste", "waste_share", "status"]
    if "current_fill_rate" in plan:
        return [*levels, "current_fill_rate", "mean_on_hand", "current_mean_on_hand", "status"]
    if "flag" in plan:
        return [*levels, "low", "high", "status", "flag"]
    return [*levels, "uncorrected_reorder_point", "uncorrected_fill_rate", "method", "status"]
