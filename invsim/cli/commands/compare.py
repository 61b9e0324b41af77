"""`invsim compare`."""

import inspect
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from invsim.cli import options, sources
from invsim.cli.options import Format
from invsim.cli.output import note_unused, say, show
from invsim.cli.plugins import load_plugins, parse_policy
from invsim.cli.saving import Outputs
from invsim.errors import InputError
from invsim.model.costs import Costs
from invsim.model.system import System
from invsim.policies.base_stock import BaseStock
from invsim.policies.registry import build_policy, registered

if TYPE_CHECKING:
    from invsim.analytics.search.comparison import Entry


def compare(
    scenario: Annotated[
        str | None, Argument(help="A scenario that describes the system; or use --demand.")
    ] = None,
    *,
    policies: Annotated[
        list[str] | None,
        Option(
            "--policy",
            help='A name, or "name(cap=7)"; what is left open is tuned. May be repeated.',
            show_default="the scenario's if it has several, else all",
        ),
    ] = None,
    plugins: options.Plugins = None,
    demand: options.Demand = None,
    lead_time: Annotated[int | None, Option(help="Periods from order to delivery.")] = None,
    holding_cost: options.HoldingCost = 0,
    shortage_cost: Annotated[float, Option(help="Per unit lost.")] = 0,
    order_cost: options.OrderCost = 0,
    target: Annotated[
        float | None, Option(help="Rank by the stock that this service takes, not by cost.")
    ] = None,
    measure: options.Measure = "fill_rate",
    minimize: Annotated[
        str | None, Option(help="Rank and tune by this measure, which may be a plug-in's.")
    ] = None,
    optimum: Annotated[
        bool, Option("--optimum", help="Show each policy's gap to the optimal one.")
    ] = False,
    periods: options.Periods = None,
    replications: options.Replications = None,
    seed: options.ScenarioSeed = None,
    out: options.TableOut = None,
    report: options.Report = None,
    format: options.FormatOption = Format.table,
) -> None:
    """Tune policies and rank them on the same demand.

    Example: invsim compare bijvank --policy min_max --policy base_stock --optimum
    """
    from invsim import analytics
    from invsim.report import findings, pages

    files = Outputs(out, report)
    load_plugins(plugins)
    costs = Costs(holding_cost, shortage_cost, order_cost)
    length = {"periods": periods, "replications": replications, "seed": seed}
    entries = [_entry(text) for text in policies or ()]
    if scenario is not None and (demand, lead_time, costs) == (None, None, Costs()):
        system, own, length = _from_scenario(scenario, length)
        entries = entries or (own if len(own) > 1 else [])
    elif scenario is None and demand is not None and lead_time is not None:
        system = System(sources.parse_demand(demand), BaseStock(0), lead_time, costs=costs)
    else:
        raise InputError("Give either a SCENARIO, or --demand with --lead-time and the costs.")
    given = {name: value for name, value in length.items() if value is not None}
    if target is None and measure != "fill_rate":
        note_unused("for the ranking without --target", measure=measure)
    result = analytics.compare(
        system,
        entries or list(registered()),
        target=target,
        measure=measure,
        optimum=optimum,
        minimize=minimize,
        **given,
    )
    service = "gap" if result.table["gap"].notna().any() else measure
    columns = ["policy", "parameters", result.goal, "difference_low", "difference_high", service]
    files.save_table(result.table)
    show(result.table, format, columns=columns)
    say(findings.of_comparison(result), format)
    source = (
        f"The scenario {scenario}."
        if scenario
        else f"Demand {demand}, lead time {lead_time}, {costs}."
    )
    files.finish(lambda: pages.comparison(result, source))


def _entry(text: str) -> "Entry":
    """The policy itself if every parameter has a value; otherwise what to tune."""
    kind, given = parse_policy(text)
    whole = given.keys() >= inspect.signature(kind).parameters.keys()
    if whole and not any(isinstance(value, list) for value in given.values()):
        return build_policy(kind, given)
    return kind, given


def _from_scenario(
    source: str, given: dict[str, int | None]
) -> tuple[System, list["Entry"], dict[str, int | None]]:
    from invsim.scenarios.format.loading import load_scenario
    from invsim.scenarios.runner.running import cases_of

    scenario = load_scenario(source, **given)
    if scenario.network is not None:
        raise InputError(
            f"{source} describes a network, and compare takes one location. Make each choice of "
            "policies a variant, and run invsim simulate."
        )
    cases = [case for case in cases_of(scenario, source) if case.system]
    if len({case.world for case in cases}) > 1:
        raise InputError(
            f"The cases of {source} differ in more than their policy. Compare in one system, or "
            "run invsim simulate."
        )
    systems = [case.system for case in cases if case.system]
    length = scenario.model_dump(include={"periods", "replications", "seed", "warmup"})
    return systems[0], [system.policy for system in systems], length
