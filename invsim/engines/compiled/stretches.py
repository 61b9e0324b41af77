"""The random numbers of the compiled loop, a block of periods at a time."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invsim.engines.streams import Run, Source
from invsim.model.demand import BLOCK, Block, Floats, Units
from invsim.model.distributions import Distribution, draw_blocks
from invsim.model.supply import RandomLeadTime
from invsim.model.system import System, mean_lead_time
from invsim.policies.contract import RECENT
from invsim.policies.jitted import Jitted

Levels = NDArray[np.int32 | np.int64]


class Stretch(NamedTuple):
    """The periods `first` to `last`. `lead_times` and `randoms` have a number for each review.

    `demand` has one row for all lanes, or a row for each. It starts at `origin`, with the recent
    past, and the next stretch writes over it.
    """

    first: int
    last: int
    origin: int
    demand: Levels
    lead_times: Units
    randoms: Floats


class Draws:
    """The worlds of runs that are as long as `run`. Only demand differs between a call's runs."""

    def __init__(self, system: System, run: Run, rows: int, whole: type, randoms: bool) -> None:
        self.system, self.randoms, longest = system, randoms, min(BLOCK, run.periods)
        self.demand: Levels = np.zeros((rows, RECENT + longest), whole)
        self.constant = np.full(longest + 1, int(mean_lead_time(system)))
        self.shared = np.empty(longest, np.int64)

    def stretches(self, runs: Sequence[Run]) -> Iterator[Stretch]:
        """Each block of demand, split where the warm-up ends. Spare rows repeat the first."""
        system, run, demand = self.system, runs[0], self.demand
        lead_time, every = system.lead_time, int(system.review_period or 1)
        drawn = lead_time.distribution if isinstance(lead_time, RandomLeadTime) else None
        rng = run.stream(Source.LEAD_TIME) if drawn else None
        chance = run.stream(Source.POLICY) if self.randoms else None
        sources = [
            self._blocks(each, row[RECENT:]) for each, row in zip(runs, demand, strict=False)
        ]
        first, lead_times, randoms = 0, self.constant, np.empty(0)
        demand[:, :RECENT] = 0
        while first <= run.periods:
            if first:  # all blocks but the last are full
                demand[:, :RECENT] = demand[:, -RECENT:]
            for row, source in zip(demand, sources, strict=False):
                times, quantities = next(source)
                row[RECENT : RECENT + len(times)] = quantities
            demand[len(runs) :] = demand[0]
            origin, end = int(times[0]) - RECENT, int(times[-1])
            for last in (run.warmup, end) if max(first, 1) <= run.warmup < end else (end,):
                reviews = last // every - (first - 1) // every
                if chance:
                    randoms = chance.random(reviews)
                if drawn and rng:
                    lead_times = drawn.sample(rng, reviews)
                yield Stretch(first, last, origin, demand, lead_times, randoms)
                first = last + 1

    def _blocks(self, run: Run, row: Levels) -> Iterator[Block]:
        """A distribution draws straight into `row`, since drawing takes half of a run's time."""
        demand, rng = self.system.demand, run.stream(Source.DEMAND)
        if isinstance(demand, Distribution) and type(demand).blocks is Distribution.blocks:
            return draw_blocks(demand, rng, run.periods, functools.partial(self._look_up, row))
        return demand.blocks(rng, run.periods)

    def _look_up(
        self, row: Levels, cells: Units, bits: NDArray[np.uint16], shift: int
    ) -> tuple[Units, Units]:
        count = _fill(row, cells, bits, shift, self.shared)
        return row[: len(bits)], self.shared[:count]  # type: ignore[return-value]


@Jitted
def _fill(row: Levels, cells: Units, bits: NDArray[np.uint16], shift: int, shared: Units) -> int:
    count = 0
    for i in range(len(bits)):
        row[i] = value = cells[np.uint64(bits[i]) >> np.uint64(shift & 15)]
        if value < 0:
            shared[np.uint64(count)] = i
            count += 1
    return count
