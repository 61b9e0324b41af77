"""What happens to the stock in a period, before and after the review, in all lanes at once.

The steps take the vectors of `vectors`. Stores limit their speed, so a variant keeps only what it
reads again. Lanes of 32 bits stop when a level
or a demand reaches `SMALL`, so the totals of a block of periods always fit.
"""

# mypy: disable-error-code="no-untyped-def, no-untyped-call"
# The steps are given llvmlite's values, which have no annotations.

import numpy as np

from invsim.engines.compiled.variant import SMALL, Variant
from invsim.engines.compiled.vectors import maximum, minimum, where
from invsim.model.measures import TOTALS

DEMAND, SOLD, LOST, ORDERS, ORDERED, POSITION_AT_ORDERS = range(6)
ON_HAND_TIME, BACKLOG_TIME, ON_ORDER_TIME, CYCLES, FULL_CYCLES, CYCLE_TIME, WASTED = range(6, 13)

_LEVELS = (
    *("on_hand", "on_order", "backlog", "demand", "sold", "delivered", "order", "due", "last_due"),
    *("cycle_start", "cycle_demand", "cycle_sold", "in_lots", "older", "unsold"),
)


def lanes_layout(variant: Variant, words: int) -> np.dtype[np.void]:
    """One record with all the lanes' numbers, and so many `words` of each one's policy.

    ``totals`` has the `TOTALS` of the present stretch, with waste in place of ``cycle_fill``.
    ``seen_before`` is the total demand before it, as the policy sees it.
    """
    lanes, whole = (variant.width,), variant.whole
    return np.dtype(
        [(name, whole, lanes) for name in _LEVELS]
        + [("totals", whole, (len(TOTALS), *lanes))]
        + [("cycle_fill", np.float64, lanes), ("wish", np.int64, lanes)]
        + [("seen_before", np.int64, lanes), ("words", np.int64, (words, *lanes))],
        align=True,
    )


def share_demand(variant, lanes, quantity):
    lanes.demand = quantity


def spread_demand(variant, lanes, demand, column, row_length):
    lanes.demand = demand.spread(column, row_length)


def serve(variant, lanes, pipeline, today, lots, oldest, now):
    """Demand, then waste, then deliveries. At time 0 there are none, and the stock is fresh."""
    quantity, totals = lanes.demand, lanes.totals
    sold = minimum(quantity, lanes.on_hand)
    if variant.width == 1:
        lanes.sold = sold
    on_hand = lanes.on_hand - sold
    if variant.perishes:
        waste = lots[oldest]
        if not variant.freshest_first:
            lanes.in_lots -= waste
            waste = where(now > 0, maximum(on_hand - lanes.in_lots, 0), 0)
        totals[WASTED] += waste
        on_hand -= waste
        lanes.older = where(now > 0, on_hand, 0)
    lanes.cycle_demand += quantity
    lanes.cycle_sold += sold
    totals[DEMAND] += quantity
    totals[SOLD] += sold
    totals[ON_HAND_TIME] += where(now > 0, on_hand, 0)
    totals[ON_ORDER_TIME] += lanes.on_order
    if variant.backorders:
        lanes.backlog += quantity - sold
        totals[BACKLOG_TIME] += lanes.backlog
    lanes.on_hand, delivered = on_hand, pipeline[today]
    _receive(variant, lanes, delivered)
    if variant.zero_lead_time:
        lanes.delivered = delivered
    else:
        _close_cycle(lanes, delivered, now)
    pipeline[today] = 0


def place(variant, lanes, pipeline, slot, lots, oldest, now, due, least_order, pack_size, slack):
    """Order each lane's wish, due in `slot`, and end the period. Says whether the loop must stop.

    Orders that keep their sequence have a slot each, so the caller enters those.
    """
    totals, wish = lanes.totals, lanes.wish
    units = wish.like(lanes.on_hand)
    if variant.packs:
        units = (units + slack) // pack_size * pack_size
    ordered = units > 0
    units = where(ordered, maximum(units, least_order), 0)
    position = lanes.on_hand + lanes.on_order
    totals[ORDERS] += ordered
    totals[ORDERED] += units
    totals[POSITION_AT_ORDERS] += where(
        ordered, position - lanes.backlog if variant.backorders else position, 0
    )
    lanes.on_order += units
    if variant.in_sequence:
        due = maximum(lanes.last_due, due)
        lanes.last_due = where(ordered, due, lanes.last_due)
    if variant.zero_lead_time:
        at_once = where(due.equals(now), units, 0)
        _close_cycle(lanes, lanes.delivered + at_once, now)
        _receive(variant, lanes, at_once)
        units -= at_once
    if variant.in_sequence or variant.width == 1:
        lanes.order, lanes.due = units, due
    if not variant.in_sequence:
        pipeline[slot] += units
    if variant.perishes:
        lots[oldest] = lanes.on_hand - lanes.older
        lanes.in_lots += lots[oldest]
    if not variant.small:
        return (wish < 0).any()
    levels = lanes.on_hand | lanes.on_order | lanes.backlog | lanes.demand
    return ((wish < 0) | (wish >= SMALL) | (levels >= SMALL)).any()


def _receive(variant, lanes, units):
    lanes.on_order -= units
    if variant.backorders:
        served = minimum(units, lanes.backlog)
        lanes.backlog -= served
        units -= served
    lanes.on_hand += units


def _close_cycle(lanes, delivered, now):
    start, sold, demanded = lanes.cycle_start, lanes.cycle_sold, lanes.cycle_demand
    arrived, totals = delivered > 0, lanes.totals
    counts = arrived & (start >= 0) & (demanded > 0)
    totals[CYCLES] += counts
    totals[FULL_CYCLES] += counts & sold.equals(demanded)
    totals[CYCLE_TIME] += where(counts, now - start, 0)
    lanes.cycle_fill += where(counts, sold, 0) / maximum(demanded, 1)
    lanes.cycle_start = where(arrived, now, start)
    lanes.cycle_demand = where(arrived, 0, demanded)
    lanes.cycle_sold = where(arrived, 0, sold)
