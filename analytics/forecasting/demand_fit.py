"""From one item's history to a distribution, with its class and a check of independence."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from invsim.errors import one_of, warn
from invsim.model.demand import Units, whole_units
from invsim.model.distributions import (
    Distribution,
    NegativeBinomial,
    Poisson,
    ZeroInflated,
    empirical,
)


def demand_class(demand: Any) -> str:
    """Class a history (units per period; NaN is skipped) or a distribution.

    The classes are ``smooth``, ``erratic``, ``intermittent`` and ``lumpy``, by Syntetos and
    Boylan's cut-offs: a mean interval of 1.32 periods, and 0.49 for the squared coefficient of
    variation of the sizes. Without demand it is ``none``.

    Examples
    --------
    >>> demand_class([4, 5, 3, 4]), demand_class([0, 0, 1, 0, 20])
    ('smooth', 'lumpy')
    """
    if isinstance(demand, Distribution):
        values, weights = demand.table
    else:
        history = np.asarray(demand, dtype=float)
        values = history[~np.isnan(history)].astype(np.int64)
        weights = np.ones(len(values))
    selling = np.flatnonzero(values > 0)
    sizes, chances = values[selling], weights[selling]
    if not len(sizes):
        return "none"
    chance = chances.sum()
    mean = (sizes * chances).sum() / chance
    variable = ((sizes / mean - 1) ** 2 * chances).sum() / chance >= 0.49
    if weights.sum() / chance >= 1.32:
        return "lumpy" if variable else "intermittent"
    return "erratic" if variable else "smooth"


def fit_demand(quantities: Any, distribution: str = "empirical") -> Distribution:
    """A distribution of units per period for a history; it warns if that is plainly not i.i.d.

    `distribution` is ``empirical``, or fitted by maximum likelihood: ``poisson``,
    ``negative_binomial`` or ``zero_inflated`` (negative binomial). Where the history shows no
    extra zeros or no extra variance, the simpler family is the best fit and is returned.

    Examples
    --------
    >>> fit_demand([3, 0, 5, 2], "poisson")
    Poisson(mean=2.5)
    """
    history = whole_units("A history", quantities)
    if problem := dependence(history):
        warn(f"The history is not i.i.d.: {problem}. One distribution describes it poorly.")
    return fitted(history, distribution)


def fitted(history: Units, distribution: str) -> Distribution:
    return FITS[one_of("distribution", distribution, FITS)](history)


def dependence(history: Units) -> str:
    """How a history plainly fails to be i.i.d., or "". Ranks keep outliers from deciding."""
    if np.count_nonzero(history) < 8 or len(history) < 12 or not np.ptp(history):
        return ""
    ranks = pd.Series(history).rank().to_numpy()
    ranks, count = ranks - ranks.mean(), len(ranks)
    trend = np.corrcoef(ranks, np.arange(count))[0, 1]
    if abs(trend) * np.sqrt(count - 1) > 3.29:  # p < 0.001
        return f"demand is {'rising' if trend > 0 else 'falling'}"
    lags = np.arange(1, min(14, count // 3) + 1)
    echoes = np.array([ranks[lag:] @ ranks[:-lag] for lag in lags]) / (ranks @ ranks)
    ljung_box = count * (count + 2) * np.sum(echoes**2 / (count - lags))
    if special.chdtrc(len(lags), ljung_box) < 0.001 and np.abs(echoes).max() > 0.2:
        return "demand comes in runs or seasons"
    return ""


def _poisson(history: Units) -> Distribution:
    return Poisson(float(history.mean()))


def _log_pmf(values: Units, r: float, mean: float) -> Any:
    ways = -special.betaln(r, values + 1) - np.log(r + values)
    return ways - r * np.log1p(mean / r) + values * np.log(mean / (r + mean))


def _negative_binomial(history: Units) -> Distribution:
    from scipy.optimize import minimize_scalar

    mean = float(history.mean())
    if history.var() <= mean:
        return Poisson(mean)
    values, counts = np.unique(history, return_counts=True)
    best = minimize_scalar(
        lambda log_r: -counts @ _log_pmf(values, np.exp(log_r), mean),
        bounds=(-12, 14),
        method="bounded",
    )
    r = float(np.exp(best.x))
    return NegativeBinomial(r, r / (r + mean))


def _zero_inflated(history: Units) -> Distribution:
    from scipy.optimize import minimize

    sizes = history[history > 0]
    if len(sizes) in (0, len(history)):
        return _negative_binomial(history)
    values, counts = np.unique(sizes, return_counts=True)

    def chance_of_demand(r: float, mean: float) -> float:
        return float(-np.expm1(-r * np.log1p(mean / r)))

    def misfit(logs: Any) -> Any:  # the zeros fix the inflation, so the sizes fix the rest
        r, mean = np.exp(logs)
        return len(sizes) * np.log(chance_of_demand(r, mean)) - counts @ _log_pmf(values, r, mean)

    start, bounds = np.array([0, np.log(sizes.mean())]), [(-12, 14), (-12, 21)]
    # The default first steps are a share of the start, which is far too small around 0.
    options = {"initial_simplex": start + np.array([[0, 0], [1, 0], [0, -0.5]]), "xatol": 1e-6}
    best = minimize(misfit, start, method="Nelder-Mead", bounds=bounds, options=options)
    r, mean = np.exp(best.x).tolist()
    extra_zeros = 1 - len(sizes) / len(history) / chance_of_demand(r, mean)
    if extra_zeros <= 0:
        return _negative_binomial(history)
    return ZeroInflated(NegativeBinomial(r, r / (r + mean)), extra_zeros)


FITS: dict[str, Callable[[Units], Distribution]] = {
    "empirical": empirical,
    "poisson": _poisson,
    "negative_binomial": _negative_binomial,
    "zero_inflated": _zero_inflated,
}
