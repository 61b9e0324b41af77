"""What the methods for i.i.d. demand share: the candidates, and the check of the chosen pair."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from invsim.errors import InputError
from invsim.model.features import Feature
from invsim.model.measures import SERVICE_MEASURES, pool
from invsim.model.system import System

from ..items.item import Item
from ..search.reorder_point import PairsOf, likely_reach
from ..search.trials import FULL, Pairs, Trials, policies_of, with_order_up_to, with_quantity
from ..theory.exact_measures import exact_or_none
from ..theory.textbook import MAX_REORDER_POINT
from .confidence import confidence
from .contract import Delivery, Promise, Proposal
from .verdict import verdict

SIMULATED = frozenset(
    {
        Feature.RANDOM_LEAD_TIME,
        Feature.OVERTAKING,
        Feature.REVIEW_PERIOD,
        Feature.BACKORDERS,
        Feature.PARTIAL_BACKORDERS,
        Feature.WHOLE_ORDERS,
        Feature.MINIMUM_ORDER,
        Feature.PACKS,
        Feature.ORDER_RULE,
        Feature.OUTAGES,
    }
)
"""The features that the check by simulation allows for."""


class Candidates(NamedTuple):
    """The pair for each reorder point up to `limit`. Orders are about `quantity` units."""

    pairs_of: PairsOf
    limit: int | None
    quantity: int


def candidates_of(item: Item) -> Candidates:
    system, fixed = item.system, item.goal.order_up_to
    check_size(system, fixed)
    if fixed:
        return Candidates(with_order_up_to(fixed), fixed - 1, (fixed - 1) // 2 + 1)
    quantity = item.quantity_for(system.demand.mean)
    return Candidates(with_quantity(quantity), None, quantity)


def check_size(system: System, order_up_to: int | None) -> None:
    """Refuse demand so large that its reorder points cannot be tried one by one."""
    reach = min(likely_reach(system), order_up_to or math.inf)
    if reach > MAX_REORDER_POINT:
        raise InputError(
            f"Its reorder point may be near {reach:,}, and this method stops at "
            f"{MAX_REORDER_POINT:,}. Check it for a wrong quantity, count in larger units "
            "(--unit-size), or plan a history with the method calibrated."
        )


def check(
    trials: Trials, pairs: Sequence[Pairs], exact: bool = False, cycles: int = FULL
) -> list[Promise]:
    """What each pair delivers: exactly, or on random numbers that no search has seen."""
    # The cycle fill rate is costly to compute, and only the first pair's is reported.
    wanted = ["cycle_fill_rate", *["fill_rate"] * (len(pairs) - 1)]
    solved = [
        exact_or_none(trials.system, policy, measure) if exact else None
        for policy, measure in zip(policies_of(pairs), wanted, strict=True)
    ]
    simulated = {} if all(solved) else trials.simulate(pairs, cycles, fresh=True)
    promises = []
    for index, answer in enumerate(solved):
        ends = {
            name: [answer[name]] * 3 if answer else [e[index] for e in pool(simulated, name)]
            for name in (*SERVICE_MEASURES, "mean_on_hand", "cost")
        }
        estimate, low, high = map(float, ends[trials.measure])
        means = {name: float(mean) for name, (mean, _, _) in ends.items()}
        if trials.system.shelf_life:
            means |= trials.waste(simulated, index)
        promises.append(Promise(estimate=estimate, low=low, high=high, **means))
    return promises


def proposal(
    item: Item,
    method: str,
    pair: Pairs,
    checked: Promise,
    seed: int,
    *,
    estimate: float | None = None,
    out_of_reach: str = "",
    notes: Sequence[str] = (),
    uncorrected: Delivery | None = None,
    evaluations: int | None = None,
) -> Proposal:
    """Judge a checked pair. `estimate` is a formula's own figure, where the check is not it."""
    policy, delivered = policies_of([pair])[0], checked.estimate
    promise, doubt = checked._replace(estimate=delivered if estimate is None else estimate), ""
    if item.history is not None:
        low, high, doubt = confidence(item, policy, delivered, seed)
        promise = promise._replace(low=np.fmin(low, checked.low), high=np.fmax(high, checked.high))
    shortfall = f"simulation gives {delivered:.3f}, not {promise.estimate:.3f}"
    status, reason = verdict(
        item.target, checked.high, out_of_reach=out_of_reach, shortfall=shortfall, doubt=doubt
    )
    said = tuple(filter(None, [reason, *notes, doubt]))
    return Proposal(
        policy, promise, method, status, said, uncorrected=uncorrected, evaluations=evaluations
    )


def beside(pair: Pairs, promise: Promise) -> Delivery:
    return Delivery(int(pair[0]), promise.fill_rate, promise.mean_on_hand)
