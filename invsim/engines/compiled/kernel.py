"""The compiled loop. It runs `width` lanes side by side: many policies, or many replications.

In each period the steps of `stock` move all the lanes at once, and between them each lane's rule
decides. Only a single lane keeps lists for its rule, or a trace for the event log.
"""

# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"
# Numba infers the types of the compiled functions from their first call.

import functools
from collections import namedtuple
from collections.abc import Callable

import numba
import numpy as np

from invsim.engines.compiled import stock
from invsim.engines.compiled.ageing import inline, list_ages, sell_freshest
from invsim.engines.compiled.compiler import thaw
from invsim.engines.compiled.operations import INNER
from invsim.engines.compiled.samples import COLUMNS, COUNTDOWN, DICE, GAP, TAKEN
from invsim.engines.compiled.stand_ins import bounded, self_reader, view
from invsim.engines.compiled.stock import DEMAND, ORDERED, SOLD, WASTED
from invsim.engines.compiled.translate import Rule
from invsim.engines.compiled.variant import Variant
from invsim.engines.compiled.vectors import in_lanes
from invsim.errors import MAX_UNITS
from invsim.policies.contract import RECENT, State

# The state in compiled code. What a rule does not read is None.
_MORE = ("recent_sales", "random", "stock_by_age", "echelon_position")
Seen = namedtuple("Seen", (*State._fields, *_MORE))  # type: ignore[misc]
Fields = namedtuple("Fields", State._fields)  # type: ignore[misc]


@inline
def list_orders(placed, group, now, listed):
    """List a lane's open orders, and count them. `placed` is a ring of orders and due times."""
    size, count = placed.shape[2], 0
    for then in range(max(0, now - size + 1), now):
        slot = np.uint64(then & (size - 1))
        units = placed[group, 0, slot]
        listed[0, np.uint64(count)], listed[1, np.uint64(count)] = units, then
        count += (units > 0) & (placed[group, 1, slot] > now)
    return count


@inline
def copy_lists(row, first, placed, sales, by_age):
    """Put a lane's open orders, recent sales and stock by age in a sample's row."""
    ring, kept = placed.shape[1], len(sales) // 2
    for i in range(2 * ring):
        row[first + i] = placed[i // ring, i % ring]
    for i in range(kept):
        row[first + 2 * ring + i] = sales[i]
    for i in range(len(by_age)):
        row[first + 2 * ring + kept + i] = by_age[i]


def checked_order(rule: Rule):
    """The rule as a function that gives -1 where Python would raise or give no valid order.

    A loop that no error can leave early is one that LLVM can vectorise.
    """
    order = thaw(rule.order, rule)
    assert callable(order)
    # Only a rule that is not proven can unpack the state, or index it.
    as_tuple = not (rule.proven or rule.reads.sales or rule.reads.random or rule.reads.ages)

    @numba.njit(error_model="numpy", _nrt=True, **INNER)
    def attempt(policy, state):
        try:
            wish = order(policy, Fields(*state[:10]) if as_tuple else state)
        except Exception:
            return -1
        units = np.int64(wish if (wish >= 0) & (wish <= MAX_UNITS - state.position) else 0)
        return units if units == wish else -1

    return attempt


@functools.cache
def _steps(variant: Variant):
    steps = (stock.share_demand, stock.spread_demand, stock.serve, stock.place)
    return [in_lanes(functools.partial(step, variant), variant.width) for step in steps]


def build(rule: Rule, variant: Variant) -> Callable[..., bool]:
    """The loop for one rule. It runs a stretch of time, and says whether it got to the end."""
    width, in_sequence, lifo = variant.width, variant.in_sequence, variant.freshest_first
    backorders, perishes, wide = variant.backorders, variant.perishes, width > 1
    share_demand, spread_demand, serve, place = _steps(variant)
    order, policy_of = checked_order(rule), self_reader(rule.parameters, width)
    reads_orders, reads_demand, reads_sales, _, reads_random, reads_ages = rule.reads
    reads_recent, keeps_sales = reads_demand or reads_sales, variant.keeps_sales(rule)
    words, hides_recent = rule.memory_words, variant.hides_lost and reads_demand
    remembers, has_lists = words > 0, reads_orders or keeps_sales or reads_ages
    lists_ages, seen = perishes and reads_ages, SOLD if variant.hides_lost else DEMAND

    def advance(groups, arriving, shelves, lists, sampler, trace, stretch, terms):
        placed, sales, listed, by_age = lists
        counters, samples = sampler
        first, last, origin, demand, lead_times, randoms = stretch
        review_period, least_order, pack_size, slack, mean_lead_time = terms
        ring = arriving.shape[1] - 1  # a power of two less one, so & wraps around
        countdown = counters[COUNTDOWN]
        for group in range(len(groups)):
            lanes, pipeline, lots, reviews = groups[group], arriving[group], shelves[group], 0
            next_review = -(-first // review_period) * review_period
            oldest = first % len(lots) if perishes else 0
            for now in range(first, last + 1):
                if wide and len(demand) > 1:
                    spread_demand((lanes, demand, now - origin, demand.shape[1]))
                else:
                    share_demand((lanes, demand[0, np.uint64(now - origin)]))
                if lifo:
                    sell_freshest(lanes, lots, oldest)
                serve((lanes, pipeline, now & ring, lots, oldest, now))
                if keeps_sales:  # a ring, written twice so that the latest lie in one piece
                    slot = np.uint64(now % RECENT)
                    sales[group, slot] = sales[group, slot + np.uint64(RECENT)] = lanes.sold[0]

                due = now
                if now == next_review:
                    if reads_orders:
                        count = list_orders(placed, group, now, listed)
                        outstanding = view(listed, 0, count)
                        placed_at = view(listed, listed.shape[1], count)
                    else:
                        outstanding = placed_at = None
                    if reads_recent:
                        count = min(now, RECENT)
                        recent = recent_sales = view(demand, now - origin + 1 - count, count)
                        if keeps_sales:
                            end = (2 * group + 1) * RECENT + now % RECENT + 1
                            recent_sales = view(sales, end - count, count)
                        if hides_recent:
                            recent = recent_sales
                    else:
                        recent = recent_sales = None
                    if lists_ages:
                        list_ages(lanes, lots, oldest, by_age)
                    countdown -= 1
                    if remembers and countdown == 0:
                        row, j = samples[counters[TAKEN]], counters[DICE] // 1024 % width
                        for word in range(words):
                            row[COLUMNS + word] = lanes.words[word, j]
                    for j in range(width):
                        on_hand, on_order = np.int64(lanes.on_hand[j]), np.int64(lanes.on_order[j])
                        backlog = np.int64(lanes.backlog[j]) if backorders else 0
                        state = Seen(  # type: ignore[call-arg]
                            bounded(now),
                            bounded(on_hand),
                            bounded(on_order),
                            bounded(backlog),
                            bounded(on_hand + on_order - backlog),
                            mean_lead_time,
                            bounded(lanes.seen_before[j] + lanes.totals[seen, j]),
                            outstanding,
                            placed_at,
                            recent,
                            recent_sales,
                            randoms[np.uint64(reviews)] if reads_random else 0.0,
                            view(by_age, 0, len(by_age)) if reads_ages else None,
                            bounded(on_hand + on_order - backlog),
                        )
                        lanes.wish[j] = order(policy_of(lanes.words, j), state)
                    if countdown == 0:  # record what one lane's rule has seen and done
                        row, j = samples[counters[TAKEN]], counters[DICE] // 1024 % width
                        row[0], row[1], row[2], row[3] = group, j, now, lanes.wish[j]
                        row[4], row[5] = lanes.on_hand[j] - lanes.backlog[j], lanes.on_order[j]
                        row[6] = lanes.seen_before[j] + lanes.totals[seen, j]
                        if remembers:
                            for word in range(words):
                                row[COLUMNS + words + word] = lanes.words[word, j]
                        if has_lists:
                            copy_lists(
                                row, COLUMNS + 2 * words, placed[group], sales[group], by_age
                            )
                        counters[DICE] = dice = (counters[DICE] * 48271 + 11) % 2147483647
                        counters[TAKEN] += 1
                        countdown = counters[GAP] // 2 + 1 + dice % counters[GAP]
                    due += lead_times[np.uint64(reviews)]
                    next_review, reviews = now + review_period, reviews + 1
                else:
                    for j in range(width):
                        lanes.wish[j] = 0

                stocked = (lanes, pipeline, due & ring, lots, oldest, now, due)
                if place(stocked + (least_order, pack_size, slack)):  # noqa: RUF005
                    return False
                if in_sequence:
                    for j in range(width):
                        pipeline[np.uint64(lanes.due[j] & ring), j] += lanes.order[j]
                if reads_orders:
                    placed[group, 0, np.uint64(now & ring)] = lanes.order[0]
                    placed[group, 1, np.uint64(now & ring)] = lanes.due[0]
                if perishes:
                    oldest = oldest + 1 if oldest + 1 < len(lots) else 0
                if not wide and len(trace):
                    line = trace[np.uint64(now - first)]
                    line[0], line[1] = lanes.sold[0], lanes.totals[WASTED, 0]
                    line[2], line[3] = lanes.totals[ORDERED, 0], lanes.due[0]
        counters[COUNTDOWN] = countdown
        return True

    # Without numba's runtime the loop counts no references to its arrays.
    compiler = numba.njit(
        _signature(rule, variant),
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,
    )
    loop: Callable[..., bool] = compiler(advance)
    return loop


def _signature(rule: Rule, variant: Variant):
    def array(dimensions, kind=numba.int64):
        return numba.types.Array(kind, dimensions, "C")

    whole, fixed, level = numba.int64, numba.types.Tuple, numba.from_dtype(variant.whole)
    return (
        numba.from_dtype(stock.lanes_layout(variant, rule.words))[::1],
        array(3, level),
        array(3, level),
        fixed([array(3), array(2), array(2), array(1)]),
        fixed([array(1), array(2)]),
        array(2),
        fixed([whole] * 3 + [array(2, level), array(1), array(1, numba.float64)]),
        fixed([whole] * 4 + [numba.float64]),
    )
