"""What is remembered of each SKU at an origin: running averages of its sales, net of effects."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .effects import Effects
from .panel import Grid, Index, Panel

HALF_LIVES = np.array([0.8, 2, 5, 12, 30, 300])  # in periods, times the calendar's pace
SHORT, MIDDLE, LONG, LONGER, WHOLE = 1, 2, 3, 4, 5
LAGS = 8
_TWO = [MIDDLE, LONGER]
_THREE = [0, SHORT, LONG]
_TINY = np.float32(1e-20)


class Memory(NamedTuple):
    """Arrays with a column per SKU, and some with a row per half-life."""

    sold: Grid  # fading totals of units
    exposure: Grid  # and of the effects in the periods that are known
    ages: Grid  # of those effects times their age
    periods: Grid  # of the known periods
    roots: Grid  # of the square roots of adjusted sales, which peaks hardly move
    selling: Grid  # of the periods with a sale
    misses: Grid  # of the squared errors one period ahead
    sizes: Grid  # and of those forecasts to the power 1.5
    latest: Grid  # the last `LAGS` known adjusted sales
    since: Grid  # periods since the first sale, the last sale and the last known period
    surprise: Grid  # how far its group, then the catalogue, ran above their levels, by half-life
    lifts: Grid  # the mean of each driver's factor, and of their product
    squared_lifts: Grid

    def of(self, skus: Index) -> "Memory":
        return Memory(*(each[:, skus] for each in self))

    def levels(self) -> Grid:
        return self.sold / np.maximum(self.exposure, _TINY)

    def base(self) -> Grid:
        """A level that is never 0, in which the others are measured."""
        levels = self.levels()
        return np.asarray(0.5 * levels[MIDDLE] + 0.4 * levels[LONG] + 0.1 * levels[WHOLE] + 1e-4)

    def noise(self) -> Grid:
        """Squared error over the forecast to the power 1.5, lately and for long."""
        return (self.misses + 0.5) / (self.sizes + 0.5)


def remember(panel: Panel, effects: Effects, last: int) -> Iterator[tuple[int, Memory]]:
    """The memory at each origin up to `last`. It is updated in place: copy it to keep it."""
    skus, groups = panel.sales.shape[1], panel.groups
    fading = (0.5 ** (1 / (HALF_LIVES * panel.calendar.pace))).astype(np.float32)[:, None]
    two, lifted = fading[_TWO], len(effects.lifts) + 1
    rows = (6, 6, 2, 2, 2, 2, 2, 2, LAGS, 3, 6, lifted, lifted)
    now = Memory(*(np.zeros((count, skus), np.float32) for count in rows))
    for period, sales in enumerate(panel.sales[:last]):
        known = ~np.isnan(sales)
        units = np.where(known, sales, 0)
        factors = [lift.factor[period] for lift in effects.lifts]
        lifts = np.array([*factors, np.prod(factors, axis=0) if factors else np.ones_like(units)])
        effect = effects.season[period] * lifts[-1]
        adjusted, started = units / effect, now.since[0] > 0
        level = now.sold[MIDDLE] / np.maximum(now.exposure[MIDDLE], _TINY)
        level = 0.7 * level + 0.3 * now.sold[LONGER] / np.maximum(now.exposure[LONGER], _TINY)
        expected, tested = level * effect, known & started

        now.ages[:] += now.exposure[_TWO]
        for total, rate, value in (
            (now.sold, fading, units),
            (now.exposure, fading, effect * known),
            (now.ages, two, 0),
            (now.periods, two, known),
            (now.roots, two, np.sqrt(adjusted)),
            (now.selling, two, units > 0),
            (now.misses, fading[[LONG, WHOLE]], (units - expected) ** 2 * tested),
            (now.sizes, fading[[LONG, WHOLE]], expected * np.sqrt(expected) * tested),
        ):
            total *= rate
            total += value
        now.latest[:] = np.where(known, [adjusted, *now.latest[:-1]], now.latest)
        now.since[:] = (now.since + 1) * [started | (units > 0), units == 0, ~known]

        weight = tested * expected / (expected + 3)
        above = tested * (np.minimum(units, 4 * expected + 4) - expected) / (expected + 3)
        peers = (np.bincount(groups, above) / (np.bincount(groups, weight) + 2))[groups]
        now.surprise[:] *= fading[_THREE * 2]
        now.surprise[:3] += peers
        now.surprise[3:] += above.sum() / (weight.sum() + 2)
        rate = max(1 / (period + 1), 1 - fading[LONGER, 0])
        now.lifts[:] += rate * (lifts - now.lifts)
        now.squared_lifts[:] += rate * (lifts**2 - now.squared_lifts)
        yield period + 1, now
