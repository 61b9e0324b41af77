"""Forecasts that an interrupted job need not learn again."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from invsim.model.history import SalesHistory

from ..parallel.kept import WorkFolder
from .contract import Forecast, Forecaster


@dataclass(frozen=True)
class Resumed(Forecaster):
    """A built-in `forecaster` whose results are kept in `folder`, with the warnings it gave."""

    forecaster: Forecaster
    folder: WorkFolder

    def forecast(self, history: SalesHistory, periods: int) -> Forecast:
        return self.forecasts(history, [history.quantities.shape[1]], periods)[0]

    def forecasts(
        self, history: SalesHistory, origins: Sequence[int], periods: int
    ) -> list[Forecast]:
        known = history.quantities, history.period, history.drivers, history.groups
        call = self.forecaster, *known, list(origins), periods
        if not (kept := self.folder.get(call)):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                made = self.forecaster.forecasts(history, origins, periods)
            kept = made, [warning.message for warning in caught]
            self.folder.put(call, kept)
        for message in kept[1]:
            warnings.warn(message, stacklevel=2)
        return list(kept[0])

    def reaches_back(self, history: SalesHistory, origins: Sequence[int]) -> bool:
        return self.forecaster.reaches_back(history, origins)
