"""The unit of a grid's work: a few cases that meet the same demand."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from invsim.engines.batch import compiles, engine_for, plan_runs, run_policies
from invsim.engines.compiled.lanes import WIDE
from invsim.engines.log import extra_measures
from invsim.engines.network_runs import ONLY_SIMPY
from invsim.errors import InvsimError
from invsim.model.measures import MEASURES, pool
from invsim.model.network import Network, network_is_random, places_of
from invsim.model.system import System, is_random
from invsim.policies.contract import Policy

from ..format.cases import Case
from ..format.parts import Table
from ..format.schema import ScenarioFile
from .locations import network_rows, runs_at

COLUMNS = (*MEASURES, "cycles")
"""What is kept of every replication. The cycles are the weights of the cycle measures."""

_FEWEST_TO_STOP = 10
"""With fewer replications, a run would often stop on a variance that is small by luck."""


@dataclass(frozen=True)
class Job:
    """A system with the policy of each of its `cases`, or one case's network."""

    scenario: ScenarioFile
    system: System | Network
    cases: list[int]
    policies: dict[int, Policy]
    compiled: bool

    @property
    def periods(self) -> int:
        """The least that it simulates, over all its cases, locations and replications."""
        system = self.system
        each = (
            [p.system for p in places_of(system).values()]
            if isinstance(system, Network)
            else [system]
        )
        length = self.scenario.periods or max(one.demand.length or 0 for one in each)
        return len(self.cases) * len(each) * self.scenario.replications * length


@dataclass(frozen=True)
class Outcome:
    """A row per case and replication, the error of each case that failed, and what ran."""

    runs: pd.DataFrame
    errors: dict[int, str]
    engines: set[str]


def plan_jobs(scenario: ScenarioFile, cases: Sequence[Case]) -> list[Job]:
    families = defaultdict(list)
    for case in cases:
        families[case.world, type(case.system and case.system.policy)].append(case)
    bare: Table = {"system": {}, "network": None, "variants": {}, "grid": {}, "expect": []}
    settings = scenario.model_copy(update=bare)
    jobs = [Job(settings, c.network, [c.number], {}, False) for c in cases if c.network]
    for members in families.values():
        system, policies = (
            members[0].system,
            [(c.number, c.system.policy) for c in members if c.system],
        )
        if system is not None:
            compiled = scenario.engine != "simpy" and compiles(system)
            size = WIDE if compiled else 1
            for start in range(0, len(policies), size):
                some = dict(policies[start : start + size])
                jobs.append(Job(settings, system, list(some), some, compiled))
    # The jobs share their compilations, so the size of the whole grid decides the engine.
    engine = engine_for(scenario.engine, sum(job.periods for job in jobs if job.compiled))
    settings = settings.model_copy(update={"engine": engine})
    return [replace(job, scenario=settings) for job in jobs]


def run_job(job: Job) -> Outcome:
    try:
        return _replicate(job)
    except Exception as error:  # a user's policy can raise anything, and the grid must go on
        if len(job.cases) == 1:
            cause = "" if isinstance(error, InvsimError) else f"{type(error).__name__}: "
            return Outcome(no_runs(), dict.fromkeys(job.cases, f"{cause}{error}"), set())
    alone = [run_job(replace(job, cases=[number])) for number in job.cases]
    return Outcome(
        joined([outcome.runs for outcome in alone]),
        dict(itertools.chain.from_iterable(outcome.errors.items() for outcome in alone)),
        set().union(*(outcome.engines for outcome in alone)),
    )


def _replicate(job: Job) -> Outcome:
    """Each case stops on its own numbers alone, so how cases are grouped changes nothing."""
    scenario, precision = job.scenario, job.scenario.precision
    going, done, wanted = sorted(job.cases), 0, scenario.replications
    tables, engines = [], set()
    while going and wanted > done:
        table, engine = _simulated(job, going, range(done, wanted))
        tables.append(table)
        engines.add(engine)
        if precision is None or precision.measure not in table:
            break
        so_far = runs_at(joined(tables), None).query("case in @going")
        so_far = so_far.sort_values(["case", "replication"])
        arrays = {name: so_far[name].to_numpy().reshape(len(going), -1) for name in so_far}
        system = job.system
        random = network_is_random(system) if isinstance(system, Network) else is_random(system)
        mean, low, high = pool(arrays, precision.measure, scenario.confidence, varies=random)
        narrow = (np.maximum(high - mean, mean - low) <= precision.half_width) & (
            wanted >= _FEWEST_TO_STOP
        )
        going = list(itertools.compress(going, ~(narrow | (np.isnan(low) & (not random)))))
        done, wanted = wanted, min(precision.max_replications, wanted + max(5, wanted // 2))
    return Outcome(joined(tables), {}, engines)


def _simulated(job: Job, cases: list[int], numbers: range) -> tuple[pd.DataFrame, str]:
    """These replications of these cases, and the engine that ran."""
    scenario, system = job.scenario, job.system
    if isinstance(system, Network):
        return network_rows(scenario, system, cases[0], numbers), f"simpy ({ONLY_SIMPY})"
    runs = plan_runs(system, scenario.periods, scenario.warmup, scenario.seed, numbers)
    batch = run_policies(system, [job.policies[n] for n in cases], runs, scenario.engine)
    keys = {"case": np.repeat(cases, len(runs)), "replication": np.tile(numbers, len(cases))}
    columns = dict.fromkeys([*COLUMNS, *extra_measures(system)])
    table = pd.DataFrame(keys | {name: batch.measures[name].ravel() for name in columns})
    return table, f"{batch.engine} ({batch.reason})"


def no_runs() -> pd.DataFrame:
    kinds = {"case": np.int64, "replication": np.int64} | dict.fromkeys(COLUMNS, np.float64)
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in kinds.items()})


def joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)] or [no_runs()]
    return filled[0] if len(filled) == 1 else pd.concat(filled, ignore_index=True)
