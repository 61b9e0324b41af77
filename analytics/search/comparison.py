"""Rank policies on the same demand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from invsim.engines.simulation import Simulation
from invsim.errors import InputError, PolicyError, warn
from invsim.model.display import Tabular
from invsim.model.measures import MEASURES, SERVICE_MEASURES, interval
from invsim.model.own_measures import Measure
from invsim.model.system import System, is_random
from invsim.policies.contract import Policy
from invsim.policies.registry import build_policy, name_of, parameters_of
from invsim.progress import detail

from ..theory.optimum import optimal
from .aims import Aim, aim_for
from .tuning import Sampling, held_note, sampling_for, tune_in
from .tuning_space import Space, space_of

Entry = Policy | str | type[Policy] | tuple[str | type[Policy], Mapping[str, object]]
_RANK = {"ok": 0, "not_converged": 0, "undecided": 1, "below_target": 2, "unreachable": 2}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """Policies ranked by `goal`, which is ``cost``, ``mean_on_hand`` or the measure to minimize.

    Attributes
    ----------
    table
        A row per policy, best first: the goal's mean with ``low`` and ``high`` (95%), its
        ``difference`` from the best with a paired interval, its ``gap`` to the optimum as a
        share, the service, and a ``status``. With a target, those shown to reach it come first,
        then the ``undecided``, and last those that miss it, the nearest first.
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
        """The ranking's main columns, and the parameters where two policies share a name."""
        columns = list(dict.fromkeys([self.goal, "difference", "gap", "fill_rate", "status"]))
        columns += ["parameters"] * (not self.table["policy"].is_unique)
        return self.table.set_index("policy")[columns]


def compare(
    system: System,
    policies: Iterable[Entry],
    *,
    target: float | None = None,
    measure: str | Measure = "fill_rate",
    optimum: bool = False,
    periods: int | None = None,
    replications: int = 10,
    seed: int = 0,
    warmup: int | None = None,
    minimize: str | Measure | None = None,
) -> Comparison:
    """Rank policies by cost or, given a `target` for `measure`, by the stock that it takes.

    The other arguments are those of `tune`. A policy that fails is left out with a warning.

    Parameters
    ----------
    policies
        Each a policy, which runs as it is; or a name, a class or a (name, parameters) pair,
        which is tuned first. All then meet the same fresh demand.
    optimum
        Also compute `optimal`, and each policy's gap to it in cost, so without a target. Warns
        where the system is beyond it.

    Examples
    --------
    >>> from invsim import Costs, Poisson
    >>> from invsim.policies import BaseStock
    >>> system = System(Poisson(5), BaseStock(9), 2, costs=Costs(holding=1, shortage=9))
    >>> compare(system, [BaseStock(9), "base_stock"]).policies
    (BaseStock(order_up_to=19), BaseStock(order_up_to=9))
    """
    entries = [policies] if isinstance(policies, str | Policy | type) else list(policies)
    if not entries:
        raise InputError("Name at least one policy to compare.")
    searching = not all(isinstance(entry, Policy) for entry in entries)
    system, aim = aim_for(system, target, measure, minimize, searching)
    if optimum and target is not None:
        raise InputError("The optimum is the least cost, without a target. Leave one of them out.")
    candidates = [_candidate(system, entry) for entry in entries]
    sampling = sampling_for(system, candidates, periods, warmup, replications, seed)
    results, failures = [], []
    for number, candidate in enumerate(candidates, 1):
        try:
            with detail(f"Policy {number} of {len(candidates)}"):
                results.append(_simulated(system, candidate, aim, sampling))
        except PolicyError as error:
            failures.append(error)
    if not results:
        raise failures[0]
    for failure in failures:
        warn(f"Left out of the comparison. {failure}")
    goal = aim.goal
    results.sort(key=lambda pair: _place(pair[0], pair[1], aim))
    if _RANK[results[0][1]]:
        warn(f"No policy is shown to reach a {aim.measure} of {target}, so none wins.")
    least = _optimal_cost(system) if optimum else np.nan
    best = results[0][0].runs[goal]
    rows = [_row(result, status, goal, best, least) for result, status in results]
    ranked = tuple(result.system.policy for result, _ in results)
    return Comparison(pd.DataFrame(rows), ranked, goal, least)


def _candidate(system: System, entry: Entry) -> Policy | Space:
    if isinstance(entry, Policy):
        return entry
    if isinstance(entry, tuple) and len(entry) != 2:
        raise InputError(f"A pair must be like ('min_max', {{'order_up_to': 20}}), not {entry!r}.")
    space = space_of(system, *(entry if isinstance(entry, tuple) else (entry, None)))
    if space.axes:
        return space
    if space.held:
        warn(f"Policy {name_of(space.kind)!r} runs as it is. {held_note(space)}")
    return build_policy(space.kind, space.fixed)


def _simulated(
    system: System, candidate: Policy | Space, aim: Aim, sampling: Sampling
) -> tuple[Simulation, str]:
    if isinstance(candidate, Space):
        tuned = tune_in(system, candidate, aim, sampling)
        return tuned.simulation, tuned.status
    result = sampling.simulate(system, candidate)
    if (target := aim.target) is None:
        return result, "ok"
    mean, low, _ = result.summary().loc[aim.measure]
    if not mean >= target:
        return result, "below_target"
    return result, "ok" if low >= target or not is_random(system) else "undecided"


def _place(result: Simulation, status: str, aim: Aim) -> tuple[int, float]:
    means = result.summary()["mean"]
    missed = _RANK[status] == _RANK["below_target"]
    figure = -means[aim.measure] if missed else means[aim.goal]
    return _RANK[status], np.inf if np.isnan(figure) else figure


def _optimal_cost(system: System) -> float:
    try:
        return optimal(system).cost
    except InputError as error:
        warn(f"No gaps are shown. {error}")
        return np.nan


def _row(
    result: Simulation, status: str, goal: str, best: pd.Series, least: float
) -> dict[str, object]:
    policy, summary = result.system.policy, result.summary()
    means, (_, low, high) = summary["mean"], summary.loc[goal]
    differences = [float(end) for end in interval(result.runs[goal] - best)]
    if np.isnan(low):  # one replication, or nothing random
        differences[1:] = np.nan, np.nan
    shown = (*SERVICE_MEASURES, "mean_on_hand", "cost", *means.index[len(MEASURES) :])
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
