"""`invsim simulate`."""

import json
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd
from typer import Argument, Exit, Option

from invsim.cli import options
from invsim.cli.options import Format
from invsim.cli.output import note, note_unused, say, show
from invsim.cli.plugins import load_plugins
from invsim.cli.saving import Outputs
from invsim.errors import InputError
from invsim.io.events import EVENT_SUFFIXES
from invsim.io.writing import check_output

if TYPE_CHECKING:
    from invsim.scenarios import ScenarioRun


def simulate(
    scenario: Annotated[str, Argument(help="A TOML file, or a name from invsim scenarios.")],
    *,
    out: Annotated[
        Path | None, Option(help="A folder for the results. Running again resumes from it.")
    ] = None,
    events: Annotated[Path | None, Option(help="Save the event log: .parquet or .csv.")] = None,
    report: options.Report = None,
    plugins: options.Plugins = None,
    periods: options.Periods = None,
    replications: options.Replications = None,
    seed: options.ScenarioSeed = None,
    engine: Annotated[str | None, Option(help="auto, simpy or compiled.")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    format: options.FormatOption = Format.table,
) -> None:
    """Run a scenario and check its expectations. Exits 1 unless all pass.

    Example: invsim simulate promotion --out out/promotion
    """
    from invsim import scenarios
    from invsim.report import findings, pages
    from invsim.scenarios.format.loading import load_scenario

    if events:
        check_output(events, EVENT_SUFFIXES)
    files = Outputs(None, report, [events] if events else [], folder=out)
    if scheduler:
        note_unused("with --scheduler", workers=workers)
    load_plugins(plugins)
    result = scenarios.run(
        scenario,
        periods=periods,
        replications=replications,
        seed=seed,
        engine=engine,
        out=out,
        events=events,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    _show(result, format)
    say(findings.of_scenario(result), format)
    for path in filter(None, (out, events)):
        note(f"Wrote {path}.")
    files.finish(
        lambda: pages.scenario(
            result, load_scenario(scenario, periods=periods, seed=seed), scenario
        ),
    )
    if (result.results["error"] != "").any():
        raise Exit(2)
    if (result.expectations["verdict"] != "pass").any():
        raise Exit(1)


def _show(result: "ScenarioRun", format: Format) -> None:
    table, claims = result.results, result.expectations
    if len(table) == 1 and format is Format.table:
        case = table.iloc[0]
        names = [name for name in table if f"{name}_low" in table]
        rows = [(name, case[name], case[f"{name}_low"], case[f"{name}_high"]) for name in names]
        show(pd.DataFrame(rows, columns=["measure", "mean", "low", "high"]), format)
    else:
        columns = ["label", "fill_rate", "fill_rate_low", "fill_rate_high", "mean_on_hand", "cost"]
        show(table, format, columns=columns)
    if result.locations is not None and format is Format.table:
        say([""])
        shown = ["location", "fill_rate", "mean_on_hand", "mean_in_transit", "cost"]
        show(result.locations, format, columns=["label"] * (len(table) > 1) + shown)
    if len(claims) and format is Format.table:
        say([""])
        open_first = claims.sort_values(
            "verdict", key=lambda verdict: verdict == "pass", kind="stable"
        )
        show(open_first, format, columns=["label", "claim", "low", "high", "verdict"])


def scenarios(
    name: Annotated[str | None, Argument(help="Print this scenario, to copy from.")] = None,
    sales: Annotated[
        bool, Option("--sales", help="Print a synthetic sales history, to try things on.")
    ] = False,
    schema: Annotated[bool, Option("--schema", help="Print the JSON Schema.")] = False,
    format: options.FormatOption = Format.table,
) -> None:
    """List the bundled scenarios, or print one.

    Example: invsim scenarios promotion > mine.toml
    """
    from invsim.scenarios import bundled, json_schema
    from invsim.scenarios.format.loading import scenario_text

    if sum(map(bool, (name, sales, schema))) > 1:
        raise InputError("Give only one of NAME, --sales and --schema.")
    if (name or sales or schema) and format is not Format.table:
        note_unused("for a file that is printed as it is", format=format)
    if schema:
        print(json.dumps(json_schema(), indent=2))
    elif sales:
        print(
            (resources.files("invsim.scenarios") / "synthetic_sales.csv").read_text("utf-8"), end=""
        )
    elif name:
        print(scenario_text(name), end="")
    else:
        show(bundled(), format)
