"""The best orders for stock with a shelf life.

A state has an axis for each age of stock, oldest first, and then one for each order on its way,
soonest first. A period drops the first axis and appends the new order, which makes a step of
value iteration one product of matrices.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from invsim.errors import InputError
from invsim.model.costs import economic_quantity
from invsim.model.demand import Floats, Units
from invsim.model.distributions import Distribution
from invsim.model.shelf_life import ShelfLife
from invsim.model.system import System
from invsim.policies.contract import Policy, State

from .value_iteration import MAX_STATES, Solution, iterate

_FEW_OPTIONS, _MOST_OPTIONS = 10_000, 40_000_000
"""States times orders, and shelves times demands. Each takes up to 12 bytes."""


@dataclass(frozen=True, eq=False)
class OrdersByAge(Policy):
    """Orders by the stock of each age and the open orders. Larger lots count as the largest."""

    orders: Units = field(repr=False)
    size: int

    def order(self, state: State) -> int:
        by_age, lead_time, index = state.stock_by_age, int(state.lead_time), 0
        for age in range(len(by_age) - 1, -1 if lead_time else 0, -1):
            index = index * self.size + min(by_age[age], self.size - 1)
        later = max(lead_time - 1, 0)
        if self.size ** (len(by_age) + lead_time - 1) != len(self.orders):
            raise IndexError("the table was made for another lead time or shelf life")
        index *= self.size**later
        for order in range(len(state.outstanding)):
            wait = max(1, int(state.placed_at[order] + lead_time - state.time))
            if wait <= later:
                index += min(state.outstanding[order], self.size - 1) * self.size ** (later - wait)
        index = min(index, len(self.orders) - 1)
        # Without a lead time, only the starting stock is fresh at a review.
        return max(0, int(self.orders[index]) - (0 if lead_time else int(by_age[0])))


def best_orders(
    system: System, demand: Distribution, lead_time: int, life: ShelfLife
) -> tuple[Solution, Policy]:
    """The largest order that is tried is raised until no state asks for it."""
    costs, periods = system.costs, int(life.periods)
    gain, loss = max(costs.shortage - costs.unit, 0), costs.holding + costs.unit + costs.waste
    values, chances = demand.table
    newsvendor = int(values[np.cumsum(chances)[:-1].searchsorted(gain / (gain + loss))])
    batch = economic_quantity(costs, demand.mean) if costs.holding or not costs.order else math.inf
    size = int(max(newsvendor, demand.mean) + min(batch, periods * demand.mean)) + 2
    # Where it costs little, the table also covers a start with larger lots than it would order.
    size = max(size, min(3 * size, int(_FEW_OPTIONS ** (1 / (periods + lead_time)))))
    while True:
        _check_size(size, periods, lead_time, len(values))
        solution = _solve(system, demand, lead_time, life, size)
        if solution.orders.max() < size - 1:
            return solution, OrdersByAge(solution.orders, size)
        size += 1 + size // 8


def _check_size(size: int, life: int, lead_time: int, demands: int) -> None:
    axes, digits = life + lead_time - 1, math.log(size)
    options = max((axes + 1) * digits, life * digits + math.log(min(demands, life * size)))
    if axes * digits > math.log(MAX_STATES) or options > math.log(_MOST_OPTIONS):
        raise InputError(
            f"The optimum is limited to {MAX_STATES:,} states, and fewer where orders are large; "
            f"this system needs {size}^{axes} or more. Lower the demand, the lead time or the "
            "shelf life."
        )


def _solve(
    system: System, demand: Distribution, lead_time: int, life: ShelfLife, size: int
) -> Solution:
    leaves, period_cost = _period(system, demand, life, size)
    orders = np.arange(size)
    order_cost = system.costs.order * (orders > 0) + system.costs.unit * orders

    def step(values: Floats) -> tuple[Floats, Units]:
        later = leaves @ values.reshape(leaves.shape[1], -1) + period_cost[:, None]
        options = later.reshape(-1, size) + order_cost
        best = options.argmin(axis=1)
        return options[np.arange(len(best)), best], best

    states = size ** (int(life.periods) + lead_time - 1)
    return iterate(step, np.ones(states, bool), system.costs.holding or system.costs.shortage / 100)


def _period(
    system: System, demand: Distribution, life: ShelfLife, size: int
) -> tuple[sparse.csr_array, Floats]:
    """For each shelf, the chances of what demand and waste leave of it, and the expected cost."""
    costs, ages = system.costs, int(life.periods)
    lots = np.indices((size,) * ages, np.int32).reshape(ages, -1)
    shelves, most = np.arange(lots.shape[1]), ages * (size - 1)
    chances = demand.dense(most + 1)
    chances[most] = max(0, 1 - chances[:most].sum())  # any more leaves no shelf otherwise
    stock, in_turn = lots.sum(axis=0), lots if life.issue == "fifo" else lots[::-1]
    weights = size ** np.arange(ages - 2, -1, -1)
    leaves = sparse.csr_array((len(shelves), size ** (ages - 1)))
    cost = np.full(len(shelves), costs.shortage * demand.mean)
    for units in np.flatnonzero(chances):
        left = np.minimum(in_turn, np.maximum(in_turn.cumsum(axis=0) - units, 0))
        left, chance = left if life.issue == "fifo" else left[::-1], chances[units]
        cost += chance * (costs.waste * left[0] + costs.holding * left[1:].sum(axis=0))
        cost -= chance * costs.shortage * np.minimum(stock, units)
        places = shelves, weights @ left[1:]
        leaves += sparse.csr_array((np.full(len(shelves), chance), places), leaves.shape)
    return leaves, cost
