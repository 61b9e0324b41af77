"""Simulate one system: the entry point and its result."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike

import numpy as np
import pandas as pd

from invsim.engines.batch import MAX_REPLICATIONS, plan_runs, run_policies
from invsim.engines.logged import run_logged
from invsim.engines.network_runs import plan_network_runs
from invsim.engines.reference import location_for
from invsim.engines.streams import Run
from invsim.errors import InputError, warn, whole
from invsim.io.events import write_events
from invsim.model.display import Tabular
from invsim.model.distributions import Distribution
from invsim.model.extensions import Extension, name_of
from invsim.model.measures import FOR_POOLING, Measures, pool, runs_table
from invsim.model.network import Network
from invsim.model.patterns import Arrivals
from invsim.model.snapshot import Snapshot
from invsim.model.supply import RandomOutages
from invsim.model.system import System, customers_of, is_random, start_time
from invsim.policies.references import unseeded_source

MAX_LOG_ROWS = 20_000_000
"""Rows of an event log in memory. Joining this many takes about 3.5 GB."""

_TABLE_AS_ROWS = 100
"""The memory of an empty table, of which each replication has one."""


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
    _for_pooling: Measures = field(default_factory=dict, init=False)
    _plan: Sequence[Run] = field(default=(), init=False)

    def summary(self, confidence: float = 0.95) -> pd.DataFrame:
        """A row per measure: its ``mean`` over the replications, and its interval.

        Ratios are pooled, so the fill rate is all units served over all units demanded. ``low``
        and ``high`` are NaN with one replication, and where nothing in the system is random.
        """
        measures = {name: self.runs[name].to_numpy(float) for name in self.runs}
        weighted, varies = measures | self._for_pooling, is_random(self.system)
        rows = [pool(weighted, name, confidence, varies=varies) for name in measures]
        index = pd.Index(self.runs.columns, name="measure")
        return pd.DataFrame(np.array(rows), index, ["mean", "low", "high"])

    def end(self, replication: int = 0) -> Snapshot:
        """Where a replication ended, to give to another system as its ``initial_stock``.

        The replication is run again on SimPy, since the compiled engine keeps no list of orders.
        """
        run = self._plan[whole("replication", replication, maximum=len(self._plan) - 1)]
        location = location_for(self.system, run)
        location.run_to_end()
        again, before = location.totals(), self.runs.iloc[run.replication]
        held = again["on_hand_time"] / (run.periods - run.warmup)
        if again["demand"] != before["demand"] or not np.isclose(
            held, before["mean_on_hand"], 1e-12
        ):
            raise InputError(
                "This run does not repeat, so its end is unknown. Take all chance from the seed, "
                "or use invsim.Stepper and its snapshot."
            )
        return location.snapshot()


def simulate(
    system: System | Network,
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
    system
        A `System`, or a `Network`, which gives a `NetworkSimulation`.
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
    if not isinstance(events, str | PathLike) and events not in (True, False, None):
        raise InputError(f"events must be True, False or a file's path, not {events!r}.")
    if isinstance(system, Network):
        from invsim.engines.network_simulation import simulate_network  # which builds on this

        runs = plan_network_runs(system, periods, warmup, seed, numbers)
        return simulate_network(system, runs, engine, events)
    runs = plan_runs(system, periods, warmup, seed, numbers)
    for note in idle_settings(system, runs[0].periods):
        warn(note)
    log: pd.DataFrame | None
    if isinstance(events, str | PathLike) and events:
        batch, log = run_logged(system, runs, engine, partial(write_events, path=events))
    elif events:
        keep = partial(in_memory, system=system, runs=runs)
        batch, log = run_logged(system, runs, engine, keep, MAX_LOG_ROWS)
    else:
        batch, log = run_policies(system, [system.policy], runs, engine), None
    measures = {name: values[0] for name, values in batch.measures.items()}
    table = runs_table(measures, pd.Index(list(numbers), name="replication"))
    result = Simulation(system, table, batch.engine, batch.reason, log)
    object.__setattr__(result, "_for_pooling", {name: measures[name] for name in FOR_POOLING})
    object.__setattr__(result, "_plan", runs)
    return result


def in_memory(chunks: Iterable[pd.DataFrame], system: System, runs: Sequence[Run]) -> pd.DataFrame:
    too_large = InputError(
        f"This event log would not fit in memory (over {MAX_LOG_ROWS:,} rows). Stream it to a "
        'file with events="log.parquet", or simulate less.'
    )
    least_per_run = _TABLE_AS_ROWS + (0 if system.demand.continuous else runs[0].periods)
    if len(runs) * least_per_run > MAX_LOG_ROWS:
        raise too_large
    kept, rows = [], 0
    for chunk in chunks:
        kept.append(chunk)
        rows += len(chunk) + _TABLE_AS_ROWS
        if rows > MAX_LOG_ROWS:
            raise too_large
    return pd.concat(kept, ignore_index=True)


def idle_settings(system: System, periods: int) -> Iterator[str]:
    """A sentence for each setting that cannot act as the user probably expects."""
    costs, outages = system.costs, system.supplier.outages
    wait_share = customers_of(system).wait_share
    for part in (system.demand, *system.processes, *system.measures):
        if isinstance(part, Extension) and (source := unseeded_source(part)):  # type: ignore[arg-type]
            yield (
                f"The {part._role} {name_of(part)!r} draws from {source}, which the seed does not "
                "govern, so results will not repeat. Use the rng that it is given."
            )
    origin, start = start_time(system), system.initial_stock
    owes = isinstance(start, Snapshot) and start.backlog > 0
    if (
        origin
        and system.demand.length is None
        and not isinstance(system.demand, Distribution | Arrivals)
    ):
        yield f"The demand does not go on from time {origin:g}: its seasons or memory start afresh."
    if costs.waste and not system.shelf_life:
        yield "The waste cost is not charged, since nothing perishes. Give a shelf_life."
    if costs.backlog and not wait_share and not owes:
        yield 'The backlog cost is not charged, since no customer waits. Set shortage="backorder".'
    if costs.shortage and costs.backlog not in (None, costs.shortage) and wait_share == 1:
        yield "The shortage cost is not charged: all customers wait, at the backlog cost."
    if not isinstance(outages, RandomOutages):
        if outages and outages[0][0] > origin + periods:
            yield f"No outage starts within the {periods:,} periods of the run."
    elif not system.demand.continuous and min(outages.mean_up, outages.mean_down) < 1:
        yield "Demand comes per period, so a mean_up or mean_down below 1 counts as 1."
