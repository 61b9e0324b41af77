"""Which parameters of a policy to tune, and between which bounds."""

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from invsim.errors import MAX_UNITS, InputError, number, suggestion
from invsim.model.costs import economic_quantity
from invsim.model.system import System, mean_lead_time
from invsim.policies.contract import Policy
from invsim.policies.registry import declared_bounds, get_policy, name_of, parameters_of

from .run_lengths import demand_variance


class Axis(NamedTuple):
    """A parameter's first grid runs from `low` to `high`; later steps stay within `limits`."""

    name: str
    low: float
    high: float
    whole: bool
    limits: tuple[float, float]

    @property
    def finest(self) -> float:
        return 1 if self.whole else (self.high - self.low) / 100

    def value(self, raw: float) -> float:
        within = min(max(raw, self.limits[0]), self.limits[1])
        return round(within) if self.whole else float(f"{within:.4g}")


class Space(NamedTuple):
    """A class of policies: the parameters to search, and the values of the others.

    `held` names those that nobody fixed and that no search can move, such as a tuple.
    """

    kind: type[Policy]
    axes: list[Axis]
    fixed: dict[str, object]
    held: list[str]


def space_of(
    system: System, policy: str | type[Policy] | None, given: Mapping[str, object] | None
) -> Space:
    """In `given`, a list gives bounds. The system's own policy supplies what is not tuned."""
    kind = get_policy(policy) if isinstance(policy, str) else policy or type(system.policy)
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(f"Tune a policy's name or class, not {policy!r}.")
    if not isinstance(given := given or {}, Mapping):
        raise InputError(f"parameters must be like {{'order_up_to': [0, 50]}}, not {given!r}.")
    name, known = name_of(kind), inspect.signature(kind).parameters
    for unknown in given.keys() - known.keys():
        raise InputError(
            f"Policy {name!r} has no parameter {unknown!r}. {suggestion(unknown, known)}"
        )
    space, declared = Space(kind, [], {}, []), declared_bounds(kind)
    own = system.policy if type(system.policy) is kind else None
    for field, parameter in known.items():
        whole = parameter.annotation in (int, "int")
        value = getattr(own, field, parameter.default)
        if field in given and not isinstance(given[field], list):
            space.fixed[field] = given[field]
        elif field in given or field in declared:
            if isinstance(value, tuple | list | np.ndarray):
                raise InputError(
                    f"{field} of {name!r} holds several numbers, and only single ones can be "
                    "tuned. Fix it with a tuple, or make a field of each number."
                )
            low, high = _checked_bounds(field, given.get(field, declared.get(field)))
            space.axes.append(Axis(field, low, high, whole, (low, high)))
        elif whole and parameter.default is parameter.empty:
            lowest = -MAX_UNITS if field == "reorder_point" else 0
            space.axes.append(Axis(field, 0, _likely_stock(system), True, (lowest, MAX_UNITS)))
        elif value is parameter.empty:
            raise InputError(
                f"Policy {name!r} declares no bounds for {field}. Give it a value, or "
                f"declare it as {field}: float = tunable(low, high)."
            )
        else:
            space.held.append(field)
            if hasattr(own, field):
                space.fixed[field] = value
    return space


def usual_order(system: System, candidates: Iterable[Policy | Space]) -> int:
    """About the largest order, in units, that any of these policies will keep placing."""
    sizes = [1, math.ceil(economic_quantity(system.costs, system.demand.mean))]
    for candidate in candidates:
        known = candidate.fixed if isinstance(candidate, Space) else parameters_of(candidate)
        level = {name: int(v) for name, v in known.items() if isinstance(v, int | np.integer)}
        sizes.append(level.get("quantity", 1))
        if "order_up_to" in level and "reorder_point" in level:
            sizes.append(level["order_up_to"] - level["reorder_point"])
    return max(sizes)


def _checked_bounds(name: str, bounds: object) -> tuple[float, float]:
    if not isinstance(bounds, Sequence) or len(bounds) != 2:
        raise InputError(f"The bounds of {name} must be [low, high], not {bounds}.")
    low = number(f"The low bound of {name}", bounds[0], -math.inf)
    return low, number(f"The high bound of {name}", bounds[1], low)


def _likely_stock(system: System) -> int:
    """A generous guess at the highest level worth trying."""
    periods = mean_lead_time(system) + (system.review_period or 1)
    needed = periods * system.demand.mean + 4 * math.sqrt(periods * demand_variance(system))
    return math.ceil(needed + 2 * economic_quantity(system.costs, system.demand.mean) + 2)
