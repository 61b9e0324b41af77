"""Feed the compiled loop a stretch at a time, check what it did, and add up its totals."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invsim.engines.compiled.loops import loop_for
from invsim.engines.compiled.parameters import LARGEST_INPUT, Column
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.samples import Sampler, Setting
from invsim.engines.compiled.stretches import Draws, Stretch
from invsim.engines.compiled.translate import Rule
from invsim.engines.compiled.variant import Variant
from invsim.engines.streams import Run
from invsim.errors import MAX_UNITS
from invsim.model.demand import BLOCK, MAX_DEMAND, Floats, Units
from invsim.model.measures import TOTALS
from invsim.model.supply import pack_slack
from invsim.model.system import System, mean_lead_time
from invsim.policies.contract import RECENT, Policy

_LONGEST_GAP = 16_384
"""Most reviews between checked states, on average. A check takes as long as some 400 reviews."""

_MOST_AGES, _MOST_LOTS = 5_000, 20_000_000
"""The longest shelf life whose ages are listed at each review, and the lots in all lanes."""

_DEMAND, _SOLD, _LOST = range(3)
_NO_TRACE = np.empty((0, 4), np.int64)


class PolicyFailed(Exception):
    """A policy raised or gave no valid order, by the time `until`. SimPy can say where."""

    def __init__(self, run: Run, until: int) -> None:
        self.run = run._replace(periods=until, warmup=0)


class Outgrown(Exception):
    """A number has become too large for lanes of 32 bits."""


class Team(NamedTuple):
    """Policies with one rule in one system: their parameters and their starting stocks."""

    system: System
    policies: Sequence[Policy]
    rule: Rule
    columns: Sequence[Column]
    stocks: Units
    longest_lead_time: int


class Driver:
    """A group's lanes hold several policies in one run or, if `abreast`, one in several runs.

    It checks about `samples` states in all of `runs`, which are given for their number and length.
    """

    def __init__(
        self, team: Team, variant: Variant, runs: Sequence[Run], samples: int, abreast: bool
    ) -> None:
        from invsim.engines.compiled.stock import lanes_layout  # which imports numba

        system, policies, rule, columns, stocks, longest = team
        self.team, self.variant, self.abreast = team, variant, abreast
        width, every, supplier = variant.width, int(system.review_period or 1), system.supplier
        self.together = width if abreast else 1
        """How many runs one call of `replicate` takes."""
        groups = len(policies) if abreast else -(-len(policies) // width)
        # The last group is filled up with copies, whose results are dropped.
        members = np.arange(groups * width).reshape(-1, width) // self.together % len(policies)
        self.life = _periods_of_life(team, runs[0], members.size)
        self.start = np.zeros(groups, lanes_layout(variant, rule.words))
        self.start["on_hand"], self.start["cycle_start"] = stocks[members], -1
        words = np.hstack([column.words for column in columns])
        self.start["words"] = np.moveaxis(words[members], 1, -1)
        self.loop = loop_for(rule, variant)

        self.ring, lead_time = 1 << longest.bit_length(), mean_lead_time(system)
        self.terms = (
            every,
            supplier.round_up(1),
            supplier.pack_size,
            pack_slack(supplier),
            lead_time,
        )
        self.draws = Draws(system, runs[0], self.together, variant.whole, rule.reads.random)
        reviews, calls = groups * (runs[0].periods // every + 1), -(-len(runs) // self.together)
        longest_gap = _LONGEST_GAP // (4 if width > 1 else 1)
        gap = max(
            1, min(reviews * calls // samples, reviews * 2 // (3 * self.together), longest_gap)
        )
        kept = self.ring * rule.reads.orders, RECENT * variant.keeps_sales(rule)
        ages = self.life * rule.reads.ages
        setting = Setting(
            policies, members, rule, lead_time, every, variant.hides_lost, *kept, ages
        )
        self.sampler = Sampler(setting, gap, groups * (min(BLOCK, runs[0].periods) + 1))
        self.done: list[Floats] = []
        """Policies x runs x `total_names`, from each call of `replicate` that has ended."""

    def replicate(self, runs: Sequence[Run], trace: Units = _NO_TRACE) -> Iterator[Stretch]:
        """Yield each stretch once it has run.

        A single lane fills the rows of `trace`, if it has any, with the stretch's periods: the
        units sold, those wasted and ordered so far in it, and when the period's order is due.
        """
        variant, sampler, setting = self.variant, self.sampler, self.sampler.setting
        groups, count, width = _aligned_copy(self.start), len(self.start), variant.width
        arriving = _aligned_copy(np.zeros((count, self.ring, width), variant.whole))
        shelves = np.zeros((count, self.life, width), variant.whole)
        shapes = (
            (count, 2, setting.ring),
            (count, 2 * setting.sales),
            (2, setting.ring),
            setting.ages,
        )
        lists = tuple(np.zeros(shape, np.int64) for shape in shapes)
        arrays = groups, arriving, shelves, lists, (sampler.counters, sampler.rows), trace
        totals, latest = np.zeros((count, len(TOTALS) + 1, width)), groups["totals"]
        sampler.start(runs[0].replication)
        for stretch in self.draws.stretches(runs):
            if stretch.first:
                self._check_room(groups)
            if not self.loop(*arrays, tuple(stretch), self.terms):
                failed = np.flatnonzero((groups["wish"] < 0).any(axis=0))
                if not len(failed):
                    raise Outgrown
                raise PolicyFailed(runs[failed[0] if failed[0] < len(runs) else 0], stretch.last)
            if variant.backorders and groups["backlog"].max() > 100 * MAX_UNITS:
                raise CannotCompile("the backlog is too large a whole number")
            sampler.check(stretch)
            # Emptied after each stretch, the whole totals cannot overflow.
            groups["seen_before"] += latest[:, _SOLD if variant.hides_lost else _DEMAND]
            totals[:, :-1] += latest
            latest[:] = 0
            if stretch.last == runs[0].warmup > 0:
                totals[:], groups["cycle_fill"], groups["cycle_start"] = 0, 0, -1
            yield stretch
        totals[:, -1] = totals[:, -2]  # waste, which comes after the `TOTALS`
        totals[:, -2] = groups["cycle_fill"]
        if not variant.backorders:
            totals[:, _LOST] = totals[:, _DEMAND] - totals[:, _SOLD]
        by_lane = totals[:, : len(TOTALS) + bool(self.life)].transpose(0, 2, 1)
        by_policy = by_lane.reshape(-1, self.together, by_lane.shape[2])
        self.done.append(by_policy[: len(self.team.policies), : len(runs)])

    def _check_room(self, groups: NDArray[np.void]) -> None:
        """What is summed across stretches must have room for one more."""
        if self.variant.small and groups["cycle_demand"].max() >= 2**29:
            raise Outgrown
        most = LARGEST_INPUT - BLOCK * MAX_DEMAND if self.team.rule.reads.total else 2**62
        if groups["seen_before"].max() >= most or int(groups["cycle_demand"].max()) >= 2**62:
            raise CannotCompile("the total demand is too large a whole number")


def _periods_of_life(team: Team, run: Run, lanes: int) -> int:
    """How many ages the loop tells apart; 0 for stock that keeps."""
    life = int(team.system.shelf_life.periods) if team.system.shelf_life else 0
    if not team.rule.reads.ages:
        life = min(life, run.periods + 1)
    if life * team.rule.reads.ages > _MOST_AGES or life * lanes > _MOST_LOTS:
        raise CannotCompile("the shelf life is too long to keep the stock of each age")
    return life


def _aligned_copy(array: NDArray[np.generic]) -> NDArray[np.void]:
    # A vector that straddles two cache lines takes twice as long to store.
    memory = np.empty(array.nbytes + 64, np.uint8)
    aligned = memory[-memory.ctypes.data % 64 :][: array.nbytes]
    aligned[:] = array.reshape(-1).view(np.uint8)
    return aligned.view(array.dtype).reshape(array.shape)
