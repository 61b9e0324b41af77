"""Many runs of one system that each take a step at a time, on orders given from outside.

The loop of `kernel` runs many policies on one demand. Here each run has a demand of its own.
"""

# mypy: disable-error-code="no-untyped-def, no-untyped-call"
# Numba infers the types of the compiled functions from their first call.

import functools
from collections.abc import Callable

import numpy as np

from invsim.engines.streams import Run, Source
from invsim.errors import MAX_UNITS, InputError
from invsim.model.demand import Floats, Units
from invsim.model.features import Feature
from invsim.model.measures import cost_rates, total_cost
from invsim.model.supply import RandomLeadTime, pack_slack
from invsim.model.system import System, customers_of, mean_lead_time, starting_stock

STEPPED = frozenset(
    {
        Feature.DEMAND_PATTERN,
        Feature.DEMAND_PROCESS,
        Feature.RANDOM_LEAD_TIME,
        Feature.OVERTAKING,
        Feature.REVIEW_PERIOD,
        Feature.INITIAL_STOCK,
        Feature.BACKORDERS,
        Feature.MINIMUM_ORDER,
        Feature.PACKS,
        Feature.ORDER_RULE,
    }
)

MAX_HELD = 200_000_000
"""The most demands, lead times and open orders in memory, which take 0.8 GB."""

NOW, ON_HAND, BACKLOG, LAST_DUE, POSITION = range(5)


class Episodes:
    """A row per run. `seen` holds on hand, backlog, and the open orders in `slots` by age.

    A row is `over` at the end of its last period or, with `closing_review`, after a review then.
    """

    def __init__(
        self, system: System, periods: int, count: int, slots: int, closing_review: bool
    ) -> None:
        self.system, self.periods, every = system, periods, int(system.review_period or 1)
        lead_time = system.lead_time
        self.random = lead_time.distribution if isinstance(lead_time, RandomLeadTime) else None
        longest = int(self.random.table[0][-1] if self.random else mean_lead_time(system))
        reviews, ring = periods // every + 1, longest // every + 1
        if count * (periods + reviews * bool(self.random) + 4 * ring + slots) > MAX_HELD:
            raise InputError(
                f"{count:,} episodes of {periods:,} periods would not fit in memory. Lower "
                "num_envs or periods."
            )
        self.levels = np.zeros((count, 5), np.int64)
        self.seen, self.over = np.zeros((count, 2 + slots), np.float32), np.ones(count, bool)
        self._demand = np.zeros((count, periods), np.int32)
        self._lead_times = np.full((count, reviews if self.random else 1), longest, np.int32)
        self._open = np.zeros((count, ring, 2), np.int64)  # each recent review's units and due time
        self._stock = starting_stock(system, system.policy)
        terms = [
            every,
            isinstance(lead_time, RandomLeadTime) and not lead_time.overtaking,
            customers_of(system).wait_share == 1,
            system.supplier.round_up(1),
            system.supplier.pack_size,
            pack_slack(system.supplier),
            closing_review and periods % every == 0,
        ]
        state = (self.levels, self._open, self.seen, self.over)
        world = (self._demand, self._lead_times, np.array(terms, np.int64))
        self._advance = functools.partial(_compiled(), *state, *world, cost_rates(system.costs))

    def start(self, runs: dict[int, Run]) -> None:
        """Start these rows afresh, each in the random world of its run."""
        for row, run in runs.items():
            for times, units in self.system.demand.blocks(run.stream(Source.DEMAND), self.periods):
                self._demand[row, int(times[0]) - 1 : int(times[-1])] = units
            if self.random:
                rng, reviews = run.stream(Source.LEAD_TIME), self._lead_times.shape[1]
                self._lead_times[row] = self.random.sample(rng, reviews)
        rows = np.fromiter(runs, np.int64)
        self.levels[rows] = self._open[rows] = self.seen[rows] = self.over[rows] = 0
        self.levels[rows, ON_HAND] = self.levels[rows, POSITION] = self._stock
        self.seen[rows, 0] = self._stock

    def step(self, wishes: Floats) -> tuple[Floats, Units]:
        """Order, and run to the next review. Gives each row's cost and demand; 0 if it is over."""
        costs, demanded = np.zeros(len(wishes)), np.zeros(len(wishes), np.int64)
        if (row := self._advance(wishes, costs, demanded)) >= 0:
            raise InputError(
                f"The action of environment {row} is {wishes[row]:g}. It must be whole units from "
                f"0 up, for a position of at most {MAX_UNITS:,}."
            )
        return costs, demanded


@functools.cache
def _compiled() -> Callable[..., int]:
    import numba  # which takes half a second to import

    for helper in (total_cost, _list_orders):
        numba.extending.register_jitable(forceinline=True)(helper)
    step: Callable[..., int] = numba.njit(_step, nogil=True, error_model="numpy")
    return step


def _step(levels, orders, seen, over, demand, lead_times, terms, rates, wishes, costs, demanded):
    """Returns the first row whose wish is no order, without moving any row, or else -1."""
    every, in_sequence, waits, least_order, pack_size, slack, closes = terms
    periods, ring = demand.shape[1], orders.shape[1]
    for row, wish in enumerate(wishes):
        fits = 0 < wish <= MAX_UNITS - max(levels[row, POSITION], 0) and wish == int(wish)
        if not (fits or wish == 0 or over[row]):
            return row
    for row, wish in enumerate(wishes):
        if over[row]:
            continue
        first, on_hand, backlog = levels[row, NOW], levels[row, ON_HAND], levels[row, BACKLOG]
        review, last = first // every, min(first + every, periods)
        units = (int(wish) + slack) // pack_size * pack_size
        units = max(units, least_order) if units else 0
        due = first + lead_times[row, min(review, lead_times.shape[1] - 1)]
        if in_sequence and units:
            due = levels[row, LAST_DUE] = max(due, levels[row, LAST_DUE])
        newest = review % ring
        orders[row, newest, 0], orders[row, newest, 1] = units, due
        held = lost = owed = 0.0
        for now in range(first, last + 1):
            if now > first:  # at `first` only an order without a lead time is still to come
                quantity = demand[row, now - 1]
                short, on_hand = max(quantity - on_hand, 0), max(on_hand - quantity, 0)
                backlog, lost = (backlog + short, lost) if waits else (backlog, lost + short)
                held, owed = held + on_hand, owed + backlog
                demanded[row] += quantity
            for place in range(ring):
                if orders[row, place, 1] == now:
                    on_hand += orders[row, place, 0]
                    orders[row, place, 0] = 0
            served = min(on_hand, backlog)
            on_hand, backlog = on_hand - served, backlog - served
        costed = (held, lost, owed, 1.0 * (units > 0), 1.0 * units, 0.0, 0.0)
        costs[row] = total_cost(rates, costed)
        levels[row, NOW], levels[row, ON_HAND], levels[row, BACKLOG] = last, on_hand, backlog
        seen[row, 0], seen[row, 1] = on_hand, backlog
        on_order = _list_orders(orders, seen, row, newest, last > first)
        levels[row, POSITION] = on_hand - backlog + on_order
        over[row] = (first if closes else last) == periods
    return -1


def _list_orders(orders, seen, row, newest, newest_age):
    """Fill the slots of `seen` from the newest order back, and return the units on order."""
    slots, slot, units, on_order = seen.shape[1] - 2, 1, 0, 0
    for back in range(orders.shape[1]):
        if slot < min(back + newest_age, slots):
            seen[row, -slot], slot, units = units, slot + 1, 0
        units += orders[row, newest - back, 0]
        on_order += orders[row, newest - back, 0]
    seen[row, -slot] = units
    return on_order
