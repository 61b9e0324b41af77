"""Pictures of plans: what levels deliver, what service takes, and whether promises hold."""

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from invsim.analytics import Backtest
from invsim.errors import InputError
from invsim.model.display import cell_text
from invsim.report import style
from invsim.report.style import ESTIMATORS, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_curve(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Each estimator's fill rate against s (units), from `evaluate` for one item and a fixed S.

    Examples
    --------
    >>> from invsim import Poisson, analytics
    >>> plot_curve(analytics.evaluate(Poisson(3), lead_time=2, order_up_to=20)).get_ylabel()
    'fill rate'
    """
    style.require(table, "analytics.evaluate", "simulated", "reorder_point", "low")
    if table["sku"].nunique() > 1:
        raise InputError("A curve is for one SKU. Select its rows first.")
    name, levels = words(table["measure"].iloc[0]), table["reorder_point"].to_numpy(float)
    title = f"{name.capitalize()} with S = {table['order_up_to'].iloc[0]}"
    ax = style.axes(ax, title, "reorder point s, in units", name)
    every = max(1, len(table) // 20)
    for estimator, (label, colour, marker) in ESTIMATORS.items():
        if table[estimator].notna().any():
            ax.plot(
                levels,
                table[estimator],
                color=colour,
                marker=marker,
                markersize=4,
                markevery=every,
                label=label,
            )
    margins = np.nan_to_num([table["simulated"] - table["low"], table["high"] - table["simulated"]])
    ax.errorbar(
        levels,
        table["simulated"],
        margins.clip(0),
        fmt="k.:",
        markersize=3,
        linewidth=1,
        label="simulated",
    )
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return style.legend(ax, 5)


def plot_frontier(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Stock on hand (units) against service, from `frontier`, with each point's (s, S).

    Examples
    --------
    >>> from invsim import Poisson, analytics
    >>> plot_frontier(analytics.frontier(Poisson(3), lead_time=2)).get_xlabel()
    'fill rate'
    """
    style.require(table, "analytics.frontier", "target", "mean_on_hand", "measure")
    measure, points = (
        table["measure"].iloc[0],
        table.drop_duplicates(["reorder_point", "order_up_to"]),
    )
    ax = style.axes(ax, "What service takes", words(measure), "mean stock on hand, in units")
    ax.plot(points[measure], points["mean_on_hand"], color=style.BLUE, marker="o")
    for row in points.itertuples():
        place = (getattr(row, measure), row.mean_on_hand)
        ax.annotate(
            f"({row.reorder_point}, {row.order_up_to})",
            place,
            (-4, 5),
            textcoords="offset points",
            ha="right",
            fontsize="small",
        )
    ax.margins(x=0.15, y=0.1)
    return ax


def plot_plan(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """The spread of fill rates (shares) over the SKUs, from `plan`, `evaluate` or `analyze`.

    Examples
    --------
    >>> from invsim import SalesHistory, analytics
    >>> history = SalesHistory(pd.DataFrame(np.random.default_rng(0).poisson(3, (5, 40))))
    >>> plot_plan(analytics.plan(history, lead_time=2, target=0.95)).get_xlabel()
    'fill rate'
    """
    style.require(table, "analytics.plan, evaluate or analyze", "sku", "note")
    names = {
        "fill_rate": "this plan" if "method" in table else "achieved",
        "simulated": "simulated",
        "replayed": "replayed history",
        "uncorrected_fill_rate": "β0's plan",
        "current_fill_rate": "today",
        "initial": "β0's promise",
        "initial_fill_rate": "β0's promise",
    }
    series = {
        names[n]: table[n].dropna().to_numpy(float)
        for n in names
        if n in table and table[n].notna().any()
    }
    ax = style.axes(ax, "Fill rates across the SKUs", "fill rate", "share of SKUs at or above")
    for (label, rates), (colour, marker), dashes in zip(
        series.items(), style.SERIES, ("-", "--", "-.", ":"), strict=False
    ):
        shares, few = 1 - np.arange(len(rates)) / len(rates), len(rates) < 30
        ax.step(
            np.sort(rates),
            shares,
            color=colour,
            linestyle=dashes,
            marker=marker if few else "",
            label=label,
        )
    if "target" in table and table["target"].nunique() == 1:
        ax.axvline(table["target"].dropna().iloc[0], color=style.GREY, linewidth=1, label="target")
    ax.set_ylim(0, 1.05)
    return style.legend(ax, 4) if series else ax


def plot_promise(backtest: Backtest, ax: "Axes | None" = None) -> "Axes":
    """Each method's promised fill rate against the delivered one (shares), from `backtest`.

    Examples
    --------
    >>> from invsim import SalesHistory, analytics
    >>> history = SalesHistory(pd.DataFrame(np.random.default_rng(0).poisson(3, (5, 40))))
    >>> plot_promise(analytics.backtest(history, lead_time=2, target=0.95)).get_xlabel()
    'fill rate on unseen periods'
    """
    style.require(backtest, "analytics.backtest", "by_method", "by_class")
    table = backtest.by_method
    ax = style.axes(ax, "Promised against delivered", "fill rate on unseen periods", "")
    places = np.arange(len(table))
    margins = np.nan_to_num([table["fill_rate"] - table["low"], table["high"] - table["fill_rate"]])
    ax.hlines(places, table["promised"], table["fill_rate"], color="#BBBBBB", linewidth=5)
    if table["promised"].notna().any():
        ax.plot(table["promised"], places, "s", color=style.ORANGE, label="promised")
    ax.errorbar(
        table["fill_rate"],
        places,
        xerr=margins.clip(0),
        fmt="o",
        color=style.BLUE,
        capsize=4,
        label="delivered, 95% interval",
    )
    if not np.isnan(target := table["target"].iloc[0]):
        ax.axvline(target, color=style.GREY, linestyle="--", linewidth=1, label="target")
    ax.set_yticks(places, [style.literal(name) for name in table["method"]])
    ax.set_ylim(len(table) - 0.5, -0.5)
    style.percent(ax.xaxis)
    return style.legend(ax)


def plot_windows(backtest: Backtest, measure: str, ax: "Axes | None" = None) -> "Axes":
    """A column of the backtest's `by_window` through time, with a line for each method."""
    table, name = backtest.by_window, words(measure)
    ax = style.axes(ax, f"{name.capitalize()} by window", "first period of the window", name)
    methods = table.groupby("method", sort=False)
    for (method, rows), (colour, marker) in zip(methods, itertools.cycle(style.SERIES)):
        label = style.literal(method)
        ax.plot(rows["origin"], rows[measure], color=colour, marker=marker, ms=4, label=label)
    if measure == "fill_rate" and not np.isnan(target := backtest.by_method["target"].iloc[0]):
        ax.axhline(target, color=style.GREY, linestyle="--", linewidth=1, label="target")
    if measure == "fill_rate":
        style.percent(ax.yaxis)
    else:
        ax.set_ylim(bottom=0)
    starts = table.drop_duplicates("origin").sort_values("origin")
    ticks = starts.iloc[:: math.ceil(len(starts) / 4)]
    ax.set_xticks(ticks["origin"], [style.literal(cell_text(each)) for each in ticks["period"]])
    return style.legend(ax)


def plot_risks(orders: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Each SKU of an order list by its demand and its risk: the top right needs chasing."""
    title = "Running out before an order can arrive"
    ax = style.axes(ax, title, "forecast for the next period (units)", "chance of losing a sale")
    for late, colour, marker, label in (
        (False, style.BLUE, "o", "SKU"),
        (True, style.RED, "^", "with an overdue order"),
    ):
        rows = orders[orders["overdue"] == late]
        style.dots(ax, rows["forecast_demand"], rows["stockout_risk"], colour, marker, label)
    ax.set_xscale("symlog", linthresh=1)
    ax.xaxis.set_major_formatter("{x:,g}")
    demand = [*orders["forecast_demand"].dropna()] or [1]
    lowest = 10 ** math.floor(math.log10(min(demand))) if min(demand) >= 1 else 0
    ax.set(xlim=(0.9 * lowest, 1.2 * max(1, *demand)), ylim=(-0.03, 1.03))
    style.percent(ax.yaxis)
    return style.legend(ax)
