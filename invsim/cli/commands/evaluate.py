"""`invsim evaluate`."""

from typing import Annotated

from typer import Option

from invsim.cli import options, sources
from invsim.cli.options import Format
from invsim.cli.output import say, show
from invsim.cli.planning import Ordering
from invsim.cli.reading import Reading
from invsim.cli.saving import Outputs

_COLUMNS = ("sku", "reorder_point", "order_up_to", "initial", "lr", "sdp", "exact", "simulated")


def evaluate(
    file: options.DemandFile = None,
    *,
    lead_time: options.LeadTime = None,
    reorder_point: Annotated[
        int | None, Option(help="s, in units. Leave it out for a curve over s.")
    ] = None,
    order_up_to: Annotated[int | None, Option(help="S, in units.")] = None,
    items: options.ItemsFile = None,
    out: options.TableOut = None,
    report: options.Report = None,
    measure: options.Measure = "fill_rate",
    ordering: Ordering,
    only: options.Skus = None,
    demand: options.Demand = None,
    distribution: options.Fit = "empirical",
    corrector: options.CorrectorFile = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    format: options.FormatOption = Format.table,
    reading: Reading,
) -> None:
    """Show what given (s, S) values will deliver, by each estimator.

    Example: invsim evaluate sales.csv --lead-time 2 --reorder-point 6 --order-up-to 20
    """
    from invsim import analytics
    from invsim.report import findings, pages

    files = Outputs(out, report)
    fit = analytics.load_corrector(corrector) if corrector else None
    source, described = sources.load_demand(file, demand, reading)
    table = analytics.evaluate(
        source,
        lead_time=lead_time,
        reorder_point=reorder_point,
        order_up_to=order_up_to,
        measure=measure,
        **ordering.keywords(),
        distribution=distribution,
        corrector=fit,
        items=sources.load_items(items, reading),
        seed=seed,
        workers=workers,
        progress=True,
        only=sources.chosen_skus(source, only, file),
    )
    files.save_table(table)
    one_curve = table["sku"].nunique() == 1
    columns = [*_COLUMNS]
    if "waste_share" in table:
        columns = [n for n in (*columns, "mean_waste", "waste_share") if table[n].notna().any()]
    show(table, format, measure, columns, max_rows=len(table) if one_curve else 40)
    say(findings.of_evaluation(table), format)
    files.finish(lambda: pages.evaluation(table, described))
