"""The lost-sales test beds of the literature, and the best cost that is known for each."""

import math
from typing import NamedTuple

from invsim.analytics.theory.optimum import optimal
from invsim.errors import InputError
from invsim.model.costs import Costs
from invsim.model.distributions import NegativeBinomial, Poisson
from invsim.model.system import System
from invsim.policies.base_stock import BaseStock

DEMANDS = {"poisson": Poisson(5), "geometric": NegativeBinomial(1, 1 / 6)}
SHORTAGE_COSTS = (4, 9, 19, 39)
SHORT_LEAD_TIMES, LONG_LEAD_TIMES = (1, 2, 3, 4), (6, 8, 10)


class Bed(NamedTuple):
    """Demand of mean 5, lost sales, and a holding cost of 1."""

    demand: str
    shortage_cost: float
    lead_time: int

    def system(self) -> System:
        costs = Costs(holding=1, shortage=self.shortage_cost)
        return System(DEMANDS[self.demand], BaseStock(0), self.lead_time, costs=costs)


def _by_bed(
    lead_times: tuple[int, ...], rows: dict[tuple[str, int], tuple[float, ...]]
) -> dict[Bed, float]:
    return {
        Bed(*row, lead_time): cost
        for row, costs in rows.items()
        for lead_time, cost in zip(lead_times, costs, strict=True)
    }


# Zipkin, Operations Research 56(5), 2008, Tables 3 and 4.
OPTIMA = _by_bed(
    SHORT_LEAD_TIMES,
    {
        ("poisson", 4): (4.04, 4.40, 4.60, 4.73),
        ("poisson", 9): (5.44, 6.09, 6.53, 6.84),
        ("poisson", 19): (6.68, 7.66, 8.36, 8.89),
        ("poisson", 39): (7.84, 9.11, 10.04, 10.79),
        ("geometric", 4): (9.82, 10.24, 10.47, 10.61),
        ("geometric", 19): (19.22, 20.89, 22.06, 22.95),
        ("geometric", 39): (23.87, 26.21, 27.96, 29.36),
    },
)
# Deep controlled learning: Temizöz et al., EJOR 324(1), 2025, from the run logs of DynaPlex.
LEARNED = _by_bed(
    LONG_LEAD_TIMES,
    {
        ("poisson", 4): (4.872, 4.951, 5.024),
        ("poisson", 9): (7.229, 7.491, 7.676),
        ("poisson", 19): (9.648, 10.175, 10.574),
        ("poisson", 39): (11.948, 12.811, 13.487),
        ("geometric", 4): (10.753, 10.838, 10.872),
        ("geometric", 9): (17.133, 17.478, 17.708),
        ("geometric", 19): (24.200, 25.074, 25.713),
        ("geometric", 39): (31.458, 33.049, 34.292),
    },
)
CREDITS = {
    "optimal": "the optimum, by value iteration here or from Zipkin, Operations Research 56(5), "
    "2008",
    "learned": "deep controlled learning, from Temizöz et al., EJOR 324(1), 2025; not an optimum",
}


def mark_of(bed: Bed) -> tuple[str | None, float]:
    """What to measure against, a key of `CREDITS`, and its cost per period, if there is one."""
    if bed in OPTIMA:
        return "optimal", OPTIMA[bed]
    if bed in LEARNED:
        return "learned", LEARNED[bed]
    try:
        return "optimal", optimal(bed.system()).cost
    except InputError:  # too many states
        return None, math.nan
