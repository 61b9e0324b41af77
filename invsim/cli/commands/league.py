"""`invsim league`."""

from typing import TYPE_CHECKING, Annotated

import pandas as pd
from typer import Option

from invsim.cli import options
from invsim.cli.options import Format
from invsim.cli.output import say, show
from invsim.cli.plugins import load_plugins
from invsim.cli.saving import Outputs

if TYPE_CHECKING:
    from invsim.scenarios.league_table import League


def league(
    *,
    demand: Annotated[
        list[str] | None, Option(help="poisson or geometric, of mean 5.", show_default="both")
    ] = None,
    shortage_cost: Annotated[
        list[float] | None,
        Option(help="Per unit lost; holding costs 1.", show_default="4, 9, 19, 39"),
    ] = None,
    lead_time: Annotated[
        list[int] | None, Option(help="In periods.", show_default="1, 2, 3, 4, 6, 8, 10")
    ] = None,
    policies: Annotated[
        list[str] | None, Option("--policy", help="A rule to enter.", show_default="all")
    ] = None,
    plugins: options.Plugins = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    out: options.TableOut = None,
    format: options.FormatOption = Format.table,
) -> None:
    """Rank every rule, tuned, on the published lost-sales test beds.

    All 56 beds take some minutes. The options that pick beds and rules may be repeated.

    Example: invsim league --demand poisson --shortage-cost 19 --lead-time 2
    """
    from invsim import scenarios
    from invsim.scenarios.beds import CREDITS

    files = Outputs(out, None)
    load_plugins(plugins)
    result = scenarios.league(
        demand=demand or None,
        shortage_cost=shortage_cost or None,
        lead_time=lead_time or None,
        policies=policies or None,
        seed=seed,
        workers=workers,
        progress=True,
    )
    table = result.table
    files.save_table(table)
    if format is not Format.table:
        show(table, format)
    else:
        _show(result)
    noise = ((table["high"] - table["cost"]) / table["cost"]).quantile([0.5, 1])
    credits = CREDITS | {"best rule": "the cheapest of these rules, as no optimum is known"}
    say([f"Mark {mark}: {credits[mark]}." for mark in table["mark"].unique()], format)
    say([f"Costs are within ±{noise[1]:.1%} (95%), and half of them ±{noise[0.5]:.1%}."], format)
    files.finish(str)


def _show(result: "League") -> None:
    table, standings = result.table, result.summary().reset_index()
    bed = ["demand", "shortage_cost", "lead_time", "mark", "mark_cost"]
    if len(table) == len(standings):
        demand, shortage, lead_time, mark, cost = table[bed].iloc[0]
        title = f"{demand}, shortage cost {shortage:g}, lead time {lead_time}; {mark} {cost:.3f}"
        rows = table[["policy", "parameters", "cost"]].assign(gap=_percent(table["gap"]) + "%")
        show(rows, Format.table, title)
        return
    standings.insert(0, "rule", standings.index + 1)
    for name in ("mean_gap", "worst_gap"):
        standings[name] = _percent(standings[name]) + "%"
    show(standings, Format.table, "Standings")
    gaps = table.assign(gap=_percent(table["gap"])).set_index([*bed, "policy"])["gap"].unstack()
    gaps = gaps.reindex(pd.MultiIndex.from_frame(table[bed].drop_duplicates()))
    gaps = gaps[standings["policy"]].set_axis(standings["rule"].astype(str), axis=1)
    for (demand, mark), rows in gaps.groupby(level=["demand", "mark"], sort=False):
        rows = rows.droplevel(["demand", "mark"]).rename_axis(["p", "L", mark]).reset_index()
        rows = rows.rename_axis(columns=None).assign(p=rows["p"].map("{:g}".format))
        # Set closer than other tables, so that a dozen rules fit in 80 columns.
        lines = rows.to_string(index=False, float_format="{:.2f}".format, na_rep="-").splitlines()
        say(["", f"{demand}, by shortage cost p and lead time L: each rule's gap in %", *lines])


def _percent(shares: pd.Series) -> pd.Series:
    return (100 * shares).map(lambda gap: f"{gap:z4.1f}" if abs(gap) < 99.9 else f"{gap:4.0f}")
