"""A SimPy environment whose events have exact times and a stated order within an instant."""

from heapq import heappush
from typing import Any

import simpy

# SimPy's own priorities are 0 and 1. Left to itself it breaks ties by scheduling order,
# which makes lead times of 1 and 2 give the same sales.
OPENING, DEMAND, DELIVERY, REVIEW, CLOSING = range(2, 7)


class Moment(simpy.Event):
    """An event that has succeeded in advance, as a timeout has."""

    _ok = True
    _value = None


class Clock(simpy.Environment):
    def at(self, time: float, priority: Any, moment: Moment | None = None) -> Moment:
        """Schedule a moment at `time` itself: now + (time - now) can miss it by a rounding.

        A `moment` that has passed may be scheduled again, which saves making a new one.
        """
        if moment is None:
            moment = Moment(self)
        elif moment.callbacks is None:
            moment.callbacks = []
        heappush(self._queue, (time, priority, next(self._eid), moment))
        return moment
