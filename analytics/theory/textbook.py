"""The textbooks' estimates of the fill rate, each for many pairs of levels at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.model.distributions import Distribution, empirical
from invsim.model.patterns import Replay
from invsim.model.supply import RandomLeadTime
from invsim.model.system import System, mean_lead_time

from .convolution import convolve, left_over, total_of

MAX_REORDER_POINT = 10_000_000
MIN_MAX, FIXED_QUANTITY, BASE_STOCK, PERIODIC_MIN_MAX = "(s, S)", "(s, Q)", "(R, S)", "(R, s, S)"


def initial_curve(system: System, reorder_points: ArrayLike, order_up_tos: ArrayLike) -> Floats:
    """The paper's β0 for each pair of levels, in place of the system's own."""
    demand, levels = distribution_of(system), np.asarray(reorder_points)
    quantities = np.asarray(order_up_tos) - levels
    if demand.mean == 0:
        return np.full(quantities.shape, np.nan)
    pmf = _over_lead_time(system, demand, levels, 0)
    short = _excess(pmf, demand.mean * mean_lead_time(system), levels)
    return np.asarray(quantities / (quantities + short))


def _base_stock_curve(system: System, _: ArrayLike, order_up_tos: ArrayLike) -> Floats:
    """What a review period adds to the shortage, as if customers waited."""
    demand, levels, every = distribution_of(system), np.asarray(order_up_tos), _interval(system)
    if demand.mean == 0:
        return np.full(levels.shape, np.nan)
    before, after = (
        _excess(
            _over_lead_time(system, demand, levels, more),
            demand.mean * (mean_lead_time(system) + more),
            levels,
        )
        for more in (0, every)
    )
    return np.asarray(np.clip(1 - (after - before) / (every * demand.mean), 0, 1))


def _periodic_curve(system: System, reorder_points: ArrayLike, order_up_tos: ArrayLike) -> Floats:
    """β0 with the undershoot that renewal theory gives where S - s is large."""
    demand, levels, every = distribution_of(system), np.asarray(reorder_points), _interval(system)
    quantities = np.asarray(order_up_tos) - levels
    if demand.mean == 0:
        return np.full(quantities.shape, np.nan)
    pmf = _over_lead_time(system, demand, levels, 0, room=every)
    size, mean = len(pmf), every * demand.mean
    undershoots = (1 - np.cumsum(total_of(demand.dense(size), every))) / mean
    undershoot = (demand.variance / demand.mean + mean - 1) / 2
    exposed = undershoot + demand.mean * mean_lead_time(system)
    short = _excess(convolve(pmf, undershoots, size), exposed, levels)
    return np.asarray((quantities + undershoot) / (quantities + undershoot + short))


CURVES: dict[str, Callable[[System, ArrayLike, ArrayLike], Floats]] = {
    MIN_MAX: initial_curve,
    FIXED_QUANTITY: initial_curve,
    BASE_STOCK: _base_stock_curve,
    PERIODIC_MIN_MAX: _periodic_curve,
}


def distribution_of(system: System) -> Distribution:
    demand = system.demand
    if isinstance(demand, Replay):
        return empirical(demand.quantities)
    if not isinstance(demand, Distribution):
        raise InputError("β0 needs one distribution of demand per period. Simulate this system.")
    return demand


def lead_time_table(system: System) -> tuple[list[int], list[float]]:
    """The possible lead times, ascending, and their chances."""
    if isinstance(system.lead_time, RandomLeadTime):
        values, chances = system.lead_time.distribution.table
        return values.tolist(), chances.tolist()
    return [int(system.lead_time)], [1.0]


def _interval(system: System) -> int:
    return int(system.review_period or 1)


def _over_lead_time(
    system: System, demand: Distribution, levels: ArrayLike, more: int, room: int = 0
) -> Floats:
    """The chances of each demand over the lead time and `more` periods, up to the highest level.

    Beyond the largest such demand, with `room` for further periods, nothing is short.
    """
    lead_times, chances = lead_time_table(system)
    largest = int(demand.table[0][-1]) * (max(lead_times) + more + room)
    top = max(0, min(int(np.max(levels)), largest))
    if top > MAX_REORDER_POINT:
        raise InputError(
            f"β0 is limited to reorder points up to {MAX_REORDER_POINT:,}. Count in larger units."
        )
    one = demand.dense(top + 1)
    totals = (c * total_of(one, n + more) for n, c in zip(lead_times, chances, strict=True))
    return np.asarray(sum(totals))


def _excess(pmf: Floats, mean: float, levels: ArrayLike) -> Floats:
    """E[(X - level)+], from the mean of X and the start of its probabilities."""
    top = len(pmf) - 1
    capped = np.minimum(levels, top)
    excess = mean - capped + left_over(pmf)[capped.clip(0)]
    return np.where(excess > 1e-12 * top, excess, 0)  # what is left is rounding
