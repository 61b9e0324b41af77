"""β0, the fill rate that would hold if every order were placed at exactly s."""

import numpy as np
from numpy.typing import ArrayLike

from invsim.errors import InputError, warn
from invsim.model.demand import Floats
from invsim.model.distributions import Distribution, empirical
from invsim.model.patterns import Replay
from invsim.model.supply import RandomLeadTime
from invsim.model.system import System, mean_lead_time
from invsim.policies.min_max import MinMax

from .assumptions import departures
from .convolution import left_over, total_of

MAX_REORDER_POINT = 10_000_000


def initial_fill_rate(system: System) -> float:
    """The usual estimate β0 = Q / (Q + E[(D_L - s)+]), with Q = S - s, as a share from 0 to 1.

    It ignores the undershoot, so it tends to promise too much. A replayed history counts by its
    empirical distribution. It warns outside its assumptions, and is NaN without demand.

    Examples
    --------
    >>> from invsim import NegativeBinomial
    >>> round(initial_fill_rate(System(NegativeBinomial(2, 0.5), MinMax(6, 20), 2)), 6)
    0.96708
    """
    policy = getattr(system, "policy", None)
    if not isinstance(policy, MinMax):
        raise InputError("β0 needs a System with the MinMax policy. Simulate other policies.")
    beta = float(initial_curve(system, [policy.reorder_point], [policy.order_up_to])[0])
    if failures := departures(system, policy):
        warn(f"β0 is outside its assumptions: {'; '.join(failures)}. Check it by simulation.")
    return beta


def initial_curve(system: System, reorder_points: ArrayLike, order_up_tos: ArrayLike) -> Floats:
    """β0 for each pair of levels, in place of the system's own."""
    demand = system.demand
    if isinstance(demand, Replay):
        demand = empirical(demand.quantities)
    if not isinstance(demand, Distribution):
        raise InputError("β0 needs one distribution of demand per period. Simulate this system.")
    levels = np.asarray(reorder_points)
    quantities = np.asarray(order_up_tos) - levels
    if demand.mean == 0:
        return np.full(quantities.shape, np.nan)
    lead_times, chances = lead_time_table(system)
    # Beyond the largest lead-time demand nothing is short.
    top = max(0, min(int(levels.max()), int(demand.table[0][-1]) * max(lead_times)))
    if top > MAX_REORDER_POINT:
        raise InputError(
            f"β0 is limited to reorder points up to {MAX_REORDER_POINT:,}. Count in larger units."
        )
    per_period = demand.dense(top + 1)
    pmf = sum(c * total_of(per_period, n) for n, c in zip(lead_times, chances, strict=True))
    capped = np.minimum(levels, top)
    short = (
        demand.mean * mean_lead_time(system) - capped + left_over(np.asarray(pmf))[capped.clip(0)]
    )
    short = np.where(short > 1e-12 * top, short, 0)  # what is left is rounding
    return np.asarray(quantities / (quantities + short))


def lead_time_table(system: System) -> tuple[list[int], list[float]]:
    """The possible lead times, ascending, and their chances."""
    if isinstance(system.lead_time, RandomLeadTime):
        values, chances = system.lead_time.distribution.table
        return values.tolist(), chances.tolist()
    return [int(system.lead_time)], [1.0]
