"""Run one location on a clock of its own."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from invsim.engines.reference.clock import OPENING, Clock, Process, clock_for
from invsim.engines.reference.location import Location
from invsim.engines.reference.recorder import Row
from invsim.engines.streams import Run
from invsim.errors import InputError
from invsim.model.snapshot import Snapshot
from invsim.model.system import System, start_time
from invsim.policies.contract import Policy
from invsim.progress import Task, detail

_PERIODS_PER_REPORT = 10_000


class Window(NamedTuple):
    """The `model.measures.TOTALS` of a stretch of time, and where it ended."""

    totals: dict[str, float]
    end: Snapshot


def location_for(
    system: System, run: Run, policy: Policy | None = None, logging: bool = False
) -> Location:
    """A location on a clock of its own, at the system's start."""
    origin = start_time(system)
    run = run._replace(origin=math.ceil(origin))
    return Location(clock_for(system, origin), system, run, policy=policy, logging=logging)


def run_totals(system: System, policy: Policy, run: Run) -> list[float]:
    """The `model.measures.TOTALS` of one replication, with `policy` in place of the system's."""
    location = location_for(system, run, policy)
    for _ in logged_rows(location, run):
        pass
    return list(location.totals().values())


def logged_rows(location: Location, run: Run) -> Iterator[list[Row]]:
    """Run to the end, and hand out the recorder's rows in chunks."""
    with detail("Periods", run.periods) as task:
        if run.periods > _PERIODS_PER_REPORT:
            location.clock.process(_report_progress(location.clock, task))
        while not location.finished:
            location.clock.run_until_paused()
            if rows := location.recorder.take_rows():
                yield rows


def run_window(system: System, start: Snapshot | None = None, seed: int = 0) -> Window:
    """Replay the system's recorded demand from `start`, by default its starting stock.

    A window opens with the review at its origin and stops before the review at its end. So
    windows join up without a gap, and the next window's policy takes that review.

    Examples
    --------
    >>> from invsim import Replay
    >>> from invsim.policies import MinMax
    >>> first = run_window(System(Replay([3, 0, 5]), MinMax(3, 8), lead_time=2))
    >>> second = run_window(System(Replay([2]), MinMax(5, 20), lead_time=2), first.end)
    >>> second.totals["lost"], second.end.open_orders
    (2, (OpenOrder(quantity=20, due=5, placed_at=3),))
    """
    if system.demand.length is None:
        raise InputError("A window needs a recorded demand, such as invsim.Replay([3, 0, 5]).")
    origin = start.time if start else 0
    # Each origin has a replication number of its own, so that windows do not repeat their draws.
    run = Run(system.demand.length, 0, seed, int(origin))
    location = Location(clock_for(system, origin), system, run, start, last_review=False)
    location.run_to_end()
    return Window(location.totals(), location.snapshot())


def _report_progress(clock: Clock, task: Task) -> Process:
    while True:
        yield clock.at(clock.now + _PERIODS_PER_REPORT, OPENING)
        task.advance(_PERIODS_PER_REPORT)
