"""Replications of a network: their length, their measures and their event log."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invsim.engines.batch import plan_runs
from invsim.engines.log import log_table, settings_of
from invsim.engines.reference.network import NetworkRun
from invsim.engines.reference.node import Journal
from invsim.engines.streams import Run
from invsim.errors import InputError
from invsim.model.events import COLUMNS, RunSettings
from invsim.model.measures import Measures
from invsim.model.network import Network, Place, at_location, places_of
from invsim.model.network_measures import ZERO_IF_ABSENT, location_measures
from invsim.model.own_measures import own_values
from invsim.model.system import level_of
from invsim.progress import detail

ONLY_SIMPY = "only SimPy models a network"

Totals = list[dict[str, float]]
"""Those of each location in one replication."""


def plan_network_runs(
    network: Network, periods: int | None, warmup: int, seed: int, replications: Iterable[int]
) -> list[Run]:
    """As `plan_runs`. Without `periods`, the run lasts as long as the replayed histories."""
    places = list(places_of(network).values())
    lengths = {length: p.name for p in places if (length := p.system.demand.length) is not None}
    if periods is None and lengths:
        periods, shortest = max(lengths), min(lengths)
        if shortest < periods and not places[0].system.demand.continuous:
            raise InputError(
                f"The history of {lengths[shortest]!r} has {shortest:,} periods, and that of "
                f"{lengths[periods]!r} has {periods:,}. Cut one, or give periods={shortest}."
            )
    for place in places:
        if place.system.demand.length is None:
            plan_runs(place.system, periods, warmup, seed, ())
        else:
            with at_location(place.name):
                plan_runs(place.system, periods, warmup, seed, ())
    return plan_runs(places[0].system, periods, warmup, seed, replications)


def refuse_compiled(engine: str) -> None:
    if engine == "compiled":
        raise InputError(
            f"The compiled engine cannot run this: {ONLY_SIMPY}. Use the engine auto or simpy."
        )


def run_network(network: Network, runs: Sequence[Run]) -> Measures:
    """Each measure as an array of replications x locations."""
    totals: list[Totals] = []
    logging = any(location.measures for location in network.locations.values())
    for _ in network_log(network, runs, totals, logging=logging):
        pass
    return network_measures(network, runs[0], totals)


def network_log(
    network: Network,
    runs: Sequence[Run],
    totals: list[Totals],
    sku: str = "item",
    logging: bool = True,
) -> Iterator[pd.DataFrame]:
    """The log in chunks. Each replication's totals are added to `totals` as it ends."""
    places = places_of(network)
    settings = {name: _settings(p, runs[0]) for name, p in places.items()} if logging else {}
    keep = any(place.system.measures for place in places.values())
    with detail("Runs on SimPy", len(runs)) as task:
        for run in runs:
            running, kept = NetworkRun(network, run, logging), []
            for _ in running.pauses():
                assert running.journal
                chunk = _table(running.journal, sku, run.replication, settings)
                kept += [chunk] * keep
                yield chunk
            ended = {name: node.totals() for name, node in running.nodes.items()}
            for name, rows in pd.concat(kept).groupby("location", observed=True) if keep else ():
                with at_location(name):
                    ended[name] |= own_values(places[name].system.measures, rows, settings[name])
            totals.append(list(ended.values()))
            task.advance()


def network_measures(network: Network, run: Run, totals: Sequence[Totals]) -> Measures:
    """Each measure as an array of replications x locations."""
    columns = [
        location_measures(
            {name: [each[name] for each in own] for name in own[0]},
            run.periods - run.warmup,
            place.system.costs,
            level_of(place.system.policy, "reorder_point") if place.has_own_levels else None,
            place.transit_rate,
        )
        for place, own in zip(places_of(network).values(), zip(*totals, strict=True), strict=True)
    ]
    measures = {}
    for name in dict.fromkeys(
        name for own in sorted(columns, key=len, reverse=True) for name in own
    ):
        # Without waste or processes a location has 0 of them. Another's own measure is unknown.
        absent = np.full(len(totals), 0.0 if name in ZERO_IF_ABSENT else np.nan)
        measures[name] = np.column_stack([own.get(name, absent) for own in columns])
    return measures


def _settings(place: Place, run: Run) -> RunSettings:
    settings = replace(
        settings_of(place.system, run),
        format_version=2,
        location=place.name,
        supplied_by=place.supplied_by,
        transit_rate=place.transit_rate,
    )
    if place.has_own_levels:
        return settings
    return replace(settings, reorder_point=None, order_up_to=None)


def _table(
    journal: Journal, sku: str, replication: int, settings: dict[str, RunSettings]
) -> pd.DataFrame:
    """Take the rows out of the journal."""
    processes = tuple(name for each in settings.values() for name in each.processes)
    life = next((each.shelf_life for each in settings.values() if each.shelf_life), None)
    common = replace(next(iter(settings.values())), processes=processes, shelf_life=life)
    table = log_table(journal.rows, journal.acts, sku, replication, common)
    numbers, texts = np.array(journal.numbers, int), [s.to_json() for s in settings.values()]
    for written in (journal.rows, journal.acts, journal.numbers):
        written.clear()
    starts = np.where(table["event"] == "start", numbers, -1)
    table["settings"] = pd.Categorical.from_codes(starts, texts)
    table.insert(len(COLUMNS), "location", pd.Categorical.from_codes(numbers, list(settings)))
    return table
