"""A user's own forecasts: from an object, which is checked, or from a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invsim.errors import MAX_UNITS, InputError, warn
from invsim.io.forecasts import UNDATED, ForecastRows, place_forecasts
from invsim.io.table import Table
from invsim.model.demand import Floats
from invsim.model.history import SalesHistory, first_periods

from .contract import Forecast, Forecaster
from .smoother import SPREAD_POWER


@dataclass(frozen=True)
class Checked(Forecaster):
    """Any object with a method `forecast`, and perhaps the other two of `Forecaster`."""

    own: Any

    def forecast(self, history: SalesHistory, periods: int) -> Forecast:
        return self._checked(self.own.forecast(history, periods), history, periods)

    def forecasts(
        self, history: SalesHistory, origins: Sequence[int], periods: int
    ) -> list[Forecast]:
        if not hasattr(self.own, "forecasts"):
            return [self.forecast(first_periods(history, origin), periods) for origin in origins]
        results = list(self.own.forecasts(history, origins, periods))
        if len(results) != len(origins):
            raise InputError(
                f"{type(self.own).__name__}.forecasts returned {len(results)} forecasts for "
                f"{len(origins)} origins. Return one for each."
            )
        return [self._checked(result, history, periods) for result in results]

    def reaches_back(self, history: SalesHistory, origins: Sequence[int]) -> bool:
        return not hasattr(self.own, "reaches_back") or self.own.reaches_back(history, origins)

    def _checked(self, result: object, history: SalesHistory, periods: int) -> Forecast:
        name, skus = type(self.own).__name__, history.quantities.index
        if not isinstance(result, Forecast):
            raise InputError(
                f"{name}.forecast returned {type(result).__name__}. Return "
                "invsim.analytics.Forecast(mean, variance)."
            )
        if result.mean.shape != (len(skus), periods):
            raise InputError(
                f"{name} forecast the shape {result.mean.shape}, where {(len(skus), periods)} was "
                "asked for: a row for each SKU of the history and a column for each period ahead."
            )
        limits = {"mean": MAX_UNITS, "variance": MAX_UNITS**2, "level_error": 10, "spread_error": 3}
        for field, most in limits.items():
            values = getattr(result, field)
            for place in np.argwhere(~((values >= 0) & (values <= most)))[:1]:
                raise InputError(
                    f"{name} gave SKU {skus[place[0]]!r} a {field} of {values[tuple(place)]:g}. "
                    f"It must be a number from 0 to {most:g}."
                )
        return replace(result, source=result.source or name)


@dataclass(frozen=True)
class FromTable(Forecaster):
    """At each origin, the latest forecasts made by then. `fallback` gives what the table lacks."""

    table: Table
    fallback: Forecaster

    def forecast(self, history: SalesHistory, periods: int) -> Forecast:
        return self.forecasts(history, [history.quantities.shape[1]], periods)[0]

    def forecasts(
        self, history: SalesHistory, origins: Sequence[int], periods: int
    ) -> list[Forecast]:
        rows, (skus, now) = place_forecasts(self.table, history), history.quantities.shape
        given = [_latest(rows, origin, origin == now, (skus, periods)) for origin in origins]
        for origin, (mean, _) in zip(origins, given, strict=True):
            if np.isnan(mean).all():
                last = str(history.quantities.columns[origin - 1]).removesuffix(" 00:00:00")
                raise self.table.error(
                    f"it has no forecast for the periods after {last} that was made by then. "
                    "Add them; those made in the past need a column cutoff."
                )
        others = self.fallback.forecasts(history, origins, periods)
        pairs = zip(origins, given, others, strict=True)
        return [self._filled(moments, other, origin == now) for origin, moments, other in pairs]

    def reaches_back(self, history: SalesHistory, origins: Sequence[int]) -> bool:
        rows, (skus, now) = place_forecasts(self.table, history), history.quantities.shape
        firsts = (_latest(rows, each, False, (skus, 1))[0] for each in origins if each < now)
        return all(2 * np.isfinite(mean).sum() >= len(set(rows.sku)) > 0 for mean in firsts)

    def _filled(self, moments: Floats, other: Forecast, now: bool) -> Forecast:
        mean, variance = moments
        lacking, stated = np.isnan(mean), np.isfinite(variance).any(axis=1)
        absent = lacking.all(axis=1)
        short, source = lacking.any(axis=1) & ~absent, f"the forecasts in {self.table.name}"
        gaps = [f"{absent.sum():,} of the SKUs"] if absent.any() else []
        if short.any():
            gaps.append(f"some of the next {mean.shape[1]} periods for {short.sum():,} SKUs")
        if gaps:
            source += f"; for {' and '.join(gaps)}: {other.source}"
            if now:
                warn(f"{self.table.name} lacks {' and '.join(gaps)}. Our forecast fills the gaps.")
        mean = np.where(lacking, other.mean, mean)
        sells = other.mean > 0
        ratio = np.where(sells, other.variance, 1) / np.where(sells, other.mean, 1)
        growth = np.where(sells, mean, 1) / np.where(sells, other.mean, 1)
        ratio = np.maximum(ratio * growth**SPREAD_POWER, np.minimum(ratio, 1))
        variance = np.where(np.isnan(variance), ratio * mean, variance)
        errors = (np.where(stated, 0, each) for each in (other.level_error, other.spread_error))
        return Forecast(mean, variance, next(errors), next(errors), source)


def _latest(rows: ForecastRows, origin: int, now: bool, shape: tuple[int, int]) -> Floats:
    """Means and variances, NaN where there is none. Undated ones count as made `now`."""
    made = np.where(rows.origin == UNDATED, origin if now else origin + 1, rows.origin)
    steps = rows.period - origin
    usable = (made <= origin) & (steps >= 0) & (steps < shape[1])
    found = np.full((2, *shape), np.nan)
    for each in np.unique(made[usable]):
        chosen = usable & (made == each)
        found[:, rows.sku[chosen], steps[chosen]] = rows.mean[chosen], rows.variance[chosen]
    return found
