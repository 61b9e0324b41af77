"""The compiled loop. It runs `width` policies side by side, one per vector lane.

All the lanes' numbers sit in one record at fixed offsets. That lets the compiler see that they
do not overlap, and turn each loop over the lanes into vector instructions.
"""

# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"
# Numba infers the types of the compiled functions from their first call.

from collections import namedtuple
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import intrinsic

from invsim.engines.compiled.compiler import field_name, thaw
from invsim.engines.compiled.samples import COLUMNS, COUNTDOWN, DICE, GAP, TAKEN
from invsim.engines.compiled.translate import LARGEST_INPUT, Rule
from invsim.errors import MAX_UNITS
from invsim.model.measures import TOTALS
from invsim.policies.contract import RECENT, State

DEMAND, SOLD, LOST, ORDERS, ORDERED, POSITION_AT_ORDERS = range(6)
ON_HAND_TIME, BACKLOG_TIME, ON_ORDER_TIME, CYCLES, FULL_CYCLES, CYCLE_TIME = range(6, 12)

# The state without its arrays, whose reference counts would stop the vectoriser.
Levels = namedtuple("Levels", "time on_hand on_order backlog position lead_time total_demand")

inline = numba.njit(forceinline=True, error_model="numpy")


class Variant(NamedTuple):
    """The number of lanes, and the parts of the model that a loop includes."""

    width: int
    backorders: bool
    in_sequence: bool
    zero_lead_time: bool
    packs: bool


def lanes_layout(rule: Rule, width: int) -> np.dtype[np.void]:
    whole = [
        "on_hand",
        "on_order",
        "backlog",
        "wish",
        "order",
        "at_once",
        "last_due",
        "cycle_start",
    ]
    return np.dtype(
        [(name, np.int64, (width,)) for name in whole]
        + [(name, np.float64, (width,)) for name in ("cycle_demand", "cycle_sold", "cycle_fill")]
        + [("totals", np.int64, (len(TOTALS) - 1, width))]
        + [(f"p_{name}", dtype, (*shape, width)) for name, dtype, shape in rule.parameters],
        align=True,
    )


@inline
def bounded(number):
    """The same int, which `Lanes` keeps below `LARGEST_INPUT` in size, in a form that shows so.

    LLVM then drops the overflow checks that cannot fail, which would stop the vectoriser.
    """
    return ((number + LARGEST_INPUT) & (2 * LARGEST_INPUT - 1)) - LARGEST_INPUT


@intrinsic
def read_only(typing, array):
    def same_data(context, builder, signature, arguments):
        context.nrt.incref(builder, array, arguments[0])
        return arguments[0]

    return array.copy(readonly=True)(array), same_data


def parameter_reader(rule: Rule):
    """A function that gives one lane's parameters as a named tuple, to stand in for `self`."""
    cells = []
    for name, dtype, shape in rule.parameters:
        read = "bounded" if np.dtype(dtype).kind == "i" else ""
        places = [f"{i}, j" for i in range(shape[0])] if shape else ["j"]
        values = "".join(f"{read}(lanes.p_{name}[{place}]), " for place in places)
        cells.append(f"({values}), " if shape else values)
    # Numba builds a tuple only from a written-out call. The names come from compiled code.
    fields = namedtuple("Parameters", [field_name(p.name) for p in rule.parameters])  # type: ignore[misc]
    scope = {"fields": fields, "bounded": bounded}
    return inline(eval(f"lambda lanes, j: fields({''.join(cells)})", scope))


@inline
def close_cycle(lanes, j, arrived, now):
    # Written without branches, which vector lanes cannot take one by one.
    start, sold, demanded = lanes.cycle_start[j], lanes.cycle_sold[j], lanes.cycle_demand[j]
    counts = arrived & (start >= 0) & (demanded > 0)
    lanes.totals[CYCLES, j] += counts
    lanes.totals[FULL_CYCLES, j] += counts & (sold == demanded)
    lanes.totals[CYCLE_TIME, j] += now - start if counts else 0
    lanes.cycle_fill[j] += (sold if counts else 0.0) / (demanded if counts else 1.0)
    lanes.cycle_start[j] = now if arrived else start
    lanes.cycle_demand[j] = 0.0 if arrived else demanded
    lanes.cycle_sold[j] = 0.0 if arrived else sold


@inline
def with_lists(levels, placed, j, recent):
    """The whole state. `placed` is a ring of each recent period's order and its due time."""
    now, size = levels.time, placed.shape[1]
    orders = np.empty((2, size), np.int64)
    count = 0
    for then in range(max(0, now - size + 1), now):
        if placed[0, then % size, j] > 0 and placed[1, then % size, j] > now:
            orders[0, count], orders[1, count] = placed[0, then % size, j], then
            count += 1
    _, on_hand, on_order, backlog, position, lead_time, total = levels
    units, times = read_only(orders[0, :count]), read_only(orders[1, :count])
    return State(now, on_hand, on_order, backlog, position, lead_time, total, units, times, recent)


@inline
def take_sample(sampler, lanes, group, placed, now, total):
    """Record what one lane's policy has just seen and ordered, and set the next countdown."""
    counters, rows = sampler
    row, width = rows[counters[TAKEN]], len(lanes.wish)
    dice = (counters[DICE] * 48271 + 11) % 2147483647
    j = dice // 1024 % width
    row[0], row[1], row[4], row[5] = group * width + j, now, total, lanes.wish[j]
    row[2] = lanes.on_hand[j] - lanes.backlog[j] - lanes.at_once[j]
    row[3] = lanes.on_order[j] - lanes.order[j]
    ring = placed.shape[2]
    for i in range(len(row) - COLUMNS):
        row[COLUMNS + i] = placed[group, i // ring, i % ring, j]
    counters[DICE], counters[TAKEN] = dice, counters[TAKEN] + 1
    return counters[GAP] // 2 + 1 + dice % counters[GAP]


def build(rule: Rule, variant: Variant) -> Callable[..., int]:
    """The loop for one rule. It runs a stretch of time, and counts the invalid orders."""
    order, parameters = thaw(rule.order), parameter_reader(rule)
    assert callable(order)
    reads_lists, reads_total = rule.reads_lists, rule.reads_total
    width, backorders, in_sequence, zero_lead_time, packs = variant
    vector = width > 1  # a single lane gains by skipping idle work

    def advance(groups, arriving, placed, sampler, stretch, terms):
        first, last, origin, demand_before, demand, lead_times = stretch
        review_period, least_order, pack_size, slack, mean_lead_time = terms
        ring = np.uint64(arriving.shape[1] - 1)  # a power of two less one, so & wraps around
        invalid_orders, countdown = 0, sampler[0][COUNTDOWN]
        for group in range(len(groups)):
            lanes, pipeline, total, reviews = groups[group], arriving[group], demand_before, 0
            next_review = -(-first // review_period) * review_period
            for now in range(first, last + 1):
                quantity = demand[np.uint64(now - origin)] if now else 0
                total += quantity
                review, lead_time = now == next_review, lead_times[np.uint64(reviews)]
                next_review, reviews = next_review + review * review_period, reviews + review
                today = np.uint64(now) & ring
                for j in range(width):
                    delivered = pipeline[today, j]
                    on_hand, on_order = lanes.on_hand[j], lanes.on_order[j]
                    backlog = lanes.backlog[j] if backorders else 0

                    sold = min(quantity, on_hand)
                    on_hand -= sold
                    # One demand fits in 32 bits, and only those convert to floats in vectors.
                    lanes.cycle_demand[j] += np.float64(quantity)
                    lanes.cycle_sold[j] += np.float64(np.int32(sold))
                    lanes.totals[SOLD, j] += sold
                    lanes.totals[ON_HAND_TIME, j] += on_hand if now else 0
                    lanes.totals[ON_ORDER_TIME, j] += on_order
                    if backorders:
                        backlog += quantity - sold
                        lanes.totals[BACKLOG_TIME, j] += backlog

                    served = min(delivered, backlog) if backorders else 0
                    on_hand, backlog = on_hand + delivered - served, backlog - served
                    on_order -= delivered
                    position = on_hand + on_order - backlog

                    units = np.int64(0)
                    if review:
                        levels = Levels(
                            bounded(now),
                            bounded(on_hand),
                            bounded(on_order),
                            bounded(backlog),
                            bounded(position),
                            mean_lead_time,
                            bounded(total) if reads_total else 0,
                        )
                        if reads_lists:
                            seen = now - origin + 1
                            recent = demand[max(0, seen - RECENT) : seen]
                            wish = order(
                                parameters(lanes, j), with_lists(levels, placed[group], j, recent)
                            )
                        else:
                            wish = order(parameters(lanes, j), levels)
                        units = np.int64(wish if 0 <= wish <= MAX_UNITS - position else 0)
                        invalid_orders += units != wish
                    lanes.wish[j] = units

                    due = max(now + lead_time, lanes.last_due[j] if in_sequence else 0)
                    if vector or units:
                        if packs and units:
                            units = (units + slack) // pack_size * pack_size
                        units = max(units, least_order) if units else units
                        if in_sequence and units:
                            lanes.last_due[j] = due
                        lanes.totals[ORDERS, j] += units > 0
                        lanes.totals[ORDERED, j] += units
                        lanes.totals[POSITION_AT_ORDERS, j] += position if units else 0
                    if zero_lead_time:
                        lanes.at_once[j] = units if due == now else 0
                    if zero_lead_time and due == now:
                        served = min(units, backlog)
                        on_hand, backlog = on_hand + units - served, backlog - served
                        delivered, units = delivered + units, np.int64(0)
                    if vector or delivered:
                        close_cycle(lanes, j, delivered > 0, now)

                    lanes.on_hand[j], lanes.on_order[j] = on_hand, on_order + units
                    if backorders:
                        lanes.backlog[j] = backlog
                    if reads_lists:
                        placed[group, 0, today, j], placed[group, 1, today, j] = units, due
                    lanes.order[j] = units
                for j in range(width):
                    pipeline[today, j] = 0
                for j in range(width):
                    due = lanes.last_due[j] if in_sequence else now + lead_time
                    pipeline[np.uint64(due) & ring, j] += lanes.order[j]
                countdown -= review
                if countdown == 0:
                    countdown = take_sample(sampler, lanes, group, placed, now, total)
        sampler[0][COUNTDOWN] = countdown
        return invalid_orders

    def ints(dimensions, readonly=False):
        return numba.types.Array(numba.int64, dimensions, "C", readonly=readonly)

    whole, fixed = numba.int64, numba.types.Tuple
    groups = numba.from_dtype(lanes_layout(rule, width))[::1]
    stretch = fixed([whole] * 4 + [ints(1, readonly=True), ints(1)])
    terms = fixed([whole] * 4 + [numba.float64])
    signature = (groups, ints(3), ints(4), fixed([ints(1), ints(2)]), stretch, terms)
    loop: Callable[..., int] = numba.njit(signature, nogil=True, error_model="numpy")(advance)
    return loop
