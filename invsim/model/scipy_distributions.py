"""One face on SciPy's two styles of distribution: ``stats.binom(10, 0.5)`` and ``Binomial``."""

from typing import Any, TypeAlias

import numpy as np

from invsim.errors import InputError
from invsim.model.demand import Floats

ScipyDistribution: TypeAlias = Any
"""SciPy has no public type for these."""


def is_scipy(source: object) -> bool:
    return hasattr(source, "support") and hasattr(source, "mean")


def lowest_value(name: str, distribution: ScipyDistribution) -> float:
    """Where the support starts, after checking that this is one distribution with parameters."""
    if isinstance(distribution, type) or getattr(distribution, "numargs", False):
        raise InputError(f"{name} needs a frozen distribution: call it with its parameters.")
    lowest = distribution.support()[0]
    if np.ndim(lowest) or np.ndim(mean_of(distribution)):
        raise InputError(f"{name} needs one distribution. Give numbers as parameters, not arrays.")
    return float(lowest)


def is_discrete(distribution: ScipyDistribution) -> bool:
    # The new style gives continuous distributions a pmf too, which is 0 everywhere.
    if hasattr(distribution, "pmf") and hasattr(distribution, "pdf"):
        return bool(distribution.pmf(distribution.median()) != 0)
    return hasattr(distribution, "pmf")


def mean_of(distribution: ScipyDistribution) -> float:
    with np.errstate(all="ignore"):
        mean: float = distribution.mean()
    return mean


def standard_deviation(distribution: ScipyDistribution) -> float:
    with np.errstate(all="ignore"):
        old_style = hasattr(distribution, "std")
        return float(distribution.std() if old_style else distribution.standard_deviation())


def draw(distribution: ScipyDistribution, rng: np.random.Generator, size: int) -> Floats:
    if hasattr(distribution, "rvs"):
        return np.asarray(distribution.rvs(size=size, random_state=rng))
    return np.asarray(distribution.sample(size, rng=rng))
