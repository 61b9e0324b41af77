"""The measures of a network's locations, and of the network as a whole."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from invsim.model.costs import Costs
from invsim.model.measures import PROCESS_TOTALS, WASTE_MEASURES, Measures, measures_from

NETWORK_TOTALS = ("in_transit_time", "owed_time", "requested", "shipped_at_once")
"""What a location counts beside the `TOTALS`, whose demand includes the units `requested`."""

_COSTS = ("cost", "holding_cost", "transit_cost", "shortage_cost", "order_cost", "purchase_cost")
ZERO_IF_ABSENT = (*WASTE_MEASURES, *PROCESS_TOTALS)
_SUMMED = ("lost", "mean_on_hand", "mean_in_transit", "orders", *_COSTS, *ZERO_IF_ABSENT)
OF_THE_WHOLE = ("fill_rate", "demand", "backordered", "mean_backlog", *_SUMMED)
"""The measures that a network has in total, as far as its locations have them."""


def location_measures(
    totals: Mapping[str, ArrayLike],
    periods: float,
    costs: Costs,
    reorder_point: int | None,
    transit_rate: float,
) -> Measures:
    """The measures of a single system, and the `NETWORK_MEASURES`."""
    in_transit, owed, requested, shipped = (np.asarray(totals[n], float) for n in NETWORK_TOTALS)
    usual = {name: totals[name] for name in totals if name not in NETWORK_TOTALS}
    level = np.nan if reorder_point is None else reorder_point
    measures = measures_from(usual, periods, costs, level)
    demand, transit_cost = measures["demand"] - requested, transit_rate * in_transit / periods
    with np.errstate(divide="ignore", invalid="ignore"):
        return measures | {
            "cost": measures["cost"] + transit_cost,
            "transit_cost": transit_cost,
            "mean_in_transit": in_transit / periods,
            "mean_owed": owed / periods,
            "customer_demand": demand,
            "customer_fill_rate": (np.asarray(totals["sold"], float) - shipped) / demand,
        }


def total_measures(measures: Measures) -> Measures:
    """The whole network's, from arrays with the locations along the last axis.

    Service is that to customers. Cycles and undershoots belong to a location, so there are none.
    """
    demand = measures["customer_demand"].sum(axis=-1)
    sold = np.nansum(np.rint(measures["customer_fill_rate"] * measures["customer_demand"]), axis=-1)
    sums = {name: measures[name].sum(axis=-1) for name in _SUMMED if name in measures}
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "fill_rate": sold / demand,
            "demand": demand,
            "lost": sums["lost"],
            "backordered": demand - sold - sums["lost"],
            "mean_backlog": (measures["mean_backlog"] - measures["mean_owed"]).clip(0).sum(axis=-1),
            **sums,
            "cost_per_unit_short": measures["cost_per_unit_short"].max(axis=-1),
        }
