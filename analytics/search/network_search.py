"""Search the parameters of several locations at once, by steps on common random numbers."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from invsim.engines.network_runs import run_network
from invsim.engines.streams import Run
from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.model.measures import Measures, mean_and_error
from invsim.model.network import Network, at_location, counts_echelon, places_of, with_policies
from invsim.model.network_measures import total_measures
from invsim.policies.contract import Policy

from .aims import Aim
from .descent import Point, margin_for
from .trials import with_error
from .tuning_space import Space

_MOST_SWEEPS = 40
_FEWEST_TO_DROP = 3
"""Runs after which a point that is clearly worse gets no more."""

Better = Callable[[Point, Point], bool]


class NetworkSearch:
    """Wide steps on one short run, then fine steps on all the runs.

    A step moves one parameter, or all those of a location, or moves stock between neighbours.
    """

    def __init__(self, network: Network, spaces: Mapping[str, Space], aim: Aim) -> None:
        self.network, self.spaces, self.aim = network, spaces, aim
        self.axes = [axis for space in spaces.values() for axis in space.axes]
        self.owners = np.array([name for name, space in spaces.items() for _ in space.axes])
        self.spans = np.array([axis.high - axis.low for axis in self.axes])
        self.finest = np.maximum([axis.finest for axis in self.axes], self.spans // 200)
        self.results: dict[tuple[Point, Run], Measures] = {}
        self.margin, self.refusal = 0.0, ""

    @property
    def evaluations(self) -> int:
        return len({point for point, _ in self.results})

    def run(self, runs: Sequence[Run], reported: int) -> tuple[dict[str, Policy], str]:
        """The best policies on these runs, and ``ok``, ``unreachable`` or ``not_converged``."""
        first = runs[0]
        short = first._replace(periods=first.warmup + math.ceil((first.periods - first.warmup) / 3))
        best = self._roughly(short if len(runs) > 1 else first)
        self.margin = margin_for(len(runs), reported)
        best, settled = self._descend(best, self.spans // 50, lambda a, b: self._beats(a, b, runs))
        status = "ok" if settled else "not_converged"
        return self._policies(best), "unreachable" if self._score(best, runs)[0] else status

    def _roughly(self, run: Run) -> Point:
        """A target is given a price, which is raised or lowered until the target is just met."""
        best, target = min(self._starts(), key=lambda p: self._score(p, [run])), self.aim.target
        price = 0.0 if target is None else (1 + self._score(best, [run])[1]) / (1 - target) / 4

        def loss(point: Point) -> float:
            service = np.nan_to_num(self._totals(point, [run])["fill_rate"][0])
            return self._score(point, [run])[1] - price * float(service)

        best, _ = self._descend(best, self.spans / 8, lambda a, b: loss(a) < loss(b))
        for factor in () if target is None else (4, 4, 2, 1.4, 1.2):
            price *= factor if self._score(best, [run])[0] else 1 / factor
            best, _ = self._descend(best, self.spans / 16, lambda a, b: loss(a) < loss(b))
        return min((point for point, _ in self.results), key=lambda p: self._score(p, [run]))

    def _starts(self) -> list[Point]:
        """The network's own values, and a few shares of each parameter's range."""
        lows = np.array([axis.low for axis in self.axes])
        lower = np.array([0.6 if axis.name == "reorder_point" else 1 for axis in self.axes])
        points = [lows + share * lower * self.spans for share in (0.15, 0.3, 0.45, 0.6, 0.8, 1)]
        for (name, field), group in itertools.groupby(
            enumerate(self.axes), lambda pair: (str(self.owners[pair[0]]), pair[1].name)
        ):
            policy, numbers = self.network.locations[name].policy, [n for n, _ in group]
            value = getattr(policy, field, None)
            if type(policy) is self.spaces[name].kind and value is not None:
                points[0][numbers] = np.ravel(value)
        random = lows + self.spans * np.random.default_rng(0).random((200, len(lows)))
        starts = list(filter(None, map(self._point, points)))
        if not (starts := starts or list(filter(None, map(self._point, random)))[:6]):
            raise InputError(f"No values tried suit the policies. {self.refusal}")
        return starts

    def _descend(self, best: Point, steps: Floats, better: Better) -> tuple[Point, bool]:
        """Go on in each direction while that helps, then with halved steps. True if it ends."""
        for _ in range(_MOST_SWEEPS):
            steps, before = np.maximum(steps, self.finest), best
            for move in self._moves(steps):
                for _ in range(_MOST_SWEEPS):
                    point = self._point(best + move)
                    if point is None or point == best or not better(point, best):
                        break
                    best = point
            if best == before:
                if (steps <= self.finest).all():
                    return best, True
                steps = steps / 2
        return best, False

    def _moves(self, steps: Floats) -> Iterator[Floats]:
        steps = np.where([axis.whole for axis in self.axes], np.rint(steps), steps)
        of = {name: np.where(self.owners == name, steps, 0) for name in self.spaces}
        moves = [*np.diag(steps), *of.values()]
        # With a target, single steps soon miss it or add stock, so more trades are tried.
        rates = (1,) if self.aim.target is None else (1, 2)
        for name, place in places_of(self.network).items():
            below = [of[each] for each in place.supplies if each in of]
            if name in of and below and not counts_echelon(self.spaces[name].kind):
                for move, rate in itertools.product([*below, np.sum(below, axis=0)], rates):
                    units = sum(move[self.owners == each].max(initial=0) for each in place.supplies)
                    moves.append(move - rate * units * (of[name] > 0))
            if self.aim.target is not None:
                moves += [one - other for one, other in itertools.pairwise(below)]
        for move in {tuple(move): move for move in moves}.values():
            yield from (move, -move)

    def _beats(self, point: Point, best: Point, runs: Sequence[Run]) -> bool:
        shortfall, goal = self._score(best, runs)
        for count in () if shortfall else range(_FEWEST_TO_DROP, len(runs)):
            own, other = self._totals(point, runs[:count]), self._totals(best, runs[:count])
            rise, error, _ = mean_and_error(own[self.aim.goal] - other[self.aim.goal])
            service, doubt = with_error(own, "fill_rate")
            if rise > 2.5 * error or service + 2.5 * doubt < (self.aim.target or 0):
                return False
        return self._score(point, runs) < (shortfall, goal)

    def _score(self, point: Point, runs: Sequence[Run]) -> tuple[float, float]:
        """The shortfall from the target, and then the goal. What is undefined is the worst."""
        totals, shortfall = self._totals(point, runs), 0.0
        if self.aim.target is not None:
            service, error = with_error(totals, "fill_rate")
            shortfall = max(
                float(self.aim.target - service + self.margin * np.nan_to_num(error)), 0
            )
        score = np.nan_to_num([shortfall, with_error(totals, self.aim.goal)[0]], nan=np.inf)
        return float(score[0]), float(score[1])

    def _totals(self, point: Point, runs: Sequence[Run]) -> Measures:
        for run in runs:
            if (point, run) not in self.results:
                network = with_policies(self.network, self._policies(point))
                self.results[point, run] = total_measures(run_network(network, [run]))
        each = [self.results[point, run] for run in runs]
        return {name: np.concatenate([one[name] for one in each]) for name in each[0]}

    def _point(self, numbers: Floats) -> Point | None:
        point = tuple(axis.value(x) for axis, x in zip(self.axes, numbers.tolist(), strict=True))
        try:
            self._policies(point)
        except InputError as refusal:  # such as s >= S
            self.refusal = str(refusal)
            return None
        return point

    def _policies(self, point: Point) -> dict[str, Policy]:
        values, policies = iter(point), {}
        for name, space in self.spaces.items():
            with at_location(name):
                policies[name] = space.policy_at(list(itertools.islice(values, len(space.axes))))
        return policies
