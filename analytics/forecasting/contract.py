"""What a forecaster is given, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invsim.model.demand import Floats
from invsim.model.history import SalesHistory, first_periods

from .paths import DemandModel


@dataclass(frozen=True, eq=False)
class Forecast:
    """Demand in the periods after a history, with a row per SKU of it.

    Attributes
    ----------
    mean, variance
        In units, with a column per period ahead.
    level_error, spread_error
        Per SKU, the errors that repeat in every period; see `DemandModel`.
    """

    mean: Floats
    variance: Floats
    level_error: Floats
    spread_error: Floats
    source: str = ""

    def of(self, rows: NDArray[np.intp]) -> "Forecast":
        """The forecast of these SKUs, by position."""
        errors = self.level_error[rows], self.spread_error[rows]
        return Forecast(self.mean[rows], self.variance[rows], *errors, self.source)

    def model(self, row: int) -> DemandModel:
        errors = float(self.level_error[row]), float(self.spread_error[row])
        return DemandModel(self.mean[row], self.variance[row], *errors)


class Forecaster(ABC):
    """Turns past sales into a `Forecast`."""

    @abstractmethod
    def forecast(self, history: SalesHistory, periods: int) -> Forecast:
        """Each SKU's demand in the next `periods`."""

    def forecasts(
        self, history: SalesHistory, origins: Sequence[int], periods: int
    ) -> list[Forecast]:
        """A forecast from each number of first periods. Override it to share their work."""
        return [self.forecast(first_periods(history, origin), periods) for origin in origins]
