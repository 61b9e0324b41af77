"""The status of a proposal, decided in one place for every method."""

from enum import StrEnum

from ..items.item import Item


class Status(StrEnum):
    OK = "ok"
    UNCERTAIN = "uncertain"
    BELOW_TARGET = "below_target"
    UNREACHABLE = "unreachable"
    NOT_PLANNED = "not_planned"


def too_perishable(item: Item, at_best: float) -> str:
    """Why no levels reach the target, where stock is scrapped and S is free."""
    assert item.terms.shelf_life is not None
    return (
        f"with a shelf life of {item.terms.shelf_life.periods} period(s), no reorder point gives "
        f"much more than {at_best:.3f}, as further stock is scrapped; shorten the lead time or "
        "the review period, order less at a time, or lower the target"
    )


def verdict(
    target: float, at_most: float, *, out_of_reach: str, shortfall: str, doubt: str
) -> tuple[Status, str]:
    """The status, and its reason unless that is the doubt.

    `at_most` is the best service that the evidence allows, and `shortfall` words it. The others
    are empty, or say why no levels reach the target and why the history cannot vouch for them.
    """
    if out_of_reach:
        return Status.UNREACHABLE, out_of_reach
    if at_most < target - 1e-9:
        return Status.BELOW_TARGET, shortfall
    return Status.UNCERTAIN if doubt else Status.OK, ""
