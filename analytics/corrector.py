"""What the fitted correctors share: prediction within bounds, and their file format."""

import json
from abc import abstractmethod
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invsim.errors import InputError, warn
from invsim.io.writing import write_text
from invsim.model.demand import Floats
from invsim.model.display import Tabular

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Corrector(Tabular):
    """A fitted map from β0 to the achieved fill rate.

    Attributes
    ----------
    measure
        The fill rate that it estimates.
    cases, fitted_range
        How many cases it was fitted on, and their lowest and highest β0.
    rmse
        Its root mean squared error on those cases.
    """

    method: ClassVar[str]
    measure: str
    cases: int
    fitted_range: tuple[float, float]
    rmse: float

    @abstractmethod
    def _ratio(self, initial: Floats) -> Floats:
        """α, the achieved fill rate over β0, within the fitted range."""

    def predict(self, initial: ArrayLike) -> Any:
        """The corrected fill rate, from 0 to 1, for one β0 or an array of them.

        Outside the fitted range it warns, and keeps the correction of the nearest end.
        """
        values = checked_rates("β0", initial)
        if not self._covers(values).all():
            low, high = self.fitted_range
            warn(f"β0 is outside the fitted range, {low:.3f} to {high:.3f}; this extrapolates.")
        estimates = self._estimate(values)
        return estimates if values.ndim else float(estimates)

    def _covers(self, initial: ArrayLike) -> Any:
        values, (low, high) = np.asarray(initial), self.fitted_range
        return ~((values < low - 1e-9) | (values > high + 1e-9))

    def _estimate(self, initial: Floats) -> Floats:
        return np.clip(self._ratio(np.clip(initial, *self.fitted_range)) * initial, 0, 1)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as versioned JSON, for `load_corrector`."""
        fields = {"format_version": FORMAT_VERSION, "method": self.method, **asdict(self)}
        write_text(json.dumps(fields) + "\n", path)

    @abstractmethod
    def summary(self) -> pd.DataFrame: ...


def checked_rates(name: str, rates: ArrayLike) -> Floats:
    try:
        values = np.asarray(rates, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers from 0 to 1.") from None
    if ((values < 0) | (values > 1 + 1e-9)).any():
        raise InputError(f"{name} must lie from 0 to 1 (0.95 for 95%).")
    return values


def root_mean_square(errors: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
