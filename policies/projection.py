"""The stock that will be left when an order placed now arrives, under lost sales."""

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError

from .context import Context
from .jitted import Jitted

Floats = NDArray[np.float64]

_MOST_STEPS = 1_000_000
"""Multiplications in one review, about a third of a millisecond."""


def demand_chances(context: Context) -> Floats:
    """The chances of 0, 1, 2, ... units in a period, if this system's stock can be projected."""
    if context.demand is None:
        raise InputError("It needs a distribution of demand per period, such as Poisson(5).")
    if context.lead_time_varies:
        raise InputError("It needs a constant lead time.")
    if 0 < context.wait_share < 1:
        raise InputError("It needs lost sales or backorders, not a mixture.")
    periods = context.lead_time + 1
    stock = periods * context.demand.mean + 3 * (periods * context.demand.variance) ** 0.5
    if periods * stock * min(stock, context.demand.table[0][-1]) / 3 > _MOST_STEPS:
        raise InputError(
            f"Projecting some {stock:,.0f} units over {periods:,.0f} periods at each review would "
            "take too long. Count in larger units, or use capped_base_stock."
        )
    chances = context.probabilities
    assert chances is not None
    return chances


@Jitted
def stock_left(
    chances: Floats,
    on_hand: int,
    outstanding: NDArray[np.int64],
    placed_at: NDArray[np.int64 | np.float64],
    now: float,
    lead_time: int,
) -> Floats:
    """The chances that 0, 1, 2, ... units are left after the demand of the next lead time."""
    size = on_hand + 1
    for units in outstanding:
        size += units
    stock, left = np.zeros(size), np.zeros(size)
    stock[on_hand], low, high, arrived = 1.0, on_hand, on_hand, 0
    for step in range(1, lead_time + 1):
        # Deliveries follow the period's demand, so they shift what it leaves.
        delivery = 0
        while arrived < len(outstanding) and placed_at[arrived] + lead_time <= now + step:
            delivery += outstanding[arrived]
            arrived += 1
        left[:] = 0.0
        for demand in range(min(len(chances), high)):
            chance, first = chances[demand], max(low, demand + 1)
            for units in range(first, high + 1):  # unsigned, so that the loop vectorises
                left[np.uint64(units - demand + delivery)] += chance * stock[np.uint64(units)]
        low, high, sold_out = delivery, high + delivery, 1.0
        for units in range(low + 1, high + 1):
            sold_out -= left[units]
        left[low] = max(sold_out, 0.0)
        stock, left = left, stock
    return stock


@Jitted
def mean_units(stock: Floats) -> float:
    mean = 0.0
    for units in range(len(stock)):
        mean += units * stock[units]
    return mean


@Jitted
def least_order(stock: Floats, at_most: Floats, wanted: float) -> int:
    """The fewest units to add to `stock` so that it covers a demand with the `wanted` chance.

    `at_most` holds the chances of a demand of at most 0, 1, 2, ... units.
    """
    last = len(at_most) - 1
    low, high = 0, last
    while low < high:
        order, covered = (low + high) // 2, 0.0
        for units in range(len(stock)):
            covered += stock[units] * at_most[min(units + order, last)]
        low, high = (low, order) if covered >= wanted else (order + 1, high)
    return low
