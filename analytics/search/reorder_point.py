"""Find (s, S) for a service target without assuming that service rises with s.

Every candidate is tried, in order. Short simulations only set aside those that are far off.
"""

import bisect
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from invsim.errors import MAX_UNITS
from invsim.model.distributions import Distribution
from invsim.model.measures import pooled_mean
from invsim.model.system import System, mean_lead_time

from .trials import FULL, SCREENS, Pairs, Trials, bounds

PairsOf = Callable[[ArrayLike], Pairs]

# A range with more candidates is tried in even steps, and then within the step that succeeds.
_MOST_EXACT, _MOST_SIMULATED = 4096, 63
_MOST_UNSCREENED = 64
ROUNDING = 1e-12

NOT_WORTH_WASTE = 0.005
"""Where no levels reach a target, the service to forgo rather than to scrap ever more."""


def likely_reach(system: System) -> int:
    """A reorder point that is enough for most targets, as a place to start."""
    demand, periods = system.demand, mean_lead_time(system) + (system.review_period or 1)
    assert isinstance(demand, Distribution)
    return math.ceil(periods * demand.mean + 3 * math.sqrt(periods * demand.variance))


def furthest(system: System) -> int:
    """The highest reorder point to try where more stock may never reach a target."""
    return 10 * likely_reach(system)


def smallest(trials: Trials, target: float, pairs_of: PairsOf, limit: int | None) -> Pairs | None:
    """The pair with the smallest s, up to `limit`, that reaches the target."""
    found = _from_level(trials, target, pairs_of, 0, limit, fresh=False)
    return None if found is None else confirmed(trials, target, pairs_of, found, limit)


def confirmed(
    trials: Trials, target: float, pairs_of: PairsOf, pair: Pairs, limit: int | None
) -> Pairs | None:
    """`pair` if it is exact or holds on fresh random numbers too; else the next that does."""
    if trials.solve(pair):
        return pair
    if pooled_mean(trials.simulate([pair], fresh=True), trials.measure)[0] >= target:
        return pair
    return _from_level(trials, target, pairs_of, int(pair[0]) + 1, limit, fresh=True)


def best_service(trials: Trials, pairs_of: PairsOf, limit: int) -> Pairs:
    """The pair with the highest service, for a target that none reaches."""
    pairs = pairs_of(spread(0, limit, _MOST_SIMULATED))
    measures = trials.simulate(pairs)
    service = np.nan_to_num(pooled_mean(measures, trials.measure))
    near = NOT_WORTH_WASTE if np.any(measures.get("wasted", 0)) else 0
    return np.asarray(pairs[np.argmax(service >= service.max() - near)])


def _from_level(
    trials: Trials, target: float, pairs_of: PairsOf, low: int, limit: int | None, fresh: bool
) -> Pairs | None:
    def unsolvable(level: int) -> bool:
        return not trials.solvable(pairs_of([level])[0])

    if limit is None:
        limit = furthest(trials.system) if trials.system.shelf_life else MAX_UNITS // 10
    while low <= limit:
        # A confirmation that fails is a near miss, so it looks close by.
        high = low + max(8, low // 32) if fresh else max(2 * low, likely_reach(trials.system))
        high, most = min(high, limit), 31 if fresh else _MOST_SIMULATED
        if trials.solvable(pairs_of([low])[0]):
            beyond = bisect.bisect(range(low, high + 1), False, key=unsolvable)
            high, most = low + beyond - 1, _MOST_EXACT
        found = _within(trials, target, pairs_of, low, high, most, fresh)
        if found is not None:
            return found
        low = high + 1
    return None


def _within(
    trials: Trials, target: float, pairs_of: PairsOf, low: int, high: int, most: int, fresh: bool
) -> Pairs | None:
    levels = spread(low, high, most)
    found = next(_reaching(trials, target, pairs_of(levels), fresh), None)
    if found is None or len(levels) == high - low + 1:
        return found
    failed = levels[levels < found[0]].max(initial=low - 1)
    closer = _within(trials, target, pairs_of, int(failed) + 1, int(found[0]), most, fresh)
    return found if closer is None else closer


def spread(low: int, high: int, most: int) -> Pairs:
    """Even steps from `low` to `high`, both included: about `most` of them, or every one."""
    return np.append(np.arange(low, high, -(-(high - low + 1) // most)), high)


def _reaching(trials: Trials, target: float, pairs: Pairs, fresh: bool) -> Iterator[Pairs]:
    """The pairs that reach the target, in order, simulating no further than is asked."""
    if len(pairs) <= _MOST_UNSCREENED:
        while len(pairs) and (answer := trials.solve(pairs[0])):
            if answer[trials.measure] >= target - ROUNDING:
                yield pairs[0]
            pairs = pairs[1:]
    screens = () if fresh or (trials.side_by_side and len(pairs) <= 32) else SCREENS
    for group in _plausible(trials, target, pairs, screens):
        measures = trials.simulate(group, FULL, fresh)
        highs = bounds(measures, trials.measure, 1 / FULL)[1]
        means = pooled_mean(measures, trials.measure)
        for pair, high, mean in zip(group, highs, means, strict=True):
            if high >= target:
                answer = trials.solve(pair)
                if (answer[trials.measure] + ROUNDING if answer else mean) >= target:
                    yield pair


def _plausible(
    trials: Trials, target: float, pairs: Pairs, screens: tuple[int, ...]
) -> Iterator[Pairs]:
    """Groups of the pairs that pass each screen; the dearer the next step, the smaller."""
    size = (32, 96, 512)[len(screens)] if trials.side_by_side else 1
    for start in range(0, len(pairs), size):
        group = pairs[start : start + size]
        if not screens:
            yield group
            continue
        highs = bounds(trials.simulate(group, screens[0]), trials.measure, 1 / screens[0])[1]
        yield from _plausible(trials, target, group[highs >= target], screens[1:])
