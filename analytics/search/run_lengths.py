"""How long a simulation must warm up and run before it shows the long run."""

import math

import numpy as np

from invsim.model.distributions import Distribution
from invsim.model.patterns import Phases
from invsim.model.supply import RandomOutages
from invsim.model.system import System, customers_of, mean_lead_time

_MOST_LEAD_TIMES = 200
"""Demand without noise never evens out the pipeline, so the wait for that has a limit."""


def demand_variance(system: System) -> float:
    """The variance of demand per period; from a fixed sample where it has no formula."""
    demand = system.demand
    if isinstance(demand, Distribution):
        return demand.variance
    sizes = next(demand.blocks(np.random.default_rng(0), demand.length or 2000))[1].astype(float)
    if not demand.continuous:
        return float(sizes.var())
    # Customers in continuous time add up about as a compound Poisson process does.
    return float((sizes @ sizes) / max(sizes.sum(), 1) * demand.mean)


def cycle_length(system: System, quantity: int) -> float:
    """About the periods that it takes to sell an order of `quantity` units and get the next."""
    demand = system.demand
    waits = [system.review_period or 1.0]
    if demand.mean > 0:
        waits.append(system.supplier.round_up(quantity) / demand.mean)
        if isinstance(demand, Distribution):
            waits.append(1 / demand.positive_share)
    return max(waits) + mean_lead_time(system)


def longest_rhythm(system: System, quantity: int) -> float:
    """The longest of the order cycle, the seasons and the time between outages, in periods."""
    demand, outages = system.demand, system.supplier.outages
    rhythms = [cycle_length(system, quantity)]
    if isinstance(demand, Phases) and demand.repeat:
        rhythms.append(sum(periods for periods, _ in demand.phases))
    if isinstance(outages, RandomOutages):
        rhythms.append(outages.mean_up + outages.mean_down)
    return max(rhythms)


def settling_time(system: System, quantity: int) -> int:
    """Periods until a run that starts with a full shelf and nothing on order has forgotten that.

    With lost sales, the first stockout leaves a gap in the orders, which comes back every lead
    time and leaves extra stock in between. Only the noise in demand closes it, by about one
    standard deviation of lead-time demand each time round. So it takes about as many lead times
    as that demand's mean has standard deviations: 85 of them for Poisson(20) at L = 365.
    """
    lead_time, rounds = mean_lead_time(system), 0.0
    if customers_of(system).wait_share < 1:
        deviation = math.sqrt(demand_variance(system))
        rounds = math.sqrt(lead_time) * system.demand.mean / max(deviation, 1e-9)
    return round(max(5 * cycle_length(system, quantity), min(rounds, _MOST_LEAD_TIMES) * lead_time))
