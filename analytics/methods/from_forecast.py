"""The methods `calibrated` and `forecast`: plan a catalogue for the periods after its history."""

import functools
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from invsim.errors import InputError, warn
from invsim.model.demand import Floats
from invsim.progress import tracked

from ..forecasting.smoother import best_half_life, flags, forecast
from ..items.item import Item
from .confidence import too_little_history
from .calibration import (
    MIN_SKUS,
    calibrate,
    classes_of,
    inner_backtests,
    inner_edges,
    prospect_of,
)
from .prospect import RANGE, Correction, Prospect

MIN_PERIODS = 12

Answer = dict[str, Any]


def obstacle(item: Item, measure: str) -> str:
    """Why a forecast cannot plan this item, or ""."""
    if measure != "fill_rate":
        return f"plans for fill_rate, not {measure}"
    if not isinstance(item.lead_time, Real):
        return "needs a fixed lead time"
    if item.supplier.outages:
        return "needs a supplier without outages"
    return ""


def plan_ahead(
    sales: Floats,
    items: Sequence[Item],
    wanted: Sequence[bool],
    method: str,
    seed: int,
    progress: bool,
) -> dict[int, Answer]:
    """An answer by row number, for each wanted item that a forecast can plan."""
    rows = [row for row, item in enumerate(items) if plannable(item)]
    if not rows:
        return {}
    sales, items = sales[rows], [items[row] for row in rows]
    edges = inner_edges(sales.shape[1])
    half_life = best_half_life(sales, edges)

    known, lack = None, ""
    if method == "calibrated":
        lack = (
            f"{MIN_SKUS} SKUs that sold early and late in a history of at least {MIN_PERIODS} "
            "periods and several lead times"
        )
        if len(items) >= MIN_SKUS and sales.shape[1] >= MIN_PERIODS:
            label = "Calibrating" if progress else None
            evidence = inner_backtests(sales, items, half_life, seed, label)
            if len(np.unique(evidence.sku)) >= MIN_SKUS:
                known, lack = calibrate(evidence), ""
    if lack:
        warn(f"Calibration needs {lack}, so the uncalibrated method forecast answers.")

    ahead = forecast(sales, half_life)
    classes, flagged = classes_of(sales, ahead), flags(sales, ahead)
    answers = {}
    skus = [sku for sku, row in enumerate(rows) if wanted[row]]
    for sku in tracked(skus, len(skus), "Planning" if progress else None):
        correct = functools.partial(known.correct, classes[sku]) if known else np.asarray
        prospect = prospect_of(items[sku], ahead, sku, seed)
        answer = _answer(prospect, correct, horizon=max(1, edges[-1] - edges[-2]))
        notes = [answer.pop("note"), lack and "too few SKUs or periods to calibrate"]
        answers[rows[sku]] = answer | {
            "method": "calibrated" if known else "forecast",
            "forecast_demand": ahead.mean[sku],
            "flag": flagged[sku],
            "note": "; ".join(filter(None, notes)),
        }
    return answers


def plannable(item: Item) -> bool:
    """Whether it has demand, a target and a fixed lead time."""
    try:
        item.quantity_for(item.system.demand.mean)
    except InputError:
        return False
    return item.target is not None and not obstacle(item, "fill_rate")


def _answer(prospect: Prospect, correct: Correction, horizon: int) -> Answer:
    item, target = prospect.item, prospect.item.target or 0
    best = prospect.best(target, correct)
    loss = correct(best.loss)
    reorder_point, order_up_to = int(best.reorder_point[0]), int(best.order_up_to[0])
    expected = 1 - float(loss[0])
    # The range is that of a pair which the forecast expects to lose what this one really will.
    alike = best if loss == best.loss else prospect.losing(loss, order_up_to - reorder_point)
    outcomes = [prospect.fill_rates(alike, periods) for periods in (horizon, None)]
    status, note = "ok", too_little_history(item)
    # So little history cannot vouch for the shape of the forecast, so all its outcomes count.
    shares = (0, 1) if note else RANGE
    ends = np.array([np.quantile(rates, shares) if len(rates) else [0, 1] for rates in outcomes])
    if expected < target - 1e-9 and item.order_up_to:
        status = "unreachable"
        note = f"no reorder point gives more than {expected:.3f} with S = {order_up_to}; raise S"
    elif expected < target - 1e-9:
        status = "below_target"
        note = f"in this history, no plan for SKUs like it delivered more than {expected:.4f}"
    elif note:
        status = "uncertain"
    answer = {
        "reorder_point": reorder_point,
        "order_up_to": order_up_to,
        "fill_rate": expected,
        "status": status,
        "measure": "fill_rate",
        "target": target,
        "estimate": expected,
        "low": min(np.min(ends), expected),
        "high": max(np.max(ends), expected),
        "mean_on_hand": float(best.mean_on_hand[0]),
        "cost": float(prospect.cost(best, loss)[0]),
        "note": note,
    }
    if item.current and 0 <= item.current[0] < item.current[1]:
        # Today's levels meet the same forecast and correction, or the two would not compare.
        today = prospect.promises(*np.array(item.current, float)[:, None])
        answer |= {
            "current_reorder_point": item.current[0],
            "current_order_up_to": item.current[1],
            "current_fill_rate": 1 - float(correct(today.loss)[0]),
            "current_mean_on_hand": float(today.mean_on_hand[0]),
        }
    return answer
