"""Lengths of time given as a number, an invsim distribution or a frozen SciPy one."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError, number
from invsim.model.distributions import Distribution

SAME_INSTANT = 1e-12
"""Two times are one instant if they differ by less than this share, which is rounding."""


def first_multiple(step: float, time: float) -> int:
    """The least n with n * step at or after `time`."""
    return math.ceil(time / step * (1 - SAME_INSTANT))


def mean_duration(name: str, duration: Any) -> float:
    """The mean in periods, after checking that the duration is never negative."""
    if isinstance(duration, Distribution):
        return duration.mean
    if not hasattr(duration, "rvs"):
        return number(name, duration)
    if getattr(duration, "numargs", 0):
        raise InputError(f"{name} needs a frozen distribution: call it with its parameters.")
    if not duration.support()[0] >= 0:
        raise InputError(
            f"{name} must never be negative, but its distribution starts at "
            f"{duration.support()[0]}. Use one such as gamma or lognorm."
        )
    return number(f"The mean of {name}", float(duration.mean()))


def duration_varies(duration: Any) -> bool:
    return duration._varies if isinstance(duration, Distribution) else hasattr(duration, "rvs")


def draw_durations(duration: Any, rng: np.random.Generator, size: int) -> NDArray[Any]:
    if isinstance(duration, Distribution):
        return duration.sample(rng, size)
    if hasattr(duration, "rvs"):
        return np.asarray(duration.rvs(size=size, random_state=rng))
    return np.full(size, duration)
