"""Run a scenario: its cases, their results and its expectations."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from invsim.analytics.parallel import tracked
from invsim.engines.batch import plan_runs
from invsim.engines.log import logged_runs
from invsim.errors import InputError, warn
from invsim.io.events import write_events
from invsim.model.display import Tabular
from invsim.model.measures import MEASURES, interval
from invsim.scenarios.backends import outcomes
from invsim.scenarios.cases import Case, expand
from invsim.scenarios.folder import RunFolder
from invsim.scenarios.jobs import joined, plan_jobs
from invsim.scenarios.loading import load_scenario
from invsim.scenarios.schema import ScenarioFile
from invsim.scenarios.verdicts import judge

FilePath = str | PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioRun(Tabular):
    """What a scenario gave.

    Attributes
    ----------
    results
        A row per case: its variant and grid values, each measure's mean with ``_low`` and
        ``_high``, and the ``error`` of a case that failed.
    runs
        A row per case and replication.
    expectations
        A row per expectation and case, with the ``verdict``: pass, fail or undecided.
    engines
        Which engines ran, and why.
    """

    results: pd.DataFrame
    runs: pd.DataFrame
    expectations: pd.DataFrame
    engines: tuple[str, ...]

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
    kinds = {type(case.system.policy) for case in cases if case.system}
    tables = [folder.begin(plan, kinds)] if folder else []
    finished = set(joined(tables)["case"])
    jobs = plan_jobs(plan, [case for case in cases if case.number not in finished])
    errors, engines = {case.number: case.error for case in cases}, set()
    if progress and finished:
        print(f"Resuming after {len(finished):,} cases.", file=sys.stderr)
    for outcome in tracked(
        outcomes(jobs, workers, scheduler), len(jobs), "Simulating" if progress else None
    ):
        if folder:
            folder.add(outcome.runs)
        tables.append(outcome.runs)
        errors |= outcome.errors
        engines |= outcome.engines
    runs = joined(tables).sort_values(["case", "replication"], ignore_index=True)
    if runs.empty:
        raise InputError(f"{scenario}: {next(filter(None, errors.values()))}")
    results = _results(plan, cases, runs, errors)
    result = ScenarioRun(results, runs, judge(plan, cases, runs), tuple(sorted(engines)))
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
    return ScenarioRun(**stored.tables(), engines=tuple(stored.record().get("engines", ())))


def check(scenario: FilePath) -> None:
    """Run a scenario as a test: raise AssertionError if an expectation or a case fails.

    An undecided expectation only warns, as it does not fail ``invsim simulate`` either.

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
    for row in claims.query("verdict != 'pass'").itertuples():
        line = f"{row.label}: {row.claim}, but got {row.mean:.5g} ({row.low:.5g} to {row.high:.5g})"
        if row.verdict == "fail":
            failures.append(line)
        else:
            warn(f"Undecided; add replications. {line}")
    if failures:
        raise AssertionError("\n".join(failures))


def cases_of(plan: ScenarioFile, source: FilePath) -> list[Case]:
    try:
        return expand(plan)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _results(
    plan: ScenarioFile, cases: list[Case], runs: pd.DataFrame, errors: dict[int, str]
) -> pd.DataFrame:
    table = pd.DataFrame(
        [{"case": c.number, "label": c.label, "variant": c.variant, **c.point} for c in cases]
    )
    counts = np.bincount(runs["case"], minlength=len(cases))
    columns: dict[str, Any] = {"replications": counts}
    samples = np.full((len(cases), counts.max()), np.nan)
    for name in MEASURES:
        samples[runs["case"], runs["replication"]] = runs[name]
        ends = interval(samples, plan.confidence)
        columns |= dict(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))
    if precision := plan.precision:
        widths = columns[f"{precision.measure}_high"] - columns[precision.measure]
        if wide := np.count_nonzero(~(widths <= precision.half_width) & (counts > 0)):
            warn(f"Cases less precise than asked: {wide:,}. Raise max_replications or periods.")
    return table.assign(**columns, error=[errors[case.number] for case in cases])


def _logs(plan: ScenarioFile, cases: list[Case], results: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for case, count in zip(cases, results["replications"], strict=True):
        if case.system and count:
            runs = plan_runs(case.system, plan.periods, plan.warmup, plan.seed, range(count))
            yield from logged_runs(case.system, runs, [], case.label)
