"""The event log: one tidy table that holds enough to recompute every measure.

Each run (a SKU and a replication) opens with a ``start`` row and closes with an ``end`` row.
Between them stands a row per ``demand``, ``order`` and ``delivery``, and per ``outage`` and
``recovery`` of the supplier, in the order they happened.
``on_hand``, ``backlog`` and ``position`` are the values after the event. ``sold`` (served from
stock at once) and ``lost`` are 0 except on demand rows; the rest of a demand was backordered.
``lost`` is NaN throughout a run whose source cannot show lost demand. ``order_id`` pairs an order
with its delivery and is 0 elsewhere. The ``start`` row's ``settings`` cell holds `RunSettings` as
JSON, so that they survive filtering, concatenating and any file format.

That is version 1. Version 2 adds the `PROCESS_EVENTS` with the `PROCESS_COLUMNS`, a ``waste`` row
for each lot that is scrapped at the end of its shelf life, and runs that start later than 0 or
with open orders. A log has the lowest version that holds it.

Version 2 also holds networks: a run for each value of the column ``location``, with the rows of all
in the order they happened, and the `NETWORK_EVENTS`.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.model.costs import Costs
from invsim.model.shelf_life import ShelfLife

FORMAT_VERSION = 2
EVENTS = ("start", "demand", "order", "delivery", "outage", "recovery", "end")
COLUMNS = (
    "sku",
    "replication",
    "time",
    "event",
    "quantity",
    "sold",
    "lost",
    "on_hand",
    "backlog",
    "position",
    "order_id",
    "settings",
)
PROCESS_EVENTS = ("addition", "removal", "extra_order", "extra_delivery")
PROCESS_COLUMNS = ("process", "cost")
"""On the row of a process's act, its name and the act's cost. Elsewhere they are empty."""

NETWORK_EVENTS = ("request", "shipment", "notice")
"""An ``order`` on another location is a ``request`` there, which adds to its backlog. Each
``shipment`` takes units off its stock and its backlog, and counts them as ``sold`` if they go at
once. The receiver's ``notice`` follows, with the ``order_id``, and moves nothing."""


def event_names(perishable: bool, processes: bool, network: bool) -> tuple[str, ...]:
    """The events that a log may hold, by whether it has a shelf life, processes and locations."""
    return (
        *EVENTS,
        *PROCESS_EVENTS * processes,
        *("waste",) * perishable,
        *NETWORK_EVENTS * network,
    )


@dataclass(frozen=True)
class RunSettings:
    """What the rows of a run cannot show. Times are in periods, and `warmup` is when it ends."""

    continuous: bool = False
    warmup: float = 0
    review_period: float | None = None
    reorder_point: int | None = None
    order_up_to: int | None = None
    costs: Costs = field(default_factory=Costs)
    period: str | None = None
    format_version: int = 1
    processes: tuple[str, ...] = ()
    shelf_life: ShelfLife | None = None
    location: str | None = None
    supplied_by: str | None = None
    transit_rate: float = 0.0

    def to_json(self) -> str:
        fields = {"format_version": self.format_version, **asdict(self)}
        if self.format_version == 1:
            del fields["processes"], fields["shelf_life"], fields["costs"]["waste"]
        if self.location is None:
            del fields["location"], fields["supplied_by"], fields["transit_rate"]
        return json.dumps(fields)

    @classmethod
    def from_json(cls, text: str) -> Self:
        try:
            fields = json.loads(text)
            version = fields["format_version"]
            if version in range(1, FORMAT_VERSION + 1):
                costs, processes = Costs(**fields["costs"]), tuple(fields.get("processes", ()))
                life = fields.get("shelf_life") and ShelfLife(**fields["shelf_life"])
                return cls(**{**fields, "costs": costs, "processes": processes, "shelf_life": life})
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(
                f"The settings cell of a start row is damaged ({text!r}). Save the log again."
            ) from error
        raise InputError(
            f"This event log has format version {version}, and this invsim reads up to version "
            f"{FORMAT_VERSION}. Upgrade invsim."
        )


def counted_rows(run: pd.DataFrame, settings: RunSettings) -> np.ndarray:
    """Which rows come after the warm-up."""
    time = run["time"].to_numpy(float)
    from_start = settings.continuous or settings.warmup <= time[0]
    return np.asarray(time >= settings.warmup if from_start else time > settings.warmup)


def units_of(events: pd.DataFrame, *kinds: str) -> pd.Series:
    """Each row's quantity if its event is one of `kinds`, and else 0."""
    return events["quantity"].where(events["event"].isin(kinds), 0)


def net_supply(events: pd.DataFrame) -> pd.Series:
    """The units that each row brings to the shelf, or takes from it without a sale."""
    brought = units_of(events, "delivery", "addition", "extra_delivery")
    return brought - units_of(events, "removal", "waste")


def split_runs(
    events: pd.DataFrame, networks: bool = False
) -> Iterator[tuple[str, int, RunSettings, pd.DataFrame]]:
    """Each run's SKU, replication, settings and rows. A location's needs `networks`."""
    if not isinstance(events, pd.DataFrame):
        raise InputError(
            f"Expected an event log as a DataFrame, not {type(events).__name__}. Simulate with "
            "events=True, or load a file with invsim.read_events."
        )
    missing = [column for column in COLUMNS if column not in events]
    if missing or events.empty:
        lack = f"lacks the columns {', '.join(missing)}" if missing else "has no rows"
        raise InputError(f"The event log {lack}. Load other tables with invsim.read_events.")
    keys = run_keys(events)
    for (sku, replication, *_), run in events.groupby(
        keys, sort=False, observed=True, dropna=False
    ):
        kinds = run["event"]
        if (kinds.iloc[0], kinds.iloc[-1]) != ("start", "end") or (kinds == "start").sum() > 1:
            raise InputError(
                f"SKU {sku!r}, replication {replication} must have one start row, first, and an "
                "end row, last. Keep runs whole, and give each joined log its own sku."
            )
        settings = RunSettings.from_json(run["settings"].iloc[0])
        if settings.location is not None and not networks:
            raise InputError(
                "This takes the log of a single system, not of a network. For the measures of "
                "each location, use analytics.measure."
            )
        yield sku, replication, settings, run


def run_keys(events: pd.DataFrame) -> list[str]:
    """The columns that tell the runs apart. Outside a network, ``location`` is the user's own."""
    starts = events["settings"][events["event"] == "start"].unique() if "location" in events else ()
    network = any(RunSettings.from_json(text).location is not None for text in starts)
    return ["sku", "replication", *["location"] * network]
