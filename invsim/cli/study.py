"""`invsim study`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from invsim.cli import options
from invsim.cli.options import Format
from invsim.cli.output import note, say, show
from invsim.cli.reading import with_reading_options
from invsim.cli.saving import Outputs
from invsim.io.sales import read_sales
from invsim.io.writing import check_output


@with_reading_options
def study(
    *,
    out: Annotated[
        Path | None, Option(help="A folder for cases.csv, errors.csv and the correctors.")
    ] = None,
    sales: Annotated[Path | None, Option(help="Run the case study on this sales file.")] = None,
    scenario: Annotated[str, Option(help="The grid of the experiment.")] = "paper_grid",
    report: options.Report = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    format: options.FormatOption = Format.table,
    reading: dict[str, Any],
) -> None:
    """Measure the bias of β0 and fit its correctors, on a grid or on real sales.

    Example: invsim study --out out/grid
    """
    from invsim.report import findings
    from invsim.scenarios import experiment

    for name in experiment.FILES if out else ():
        check_output(Path(out or "", name), [sales, Path(scenario)], [name])
    files = Outputs(None, report, inputs=[sales, Path(scenario)])
    history = None if sales is None else read_sales(sales, **reading)
    source = f"The scenario {scenario}." if history is None else history.describe()
    note(source)
    result = experiment.study(history, scenario=scenario, seed=seed, workers=workers, progress=True)
    if out:
        result.save(out)
    show(result.errors, format, "Estimate - achieved, on the test part")
    say(findings.of_study(result), format)
    if out:
        note(f"Wrote cases.csv, errors.csv and the correctors to {out}.")
    files.finish(lambda pages: pages.study(result, source))
