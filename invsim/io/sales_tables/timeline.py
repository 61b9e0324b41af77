"""Placing times in periods: which periods there are, and which are only partly covered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from invsim.io.cells.dates import Refuse, year_missing
from invsim.io.cells.spacing import MONDAY, Spacing, Times, first_days, months_of, spacing_of
from invsim.io.limits import MAX_PERIODS
from invsim.io.options import Options, option
from invsim.io.table import Ints, Table

_PERIODS = ("day", "week", "month")


@dataclass(frozen=True, eq=False)
class Timeline:
    """The periods from first to last, and the position among them of each time.

    `whole` selects the periods that the file covers in full. `by_day` says that the times are
    the days of sales, not the dates of longer periods.
    """

    positions: Ints
    labels: pd.Index
    period: str | None
    whole: slice
    by_day: bool = False


def lay_out(table: Table, times: Times, options: Options, refuse: Refuse) -> Timeline:
    if options.missing is None:
        _check_strays(times, refuse)
    return (_dated if times.dated else _numbered)(table, times, options, refuse)


def _check_strays(times: Times, refuse: Refuse) -> None:
    """A mistyped year would add years of zero demand to every SKU."""
    days = np.unique(times.days)
    gaps = np.diff(days)
    if len(gaps) < 2:
        return
    edge = max(1, len(days) // 20)
    inner = gaps[edge:-edge]
    limit = max(2 * inner.sum(), 730)
    if times.dated and len(inner) >= 20:  # With steady sales, a gap of half a year is suspect.
        limit = min(limit, max(20 * inner.max(), 180))
    at = max([*range(edge), *range(len(gaps) - edge, len(gaps))], key=gaps.__getitem__)
    if gaps[at] > (limit if len(inner) else max(limit, 2 * gaps.min())):
        stray = days[at] if at < edge else days[at + 1]
        distance = f"{gaps[at]:,} {'days' if times.dated else 'periods'}"
        if times.dated and gaps[at] > 730:
            distance = f"{gaps[at] / 365:,.0f} years"
        raise refuse(
            int(np.argmax(times.days == stray)),
            f"lies {distance} from the rest. Correct it or, if it is right, say what the "
            f"periods between hold with {option('missing', 'zero')}.",
        )


def _numbered(table: Table, times: Times, options: Options, refuse: Refuse) -> Timeline:
    for position in np.flatnonzero(times.values % 1)[:1]:
        raise refuse(int(position), "is not a date or a period's number. Correct it.")
    numbers = np.unique(times.days)
    year = {"week": (52, 53), "month": (12,)}.get(times.unit or "", ())
    wraps = numbers[0] == 1 and numbers[-1] in year and np.diff(numbers).max() > numbers[-1] / 3
    if wraps and options.missing is None:
        raise year_missing(table)
    positions, count = times.days - numbers[0], int(numbers[-1] - numbers[0] + 1)
    if (times.unit, options.period) == ("day", "week"):
        labels = pd.RangeIndex(1, (count + 6) // 7 + 1)
        return Timeline(positions // 7, labels, "week", slice(0, count // 7))
    if times.unit and options.period not in (None, times.unit):
        raise _cannot_convert(table, f"numbered {times.unit}", options)
    period = options.period or (times.unit if times.unit in _PERIODS else None)
    return Timeline(positions, pd.RangeIndex(numbers[0], numbers[-1] + 1), period, slice(0, count))


def _dated(table: Table, times: Times, options: Options, refuse: Refuse) -> Timeline:
    days = np.unique(times.days)
    stated = {"week": Spacing("week", 1, MONDAY), "month": Spacing("month")}
    own = (stated | {"quarter": Spacing("month", 3)}).get(times.unit or "")
    spacing = own or spacing_of(days, times.timed)
    summed = options.period is not None and (spacing.unit, spacing.step) != (options.period, 1)
    if summed:
        steady = len(days) >= 6 and len(days) > 0.75 * spacing.positions(days).max()
        if own or (steady and spacing.unit in ("week", "month")):
            length = spacing.unit if spacing.step == 1 else f"{spacing.step}-{spacing.unit} period"
            raise _cannot_convert(table, length, options)
        spacing = Spacing(str(options.period))
    if summed and spacing.unit == "week":
        # Weeks run from Monday to Sunday, so each day moves back to its Monday.
        spacing, dates = stated["week"], times.days - (times.days - MONDAY) % 7
    else:
        dates = times.days
    positions = spacing.positions(dates)
    if positions.max() >= MAX_PERIODS:
        raise refuse(int(positions.argmax()), f"makes over {MAX_PERIODS:,} periods. Correct it.")
    labels = spacing.labels(dates)
    whole = slice(0, len(labels))
    if summed and spacing.unit != "day":
        whole = _whole_periods(days, spacing.unit, len(labels))
    if spacing.step > 1 or spacing.unit == "date":
        table.understood["period"] = f"about {np.median(np.diff(days)):.0f} days"
        return Timeline(positions, labels, None, whole)
    return Timeline(positions, labels, spacing.unit, whole, summed or spacing.unit == "day")


def _cannot_convert(table: Table, own: str, options: Options) -> Exception:
    return table.error(
        f"its {own}s cannot be turned into {options.period}s. Leave out "
        f"{option('period', options.period)}, or export the sales by day."
    )


def _whole_periods(days: Ints, unit: str, count: int) -> slice:
    """Leave out a first or last period of which the file misses a real part.

    That is over a tenth of its trading days, and more days than would pass without a row by
    chance, so that the weekend and a quiet start do not count.
    """
    if unit == "week":
        starts = days[[0, -1]] - (days[[0, -1]] - MONDAY) % 7
        ends = starts + 7
    else:
        months = months_of(days[[0, -1]])
        starts, ends = first_days(months), first_days(months + 1)
    weekdays = np.unique(days % 7) if days[-1] - days[0] >= 7 else np.arange(7)

    def trading(start: int, end: int) -> int:
        return int(np.isin(np.arange(start, end) % 7, weekdays).sum())

    quiet = 1 - len(days) / trading(days[0], days[-1] + 1)
    missed = trading(starts[0], days[0]), trading(days[-1] + 1, ends[1])
    first, last = (
        int(missed[end] > trading(starts[end], ends[end]) / 10 and quiet ** missed[end] < 0.2)
        for end in (0, 1)
    )
    return slice(first, count - last)
