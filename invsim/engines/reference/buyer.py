"""The buyer: at each review it shows the policy the stock, and orders what the policy asks for."""

import itertools
import math
from collections.abc import Iterator

from simpy import Event

from invsim.engines.orders import checked_order, failure
from invsim.engines.reference.clock import RESUME, REVIEW, Process
from invsim.engines.reference.customers import CustomerFlow
from invsim.engines.reference.perishable import Expiry
from invsim.engines.reference.site import Site
from invsim.engines.reference.supply import Supply
from invsim.engines.streams import Source
from invsim.model.durations import first_multiple
from invsim.model.system import mean_lead_time
from invsim.policies.contract import RECENT, Policy, State, state_of


class Buyer:
    def __init__(
        self,
        site: Site,
        policy: Policy,
        customers: CustomerFlow,
        supply: Supply,
        expiry: Expiry | None = None,
    ) -> None:
        self.site, self.policy, self.customers, self.supply = site, policy, customers, supply
        self.clock, self.shelf, self.lead_time = site.clock, site.shelf, mean_lead_time(site.system)
        self.hides_lost, self.stop_at_review = site.system.hide_lost_demand, False
        self.expiry = expiry
        self.undecided: State | None = None
        """The state at the review where the buyer has stopped the clock."""

    def reviews(self) -> Process:
        clock, every = self.clock, self.site.system.review_period
        numbers = itertools.count(first_multiple(every or 1, clock.now))
        first = next(numbers) * every if every else clock.now
        if self.site.start.reviewed and not every:
            yield self.next_change()
            first = clock.now
        elif self.site.start.reviewed and every and math.isclose(first, clock.now, rel_tol=1e-12):
            first = next(numbers) * every
        yield clock.at(first, REVIEW)
        # A lead time is drawn at every review, so that competing policies meet the same supplier.
        for lead_time, random in zip(self.supply.lead_times(), self._randoms(), strict=False):
            state = self.state(random)
            if self.stop_at_review:
                self.stop_at_review, self.undecided = False, state
                clock.pause()
                yield clock.at(clock.now, RESUME)
                self.undecided = None
            try:
                wish = self.policy.order(state)
            except Exception as error:
                what = f"raised {type(error).__name__} ({error})"
                raise failure(self.policy, state, what) from error
            # Most reviews give a plain 0, which needs no check.
            if type(wish) is not int or wish:
                self.supply.order(checked_order(self.policy, state, wish), lead_time)

            if every:
                yield clock.at(next(numbers) * every, REVIEW)
            else:
                # The customers waited for this event first, so they are served first. Sharing it
                # saves an event per period, unless more is due at the same instant.
                yield self.next_change() if self.expiry else self.customers.next_arrival
                if clock.more_is_due():
                    yield clock.at(clock.now, REVIEW)

    def state(self, random: float = 0.5) -> State:
        shelf, supply, customers = self.shelf, self.supply, self.customers
        served, seen = customers.served, customers.sales if self.hides_lost else customers.demands
        fields = (
            self.clock.now,
            shelf.on_hand,
            shelf.on_order,
            shelf.backlog,
            shelf.position,
            self.lead_time,
            shelf.demanded - shelf.lost if self.hides_lost else shelf.demanded,
            supply.outstanding,
            supply.placed_at,
            seen[served - RECENT if served > RECENT else 0 : served],
        )
        ages = self.expiry.shelf.ages() if self.expiry else None
        return state_of(fields, customers.sales, served, random, ages)

    def next_change(self) -> Event:
        """The next demand or, in continuous time, waste: either may call for an order."""
        if self.expiry and self.expiry.shelf.continuous:
            return self.customers.next_arrival | self.expiry.next_waste
        return self.customers.next_arrival

    def _randoms(self) -> Iterator[float]:
        rng = self.site.run.stream(Source.POLICY)
        return itertools.chain.from_iterable(rng.random(256).tolist() for _ in itertools.count())
