"""The LR corrector: polynomial regressions between β0 and the achieved fill rate."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval

from invsim.errors import InputError, service_target, warn
from invsim.model.demand import Floats

from .contract import Conditions, Corrector, root_mean_square

# The paper names the degree of α; the fill rate α(β0) β0 has one more.
POWERS = {"quadratic": 3, "cubic": 4}


class Regression(NamedTuple):
    """Least squares on 1, x, x², ..."""

    coefficients: tuple[float, ...]
    standard_errors: tuple[float, ...]
    p_values: tuple[float, ...]
    r_squared: float
    rmse: float


@dataclass(frozen=True, repr=False)
class LR(Corrector):
    """The achieved fill rate as a polynomial in β0 (`forward`), and the other way (`inverse`)."""

    method: ClassVar[str] = "lr"
    achieved_range: tuple[float, float]
    forward: Regression
    inverse: Regression
    fitted_for: Conditions = Corrector.fitted_for

    def _ratio(self, initial: Floats) -> Floats:
        return np.asarray(polyval(initial, self.forward.coefficients) / np.maximum(initial, 1e-12))

    def initial_target(self, target: float) -> float:
        """The β0 to ask for so as to achieve `target`, by the inverse regression."""
        low, high = self.achieved_range
        if not low <= service_target(target) <= high:
            warn(
                f"{target} is outside the fitted range, {low:.3f} to {high:.3f}; this extrapolates."
            )
        return self._initial_target(target)

    def _initial_target(self, target: float) -> float:
        nearest = float(np.clip(target, *self.achieved_range))
        return float(np.clip(polyval(nearest, self.inverse.coefficients) + target - nearest, 0, 1))

    def summary(self) -> pd.DataFrame:
        """A row per coefficient of the two regressions, with each one's R² and RMSE."""
        tables = {
            name: pd.DataFrame(
                {
                    "coefficient": fit.coefficients,
                    "standard_error": fit.standard_errors,
                    "p_value": fit.p_values,
                    "r_squared": fit.r_squared,
                    "rmse": fit.rmse,
                }
            )
            for name, fit in (("forward", self.forward), ("inverse", self.inverse))
        }
        return pd.concat(tables, names=["regression", "power"])


def fit_lr(initial: Floats, achieved: Floats, measure: str, degree: str) -> LR:
    forward = _regress(initial, achieved, POWERS[degree])
    inverse = _regress(achieved, initial, POWERS[degree])
    return LR(
        measure, len(initial), _span(initial), forward.rmse, _span(achieved), forward, inverse
    )


def _span(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _regress(x: Floats, y: Floats, power: int) -> Regression:
    from statsmodels.regression.linear_model import OLS

    if len(np.unique(x)) <= power:
        raise InputError(f"This polynomial needs over {power} different fill rates. Add cases.")
    fit = OLS(y, np.vander(x, power + 1, increasing=True)).fit()
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit has no error to divide by
        params, errors, p_values = (tuple(v.tolist()) for v in (fit.params, fit.bse, fit.pvalues))
        r_squared = float(fit.rsquared)
    return Regression(params, errors, p_values, r_squared, root_mean_square(fit.resid))
