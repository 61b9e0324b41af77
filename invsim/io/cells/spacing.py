"""Guessing the length of a period from the dates that occur."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from invsim.io.table import Floats, Ints
from invsim.model.periods import DAYS

MONDAY = 4
"""5 January 1970, in days since the first."""


@dataclass(frozen=True, eq=False)
class Times:
    """Days since 1970, with the time of day as a fraction, or else the numbers of periods.

    `unit` is the period that their spelling states, if it does.
    """

    values: Floats
    dated: bool
    unit: str | None

    @property
    def days(self) -> Ints:
        return np.floor(self.values).astype(np.int64)

    @property
    def timed(self) -> bool:
        """Whether the time of day varies by more than a change to summer time."""
        hours = np.unique(np.round(self.values % 1 * 24, 4))
        return self.dated and (len(hours) > 2 or np.ptp(hours) not in (0, 1, 23))


class Spacing(NamedTuple):
    """Periods of `step` days, weeks or months; or, for the unit "date", one for each date."""

    unit: str
    step: int = 1
    anchor: int = 0
    """For weeks, a day on which one is dated."""

    def positions(self, days: Ints) -> Ints:
        """Each day's period, counted from the first."""
        if self.unit == "date":
            return np.unique(days, return_inverse=True)[1]
        counts = days
        if self.unit == "week":
            counts = (days - self.anchor + 3) // 7
        elif self.unit == "month":
            counts = months_of(days)
        return np.asarray((counts - counts.min()) // self.step)

    def labels(self, days: Ints) -> pd.DatetimeIndex:
        """The date of every period from the first day's to the last's."""
        steps = np.arange(self.positions(days).max() + 1) * self.step
        if self.unit == "date":
            starts = np.unique(days)
        elif self.unit == "month":
            starts = first_days(months_of(days).min() + steps)
        elif self.unit == "week":
            starts = self.anchor + 7 * ((days.min() - self.anchor + 3) // 7 + steps)
        else:
            starts = days.min() + steps
        return pd.DatetimeIndex(starts.astype("datetime64[D]").astype("datetime64[ns]"))


def months_of(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def days_in_period(times: Times, period: str | None) -> Floats | None:
    """The length of each time's own period, if that is known."""
    unit, step = times.unit or period, 1
    if times.dated and not times.unit:
        unit, step, _ = spacing_of(np.unique(times.days), times.timed)
    if times.dated and unit == "month":
        months = months_of(times.days)
        return (first_days(months + step) - first_days(months)).astype(float)
    return np.full(len(times.values), step * DAYS[unit]) if unit in DAYS else None


def spacing_of(days: Ints, timed: bool) -> Spacing:
    """The longest period that distinct, sorted days keep to. Times of day mean transactions."""
    gaps = np.diff(days)
    if timed or not len(gaps):
        return Spacing("day")
    months = months_of(days)
    weeks = int(np.gcd.reduce(gaps)) // 7 if not (gaps % 7).any() else 0
    same_day = np.ptp(days - first_days(months)) == 0 or (months_of(days + 1) > months).all()
    near_same_day = len(gaps) > 2 and gaps.min() >= 26 and np.median(gaps) <= 35 and weeks != 4
    if np.diff(months).all() and (same_day or near_same_day):
        step = int(np.gcd.reduce(np.diff(months)))
        return Spacing("month", step if step in (3, 6, 12) and len(gaps) > 1 else 1)
    if weeks in (2, 4) and len(gaps) > 2:
        return Spacing("week", weeks, int(days[0]))
    if len(gaps) > 4 and gaps.min() >= 10 and gaps.max() <= 1.5 * gaps.min():
        return Spacing("date")  # Half months, or a 4-4-5 calendar.
    # A holiday may move a weekly date by a day or two.
    if weeks or (len(gaps) > 3 and np.mean(gaps == 7) >= 0.6 and np.mean(gaps < 5) < 0.05):
        return Spacing("week", 1, int(np.bincount(days % 7).argmax()))
    return Spacing("day")
