"""Search more numbers than a grid can: by SciPy's differential evolution, then by single steps."""

from collections.abc import Iterable

import numpy as np

from invsim.engines.streams import Run
from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.policies.contract import Policy

from .descent import Descent, Point

MOST_TUNED = 2000
_POPULATION, _GENERATIONS = 40, 100
_MOST_STEPS = 2000
"""Points that the last steps may try on all the runs, for a quick rule."""

_MISSED, _REFUSED = 1e15, 1e30
"""Scores above any goal: for a point that misses the target, and one that the class refuses."""


class Evolution(Descent):
    """It starts from the arrays' own values, and never ends on a worse point than that."""

    def run(self, runs: list[Run], reported: int) -> tuple[Policy, str]:
        from scipy.optimize import differential_evolution

        if len(self.axes) > MOST_TUNED:
            raise InputError(f"At most {MOST_TUNED:,} numbers can be tuned at once. Fix some.")
        rng = np.random.default_rng(runs[0].seed)
        lows, highs = np.array([(axis.low, axis.high) for axis in self.axes]).T
        starts = self._starts(rng, lows, highs)
        slowness = self._slowness(starts, runs[0])
        runs = runs[: max(1, len(runs) // slowness)]
        quick, first = runs[: max(1, len(runs) // 25)], runs[0]
        if slowness > 1 and self.system.demand.length is None:
            quick = [first._replace(periods=first.warmup + (first.periods - first.warmup) // 5 + 1)]
        starts = starts[: len(starts) // slowness]
        self._score(starts, quick)
        spreads = np.geomspace(0.01, 0.5, _POPULATION)[:, None] * (highs - lows)
        population = np.clip(rng.normal(self._best(1)[0], spreads), lows, highs)
        population[0] = self._best(1)[0]
        # Roaming escapes more local optima, but needs many generations for each number.
        roams = slowness == 1 and len(self.axes) <= _POPULATION // 2
        differential_evolution(
            lambda columns: self._losses(map(self._point, columns.T), quick),
            list(zip(lows, highs, strict=True)),
            strategy="rand1bin" if roams else "currenttobest1bin",
            recombination=0.3 if roams else 0.7,
            maxiter=_GENERATIONS // (1 + slowness // 4),
            init=population,
            tol=1e-4,
            polish=False,
            updating="deferred",
            vectorized=True,
            seed=rng,
        )
        finalists, self.scores = [starts[0], *self._best(8)], {}
        self._set_margin(len(runs), reported)
        self._score(finalists, runs)
        return self._verdict(self._step(runs, _MOST_STEPS // slowness))

    def _starts(self, rng: np.random.Generator, lows: Floats, highs: Floats) -> list[Point]:
        """Points with the arrays as they are, and points with one value all through each."""
        names, fields = np.unique([axis.name for axis in self.axes], return_inverse=True)
        level = lows + (highs - lows) * rng.random((240, len(names)))[:, fields]
        own = self.system.policy if type(self.system.policy) is self.space.kind else None
        for number, name in enumerate(names):
            if name in self.space.arrays:
                level[::2, fields == number] = np.ravel(np.asarray(self.space.arrays[name]))
            elif isinstance(value := getattr(own, name, None), int | float):
                level[0, fields == number] = value
        return list(map(self._point, level))

    def _step(self, runs: list[Run], budget: int) -> bool:
        """Move single numbers, and together all that help. True if at last none does."""
        limit, finest = self.evaluations + budget, np.diag([axis.finest for axis in self.axes])
        while self.evaluations + 2 * len(self.axes) <= limit:
            best = self._best(1)[0]
            moves = np.concatenate([finest, -finest])
            losses = self._losses([best, *map(self._point, best + moves)], runs)
            helpful = [moves[i] for i in np.argsort(losses[1:]) if losses[1 + i] < losses[0]]
            if not helpful:
                return True
            self._score(map(self._point, best + np.cumsum(helpful, axis=0)), runs)
        return False

    def _point(self, numbers: Floats) -> Point:
        return tuple(axis.value(x) for axis, x in zip(self.axes, numbers.tolist(), strict=True))

    def _losses(self, points: Iterable[Point], runs: list[Run]) -> Floats:
        """The scores as single numbers, in the same order of merit."""
        listed = list(points)
        self._score(listed, runs)
        shortfalls, goals = np.array([self.scores.get(p, (np.inf, 0)) for p in listed]).T
        losses: Floats = np.where(shortfalls > 0, _MISSED * (1 + shortfalls), goals)
        return losses.clip(max=_REFUSED)
