"""What a log shows of the ordering: its levels, packs and minimum, and whether it is (s, S)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from invsim.model.demand import Units
from invsim.model.durations import SAME_INSTANT
from invsim.model.events import RunSettings
from invsim.model.supply import Supplier

_ENOUGH_ORDERS = 5
"""Fewer orders share a divisor, or a day of the week, too often by chance."""


class Ordering(NamedTuple):
    """`plain` says that (s, S) at `levels`, rounded by `supplier`, gives every order seen."""

    levels: tuple[int, int] | None
    supplier: Supplier
    review_period: float | None
    plain: bool
    notes: list[str]


def ordering_of(runs: Sequence[pd.DataFrame], settings: RunSettings) -> Ordering:
    orders = pd.concat([run[run["event"] == "order"] for run in runs]).dropna(subset="position")
    quantities = orders["quantity"].to_numpy(np.int64)
    before = orders["position"].to_numpy(np.int64) - quantities
    every, notes = settings.review_period, []
    if settings.reorder_point is not None and settings.order_up_to is not None:
        levels = (settings.reorder_point, settings.order_up_to)
        fit = _rounding(quantities, levels[1] - before)
    else:
        after = before + quantities
        if not len(orders) or before.max() >= int(np.median(after)):
            supplier = Supplier(pack_size=_evident_pack(quantities))
            notes = ["the log shows no (s, S) levels", *_terms(supplier)]
            return Ordering(None, supplier, every, False, notes)
        # Rounding only ever adds to an order, so where it explains the orders S is the least.
        fit = _rounding(quantities, after.min() - before)
        if len(orders) < _ENOUGH_ORDERS and fit != Supplier():
            fit = None
        top, name = (
            (after.min(), "least") if fit and np.ptp(after) else (np.median(after), "median")
        )
        levels = (int(before.max()), int(top))
        notes.append(f"s is taken as the highest position at an order, S as the {name} after one")
        if every is None and (every := _evident_review_period(runs, orders, levels[0])):
            notes.append(f"orders go out only every {every} periods, taken as the review period")

    supplier = fit or Supplier(pack_size=_evident_pack(quantities))
    misfits = np.count_nonzero(
        (before > levels[0]) | (quantities != supplier.round_up(levels[1] - before))
    )
    missed = sum(_missed_reviews(run, levels[0], every or 1) for run in runs)
    notes += _terms(supplier)
    if misfits or missed:
        found = [f"{misfits:,} of {len(orders):,} orders differ from it"] if misfits else []
        found += ["the position was at or below s at a review without an order"] if missed else []
        notes.append(
            f"the log is not plain (s, S): {' and '.join(found)}, so figures for {levels} do not "
            "describe the rule in use"
        )
    return Ordering(levels, supplier, every, not (misfits or missed), notes)


def _rounding(quantities: Units, wishes: Units) -> Supplier | None:
    """The simplest terms that turn each wish into the quantity ordered, if any do."""
    if not len(quantities):
        return Supplier()
    if min(wishes.min(), quantities.min()) < 1:
        return None
    least, pack = int(quantities.min()), int(np.gcd.reduce(quantities))
    for supplier in (Supplier(), Supplier(1, pack), Supplier(least), Supplier(least, pack)):
        if np.array_equal(supplier.round_up(wishes), quantities):
            return supplier
    return None


def _evident_pack(quantities: Units) -> int:
    """A divisor of all orders. Orders of one size show a rule's quantity, not a pack."""
    if len(np.unique(quantities)) < _ENOUGH_ORDERS:
        return 1
    return int(np.gcd.reduce(quantities))


def _evident_review_period(
    runs: Sequence[pd.DataFrame], orders: pd.DataFrame, reorder_point: int
) -> int | None:
    """A common step between the orders, where reviews in every period would have ordered sooner."""
    steps = orders.groupby("replication")["time"].diff().dropna().to_numpy(float)
    if len(steps) < _ENOUGH_ORDERS or (steps != np.round(steps)).any():
        return None
    step = int(np.gcd.reduce(steps.astype(np.int64)))
    waited = any(_missed_reviews(run, reorder_point, 1) for run in runs)
    return step if step > 1 and waited else None


def _missed_reviews(run: pd.DataFrame, reorder_point: int, every: float) -> int:
    """The spells between two rows that hold a review, yet have the position at or below s."""
    time, position = run[["time", "position"]].to_numpy(float).T
    # A stock system's reviews need not start at 0: its first order shows when they fall.
    first_order = time[(run["event"] == "order").to_numpy()][:1].sum()
    offset = first_order % every if every > 1 else 0
    # The number of the first review at or after each row, leaving out the one at the start.
    review = np.ceil((time * (1 - SAME_INSTANT) - offset) / every).clip(min=1)
    return int(np.count_nonzero((np.diff(review) > 0) & (position[:-1] <= reorder_point)))


def _terms(supplier: Supplier) -> list[str]:
    return [
        f"the orders show {words} of {units:,} units"
        for words, units in (("packs", supplier.pack_size), ("a minimum", supplier.min_order))
        if units > 1
    ]
