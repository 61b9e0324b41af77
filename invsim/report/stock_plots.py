"""Pictures of one simulated or logged system, and of several side by side."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from invsim.analytics.search.comparison import Comparison
from invsim.analytics.theory.exact_measures import Exact
from invsim.engines.simulation import Simulation
from invsim.errors import InputError, one_of, positive
from invsim.model.events import RunSettings, split_runs
from invsim.report import style
from invsim.report.style import literal, words
from invsim.scenarios.runner.running import ScenarioRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 32


def _first_run(result: Simulation | pd.DataFrame) -> tuple[RunSettings, pd.DataFrame]:
    _, _, settings, run = next(split_runs(getattr(result, "events", result), networks=True))
    return settings, run


def undershoots(settings: RunSettings, run: pd.DataFrame) -> pd.Series:
    orders = run[run["event"] == "order"]
    level = np.nan if settings.reorder_point is None else settings.reorder_point
    return (level - orders["position"] + orders["quantity"]).set_axis(orders["time"]).dropna()


def plot_stock(
    result: Simulation | pd.DataFrame, ax: "Axes | None" = None, *, periods: float = 50
) -> "Axes":
    """Stock and position (units) in the first `periods`, with s, S, undershoots, losses and waste.

    `result` is a simulation with ``events=True``, or an event log; its first run is drawn.

    Examples
    --------
    >>> from invsim import Poisson, System, simulate
    >>> from invsim.policies import MinMax
    >>> result = simulate(System(Poisson(3), MinMax(6, 20), 2), 50, events=True)
    >>> plot_stock(result).get_xlabel()
    'period'
    """
    settings, run = _first_run(result)
    run = run[run["time"] - run["time"].iloc[0] <= positive("periods", periods)]
    sku = settings.location or run["sku"].iloc[0]
    title = "Stock over time" if sku == "item" else f"Stock over time: {literal(sku, 24)}"
    ax = style.axes(ax, title, settings.period or "period", "units")
    ax.step(
        run["time"],
        run["position"],
        where="post",
        color=style.SKY,
        linestyle="--",
        label="position",
    )
    ax.step(
        run["time"],
        run["on_hand"] - run["backlog"],
        where="post",
        color=style.BLUE,
        label="net stock" if run["backlog"].any() else "on hand",
    )
    for name, level in (("s", settings.reorder_point), ("S", settings.order_up_to)):
        if level is not None:
            ax.axhline(level, color=style.GREY, linewidth=0.8, linestyle=":")
            ax.text(
                1.01, level, f"{name} = {level}", transform=ax.get_yaxis_transform(), va="center"
            )
    gaps, level = undershoots(settings, run), settings.reorder_point
    if level is not None and gaps.any():
        ax.vlines(
            gaps.index, level - gaps, level, color=style.ORANGE, linewidth=4, label="undershoot"
        )
    if len(waste := run[run["event"] == "waste"]):
        before = waste["on_hand"] + waste["quantity"]
        ax.vlines(
            waste["time"],
            waste["on_hand"],
            before,
            color=style.GREEN,
            linewidth=4,
            label="scrapped",
        )
    losses = run[run["lost"] > 0]
    if len(losses):
        ax.bar(
            losses["time"],
            -losses["lost"],
            np.ptp(run["time"].to_numpy()) / 90,
            color=style.RED,
            label="lost sales",
        )
    return style.legend(ax, 4)


def plot_undershoot(result: Simulation | pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """How many units below s the position is when an order goes out.

    `result` is an `exact` answer, a simulation with ``events=True``, or an event log.

    Examples
    --------
    >>> from invsim import Poisson, System, analytics
    >>> from invsim.policies import MinMax
    >>> plot_undershoot(analytics.exact(System(Poisson(3), MinMax(6, 20), 2))).get_ylabel()
    'share of orders'
    """
    if isinstance(result, Exact):
        shares = result.undershoot
    else:
        shares = undershoots(*_first_run(result)).value_counts(normalize=True)
    if shares.empty:
        raise InputError("There is no undershoot to draw: no order, or no reorder point.")
    ax = style.axes(ax, "Undershoot of the reorder point", "units below s", "share of orders")
    units = shares.index.to_numpy(float)
    width = np.ceil((np.ptp(units) + 1) / 60)
    edges = np.arange(units.min() - 0.5, units.max() + width, width)
    ax.hist(units, edges.tolist(), weights=shares, color=style.BLUE, rwidth=0.9)
    mean = units @ shares
    ax.axvline(mean, color=style.RED, linestyle="--", label=f"mean {mean:.2f}; β0 assumes 0")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return style.legend(ax)


def _intervals(
    ax: "Axes", labels: Iterable[str], mean: pd.Series, low: pd.Series, high: pd.Series
) -> None:
    places = np.arange(len(mean))
    margins = np.nan_to_num([mean - low, high - mean]).clip(0)
    ax.errorbar(
        mean, places, xerr=margins, fmt="o", color=style.BLUE, capsize=3, label="mean and interval"
    )
    ax.set_yticks(
        places, [literal(label) for label in labels], fontsize="small" if len(mean) < 16 else 6
    )
    ax.set_ylim(len(mean) - 0.5, -0.5)


def plot_comparison(comparison: Comparison, ax: "Axes | None" = None) -> "Axes":
    """Each policy's cost per period, or its stock in units, with its 95% interval.

    Examples
    --------
    >>> from invsim import Costs, Poisson, System, analytics
    >>> from invsim.policies import BaseStock, MinMax
    >>> system = System(Poisson(3), MinMax(6, 20), 2, costs=Costs(holding=1, shortage=9))
    >>> ranking = analytics.compare(system, [MinMax(6, 20), BaseStock(12)], periods=500)
    >>> plot_comparison(ranking).get_xlabel()
    'cost per period'
    """
    style.require(comparison, "analytics.compare", "table", "goal")
    table = comparison.table.head(MOST_ROWS)
    units = {"cost": "cost per period", "mean_on_hand": "mean stock on hand, in units"}
    unit = units.get(comparison.goal, words(comparison.goal))
    ax = style.axes(ax, "Policies, best first", unit, "")
    twins = table["policy"].duplicated(keep=False)
    values = table["parameters"].str.replace(r"\w+=", "", regex=True)
    labels = table["policy"].where(~twins, table["policy"] + " (" + values + ")")
    _intervals(ax, labels, table[comparison.goal], table["low"], table["high"])
    if not np.isnan(comparison.optimal_cost):
        ax.axvline(comparison.optimal_cost, color=style.RED, linestyle="--", label="optimum")
    return style.legend(ax)


def plot_scenario(
    run: ScenarioRun, ax: "Axes | None" = None, *, measure: str = "fill_rate"
) -> "Axes":
    """A measure of each case with its interval or, for many cases, against the stock in units.

    Examples
    --------
    >>> from invsim import scenarios
    >>> plot_scenario(scenarios.run("worked_example")).get_xlabel()
    'fill rate'
    """
    style.require(run, "scenarios.run", "results", "expectations")
    table = run.results
    name = words(one_of("measure", measure, [name for name in table if f"{name}_low" in table]))
    if len(table) > MOST_ROWS:
        ax = style.axes(ax, f"{len(table):,} cases", "mean stock on hand, in units", name)
        style.dots(ax, table["mean_on_hand"], table[measure], style.BLUE, "o", "case")
        return ax
    varied = ", ".join(re.findall(r"([\w.]+)=", table["label"].iloc[0]))
    ax = style.axes(ax, f"{name.capitalize()} by case", name, style.literal(varied, 40))
    labels = table["label"].str.replace(r"^base: |[\w.]+=", "", regex=True)
    _intervals(ax, labels, table[measure], table[f"{measure}_low"], table[f"{measure}_high"])
    return style.legend(ax)
