"""Which parameters of a policy to tune, and between which bounds."""

import inspect
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from invsim.errors import MAX_UNITS, InputError, number, suggestion
from invsim.model.system import System, mean_lead_time
from invsim.policies.contract import Policy
from invsim.policies.registry import declared_bounds, name_of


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


def axes_of(
    kind: type[Policy], given: Mapping[str, Any], system: System
) -> tuple[list[Axis], dict[str, Any]]:
    """The parameters to tune, and the fixed ones. In `given`, a range or list gives bounds."""
    name, known = name_of(kind), inspect.signature(kind).parameters
    declared = declared_bounds(kind)
    for unknown in given.keys() - known.keys():
        raise InputError(
            f"Policy {name!r} has no parameter {unknown!r}. {suggestion(unknown, known)}"
        )
    axes, fixed = [], {}
    for field, parameter in known.items():
        whole = parameter.annotation in (int, "int")
        if field in given and not isinstance(given[field], list):
            fixed[field] = given[field]
        elif field in given or field in declared:
            low, high = _checked_bounds(field, given.get(field, declared.get(field)))
            axes.append(Axis(field, low, high, whole, (low, high)))
        elif parameter.default is parameter.empty:
            if not whole:
                raise InputError(
                    f"Policy {name!r} declares no bounds for {field}. Give it a value, or "
                    f"declare it as {field}: float = tunable(low, high)."
                )
            lowest = -MAX_UNITS if field == "reorder_point" else 0
            axes.append(Axis(field, 0, _likely_stock(system), True, (lowest, MAX_UNITS)))
    return axes, fixed


def _checked_bounds(name: str, bounds: Any) -> tuple[float, float]:
    if len(bounds) != 2:
        raise InputError(f"The bounds of {name} must be [low, high], not {bounds}.")
    low = number(f"The low bound of {name}", bounds[0], -math.inf)
    return low, number(f"The high bound of {name}", bounds[1], low)


def _likely_stock(system: System) -> int:
    """A generous guess at the highest level worth trying."""
    demand, costs = system.demand, system.costs
    sizes = next(demand.blocks(np.random.default_rng(0), demand.length or 2000))[1].astype(float)
    # Customers in continuous time add up about as a compound Poisson process does.
    spread = (
        (sizes @ sizes) / max(sizes.sum(), 1) * demand.mean if demand.continuous else sizes.var()
    )
    periods = mean_lead_time(system) + (system.review_period or 1)
    batch = math.sqrt(2 * costs.order * demand.mean / costs.holding) if costs.holding else 0
    return math.ceil(periods * demand.mean + 4 * math.sqrt(periods * spread) + 2 * batch + 2)
