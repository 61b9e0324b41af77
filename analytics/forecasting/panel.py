"""A history as arrays with a row per period, and the rhythm of its calendar."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invsim.model.history import SalesHistory, periods_after

Grid = NDArray[np.floating[Any]]
"""A row per period or step ahead, and a column per SKU. Large ones are float32."""

Index = NDArray[np.intp]
FREAK = 50


class Calendar(NamedTuple):
    """In periods: the cycles to look for, and the steps on which forecasts are tested.

    `pace` stretches every memory, since a day says less than a month.
    """

    weeks: tuple[float, ...]
    years: tuple[float, ...]
    window: int
    pace: float


_BY_DAYS = {
    (1, 1): Calendar((7,), (365.25,), 14, 3.5),
    (7, 7): Calendar((), (365.25 / 7,), 6, 1),
    (14, 14): Calendar((), (365.25 / 14,), 6, 1),
    (28, 28): Calendar((), (365.25 / 28,), 4, 0.7),
    (29, 32): Calendar((), (12,), 4, 0.7),
    (89, 93): Calendar((), (4,), 3, 0.5),
}
_NAMED = {"day": (1, 1), "week": (7, 7), "month": (29, 32)}
_UNDATED = Calendar((5, 6, 7), (4, 12, 13, 52, 365), 6, 1)


class Panel(NamedTuple):
    """SKUs stand in the order of their codes; `rows` gives each one's row of the history."""

    sales: Grid
    drivers: dict[str, Grid]
    groups: Index
    calendar: Calendar
    dates: Grid  # a row each for the day of the week, the month and the year; none without dates
    rows: Index


def panel_of(history: SalesHistory, periods: int, ahead: int) -> Panel:
    """The first `periods` of sales, and the drivers of those and of `ahead` more."""
    skus = history.quantities.index
    rows = np.argsort(skus.astype(str).to_numpy(), kind="stable")

    def grid(table: pd.DataFrame, length: int) -> Grid:
        values = np.full((length, len(rows)), np.nan, np.float32)
        given = table.iloc[:, :length].to_numpy(np.float32, na_value=np.nan)
        values[: given.shape[1]] = given[rows].T
        return values

    drivers = {
        name: grid(table if table.index.equals(skus) else table.reindex(skus), periods + ahead)
        for name, table in sorted(history.drivers.items())
    }
    groups = np.zeros(len(rows), np.intp)
    if history.groups is not None:
        groups = pd.factorize(history.groups.reindex(skus).iloc[rows], use_na_sentinel=False)[0]
    sales = _without_freaks(grid(history.quantities, periods))
    return Panel(sales, drivers, groups, _calendar(history), _dates(history, periods + ahead), rows)


def _dates(history: SalesHistory, length: int) -> Grid:
    labels = history.quantities.columns
    if not isinstance(labels, pd.DatetimeIndex):
        return np.empty((0, length), np.float32)
    labels = labels.append(periods_after(history, max(length - len(labels), 1)))[:length]
    return np.array([labels.day_of_week, labels.day, labels.day_of_year], np.float32)


def _without_freaks(sales: Grid) -> Grid:
    """A sale that dwarfs all of a SKU's earlier ones becomes unknown. A second like it counts."""
    most, count = np.zeros((2, sales.shape[1]), np.float32)
    for row in sales:
        freak = (row > FREAK * (most + 20)) & (count >= 5)
        most, count = np.fmax(most, row), count + (row > 0)
        row[freak] = np.nan
    return sales


def _calendar(history: SalesHistory) -> Calendar:
    if history.period in _NAMED:
        return _BY_DAYS[_NAMED[history.period]]
    labels = history.quantities.columns
    if isinstance(labels, pd.DatetimeIndex) and len(labels) > 1:
        days = (labels[-1] - labels[0]) / pd.Timedelta(days=1) / (len(labels) - 1)
        for (least, most), calendar in _BY_DAYS.items():
            if least <= days <= most:
                return calendar
    return _UNDATED


def spaced(count: int, most: int) -> Index:
    """At most `most` of `count` positions, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
