"""What tuning and comparisons aim for: the least of one measure, and a target for another."""

import math
from dataclasses import replace
from typing import NamedTuple

from invsim.engines.log import extra_measures
from invsim.errors import InputError, number, one_of, service_target, warn
from invsim.model.costs import pays_for_stock
from invsim.model.extensions import registered_names
from invsim.model.measures import MEASURES, SERVICE_MEASURES, shortage_rate
from invsim.model.network import refuse_network
from invsim.model.own_measures import Measure, as_measures
from invsim.model.system import System, customers_of


class Aim(NamedTuple):
    """The least `goal`, where `measure` is at least `target` if there is one."""

    goal: str
    measure: str
    target: float | None


def aim_for(
    system: System,
    target: float | None,
    measure: str | Measure,
    minimize: str | Measure | None,
    searching: bool = True,
) -> tuple[System, Aim]:
    """The aim, and the system with any of the user's measures that it needs."""
    refuse_network(system, "A comparison")
    if not isinstance(system, System):
        raise InputError(f"Expected an invsim.System, not {type(system).__name__}.")
    own = tuple(each.name for each in system.measures)
    system, name = _with_measure(system, "measure", measure, (*SERVICE_MEASURES, *own))
    goal = "cost" if target is None else "mean_on_hand"
    if minimize is not None:
        known = (*MEASURES, *extra_measures(system))
        system, goal = _with_measure(system, "measure to minimize", minimize, known)
    if target is None:
        if goal == "cost":
            _check_costs(system, searching)
        if name != "fill_rate":
            warn(
                f"The measure {name} has no effect without a target; the goal is the least {goal}."
            )
    elif name in SERVICE_MEASURES:
        service_target(target)
    else:
        number("target", target, -math.inf)
    return system, Aim(goal, name, target)


def _with_measure(
    system: System, label: str, measure: str | Measure, known: tuple[str, ...]
) -> tuple[System, str]:
    if measure in known:
        return system, str(measure)
    if not isinstance(measure, Measure):
        one_of(label, measure, (*known, *registered_names(Measure)))
    (own,) = as_measures([measure])
    return replace(system, measures=[*(m for m in system.measures if m != own), own]), own.name


def _check_costs(system: System, searching: bool) -> None:
    """Refuse costs that never ordering would meet best or, in a search, endless stock."""
    costs, waiting = system.costs, customers_of(system).wait_share
    penalty = shortage_rate(costs, waiting)
    limits_stock = pays_for_stock(costs, bool(system.shelf_life))
    if not system.processes and (not penalty or (searching and not limits_stock)):
        raise InputError(
            "The least cost needs holding and shortage rates above 0. Give those costs, or a "
            "target such as 0.95 to find the least stock that reaches it."
        )
