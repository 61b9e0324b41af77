"""Networks with outside answers, for the tests and the benchmarks."""

import numpy as np
from scipy import stats

from invsim import Arrivals, Costs, Location, Network, Replay
from invsim.policies import BaseStock, EchelonBaseStock, MinMax

# Shang and Song, Management Science 49(5), 2003, Table 1, as quoted by stockpyl's tests. By row:
# the backlog rate, the echelon holding rates, the optimal echelon levels, and their cost.
SHANG_SONG = {
    1: (9, (0.25, 0.25, 0.25, 0.25), (8, 13, 18, 22), 12.688),
    9: (9, (0.25, 2.5, 2.5, 0.25), (9, 10, 13, 19), 53.008),
    17: (99, (0.25, 0.25, 0.25, 0.25), (11, 17, 22, 27), 16.206),
    25: (99, (0.25, 2.5, 2.5, 0.25), (11, 14, 18, 26), 74.564),
}


def four_stages(backlog, rates, levels):
    customers = Arrivals(stats.expon(scale=1 / 16))
    return Network(
        {
            str(stage): Location(
                EchelonBaseStock(level),
                0.25,
                supplied_by=str(stage + 1) if stage < 3 else None,
                demand=None if stage else customers,
                shortage="backorder",
                costs=Costs(sum(rates[stage:]), backlog=0 if stage else backlog),
            )
            for stage, level in enumerate(levels)
        }
    )


def exact_cost(backlog, rates, levels):
    """Of any echelon levels in that chain, by the recursion of Clark and Scarf."""
    stock, chances = np.arange(-200, 200), stats.poisson(4).pmf(np.arange(40))
    cost = (backlog + sum(rates)) * np.maximum(-stock, 0.0)
    for rate, level in zip(rates, levels, strict=True):
        expected = np.convolve(rate * stock + cost, chances)[: len(stock)]
        cost = expected[np.minimum(stock, level) + 200]
    return cost[-1]


def from_table(table, demands):
    """The network of `peers.NETWORKS`, with backorders."""
    return Network(
        {
            name: Location(
                BaseStock(*levels) if len(levels) == 1 else MinMax(*levels),
                lead_time,
                supplied_by=supplier,
                demand=Replay(demands[name]) if name in demands else None,
                shortage="backorder",
            )
            for name, (supplier, lead_time, levels) in table.items()
        }
    )


def net_stock(events, network):
    """As stockpyl notes it for each period: after the customers, or at a depot after shipping."""
    levels = {}
    for name, rows in events.groupby("location", observed=True):
        rows = rows[rows["event"] == "demand"] if network.locations[name].demand else rows
        net = (rows["on_hand"] - rows["backlog"]).groupby(rows["time"]).last()
        levels[name] = net.reindex(range(events["time"].max() + 1)).ffill()[1:].astype(int).tolist()
    return levels
