"""The SDP corrector: α in βA = α(β0) β0 + ε as an integrated random walk along sorted β0."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invsim.analytics.corrector import Corrector, checked_rates, root_mean_square
from invsim.model.demand import Floats


@dataclass(frozen=True, repr=False)
class SDP(Corrector):
    """The smoothed `alpha` and its standard error at each distinct β0 (`initial`).

    `noise_ratio` is the variance of the slope's noise over that of the observations.
    """

    method: ClassVar[str] = "sdp"
    noise_ratio: float
    initial: tuple[float, ...]
    alpha: tuple[float, ...]
    alpha_error: tuple[float, ...]

    def _ratio(self, initial: Floats) -> Floats:
        return np.asarray(np.interp(initial, self.initial, self.alpha))

    def band(self, initial: ArrayLike) -> pd.DataFrame:
        """The corrected fill rate at each β0, with the curve's 95% confidence band."""
        values = np.atleast_1d(checked_rates("β0", initial))
        estimate = self.predict(values)
        margin = 1.96 * np.interp(values, self.initial, self.alpha_error) * values
        ends = {"low": (estimate - margin).clip(0), "high": (estimate + margin).clip(max=1)}
        index = pd.Index(values, name="initial_fill_rate")
        return pd.DataFrame({"estimate": estimate, **ends}, index=index)

    def summary(self) -> pd.DataFrame:
        """The curve and its band at eleven points across the fitted range."""
        return self.band(np.linspace(*self.fitted_range, 11))


def fit_sdp(initial: Floats, achieved: Floats, measure: str) -> SDP:
    from scipy.optimize import minimize_scalar

    # Tied cases share one step of the walk: their mean is one observation with less noise.
    knots, knot_of, ties = np.unique(initial.round(10), return_inverse=True, return_counts=True)
    model = _walk(knots, np.bincount(knot_of, achieved) / ties, ties)

    def misfit(log_ratio: float) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(-model.loglike([log_ratio]), nan=np.inf))

    # The likelihood can have several peaks, so look everywhere before closing in.
    start = min(range(-18, 3), key=misfit)
    log_ratio = minimize_scalar(misfit, bounds=(start - 1, start + 1), method="bounded").x
    model.update([log_ratio])
    with np.errstate(all="ignore"):
        smoothed = model.ssm.smooth()
    alpha = smoothed.smoothed_state[0]
    errors = np.sqrt(np.nan_to_num(smoothed.smoothed_state_cov[0, 0]).clip(0))
    return SDP(
        measure,
        len(initial),
        (float(knots[0]), float(knots[-1])),
        root_mean_square(alpha[knot_of] * initial - achieved),
        float(10**log_ratio),
        *(tuple(values.round(10).tolist()) for values in (knots, alpha, errors)),
    )


def _walk(initial: Floats, achieved: Floats, ties: Any) -> Any:
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    class IntegratedRandomWalk(MLEModel):  # type: ignore[misc]
        def update(self, params: Any, **options: Any) -> None:
            self["state_cov", 0, 0] = 10.0 ** params[0]

    model = IntegratedRandomWalk(achieved, k_states=2, k_posdef=1, initialization="diffuse")
    model["design"] = np.array([[initial, np.zeros_like(initial)]])
    model["transition"] = [[1, 1], [0, 1]]
    model["selection"] = [[0], [1]]
    model["obs_cov"] = 1 / ties[None, None, :]
    model.ssm.filter_concentrated = True  # the noise of the observations drops out
    return model
