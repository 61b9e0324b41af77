from dataclasses import dataclass

import numpy as np

from invsim.errors import InputError

from .context import Context
from .contract import Policy, State
from .projection import demand_chances, least_order, stock_left
from .registry import register

_ROUNDING = 1e-12
"""Two orders that cost the same may differ by this in chance. The smaller is taken."""


@register("myopic")
@dataclass
class Myopic(Policy):
    """Order what costs least in the first period that the order can serve.

    Morton's rule, as in Zipkin, Operations Research 56(5), 2008. It needs a distribution of
    demand, holding and shortage costs, a constant lead time and a review every period. It takes
    no account of a cost per order. With backorders it is the best base stock.

    Examples
    --------
    >>> from invsim import Costs, Poisson, System, simulate
    >>> system = System(Poisson(5), Myopic(), 0, costs=Costs(holding=1, shortage=4))
    >>> simulate(system, 1, events=True).events["quantity"].tolist()[1]
    7
    """

    def start(self, context: Context) -> None:
        self._chances, costs = demand_chances(context), context.costs
        if context.review_period != 1:
            raise InputError("It needs a review every period.")
        self._backorders = context.wait_share == 1
        if self._backorders:
            penalty = costs.shortage if costs.backlog is None else costs.backlog
        else:  # a lost sale saves the price of its unit
            penalty = costs.shortage - costs.unit
        if not (costs.holding > 0 and penalty > 0):
            raise InputError("It needs a holding cost, and a shortage cost above the unit cost.")
        self._wanted = penalty / (penalty + costs.holding) - _ROUNDING
        demand = self._chances
        for _ in range(int(context.lead_time) * self._backorders):
            demand = np.convolve(demand, self._chances)
        self._at_most = np.cumsum(demand)
        self._level = int(np.searchsorted(self._at_most, self._wanted))

    def order(self, state: State) -> int:
        if self._backorders:
            return max(0, self._level - state.position)
        stock = stock_left(
            self._chances,
            state.on_hand,
            state.outstanding,
            state.placed_at,
            state.time,
            int(state.lead_time),
        )
        return least_order(stock, self._at_most, self._wanted)
