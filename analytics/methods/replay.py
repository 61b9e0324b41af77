"""Replay one SKU's sales under plans that take over from one another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invsim.engines.compiled.sweep import SWEPT, Totals
from invsim.engines.reference import Location, clock_for
from invsim.engines.reference.clock import HANDOVER, Process
from invsim.engines.streams import Run
from invsim.model.demand import Floats
from invsim.model.patterns import Replay
from invsim.model.system import System
from invsim.policies.contract import Policy
from invsim.policies.min_max import MinMax

from ..items.item import Terms


def replay(
    sales: Floats,
    terms: Terms,
    edges: Sequence[int],
    policies: Sequence[Policy],
    stock: int | None = None,
    seed: int = 0,
) -> Totals:
    """Run each policy from its edge to the next. Stock and open orders carry over.

    The run starts with `stock`, by default the first policy's own. Unknown (NaN) periods are
    skipped. A policy that follows itself keeps its memory.

    Examples
    --------
    >>> sales = np.array([3.0, 0, 5, 2, 4, 0, 1, 6])
    >>> replay(sales, Terms(lead_time=2), [0, 4, 8], [MinMax(3, 8), MinMax(9, 12)]).lost.ravel()
    array([2., 4.])
    """
    pairs = [[p.reorder_point, p.order_up_to] for p in policies if type(p) is MinMax]
    plain = len(pairs) == len(policies) and stock is None
    if plain and terms.features <= SWEPT:
        levels = np.array(pairs)
        return terms.sweep(sales, edges, levels[:, :1], levels[:, 1:])
    replayed = sales[edges[0] : edges[-1]]
    known = ~np.isnan(replayed)
    times = np.append(0, known.cumsum())[np.subtract(edges, edges[0])]
    sums = np.zeros((len(edges), 5))
    if known.any():
        system = replace(terms.system(Replay(replayed[known]), policies[0]), initial_stock=stock)
        sums[:] = _running_totals(system, times.tolist(), policies, seed)
    demand, sold, *others = np.hsplit(np.diff(sums, axis=0), 5)
    return Totals(np.diff(times).astype(float), demand[:, 0], demand - sold, *others)


def _running_totals(
    system: System, times: list[int], policies: Sequence[Policy], seed: int
) -> list[list[float]]:
    """The demand, sales, stock held, orders and waste up to just before each of `times`' review."""
    clock = clock_for(system)
    location = Location(clock, system, Run(times[-1], 0, seed, 0), last_review=False)
    marks = []

    def take_turns() -> Process:
        for time, before, policy in zip(times, [system.policy, *policies], policies, strict=False):
            yield clock.at(time, HANDOVER)
            marks.append(location.totals())
            if policy is not before:
                location.hand_over(policy)

    clock.process(take_turns())
    location.run_to_end()
    marks += [location.totals()] * (len(times) - len(marks))
    names = ("demand", "sold", "on_hand_time", "orders", "wasted")
    return [[mark.get(name, 0) for name in names] for mark in marks]
