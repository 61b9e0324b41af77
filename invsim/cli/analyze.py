"""`invsim analyze`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from invsim.cli import options, reports
from invsim.cli.options import Format
from invsim.cli.output import note, say, show
from invsim.cli.reading import with_reading_options
from invsim.cli.sources import describe_log
from invsim.io.events import read_events
from invsim.io.writing import check_output, write_table

_COLUMNS = (
    "sku",
    "reorder_point",
    "order_up_to",
    "lead_time",
    "initial_fill_rate",
    "fill_rate",
    "fill_rate_bias",
)


@with_reading_options
def analyze(
    events: Annotated[Path, Argument(help="An event log: invsim's own, or a stock system's.")],
    *,
    out: options.TableOut = None,
    report: options.Report = None,
    format: options.FormatOption = Format.table,
    reading: dict[str, Any],
) -> None:
    """Measures, β0 and its bias, from an event log.

    Example: invsim analyze events.parquet --report analysis.html
    """
    from invsim import analytics
    from invsim.report import findings

    if out:
        check_output(out, [events])
    reports.check(report, events)
    log = read_events(events, **reading)
    source = describe_log(events, log)
    note(source)
    table = analytics.analyze(log)
    if out:
        write_table(table, out)
    if len(table) == 1 and format is Format.table:
        rows = table.drop(columns=["sku", "note"]).astype(float).T.set_axis(["value"], axis=1)
        show(rows.reset_index(names="measure"), format, table["sku"].iloc[0])
    else:
        show(table, format, columns=_COLUMNS)
    for line in findings.of_analysis(table):
        say(line, format)
    if out:
        note(f"Wrote {out}.")
    reports.save(report, lambda pages: pages.analysis(table, log, source))
