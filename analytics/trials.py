"""Try many (s, S) pairs in one system: by simulation on common random numbers, or exactly."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from invsim.analytics.exact_measures import exact_obstacles, exact_or_none
from invsim.engines.batch import plan_runs, run_policies
from invsim.model.demand import Floats, Units
from invsim.model.distributions import Distribution
from invsim.model.measures import Measures, mean_and_error
from invsim.model.patterns import Replay
from invsim.model.system import System, mean_lead_time
from invsim.policies.min_max import MinMax

Pairs = Units
"""Rows of (s, S)."""

REPLICATIONS = 10
SCREENS = (40, 300)
FULL = 1500
"""Replenishment cycles per replication: for quick looks, and for a verdict."""

_LONGEST = 100_000


def with_quantity(quantity: int) -> Callable[[ArrayLike], Pairs]:
    return lambda levels: np.column_stack([levels, np.add(levels, quantity)])


def with_order_up_to(order_up_to: int) -> Callable[[ArrayLike], Pairs]:
    return lambda levels: np.column_stack([levels, np.full(np.shape(levels), order_up_to)])


def policies_of(pairs: ArrayLike) -> list[MinMax]:
    return [MinMax(low, high) for low, high in np.asarray(pairs).tolist()]


def replayed(system: System, history: Units, pairs: ArrayLike) -> Measures:
    """Each pair's measures on the history itself, from a full shelf."""
    system = replace(system, demand=Replay(history))
    batch = run_policies(system, policies_of(pairs), plan_runs(system, None, 0, 0, [0]))
    return {name: values[:, 0] for name, values in batch.measures.items()}


class Trials:
    """Runs that are long enough for orders of about `quantity` units."""

    def __init__(self, system: System, measure: str, quantity: int, seed: int, exact: bool) -> None:
        self.system, self.measure, self.seed, self.exact = system, measure, seed, exact
        self.evaluations = 0
        self._solved: dict[tuple[int, int], dict[str, float] | None] = {}
        demand = system.demand
        assert isinstance(demand, Distribution)
        waiting = system.supplier.round_up(quantity) / demand.mean
        between = max(waiting, 1 / demand.positive_share, system.review_period or 1)
        self.cycle_length = between + mean_lead_time(system)

    def simulate(self, pairs: ArrayLike, cycles: int = FULL, fresh: bool = False) -> Measures:
        """Arrays of pairs x replications. `fresh` numbers are ones that no search has seen."""
        warmup = min(_LONGEST, round(5 * self.cycle_length))
        periods = warmup + round(cycles * min(_LONGEST / SCREENS[1], self.cycle_length))
        numbers = range(fresh * REPLICATIONS, (1 + fresh) * REPLICATIONS)
        policies = policies_of(pairs)
        self.evaluations += len(policies)
        runs = plan_runs(self.system, periods, warmup, self.seed, numbers)
        return run_policies(self.system, policies, runs).measures

    def solvable(self, pair: Pairs) -> bool:
        return self.exact and not exact_obstacles(self.system, policies_of([pair])[0])

    def solve(self, pair: Pairs) -> dict[str, float] | None:
        """The pair's exact measures, where they are wanted and can be had."""
        low, high = pair.tolist()
        if self.exact and (low, high) not in self._solved:
            answer = exact_or_none(self.system, MinMax(low, high), self.measure)
            self._solved[low, high] = answer
            self.evaluations += answer is not None
        return self._solved.get((low, high))


def bounds(samples: Floats, slack: float | Floats) -> tuple[Floats, Floats]:
    """Where the true mean lies beyond reasonable doubt: six standard errors and some slack."""
    mean, error, _ = mean_and_error(samples)
    margin = 6 * error + slack
    return np.nan_to_num(mean - margin, nan=-np.inf), np.nan_to_num(mean + margin, nan=np.inf)
