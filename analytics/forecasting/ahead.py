"""The effects in the steps after an origin, as far as they can be known there."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .effects import Effects
from .memory import Memory
from .panel import Grid, Index

_Cell = TypeVar("_Cell", bound=np.generic)


class Ahead(NamedTuple):
    """A row per step. Where drivers are not given, `lift` is their usual factor, and `swing` its
    variance over its square. `signals` has each driver's values then and just before, or 0."""

    season: Grid
    lift: Grid
    swing: Grid
    signals: list[Grid]
    periods: Index

    def effect(self) -> Grid:
        return self.season * self.lift


def ahead_of(
    effects: Effects, memory: Memory, origin: Index | int, skus: Index, steps: Index, last: int
) -> Ahead:
    """`memory` is that of `skus` at `origin`, which is one number or one for each.

    Every origin knows a driver only as far ahead as the `last` does, or tests on earlier origins
    would flatter the forecast that counts.
    """

    def at(values: NDArray[_Cell], start: Index | int) -> NDArray[_Cell]:
        if isinstance(start, int) and len(skus) == values.shape[1] and (np.diff(skus) == 1).all():
            return np.take(values, start + steps, axis=0)
        return np.asarray(values[start + steps[:, None], skus])

    season = at(effects.season, origin)
    lift, swing, signals = np.ones_like(season), np.zeros_like(season), []
    swings = np.maximum(memory.squared_lifts / memory.lifts**2 - 1, 0)
    blind = np.ones(season.shape, bool)
    for row, driver in enumerate(effects.lifts):
        given = at(driver.given, origin) & at(driver.given, last)
        lift *= np.where(given, at(driver.factor, origin), memory.lifts[row])
        swing += ~given * swings[row]
        signals += [given * at(driver.signal, origin), given * at(driver.common, origin)]
        for lag in (1, 2):  # customers who stocked up buy less
            before = origin - lag * (origin >= lag)
            signals.append(at(driver.given, last - lag) * at(driver.signal, before))
        blind &= ~given
    if effects.lifts:  # prices and promotions move together
        lift, swing = np.where(blind, memory.lifts[-1], lift), np.where(blind, swings[-1], swing)
    return Ahead(season, lift, swing, signals, origin + steps[:, None])
