"""Try many (s, S) pairs in one system: by simulation on common random numbers, or exactly."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from invsim.engines.batch import compiles, plan_runs, run_policies
from invsim.errors import InputError
from invsim.model.demand import Floats, Units
from invsim.model.measures import DENOMINATORS, Measures, mean_and_error
from invsim.model.patterns import Replay
from invsim.model.shelf_life import waste_share
from invsim.model.system import System
from invsim.policies.min_max import MinMax

from ..theory.exact_measures import exact_obstacles, exact_or_none
from .run_lengths import cycle_length, settling_time

Pairs = Units
"""Rows of (s, S)."""

REPLICATIONS = 10
SCREENS = (40, 300)
FULL = 1500
"""Replenishment cycles per replication: for quick looks, and for a verdict."""

_LONG_CYCLE, _LONGEST_CYCLE = 333, 250_000
"""In periods. Runs hold fewer cycles above the first, and give no verdict above the second."""

_FEWEST_CYCLES = 20


def with_quantity(quantity: int) -> Callable[[ArrayLike], Pairs]:
    return lambda levels: np.column_stack([levels, np.add(levels, quantity)])


def with_order_up_to(order_up_to: int) -> Callable[[ArrayLike], Pairs]:
    return lambda levels: np.column_stack([levels, np.full(np.shape(levels), order_up_to)])


def policies_of(pairs: ArrayLike) -> list[MinMax]:
    return [MinMax(*pair) for pair in np.asarray(pairs).tolist()]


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
        self.side_by_side = compiles(system)  # on SimPy each further pair costs a whole run
        self._solved: dict[tuple[int, int], dict[str, float] | None] = {}
        self._cycle = cycle_length(system, quantity)
        self._warmup = min(settling_time(system, quantity), 8 * _LONGEST_CYCLE)

    def simulate(self, pairs: ArrayLike, cycles: int = FULL, fresh: bool = False) -> Measures:
        """Arrays of pairs x replications. `fresh` numbers are ones that no search has seen."""
        if fresh and self._cycle > _LONGEST_CYCLE:
            raise InputError(
                f"One order lasts about {self._cycle:,.0f} periods, too long to simulate. Make "
                "the orders smaller, or the period longer."
            )
        cycle = min(self._cycle, _LONGEST_CYCLE)
        measured = max(min(cycle, _LONG_CYCLE), cycle * _FEWEST_CYCLES / FULL) * cycles
        periods = self._warmup + round(measured)
        numbers = range(fresh * REPLICATIONS, (1 + fresh) * REPLICATIONS)
        policies = policies_of(pairs)
        self.evaluations += len(policies)
        runs = plan_runs(self.system, periods, self._warmup, self.seed, numbers)
        measures = run_policies(self.system, policies, runs).measures
        if "wasted" in measures:
            measures["mean_waste"] = measures["wasted"] / round(measured)
        return measures

    def waste(self, simulated: Measures, pair: int) -> dict[str, float]:
        """One simulated pair's units scrapped per period, and their share of those bought."""
        totals = {name: float(simulated[name][pair].sum()) for name in ("wasted", "demand", "lost")}
        return {
            "mean_waste": float(simulated["mean_waste"][pair].mean()),
            "waste_share": waste_share(totals["wasted"], totals["demand"] - totals["lost"]),
        }

    def solvable(self, pair: Pairs) -> bool:
        return self.exact and not exact_obstacles(self.system, policies_of([pair])[0])

    def solve(self, pair: Pairs) -> dict[str, float] | None:
        """The pair's exact measures, where they are wanted and can be had."""
        levels = int(pair[0]), int(pair[1])
        if self.exact and levels not in self._solved:
            answer = exact_or_none(self.system, MinMax(*levels), self.measure)
            self._solved[levels] = answer
            self.evaluations += answer is not None
        return self._solved.get(levels)


def with_error(measures: Measures, name: str) -> tuple[Floats, Floats]:
    """A measure pooled over the replications, and its standard error."""
    return mean_and_error(measures[name], measures.get(DENOMINATORS.get(name, ""), 1))[:2]


def bounds(measures: Measures, name: str, slack: float | Floats) -> tuple[Floats, Floats]:
    """Where the true measure lies beyond reasonable doubt: six standard errors and some slack."""
    mean, error = with_error(measures, name)
    margin = 6 * error + slack
    return np.nan_to_num(mean - margin, nan=-np.inf), np.nan_to_num(mean + margin, nan=np.inf)
