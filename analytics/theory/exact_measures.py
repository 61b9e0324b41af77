"""Exact long-run measures of an (s, S) system under the paper's assumptions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.model.display import Tabular
from invsim.model.distributions import Distribution
from invsim.model.measures import MEASURES, TOTALS, measures_from
from invsim.model.network import refuse_network
from invsim.model.system import System, starting_stock
from invsim.policies.min_max import MinMax

from .assumptions import departures
from .cycle import Cycle

MAX_EXACT_STOCK = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Exact(Tabular):
    """Every measure in the long run. Counts and costs are per period.

    `undershoot` and `stock_at_delivery` (just after it) are probabilities by units.
    """

    fill_rate: float
    cycle_fill_rate: float
    cycle_service_level: float
    mean_undershoot: float
    mean_on_hand: float
    mean_backlog: float
    mean_on_order: float
    mean_cycle_length: float
    orders: float
    demand: float
    lost: float
    backordered: float
    cost: float
    holding_cost: float
    shortage_cost: float
    order_cost: float
    purchase_cost: float
    undershoot: pd.Series
    stock_at_delivery: pd.Series

    def summary(self) -> pd.DataFrame:
        """A row per measure."""
        values = [getattr(self, name) for name in MEASURES]
        return pd.DataFrame({"value": values}, index=pd.Index(MEASURES, name="measure"))


def exact(system: System) -> Exact:
    """Compute the long-run measures without simulating, to 1e-7.

    It needs the `MinMax` policy with s < S - s and S up to 1,000,000, a demand distribution, a
    constant lead time, a review every period and lost sales. Otherwise it raises `InputError`.

    Examples
    --------
    >>> from invsim import NegativeBinomial
    >>> answer = exact(System(NegativeBinomial(2, 0.5), MinMax(6, 20), lead_time=2))
    >>> round(answer.fill_rate, 6), round(answer.cycle_fill_rate, 6)
    (0.933349, 0.94915)
    """
    refuse_network(system, "An exact answer")
    policy = getattr(system, "policy", None)
    if not isinstance(policy, MinMax):
        raise InputError("An exact answer needs a System with MinMax. Use invsim.simulate.")
    if obstacles := exact_obstacles(system, policy):
        raise InputError(f"There is no exact answer: {'; '.join(obstacles)}. Use invsim.simulate.")
    cycle = _cycle(system, policy)
    undershoot = np.zeros(0) if cycle is None else cycle.at_order[::-1]
    stock = np.zeros(0) if cycle is None else cycle.shortfall[::-1]
    return Exact(
        **_measures(system, policy, cycle, with_cycle_fill_rate=True),
        undershoot=_probabilities(undershoot, 0, "undershoot"),
        stock_at_delivery=_probabilities(stock, policy.order_up_to - len(stock) + 1, "stock"),
    )


def exact_obstacles(system: System, policy: MinMax) -> list[str]:
    obstacles = departures(system, policy)
    if type(policy).order is not MinMax.order:
        obstacles.append("the policy changes the (s, S) rule")
    if not isinstance(system.demand, Distribution):
        obstacles.append("demand is not one distribution per period")
    if max(policy.order_up_to, starting_stock(system, policy)) > MAX_EXACT_STOCK:
        obstacles.append(f"the stock is above the limit of {MAX_EXACT_STOCK:,} units")
    return obstacles


def exact_or_none(system: System, policy: MinMax, measure: str) -> dict[str, float] | None:
    """The measures, where they can be computed. ``cycle_fill_rate`` is NaN unless asked for."""
    if exact_obstacles(system, policy):
        return None
    try:
        return _measures(system, policy, _cycle(system, policy), measure == "cycle_fill_rate")
    except InputError:
        return None


def _cycle(system: System, policy: MinMax) -> Cycle | None:
    demand, lead_time = system.demand, system.lead_time
    assert isinstance(demand, Distribution)
    assert isinstance(lead_time, int)
    if demand.mean == 0:
        return None
    start = starting_stock(system, policy)
    return Cycle(demand, lead_time, policy.reorder_point, policy.order_up_to, start)


def _measures(
    system: System, policy: MinMax, cycle: Cycle | None, with_cycle_fill_rate: bool
) -> dict[str, float]:
    if cycle is None:
        start = starting_stock(system, policy)
        resting = start if start > policy.reorder_point else policy.order_up_to
        rates = dict.fromkeys(TOTALS, 0.0) | {"on_hand_time": float(resting)}
    else:
        totals = cycle.totals()
        if with_cycle_fill_rate:
            totals["cycle_fill"] = cycle.cycle_fill_rate()
        rates = {name: total / totals["cycle_time"] for name, total in totals.items()}
    measures = measures_from(rates, 1, system.costs, policy.reorder_point)
    return {name: float(measures[name]) for name in MEASURES} | {"backordered": 0.0}


def _probabilities(values: np.ndarray, first: int, name: str) -> pd.Series:
    index = pd.RangeIndex(first, first + len(values), name=name)
    return pd.Series(values, index=index, name="probability")
