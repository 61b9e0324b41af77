"""The measures, defined once from a run's totals, and pooled over replications."""

from collections.abc import Mapping
from typing import NamedTuple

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
PROCESS_TOTALS = ("added", "removed", "extra_ordered", "process_cost")
"""What the user's processes did. Only a system that has some gets these, as measures too."""

WASTE_MEASURES = ("waste_cost", "wasted")
"""Only a system with a shelf life gets these. Its totals have ``wasted`` after the `TOTALS`."""

NETWORK_MEASURES = (
    "transit_cost",
    "mean_in_transit",
    "mean_owed",
    "customer_demand",
    "customer_fill_rate",
)
"""What a location in a network has beside the usual measures."""

OPTIONAL_MEASURES = (*WASTE_MEASURES, *PROCESS_TOTALS, *NETWORK_MEASURES)

COSTED = ("on_hand_time", "lost", "backlog_time", "orders", "ordered", "wasted", "process_cost")
"""The totals that cost something."""

COUNTS = ("orders", "demand", "lost", "backordered", "wasted")
FILL_RATES = ("fill_rate", "cycle_fill_rate")
SERVICE_MEASURES = (*FILL_RATES, "cycle_service_level")

DENOMINATORS = {
    "fill_rate": "demand",
    "customer_fill_rate": "customer_demand",
    "cycle_fill_rate": "cycles",
    "cycle_service_level": "cycles",
    "mean_cycle_length": "cycles",
    "mean_undershoot": "orders",
}
"""What each ratio is divided by, and so how much each replication weighs in it."""

FOR_POOLING = ("cycles", "cost_per_unit_short")
"""A run's whole cycles, and what one more unit short would add to its cost per period."""

_SHORTAGE_MEASURES = ("lost", "backordered", "mean_backlog", "shortage_cost")

Measures = dict[str, Floats]


def backlog_rate(costs: Costs) -> float:
    return costs.shortage if costs.backlog is None else costs.backlog


def cost_rates(costs: Costs) -> tuple[float, ...]:
    """What a unit of each of the `COSTED` totals costs."""
    on_stock = (costs.holding, costs.shortage, backlog_rate(costs))
    return (*on_stock, costs.order, costs.unit, costs.waste, 1.0)


def shortage_rate(costs: Costs, wait_share: float) -> float:
    """What a unit that is short costs in its first period, whether it is lost or waits."""
    return (1 - wait_share) * costs.shortage + wait_share * backlog_rate(costs)


def total_cost(rates: tuple[float, ...], totals: tuple[float, ...]) -> float:
    """The cost in all, where `measures_from` gives that per period. Numba compiles this too."""
    cost = 0.0
    for index in range(len(rates)):
        cost += rates[index] * totals[index]
    return cost


def measures_from(
    totals: Mapping[str, ArrayLike], periods: float, costs: Costs, reorder_point: ArrayLike
) -> Measures:
    """Every measure, for `TOTALS` of any common shape. What is undefined is NaN.

    Beside the `MEASURES` stands what only `pool` needs; see `FOR_POOLING`. Anything else in
    `totals` is a measure as it is.
    """
    total = {name: np.asarray(totals[name], dtype=float) for name in totals}
    unit_short = max(costs.shortage, backlog_rate(costs))
    lost_cost = costs.shortage * total["lost"] if costs.shortage else 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = {
            "holding_cost": costs.holding * total["on_hand_time"] / periods,
            "shortage_cost": (lost_cost + backlog_rate(costs) * total["backlog_time"]) / periods,
            "order_cost": costs.order * total["orders"] / periods,
            "purchase_cost": costs.unit * total["ordered"] / periods,
        }
        if "wasted" in total:
            parts["waste_cost"] = costs.waste * total["wasted"] / periods
        if "process_cost" in total:
            parts["process_cost"] = total["process_cost"] / periods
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
            **{name: total[name] for name in total if name not in (*TOTALS, *parts)},
            "cycles": total["cycles"],
            "cost_per_unit_short": np.full_like(total["demand"], unit_short / periods),
        }


MEASURES = tuple(
    name
    for name in measures_from(dict.fromkeys(TOTALS, 1), 1, Costs(), 0)
    if name not in FOR_POOLING
)


def runs_table(measures: Mapping[str, ArrayLike], index: pd.Index) -> pd.DataFrame:
    """A row per run, with the counts as integers where they are known."""
    columns = {name: np.asarray(measures[name]) for name in measures if name not in FOR_POOLING}
    for name in COUNTS:
        if name in columns and (np.abs(columns[name]) < 2**63).all():
            columns[name] = columns[name].astype(np.int64)
    return pd.DataFrame(columns, index=index)


class Estimate(NamedTuple):
    """A measure over replications, and the ends of its interval; NaN where there is none."""

    mean: Floats
    low: Floats
    high: Floats


def pool(
    measures: Mapping[str, ArrayLike], name: str, confidence: float = 0.95, *, varies: bool = True
) -> Estimate:
    """One measure over the replications, which lie along the last axis of `measures`' arrays.

    A ratio is total over total, so a fill rate is units over units. A service measure's interval
    stays within [0, 1] and has a width even if no shortage was seen. There is no interval with
    one replication, or where `varies` is false (see `is_random`) and all agree. `measures` may
    be a table of runs; without ``cycles``, each run weighs the same in the cycle measures.

    Examples
    --------
    >>> runs = {"fill_rate": [1.0, 0.5], "demand": [10, 90], "orders": [1, 6]}
    >>> float(pool(runs, "fill_rate").mean)
    0.55
    """
    if name == "customer_fill_rate":
        own = {"fill_rate": measures[name], "demand": measures["customer_demand"]}
        return pool({"orders": measures["orders"], **own}, "fill_rate", confidence, varies=varies)
    mean, error, count = mean_and_error(measures[name], _weights(measures, name))
    t = _t_value(count, confidence)
    low, high = mean - t * error, mean + t * error
    with np.errstate(divide="ignore", invalid="ignore"):
        if name in SERVICE_MEASURES:
            unit, cycle = _clump_sizes(measures, name)
            low = _least_share(mean, error, t, unit, cycle)
            high = 1 - _least_share(1 - mean, error, t, unit, cycle)
        elif name in _SHORTAGE_MEASURES:
            high = high + _beyond_t_interval(measures, name, t)
        elif name == "cost" and "shortage_cost" in measures:
            high = high + _beyond_t_interval(measures, "shortage_cost", t)
    if name in (*MEASURES, *OPTIONAL_MEASURES) and name != "mean_undershoot":
        low = np.maximum(low, 0)
    known = (count > 1) & (varies | (error > 0))
    return Estimate(mean, np.where(known, low, np.nan), np.where(known, high, np.nan))


def pooled_mean(measures: Mapping[str, ArrayLike], name: str) -> Floats:
    """The mean that `pool` gives, without the work of an interval."""
    return mean_and_error(measures[name], _weights(measures, name))[0]


def interval(samples: ArrayLike, confidence: float = 0.95) -> Estimate:
    """The plain mean along the last axis and its t interval. For a measure, use `pool`."""
    mean, error, count = mean_and_error(samples)
    half_width = _t_value(count, confidence) * error
    return Estimate(mean, mean - half_width, mean + half_width)


def mean_and_error(samples: ArrayLike, weights: ArrayLike = 1) -> tuple[Floats, Floats, Floats]:
    """The weighted mean along the last axis, its standard error, and its number of values.

    NaN is left out. With weights, the error is that of a ratio of totals by the delta method.
    """
    values = np.asarray(samples, dtype=float)
    weight = np.where(np.isnan(values), 0.0, weights)
    count, total = np.count_nonzero(weight, axis=-1), weight.sum(axis=-1)
    # Measured from one of the values, equal values give exactly that mean and no error.
    origin = np.fmax.reduce(values, axis=-1, initial=np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = origin + np.nansum(weight * (values - origin[..., None]), axis=-1) / total
        squares = np.nansum((weight * (values - mean[..., None])) ** 2, axis=-1)
        return mean, np.sqrt(squares * count / (count - 1)) / total, count


def _weights(measures: Mapping[str, ArrayLike], name: str) -> Floats:
    denominator = measures.get(DENOMINATORS.get(name, ""), 1)
    unknown = np.isnan(np.asarray(measures[name], float) + np.asarray(denominator, float))
    return np.where(unknown, 0.0, denominator)


def _t_value(count: Floats, confidence: float) -> Floats:
    from scipy.special import stdtrit

    if not 0 < number("confidence", confidence) < 1:
        raise InputError(f"confidence must lie between 0 and 1, not {confidence}.")
    return np.asarray(stdtrit(count - 1, 0.5 + confidence / 2))


def _clump_sizes(measures: Mapping[str, ArrayLike], name: str) -> tuple[Floats, Floats]:
    """One unit and one order cycle, as shares of a service measure's denominator."""
    weights = _weights(measures, name)
    total = weights.sum(axis=-1)
    if name != "fill_rate":
        return 1 / total, 1 / total
    orders = np.nansum(np.asarray(measures["orders"], float), axis=-1)
    return 1 / total, 1 / np.maximum(orders, np.count_nonzero(weights, axis=-1))


def _least_share(share: Floats, error: Floats, t: Floats, unit: Floats, cycle: Floats) -> Floats:
    """The lower end of a share's interval.

    Failures come in clumps, and a t interval is far too short where few clumps were seen. As in
    the exact binomial interval, this adds one more failure, here a clump, and takes a quantile of
    the beta distribution with the resulting mean and variance. With many clumps it tends to the
    t interval. The clump's size is the mean of those seen and of one that spoils a `cycle`.
    """
    from scipy.special import betaincinv, ndtr

    failed = 1 - share
    clumps = np.fmin((failed / error) ** 2, failed / unit)
    clump = (failed + cycle) / (clumps + 1)
    mean = share / (1 + clump)
    variance = (error**2 + (share * clump) ** 2) / (1 + clump) ** 2
    size = mean * (1 - mean) / variance
    least = betaincinv(mean * size, (1 - mean) * size, ndtr(-t))
    return np.where(share <= 0, 0.0, np.minimum(least, share))


def _beyond_t_interval(measures: Mapping[str, ArrayLike], name: str, t: Floats) -> Floats:
    """How far a measure that grows with unfilled demand may lie above its t interval.

    The method is that of `_least_share`, with a gamma distribution since there is no upper limit.
    """
    from scipy.special import gammainccinv, ndtr

    mean, error, _ = mean_and_error(measures[name])
    unfilled = 1 - pooled_mean(measures, "fill_rate")
    unit, cycle = _clump_sizes(measures, "fill_rate")
    # The measure if all demand went unfilled: by proportion, or if none did, from a unit's effect.
    rate = measures.get("cost_per_unit_short", 0) if name == "shortage_cost" else 1
    effect = np.asarray(measures["demand"], float) * np.asarray(rate) * (name != "mean_backlog")
    scale = np.where(unfilled > 0, mean / unfilled, mean_and_error(effect)[0])
    clump = (mean + scale * cycle) / (np.fmin((mean / error) ** 2, unfilled / unit) + 1)
    spread = (error**2 + clump**2) / (mean + clump)
    most = spread * gammainccinv((mean + clump) / spread, ndtr(-t))
    return np.where(np.isfinite(most), np.fmax(most - mean - t * error, 0), 0.0)
