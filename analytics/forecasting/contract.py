"""What a forecaster is given, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.model.history import SalesHistory, first_periods

from .paths import DemandModel


class Footing(IntEnum):
    """How well a forecast knows a marked yearly season. Tests of one on a lower footing say
    little about one on a higher."""

    NO_SEASON = 0
    UNTESTED = 1
    TESTED = 2


@dataclass(frozen=True, eq=False, init=False)
class Forecast:
    """Demand in the periods after a history, with a row per SKU of it, in its order.

    Attributes
    ----------
    mean, variance
        In units and squared units, with a column per period ahead. The variance is each
        period's own noise; one column, or one number, holds for all.
    level_error, spread_error
        Per SKU or for all, the errors that repeat in every period: the standard error of the
        mean as a share of it, and that of the variance's logarithm.
    source
        What made it, in a few words for the plan's page.

    Examples
    --------
    >>> Forecast([[4, 6], [1, 1]], variance=[[9], [2]]).variance.tolist()
    [[9.0, 9.0], [2.0, 2.0]]
    """

    mean: Floats
    variance: Floats
    level_error: Floats
    spread_error: Floats
    source: str
    _footing = Footing.NO_SEASON

    def __init__(
        self,
        mean: ArrayLike,
        variance: ArrayLike,
        level_error: ArrayLike = 0.0,
        spread_error: ArrayLike = 0.0,
        source: str = "",
    ) -> None:
        means = _numbers("mean", mean)
        if means.ndim != 2:
            raise InputError(
                f"A forecast's mean needs a row per SKU and a column per period, not the shape "
                f"{means.shape}."
            )
        fields = {
            "mean": means,
            "variance": _stretched("variance", variance, means.shape),
            "level_error": _stretched("level_error", level_error, means.shape[:1]),
            "spread_error": _stretched("spread_error", spread_error, means.shape[:1]),
            "source": source,
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _on(self, footing: Footing) -> "Forecast":
        object.__setattr__(self, "_footing", footing)
        return self

    def _of(self, rows: NDArray[np.intp]) -> "Forecast":
        """The forecast of these SKUs, by position."""
        errors = self.level_error[rows], self.spread_error[rows]
        return Forecast(self.mean[rows], self.variance[rows], *errors, self.source)

    def _model(self, row: int) -> DemandModel:
        """One SKU's forecast, to draw demand from."""
        errors = float(self.level_error[row]), float(self.spread_error[row])
        return DemandModel(self.mean[row], self.variance[row], *errors)


class Forecaster(ABC):
    """Turns past sales, and the drivers known ahead, into a `Forecast`.

    Examples
    --------
    >>> class Average(Forecaster):
    ...     def forecast(self, history, periods):
    ...         sales = history.quantities.T
    ...         return Forecast(np.tile(sales.mean(), (periods, 1)).T, sales.var().to_frame())
    """

    @abstractmethod
    def forecast(self, history: SalesHistory, periods: int) -> Forecast:
        """Each SKU's demand in the next `periods`."""

    def forecasts(
        self, history: SalesHistory, origins: Sequence[int], periods: int
    ) -> list[Forecast]:
        """A forecast from each number of first periods. Override it to share their work, but
        let none see later sales: plans are calibrated on them."""
        return [self.forecast(first_periods(history, origin), periods) for origin in origins]

    def reaches_back(self, history: SalesHistory, origins: Sequence[int]) -> bool:
        """Whether it can forecast from these origins. If not, it cannot be tested on the past."""
        return True


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"A forecast's {name} must be an array of numbers.") from None


def _stretched(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    numbers = _numbers(name, values)
    if numbers.shape not in ((), shape, (shape[0], 1)[: len(shape)]):
        raise InputError(f"A forecast's {name} needs the shape {shape}, not {numbers.shape}.")
    return numbers if numbers.shape == shape else np.broadcast_to(numbers, shape)
