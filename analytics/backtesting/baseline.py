"""The textbook formula's plans, and the stock that it needs once tuned in hindsight."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.policies.min_max import MinMax

from ..items.catalogue import Catalogue
from ..methods.normal import Normal, normal_levels
from .scores import Planned

# What the allowed loss is multiplied by when the formula's target is moved in hindsight.
# The first is the target as given.
_HINDSIGHT = np.exp(np.concatenate([[0], np.linspace(3, -6, 61), -np.geomspace(6.3, 550, 59)]))


@dataclass(frozen=True, eq=False)
class Baseline:
    """Each SKU's plans; and the catalogue's fill rate and stock for each moved target."""

    plans: list[list[Planned]]
    fill_rate: Floats
    stock: Floats

    def stock_for(self, fill_rates: Floats) -> Floats:
        """The stock at each of `fill_rates` along the formula's curve; NaN beyond its ends."""
        ranked = np.lexsort((self.stock, self.fill_rate))
        rises = ranked[np.diff(self.fill_rate[ranked], prepend=-1) > 0]
        curve = self.fill_rate[rises], self.stock[rises]
        return np.asarray(np.interp(fill_rates, *curve, np.nan, np.nan))


def normal_baseline(sales: Floats, pasts: Sequence[Catalogue], first_scored: int) -> Baseline:
    """The levels that the method normal gives at each origin, without its check of each row."""
    plans, demand = [], 0.0
    lost, stock = np.zeros((2, len(_HINDSIGHT)))
    for row, versions in zip(
        sales, zip(*(past.chosen for past in pasts), strict=True), strict=True
    ):
        made, levels = [], []
        for item in versions:
            try:
                item.check_goal()
            except InputError:
                continue
            if item.goal.target is None:
                continue
            levels.append(normal_levels(item, np.minimum((1 - item.target) * _HINDSIGHT, 1)))
            reorder_point, order_up_to, loss = (values[0] for values in levels[-1])
            policy = MinMax(int(reorder_point), int(order_up_to))
            made.append(Planned(item, [policy], Normal.name, 1 - loss))
        plans.append(made)
        if made:
            reorder_points, order_up_tos, _ = np.stack(levels, axis=1)
            origins = [each.origin for each in made]
            edges = [origins[0], max(origins[0], first_scored), len(row)]
            in_force = np.searchsorted(origins, np.arange(len(row)), side="right") - 1
            run = versions[0].terms.sweep(row, edges, reorder_points, order_up_tos, in_force)
            demand += run.demand[1]
            lost += run.lost[1]
            stock += run.on_hand[1] / max(run.periods[1], 1)
    return Baseline(plans, 1 - lost / max(demand, 1), stock)
