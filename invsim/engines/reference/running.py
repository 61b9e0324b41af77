"""Run one location on a clock of its own."""

import math
from collections.abc import Iterator

from invsim.engines.reference.clock import OPENING, Clock, Process, clock_for
from invsim.engines.reference.location import Location
from invsim.engines.reference.recorder import Row
from invsim.engines.streams import Run
from invsim.model.system import System, start_time
from invsim.policies.contract import Policy
from invsim.progress import Task, detail

_PERIODS_PER_REPORT = 10_000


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


def _report_progress(clock: Clock, task: Task) -> Process:
    while True:
        yield clock.at(clock.now + _PERIODS_PER_REPORT, OPENING)
        task.advance(_PERIODS_PER_REPORT)
