"""Run policies on common random numbers, with whichever engine does the job sooner."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from invsim.engines.compiled.lanes import Lanes, PolicyFailed
from invsim.engines.compiled.translate import CannotCompile
from invsim.engines.reference import run_totals
from invsim.engines.streams import Run
from invsim.errors import InputError, one_of, whole
from invsim.model.demand import Floats
from invsim.model.measures import TOTALS, Measures, measures_from
from invsim.model.system import System, level_of
from invsim.policies.contract import Policy

ENGINES = ("auto", "simpy", "compiled")
MAX_PERIODS = 10**11
MAX_REPLICATIONS = 10**6

WORTH_COMPILING = 300_000
"""Periods that SimPy gets through in about the time of one compilation."""

_made_do: Counter[Any] = Counter()


class Batch(NamedTuple):
    """Each measure as an array of policies x replications, and the engine that ran."""

    measures: Measures
    engine: str
    reason: str


def plan_runs(
    system: System, periods: int | None, warmup: int, seed: int, replications: Iterable[int]
) -> list[Run]:
    """The runs with these replication numbers, after checking their length."""
    if not isinstance(system, System):
        raise InputError(f"Expected an invsim.System, not {type(system).__name__}.")
    length = system.demand.length
    if periods is None and length is None:
        raise InputError("Say how long to simulate, for instance periods=20_000.")
    periods = whole("periods", length if periods is None else periods, 1, MAX_PERIODS)
    if length is not None and periods > length and not system.demand.continuous:
        raise InputError(f"The history has {length} periods, not {periods}. Leave periods out.")
    if whole("warmup", warmup) >= periods:
        raise InputError(f"warmup ({warmup}) is part of periods ({periods}) and must be less.")
    seed = whole("seed", seed, maximum=2**128)
    return [Run(periods, int(warmup), seed, replication) for replication in replications]


def run_policies(
    system: System, policies: Sequence[Policy], runs: Sequence[Run], engine: str = "auto"
) -> Batch:
    """Simulate each of `policies`, all of one class, in place of the system's own."""
    reason = "as asked"
    if one_of("engine", engine, ENGINES) != "simpy":
        try:
            lanes = (
                _quickest(system, policies, runs) if engine == "auto" else Lanes(system, policies)
            )
            lanes.compile()
            totals = np.stack([_compiled_totals(lanes, policies, run) for run in runs], axis=1)
            reason = reason if engine == "compiled" else "it is faster"
            return Batch(batch_measures(system, policies, runs[0], totals), "compiled", reason)
        except CannotCompile as obstacle:
            reason = str(obstacle)
            if engine == "compiled":
                raise InputError(
                    f"The compiled engine cannot run this: {reason}. Use the engine auto or simpy."
                ) from None
    totals = np.array([[run_totals(system, p, run) for run in runs] for p in policies], float)
    return Batch(batch_measures(system, policies, runs[0], totals), "simpy", reason)


def compiles(system: System) -> bool:
    """Whether the compiled engine takes this system, as far as shows without compiling it."""
    try:
        Lanes(system, [system.policy])
    except CannotCompile:
        return False
    return True


def batch_measures(
    system: System, policies: Sequence[Policy], run: Run, totals: Floats
) -> Measures:
    """The measures of an array of policies x replications x `TOTALS`."""
    levels = np.array([level_of(policy, "reorder_point") for policy in policies], float)
    named = dict(zip(TOTALS, totals.transpose(2, 0, 1), strict=True))
    return measures_from(named, run.periods - run.warmup, system.costs, levels[:, None])


def _quickest(system: System, policies: Sequence[Policy], runs: Sequence[Run]) -> Lanes:
    """Make do with what is at hand until that has cost as much time as a compilation."""
    lanes = Lanes(system, policies)
    if lanes.ready:
        return lanes
    wide = Lanes(system, policies, wide=True)
    periods = len(runs) * (runs[0].periods + 50)
    _made_do[lanes.key] += periods // 50 if wide.ready else periods * lanes.count
    if _made_do[lanes.key] >= WORTH_COMPILING:
        return lanes
    if wide.ready:
        return wide
    raise CannotCompile("the run is too short to repay compiling")


def _compiled_totals(lanes: Lanes, policies: Sequence[Policy], run: Run) -> Floats:
    try:
        return lanes.totals(run)
    except PolicyFailed:
        for policy in policies:
            run_totals(lanes.system, policy, run)  # raises, with the time and state
        raise CannotCompile("its numbers do not fit in 64 bits") from None
