"""Search a policy's parameters: a coarse grid, then local steps from its best points."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from invsim.engines.batch import compiled_totals, is_heavy, run_policies
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.streams import Run
from invsim.errors import InputError
from invsim.model.system import System
from invsim.policies.contract import Policy
from invsim.policies.registry import name_of

from .aims import Aim
from .trials import with_error
from .tuning_space import Space

Point = tuple[float, ...]
MOST_ON_GRID = 6
"""Numbers that a grid can search at once."""

_MAX_MOVES = 200

_Z_95 = 1.645


def margin_for(runs: int, reported: int) -> float:
    """The standard errors by which `runs` must clear a target for `reported` others to reach it."""
    return _Z_95 * math.sqrt(1 + runs / reported)


class Descent:
    """One search for the parameters that meet an `Aim` best."""

    def __init__(self, system: System, space: Space, aim: Aim) -> None:
        self.system, self.space, self.axes = system, space, space.axes
        self.aim, self.margin = aim, 0.0
        self.scores: dict[Point, tuple[float, float]] = {}
        self.evaluations, self.refusal = 0, ""

    def run(self, runs: list[Run], reported: int) -> tuple[Policy, str]:
        """The best policy on these runs, and ``ok``, ``unreachable`` or ``not_converged``.

        The least stock that reaches a target is often a lucky one. So a point must clear it by
        enough that `reported` further replications would reach it too, 19 times in 20.
        """
        grid, steps = self._grid(4096)
        starts, slowness = 6, self._slowness(grid, runs[0])
        if slowness > 1:
            (grid, steps), starts, runs = self._grid(25), 1, runs[: max(1, len(runs) // slowness)]
        quick = runs[: max(1, len(runs) // 25)]
        self._score(grid, quick)
        if not self.scores:
            self._score(self._grid(4096)[0][::17], quick)
        self._descend(steps, starts, quick)
        finalists, self.scores = self._best(5 * starts - 2), {}
        self._set_margin(len(runs), reported)
        self._score(finalists, runs)
        return self._verdict(self._descend([axis.finest for axis in self.axes], starts, runs))

    def _slowness(self, points: Iterable[Point], run: Run) -> int:
        """By how much to cut the runs of a rule that is some hundred times slower than most."""
        probe = next(filter(None, map(self._policy, points)), None)
        if probe is None:
            raise InputError(f"No values tried suit {name_of(self.space.kind)!r}: {self.refusal}")
        try:
            compiled_totals(
                self.system, [probe] * 4, [run._replace(periods=1, warmup=0)], "compiled"
            )
        except (CannotCompile, InputError):
            return 12
        return 5 if is_heavy(self.system, probe) else 1

    def _set_margin(self, runs: int, reported: int) -> None:
        self.margin = margin_for(runs, reported)

    def _verdict(self, settled: bool) -> tuple[Policy, str]:
        best = self._best(1)[0]
        status = "unreachable" if self.scores[best][0] > 0 else "ok" if settled else "not_converged"
        return self.space.policy_at(best), status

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
        """A point's score is its shortfall from the target, and then its goal."""
        new = {point: self._policy(point) for point in points if point not in self.scores}
        valid = {point: policy for point, policy in new.items() if policy is not None}
        if valid:
            measures = run_policies(self.system, list(valid.values()), runs).measures
            shortfall = np.zeros(len(valid))
            if self.aim.target is not None:
                service, error = with_error(measures, self.aim.measure)
                shortfall = self.aim.target - service + self.margin * np.nan_to_num(error)
            goal = with_error(measures, self.aim.goal)[0]
            # What is undefined is the worst.
            shortfall, goal = np.nan_to_num([shortfall.clip(0), goal], nan=np.inf)
            self.scores |= dict(zip(valid, zip(shortfall, goal, strict=True), strict=True))
            self.evaluations += len(valid)

    def _best(self, count: int) -> list[Point]:
        return sorted(self.scores, key=self.scores.__getitem__)[:count]

    def _policy(self, point: Point) -> Policy | None:
        try:
            return self.space.policy_at(point)
        except InputError as refusal:  # such as s >= S
            self.refusal = str(refusal)
            return None
