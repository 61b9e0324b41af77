"""Who gets a location's stock when it owes more than it has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from invsim.errors import InputError, suggestion, whole
from invsim.model.extensions import Extension, build_extension, register, registered_names

FIRST_COME = "first_come"


class Claim(NamedTuple):
    """All the `units` that are owed to one `location`, the oldest of them `since` that time.

    `on_hand` and `backlog` are that location's. The supplier's own waiting customers make one
    claim, under the supplier's name.
    """

    location: str
    units: int
    since: float
    on_hand: int
    backlog: int


class Allocation(Extension, ABC):
    """A rule for sharing out scarce stock: a class with one method, `share`.

    It is asked whenever a location has stock, but too little for two or more claims. Each
    replication runs a fresh copy.

    Examples
    --------
    >>> class EmptiestFirst(Allocation):
    ...     def share(self, on_hand, claims):
    ...         given = {}
    ...         for claim in sorted(claims, key=lambda claim: claim.on_hand - claim.backlog):
    ...             given[claim] = min(claim.units, on_hand - sum(given.values()))
    ...         return [given[claim] for claim in claims]
    >>> EmptiestFirst().share(5, [Claim("north", 4, 0, 2, 0), Claim("south", 4, 1, 0, 3)])
    [1, 4]
    """

    _role = "allocation rule"

    @abstractmethod
    def share(self, on_hand: int, claims: Sequence[Claim]) -> Sequence[int]:
        """Whole units for each claim, at most its own, and `on_hand` in all.

        The claim that has waited longest stands first.
        """


@register("proportional")
class Proportional(Allocation):
    """In proportion to the units owed. Odd units go to the largest remainders, then the oldest."""

    def share(self, on_hand: int, claims: Sequence[Claim]) -> Sequence[int]:
        owed = sum(claim.units for claim in claims)
        parts = [divmod(claim.units * on_hand, owed) for claim in claims]
        shares = [units for units, _ in parts]
        for index in sorted(range(len(parts)), key=lambda i: -parts[i][1])[: on_hand - sum(shares)]:
            shares[index] += 1
        return shares


def as_allocation(given: object) -> Allocation | None:
    """The rule itself or that of this name; None for first come, first served."""
    kind: type[Allocation] = Allocation  # type: ignore[type-abstract]
    if isinstance(given, Allocation):
        return given
    if not isinstance(given, str):
        raise InputError(f"allocation must be a name or an invsim.Allocation, not {given!r}.")
    if given not in (names := [FIRST_COME, *registered_names(kind)]):
        raise InputError(
            f"Unknown allocation rule {given!r}. {suggestion(given, names)} Load your own with "
            "--plugin FILE."
        )
    return None if given == FIRST_COME else build_extension(kind, given, {})


def checked_shares(rule: Allocation, on_hand: int, claims: Sequence[Claim]) -> list[int]:
    shares = [whole("A share", units) for units in rule.share(on_hand, claims)]
    owed = [claim.units for claim in claims]
    if len(shares) != len(owed) or sum(shares) != on_hand or any(map(int.__gt__, shares, owed)):
        raise InputError(
            f"It gave {shares} for claims of {owed}. Give each claim at most its units, and "
            f"{on_hand:,} in all."
        )
    return shares
