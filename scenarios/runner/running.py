"""Run a scenario: its cases, their results and its expectations."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from invsim.analytics.parallel.backends import Backend, worker_count
from invsim.analytics.parallel.cluster import WorkersLost
from invsim.engines.batch import WORTH_COMPILING, engine_for, plan_runs
from invsim.engines.logged import log_chunks
from invsim.engines.network_runs import network_log, plan_network_runs
from invsim.errors import InputError, warn
from invsim.io.events import write_events
from invsim.model.display import Tabular
from invsim.model.events import PROCESS_COLUMNS
from invsim.model.measures import PROCESS_TOTALS, WASTE_MEASURES
from invsim.progress import working

from ..format.cases import Case, expand
from ..format.loading import load_scenario
from ..format.schema import ScenarioFile
from .estimates import ENDS, results_table
from .folder import RunFolder
from .jobs import Job, joined, plan_jobs, run_job
from .locations import locations_table, runs_at
from .user_code import plug_ins, user_modules
from .verdicts import judge, unmet

FilePath = str | PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioRun(Tabular):
    """What a scenario gave.

    Attributes
    ----------
    results
        A row per case: its variant and grid values, each pooled measure with ``_low`` and
        ``_high``, and the ``error`` of a case that failed.
    runs
        A row per case and replication: the measures, and the number of whole ``cycles``.
    expectations
        A row per expectation and case, with the ``verdict``: pass, fail or undecided.
    engines
        Which engines ran, and why.
    locations
        For a network, a row per case and location, while `results` has the totals. `runs` then
        has a column ``location``, in which ``total`` stands for the whole network.
    """

    results: pd.DataFrame
    runs: pd.DataFrame
    expectations: pd.DataFrame
    engines: tuple[str, ...]
    locations: pd.DataFrame | None = None

    def summary(self) -> pd.DataFrame:
        """The main measures of each case."""
        return self.results.set_index("label")[["fill_rate", "mean_on_hand", "cost"]]


def run(
    scenario: FilePath,
    *,
    periods: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    out: FilePath | None = None,
    events: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> ScenarioRun:
    """Run a scenario file, or a bundled scenario by name.

    Parameters
    ----------
    periods, replications, seed, engine
        Overrule the file's.
    out
        A folder that keeps the work as it is done. Running again resumes from it.
    events
        A ``.parquet`` or ``.csv`` file to stream the event log to, a ``sku`` per case.
    workers, scheduler
        How many cores to use (by default all), or the address of a Dask scheduler. Neither
        changes the results.

    Examples
    --------
    >>> run("worked_example").expectations["verdict"].unique().tolist()
    ['pass']
    """
    plan = load_scenario(
        scenario, periods=periods, replications=replications, seed=seed, engine=engine
    )
    cases = cases_of(plan, scenario)
    folder = None if out is None else RunFolder(out)
    tables = [folder.begin(plan, cases)] if folder else []
    finished = set(joined(tables)["case"])
    jobs = plan_jobs(plan, [case for case in cases if case.number not in finished])
    errors, engines = {case.number: case.error for case in cases}, set()
    if progress and finished:
        print(f"Resuming after {len(finished):,} cases.", file=sys.stderr)
    outcomes = _backend(jobs, workers, scheduler).completed(run_job, jobs)
    try:
        with closing(outcomes), working("Simulating" if progress else None, len(jobs)) as task:
            for outcome in outcomes:
                if folder:
                    folder.add(outcome.runs)
                tables.append(outcome.runs)
                errors |= outcome.errors
                engines |= outcome.engines
                task.advance()
    except WorkersLost as error:
        raise WorkersLost(
            f"{error} With an output folder, running again resumes from the finished cases."
        ) from None
    runs = joined(tables).sort_values(["case", "replication"], ignore_index=True)
    if runs.empty:
        raise InputError(f"{scenario}: {next(filter(None, errors.values()))}")
    runs = _with_all_measures(runs, cases)
    # The runs of an earlier release have no count of cycles, so they weigh the same.
    weighted = runs.assign(cycles=runs.get("cycles", np.nan)).fillna({"cycles": 1})
    results = results_table(cases, runs_at(weighted, None), plan.confidence)
    results = results.assign(error=list(errors.values()))
    _warn_if_imprecise(plan, cases, results)
    result = ScenarioRun(
        results,
        runs,
        judge(plan, cases, weighted, results),
        tuple(sorted(engines)),
        locations_table(cases, weighted, plan.confidence) if plan.network else None,
    )
    if folder:
        folder.finish(vars(result), result.engines)
    if events is not None:
        write_events(_logs(plan, cases, results), events)
    return result


def open_run(folder: FilePath) -> ScenarioRun:
    """The results in a finished run's folder.

    Examples
    --------
    >>> _ = run("worked_example", out="example")
    >>> open_run("example").results["lost"].tolist()
    [10.0]
    """
    stored = RunFolder(folder)
    return ScenarioRun(**stored.tables(), engines=stored.record().engines)


def check(scenario: FilePath) -> None:
    """Run a scenario as a test: raise AssertionError unless every expectation passes.

    So an undecided expectation raises too, as does a case that cannot run.

    Examples
    --------
    >>> check("worked_example")
    """
    __tracebackhide__ = True
    result = run(scenario)
    claims, broken = result.expectations, result.results.query("error != ''")
    if claims.empty:
        raise InputError(f"{scenario} has no [[expect]] table, so there is nothing to check.")
    failures = [f"{case.label}: {case.error}" for case in broken.itertuples()]
    failures += unmet(claims)
    if failures:
        raise AssertionError("\n".join(failures))


def cases_of(plan: ScenarioFile, source: FilePath) -> list[Case]:
    try:
        return expand(plan)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _with_all_measures(runs: pd.DataFrame, cases: list[Case]) -> pd.DataFrame:
    """The columns in one order, whichever job ended first. What a case lacks, it has 0 of."""
    systems = [system for case in cases for system in case.systems]
    waste = WASTE_MEASURES if any(system.shelf_life for system in systems) else ()
    acts = (*waste, *(PROCESS_TOTALS if any(system.processes for system in systems) else ()))
    extra = [*acts, *(measure.name for measure in systems[0].measures)]
    columns = [*(name for name in runs if name not in extra), *extra]
    return runs.reindex(columns=columns).fillna(dict.fromkeys(acts, 0.0))


def _backend(jobs: list[Job], workers: int | None, scheduler: str | None) -> Backend:
    if workers is not None and scheduler is not None:
        warn("workers (--workers) has no effect with a scheduler, whose cluster has its own.")
    periods = sum(job.periods for job in jobs)
    return Backend(
        1 if workers is None and periods < 3 * WORTH_COMPILING else worker_count(workers),
        scheduler,
        # The compiled loop releases the GIL, so threads share one compilation.
        threads=all(job.compiled for job in jobs),
        modules=user_modules(plug_ins(job.system for job in jobs)),
    )


def _warn_if_imprecise(plan: ScenarioFile, cases: list[Case], results: pd.DataFrame) -> None:
    if precision := plan.precision:
        mean, low, high = (results[precision.measure + end] for end in ENDS)
        wide = ~(np.maximum(high - mean, mean - low) <= precision.half_width)
        random = np.array([case.is_random for case in cases])
        if count := np.count_nonzero(wide & random & (results["replications"] > 0)):
            warn(f"Cases less precise than asked: {count:,}. Raise max_replications or periods.")


def _logs(plan: ScenarioFile, cases: list[Case], results: pd.DataFrame) -> Iterator[pd.DataFrame]:
    # One file has one set of columns.
    acts = PROCESS_COLUMNS if any(s.processes for case in cases for s in case.systems) else ()
    engine = engine_for(plan.engine, int(results["replications"].sum()) * (plan.periods or 0))
    for case, count in zip(cases, results["replications"], strict=True):
        lengths = (plan.periods, plan.warmup, plan.seed, range(count))
        chunks: Iterable[pd.DataFrame] = ()
        if case.system and count:
            chunks = log_chunks(case.system, plan_runs(case.system, *lengths), engine, case.label)
        elif case.network and count:
            runs = plan_network_runs(case.network, *lengths)
            chunks = network_log(case.network, runs, [], case.label)
        for chunk in chunks:
            yield chunk.assign(**{name: None for name in acts if name not in chunk})
