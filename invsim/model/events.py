"""The event log: one tidy table that holds enough to recompute every measure.

Each run (a SKU and a replication) opens with a ``start`` row and closes with an ``end`` row.
Between them stands a row per ``demand``, ``order`` and ``delivery``, and per ``outage`` and
``recovery`` of the supplier, in the order they happened.
``on_hand``, ``backlog`` and ``position`` are the values after the event. ``sold`` (served from
stock at once) and ``lost`` are 0 except on demand rows; the rest of a demand was backordered.
``lost`` is NaN throughout a run whose source cannot show lost demand. ``order_id`` pairs an order
with its delivery and is 0 elsewhere. The ``start`` row's ``settings`` cell holds `RunSettings` as
JSON, so that they survive filtering, concatenating and any file format.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Self

import pandas as pd

from invsim.errors import InputError
from invsim.model.costs import Costs

FORMAT_VERSION = 1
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


@dataclass(frozen=True)
class RunSettings:
    """What the rows of a run cannot show. Times are in periods; a run starts at time 0."""

    continuous: bool = False
    warmup: float = 0
    review_period: float | None = None
    reorder_point: int | None = None
    order_up_to: int | None = None
    costs: Costs = field(default_factory=Costs)
    period: str | None = None

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def from_json(cls, text: str) -> Self:
        try:
            fields = json.loads(text)
            version = fields.pop("format_version")
            if version == FORMAT_VERSION:
                return cls(**{**fields, "costs": Costs(**fields["costs"])})
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(
                f"The settings cell of a start row is damaged ({text!r}). Save the log again."
            ) from error
        raise InputError(
            f"This event log has format version {version}, and this invsim reads version "
            f"{FORMAT_VERSION}. Upgrade invsim."
        )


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
