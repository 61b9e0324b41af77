"""Runs with their event log, from whichever engine does the job sooner."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from invsim.engines.batch import (
    UNPROVEN,
    Batch,
    batch_measures,
    check_worth_compiling,
    explained,
    on_either_engine,
)
from invsim.engines.compiled.lanes import Lanes, check_features
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.trace import FIELDS, KINDS, Journal
from invsim.engines.log import events_of, logged_runs, settings_of, table_of
from invsim.engines.starting import started
from invsim.engines.streams import Run
from invsim.model.demand import Units
from invsim.model.system import System
from invsim.policies.context import has_start
from invsim.progress import detail

Kept = TypeVar("Kept")

_SAMPLES = 1000

STREAMED_ROWS = 200_000
"""Rows in a chunk of a log that goes to a file."""


def run_logged(
    system: System,
    runs: Sequence[Run],
    engine: str,
    keep: Callable[[Iterator[pd.DataFrame]], Kept],
    rows: int = STREAMED_ROWS,
) -> tuple[Batch, Kept]:
    """The measures, and what `keep` makes of the log's chunks, of about `rows` at most.

    If the compiled engine gives up on the way, `keep` is called again with the log from SimPy.
    """

    def on(form: str) -> tuple[list[list[float]], Kept]:
        totals: list[list[float]] = []
        if form == "simpy":
            return totals, keep(logged_runs(system, runs, totals))
        return totals, keep(_tables(system, runs, _traced(system, runs, form, totals, rows)))

    (totals, kept), ran, reason = on_either_engine(engine, on, lambda: on("simpy"))
    measures = batch_measures(system, [system.policy], runs[0], np.array([totals], float))
    return Batch(measures, ran, reason), kept


def log_chunks(
    system: System, runs: Sequence[Run], engine: str, sku: str
) -> Iterator[pd.DataFrame]:
    """A log that is part of a larger one. That cannot start again, so it is tried out first."""
    if engine != "simpy":
        with contextlib.suppress(CannotCompile):
            for _ in _traced(system, runs, engine, [], STREAMED_ROWS):
                pass
            return _tables(system, runs, _traced(system, runs, engine, [], STREAMED_ROWS), sku)
    return logged_runs(system, runs, [], sku)


def _traced(
    system: System, runs: Sequence[Run], engine: str, totals: list[list[float]], rows: int
) -> Iterator[Units]:
    check_features(system)
    policy, proven = system.policy, engine != UNPROVEN
    lanes = None if has_start(type(policy)) else Lanes(system, [policy], proven=proven)
    check_worth_compiling(engine, runs)
    journal = Journal(min(rows, 4 * len(runs) * (runs[0].periods + 1)))
    shared = lanes.single(runs, _SAMPLES) if lanes else None
    with (
        explained(system, [policy], engine),
        detail("Periods", len(runs) * runs[0].periods) as task,
    ):
        for run in runs:
            # `start` may leave other values in each replication.
            own = lanes or Lanes(system, [started(system, policy, run)], proven=proven)
            driver = shared or own.single(runs, _SAMPLES)
            for stretch in journal.record(driver, run):
                task.advance(stretch.last - max(stretch.first, 1) + 1)
                if journal.filled >= journal.size:
                    yield journal.take()
            totals.append(driver.done.pop()[0, 0].tolist())
    if journal.filled:
        yield journal.take()


def _tables(
    system: System, runs: Sequence[Run], traced: Iterable[Units], sku: str = "item"
) -> Iterator[pd.DataFrame]:
    settings = settings_of(system, runs[0])
    events = events_of(settings)
    codes = np.array([events.index(kind) if kind in events else -1 for kind in KINDS], np.int8)
    for numbers in traced:
        columns = dict(zip(FIELDS, numbers, strict=True))
        yield table_of(columns, codes.take(columns["kind"]), sku, settings)
