"""The stock by age in the compiled loop.

`lots` has a row for each period of the life and a column per lane. It is a ring: the row `slot`
holds the lot that expires now, and then takes what is delivered now. When the oldest units are
sold first, those on hand are always the latest delivered, so sales need not touch the ring.
"""

# mypy: disable-error-code="no-untyped-def, untyped-decorator"
# Numba infers the types of the compiled functions from their first call.

import numba
import numpy as np

from invsim.engines.compiled.operations import INNER

inline = numba.njit(error_model="numpy", **INNER)


@inline
def sell_freshest(lanes, lots, slot):
    """Take each lane's sales of this period out of its lots, from the freshest back."""
    for j in range(len(lanes.wish)):
        lanes.unsold[j] = min(lanes.demand[j], lanes.on_hand[j])
    for _ in range(len(lots)):
        slot, more = (slot if slot else len(lots)) - 1, 0
        for j in range(len(lanes.wish)):
            taken = min(lanes.unsold[j], lots[np.uint64(slot), j])
            lots[np.uint64(slot), j] -= taken
            lanes.unsold[j] -= taken
            more |= lanes.unsold[j]
        if not more:
            break


@inline
def list_ages(lanes, lots, slot, by_age):
    """Fill `by_age` for a single lane, after its deliveries."""
    older = lanes.older[0]
    by_age[0] = lanes.on_hand[0] - older
    for age in range(1, len(lots)):
        slot = (slot if slot else len(lots)) - 1
        by_age[age] = min(older, lots[np.uint64(slot), 0])
        older -= by_age[age]
