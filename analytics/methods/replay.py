"""Replay one SKU's sales under plans that take over from one another."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from invsim.engines.compiled.sweep import SWEPT, Totals
from invsim.engines.reference import run_window
from invsim.model.demand import Floats
from invsim.model.features import unsupported
from invsim.model.patterns import Replay
from invsim.model.snapshot import Snapshot
from invsim.policies.contract import Policy
from invsim.policies.min_max import MinMax

from ..items.item import ANY_DEMAND, Terms


def replay(sales: Floats, terms: Terms, edges: Sequence[int], policies: Sequence[Policy]) -> Totals:
    """Run each policy from its edge to the next. Stock and open orders carry over.

    The first policy finds its own starting stock. Unknown (NaN) periods are skipped.

    Examples
    --------
    >>> sales = np.array([3.0, 0, 5, 2, 4, 0, 1, 6])
    >>> replay(sales, Terms(lead_time=2), [0, 4, 8], [MinMax(3, 8), MinMax(9, 12)]).lost.ravel()
    array([2., 4.])
    """
    pairs = [[p.reorder_point, p.order_up_to] for p in policies if type(p) is MinMax]
    if len(pairs) == len(policies) and not unsupported(terms.system(ANY_DEMAND), SWEPT):
        return terms.sweep(sales, edges, *np.hsplit(np.array(pairs), 2))
    rows = np.zeros((len(policies), 5))
    stock: Snapshot | None = None
    for row, policy, (first, last) in zip(rows, policies, pairwise(edges), strict=True):
        known = sales[first:last][~np.isnan(sales[first:last])]
        if len(known):
            totals, stock = run_window(terms.system(Replay(known), policy), stock)
            short = totals["demand"] - totals["sold"]
            row[:] = len(known), totals["demand"], short, totals["on_hand_time"], totals["orders"]
    return Totals(rows[:, 0], rows[:, 1], *np.hsplit(rows[:, 2:], 3))
