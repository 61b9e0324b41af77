"""A SimPy environment with exact times and a stated order within an instant.

This is the only module that uses SimPy's private parts.
"""

from bisect import bisect_left
from collections.abc import Callable, Generator
from heapq import heappush
from operator import attrgetter

import simpy

from invsim.errors import InputError, InvsimError
from invsim.model.durations import SAME_INSTANT
from invsim.model.system import System

Process = Generator[simpy.Event, None, None]

# The order within an instant, after SimPy's own priorities 0 and 1. Left to itself SimPy breaks
# ties by scheduling order, which makes lead times of 1 and 2 give the same sales.
RESUME, OPENING, DEMAND, EXPIRY, OUTAGE, HELD_DELIVERY, DELIVERY = range(2, 9)
OWN, HANDOVER, REVIEW, CLOSING = range(9, 13)

_MOST_AT_ONCE = 200_000
"""SimPy events in one instant, beyond which a process is taken to be in an endless loop."""


class Moment(simpy.Event):
    """An event that has succeeded in advance, as a timeout has."""

    _ok = True
    _value = None


class Clock(simpy.Environment):
    """Time in whole periods. Any number of locations can share one clock."""

    # SimPy's own property, without the cost of a Python call: it is read at every event.
    now: float = property(attrgetter("_now"))  # type: ignore[assignment]

    def __init__(self, start: float = 0) -> None:
        super().__init__(start)
        self._paused = False
        self._busy_at, self._at_once = start, 0
        self.guests: list[str] = []
        """The names of the user's processes, which may start others that nothing watches."""

    def schedule(self, event: simpy.Event, priority: int = 1, delay: float = 0) -> None:
        """SimPy's usual events, such as the user's timeouts, come just before the review."""
        time = self._now + delay
        self._busy_at, self._at_once = time, self._at_once + 1 if time == self._busy_at else 0
        if self._at_once > _MOST_AT_ONCE:
            self._at_once = 0
            raise InputError("Time stands still. Yield a timeout above 0 in each loop.")
        self.at(time, OWN if priority else priority, event)  # type: ignore[arg-type]

    def at(self, time: float, priority: int, moment: Moment | None = None) -> Moment:
        """Schedule a moment at `time` itself: now + (time - now) can miss it by a rounding.

        A `moment` that has passed may be scheduled again, which saves making a new one.
        """
        if moment is None:
            moment = Moment(self)
        elif moment.callbacks is None:
            moment.callbacks = []
        heappush(self._queue, (time, priority, next(self._eid), moment))  # type: ignore[misc]
        return moment

    def call_at(self, time: float, priority: int, action: Callable[[int], None], key: int) -> None:
        """Call ``action(key)`` then. This takes one event, where a process would take three."""
        self.at(time, priority).callbacks.append(lambda _: action(key))

    def more_is_due(self) -> bool:
        """Whether another event is scheduled for this instant."""
        return self._queue[0][0] == self._now if self._queue else False

    def run_until_paused(self) -> None:
        self._paused = False
        try:
            while True:  # Python 3.11 specialises the loop only at a plain jump back
                self.step()
                if self._paused:
                    return
        except Exception as error:
            if not self.guests or isinstance(error, InvsimError):
                raise
            raise InputError(
                f"The process {' or '.join(map(repr, self.guests))} failed at time {self._now:g}. "
                f"{type(error).__name__}: {str(error).strip()}"
            ) from error

    def pause(self) -> None:
        """Make `run_until_paused` return after the present event."""
        self._paused = True


class ContinuousClock(Clock):
    """A clock on which times that differ only by rounding, as 0.1 + 0.2 and 0.3, are one instant.

    Otherwise rounding would decide whether a customer comes before a delivery.
    """

    def __init__(self, start: float = 0) -> None:
        super().__init__(start)
        self._instants = [start]  # the present and those scheduled, ascending

    def at(self, time: float, priority: int, moment: Moment | None = None) -> Moment:
        instants, slack = self._instants, SAME_INSTANT * time
        while instants[0] < self._now:
            del instants[0]
        place = bisect_left(instants, time - slack)
        if place == len(instants) or instants[place] > time + slack:
            instants.insert(place, time)
        return super().at(instants[place], priority, moment)


def clock_for(system: System, start: float = 0) -> Clock:
    return ContinuousClock(start) if system.demand.continuous else Clock(start)
