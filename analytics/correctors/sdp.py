"""The SDP corrector: α in βA = α(β0) β0 + ε as an integrated random walk along sorted β0."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from invsim.errors import InputError, warn
from invsim.model.demand import Floats, Units

from .contract import Conditions, Corrector, checked_rates, root_mean_square


@dataclass(frozen=True, repr=False)
class SDP(Corrector):
    """The smoothed `alpha` and its standard error at each distinct β0 (`initial`).

    `noise_ratio` is the variance of the slope's noise over that of the observations.
    `alpha_error` takes the noise to be even; `noise_scale` corrects it at each β0 for the noise
    that is found there, and is empty in a file of format version 1.
    """

    method: ClassVar[str] = "sdp"
    noise_ratio: float
    initial: tuple[float, ...]
    alpha: tuple[float, ...]
    alpha_error: tuple[float, ...]
    noise_scale: tuple[float, ...] = ()
    fitted_for: Conditions = Corrector.fitted_for

    def __post_init__(self) -> None:
        lengths = {len(self.alpha), len(self.alpha_error), len(self.noise_scale or self.alpha)}
        if lengths != {len(self.initial)}:
            raise InputError("An SDP curve needs one value of each kind at each β0.")

    def _ratio(self, initial: Floats) -> Floats:
        return np.asarray(np.interp(initial, self.initial, self.alpha))

    def band(self, initial: ArrayLike) -> pd.DataFrame:
        """The corrected fill rate at each β0, with the curve's 95% confidence band."""
        values = np.atleast_1d(checked_rates("β0", initial))
        estimate = np.asarray(self.predict(values))
        if not self.noise_scale:
            warn("This corrector's band takes the noise to be even in β0. Fit it again.")
        errors = np.multiply(self.alpha_error, self.noise_scale or 1)
        margin = 1.96 * np.interp(values, self.initial, errors) * values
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
    residuals = alpha[knot_of] * initial - achieved
    scale = _noise_scale(np.bincount(knot_of, residuals**2).astype(float), ties, 10**log_ratio)
    return SDP(
        measure,
        len(initial),
        (float(knots[0]), float(knots[-1])),
        root_mean_square(residuals),
        float(10**log_ratio),
        tuple(knots.round(10).tolist()),
        tuple(alpha.round(10).tolist()),
        tuple(errors.round(10).tolist()),
        tuple(scale.round(10).tolist()),
    )


def _noise_scale(squares: Floats, ties: Units, noise_ratio: float) -> Floats:
    """The factor on the smoother's standard error, from the squared residuals at each knot.

    The bias of β0 varies less as β0 nears 1. The smoother is a cubic spline, in which three
    quarters of the error variance come from the noise nearby and the rest from smoothing.
    """
    from scipy.ndimage import gaussian_filter1d

    if not squares.any():
        return np.ones(len(squares))
    # As wide as the smoother's own kernel, within limits that keep it both steady and local.
    width = min(max(noise_ratio**-0.25, 10 / ties.mean()), len(ties) / 8)
    nearby = gaussian_filter1d(squares, width) / gaussian_filter1d(ties.astype(float), width)
    return np.asarray(np.sqrt(0.25 + 0.75 * nearby * ties.sum() / squares.sum()))


def _walk(initial: Floats, achieved: Floats, ties: Units) -> Any:
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    class IntegratedRandomWalk(MLEModel):  # type: ignore[misc]
        def update(self, params: Floats, **options: object) -> None:
            self["state_cov", 0, 0] = 10.0 ** params[0]

    model = IntegratedRandomWalk(achieved, k_states=2, k_posdef=1, initialization="diffuse")
    model["design"] = np.array([[initial, np.zeros_like(initial)]])
    model["transition"] = [[1, 1], [0, 1]]
    model["selection"] = [[0], [1]]
    model["obs_cov"] = 1 / ties[None, None, :]
    model.ssm.filter_concentrated = True  # the noise of the observations drops out
    return model
