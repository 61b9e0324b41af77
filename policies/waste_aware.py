import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invsim.errors import number

from .context import Context
from .contract import Policy, State, tunable
from .jitted import Jitted
from .registry import register


@register("waste_aware")
@dataclass
class WasteAware(Policy):
    """Order up to a level, not counting the stock that is expected to perish first.

    The level is in units of stock position. The waste is what mean demand would leave to be
    scrapped before the next order can be sold, as in Broekmeulen and van Donselaar's EWA rule.
    Without a distribution of demand, it takes the mean so far. Where stock keeps, it is base stock.

    Examples
    --------
    >>> WasteAware(level=9)
    WasteAware(level=9.0)
    """

    level: float = tunable(0.0, math.inf)

    def __post_init__(self) -> None:
        self.level = number("level", self.level)

    def start(self, context: Context) -> None:
        self._mean = -1.0 if context.demand is None else float(context.demand.mean)
        self._periods = math.ceil(context.lead_time + (context.review_period or 1)) - 1
        self._lifo = context.shelf_life is not None and context.shelf_life.issue == "lifo"
        self._wait_share = float(context.wait_share)

    def order(self, state: State) -> int:
        mean = self._mean if self._mean >= 0 else state.total_demand / max(state.time, 1.0)
        waste = _waste_to_come(
            state.stock_by_age,
            state.outstanding,
            state.placed_at,
            state.time - state.lead_time,
            mean,
            state.backlog,
            self._wait_share,
            self._periods,
            self._lifo,
        )
        return max(0, round(self.level + waste) - state.position)


@Jitted
def _waste_to_come(
    by_age: NDArray[np.int64],
    outstanding: NDArray[np.int64],
    placed_at: NDArray[np.int64 | np.float64],
    arriving: float,
    demand: float,
    backlog: int,
    wait_share: float,
    periods: int,
    lifo: bool,
) -> float:
    """The units scrapped in the next `periods`. An order placed at `arriving` is due now."""
    life = len(by_age)
    if life == 0 or (life > periods and not by_age[life - periods :].any()):
        return 0.0
    lots = np.zeros(life + periods)  # by the period after which they expire, from the next
    for age in range(life):
        lots[life - 1 - age] = by_age[age]
    for order in range(len(outstanding)):
        wait = max(1, math.ceil(placed_at[order] - arriving))
        if wait <= periods:
            lots[life - 1 + wait] += outstanding[order]
    waste, owed = 0.0, float(backlog)
    for period in range(periods):
        wanted = demand
        for place in range(life):
            lot = period + (life - 1 - place if lifo else place)
            sold = min(wanted, lots[lot])
            lots[lot], wanted = lots[lot] - sold, wanted - sold
        waste, owed = waste + lots[period], owed + wait_share * wanted
        served = min(owed, lots[period + life])  # from the delivery, before it ages
        lots[period + life], owed = lots[period + life] - served, owed - served
    return waste
