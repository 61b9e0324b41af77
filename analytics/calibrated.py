"""The methods `calibrated` and `forecast`: plan a catalogue for the periods after its history."""

import functools
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from invsim.analytics.calibration import ServiceMap, fit_maps, gather, inner_edges, size_classes
from invsim.analytics.forecast import best_half_life, flags, forecast
from invsim.analytics.items import Item
from invsim.analytics.promise import Outlook, shuffles
from invsim.errors import InputError, warn
from invsim.model.demand import Floats

MIN_SKUS, MIN_PERIODS = 10, 12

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
    sales: Floats, items: Sequence[Item], method: str, seed: int, progress: bool
) -> dict[int, Answer]:
    """An answer by row number, for each item that has a fixed lead time and can be planned."""
    rows = [row for row, item in enumerate(items) if plannable(item)]
    if not rows:
        return {}
    sales, items, order = sales[rows], [items[row] for row in rows], shuffles(seed)
    edges = inner_edges(sales.shape[1])
    half_life = best_half_life(sales, edges)

    maps, lack = [], ""
    if method == "calibrated":
        lack = (
            f"{MIN_SKUS} SKUs that sold early and late in a history of at least {MIN_PERIODS} "
            "periods and several lead times"
        )
        if len(items) >= MIN_SKUS and sales.shape[1] >= MIN_PERIODS:
            evidence = gather(sales, items, half_life, order, "Calibrating" if progress else None)
            if len(np.unique(evidence.sku)) >= MIN_SKUS:
                maps, lack = fit_maps(evidence), ""
    if lack:
        warn(f"Calibration needs {lack}, so the uncalibrated method forecast answers.")

    @functools.cache
    def asked(size_class: int, target: float) -> float:
        return maps[size_class].ask_for(target) if maps else target

    ahead = forecast(sales, half_life)
    answers = {}
    for sku, (size_class, flag) in enumerate(
        zip(size_classes(ahead), flags(sales, ahead), strict=True)
    ):
        item = items[sku]
        answer = _answer(
            Outlook.of(item, ahead, sku, order),
            asked(size_class, item.target),
            maps[size_class] if maps else None,
            horizon=max(1, edges[-1] - edges[-2]),
        )
        notes = [answer.pop("note"), lack and "too few SKUs or periods to calibrate"]
        extras = {"forecast_demand": ahead.mean[sku], "flag": flag}
        answers[rows[sku]] = answer | extras | {"note": "; ".join(filter(None, notes))}
    return answers


def plannable(item: Item) -> bool:
    """Whether it has demand, a target and a fixed lead time."""
    try:
        _ = item.system
    except InputError:
        return False
    return item.target is not None and not obstacle(item, "fill_rate")


def _answer(outlook: Outlook, asked: float, known: ServiceMap | None, horizon: int) -> Answer:
    item, target = outlook.item, outlook.item.target or 0
    promise = outlook.reaching(np.array([asked]))
    reorder_point, order_up_to, promised, on_hand, cost = np.ravel(promise).tolist()
    if known:
        expected, low, high = known.expect(promised)
    else:
        expected, (low, high) = promised, outlook.spread(promise, horizon)

    status, note = "ok", ""
    if item.order_up_to and promised < asked - 1e-9 and expected < target:
        status = "unreachable"
        note = (
            f"no reorder point gives more than {expected:.3f} with S = {order_up_to:.0f}; raise S"
        )
    elif known and (best := known.expect(1)[0]) < target:
        status = "below_target"
        note = f"in this history, no plan for SKUs of its size delivered more than {best:.4f}"
    answer = {
        "reorder_point": int(reorder_point),
        "order_up_to": int(order_up_to),
        "fill_rate": expected,
        "method": "calibrated" if known else "forecast",
        "status": status,
        "measure": "fill_rate",
        "target": target,
        "estimate": expected,
        "low": min(low, expected),
        "high": max(high, expected),
        "mean_on_hand": on_hand,
        "cost": cost,
        "note": note,
    }
    if item.current and 0 <= item.current[0] < item.current[1]:
        # Today's levels meet the same forecast and the same map, or the two would not compare.
        today = outlook.promises(*np.array(item.current, float)[:, None])
        promised, on_hand = float(today.fill_rate[0]), float(today.mean_on_hand[0])
        answer |= {
            "current_reorder_point": item.current[0],
            "current_order_up_to": item.current[1],
            "current_fill_rate": known.expect(promised)[0] if known else promised,
            "current_mean_on_hand": on_hand,
        }
    return answer
