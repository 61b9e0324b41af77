"""Relative value iteration for the least long-run cost per period."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError
from invsim.model.demand import Floats, Units

MAX_STATES = 3_000_000
_MAX_ITERATIONS = 5000

Step = Callable[[Floats], tuple[Floats, Units]]
"""From each state's value to its best value one period earlier, and the order that gives it."""


class Solution(NamedTuple):
    cost: float
    tolerance: float
    states: int
    iterations: int
    orders: Units


def iterate(step: Step, allowed: NDArray[np.bool_], least_cost: float) -> Solution:
    """Go on until the cost is known to a millionth of itself, or of `least_cost` if more."""
    values = np.zeros(allowed.shape)
    for iteration in range(1, _MAX_ITERATIONS + 1):
        better, orders = step(values)
        gains = (better - values)[allowed]  # the optimal cost lies between their extremes
        if np.ptp(gains) < 1e-6 * max(gains.max(), least_cost):
            cost, tolerance = float(gains.max() + gains.min()) / 2, float(np.ptp(gains)) / 2
            return Solution(cost, tolerance, allowed.size, iteration, orders)
        values[allowed] += 0.9 * (gains - gains[0])  # damped, so that cycles die out
    raise InputError("Value iteration does not settle, as demand is too rare. Use tune.")
