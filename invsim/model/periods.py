"""Calendar time as periods: lead times in days, weeks or months, and timestamps."""

import math
import re

import numpy as np
import pandas as pd

from invsim.errors import InputError, number

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_MAX_LEAD_TIME = 100_000
_UNIT_NAMES = {
    "day": "d day days t tag tage tagen j jour jours dia dias día días giorni gg dag dagen dni",
    "week": "w wk wks week weeks woche wochen semaine semaines semana semanas settimane weken",
    "month": "m mo mth mths month months monat monate mois mes meses mese mesi maand maanden",
    "period": "period periods",
}
UNITS = {name: unit for unit, names in _UNIT_NAMES.items() for name in names.split()}


def split_lead_time(value: str | float) -> tuple[float, str]:
    """A lead time's length and its unit: day, week, month or period."""
    if not isinstance(value, str):
        return number("The lead time", value, 0, _MAX_LEAD_TIME), "period"
    match = re.fullmatch(r"(-?\d+(?:[.,]\d+)?)\s*([^\W\d]*)\.?", value.strip().lower())
    if not match or (match[2] and match[2] not in UNITS):
        raise InputError(
            f"{value!r} is not a lead time. Give periods (2), days (10d), weeks (2w) or "
            "months (1m)."
        )
    length = number("The lead time", float(match[1].replace(",", ".")), 0, _MAX_LEAD_TIME)
    return length, UNITS.get(match[2], "period")


def lead_time_in_periods(value: str | float, period: str | None) -> tuple[int, str | None]:
    """A lead time in whole periods, and a sentence on how it was rounded, if it was.

    It is rounded up, since a lead time taken too short promises service that will not come.
    Only an excess below 2% of a period is dropped, so that 31 days are one month.

    Parameters
    ----------
    value
        Periods, or text with a unit: ``"10d"``, ``"2w"``, ``"1 month"``.
    period
        The history's period: ``"day"``, ``"week"``, ``"month"``, or None if it is not known.

    Examples
    --------
    >>> lead_time_in_periods("2w", "day")
    (14, None)
    >>> lead_time_in_periods("10d", "week")
    (2, 'A lead time of 10d is 1.43 weeks, rounded up to 2.')
    """
    length, unit = split_lead_time(value)
    if unit != "period":
        if period not in DAYS:
            raise InputError(
                f"The lead time {value!r} has a unit, but the periods are not known to be days, "
                "weeks or months. Give it in periods, or say what a period is, such as "
                "--period week (in Python, period='week')."
            )
        length = length * DAYS[unit] / DAYS[period]
    periods = max(math.ceil(length - 0.02), int(length > 0))
    if math.isclose(periods, length):
        return periods, None
    way = "up" if periods > length else "down"
    return periods, (
        f"A lead time of {value} is {length:.2f} {period or 'period'}s, rounded {way} to {periods}."
    )


def labels_after(labels: pd.Index, period: str | None, count: int) -> pd.Index:
    """The `count` labels that continue a run of dates or numbers."""
    steps = np.arange(1, count + 1)
    if isinstance(labels, pd.PeriodIndex) and len(labels):
        return pd.period_range(labels[-1] + 1, periods=count, name=labels.name)
    if not isinstance(labels, pd.DatetimeIndex) or labels.empty:
        last = labels[-1] if len(labels) and labels.dtype.kind in "iu" else len(labels) - 1
        return pd.Index(last + steps, name=labels.name)
    gaps = np.asarray((labels[1:] - labels[:-1]).days)
    gaps = gaps if len(gaps) else np.array([DAYS.get(period or "", 1)])
    at_ends = bool(labels.is_month_end.all())
    if gaps.min() >= 28 and (at_ends or labels.day.nunique() == 1):
        months = round(gaps[-1] / DAYS["month"])
        dates = pd.DatetimeIndex([labels[-1] + pd.DateOffset(months=months * n) for n in steps])
        return (dates + pd.offsets.MonthEnd(0) if at_ends else dates).rename(labels.name)
    if set(labels.day) == {1, 16}:
        return pd.date_range(labels[-1], periods=count + 1, freq="SMS-16", name=labels.name)[1:]
    # The months of a 4-4-5 calendar repeat in threes.
    lengths = np.resize(gaps[-3:] if gaps.min() >= 28 else np.median(gaps).round(), count)
    return pd.Index(labels[-1] + pd.to_timedelta(np.cumsum(lengths), "D"), name=labels.name)


def days_from_first_midnight(timestamps: pd.Series) -> pd.Series:
    """Days since the midnight before the first timestamp; NaN for what is no ISO timestamp.

    Times are those on the local clock, so a day stays one period when daylight saving changes.

    Examples
    --------
    >>> days_from_first_midnight(pd.Series(["2025-03-29 12:00+01:00", "2025-03-31 06:00+02:00"]))
    0    0.50
    1    2.25
    dtype: float64
    """
    zone = r"([T ]\d\d[\d:.]*?) ?(?:Z|[-+]\d\d(?::?\d\d)?)$"
    local = timestamps.astype(str).str.strip().str.replace(zone, r"\1", regex=True)
    stamps = pd.to_datetime(local, format="ISO8601", errors="coerce")
    return (stamps - stamps.dt.normalize().min()) / pd.Timedelta(days=1)
