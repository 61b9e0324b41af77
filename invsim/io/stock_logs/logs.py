"""From a table to the event log: our own format as it is, and a stock system's by conversion."""

from pathlib import Path

import numpy as np
import pandas as pd

from invsim.errors import MAX_UNITS, InputError, warn
from invsim.io.cells.numbers import parse_numbers
from invsim.io.columns.kinds import has_movement_words
from invsim.io.limits import check_shape
from invsim.io.options import Options, pair_option
from invsim.io.readings import save_reading
from invsim.io.stock_logs.ledger import convert
from invsim.io.stock_logs.movements import (
    has_movement_columns,
    has_signed_movements,
    read_movements,
)
from invsim.io.stock_logs.own_files import NUMBERS, open_own
from invsim.io.table import Column, Table, list_rows
from invsim.io.words import squash
from invsim.model.demand import Floats
from invsim.model.events import (
    COLUMNS,
    RunSettings,
    event_names,
    net_supply,
    run_keys,
    split_runs,
    units_of,
)
from invsim.model.history import SalesHistory

_EVENTS = {squash(event): event for event in event_names(True, True, True)}


def is_event_log(table: Table, options: Options, by_columns: bool = True) -> bool:
    """Whether a table records orders or receipts beside sales.

    With `by_columns`, one that has a column each for sold, ordered and received counts too.
    """
    if options.named("periods") or not all(map(table.get, options.named("quantity"))):
        return False  # The quantity is a kind of period column, or none.
    if (
        _is_ours(table)
        or has_movement_words(table, options)
        or has_signed_movements(table, options)
    ):
        return True
    return by_columns and has_movement_columns(table, options)


def _is_ours(table: Table) -> bool:
    return all(table.get(name) for name in ("replication", "event", "settings"))


def to_events(table: Table, options: Options) -> pd.DataFrame:
    """The event log, with a warning that lists what reading it changed."""
    events = _events(table, options)
    save_reading(table, options, "events")
    table.warn_of_changes()
    return events


def own_events(path: Path) -> pd.DataFrame | None:
    """The log in a sound file that is as invsim wrote it. For any other, None: see `to_events`."""
    try:
        opened = open_own(path)
        return _read_ours(opened[0], Options(), opened[1]) if opened else None
    except InputError:
        return None


def _events(table: Table, options: Options) -> pd.DataFrame:
    if _is_ours(table):
        unused = "columns layout period date_order unit_size missing event_names keep drop"
        unused += " fiscal_year"
        table.note_unused(options, *unused.split(), why="for invsim's own log")
        return _read_ours(table, options)
    table.note_unused(options, "layout", why="for an event log")
    table.note_unused_roles(options, "stockout", why="for an event log")
    movements = read_movements(table, options)
    if "fiscal_year" not in table.settled:
        table.note_unused(options, "fiscal_year", why="without a year beside a month")
    return _typed(convert(table, movements))


def _typed(events: pd.DataFrame) -> pd.DataFrame:
    starts = events["settings"][events["event"] == "start"].unique()
    runs = [RunSettings.from_json(text) for text in starts]
    continuous = any(run.continuous for run in runs)
    fractional = {"time": continuous, "lost": events["lost"].isna().any()}
    types = {name: float if fractional.get(name) else np.int64 for name in NUMBERS}
    own: dict[str, object] = {"location": "category"} if "location" in events else {}
    own |= {"process": "category", "cost": float} if "process" in events else {}
    kinds = event_names(any(run.shelf_life for run in runs), "process" in own, "location" in own)
    texts = {"sku": "category", "settings": "category", "event": pd.CategoricalDtype(kinds)}
    return events.astype(types | texts | own)[[*COLUMNS, *own]]


def _read_ours(
    table: Table, options: Options, numbers: dict[str, Floats] | None = None
) -> pd.DataFrame:
    """Where `numbers` are given, the table need not have their columns."""
    columns = {name: table.find(name) for name in COLUMNS if name not in (numbers or ())}
    kinds, settings = columns["event"], columns["settings"]
    continuous = processes = perishable = network = False
    for text in settings.take(kinds.where(lambda text: squash(text) == "start")).texts:
        try:
            run = RunSettings.from_json(text)
        except InputError as error:
            raise table.error_at(settings, text, f"cannot be used. {error}") from None
        continuous, processes = continuous or run.continuous, processes or bool(run.processes)
        perishable, network = perishable or bool(run.shelf_life), network or bool(run.location)
    known = event_names(perishable, processes, network)
    for text in kinds.texts:
        if _EVENTS.get(squash(text)) not in known:
            raise table.error_at(kinds, text, f"is not one of {', '.join(known)}. Correct it.")
    if numbers is None:
        parsed = parse_numbers(table, [columns[name] for name in NUMBERS], options)
        numbers = dict(zip(NUMBERS, parsed, strict=True))
    events = pd.DataFrame(numbers, copy=False)
    for name, values in numbers.items():
        sound = (np.abs(values) <= 1000 * MAX_UNITS) & ((values >= 0) | (name == "position"))
        sound &= (values == np.rint(values)) | (name == "time" and continuous)
        for position in np.flatnonzero(~sound & ~(np.isnan(values) & (name == "lost")))[:1]:
            problem = "is empty, negative, fractional or too large. Correct it."
            raise table.error_at(table.find(name), table.find(name)[position], problem)
    if network:
        columns["location"] = table.find("location")
    if processes:
        columns["process"] = table.find("process")
        events["cost"] = _costs(table, table.find("cost"), options)
    for name in [name for name in columns if name not in NUMBERS]:
        texts = columns[name].texts
        words = [_EVENTS[squash(text)] for text in texts] if name == "event" else texts
        cells = np.array([word if word or name == "sku" else None for word in words], dtype=object)
        kind = pd.CategoricalDtype(known) if name == "event" else "category"
        events[name] = pd.Series(cells).astype(kind).array.take(columns[name].codes)
    events = _typed(events)
    _check_runs(table, events)
    table.understood["layout"] = "invsim event log"
    return events


def _costs(table: Table, column: Column, options: Options) -> Floats:
    (costs,) = parse_numbers(table, [column], options)
    for position in np.flatnonzero((costs < 0) | np.isinf(costs))[:1]:
        raise table.error_at(column, column[position], "is not a cost of 0 or more. Correct it.")
    return costs


def _check_runs(table: Table, events: pd.DataFrame) -> None:
    runs = events.groupby(run_keys(events), sort=False, observed=True, dropna=False)
    kind = events["event"]
    opens, closes = runs.cumcount() == 0, runs.cumcount(ascending=False) == 0
    misplaced = (opens != (kind == "start")) | (closes != (kind == "end"))
    for position in np.flatnonzero(misplaced | (runs["time"].diff() < 0))[:1]:
        raise InputError(
            f"{table.name}, row {table.rows[position]}: each run must go from a start row to an "
            "end row in order of time. Do not sort or cut the log; save it again."
        )
    served = events["quantity"] - events["lost"].fillna(0)
    flow = net_supply(events) - served * (kind == "demand") - units_of(events, "request")
    change = runs["on_hand"].diff() - runs["backlog"].diff()
    broken = table.rows[((change != flow) & ~opens).to_numpy()]
    if len(broken):
        warn(
            f"{table.name}: the stock does not follow from the events in {list_rows(broken)}. "
            "Rows are missing or were edited, or the stock was adjusted."
        )


def history_of(table: Table, options: Options) -> SalesHistory:
    """Demand per period in a log, lost demand included. Each replication is a SKU of its own."""
    events = _events(table, options)
    if not (events["event"] == "demand").any() and not _is_ours(table):
        raise table.error(
            "it has no issues from stock. Export the sales too, or name them with "
            f"{pair_option('event_names', 'WORD', 'demand')}."
        )
    save_reading(table, options, "events")
    several = events["replication"].nunique() > 1
    rows: dict[str, pd.Series] = {}
    period = None
    for sku, replication, settings, run in split_runs(events):
        elapsed = run["time"] - run["time"].iloc[0] * (settings.format_version > 1)
        demand, length = run[run["event"] == "demand"], int(np.ceil(elapsed.iloc[-1]))
        check_shape(length, len(rows) + 1, table.name)
        times = np.maximum(np.ceil(elapsed[demand.index]).astype(np.int64), 1)
        units = np.bincount(times, demand["quantity"], length + 1)[1:].astype(float)
        rows[f"{sku}/{replication}" if several else sku] = pd.Series(units)
        period = settings.period
    quantities = pd.DataFrame(rows).T.rename_axis(index="sku")
    quantities.columns = pd.RangeIndex(1, quantities.shape[1] + 1, name="period")
    counts = events["event"].value_counts()
    found = {
        "events": ", ".join(f"{counts[kind]:,} {kind}" for kind in ("demand", "order", "delivery"))
    }
    understood = {"file": table.name} | table.understood | found
    items = pd.DataFrame(index=quantities.index)
    return SalesHistory(quantities, period, items, understood, tuple(table.changes))
