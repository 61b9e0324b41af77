"""Lengths of time given as a number, an invsim distribution or a SciPy one."""

import math
from typing import TypeAlias

import numpy as np

from invsim.errors import InputError, number
from invsim.model.demand import Floats, Units
from invsim.model.distributions import Distribution
from invsim.model.scipy_distributions import (
    ScipyDistribution,
    draw,
    is_scipy,
    lowest_value,
    mean_of,
)

Duration: TypeAlias = float | Distribution | ScipyDistribution

SAME_INSTANT = 1e-12
"""Two times are one instant if they differ by less than this share, which is rounding."""


def first_multiple(step: float, time: float) -> int:
    """The least n with n * step at or after `time`."""
    return math.ceil(time / step * (1 - SAME_INSTANT))


def mean_duration(name: str, duration: Duration) -> float:
    """The mean in periods, after checking that the duration is never negative."""
    if isinstance(duration, Distribution):
        return duration.mean
    if not is_scipy(duration):
        return number(name, duration)
    if not (lowest := lowest_value(name, duration)) >= 0:
        raise InputError(
            f"{name} must never be negative, but its distribution starts at {lowest}. Use one "
            "such as gamma or lognorm."
        )
    return number(f"The mean of {name}", float(mean_of(duration)))


def duration_varies(duration: Duration) -> bool:
    return duration._varies if isinstance(duration, Distribution) else is_scipy(duration)


def draw_durations(duration: Duration, rng: np.random.Generator, size: int) -> Floats | Units:
    if isinstance(duration, Distribution):
        return duration.sample(rng, size)
    return draw(duration, rng, size) if is_scipy(duration) else np.full(size, duration)
