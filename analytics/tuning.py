"""Tune any policy's parameters by simulation on common random numbers."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from invsim.analytics.tuning_space import Axis, axes_of
from invsim.engines.batch import MAX_REPLICATIONS, plan_runs, run_policies
from invsim.engines.simulation import Simulation, simulate
from invsim.engines.streams import Run
from invsim.errors import InputError, one_of, service_target, warn, whole
from invsim.model.display import Tabular
from invsim.model.measures import SERVICE_MEASURES, mean_and_error
from invsim.model.system import System, is_random
from invsim.policies.contract import Policy
from invsim.policies.registry import build_policy, get_policy, name_of

Point = tuple[float, ...]
MAX_TUNED = 6
_MAX_MOVES = 200


@dataclass(frozen=True, eq=False, repr=False)
class Tuned(Tabular):
    """The best `policy` found, and its `simulation` on random numbers that the search never saw.

    `status` is ``ok``, ``unreachable`` (no values reach the target) or ``not_converged``.
    `evaluations` counts the parameter sets simulated.
    """

    policy: Policy
    simulation: Simulation
    status: str
    evaluations: int

    def summary(self) -> pd.DataFrame:
        """The tuned policy's measures, with confidence intervals."""
        return self.simulation.summary().rename_axis(columns=repr(self.policy))


def tune(
    system: System,
    policy: str | type[Policy] | None = None,
    parameters: Mapping[str, Any] | None = None,
    *,
    target: float | None = None,
    measure: str = "fill_rate",
    periods: int | None = None,
    replications: int = 10,
    seed: int = 0,
    warmup: int | None = None,
) -> Tuned:
    """Search for the least cost or, given a `target` for `measure`, the least stock on hand.

    A coarse grid is followed by local steps from its best points, so the optimum is a local one.

    Parameters
    ----------
    policy
        A registered name or a class; by default the class of the system's own policy.
    parameters
        Values to hold fixed, or lists ``[low, high]`` to search between. Without an entry, a
        field is tuned if it is declared `tunable`, or is an int without a default.
    periods, warmup
        Of each replication; by default 10,000 periods, or the history, of which 2% warm up.

    Examples
    --------
    >>> from invsim import Costs, Poisson
    >>> from invsim.policies import BaseStock
    >>> system = System(Poisson(5), BaseStock(1), 1, costs=Costs(holding=1, shortage=4))
    >>> tune(system).policy
    BaseStock(order_up_to=12)
    """
    periods, warmup = run_length(system, periods, warmup)
    kind = get_policy(policy) if isinstance(policy, str) else policy or type(system.policy)
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(f"Tune a policy's name or class, not {policy!r}.")
    check_goal(system, target, measure)
    if not is_random(system):
        warn("A replayed history has no fresh periods, so the tuned figures are optimistic.")
    # Numbered past any that `simulate` uses, these replications stay unseen by the report.
    count = 5 * whole("replications", replications, 1, MAX_REPLICATIONS) if is_random(system) else 1
    unseen = range(MAX_REPLICATIONS, MAX_REPLICATIONS + count)
    runs = plan_runs(system, periods, warmup, seed, unseen)
    search = _Search(system, kind, *axes_of(kind, parameters or {}, system), target, measure)
    best, status = search.run(runs)
    fresh = simulate(
        replace(system, policy=best), periods, replications=replications, seed=seed, warmup=warmup
    )
    return Tuned(best, fresh, status, search.evaluations)


def run_length(system: System, periods: int | None, warmup: int | None) -> tuple[int, int]:
    length = getattr(getattr(system, "demand", None), "length", None)
    run = plan_runs(system, (length or 10_000) if periods is None else periods, 0, 0, [0])[0]
    return run.periods, run.periods // 50 if warmup is None else warmup


def check_goal(system: System, target: float | None, measure: str) -> None:
    one_of("measure", measure, SERVICE_MEASURES)
    costs = system.costs
    if target is not None:
        service_target(target)
    elif not (costs.holding and (costs.shortage or costs.backlog)):
        raise InputError(
            "The least cost needs holding and shortage rates above 0. Give those costs, or a "
            "target such as 0.95 to find the least stock that reaches it."
        )


class _Search:
    def __init__(
        self,
        system: System,
        kind: type[Policy],
        axes: list[Axis],
        fixed: dict[str, Any],
        target: float | None,
        measure: str,
    ) -> None:
        if len(axes) > MAX_TUNED:
            raise InputError(f"At most {MAX_TUNED} parameters can be tuned at once. Fix some.")
        self.system, self.kind, self.axes, self.fixed = system, kind, axes, fixed
        self.target, self.measure = target, measure
        self.scores: dict[Point, tuple[float, float]] = {}
        self.evaluations, self.refusal = 0, ""

    def run(self, runs: list[Run]) -> tuple[Policy, str]:
        grid, steps = self._grid(4096)
        probe = next(filter(None, map(self._policy, grid)), None)
        if probe is None:
            raise InputError(f"No values tried suit {name_of(self.kind)!r}: {self.refusal}")
        tiny = [runs[0]._replace(periods=1, warmup=0)]
        try:
            run_policies(self.system, [probe] * 4, tiny, "compiled")
            starts = 6
        except InputError:  # SimPy is some hundred times slower, so look at less
            (grid, steps), starts, runs = self._grid(25), 1, runs[: max(1, len(runs) // 12)]
        quick = runs[: max(1, len(runs) // 25)]
        self._score(grid, quick)
        if not self.scores:
            self._score(self._grid(4096)[0][::17], quick)
        self._descend(steps, starts, quick)
        finalists, self.scores = self._best(5 * starts - 2), {}
        self._score(finalists, runs)
        settled = self._descend([axis.finest for axis in self.axes], starts, runs)
        best = self._best(1)[0]
        status = "unreachable" if self.scores[best][0] > 0 else "ok" if settled else "not_converged"
        return self._build(best), status

    def _grid(self, budget: int) -> tuple[list[Point], list[float]]:
        count = max(3, min(256, int(budget ** (1 / max(1, len(self.axes))) + 1e-9)))
        count = count if budget > 100 else min(count, 9)
        lines = [sorted({a.value(x) for x in np.linspace(a.low, a.high, count)}) for a in self.axes]
        return list(itertools.product(*lines)), [(a.high - a.low) / (count - 1) for a in self.axes]

    def _descend(self, steps: list[float], starts: int, runs: list[Run]) -> bool:
        """Step from the best points while that helps, then with halved steps. True if it ends."""
        for _ in range(_MAX_MOVES):
            steps = [max(step, axis.finest) for step, axis in zip(steps, self.axes, strict=True)]
            before = self._best(1)
            for point in self._best(starts):
                lines = [
                    {axis.value(x + move * step) for move in (-1, 0, 1)}
                    for axis, x, step in zip(self.axes, point, steps, strict=True)
                ]
                self._score(itertools.product(*map(sorted, lines)), runs)
            if self._best(1) == before:
                if all(step <= axis.finest for step, axis in zip(steps, self.axes, strict=True)):
                    return True
                steps = [step / 2 for step in steps]
        return False

    def _score(self, points: Iterable[Point], runs: list[Run]) -> None:
        """A point's score is its shortfall from the target, and then its cost or stock."""
        new = {point: self._policy(point) for point in points if point not in self.scores}
        valid = {point: policy for point, policy in new.items() if policy is not None}
        if valid:
            measures = run_policies(self.system, list(valid.values()), runs).measures
            service = np.nan_to_num(mean_and_error(measures[self.measure])[0])
            shortfall = np.maximum(0, (self.target or 0) - service)
            goal = measures["cost" if self.target is None else "mean_on_hand"].mean(axis=1)
            self.scores |= dict(zip(valid, zip(shortfall, goal, strict=True), strict=True))
            self.evaluations += len(valid)

    def _best(self, count: int) -> list[Point]:
        return sorted(self.scores, key=self.scores.__getitem__)[:count]

    def _build(self, point: Point) -> Policy:
        values = {axis.name: value for axis, value in zip(self.axes, point, strict=True)}
        return build_policy(self.kind, self.fixed | values)

    def _policy(self, point: Point) -> Policy | None:
        try:
            return self._build(point)
        except InputError as refusal:  # such as s >= S
            self.refusal = str(refusal)
            return None
