"""Run policies on common random numbers, with whichever engine does the job sooner."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeVar

import numpy as np

from invsim.engines.compiled.driver import PolicyFailed
from invsim.engines.compiled.lanes import Lanes, check_features
from invsim.engines.compiled.refusals import CannotCompile, EnginesDiffer
from invsim.engines.compiled.translate import Rule
from invsim.engines.log import all_totals, total_names
from invsim.engines.reference import run_totals
from invsim.engines.starting import started
from invsim.engines.streams import Run
from invsim.errors import InputError, PolicyError, one_of, warn, whole
from invsim.model.demand import Floats
from invsim.model.measures import Measures, measures_from
from invsim.model.network import refuse_network
from invsim.model.system import System, level_of
from invsim.policies.context import has_start
from invsim.policies.contract import Policy
from invsim.policies.references import unseeded_source
from invsim.policies.registry import name_of
from invsim.progress import detail

ENGINES = ("auto", "simpy", "compiled")
MAX_PERIODS = 10**11
MAX_REPLICATIONS = 10**6

WORTH_COMPILING = 300_000
"""Periods that SimPy gets through in about the time of one compilation."""

PREFER_COMPILED = "prefer_compiled"
"""The engine for one call of many, which repay a compilation together however short each is."""

UNPROVEN = "unproven"
"""The compiled engine with a rule as numba takes it, and each review checked against Python."""

TOO_SHORT = "the run is too short to repay compiling"

Result = TypeVar("Result")


class Batch(NamedTuple):
    """Each measure as an array of policies x replications, and the engine that ran."""

    measures: Measures
    engine: str
    reason: str


def plan_runs(
    system: System, periods: int | None, warmup: int, seed: int, replications: Iterable[int]
) -> list[Run]:
    """The runs with these replication numbers, after checking their length."""
    refuse_network(system, "This")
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
    if source := unseeded_source(system.policy):
        warn(
            f"Policy {name_of(type(system.policy))!r} draws from {source}, which the seed does not "
            "govern, so results will not repeat. Use state.random, or context.rng in start."
        )
    return [Run(periods, int(warmup), seed, replication) for replication in replications]


def engine_for(engine: str, periods: int) -> str:
    """The engine for each call of a job that simulates `periods` in all."""
    return PREFER_COMPILED if engine == "auto" and periods >= WORTH_COMPILING else engine


def run_policies(
    system: System, policies: Sequence[Policy], runs: Sequence[Run], engine: str = PREFER_COMPILED
) -> Batch:
    """Simulate each of `policies`, all of one class, in place of the system's own.

    The engine follows from the arguments alone, never from what was compiled before.
    """
    totals, ran, reason = on_either_engine(
        engine,
        lambda form: compiled_totals(system, policies, runs, form),
        lambda: _simpy_totals(system, policies, runs),
    )
    return Batch(batch_measures(system, policies, runs[0], totals), ran, reason)


def on_either_engine(
    engine: str, compiled: Callable[[str], Result], simpy: Callable[[], Result]
) -> tuple[Result, str, str]:
    """The result of `compiled` if that may and can run, or else of `simpy`; which ran, and why.

    `compiled` is given the engine. Where that must be the compiled one, it may get `UNPROVEN` next.
    """
    reason = "as asked"
    if engine == PREFER_COMPILED or one_of("engine", engine, ENGINES) != "simpy":
        try:
            return compiled(engine), "compiled", reason if engine == "compiled" else "it is faster"
        except CannotCompile as obstacle:
            reason = str(obstacle)
            if engine == "compiled":
                with suppress(CannotCompile):
                    slow = f"as asked, but Python checked every order, since {reason}"
                    return compiled(UNPROVEN), "compiled", slow
                raise InputError(
                    f"The compiled engine cannot run this: {reason}. Use the engine auto or simpy."
                ) from obstacle
    return simpy(), "simpy", reason


def check_worth_compiling(engine: str, runs: Sequence[Run], policies: int = 1) -> None:
    if engine_for(engine, _work(runs) * policies) == "auto":
        raise CannotCompile(TOO_SHORT)


def _work(runs: Sequence[Run]) -> int:
    return len(runs) * (runs[0].periods + 50)  # setting up a run takes as long as 50 periods


def _simpy_totals(system: System, policies: Sequence[Policy], runs: Sequence[Run]) -> Floats:
    totals = np.empty((len(policies), len(runs), len(total_names(system))))
    with detail("Runs on SimPy", len(policies) * len(runs)) as task:
        for (row, policy), (column, run) in itertools.product(enumerate(policies), enumerate(runs)):
            totals[row, column] = all_totals(system, policy, run)
            task.advance()
    return totals


def compiles(system: System) -> bool:
    """Whether the compiled engine takes this system, as far as shows without compiling it."""
    return _rule_of(system, system.policy) is not None


def is_heavy(system: System, policy: Policy) -> bool:
    """Whether a policy does so much at each review that compiled it is little quicker."""
    rule = _rule_of(system, policy)
    return rule is not None and rule.heavy


def _rule_of(system: System, policy: Policy) -> Rule | None:
    try:
        ready = started(system, policy, Run(1, 0, 0, 0)) if has_start(type(policy)) else policy
        return Lanes(system, [ready]).rule
    except (CannotCompile, PolicyError):
        return None


def batch_measures(
    system: System, policies: Sequence[Policy], run: Run, totals: Floats
) -> Measures:
    """The measures of an array of policies x replications x `total_names`."""
    levels = np.array([level_of(policy, "reorder_point") for policy in policies], float)
    named = dict(zip(total_names(system), totals.transpose(2, 0, 1), strict=True))
    return measures_from(named, run.periods - run.warmup, system.costs, levels[:, None])


def compiled_totals(
    system: System, policies: Sequence[Policy], runs: Sequence[Run], engine: str
) -> Floats:
    """Policies x replications x `total_names`. Raises CannotCompile."""
    proven = engine != UNPROVEN
    if not proven and len(policies) > 1:  # all the states of one are kept at a time
        return np.concatenate([compiled_totals(system, [p], runs, engine) for p in policies])
    # A search's short calls share the wide loop of its other calls, which saves a compilation.
    wide = len(policies) > 3 or (engine == PREFER_COMPILED and _work(runs) < 50_000)
    check_features(system)
    lanes = None if has_start(type(policies[0])) else Lanes(system, policies, wide, proven)
    check_worth_compiling(engine, runs, len(policies))
    samples = 8 if engine == PREFER_COMPILED else 1000  # a search's many calls add up theirs
    with explained(system, policies, engine):
        if lanes:
            return lanes.totals(runs, samples)
        return _started_totals(system, policies, runs, wide, samples, proven)


@contextmanager
def explained(system: System, policies: Sequence[Policy], engine: str) -> Iterator[None]:
    """Turn a policy's failure in compiled code into its own error, or a reason to use SimPy."""
    try:
        yield
    except PolicyFailed as failed:
        for policy in policies if engine in ("compiled", UNPROVEN) else ():
            run_totals(system, policy, failed.run)  # raises the policy's own error, if any
        raise EnginesDiffer(
            "the policy met a case that only Python computes exactly, such as a whole number "
            "beyond 2**53, one raised to a negative power, or NumPy's True + True"
        ) from None


def _started_totals(
    system: System,
    policies: Sequence[Policy],
    runs: Sequence[Run],
    wide: bool,
    samples: int,
    proven: bool,
) -> Floats:
    """`start` may leave other values in each replication, so each has lanes of its own."""
    totals = []
    with detail("Runs", len(runs)) as task:
        for run in runs:
            lanes = Lanes(
                system, [started(system, policy, run) for policy in policies], wide, proven
            )
            totals.append(lanes.totals([run], -(-samples // len(runs))))
            task.advance()
    return np.concatenate(totals, axis=1)
