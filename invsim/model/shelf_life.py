"""How long stock keeps, and which of it is sold first."""

from dataclasses import dataclass
from typing import Literal

from invsim.errors import number, one_of

Issue = Literal["fifo", "lifo"]
ISSUES = ("fifo", "lifo")

SHORTEST_LIFE, LONGEST_LIFE = 0.001, 10**9


@dataclass(frozen=True)
class ShelfLife:
    """Stock that is scrapped a fixed time after its delivery.

    Parameters
    ----------
    periods
        A unit can meet the demand of this many periods after its delivery. What is left of it
        after the last of them is scrapped. It may be a fraction in continuous time.
    issue
        ``"fifo"`` sells the oldest units first, and ``"lifo"`` the freshest.

    Examples
    --------
    >>> ShelfLife(3)
    ShelfLife(periods=3, issue='fifo')
    """

    periods: float
    issue: Issue = "fifo"

    def __post_init__(self) -> None:
        periods = number("The shelf life", self.periods, SHORTEST_LIFE, LONGEST_LIFE)
        object.__setattr__(self, "periods", int(periods) if periods.is_integer() else periods)
        one_of("issue", self.issue, ISSUES)
