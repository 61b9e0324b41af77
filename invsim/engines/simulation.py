"""Simulate one system: the entry point and its result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike

import numpy as np
import pandas as pd

from invsim.engines.batch import (
    ENGINES,
    MAX_REPLICATIONS,
    Batch,
    batch_measures,
    plan_runs,
    run_policies,
)
from invsim.engines.log import logged_runs
from invsim.engines.streams import Run
from invsim.errors import InputError, one_of, whole
from invsim.io.events import write_events
from invsim.model.demand import Floats
from invsim.model.display import Tabular
from invsim.model.measures import pool, runs_table
from invsim.model.system import System, is_random


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Tabular):
    """What `simulate` found.

    Attributes
    ----------
    system
        What was simulated.
    runs
        A row per replication and a column per measure.
    engine, engine_reason
        ``"simpy"`` or ``"compiled"``, and why that one ran.
    events
        The event log, if it was asked for and not sent to a file.
    """

    system: System
    runs: pd.DataFrame
    engine: str
    engine_reason: str
    events: pd.DataFrame | None
    _cycles: Floats | float = field(default=1.0, init=False)

    def summary(self, confidence: float = 0.95) -> pd.DataFrame:
        """A row per measure: its ``mean`` over the replications, and its interval.

        Ratios are pooled, so the fill rate is all units served over all units demanded. ``low``
        and ``high`` are NaN with one replication, and where nothing in the system is random.
        """
        measures = {name: self.runs[name].to_numpy(float) for name in self.runs}
        weighted, varies = {**measures, "cycles": self._cycles}, is_random(self.system)
        rows = [pool(weighted, name, confidence, varies=varies) for name in measures]
        index = pd.Index(self.runs.columns, name="measure")
        return pd.DataFrame(np.array(rows), index, ["mean", "low", "high"])


def simulate(
    system: System,
    periods: int | None = None,
    *,
    replications: int = 1,
    seed: int = 0,
    warmup: int = 0,
    engine: str = "auto",
    events: bool | str | PathLike[str] = False,
) -> Simulation:
    """Simulate a system. The same seed gives the same results on either engine.

    Parameters
    ----------
    periods
        The length of each replication. A replayed history needs none.
    warmup
        How many of the first periods to leave out of the measures.
    engine
        ``"simpy"``, ``"compiled"``, or ``"auto"`` for the faster that can do the job.
    events
        True to keep the event log, or a ``.parquet`` or ``.csv`` path to stream it to.

    Examples
    --------
    >>> from invsim import Replay
    >>> from invsim.policies import MinMax
    >>> demand = Replay([3, 0, 5, 2, 4, 0, 1, 6, 3, 2, 0, 4])
    >>> result = simulate(System(demand, MinMax(3, 8), lead_time=2))
    >>> result.runs[["demand", "lost", "orders", "mean_on_hand"]]
                 demand  lost  orders  mean_on_hand
    replication...
    0                30    10       3           3.0
    """
    numbers = range(whole("replications", replications, 1, MAX_REPLICATIONS))
    runs = plan_runs(system, periods, warmup, seed, numbers)
    if events:
        if one_of("engine", engine, ENGINES) == "compiled":
            raise InputError("Only SimPy writes an event log. Use the engine auto or simpy.")
        batch, log = _logged(system, runs, events)
    else:
        batch, log = run_policies(system, [system.policy], runs, engine), None
    measures = {name: values[0] for name, values in batch.measures.items()}
    table = runs_table(measures, pd.Index(list(numbers), name="replication"))
    result = Simulation(system, table, batch.engine, batch.reason, log)
    object.__setattr__(result, "_cycles", measures["cycles"])
    return result


def _logged(
    system: System, runs: Sequence[Run], destination: bool | str | PathLike[str]
) -> tuple[Batch, pd.DataFrame | None]:
    totals: list[list[float]] = []
    chunks, log = logged_runs(system, runs, totals), None
    if isinstance(destination, str | PathLike):
        write_events(chunks, destination)
    else:
        log = pd.concat(chunks, ignore_index=True)
    measures = batch_measures(system, [system.policy], runs[0], np.array([totals], float))
    return Batch(measures, "simpy", "only SimPy writes an event log"), log
