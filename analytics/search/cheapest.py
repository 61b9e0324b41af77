"""The (s, S) with the lowest cost that reaches a service target."""

import math

import numpy as np

from invsim.errors import MAX_UNITS
from invsim.model.measures import pooled_mean, shortage_rate
from invsim.model.system import System, customers_of, mean_lead_time

from .reorder_point import ROUNDING, PairsOf, confirmed, likely_reach, smallest, spread
from .trials import FULL, SCREENS, Pairs, Trials, bounds, with_quantity

EXHAUSTIVE_REACH = 150
"""Up to this mean stock position, in units, every pair is tried."""

# The position averages about s + (S - s) / 2, and a little less where sales are lost.
_QUANTITY_HELD = 0.4
_STEPS = 31  # reorder points tried side by side


def cheapest(trials: Trials, target: float, quantity: int) -> Pairs | None:
    """`quantity` is a first guess at S - s."""
    first = cheapest_of_size(trials, target, with_quantity(quantity), None)
    if first is None:
        return None
    reach = _reach(trials, target, first)
    largest = math.ceil(reach / _QUANTITY_HELD)
    if reach <= EXHAUSTIVE_REACH:
        levels, quantities = (grid.ravel() for grid in np.mgrid[: reach + 1, 1 : largest + 1])
        within = levels + _QUANTITY_HELD * quantities <= reach + 1
        rivals = np.column_stack([levels, levels + quantities])[within]
    else:
        near = _zoom(trials, target, reach, largest)
        lowest = cheapest_of_size(trials, target, with_quantity(int(near[1] - near[0])), None)
        rivals = np.array([near, near if lowest is None else lowest])
    best = _cheapest_of(trials, target, np.vstack([first, rivals]))
    return confirmed(trials, target, with_quantity(int(best[1] - best[0])), best, None)


def cheapest_of_size(
    trials: Trials, target: float, pairs_of: PairsOf, limit: int | None
) -> Pairs | None:
    """The cheapest s, up to `limit`, where the size of the orders is given."""
    lowest = smallest(trials, target, pairs_of, limit)
    if lowest is None or not _shortage_rate(trials.system):  # then more stock only costs more
        return lowest
    first = int(lowest[0])
    last = min(_reach(trials, target, lowest), MAX_UNITS if limit is None else limit)
    while last - first > 2 * _STEPS:
        levels = spread(first, last, _STEPS)
        best = int(trials.simulate(pairs_of(levels), SCREENS[1])["cost"].mean(axis=1).argmin())
        first, last = (int(levels[np.clip(best + way, 0, len(levels) - 1)]) for way in (-2, 2))
    rivals = pairs_of(np.arange(first, max(first, last) + 1))
    pair = _cheapest_of(trials, target, np.vstack([lowest, rivals]))
    return confirmed(trials, target, pairs_of, pair, limit)


def _shortage_rate(system: System) -> float:
    return shortage_rate(system.costs, customers_of(system).wait_share)


def _reach(trials: Trials, target: float, pair: Pairs) -> int:
    """The mean position above which holding alone costs more than `pair` does in all."""
    system, mean = trials.system, trials.system.demand.mean
    cost = bounds(trials.simulate([pair]), "cost", 0)[1][0]
    unit, shortage = system.costs.unit, _shortage_rate(system)
    unavoidable = (unit * target + min(unit, shortage) * (1 - target)) * mean
    stock = max(0, cost - unavoidable) / system.costs.holding if system.costs.holding else math.inf
    if system.shelf_life:  # or above which what is added is only scrapped
        stock = min(
            stock, max(int(pair[1]), system.shelf_life.periods * mean) + likely_reach(system)
        )
    in_transit = (mean_lead_time(system) + (system.review_period or 1)) * mean
    return math.ceil(min(stock + in_transit, MAX_UNITS // 10))


def _zoom(trials: Trials, target: float, reach: int, largest: int) -> Pairs:
    """A pair near the cheapest. Cost is flat in S - s there, so a few values of it do."""
    found: dict[int, tuple[float, Pairs]] = {}
    low, high = 1, largest
    for _ in range(3):
        quantities = spread(low, high, 7).tolist()
        for quantity in set(quantities) - set(found):
            found[quantity] = _cheapest_level(trials, target, quantity, reach)
        best, step = min(found, key=lambda q: (found[q][0], q)), -(-(high - low) // 7)
        low, high = max(1, best - step), best + step
    return found[best][1]


def _cheapest_level(
    trials: Trials, target: float, quantity: int, reach: int
) -> tuple[float, Pairs]:
    low, high = 0, reach
    for _ in range(2):
        pairs = with_quantity(quantity)(spread(low, high, _STEPS))
        measures = trials.simulate(pairs, SCREENS[1])
        reached = pooled_mean(measures, trials.measure) >= target
        costs = np.where(reached, measures["cost"].mean(axis=1), np.inf)
        best = int(np.argmin(costs))
        low, high = int(pairs[max(best - 1, 0), 0]), int(pairs[min(best + 1, len(pairs) - 1), 0])
    return float(costs[best]), pairs[best]


def _cheapest_of(trials: Trials, target: float, pairs: Pairs) -> Pairs:
    """The cheapest of the pairs that reach the target; the first is known to reach it."""
    for cycles in (*SCREENS, FULL):
        measures = trials.simulate(pairs, cycles)
        service_low, service_high = bounds(measures, trials.measure, 1 / cycles)
        costs = measures["cost"].mean(axis=1)
        cost_low, cost_high = bounds(measures, "cost", costs / cycles)
        ceiling = cost_high[service_low >= target].min(initial=cost_high[0])
        keep = (service_high >= target) & (cost_low <= ceiling)
        keep[0] = True
        pairs, costs, cost_low = pairs[keep], costs[keep], cost_low[keep]
    service = pooled_mean(measures, trials.measure)[keep]
    best, lowest = pairs[0], math.inf
    for index in np.argsort(cost_low, kind="stable"):
        if cost_low[index] > lowest:
            break
        answer = trials.solve(pairs[index])
        reached = answer[trials.measure] + ROUNDING if answer else service[index]
        cost = answer["cost"] if answer else costs[index]
        if reached >= target and cost < lowest:
            best, lowest = pairs[index], cost
    return np.asarray(best)
