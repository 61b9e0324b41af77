"""The supply side: lead times, the rounding of orders, and outages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar, cast, get_args

import numpy as np

from invsim.errors import InputError, flag, number, one_of, positive, whole
from invsim.model.demand import Floats, Units
from invsim.model.distributions import Distribution, as_distribution
from invsim.model.durations import mean_duration
from invsim.model.scipy_distributions import ScipyDistribution, is_discrete, is_scipy

Quantity = TypeVar("Quantity", int, Units, Floats)
OrderRule = Literal["round_up", "round_down", "round_nearest", "fixed_quantity"]
ORDER_RULES: tuple[OrderRule, ...] = get_args(OrderRule)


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

    By default an order is raised to `min_order` and then rounded up to whole packs, so an
    order-up-to level is a target and not a cap.

    Parameters
    ----------
    min_order, pack_size
        In units.
    outages
        (start, end) times, or `RandomOutages`. What is due from the start of an outage until
        its end arrives at its end.
    order_rule
        How the stock system sizes an order. ``round_up``, ``round_down`` and ``round_nearest``
        (half a pack goes up) say how it comes to whole packs; what rounds to none is not ordered.
        With ``fixed_quantity``, `MinMax` orders S - s, or s - position if that is more, and
        packs are rounded up.

    Examples
    --------
    >>> Supplier(min_order=10, pack_size=6).round_up(3)
    12
    """

    min_order: int = 1
    pack_size: int = 1
    outages: Sequence[tuple[float, float]] | RandomOutages = ()
    order_rule: OrderRule = "round_up"

    def __post_init__(self) -> None:
        rule_named(self.order_rule)
        object.__setattr__(self, "min_order", whole("min_order", self.min_order))
        object.__setattr__(self, "pack_size", whole("pack_size", self.pack_size, 1))
        if not isinstance(self.outages, RandomOutages):
            object.__setattr__(self, "outages", _merged(self.outages))

    def round_up(self, quantity: Quantity) -> Quantity:
        """`quantity` units, raised to the minimum and to whole packs. Arrays work too."""
        raised = quantity + (self.min_order - quantity) * (quantity < self.min_order)
        return -(-raised // self.pack_size) * self.pack_size


def rule_named(name: object) -> OrderRule:
    return cast(OrderRule, one_of("order_rule", name, ORDER_RULES))


def pack_slack(supplier: Supplier) -> int:
    """The most units by which a wish may fall short of a pack, and still get it."""
    pack = supplier.pack_size
    return {"round_down": 0, "round_nearest": pack // 2}.get(supplier.order_rule, pack - 1)


def may_round_down(supplier: Supplier) -> bool:
    return pack_slack(supplier) < supplier.pack_size - 1


def rounded(supplier: Supplier, wish: int) -> int:
    """The units ordered for a wish of `wish` units.

    Examples
    --------
    >>> [rounded(Supplier(pack_size=24, order_rule="round_down"), wish) for wish in (13, 50)]
    [0, 48]
    """
    if supplier.pack_size > 1:
        wish = (wish + pack_slack(supplier)) // supplier.pack_size * supplier.pack_size
    return supplier.round_up(wish) if 0 < wish < supplier.min_order else wish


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
