"""Rank policies on the same demand."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from invsim.analytics.optimum import optimal
from invsim.analytics.tuning import check_goal, run_length, tune
from invsim.engines.simulation import Simulation, simulate
from invsim.errors import InputError, PolicyError, warn
from invsim.model.display import Tabular
from invsim.model.measures import interval
from invsim.model.system import System
from invsim.policies.contract import Policy
from invsim.policies.registry import name_of, parameters_of


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """Policies ranked by `goal`, which is ``cost`` or ``mean_on_hand``.

    Attributes
    ----------
    table
        A row per policy, best first: the goal's mean with ``low`` and ``high`` (95%), its
        ``difference`` from the best with a paired interval, its ``gap`` to the optimum as a
        share, the service, and a ``status``. Policies that miss the target come last.
    policies
        The policies in the same order, with their tuned values.
    optimal_cost
        The least possible cost per period, or NaN where it was not computed.
    """

    table: pd.DataFrame
    policies: tuple[Policy, ...]
    goal: str
    optimal_cost: float

    def summary(self) -> pd.DataFrame:
        """The ranking's main columns."""
        columns = [self.goal, "difference", "gap", "fill_rate", "status"]
        return self.table.set_index("policy")[columns]


def compare(
    system: System,
    policies: Iterable[Any],
    *,
    target: float | None = None,
    measure: str = "fill_rate",
    optimum: bool = False,
    periods: int | None = None,
    replications: int = 10,
    seed: int = 0,
    warmup: int | None = None,
) -> Comparison:
    """Rank policies by cost or, given a `target` for `measure`, by the stock that it takes.

    The other arguments are those of `tune`. A policy that fails is left out with a warning.

    Parameters
    ----------
    policies
        Each a policy, which runs as it is; or a name, a class or a (name, parameters) pair,
        which is tuned first. All then meet the same fresh demand.
    optimum
        Also compute `optimal`, and each policy's gap to it. Warns where it cannot.

    Examples
    --------
    >>> from invsim import Costs, Poisson
    >>> from invsim.policies import BaseStock
    >>> system = System(Poisson(5), BaseStock(9), 2, costs=Costs(holding=1, shortage=9))
    >>> compare(system, [BaseStock(9), "base_stock"]).policies
    (BaseStock(order_up_to=19), BaseStock(order_up_to=9))
    """
    periods, warmup = run_length(system, periods, warmup)
    entries = [policies] if isinstance(policies, str | Policy) else list(policies)
    if not entries:
        raise InputError("Name at least one policy to compare.")
    if target is not None or not all(isinstance(entry, Policy) for entry in entries):
        check_goal(system, target, measure)
    length: dict[str, Any] = {
        "periods": periods,
        "replications": replications,
        "seed": seed,
        "warmup": warmup,
    }
    results, failures = [], []
    for entry in entries:
        try:
            results.append(_simulated(system, entry, target, measure, length))
        except PolicyError as error:
            failures.append(error)
    if not results:
        raise failures[0]
    for failure in failures:
        warn(f"Left out of the comparison. {failure}")
    costed = any(result.runs["cost"].any() for result, _ in results)
    goal = "cost" if target is None and costed else "mean_on_hand"
    results.sort(key=lambda pair: (pair[1] in _MISSES, pair[0].runs[goal].mean()))
    least = _optimal_cost(system) if optimum and goal == "cost" else np.nan
    best = results[0][0].runs[goal]
    rows = [_row(result, status, goal, best, least) for result, status in results]
    ranked = tuple(result.system.policy for result, _ in results)
    return Comparison(pd.DataFrame(rows), ranked, goal, least)


_MISSES = ("unreachable", "below_target")


def _simulated(
    system: System, entry: Any, target: float | None, measure: str, length: dict[str, Any]
) -> tuple[Simulation, str]:
    if isinstance(entry, Policy):
        result, status = simulate(replace(system, policy=entry), **length), "ok"
    else:
        kind, parameters = entry if isinstance(entry, tuple) else (entry, None)
        tuned = tune(system, kind, parameters, target=target, measure=measure, **length)
        result, status = tuned.simulation, tuned.status
    mean, _, high = interval(result.runs[measure])
    if status == "ok" and target is not None and not np.fmax(mean, high) >= target:
        status = "below_target"
    return result, status


def _optimal_cost(system: System) -> float:
    try:
        return optimal(system).cost
    except InputError as error:
        warn(f"No gaps are shown. {error}")
        return np.nan


def _row(
    result: Simulation, status: str, goal: str, best: pd.Series, least: float
) -> dict[str, Any]:
    policy, means = result.system.policy, result.runs.mean()
    _, low, high = interval(result.runs[goal])
    differences = map(float, interval(result.runs[goal] - best))
    shown = ("fill_rate", "cycle_fill_rate", "cycle_service_level", "mean_on_hand", "cost")
    return {
        "policy": name_of(type(policy)),
        "parameters": ", ".join(f"{name}={v}" for name, v in parameters_of(policy).items()),
        goal: means[goal],
        "low": float(low),
        "high": float(high),
        **dict(zip(("difference", "difference_low", "difference_high"), differences, strict=True)),
        "gap": means["cost"] / least - 1 if least > 0 else np.nan,
        **{name: means[name] for name in shown},
        "status": status,
        "engine": result.engine,
        "engine_reason": result.engine_reason,
    }
