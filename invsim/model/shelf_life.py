"""How long stock keeps, and which of it is sold first."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from invsim.errors import InputError, number, one_of
from invsim.model.periods import DAYS, split_lead_time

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


def shelf_life_in_periods(
    value: ShelfLife | str | float, period: str | None, issue: Issue = "fifo"
) -> tuple[ShelfLife, str | None]:
    """A shelf life in whole periods, and a sentence on how it was rounded, if it was.

    `value` is periods, or text such as ``"10d"`` or ``"10d lifo"``. It is rounded down, since a
    life taken too long promises sales of what is gone.

    Examples
    --------
    >>> shelf_life_in_periods("10d lifo", "week")
    (ShelfLife(periods=1, issue='lifo'), 'A shelf life of 10d is 1.43 weeks, rounded down to 1.')
    """
    if isinstance(value, ShelfLife):
        issue, value = value.issue, value.periods
    if isinstance(value, str):
        if named := re.fullmatch(r"(.+?)[\s,:]+(fifo|lifo)", value.strip().lower()):
            value, issue = named[1], "lifo" if named[2] == "lifo" else "fifo"
        try:
            length, unit = (float(value), "period") if value.isdecimal() else split_lead_time(value)
        except InputError:
            raise InputError(
                f"{value!r} is not a shelf life. Give periods (3), days (10d), weeks (2w) or "
                "months (1m), and add lifo if the freshest units are sold first."
            ) from None
    else:
        length, unit = number("The shelf life", value), "period"
    if unit != "period":
        if period not in DAYS:
            raise InputError(
                f"The shelf life {value!r} has a unit, but the periods are not known to be days, "
                "weeks or months. Give it in periods, or say what a period is (--period)."
            )
        length = length * DAYS[unit] / DAYS[period]
    name, periods = period or "period", math.floor(length + 0.02)  # 30 days are a month
    if not periods:
        raise InputError(
            f"A shelf life of {value} is less than one {name}. Plan in shorter periods, or give "
            "none if the stock keeps."
        )
    rounding = f"A shelf life of {value} is {length:.2f} {name}s, rounded down to {periods}."
    return ShelfLife(periods, issue), rounding if length > periods + 0.02 else None


def waste_share(wasted: float, sold: float) -> float:
    """The share of the units that leave the shelf which are scrapped."""
    return wasted / (wasted + sold) if wasted else 0.0
