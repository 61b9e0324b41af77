"""One item at one location, for one run: its shelf and the processes around it."""

from invsim.engines.reference.buyer import Buyer
from invsim.engines.reference.clock import CLOSING, HANDOVER, OPENING, Clock, Moment, Process
from invsim.engines.reference.customers import CustomerFlow
from invsim.engines.reference.own_processes import OwnProcesses
from invsim.engines.reference.perishable import Expiry, PerishableShelf
from invsim.engines.reference.recorder import Recorder
from invsim.engines.reference.shelf import Shelf
from invsim.engines.reference.site import Site
from invsim.engines.reference.supply import Supply
from invsim.engines.reference.tally import Tally
from invsim.engines.starting import started
from invsim.engines.streams import Run
from invsim.model.snapshot import Snapshot
from invsim.model.system import System, customers_of, start_of
from invsim.policies.contract import Policy, State


class Location:
    """At each instant come demand, then any waste, then deliveries, then the review.

    Parameters
    ----------
    clock
        It must stand at the time of `start`. The run lasts ``run.periods`` from then.
    start
        By default, the system's own.
    policy
        In place of the system's own.
    logging
        Whether the `recorder` keeps the rows of the event log.
    last_review
        If false, the review at the very end is left to a run that goes on from the `snapshot`.

    Examples
    --------
    >>> from invsim import Replay
    >>> from invsim.policies import MinMax
    >>> system = System(Replay([3, 0, 5]), MinMax(3, 8), lead_time=2)
    >>> location = Location(Clock(), system, Run(periods=3, warmup=0, seed=0, replication=0))
    >>> [state.on_hand for state in iter(location.next_review, None)]
    [8, 5, 5, 0]
    """

    def __init__(
        self,
        clock: Clock,
        system: System,
        run: Run,
        start: Snapshot | None = None,
        *,
        policy: Policy | None = None,
        logging: bool = False,
        last_review: bool = True,
    ) -> None:
        policy = started(system, system.policy if policy is None else policy, run)
        start = start or start_of(system, policy)
        self.clock, self.finished = clock, False
        ageing = system.shelf_life and PerishableShelf(start, system, system.shelf_life, clock)
        self.shelf = ageing or self._new_shelf(system, start)
        self.tally = Tally(self.shelf, start.time)
        self.recorder = self._new_recorder(logging)
        site = Site(system, run, start, clock, self.shelf, self.tally, self.recorder)
        self.expiry = Expiry(site, ageing) if ageing else None
        self._join(site, policy)

        # A period includes its end; a stretch of continuous time includes its start.
        edge = OPENING if system.demand.continuous else CLOSING if last_review else HANDOVER
        # Without a review period, continuous time has no review at the end to leave over.
        self._ends_reviewed = last_review and (edge == CLOSING or not system.review_period)
        if run.warmup:
            clock.process(self._warm_up(clock.at(start.time + run.warmup, edge)))
        clock.process(self._close(clock.at(start.time + run.periods, edge)))
        clock.process(self.supply.outages())
        clock.process(self.customers.arrivals())
        if self.expiry:
            clock.process(self.expiry.scrapping())
        clock.process(self._reviews())
        self.own.start()
        self.recorder.record("start")

    def hand_over(self, policy: Policy) -> None:
        """Let `policy` decide from now on, starting with a review that `next_review` gave."""
        self.buyer.policy = started(self.buyer.site.system, policy, self.buyer.site.run)

    def next_review(self) -> State | None:
        """Run to the next review and stop before its decision. None once the run is over."""
        self.buyer.stop_at_review, self.buyer.undecided = True, None
        while not self.finished and self.buyer.undecided is None:
            self.clock.run_until_paused()
        return self.buyer.undecided

    def run_to_end(self) -> None:
        while not self.finished:
            self.clock.run_until_paused()

    def totals(self) -> dict[str, float]:
        """The `model.measures.TOTALS` up to now, and those of any shelf life and processes."""
        self.tally.hold_until(self.clock.now)
        waste = {"wasted": self.tally.wasted} if self.expiry else {}
        return self.tally.totals() | waste | self.own.totals

    def snapshot(self) -> Snapshot:
        seen = self.buyer.state()
        return Snapshot(
            self.shelf.on_hand,
            self.shelf.backlog,
            tuple(self.supply.open_orders.values()),
            time=self.clock.now,
            total_demand=seen.total_demand,
            recent_demand=tuple(seen.recent_demand.tolist()),
            recent_sales=tuple(seen.recent_sales.tolist()),
            waiting=tuple(self.shelf.waiting),
            reviewed=self.finished and self._ends_reviewed,
            lots=tuple(self.expiry.shelf.lots) if self.expiry else (),
        )

    # A location in a network has other parts in place of these.

    def _new_shelf(self, system: System, start: Snapshot) -> Shelf:
        return Shelf(start, customers_of(system).whole_orders)

    def _new_recorder(self, logging: bool) -> Recorder:
        return Recorder(self.clock, self.shelf, logging)

    def _join(self, site: Site, policy: Policy) -> None:
        self.customers, self.supply = CustomerFlow(site), Supply(site)
        self.buyer = Buyer(site, policy, self.customers, self.supply, self.expiry)
        self.own = OwnProcesses(site, self.customers, self.supply)

    def _reviews(self) -> Process:
        return self.buyer.reviews()

    def _warm_up(self, end: Moment) -> Process:
        yield end
        self.tally.restart(self.clock.now)

    def _close(self, end: Moment) -> Process:
        yield end
        self.recorder.record("end")
        self.finished = True
        self.clock.pause()
