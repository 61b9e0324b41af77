"""The customers: they come, take what the shelf gives them, and wait for the rest or leave."""

import itertools
from collections.abc import Iterator

import numpy as np

from invsim.engines.reference.clock import DEMAND, Moment, Process
from invsim.engines.reference.site import Site
from invsim.engines.streams import Source, demand_windows
from invsim.model.system import customers_of
from invsim.policies.contract import RECENT


class CustomerFlow:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.next_arrival = Moment(site.clock)
        # Demand is drawn a block ahead, so only the first `served` of these have happened.
        self.demands = np.array(site.start.recent_demand, np.int64)
        self.demands.flags.writeable = False
        self.served = len(self.demands)
        self.sales = np.array(site.start.recent_sales or self.demands, np.int64)
        self.sales.flags.writeable = False

    def arrivals(self) -> Process:
        system, run, start, clock, shelf, tally, recorder = self.site
        origin, continuous, patience = start.time, system.demand.continuous, self._patience()
        for times, window in demand_windows(system.demand, run, self.demands):
            self.demands, self.served = window, len(window) - len(times)
            sales = np.concatenate((self.sales[-RECENT:], window[self.served :]))
            self.sales = sales.view()
            self.sales.flags.writeable = False
            quantities = window[self.served :].tolist()
            for time, quantity, waits in zip(times, quantities, patience, strict=False):
                now = origin + time
                yield clock.at(now, DEMAND, self.next_arrival)
                if continuous:
                    tally.hold_until(clock.now)
                    sold, lost = shelf.sell(quantity, waits)
                else:  # a period is charged for the stock that its demand leaves
                    sold, lost = shelf.sell(quantity, waits)
                    tally.hold_until(now)
                if lost:
                    sales[self.served] -= lost
                self.served += 1
                if recorder.on:
                    recorder.record("demand", quantity, sold, lost)
        self.next_arrival = Moment(clock)  # never scheduled, since nobody else comes

    def _patience(self) -> Iterator[bool]:
        """For each customer, whether they would wait."""
        share = customers_of(self.site.system).wait_share
        if share in (0, 1):
            return itertools.repeat(bool(share))
        rng = self.site.run.stream(Source.PATIENCE)
        blocks = ((rng.random(1024) < share).tolist() for _ in itertools.count())
        return itertools.chain.from_iterable(blocks)
