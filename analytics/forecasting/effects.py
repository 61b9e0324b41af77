"""All that makes one period's demand differ from a SKU's level: seasons and drivers."""

from typing import NamedTuple

import numpy as np

from .lifts import Lift, lifts
from .panel import Grid, Panel
from .seasons import last_years_peaks, seasonal_factors

MARKED = 0.1  # the standard deviation of the mean factor


class Effects(NamedTuple):
    """Factors on the level, by period and SKU. `found` names what they hold.

    `seasonal` says whether the catalogue as a whole has a marked yearly season.
    """

    season: Grid
    lifts: list[Lift]
    found: tuple[str, ...]
    seasonal: bool


def effects_of(panel: Panel, cut: int, length: int) -> Effects:
    """Learn from the first `cut` periods the factors of the first `length`."""
    sales, found = panel.sales[:cut], []
    season = seasonal_factors(sales, panel.groups, panel.calendar.weeks, length)
    if season is not None:
        sales = sales / season[:cut]
        found.append("weekdays")
    drivers = lifts(panel, sales, length)
    for lift in drivers:
        found.append(f"{lift.name}s")
        sales = sales / lift.factor[:cut]
    yearly = seasonal_factors(sales, panel.groups, panel.calendar.years, length)
    if yearly is None and len(panel.calendar.years) == 1:
        peaks = last_years_peaks(sales, panel.calendar.years[0], length)
        yearly = None if peaks is None else np.broadcast_to(peaks, (length, sales.shape[1]))
    if yearly is not None:
        season = yearly if season is None else np.multiply(season, yearly, out=season)
        found.append("seasons")
    if season is None:
        season = np.broadcast_to(np.float32(1), (length, sales.shape[1]))
    seasonal = yearly is not None and bool(yearly.mean(axis=1).std() > MARKED)
    return Effects(season, drivers, tuple(found), seasonal)
