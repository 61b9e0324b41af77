"""β0, the first estimate of a policy's fill rate: its textbook's, or one that it brings."""

import math
import re
from dataclasses import replace
from numbers import Real

from invsim.engines.starting import context_of, started
from invsim.engines.streams import Run
from invsim.errors import InputError, PolicyError, warn
from invsim.model.features import Feature, unsupported
from invsim.model.network import refuse_network
from invsim.model.system import System
from invsim.policies import BaseStock, Batches, FixedQuantity, MinMax, Policy
from invsim.policies.registry import get_policy, name_of

from .assumptions import SUPPORTED, departures, in_words
from .textbook import BASE_STOCK, CURVES, FIXED_QUANTITY, MIN_MAX, PERIODIC_MIN_MAX, distribution_of

NO_ESTIMATE = (
    "β0 is known for min_max, fixed_quantity, batches and base_stock. Give another policy a "
    "method initial_fill_rate(self, context), or simulate it."
)


def initial_fill_rate(system: System) -> float:
    """The usual estimate of the policy's fill rate, as a share from 0 to 1.

    For (s, S) and (s, Q) it is β0 = Q / (Q + E[(D_L - s)+]), with Q = S - s, which ignores the
    undershoot and so tends to promise too much. (R, S) and (R, s, S) have formulas of their own,
    and a policy with a method ``initial_fill_rate(self, context)`` is asked. A replayed history
    counts by its empirical distribution. It warns outside its assumptions, and is NaN without
    demand.

    Examples
    --------
    >>> from invsim import NegativeBinomial
    >>> round(initial_fill_rate(System(NegativeBinomial(2, 0.5), MinMax(6, 20), 2)), 6)
    0.96708
    """
    refuse_network(system, "β0")
    if not isinstance(system, System):
        raise InputError(f"β0 needs an invsim.System, not {type(system).__name__}.")
    if not has_estimate(type(system.policy)):
        raise InputError(NO_ESTIMATE)
    family = family_of(system)
    beta = estimate_as(family, system)
    if failures := departures_as(family, system):
        warn(f"β0 is outside its assumptions: {'; '.join(failures)}. Check it by simulation.")
    return beta


def family_of_kind(kind: type[Policy]) -> str:
    """A textbook's name for the rule, such as (s, Q), or else the policy's own."""
    if _brings_estimate(kind):
        return name_of(kind)
    if issubclass(kind, MinMax):
        return MIN_MAX
    # With s < Q and lost sales, one batch is always enough.
    if kind.order in (FixedQuantity.order, Batches.order):
        return FIXED_QUANTITY
    return BASE_STOCK if kind.order is BaseStock.order else name_of(kind)


def family_of(system: System) -> str:
    family = family_of_kind(type(system.policy))
    return PERIODIC_MIN_MAX if family == MIN_MAX and (system.review_period or 1) > 1 else family


def family_named(name: str) -> str:
    """The family that a user means by "(s, Q)", "sQ" or "fixed_quantity". Others keep the name."""
    for family in CURVES:
        if re.sub(r"[\s(),]", "", name).lower() == re.sub(r"\W", "", family).lower():
            return family
    try:
        return family_of_kind(get_policy(name))
    except InputError:  # a plug-in that is not loaded
        return name


def has_estimate(kind: type[Policy]) -> bool:
    return _brings_estimate(kind) or family_of_kind(kind) in CURVES


def estimate_as(family: str, system: System) -> float:
    """β0 of the system's policy, by that family's formula."""
    if family not in CURVES:
        return _own_estimate(replace(system, demand=distribution_of(system)))
    levels = _levels(system)
    return float(CURVES[family](system, [levels.reorder_point], [levels.order_up_to])[0])


def departures_as(family: str, system: System) -> list[str]:
    """Each assumption of that family's formula that fails. A policy's own has none that we know."""
    if family not in CURVES:
        return []
    if family == BASE_STOCK:
        known = SUPPORTED | {Feature.REVIEW_PERIOD, Feature.BACKORDERS}
        return in_words(unsupported(system, known))
    if family == PERIODIC_MIN_MAX:
        system = replace(system, review_period=None)
    return departures(system, _levels(system))


def _levels(system: System) -> MinMax:
    """s and the highest position, which each textbook rule has."""
    return MinMax(system.policy.reorder_point, system.policy.order_up_to)  # type: ignore[attr-defined]


def _brings_estimate(kind: type[Policy]) -> bool:
    return callable(getattr(kind, "initial_fill_rate", None))


def _own_estimate(system: System) -> float:
    if system.demand.mean == 0:
        return math.nan
    run, name = Run(1, 0, 0, 0), name_of(type(system.policy))
    policy = started(system, system.policy, run)
    try:
        beta = policy.initial_fill_rate(context_of(system, run))  # type: ignore[attr-defined]
    except InputError as refusal:
        raise InputError(f"Policy {name!r} has no β0 in this system. {refusal}") from refusal
    except Exception as error:
        raise PolicyError(
            f"Policy {name!r} raised {type(error).__name__} ({error}) in "
            f"initial_fill_rate(self, context). It is {system.policy!r}."
        ) from error
    if not (isinstance(beta, Real) and -1e-9 <= float(beta) <= 1 + 1e-9):
        raise PolicyError(
            f"initial_fill_rate of {system.policy!r} returned {beta!r}. It must return a share "
            "from 0 to 1."
        )
    return min(max(float(beta), 0.0), 1.0)
