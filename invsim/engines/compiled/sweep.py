"""Replay one SKU's demand under (s, S) plans that change over time.

The engines hold one policy for a whole run. A backtest swaps the plan at each origin and keeps
the stock and the open orders, so it has this loop of its own, with the same order of events.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike

from invsim.model.demand import Floats
from invsim.model.system import mean_lead_time

from invsim.analytics.items.item import Item


class Outcome(NamedTuple):
    """Totals with a row per window. `periods` and `demand` apart, a column per alternative."""

    periods: Floats
    demand: Floats
    lost: Floats
    on_hand: Floats
    orders: Floats


def replay(
    demand: Floats,
    edges: ArrayLike,
    reorder_point: ArrayLike,
    order_up_to: ArrayLike,
    item: Item,
) -> Outcome:
    """Run lost-sales (s, S) through the windows ``demand[edges[w]:edges[w + 1]]``.

    The two levels have a row per window and a column per alternative. The run starts with a
    full shelf and skips unknown (NaN) periods. A new plan governs the review at its origin.

    Examples
    --------
    >>> demand = np.array([3.0, 0, 5, 2, 4, 0, 1, 6, 3, 2, 0, 4])
    >>> replay(demand, [0, 12], [[3]], [[8]], Item(lead_time=2)).lost
    array([[10.]])
    """
    levels = [np.array(level, dtype=float, order="C") for level in (reorder_point, order_up_to)]
    times = _lead_time(item), int(item.review_period or 1)
    terms = *times, float(item.supplier.min_order), float(item.supplier.pack_size)
    return Outcome(*_run(np.array(demand, float), np.array(edges, np.int64), *levels, terms))


def exposure(item: Item) -> int:
    """The periods of demand that the stock left at one review may have to cover."""
    return _lead_time(item) + int(item.review_period or 1)


def _lead_time(item: Item) -> int:
    fixed = isinstance(item.lead_time, int)
    return round(item.lead_time if fixed else mean_lead_time(item.system))


def split(first: int, last: int, windows: int) -> list[int]:
    """The edges of `windows` nearly equal windows from `first` to `last`."""
    return [first + (last - first) * window // windows for window in range(windows + 1)]


# Whole units are held as floats, and the alternatives come innermost, so that the loops vectorise.
@numba.njit(nogil=True, error_model="numpy")  # type: ignore[untyped-decorator]
def _run(demand: Any, edges: Any, low: Any, high: Any, terms: Any) -> Any:
    lead_time, review_period, min_order, pack = terms
    windows, width = low.shape
    periods, demanded = np.zeros(windows), np.zeros(windows)
    lost, held, orders = np.zeros(low.shape), np.zeros(low.shape), np.zeros(low.shape)
    on_hand, position = high[0].copy(), high[0].copy()
    due = np.zeros((lead_time + 1, width))
    now = 0
    for w in range(windows):
        for t in range(edges[w], edges[w + 1]):
            quantity = demand[t]
            if np.isnan(quantity):
                continue
            # Each pass starts at the previous instant's review, which a new plan thus takes over.
            placed, arriving = (now + lead_time) % len(due), now % len(due)
            reviews = now % review_period == 0
            for j in range(width):
                wish = max(high[w, j] - position[j], min_order)
                order = np.ceil(wish / pack) * pack * (reviews & (position[j] <= low[w, j]))
                position[j] += order
                orders[w, j] += order > 0
                due[placed, j] = order
            for j in range(width):
                stock = on_hand[j] + due[arriving, j]
                sold = min(quantity, stock)
                on_hand[j] = stock - sold
                position[j] -= sold
                lost[w, j] += quantity - sold
                held[w, j] += stock - sold
            now += 1
            periods[w] += 1
            demanded[w] += quantity
    return periods, demanded, lost, held, orders
