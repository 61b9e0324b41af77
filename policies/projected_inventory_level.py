import math
from dataclasses import dataclass

from invsim.errors import InputError, number

from .context import Context
from .contract import Policy, State, tunable
from .projection import demand_chances, mean_units, stock_left
from .registry import register

_HIGHEST_LEVEL = 100_000


@register("projected_inventory_level", "pil")
@dataclass
class ProjectedInventoryLevel(Policy):
    """Order so that the stock expected just after the delivery is at a level.

    The level is in units, and the order is rounded to the nearest. From van Jaarsveld and Arts.
    It needs a distribution of demand and a constant lead time.

    Examples
    --------
    >>> ProjectedInventoryLevel(level=8.5)
    ProjectedInventoryLevel(level=8.5)
    """

    level: float = tunable(0.0, math.inf)

    def __post_init__(self) -> None:
        self.level = number("level", self.level)

    def start(self, context: Context) -> None:
        self._chances, self._backorders = demand_chances(context), context.wait_share == 1
        if self.level > _HIGHEST_LEVEL:
            raise InputError(f"Its level is limited to {_HIGHEST_LEVEL:,}. Count in larger units.")
        self._lead_time_demand = context.lead_time * mean_units(self._chances)

    def order(self, state: State) -> int:
        if self._backorders:
            return max(0, round(self.level + self._lead_time_demand - state.position))
        stock = stock_left(
            self._chances,
            state.on_hand,
            state.outstanding,
            state.placed_at,
            state.time,
            int(state.lead_time),
        )
        return max(0, round(self.level - mean_units(stock)))
