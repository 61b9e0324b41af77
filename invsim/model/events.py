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


def event_names(perishable: bool, processes: bool) -> tuple[str, ...]:
    """The events that a log may hold, if its stock has a shelf life and if it has processes."""
    return (*EVENTS, *(PROCESS_EVENTS if processes else ()), *(("waste",) if perishable else ()))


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

    def to_json(self) -> str:
        fields = {"format_version": self.format_version, **asdict(self)}
        if self.format_version == 1:
            del fields["processes"], fields["shelf_life"], fields["costs"]["waste"]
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


def split_runs(events: pd.DataFrame) -> Iterator[tuple[str, int, RunSettings, pd.DataFrame]]:
    """Each run's SKU, replication, settings and rows."""
    if not isinstance(events, pd.DataFrame):
        raise InputError(
            f"Expected an event log as a DataFrame, not {type(events).__name__}. Simulate with "
            "events=True, or load a file with invsim.read_events."
        )
    missing = [column for column in COLUMNS if column not in events]
    if missing or events.empty:
        lack = f"lacks the columns {', '.join(missing)}" if missing else "has no rows"
        raise InputError(f"The event log {lack}. Load other tables with invsim.read_events.")
    for (sku, replication), run in events.groupby(
        ["sku", "replication"], sort=False, observed=True
    ):
        kinds = run["event"]
        if (kinds.iloc[0], kinds.iloc[-1]) != ("start", "end") or (kinds == "start").sum() > 1:
            raise InputError(
                f"SKU {sku!r}, replication {replication} must have one start row, first, and an "
                "end row, last. Keep runs whole, and give each joined log its own sku."
            )
        yield sku, replication, RunSettings.from_json(run["settings"].iloc[0]), run
