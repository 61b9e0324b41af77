"""The best of all policies for a small lost-sales system, by value iteration."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invsim.errors import InputError
from invsim.model.costs import economic_quantity, pays_for_stock
from invsim.model.demand import Floats, Units
from invsim.model.display import Tabular
from invsim.model.distributions import Distribution
from invsim.model.features import Feature, unsupported
from invsim.model.network import refuse_network
from invsim.model.system import System
from invsim.policies.contract import Policy, State

from .convolution import left_over, total_of
from .perishable import best_orders
from .value_iteration import MAX_STATES, iterate

MAX_POSITION = 400


@dataclass(frozen=True, eq=False)
class OrderTable(Policy):
    """Orders by the stock on hand and the units that arrive in 1, 2, ..., L - 1 periods."""

    orders: Units = field(repr=False)

    def order(self, state: State) -> int:
        if state.position >= len(self.orders):
            return 0
        size, last = len(self.orders), self.orders.ndim - 1
        index = state.on_hand * size**last
        for order in range(len(state.outstanding)):
            wait = int(state.placed_at[order] + state.lead_time - state.time)
            if not 0 <= wait <= last:
                raise IndexError("the table was made for another lead time")
            index += state.outstanding[order] * size ** (last - wait)
        return int(self.orders.reshape(-1)[index])


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Tabular):
    """The least long-run `cost` per period, and a `policy` that has it and can be simulated.

    The true optimum lies within `tolerance` of `cost`, after `iterations` over `states`.
    """

    cost: float
    tolerance: float
    states: int
    iterations: int
    policy: Policy

    def summary(self) -> pd.DataFrame:
        """The figures, in one row."""
        return pd.DataFrame([{k: v for k, v in vars(self).items() if k != "policy"}])


def optimal(system: System) -> Optimum:
    """The optimal lost-sales policy for the system's demand, lead time and costs.

    The system's policy and start are ignored. With positions up to M, there are (M + 1) ^ L
    states; above 3,000,000 of them, or M = 400, it raises `InputError`. With a shelf life of m and
    orders up to Q, there are (Q + 1) ^ (m + L - 1).

    Examples
    --------
    >>> from invsim import Costs, Poisson
    >>> from invsim.policies import BaseStock
    >>> system = System(Poisson(5), BaseStock(12), 1, costs=Costs(holding=1, shortage=4))
    >>> round(optimal(system).cost, 2)
    4.04
    """
    refuse_network(system, "The optimum")
    demand, lead_time, costs = system.demand, system.lead_time, system.costs
    if obstacles := unsupported(
        system, {Feature.INITIAL_STOCK, Feature.SNAPSHOT, Feature.OWN_MEASURES, Feature.SHELF_LIFE}
    ):
        raise InputError(
            "The optimum needs a demand distribution, a constant lead time, a review every "
            "period, lost sales and a supplier without terms. This system has "
            f"{', '.join(feature.value for feature in obstacles)}."
        )
    if not (pays_for_stock(costs, bool(system.shelf_life)) and costs.shortage > 0):
        raise InputError("The optimum needs costs with holding and shortage rates above 0.")
    assert isinstance(demand, Distribution)
    assert isinstance(lead_time, int)
    if system.shelf_life:
        solution, policy = best_orders(system, demand, lead_time, system.shelf_life)
        return Optimum(*solution[:4], policy)
    # Without an order cost, no optimal order lifts the position above the backorder
    # base-stock level (Morton, 1969). With one, the cap is raised until no order touches it.
    covered = np.cumsum(total_of(demand.dense(MAX_POSITION + 1), lead_time + 1))
    top = int(np.searchsorted(covered, costs.shortage / (costs.shortage + costs.holding)))
    batch = math.ceil(economic_quantity(costs, demand.mean))
    while True:
        top += batch + 1
        if top > MAX_POSITION or max(lead_time, 1) * math.log(top + 1) > math.log(MAX_STATES):
            raise InputError(
                f"The optimum is limited to {MAX_STATES:,} states and positions up to "
                f"{MAX_POSITION}; this system needs {top + 1}^{lead_time} or more. Lower the "
                "demand or the lead time."
            )
        optimum, capped = _iterate(system, demand, lead_time, top + 1)
        if not (capped and batch):
            return optimum


def _iterate(
    system: System, demand: Distribution, lead_time: int, size: int
) -> tuple[Optimum, bool]:
    costs, pmf, stocks = system.costs, demand.dense(size), np.arange(size)
    left = left_over(pmf)
    period_cost = costs.holding * left + costs.shortage * (demand.mean - stocks + left)
    order_cost = costs.order * (stocks > 0) + costs.unit * stocks
    # leaves[x, y]: the chance that demand leaves y of x units.
    leaves = np.tril(pmf[np.subtract.outer(stocks, stocks).clip(0)])
    leaves[:, 0] = 1 - leaves[:, 1:].sum(axis=1)
    position = sum(np.ix_(*[stocks] * max(lead_time, 1)))
    allowed = np.asarray(position < size)
    model = allowed, leaves, period_cost, order_cost, lead_time
    solution = iterate(lambda values: _improve(values, *model), allowed, costs.holding)
    orders = solution.orders
    capped = ((position + orders == size - 1) & (orders > 0))[allowed].any()
    return Optimum(*solution[:4], OrderTable(orders)), bool(capped)


def _improve(
    values: Floats,
    allowed: NDArray[np.bool_],
    leaves: Floats,
    period_cost: Floats,
    order_cost: Floats,
    lead_time: int,
) -> tuple[Floats, Units]:
    """One step of value iteration: each state's best value, and the order that gives it."""
    size = len(values)
    if lead_time <= 1:
        options = np.full((size, size), np.inf)
        at_once = period_cost + leaves @ values
        for order in range(size):
            room = size - order
            later = period_cost[:room] + leaves[:room, :room] @ values[order:]
            options[:room, order] = order_cost[order] + (later if lead_time else at_once[order:])
        return options.min(axis=1), options.argmin(axis=1)
    better, orders = np.zeros_like(values), np.zeros(values.shape, np.int64)
    for arriving in range(size):
        # Axes: the stock now, the later arrivals, and last the order to place.
        room = size - arriving
        block = (slice(arriving, None), *[slice(room)] * (lead_time - 1))
        options = np.tensordot(leaves[:room, :room], values[block], 1) + order_cost[:room]
        options[~allowed[block]] = np.inf
        states: tuple[slice | int, ...] = (slice(room), arriving, *block[2:])
        better[states] = (options.min(axis=-1).T + period_cost[:room]).T
        orders[states] = options.argmin(axis=-1)
    return better, orders
