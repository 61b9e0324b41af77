"""Simulate a network, and its result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import NoReturn

import numpy as np
import pandas as pd

from invsim.engines.batch import ENGINES
from invsim.engines.network_runs import (
    ONLY_SIMPY,
    Totals,
    network_log,
    network_measures,
    refuse_compiled,
    run_network,
)
from invsim.engines.simulation import Simulation, idle_settings, in_memory
from invsim.engines.streams import Run
from invsim.errors import InputError, one_of, warn
from invsim.io.events import write_events
from invsim.model.measures import FOR_POOLING, Measures, pool, pooled_mean, runs_table
from invsim.model.network import TOTAL, Network, network_is_random, places_of
from invsim.model.network_measures import total_measures
from invsim.model.system import customers_of
from invsim.policies.references import unseeded_source

_MOST_NOTES = 10


@dataclass(frozen=True, eq=False, repr=False)
class NetworkSimulation(Simulation):
    """What `simulate` found for a `Network`: a `Simulation` with a row per location too.

    Attributes
    ----------
    runs
        A row per replication and location. A location's demand includes the orders of others.
    totals
        A row per replication, for the whole network. Its demand and service are the customers'.
    """

    system: Network  # type: ignore[assignment]
    totals: pd.DataFrame
    _measures: Measures = field(default_factory=dict, init=False)

    def summary(self, confidence: float = 0.95, location: str = TOTAL) -> pd.DataFrame:
        """A row per measure, of the whole network or of one `location`, with its interval."""
        names = list(self.system.locations)
        if one_of("location", location, [*names, TOTAL]) == TOTAL:
            measures = total_measures(self._measures)
        else:
            column = names.index(location)
            measures = {name: values[:, column] for name, values in self._measures.items()}
        shown = [name for name in measures if name not in FOR_POOLING]
        varies = network_is_random(self.system)
        rows = [pool(measures, name, confidence, varies=varies) for name in shown]
        index = pd.Index(shown, name="measure")
        return pd.DataFrame(np.array(rows), index, ["mean", "low", "high"])

    def by_location(self) -> pd.DataFrame:
        """The mean of each measure, with a row per location and a last one for the ``total``."""
        across = {name: values.T for name, values in self._measures.items()}
        means = {name: pooled_mean(across, name) for name in self.runs}
        table = pd.DataFrame(means, pd.Index(list(self.system.locations), name="location"))
        table.loc[TOTAL] = self.summary()["mean"]
        return table

    def end(self, replication: int = 0) -> NoReturn:
        """Refused, since a `Snapshot` cannot hold what locations owe each other."""
        raise InputError("A network's run cannot be continued. Simulate more periods at once.")


def simulate_network(
    network: Network, runs: Sequence[Run], engine: str, events: bool | str | PathLike[str]
) -> NetworkSimulation:
    refuse_compiled(one_of("engine", engine, ENGINES))
    for note in list(_idle_settings(network, runs[0].periods))[:_MOST_NOTES]:
        warn(note)
    log = None
    if events:
        totals: list[Totals] = []
        chunks = network_log(network, runs, totals)
        if isinstance(events, str | PathLike):
            write_events(chunks, events)
        else:
            log = in_memory(chunks, next(iter(places_of(network).values())).system, runs)
        measures = network_measures(network, runs[0], totals)
    else:
        measures = run_network(network, runs)
    numbers = pd.Index([run.replication for run in runs], name="replication")
    index = pd.MultiIndex.from_product([numbers, pd.Index(network.locations, name="location")])
    table = runs_table({name: values.ravel() for name, values in measures.items()}, index)
    whole = runs_table(total_measures(measures), numbers)
    result = NetworkSimulation(network, table, "simpy", ONLY_SIMPY, log, whole)
    object.__setattr__(result, "_measures", measures)
    return result


def _idle_settings(network: Network, periods: int) -> Iterator[str]:
    for name, place in places_of(network).items():
        location, system, notes = network.locations[name], place.system, []
        if place.allocation and len(place.supplies) + (location.demand is not None) < 2:
            notes.append("The allocation rule has no effect, since there is nobody to share among.")
        if place.allocation and (source := unseeded_source(place.allocation)):  # type: ignore[arg-type]
            notes.append(f"The allocation rule draws from {source}, so results will not repeat.")
        if not place.supplies and location.demand is None:
            notes.append("It has no customers and supplies no location.")
        if place.supplies and location.demand and not customers_of(system).wait_share:
            if system.costs.backlog is None and system.costs.shortage:
                notes.append(
                    "What it owes to other locations is charged the shortage cost each period. "
                    "Give a backlog cost, such as 0, to say what that costs."
                )
            system = replace(system, costs=replace(system.costs, backlog=None))
        if location.demand:
            system = replace(system, demand=location.demand)
        yield from (
            f"Location {name!r}: {note}" for note in (*notes, *idle_settings(system, periods))
        )
