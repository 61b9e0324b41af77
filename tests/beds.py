"""Published systems that the tests of tuning, comparing and the optimum share."""

from invsim import Costs, Poisson, System
from invsim.policies import BaseStock, MinMax

# Bijvank, Bhulai and Huh, EJOR 241(2), 2015, Table 1.
BIJVANK = System(Poisson(5), MinMax(17, 23), 2, costs=Costs(holding=1, shortage=14, order=5))


def zipkin(shortage, lead_time):
    """Zipkin, Operations Research 56(5), 2008, Tables 3 and 4."""
    return System(Poisson(5), BaseStock(1), lead_time, costs=Costs(holding=1, shortage=shortage))
