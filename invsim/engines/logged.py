"""Runs with their event log, from whichever engine does the job sooner."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from invsim.engines.batch import (
    Batch,
    batch_measures,
    check_worth_compiling,
    explained,
    on_either_engine,
)
from invsim.engines.compiled.lanes import Lanes, check_features
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.trace import KINDS, Rows, traced_rows
from invsim.engines.log import events_of, logged_runs, settings_of, table_of
from invsim.engines.starting import started
from invsim.engines.streams import Run
from invsim.model.demand import BLOCK
from invsim.model.system import System
from invsim.policies.context import has_start
from invsim.progress import detail

Kept = TypeVar("Kept")

_SAMPLES = 1000


def run_logged(
    system: System, runs: Sequence[Run], engine: str, keep: Callable[[Iterator[pd.DataFrame]], Kept]
) -> tuple[Batch, Kept]:
    """The measures, and what `keep` makes of the log's chunks.

    If the compiled engine gives up on the way, `keep` is called again with the log from SimPy.
    """

    def on(compiled: bool) -> tuple[list[list[float]], Kept]:
        totals: list[list[float]] = []
        if not compiled:
            return totals, keep(logged_runs(system, runs, totals))
        return totals, keep(_tables(system, runs, _traced(system, runs, engine, totals), "item"))

    (totals, kept), ran, reason = on_either_engine(engine, lambda: on(True), lambda: on(False))
    measures = batch_measures(system, [system.policy], runs[0], np.array([totals], float))
    return Batch(measures, ran, reason), kept


def log_chunks(
    system: System, runs: Sequence[Run], engine: str, sku: str
) -> Iterator[pd.DataFrame]:
    """A log that is part of a larger one. That cannot start again, so it is tried out first."""
    if engine != "simpy":
        with contextlib.suppress(CannotCompile):
            for _ in _traced(system, runs, engine, []):
                pass
            return _tables(system, runs, _traced(system, runs, engine, []), sku)
    return logged_runs(system, runs, [], sku)


def _traced(
    system: System, runs: Sequence[Run], engine: str, totals: list[list[float]]
) -> Iterator[tuple[Run, Rows]]:
    check_features(system)
    policy = system.policy
    lanes = None if has_start(type(policy)) else Lanes(system, [policy])
    check_worth_compiling(engine, runs)
    shared = lanes.single(runs, _SAMPLES) if lanes else None
    with (
        explained(system, [policy], engine),
        detail("Periods", len(runs) * runs[0].periods) as task,
    ):
        for run in runs:
            # `start` may leave other values in each replication.
            driver = shared or Lanes(system, [started(system, policy, run)]).single(runs, _SAMPLES)
            for rows in traced_rows(driver, run):
                yield run, rows
                task.advance(int(rows.time[-1] - max(rows.time[0], 1)) + 1)
            totals.append(driver.done.pop()[0, 0].tolist())


def _tables(
    system: System, runs: Sequence[Run], traced: Iterable[tuple[Run, Rows]], sku: str
) -> Iterator[pd.DataFrame]:
    """Short runs share a table, which takes longer to make than they take to run."""
    settings = settings_of(system, runs[0])
    events = events_of(settings)
    codes = np.array([events.index(kind) if kind in events else -1 for kind in KINDS], np.int8)
    parts, size = [], 0
    for run, rows in traced:
        parts.append((np.full(len(rows.time), run.replication), *rows))
        size += len(rows.time)
        if size >= BLOCK or (run is runs[-1] and rows.time[-1] == run.periods):
            joined = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
            columns = dict(zip(("replication", *Rows._fields), joined, strict=True))
            yield table_of(columns, codes[columns["kind"]], sku, settings)
            parts, size = [], 0
