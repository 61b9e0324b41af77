"""The (s, S) with which one SKU's forecast promises each of several fill rates."""

from typing import NamedTuple

import numpy as np

from invsim.analytics.forecast import quantiles
from invsim.analytics.items import Item
from invsim.analytics.replay import Floats, replay

PATH = 4096  # periods of simulated demand, repeated in new orders for long cycles
MAX_REPEATS = 8
STEPS = np.linspace(0, 1, 24) ** 1.5  # the reorder points tried, as shares of the highest
ORDER_SIZES = (0.25, 0.5, 0.7, 1.0, 1.4)  # S - s tried, as shares of the economic order quantity
LEAST_LOSS = 1e-5
TAIL = -np.log([0.01, 0.001])


class Promises(NamedTuple):
    """An entry for each fill rate that was asked for."""

    reorder_point: Floats
    order_up_to: Floats
    fill_rate: Floats
    mean_on_hand: Floats
    orders: Floats


def shuffles(seed: int) -> np.ndarray:
    """The orders in which every SKU meets its demand, so that like SKUs get like plans."""
    rng = np.random.default_rng(seed)
    return np.array([rng.permutation(PATH) for _ in range(MAX_REPEATS)])


def promises(
    mean: float, variance: float, gap: int, item: Item, wanted: Floats, order: np.ndarray
) -> Promises:
    """The lowest (s, S) whose simulated fill rate reaches each of `wanted`, or comes nearest.

    `gap` is S - s, where neither a fixed S nor costs decide it.
    """
    cycle = item.lead_time + max(gap, item.supplier.round_up(1)) / max(mean, 1)
    path = quantiles(mean, variance, PATH)[order[: int(cycle // 40) + 1].ravel()]
    costs = item.costs
    if item.order_up_to is not None or costs is None:
        return _lowest(path, gap, item, wanted)
    economic = np.sqrt(2 * costs.order * mean / costs.holding)
    gaps = sorted({max(1, round(economic * share)) for share in ORDER_SIZES})
    options = Promises(*np.stack([_lowest(path, each, item, wanted) for each in gaps], axis=1))
    cost = costs.holding * options.mean_on_hand + costs.order * options.orders
    cost += (costs.shortage - costs.unit) * mean * (1 - options.fill_rate)
    return Promises(*np.array(options)[:, cost.argmin(axis=0), np.arange(len(wanted))])


def _lowest(path: Floats, gap: int, item: Item, wanted: Floats) -> Promises:
    # No reorder point need exceed the most that is ever demanded before an order can arrive.
    total, span = np.cumsum(path), min(item.lead_time + 1, len(path) - 1)
    highest = (total[span:] - total[:-span]).max()
    if item.order_up_to is not None:
        highest = min(highest, item.order_up_to - 1)
    tried = np.maximum(np.round(highest * STEPS), np.arange(len(STEPS))).clip(max=highest)

    def level(reorder_point: Floats) -> Floats:
        if item.order_up_to is None:
            return reorder_point + gap
        return np.full(len(reorder_point), float(item.order_up_to))

    run = replay(
        path, [0, len(path)], tried[None], level(tried)[None], item.lead_time, item.supplier
    )
    # The logarithm of the loss is nearly straight in s, so the steps between need no run.
    service = -np.log(np.maximum(run.lost[0] / max(total[-1], 1), LEAST_LOSS))
    rises = np.diff(np.maximum.accumulate(service), prepend=-1) > 0
    asked = -np.log1p(-wanted)
    chosen = np.interp(asked, service[rises], tried[rises])
    if item.order_up_to is None:
        # Past 0.999 the path holds too few shortages to tell, so carry the line on.
        near, far = np.interp(TAIL, service[rises], tried[rises])
        beyond = far + (far - near) * (asked - TAIL[1]) / (TAIL[1] - TAIL[0])
        chosen = np.where(asked > TAIL[1], np.maximum(chosen, beyond), chosen)
    chosen = np.ceil(chosen - 1e-9)
    return Promises(
        chosen + 0.0,  # not -0.0
        level(chosen),
        1 - np.exp(-np.interp(chosen, tried, service)),
        np.interp(chosen, tried, run.on_hand[0]) / len(path),
        np.interp(chosen, tried, run.orders[0]) / len(path),
    )
