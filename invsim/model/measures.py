"""The measures, defined once from the totals that an engine or a log supplies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invsim.errors import InputError, number
from invsim.model.costs import Costs
from invsim.model.demand import Floats

TOTALS = (
    "demand",
    "sold",
    "lost",
    "orders",
    "ordered",
    "position_at_orders",
    "on_hand_time",
    "backlog_time",
    "on_order_time",
    "cycles",
    "full_cycles",
    "cycle_time",
    "cycle_fill",
)
COUNTS = ("orders", "demand", "lost", "backordered")
FILL_RATES = ("fill_rate", "cycle_fill_rate")
SERVICE_MEASURES = (*FILL_RATES, "cycle_service_level")

Measures = dict[str, Floats]


def measures_from(
    totals: Mapping[str, Any], periods: float, costs: Costs, reorder_point: ArrayLike
) -> Measures:
    """Every measure, for `TOTALS` of any common shape. What is undefined is NaN."""
    total = {name: np.asarray(totals[name], dtype=float) for name in TOTALS}
    backlog_rate = costs.shortage if costs.backlog is None else costs.backlog
    lost_cost = costs.shortage * total["lost"] if costs.shortage else 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = {
            "holding_cost": costs.holding * total["on_hand_time"] / periods,
            "shortage_cost": (lost_cost + backlog_rate * total["backlog_time"]) / periods,
            "order_cost": costs.order * total["orders"] / periods,
            "purchase_cost": costs.unit * total["ordered"] / periods,
        }
        return {
            "fill_rate": total["sold"] / total["demand"],
            "cycle_fill_rate": total["cycle_fill"] / total["cycles"],
            "cycle_service_level": total["full_cycles"] / total["cycles"],
            "mean_undershoot": np.asarray(reorder_point, dtype=float)
            - total["position_at_orders"] / total["orders"],
            "mean_on_hand": total["on_hand_time"] / periods,
            "mean_backlog": total["backlog_time"] / periods,
            "mean_on_order": total["on_order_time"] / periods,
            "mean_cycle_length": total["cycle_time"] / total["cycles"],
            "orders": total["orders"],
            "demand": total["demand"],
            "lost": total["lost"],
            "backordered": total["demand"] - total["sold"] - total["lost"],
            "cost": np.sum(list(parts.values()), axis=0),
            **parts,
        }


MEASURES = tuple(measures_from(dict.fromkeys(TOTALS, 1), 1, Costs(), 0))


def runs_table(measures: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    """A row per run, with the counts as integers where they are known."""
    columns = {name: np.asarray(values) for name, values in measures.items()}
    for name in COUNTS:
        if (np.abs(columns[name]) < 2**63).all():
            columns[name] = columns[name].astype(np.int64)
    return pd.DataFrame(columns, index=index)


def interval(samples: ArrayLike, confidence: float = 0.95) -> tuple[Floats, Floats, Floats]:
    """The mean along the last axis and the ends of its t interval, leaving NaN out."""
    from scipy.special import stdtrit

    if not 0 < number("confidence", confidence) < 1:
        raise InputError(f"confidence must lie between 0 and 1, not {confidence}.")
    mean, error, count = mean_and_error(samples)
    half_width = stdtrit(count - 1, 0.5 + confidence / 2) * error
    return mean, mean - half_width, mean + half_width


def mean_and_error(samples: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The mean along the last axis, its standard error, and how many values it rests on."""
    values = np.asarray(samples, dtype=float)
    count = np.sum(~np.isnan(values), axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(values, axis=-1) / count
        squares = np.nansum((values - np.expand_dims(mean, -1)) ** 2, axis=-1)
        return mean, np.sqrt(squares / (count * (count - 1))), count
