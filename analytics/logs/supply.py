"""What a log shows of the supplier: lead times, overtaking, outages and orders that never came."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from invsim.model.demand import Floats, Units
from invsim.model.distributions import Discrete, empirical
from invsim.model.supply import RandomLeadTime, RandomOutages


class Deliveries(NamedTuple):
    """One run's orders as they were placed, in periods. `arrived` is NaN for an open one."""

    placed: Floats
    arrived: Floats
    outages: Floats
    """A row of start and end per outage. One that lasts ends with the run."""
    end: float

    @property
    def lead_times(self) -> Floats:
        return self.arrived - self.placed

    @property
    def ahead_arrived(self) -> Floats:
        """For each order, when the last of the delivered ones before it came."""
        return np.fmax.accumulate(np.append(-np.inf, self.arrived))[:-1]

    def meets_outage(self, until: Floats) -> np.ndarray:
        """Whether an outage falls between each order's placing and `until`, ends included."""
        starts, ends = self.outages.T
        return np.searchsorted(starts, until, "right") > np.searchsorted(ends, self.placed)

    def overdue(self, longest: float) -> np.ndarray:
        """Which orders are open for longer than `longest`, with no outage to explain it."""
        in_outage = len(self.outages) and self.outages[-1, 1] >= self.end
        until = self.outages[-1, 0] if in_outage else self.end
        return np.asarray(np.isnan(self.arrived) & (np.round(until - self.placed - longest, 6) > 0))


def deliveries_of(run: pd.DataFrame) -> Deliveries:
    """An order that came in parts counts as delivered with its last."""
    event, time, end = run["event"], run["time"].astype(float), float(run["time"].iloc[-1])
    delivery = (event == "delivery") & (run["order_id"] > 0)
    arrived = time[delivery].groupby(run["order_id"][delivery].to_numpy()).last()
    starts = time[event == "outage"].to_numpy()
    ends = np.append(time[event == "recovery"], end)[: len(starts)]
    return Deliveries(
        time[event == "order"].to_numpy(),
        arrived.reindex(run["order_id"][event == "order"]).to_numpy(float),
        np.column_stack([starts, ends]),
        end,
    )


def lead_time_of(runs: Sequence[Deliveries]) -> int | RandomLeadTime | None:
    """The lead time, in whole periods, that gives the deliveries seen; None if there are none.

    The waits for an outage to end and for the order ahead are taken out, since a simulation
    adds them again.
    """
    seen = np.concatenate([run.lead_times for run in runs])
    delivered = ~np.isnan(seen)
    if not delivered.any():
        return None
    usable = _clear_of_outages(runs, seen)
    periods = np.floor(seen[usable] + 0.5).astype(np.int64)
    if not np.ptp(periods):
        return int(periods[0])
    if any((run.arrived < run.ahead_arrived).any() for run in runs):
        return RandomLeadTime(empirical(periods), overtaking=True)
    queued = np.concatenate([run.arrived == run.ahead_arrived for run in runs])
    return RandomLeadTime(_without_queueing(periods, queued[usable]))


def _clear_of_outages(runs: Sequence[Deliveries], seen: Floats) -> np.ndarray:
    """The delivered orders that no outage could have delayed, or else the nearest to that."""
    delivered = ~np.isnan(seen)
    held = np.concatenate([np.isin(run.arrived, run.outages[:, 1]) for run in runs])
    free = delivered & ~held
    if not free.any():
        return delivered
    # Long lead times are held more often, so leaving out only those held would favour short ones.
    longest = seen[free].max()
    clear = free & ~np.concatenate([run.meets_outage(run.placed + longest) for run in runs])
    return np.asarray(clear if clear.any() else free)


def _without_queueing(periods: Units, queued: np.ndarray) -> Discrete:
    """The Kaplan-Meier estimate, from the top: a queued order took at most the time seen."""
    values, index = np.unique(periods, return_inverse=True)
    exact, total = np.bincount(index, ~queued), np.bincount(index)
    # Of the orders known to take at most each value, the share that took just that.
    share = exact / np.maximum(np.cumsum(total) - total + exact, 1)
    share[0] = 1
    at_most = np.append(np.cumprod(1 - share[:0:-1])[::-1], 1)
    return Discrete(dict(zip(values.tolist(), (share * at_most).tolist(), strict=True)))


def outages_of(runs: Sequence[Deliveries]) -> RandomOutages | None:
    """Random outages as frequent and as long as those seen, in spells of a period or more."""
    lengths = np.concatenate([run.outages[:, 1] - run.outages[:, 0] for run in runs])
    if not lengths.sum():
        return None
    working = sum(run.end for run in runs) - lengths.sum()
    up, down = (max(1.0, float(time) / len(lengths)) for time in (working, lengths.sum()))
    return RandomOutages(up, down)
