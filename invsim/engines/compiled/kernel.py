"""The compiled loop. It runs `width` policies side by side, one per vector lane.

All the lanes' numbers sit in one record at fixed offsets. That lets the compiler see that they
do not overlap, and turn each loop over the lanes into vector instructions.
"""

import types
from collections import namedtuple
from typing import Any

import numba
import numpy as np

from invsim.engines.compiled.translate import Features, Rule, is_helper, outside_values
from invsim.errors import MAX_UNITS
from invsim.model.measures import TOTALS
from invsim.policies.contract import RECENT, State

DEMAND, SOLD, LOST, ORDERS, ORDERED, POSITION_AT_ORDERS = range(6)
ON_HAND_TIME, BACKLOG_TIME, ON_ORDER_TIME, CYCLES, FULL_CYCLES, CYCLE_TIME = range(6, 12)

# The state without its arrays, whose reference counts would stop the vectoriser.
Levels = namedtuple("Levels", "time on_hand on_order backlog position lead_time total_demand")


def inline(function: Any) -> Any:
    return numba.njit(function, forceinline=True, error_model="numpy")


def lanes_layout(rule: Rule, width: int) -> np.dtype[Any]:
    whole = ["on_hand", "on_order", "backlog", "order", "last_due", "cycle_start"]
    return np.dtype(
        [(name, np.int64, (width,)) for name in whole]
        + [(name, np.float64, (width,)) for name in ("cycle_demand", "cycle_sold", "cycle_fill")]
        + [("totals", np.int64, (len(TOTALS) - 1, width))]
        + [(f"p_{n}", v.dtype, (*v.shape[1:], width)) for n, v in rule.parameters.items()],
        align=True,
    )


def parameter_reader(rule: Rule) -> Any:
    """A function that gives one lane's parameters as a named tuple, to stand in for `self`."""
    cells = [
        f"lanes.p_{name}[j], "
        if values.ndim == 1
        else "(" + "".join(f"lanes.p_{name}[{i}, j], " for i in range(values.shape[1])) + "), "
        for name, values in rule.parameters.items()
    ]
    # Numba builds a tuple only from a written-out call. The names come from compiled code.
    fields = namedtuple("Parameters", list(rule.parameters))  # type: ignore[misc]
    return inline(eval(f"lambda lanes, j: fields({''.join(cells)})", {"fields": fields}))


@inline
def close_cycle(lanes: Any, j: int, arrived: bool, now: int) -> None:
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
def with_lists(levels: Any, placed: Any, j: int, recent: Any) -> State:
    """The whole state. `placed` is a ring of each recent period's order and its due time."""
    now, size = levels.time, placed.shape[1]
    orders = np.empty((2, size), np.int64)
    count = 0
    for then in range(max(0, now - size + 1), now):
        if placed[0, then % size, j] > 0 and placed[1, then % size, j] > now:
            orders[0, count], orders[1, count] = placed[0, then % size, j], then
            count += 1
    _, on_hand, on_order, backlog, position, lead_time, total = levels
    units, times = orders[0, :count], orders[1, :count]
    return State(now, on_hand, on_order, backlog, position, lead_time, total, units, times, recent)


def jit_policy(function: types.FunctionType, callers: tuple[Any, ...] = ()) -> Any:
    """`function` and the helpers that it calls, compiled to raise wherever Python would."""
    values = {
        name: jit_policy(value, (*callers, function))
        if is_helper(value, function) and value not in (*callers, function)
        else value
        for name, value in outside_values(function).items()
    }
    code = function.__code__
    cells = tuple(types.CellType(values[name]) for name in code.co_freevars)
    copy = types.FunctionType(
        code, function.__globals__ | values, None, function.__defaults__, cells
    )
    return numba.njit(copy, forceinline=True, boundscheck=True, error_model="python")


def build(rule: Rule, features: Features) -> Any:
    """The loop for one rule, without the features it does not need. It compiles at first call."""
    order, parameters = jit_policy(rule.function), parameter_reader(rule)
    reads_lists = rule.reads_lists
    width, backorders, in_sequence, zero_lead_time, packs = features
    vector = width > 1  # a single lane gains by skipping idle work

    def advance(groups: Any, arriving: Any, placed: Any, block: Any, terms: Any) -> int:
        first, last, origin, demand_before, demand, lead_times = block
        review_period, min_order, pack_size, mean_lead_time = terms
        ring = np.uint64(arriving.shape[1] - 1)  # a power of two less one, so & wraps around
        invalid_orders = 0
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
                            now, on_hand, on_order, backlog, position, mean_lead_time, total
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

                    due = max(now + lead_time, lanes.last_due[j] if in_sequence else 0)
                    if vector or units:
                        units = max(units, min_order) if units else units
                        if packs and units:
                            units = -(-units // pack_size) * pack_size
                        if in_sequence and units:
                            lanes.last_due[j] = due
                        lanes.totals[ORDERS, j] += units > 0
                        lanes.totals[ORDERED, j] += units
                        lanes.totals[POSITION_AT_ORDERS, j] += position if units else 0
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
        return invalid_orders

    return numba.njit(advance, nogil=True, error_model="numpy")
