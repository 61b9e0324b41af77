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

from invsim.engines.compiled.ageing import inline, list_ages, sell_freshest
from invsim.engines.compiled.compiler import thaw
from invsim.engines.compiled.samples import COLUMNS, COUNTDOWN, DICE, GAP, TAKEN
from invsim.engines.compiled.stand_ins import bounded, self_reader, view
from invsim.engines.compiled.translate import Rule
from invsim.errors import MAX_UNITS
from invsim.model.measures import TOTALS
from invsim.policies.contract import RECENT, State

DEMAND, SOLD, LOST, ORDERS, ORDERED, POSITION_AT_ORDERS = range(6)
ON_HAND_TIME, BACKLOG_TIME, ON_ORDER_TIME, CYCLES, FULL_CYCLES, CYCLE_TIME = range(6, 12)

# The state in compiled code. What a rule does not read is None.
Seen = namedtuple("Seen", (*State._fields, "recent_sales", "random", "stock_by_age"))  # type: ignore[misc]


class Variant(NamedTuple):
    """The number of lanes, and the parts of the model that a loop includes."""

    width: int
    backorders: bool
    in_sequence: bool
    zero_lead_time: bool
    packs: bool
    hides_lost: bool
    perishes: bool
    freshest_first: bool

    def keeps_sales(self, rule: Rule) -> bool:
        """Whether the rule sees a lane's own sales. With backorders they are the demand."""
        return not self.backorders and (rule.reads.sales or (self.hides_lost and rule.reads.demand))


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
        "total_sales",
        "wasted",
        "in_lots",
        "unsold",
    ]
    return np.dtype(
        [(name, np.int64, (width,)) for name in whole]
        + [(name, np.float64, (width,)) for name in ("cycle_demand", "cycle_sold", "cycle_fill")]
        + [("totals", np.int64, (len(TOTALS) - 1, width))]
        + [("words", np.int64, (sum(p.words for p in rule.parameters), width))],
        align=True,
    )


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
def list_orders(placed, group, j, now, listed):
    """List a lane's open orders, and count them. `placed` is a ring of orders and due times."""
    size, count = placed.shape[2], 0
    for then in range(max(0, now - size + 1), now):
        slot = np.uint64(then & (size - 1))
        units = placed[group, 0, slot, j]
        listed[0, np.uint64(count)], listed[1, np.uint64(count)] = units, then
        count += (units > 0) & (placed[group, 1, slot, j] > now)
    return count


@inline
def sample_memory(sampler, lanes, words, first):
    """Record the memory of the lane that is next to be sampled, and give its row and number."""
    counters, rows = sampler
    row, j = rows[counters[TAKEN]], counters[DICE] // 1024 % len(lanes.wish)
    for word in range(words):
        row[COLUMNS + first + word] = lanes.words[word, j]
    return row, j


@inline
def take_sample(sampler, lanes, words, group, placed, sales, by_age, now, total):
    """Record what one lane's policy has just seen and ordered, and set the next countdown."""
    counters, width = sampler[0], len(lanes.wish)
    row, j = sample_memory(sampler, lanes, words, words)
    row[0], row[1], row[4], row[5] = group * width + j, now, total, lanes.wish[j]
    row[2] = lanes.on_hand[j] - lanes.backlog[j] - lanes.at_once[j]
    row[3], row[6] = lanes.on_order[j] - lanes.order[j], lanes.total_sales[j]
    first, ring = COLUMNS + 2 * words, placed.shape[2]
    for i in range(2 * ring):
        row[first + i] = placed[group, i // ring, i % ring, j]
    for i in range(sales.shape[2] // 2):
        row[first + 2 * ring + i] = sales[group, j, i]
    for i in range(len(by_age)):
        row[len(row) - len(by_age) + i] = by_age[i]
    dice = (counters[DICE] * 48271 + 11) % 2147483647
    counters[DICE], counters[TAKEN] = dice, counters[TAKEN] + 1
    return counters[GAP] // 2 + 1 + dice % counters[GAP]


def checked_order(rule: Rule):
    """The rule as a function that gives -1 where Python would raise or give no valid order.

    A loop that no error can leave early is one that LLVM can vectorise.
    """
    order = thaw(rule.order, rule.meets_numpy)
    assert callable(order)

    @inline
    def attempt(policy, state):
        try:
            wish = order(policy, state)
        except Exception:
            return -1
        if wish == 0:  # most reviews, for which a single lane then skips the checks
            return 0
        units = np.int64(wish if 0 <= wish <= MAX_UNITS - state.position else 0)
        return units if units == wish else -1

    return attempt


def build(rule: Rule, variant: Variant) -> Callable[..., bool]:
    """The loop for one rule. It runs a stretch of time, and says whether all orders were valid."""
    width, backorders, in_sequence, zero_lead_time, packs, hides_lost, perishes, lifo = variant
    order, policy_of = checked_order(rule), self_reader(rule.parameters, width)
    reads_orders, reads_demand, reads_sales, reads_total, reads_random, reads_ages = rule.reads
    reads_recent, keeps_sales = reads_demand or reads_sales, variant.keeps_sales(rule)
    memory_words, sums_sales = rule.memory_words, hides_lost and reads_total
    remembers, hides_recent = memory_words > 0, hides_lost and reads_demand
    vector = width > 1  # a single lane gains by skipping idle work

    def advance(groups, arriving, placed, sales, listed, shelves, by_age, sampler, stretch, terms):
        first, last, origin, demand_before, demand, lead_times, randoms = stretch
        review_period, least_order, pack_size, slack, mean_lead_time = terms
        ring = np.uint64(arriving.shape[1] - 1)  # a power of two less one, so & wraps around
        countdown = sampler[0][COUNTDOWN]
        for group in range(len(groups)):
            lanes, pipeline, total, reviews = groups[group], arriving[group], demand_before, 0
            next_review = -(-first // review_period) * review_period
            lots, oldest = shelves[group], first % shelves.shape[1] if perishes else 0
            for now in range(first, last + 1):
                quantity = demand[np.uint64(now - origin)] if now else 0
                total += quantity
                review, lead_time = now == next_review, lead_times[np.uint64(reviews)]
                random = randoms[np.uint64(reviews)] if reads_random else 0.0
                next_review, reviews = next_review + review * review_period, reviews + review
                today, signs = np.uint64(now) & ring, 0
                if remembers and review and countdown == 1:
                    sample_memory(sampler, lanes, memory_words, 0)
                if lifo:
                    sell_freshest(lanes, lots, oldest, quantity)
                for j in range(width):
                    delivered = pipeline[today, j]
                    on_hand, on_order = lanes.on_hand[j], lanes.on_order[j]
                    backlog = lanes.backlog[j] if backorders else 0

                    sold = min(quantity, on_hand)
                    on_hand -= sold
                    if perishes:
                        waste = lots[np.uint64(oldest), j]
                        if not lifo:
                            younger = lanes.in_lots[j] - waste
                            waste = max(on_hand - younger, 0) if now else 0
                        lanes.wasted[j] += waste
                        on_hand -= waste
                        older = on_hand if now else 0  # the starting stock is fresh
                    # One demand fits in 32 bits, and only those convert to floats in vectors.
                    lanes.cycle_demand[j] += np.float64(quantity)
                    lanes.cycle_sold[j] += np.float64(np.int32(sold))
                    lanes.totals[SOLD, j] += sold
                    lanes.totals[ON_HAND_TIME, j] += on_hand if now else 0
                    lanes.totals[ON_ORDER_TIME, j] += on_order
                    if sums_sales:
                        lanes.total_sales[j] += sold
                    if keeps_sales:  # a ring, written twice so that the latest lie in one piece
                        slot = np.uint64(now % RECENT)
                        sales[group, j, slot] = sales[group, j, slot + np.uint64(RECENT)] = sold
                    if backorders:
                        backlog += quantity - sold
                        lanes.totals[BACKLOG_TIME, j] += backlog

                    served = min(delivered, backlog) if backorders else 0
                    on_hand, backlog = on_hand + delivered - served, backlog - served
                    on_order -= delivered
                    position = on_hand + on_order - backlog

                    units = np.int64(0)
                    if review:
                        if reads_orders:
                            count = list_orders(placed, group, j, now, listed)
                            outstanding = view(listed, 0, count)
                            placed_at = view(listed, listed.shape[1], count)
                        else:
                            outstanding = placed_at = None
                        if reads_recent:
                            count = min(now, RECENT)
                            recent = recent_sales = view(demand, now - origin + 1 - count, count)
                            if keeps_sales:
                                end = (2 * (group * width + j) + 1) * RECENT + now % RECENT + 1
                                recent_sales = view(sales, end - count, count)
                            if hides_recent:
                                recent = recent_sales
                        else:
                            recent = recent_sales = None
                        if perishes and reads_ages:
                            list_ages(lots, oldest, j, on_hand - older, older, by_age)
                        state = Seen(  # type: ignore[call-arg]
                            bounded(now),
                            bounded(on_hand),
                            bounded(on_order),
                            bounded(backlog),
                            bounded(position),
                            mean_lead_time,
                            bounded(lanes.total_sales[j] if sums_sales else total),
                            outstanding,
                            placed_at,
                            recent,
                            recent_sales,
                            random,
                            view(by_age, 0, len(by_age)) if reads_ages else None,
                        )
                        units = order(policy_of(lanes.words, j), state)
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
                    if perishes:
                        lots[np.uint64(oldest), j] = on_hand - older
                        if not lifo:
                            lanes.in_lots[j] = younger + on_hand - older
                    if reads_orders:
                        placed[group, 0, today, j], placed[group, 1, today, j] = units, due
                    lanes.order[j] = units
                for j in range(width):
                    pipeline[today, j] = 0
                    signs |= lanes.wish[j]
                if signs < 0:
                    return False
                for j in range(width):
                    due = lanes.last_due[j] if in_sequence else now + lead_time
                    pipeline[np.uint64(due) & ring, j] += lanes.order[j]
                if perishes:
                    oldest = oldest + 1 if oldest + 1 < len(lots) else 0
                countdown -= review
                if countdown == 0:
                    countdown = take_sample(
                        sampler, lanes, memory_words, group, placed, sales, by_age, now, total
                    )
        sampler[0][COUNTDOWN] = countdown
        return True

    def ints(dimensions, readonly=False):
        return numba.types.Array(numba.int64, dimensions, "C", readonly=readonly)

    whole, fixed = numba.int64, numba.types.Tuple
    groups = numba.from_dtype(lanes_layout(rule, width))[::1]
    stretch = fixed([whole] * 4 + [ints(1, readonly=True), ints(1), numba.float64[::1]])
    terms = fixed([whole] * 4 + [numba.float64])
    signature = (
        groups,
        ints(3),
        ints(4),
        ints(3),
        ints(2),
        ints(3),
        ints(1),
        fixed([ints(1), ints(2)]),
        stretch,
        terms,
    )
    loop: Callable[..., bool] = numba.njit(signature, nogil=True, error_model="numpy")(advance)
    return loop
