"""The supply side: lead times, the rounding of orders, and outages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from invsim.errors import InputError, flag, number, positive, whole
from invsim.model.demand import Floats, Units
from invsim.model.distributions import Distribution, as_distribution
from invsim.model.durations import mean_duration
from invsim.model.scipy_distributions import ScipyDistribution, is_discrete, is_scipy

Quantity = TypeVar("Quantity", int, Units, Floats)


@dataclass(frozen=True)
class RandomLeadTime:
    """Periods from order to delivery, drawn for each order.

    Parameters
    ----------
    distribution
        A discrete distribution; in continuous time, also a continuous SciPy one.
    overtaking
        Whether a later order may arrive first. If not, it waits for the one before it.

    Examples
    --------
    >>> from invsim import Discrete
    >>> RandomLeadTime(Discrete({1: 0.5, 4: 0.5}), overtaking=True).mean
    2.5
    """

    distribution: Distribution | ScipyDistribution
    overtaking: bool = False

    def __post_init__(self) -> None:
        mean_duration("lead_time", self.distribution)
        if is_scipy(self.distribution) and is_discrete(self.distribution):
            object.__setattr__(self, "distribution", as_distribution(self.distribution))
        flag("overtaking", self.overtaking)

    @property
    def mean(self) -> float:
        return mean_duration("lead_time", self.distribution)


@dataclass(frozen=True)
class RandomOutages:
    """A supplier that works for `mean_up` periods on average, then fails for `mean_down`.

    The spells are geometric in whole periods, and exponential in continuous time.

    Examples
    --------
    >>> Supplier(outages=RandomOutages(mean_up=50, mean_down=4)).outages.mean_down
    4
    """

    mean_up: float
    mean_down: float

    def __post_init__(self) -> None:
        positive("mean_up", self.mean_up)
        positive("mean_down", self.mean_down)

    def windows(self, rng: np.random.Generator, continuous: bool) -> Iterator[tuple[float, float]]:
        def spell(mean: float) -> float:
            return rng.exponential(mean) if continuous else int(rng.geometric(min(1, 1 / mean)))

        end: float = 0
        while True:
            start = end + spell(self.mean_up)
            end = start + spell(self.mean_down)
            yield start, end


@dataclass(frozen=True)
class Supplier:
    """The supplier's terms.

    An order is raised to `min_order` and then rounded up to whole packs, so an order-up-to
    level is a target and not a cap.

    Parameters
    ----------
    min_order, pack_size
        In units.
    outages
        (start, end) times, or `RandomOutages`. What is due from the start of an outage until
        its end arrives at its end.

    Examples
    --------
    >>> Supplier(min_order=10, pack_size=6).round_up(3)
    12
    """

    min_order: int = 1
    pack_size: int = 1
    outages: Sequence[tuple[float, float]] | RandomOutages = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "min_order", whole("min_order", self.min_order))
        object.__setattr__(self, "pack_size", whole("pack_size", self.pack_size, 1))
        if not isinstance(self.outages, RandomOutages):
            object.__setattr__(self, "outages", _merged(self.outages))

    def round_up(self, quantity: Quantity) -> Quantity:
        """The units that a wish for `quantity` units, at least one, becomes. Arrays work too."""
        raised = quantity + (self.min_order - quantity) * (quantity < self.min_order)
        return -(-raised // self.pack_size) * self.pack_size


def _merged(outages: Sequence[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    try:
        windows = sorted((start, end) for start, end in outages)
    except (TypeError, ValueError):
        raise InputError("outages must be (start, end) pairs, such as [(100, 110)].") from None
    merged: list[tuple[float, float]] = []
    for start, end in windows:
        if number("An outage's start", start) >= number("An outage's end", end):
            raise InputError(f"An outage must end after its start, not ({start}, {end}).")
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return tuple(merged)
