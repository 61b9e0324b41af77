"""Turn the SimPy engine's rows into the event log, and take the user's measures from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from invsim.engines.reference import location_for, run_totals
from invsim.engines.reference.recorder import Act, Row
from invsim.engines.reference.running import logged_rows
from invsim.engines.streams import Run
from invsim.model.events import COLUMNS, PROCESS_EVENTS, RunSettings, event_names
from invsim.model.extensions import name_of
from invsim.model.measures import PROCESS_TOTALS, TOTALS, WASTE_MEASURES
from invsim.model.own_measures import own_values
from invsim.model.snapshot import Snapshot
from invsim.model.system import System, level_of, start_time
from invsim.policies.contract import Policy


def total_names(system: System) -> tuple[str, ...]:
    """What a run of this system gives: the `TOTALS`, then waste, processes and own measures."""
    own = (measure.name for measure in system.measures)
    waste = ("wasted",) if system.shelf_life else ()
    return (*TOTALS, *waste, *(PROCESS_TOTALS if system.processes else ()), *own)


def extra_measures(system: System) -> tuple[str, ...]:
    """What a run of this system gives beside the `MEASURES`."""
    waste = WASTE_MEASURES if system.shelf_life else ()
    return tuple(dict.fromkeys((*waste, *total_names(system)[len(TOTALS) :])))


def all_totals(system: System, policy: Policy, run: Run) -> list[float]:
    """One replication's values of `total_names`, with `policy` in place of the system's."""
    if not system.measures:
        return run_totals(system, policy, run)
    totals: list[list[float]] = []
    for _ in logged_runs(replace(system, policy=policy), [run], totals):
        pass
    return totals[0]


def settings_of(system: System, run: Run) -> RunSettings:
    plain = not (
        system.processes or system.shelf_life or isinstance(system.initial_stock, Snapshot)
    )
    return RunSettings(
        continuous=system.demand.continuous,
        warmup=start_time(system) + run.warmup,
        review_period=system.review_period,
        reorder_point=level_of(system.policy, "reorder_point"),
        order_up_to=level_of(system.policy, "order_up_to"),
        costs=system.costs,
        format_version=1 if plain else 2,
        processes=tuple(map(name_of, system.processes)),
        shelf_life=system.shelf_life,
    )


def logged_runs(
    system: System, runs: Sequence[Run], totals: list[list[float]], sku: str = "item"
) -> Iterator[pd.DataFrame]:
    """The log in chunks. Each replication's `total_names` are added to `totals` as it ends."""
    settings = settings_of(system, runs[0])
    for run in runs:
        location, kept = location_for(system, run, logging=True), []
        for rows in logged_rows(location, run):
            chunk = log_table(rows, location.recorder.take_acts(), sku, run.replication, settings)
            if system.measures:
                kept.append(chunk)
            yield chunk
        own = own_values(system.measures, pd.concat(kept), settings) if kept else {}
        totals.append([*location.totals().values(), *own.values()])


def events_of(settings: RunSettings) -> tuple[str, ...]:
    return event_names(bool(settings.shelf_life), bool(settings.processes), bool(settings.location))


def table_of(
    numbers: Mapping[str, ArrayLike], codes: NDArray[np.int8], sku: str, settings: RunSettings
) -> pd.DataFrame:
    """The log's `COLUMNS` from those of numbers, and from each row's place in `events_of`."""
    events = events_of(settings)
    starts = (codes == events.index("start")).view(np.int8)
    texts = {
        "sku": pd.Categorical.from_codes(np.zeros_like(codes), [sku]),
        "event": pd.Categorical.from_codes(codes, events),
        "settings": pd.Categorical.from_codes(starts - 1, [settings.to_json()]),
    }
    return pd.DataFrame({name: texts.get(name, numbers.get(name)) for name in COLUMNS}, copy=False)


def log_table(
    rows: list[Row], acts: list[Act], sku: str, replication: int, settings: RunSettings
) -> pd.DataFrame:
    numbers = [(name, np.int64) for name in COLUMNS[4:-1]]
    # The cast to whole periods puts an act between two of them at the instant before.
    time = ("time", np.float64 if settings.continuous else np.int64)
    records = np.array(rows, dtype=[time, ("event", object), *numbers])
    code_of = {event: code for code, event in enumerate(events_of(settings))}
    codes = np.fromiter(map(code_of.__getitem__, records["event"]), np.int8, len(rows))
    columns: dict[str, ArrayLike] = {name: records[name].copy() for name, _ in (time, *numbers)}
    table = table_of(columns | {"replication": replication}, codes, sku, settings)
    if not settings.processes:
        return table
    rows_of_acts = np.flatnonzero(table["event"].isin(PROCESS_EVENTS))
    done = pd.DataFrame(acts, rows_of_acts, ["process", "cost"])
    names = pd.CategoricalDtype(sorted(set(settings.processes)))
    return table.join(done.astype({"process": names, "cost": float}))
