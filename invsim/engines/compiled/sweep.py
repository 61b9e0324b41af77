"""Many (s, S) pairs side by side on one demand path, with levels that may change over time.

On short paths this is 7 to 90 times quicker than the general compiled engine, which it agrees with.
"""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike

from invsim.model.demand import Floats, Units
from invsim.model.features import Feature
from invsim.model.shelf_life import ShelfLife
from invsim.model.supply import Supplier, pack_slack

SWEPT = frozenset(
    {
        Feature.REVIEW_PERIOD,
        Feature.MINIMUM_ORDER,
        Feature.PACKS,
        Feature.ORDER_RULE,
        Feature.SHELF_LIFE,
    }
)
"""The features that it supports."""


class Totals(NamedTuple):
    """A row per window. Apart from `periods` and `demand`, a column per pair."""

    periods: Floats
    demand: Floats
    lost: Floats
    on_hand: Floats
    orders: Floats
    wasted: Floats


def sweep(
    demand: Floats,
    edges: ArrayLike,
    reorder_point: ArrayLike,
    order_up_to: ArrayLike,
    lead_time: int,
    review_period: int,
    supplier: Supplier,
    rows: Units | None = None,
    shelf_life: ShelfLife | None = None,
) -> Totals:
    """Run lost-sales (s, S) through the windows ``demand[edges[w]:edges[w + 1]]``.

    The two levels have a row per window and a column per pair. The run starts with a full shelf
    and skips unknown (NaN) periods. A window's levels govern the review at its start. With
    `rows`, the review before each period takes the levels in that period's row instead.

    Examples
    --------
    >>> demand = np.array([3.0, 0, 5, 2, 4, 0, 1, 6, 3, 2, 0, 4])
    >>> sweep(demand, [0, 12], [[3]], [[8]], 2, 1, Supplier()).lost
    array([[10.]])
    """
    levels = [np.array(level, dtype=float, order="C") for level in (reorder_point, order_up_to)]
    packing = float(supplier.round_up(1)), float(supplier.pack_size), float(pack_slack(supplier))
    terms = lead_time, review_period, supplier.order_rule == "fixed_quantity", *packing
    ends = np.array(edges, np.int64)
    if rows is None:
        rows = ends.searchsorted(np.arange(len(demand)), side="right") - 1
    life = shelf_life and (
        int(min(shelf_life.periods, len(demand) + 1)),
        shelf_life.issue == "lifo",
    )
    path = np.array(demand, float)
    return Totals(*_run(path, ends, *levels, np.array(rows, np.int64), terms, life))


# Whole units are held as floats, and the pairs come innermost, so that the loops vectorise.
# Where `life` is None, numba compiles nothing of it.
@numba.njit(nogil=True, error_model="numpy")  # type: ignore[untyped-decorator]
def _run(
    demand: Floats,
    edges: Units,
    reorder_point: Floats,
    order_up_to: Floats,
    rows: Units,
    terms: tuple[int, int, bool, float, float, float],
    life: tuple[int, bool] | None,
) -> tuple[Floats, ...]:
    lead_time, review_period, fixed, least_order, pack, slack = terms
    windows, width = len(edges) - 1, reorder_point.shape[1]
    periods, demanded = np.zeros(windows), np.zeros(windows)
    shape = windows, width
    lost, held, orders = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    on_hand = order_up_to[rows[edges[0]]].copy()
    position = on_hand.copy()
    due = np.zeros((lead_time + 1, width))
    wasted, now = np.zeros(shape), 0
    if life is not None:
        lots, kept = np.zeros((life[0], width)), np.zeros(width)
        fresh = on_hand.copy()
    for w in range(windows):
        for t in range(edges[w], edges[w + 1]):
            quantity, row = demand[t], rows[t]
            if np.isnan(quantity):
                continue
            # Each pass starts at the previous instant's review, which a new plan thus takes over.
            placed, arriving = (now + lead_time) % len(due), now % len(due)
            reviews = now % review_period == 0
            for j in range(width):
                level, top = reorder_point[row, j], order_up_to[row, j]
                wish = max(top - level, level - position[j]) if fixed else top - position[j]
                packed = np.floor((wish + slack) / pack) * pack
                needed = reviews & (position[j] <= level) & (packed > 0)
                order = max(packed, least_order) * needed
                position[j] += order
                orders[w, j] += order > 0
                due[placed, j] = order
            if life is not None:
                for j in range(width):
                    fresh[j] += due[arriving, j]
                _shelve(lots, kept, fresh, now % life[0], quantity, life[1])
            for j in range(width):
                stock = on_hand[j] + due[arriving, j]
                sold = min(quantity, stock)
                on_hand[j] = stock - sold
                position[j] -= sold
                lost[w, j] += quantity - sold
                held[w, j] += stock - sold
            now += 1
            if life is not None:
                oldest = now % life[0]
                for j in range(width):
                    kept[j] -= lots[oldest, j]
                    waste = max(on_hand[j] - kept[j], 0.0)
                    on_hand[j] -= waste
                    position[j] -= waste
                    held[w, j] -= waste
                    wasted[w, j] += waste
            periods[w] += 1
            demanded[w] += quantity
    return periods, demanded, lost, held, orders, wasted


@numba.njit(forceinline=True)  # type: ignore[untyped-decorator]
def _shelve(
    lots: Floats, kept: Floats, fresh: Floats, slot: int, quantity: float, lifo: bool
) -> None:
    """Move the `fresh` units into the ring of `lots`, whose sum is `kept`.

    When the oldest units are sold first, those on hand are the latest, and the ring can stay.
    """
    for j in range(len(kept)):
        lots[slot, j] = fresh[j]
        kept[j] += fresh[j]
        fresh[j] = min(quantity, kept[j]) if lifo else 0.0  # now what is still to be taken out
    for back in range(len(lots) if lifo else 0):
        more = False
        for j in range(len(kept)):
            taken = min(fresh[j], lots[slot - back, j])
            lots[slot - back, j] -= taken
            kept[j] -= taken
            fresh[j] -= taken
            more |= fresh[j] > 0
        if not more:
            break
