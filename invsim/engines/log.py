"""Turn the SimPy engine's rows into the event log."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from invsim.engines.reference import Location, clock_for
from invsim.engines.reference.recorder import Row
from invsim.engines.reference.running import logged_rows
from invsim.engines.streams import Run
from invsim.model.events import COLUMNS, EVENTS, RunSettings
from invsim.model.system import System, level_of

_CODES = {event: code for code, event in enumerate(EVENTS)}


def logged_runs(
    system: System, runs: Sequence[Run], totals: list[list[float]], sku: str = "item"
) -> Iterator[pd.DataFrame]:
    """The log in chunks. Each replication's totals are added to `totals` as it ends."""
    settings = RunSettings(
        continuous=system.demand.continuous,
        warmup=runs[0].warmup,
        review_period=system.review_period,
        reorder_point=level_of(system.policy, "reorder_point"),
        order_up_to=level_of(system.policy, "order_up_to"),
        costs=system.costs,
    )
    for run in runs:
        location = Location(clock_for(system), system, run, logging=True)
        for rows in logged_rows(location, run):
            yield _table(rows, sku, run.replication, settings)
        totals.append(list(location.totals().values()))


def _table(rows: list[Row], sku: str, replication: int, settings: RunSettings) -> pd.DataFrame:
    numbers = [(name, np.int64) for name in COLUMNS[4:-1]]
    time = ("time", np.float64 if settings.continuous else np.int64)
    records = np.array(rows, dtype=[time, ("event", object), *numbers])
    codes = np.fromiter(map(_CODES.__getitem__, records["event"]), np.int8, len(rows))
    return pd.DataFrame(
        {
            "sku": pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [sku]),
            "replication": replication,
            "time": records["time"],
            "event": pd.Categorical.from_codes(codes, list(EVENTS)),
            **{name: records[name] for name, _ in numbers},
            "settings": pd.Categorical.from_codes(
                np.where(codes == _CODES["start"], 0, -1), [settings.to_json()]
            ),
        }
    )
