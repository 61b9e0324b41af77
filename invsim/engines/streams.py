"""Random numbers, and the demand and lead times drawn from them, alike for both engines."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from invsim.model.demand import Demand, Units
from invsim.policies.contract import RECENT


class Source(IntEnum):
    DEMAND = 0
    LEAD_TIME = 1
    PATIENCE = 2
    OUTAGES = 3
    POLICY = 4
    POLICY_START = 5
    PROCESSES = 8


class Run(NamedTuple):
    """Which stretch of which random world to simulate."""

    periods: int
    warmup: int
    seed: int
    replication: int
    origin: int = 0
    """When it starts, so that a run that goes on from another does not repeat its draws."""
    location: str = ""
    """Its name in a network, so that each location has draws of its own."""

    def stream(self, source: Source) -> np.random.Generator:
        """A generator of its own, so that no policy, worker or other source can shift it."""
        key = (self.replication, int(source), self.origin)[: 3 if self.origin else 2]
        key += (0, *self.location.encode()) if self.location else ()
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def demand_windows(
    demand: Demand, run: Run, earlier: Units | None = None
) -> Iterator[tuple[Sequence[float], Units]]:
    """Each block's times, and its quantities behind the recent ones that a policy may see."""
    window = np.empty(0, np.int64) if earlier is None else earlier
    for times, quantities in demand.blocks(run.stream(Source.DEMAND), run.periods):
        window = np.concatenate((window[-RECENT:], quantities))
        window.flags.writeable = False
        yield times, window
