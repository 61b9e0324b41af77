from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invsim.errors import MAX_UNITS, InputError, flag, whole

from .contract import Policy, State
from .registry import register


@register("min_max_by_period", "sS_by_period")
@dataclass(frozen=True)
class MinMaxByPeriod(Policy):
    """(s, S) with levels of their own for each period.

    Parameters
    ----------
    reorder_points, order_up_to_levels
        In units, for the reviews at times 0, 1, 2, ... A single number holds for all periods.
    repeat
        Whether the levels start again after the last, as a week does. If not, the last ones stay.

    Examples
    --------
    >>> MinMaxByPeriod(reorder_points=[4, 4, 9], order_up_to_levels=20)
    MinMaxByPeriod(reorder_points=(4, 4, 9), order_up_to_levels=(20, 20, 20), repeat=True)
    """

    reorder_points: int | Sequence[int]
    order_up_to_levels: int | Sequence[int]
    repeat: bool = True

    def __post_init__(self) -> None:
        flag("repeat", self.repeat)
        lows = _levels("reorder_points", self.reorder_points, -MAX_UNITS)
        highs = _levels("order_up_to_levels", self.order_up_to_levels, 0)
        if len(lows) != len(highs) and 1 not in (len(lows), len(highs)):
            raise InputError(
                f"There are {len(lows)} reorder_points and {len(highs)} order_up_to_levels. "
                "Give one of each for every period."
            )
        periods = max(len(lows), len(highs))
        lows, highs = lows * (periods // len(lows)), highs * (periods // len(highs))
        for time, (low, high) in enumerate(zip(lows, highs, strict=True)):
            if low >= high:
                raise InputError(
                    f"At time {time} the reorder point ({low}) must be below the order-up-to "
                    f"level ({high})."
                )
        table = np.array([lows, highs])
        vars(self).update(reorder_points=lows, order_up_to_levels=highs, _table=table)

    @property
    def order_up_to(self) -> int:
        """The highest position that an order can reach."""
        return int(np.max(self.order_up_to_levels))

    def order(self, state: State) -> int:
        table = self._table  # type: ignore[attr-defined]
        time, periods = int(state.time), table.shape[1]
        period = time % periods if self.repeat else min(time, periods - 1)
        if state.position <= table[0, period]:
            return int(table[1, period]) - state.position
        return 0


def _levels(name: str, given: object, minimum: int) -> tuple[int, ...]:
    levels = np.atleast_1d(np.asarray(given, object))
    if levels.ndim > 1 or not levels.size:
        raise InputError(f"{name} must be a number for each period, such as [4, 4, 9].")
    return tuple(whole(f"Each of {name}", level, minimum) for level in levels)
