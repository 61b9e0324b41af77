"""How each SKU orders: for the least cost where its orders are free in size, else by its levels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from invsim.errors import InputError
from invsim.model.features import Feature
from invsim.model.history import only_skus

from ..forecasting.flags import flags
from ..items.item import Item
from ..methods.caution import inner_origins, learn_caution
from ..methods.confidence import too_little_history
from ..methods.contract import Context, Method, Outcome, Proposal
from ..methods.from_forecast import Calibrated, FromForecast
from ..methods.order_rule import CheapestOrder, reach
from ..methods.registry import propose
from ..methods.verdict import Status

_FURTHEST = 728  # periods to forecast; beyond, they repeat


class LeastCost(NamedTuple):
    """What stands in for a `Proposal` where no levels are needed."""

    policy: CheapestOrder
    method: str
    status: Status
    notes: tuple[str, ...]
    flag: str


def ways_to_order(method: Method, context: Context, reviews: int = 1) -> list[Outcome | LeastCost]:
    """For each wanted item, how it orders in the next `reviews` periods."""
    catalogue = context.catalogue
    sound = [row for row, item in enumerate(catalogue.items) if _suits(method, item)]
    free = [row for row in sound if _orders_freely(catalogue.items[row])]
    ways: dict[int, Outcome | LeastCost] = {}
    # The rule of least cost knows no waste, so stock that would have any orders by its levels.
    ageing = [row for row in free if catalogue.items[row].terms.shelf_life]
    if rest := sorted(set(catalogue.wanted).difference(free).union(ageing)):
        levels = replace(context, catalogue=replace(catalogue, wanted=rest))
        ways |= zip(rest, propose(method, levels), strict=True)
    free = [row for row in free if row not in ways or _wastes_nothing(ways[row])]
    if set(free) & set(catalogue.wanted):
        ways |= zip(free, _least_cost(method, context, sound, free, reviews), strict=True)
    return [ways[row] for row in catalogue.wanted]


def _wastes_nothing(way: Outcome | LeastCost) -> bool:
    return isinstance(way, Proposal) and not way.promise.mean_waste


def _suits(method: Method, item: Item) -> bool:
    try:
        item.check_goal()
    except InputError:
        return False
    return method.looks_ahead and not method.obstacles(item)


def _orders_freely(item: Item) -> bool:
    if Feature.ORDER_RULE in item.terms.features or not item.terms.costs.holding:
        return False
    return item.goal.target is None and not item.goal.sizes and not item.terms.costs.order


def _least_cost(
    method: Method, context: Context, sound: list[int], free: list[int], reviews: int
) -> Sequence[LeastCost]:
    """The rules of the items `free`, from a forecast of all that are `sound`."""
    history, items = context.catalogue.history, [context.catalogue.items[row] for row in free]
    assert history is not None
    known = only_skus(history, history.quantities.index[sound].tolist())
    now, forecaster = known.quantities.shape[1], context.forecaster
    origins = inner_origins(now, items) if method.name == Calibrated.name else []
    lack = "too few periods to learn the critical ratio"
    if origins and not forecaster.reaches_back(known, origins):
        origins, lack = [], "the forecasts have no past origins (cutoff) to calibrate on"
    steps = int(np.diff([*origins, now]).max(initial=reviews))
    periods = min(steps - 1 + max(reach(item.terms) for item in items), _FURTHEST)
    *earlier, ahead = (
        forecast._of(np.searchsorted(sound, free))
        for forecast in forecaster.forecasts(known, [*origins, now], periods)
    )
    caution = learn_caution(items, origins, earlier, context) if origins else None
    name = Calibrated.name if caution else FromForecast.name
    lack = "" if name == method.name else lack
    flagged = flags(np.array([item.demand for item in items]))
    rules = []
    for row, (item, flag) in enumerate(zip(items, flagged, strict=True)):
        doubt = too_little_history(item)
        policy = CheapestOrder(item.terms, ahead._model(row), caution or 1, context.seed)
        status = Status.UNCERTAIN if doubt else Status.OK
        rules.append(LeastCost(policy, name, status, tuple(filter(None, [doubt, lack])), flag))
    return rules
