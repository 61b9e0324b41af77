"""`invsim analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from invsim.cli import options
from invsim.cli.options import Format
from invsim.cli.output import note, say, show
from invsim.cli.reading import Reading
from invsim.cli.saving import Outputs
from invsim.cli.sources import describe_log
from invsim.io.events import read_events

_COLUMNS = (
    "sku",
    "reorder_point",
    "order_up_to",
    "lead_time",
    "initial_fill_rate",
    "fill_rate",
    "fill_rate_bias",
)


def analyze(
    events: Annotated[Path, Argument(help="An event log: invsim's own, or a stock system's.")],
    *,
    out: options.TableOut = None,
    report: options.Report = None,
    format: options.FormatOption = Format.table,
    reading: Reading,
) -> None:
    """Measures, β0 and its bias, from an event log.

    Example: invsim analyze events.parquet --report analysis.html
    """
    from invsim import analytics
    from invsim.report import findings, pages

    files = Outputs(out, report)
    log = read_events(events, **reading.keywords())
    source = describe_log(events, log)
    note(source)
    table = analytics.analyze(log)
    files.save_table(table)
    if len(table) == 1 and format is Format.table:
        rows = table.drop(columns=["sku", "note"]).astype(float).T.set_axis(["value"], axis=1)
        show(rows.reset_index(names="measure"), format, table["sku"].iloc[0])
    else:
        show(table, format, columns=_COLUMNS)
    say(findings.of_analysis(table), format)
    files.finish(lambda: pages.analysis(table, log, source))
