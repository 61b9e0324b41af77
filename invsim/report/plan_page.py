"""The plan's page: the evidence first, then the SKUs, each with the reasons for its levels."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from invsim.analytics.backtesting.rolling import Backtest
from invsim.analytics.items.item import Item
from invsim.analytics.methods.contract import Context, Outcome, Proposal
from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.model.history import periods_after
from invsim.model.system import level_of
from invsim.report import findings, methods, style
from invsim.report.findings import counted
from invsim.report.rendering import MAX_ROWS, render

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = """fill_rate low high target mean_on_hand stock_value cost mean_waste waste_share
current_reorder_point current_order_up_to current_fill_rate current_mean_on_hand
uncorrected_reorder_point uncorrected_fill_rate method demand_class mean_demand forecast_demand
note"""
_PAST, _AHEAD = 156, 52  # the most periods drawn
_FLAGS = {
    "stopped": "No sale is recorded for unusually long. Check that it is still sold.",
    "trending": "Its recent sales differ clearly from its earlier ones.",
}


class Story(NamedTuple):
    """What the page draws for one SKU, in units. `needed` is the demand before an order arrives."""

    past: list[float | None]
    mean: list[float | None]
    deviation: list[float | None]
    levels: list[float | None]
    needed: float | None
    why: list[str]


def plan_page(
    table: pd.DataFrame,
    outcomes: Sequence[Outcome],
    context: Context,
    record: Backtest | InputError,
    source: str,
) -> str:
    """`record` is the backtest of such plans, or the reason that there is none."""
    attention = {
        "problem": table["status"] != "ok",
        "needs": findings.needs_attention(table),
        "size": table["mean_demand"],
    }
    ranked = pd.DataFrame(attention).sort_values(list(attention), ascending=False, kind="stable")
    measure = context.catalogue.measure
    columns = ["sku", "status", "flag", "reorder_point", "order_up_to", measure, *_COLUMNS.split()]
    rows = table.loc[ranked.index, [name for name in dict.fromkeys(columns) if name in table]]
    if "cost" in rows and not rows["cost"].any():
        rows = rows.drop(columns="cost")
    items, history = context.catalogue.chosen, context.catalogue.history
    unit = context.catalogue.period or "period"
    stories = [_story(items[row], outcomes[row], unit) for row in ranked.index[:MAX_ROWS]]
    labels = []
    if history:
        labels = [*history.quantities.columns[-_PAST:], *periods_after(history, _AHEAD)]
    topics = [*table["method"].dropna().unique(), *["backtest"] * isinstance(record, Backtest)]
    sources = {getattr(outcome, "forecast_source", None) for outcome in outcomes} - {None, ""}
    ahead = [*findings.of_plan(table), *(f"The forecast is from: {each}." for each in sources)]
    return render(
        "Stock plan",
        _evidence(record, context) if history else ahead,
        [partial(_plot_record, record)] if isinstance(record, Backtest) else [],
        {"SKUs, those that need attention first": rows},
        methods.explained(*topics, "timing", "fill_rates"),
        source,
        outlook=ahead if history else (),
        stories={"unit": unit, "labels": [_label(each) for each in labels], "skus": stories},
    )


def _evidence(record: Backtest | InputError, context: Context) -> list[str]:
    if isinstance(record, InputError):
        return ["This plan could not be tested on the past.", str(record)]
    ours, unit = record.by_method.iloc[0], context.catalogue.period or "period"
    everything = len(context.catalogue.wanted)
    skus = counted(ours["skus"], "SKU")
    skus = skus if ours["skus"] == everything else f"{ours['skus']:,} of the {everything:,} SKUs"
    windows = record.by_window[record.by_window["method"] == ours["method"]]
    lines = [
        f"On this file's own past, plans like this served {ours['fill_rate']:.1%} of demand, "
        f"where they promised {ours['promised']:.1%}.",
        f"They were made for {skus} at {counted(len(windows), 'earlier date')}, from the sales "
        "known by then.",
    ]
    held = round(record.plans["periods"].median())
    now = "" if held == context.horizon else f", and this one for {context.horizon:,}"
    lines[-1] += f" Each had to hold for about {counted(held, unit)}{now}."
    if len(windows) > 1 and windows["fill_rate"].notna().any():
        worst = windows.loc[windows["fill_rate"].idxmin()]
        lines[-1] += f" The worst, from {_label(worst['period'])}, served {worst['fill_rate']:.1%}."
    if "waste_share" in ours:
        lines.append(
            f"They scrapped {ours['waste_share']:.1%} of their stock, where they expected "
            f"{ours['promised_waste']:.1%}."
        )
    if ours["method"] != "normal" and ours["normal_on_hand"] > 0:
        lines.append(
            f"The textbook formula served {record.by_method['fill_rate'].iloc[-1]:.1%}. Tuned in "
            f"hindsight to serve {ours['fill_rate']:.1%}, it needs {ours['normal_on_hand']:,.0f} "
            f"units on hand; these plans held {ours['mean_on_hand']:,.0f}."
        )
    return lines


def _plot_record(record: Backtest, ax: "Axes") -> None:
    style.axes(ax, "Served, on sales that the plans never saw", "start of the window", "fill rate")
    groups = record.by_window.groupby("method", sort=False)
    for (name, rows), (colour, marker) in zip(groups, style.SERIES, strict=False):
        starts = rows["period"].map(_label)
        label = "textbook formula" if name == "normal" else "plans like this"
        ax.plot(starts, rows["fill_rate"], color=colour, marker=marker, label=label)
    promised = record.by_method["promised"].iloc[0]
    ax.axhline(promised, color=style.GREY, linestyle="--", linewidth=1, label="promised")
    ax.update_datalim([(0, 1)])  # up to 100%
    ax.autoscale_view()
    style.percent(ax.yaxis)
    style.legend(ax)


def _story(item: Item, outcome: Outcome, unit: str) -> Story:
    past = _rounded(item.demand[-_PAST:]) if isinstance(item.demand, np.ndarray) else []
    if not isinstance(outcome, Proposal):
        return Story(past, [], [], [], None, [f"It was not planned. {outcome}"])
    reorder_point, order_up_to = (
        level_of(outcome.policy, name) or 0 for name in ("reorder_point", "order_up_to")
    )
    if outcome.steps:
        horizon = len(outcome.steps.demand)
        means, variances = (values[:horizon] for values in outcome.steps.model[:2])
        mean, variance = means.mean(), variances.mean()
    else:
        means = variances = np.empty(0)
        mean, variance = item.mean_demand, getattr(item.system.demand, "variance", 0)
    exposure, promise = item.terms.exposure, outcome.promise
    needed, gap = exposure * mean, reorder_point - exposure * mean
    digits = 1 if needed < 10 else 0
    why = [
        f"Expect to serve {promise.fill_rate:.1%} of demand, with {promise.mean_on_hand:,.1f} "
        f"units on hand. Demand is {'forecast at' if outcome.steps else 'taken to stay at'} "
        f"{mean:,.1f} a {unit}, give or take {np.sqrt(variance):,.1f}.",
        f"If a review orders nothing, the next one's order comes {counted(exposure, unit)} later. "
        f"Demand in that time averages {needed:,.{digits}f}. The reorder point of "
        f"{reorder_point:,} is {abs(gap):,.{digits}f} "
        + (
            "above that, as safety stock." if gap >= 0 else "below that, so it has no safety stock."
        ),
        f"Ordering up to {order_up_to:,} adds {size:,} units, or {size / mean:,.1f} {unit}s of "
        "demand."
        if (size := order_up_to - reorder_point) > 1
        else f"Every review orders back up to {order_up_to:,}.",
    ]
    if life := item.terms.shelf_life:
        why.append(
            f"It keeps for {counted(life.periods, unit)}, so expect to scrap "
            f"{promise.mean_waste:,.1f} a {unit}, or {promise.waste_share:.1%} of what is bought."
        )
    if len(means) and means.max() > 1.5 * mean:
        why.append(
            f"The forecast peaks at {means.max():,.0f}, and these levels must serve then too."
        )
    if outcome.steps and abs(np.log(factor := outcome.steps.correction)) > 0.1:
        why.append(
            f"Earlier plans for SKUs like it lost {factor:.1f} times what their forecasts "
            f"expected, so the levels were {'raised' if factor > 1 else 'lowered'} to match."
        )
    why += [text for flag, text in _FLAGS.items() if flag in (outcome.flag or "")]
    why += [f"Note: {note}." for note in (*outcome.notes, *item.notes)]
    ahead = (_rounded(values[:_AHEAD]) for values in (means, np.sqrt(variances)))
    return Story(
        past, next(ahead), next(ahead), [reorder_point, order_up_to], round(needed, 1), why
    )


def _rounded(values: Floats) -> list[float | None]:
    """Short numbers for the page, with None where unknown."""
    return [None if v != v else int(v) if v % 1 == 0 else v for v in values.round(1).tolist()]


def _label(period: object) -> str:
    return str(period).removesuffix(" 00:00:00")
