"""Which parameters of a policy to tune, and between which bounds."""

import inspect
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from invsim.errors import MAX_UNITS, InputError, number, suggestion
from invsim.model.costs import economic_quantity
from invsim.model.system import System, mean_lead_time
from invsim.policies.contract import Policy
from invsim.policies.fields import holds_several, shaped_like
from invsim.policies.registry import (
    build_policy,
    declared_bounds,
    default_of,
    get_policy,
    is_whole,
    name_of,
    parameters_of,
)

from .run_lengths import demand_variance


class Axis(NamedTuple):
    """A parameter's first grid runs from `low` to `high`; later steps stay within `limits`.

    An array has an axis for each of its numbers, all of one name.
    """

    name: str
    low: float
    high: float
    whole: bool
    limits: tuple[float, float]

    @property
    def finest(self) -> float:
        is_guess = self.limits[1] > self.high  # and so far wider than the values that matter
        return 1 if self.whole else (self.high - self.low) / (1000 if is_guess else 100)

    def value(self, raw: float) -> float:
        within = min(max(raw, self.limits[0]), self.limits[1])
        return round(within) if self.whole else float(f"{within:.4g}")


class Space(NamedTuple):
    """A class of policies: the parameters to search, and the values of the others.

    `held` names those that nobody fixed and that no search can move, such as a tuple without
    bounds. `arrays` has the starting value of each array or tuple that is searched.
    """

    kind: type[Policy]
    axes: list[Axis]
    fixed: dict[str, object]
    held: list[str]
    arrays: dict[str, object]

    def policy_at(self, point: Sequence[float]) -> Policy:
        """The policy with these values on the axes. Raises InputError if the class refuses them."""
        values = dict(self.fixed)
        for name, pairs in itertools.groupby(zip(self.axes, point, strict=True), _name):
            axes, numbers = zip(*pairs, strict=True)
            if name in self.arrays:
                array = np.array(numbers, int if axes[0].whole else float)
                values[name] = shaped_like(self.arrays[name], array)
            else:
                values[name] = numbers[0]
        return build_policy(self.kind, values)


def _name(pair: tuple[Axis, float]) -> str:
    return pair[0].name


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
    space, declared = Space(kind, [], {}, [], {}), declared_bounds(kind)
    own = system.policy if type(system.policy) is kind else None
    for field, parameter in known.items():
        value = getattr(own, field, default_of(kind, parameter))
        is_stock = is_whole(parameter) and parameter.default is parameter.empty
        if field in given and not isinstance(given[field], list):
            space.fixed[field] = given[field]
        elif field in given or field in declared or is_stock:
            bounds = given.get(field, declared.get(field))
            space.axes.extend(_axes(system, parameter, value, bounds))
            if holds_several(value):
                space.arrays[field] = value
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


def _axes(
    system: System, parameter: inspect.Parameter, value: object, bounds: object
) -> list[Axis]:
    """An axis for each number of `value`. Without a high bound, they are units of stock."""
    name, declared = parameter.name, str(parameter.annotation).lower()
    numbers = np.asarray(value if holds_several(value) else [0.0])
    if not holds_several(value) and (isinstance(value, tuple | list) or "ndarray" in declared):
        raise InputError(
            f"The shape of {name} is unknown. Give it a default, or give the system a policy "
            "that has an array of numbers there."
        )
    low, high = (0, math.inf) if bounds is None else _checked_bounds(name, bounds)
    limits = (
        -MAX_UNITS if bounds is None and name == "reorder_point" else low,
        min(high, MAX_UNITS),
    )
    if high == math.inf:
        high = max(low + _likely_stock(system), 2 * numbers.max().item())
    holds_ints = numbers.dtype.kind != "f" and "float" not in declared
    whole = is_whole(parameter) or (
        holds_ints and float(low).is_integer() and float(high).is_integer()
    )
    return [Axis(name, low, high, whole, limits)] * numbers.size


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
        raise InputError(
            f"The bounds of {name} must be [low, high], not {bounds}. To fix several numbers, "
            "give a tuple."
        )
    low = number(f"The low bound of {name}", bounds[0], -math.inf)
    if bounds[1] == math.inf:
        return low, math.inf
    return low, number(f"The high bound of {name}", bounds[1], low)


def _likely_stock(system: System) -> int:
    """A generous guess at the highest level worth trying."""
    periods = mean_lead_time(system) + (system.review_period or 1)
    needed = periods * system.demand.mean + 4 * math.sqrt(periods * demand_variance(system))
    return math.ceil(needed + 2 * economic_quantity(system.costs, system.demand.mean) + 2)
