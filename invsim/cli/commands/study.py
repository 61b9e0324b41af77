"""`invsim study`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from invsim.cli import options
from invsim.cli.options import Format
from invsim.cli.output import note, note_unused, say, show
from invsim.cli.plugins import load_plugins
from invsim.cli.reading import Reading
from invsim.cli.saving import Outputs
from invsim.io.sales import read_sales
from invsim.io.writing import check_output


def study(
    *,
    out: Annotated[
        Path | None, Option(help="A folder for cases.csv, errors.csv and the correctors.")
    ] = None,
    sales: Annotated[Path | None, Option(help="Run the case study on this sales file.")] = None,
    scenario: Annotated[
        str, Option(help="The grid of the experiment.", show_default="the policy's own")
    ] = "paper_grid",
    policy: Annotated[
        str | None,
        Option(
            help="sS, sQ, RS, RsS, or a plug-in with an estimate.", show_default="the scenario's"
        ),
    ] = None,
    plugins: options.Plugins = None,
    report: options.Report = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    format: options.FormatOption = Format.table,
    reading: Reading,
) -> None:
    """Measure the bias of β0 and fit its correctors, on a grid or on real sales.

    Example: invsim study --out out/grid
    """
    from invsim.report import findings, pages
    from invsim.scenarios import experiment

    saved = [out / name for name in experiment.FILES] if out else []
    for path in saved:
        check_output(path)
    files = Outputs(None, report, saved)
    load_plugins(plugins)
    if sales is None:
        note_unused("without --sales", **reading.keywords())
    elif scenario != "paper_grid" and policy is None:
        note_unused("with --sales", scenario=scenario)
    history = None if sales is None else read_sales(sales, **reading.keywords())
    source = f"The scenario {scenario}." if history is None else history.describe()
    if history is None and policy and scenario == "paper_grid":
        source = f"The bundled grid for {policy}."
    note(source)
    result = experiment.study(
        history, scenario=scenario, policy=policy, seed=seed, workers=workers, progress=True
    )
    if out:
        result.save(out)
    show(result.errors, format, "Estimate - achieved, on the test part")
    say(findings.of_study(result), format)
    if out:
        note(f"Wrote cases.csv, errors.csv and the correctors to {out}.")
    files.finish(lambda: pages.study(result, source))
