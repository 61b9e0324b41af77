"""A stock system's table as movements: which SKU, when, what happened, and how much."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from invsim.errors import MAX_UNITS, InputError
from invsim.io.demand import fraction_error
from invsim.io.layouts import Layout
from invsim.io.lines import data_rows
from invsim.io.numbers import is_numeric, parse_quantities
from invsim.io.options import MOVEMENTS, Options, pair_option
from invsim.io.roles import Clock, find_clock, find_keys, free, name_skus, one, refuser
from invsim.io.spellings import is_clock, split_clock
from invsim.io.table import Column, Floats, Table, cell_text, list_names, shown
from invsim.io.timeline import lay_out
from invsim.io.words import meanings, squash

_AMOUNTS = ("quantity", "requested", "lost", "ordered", "received", "on_hand")


@dataclass(frozen=True, eq=False)
class Movements:
    """A row for each movement, oldest first.

    The columns of `frame` are ``sku``, ``time`` (periods), ``kind`` (one of MOVEMENTS), ``units``
    (signed as in the file), ``lost`` and ``balance`` (NaN if not shown), ``reference`` (an order's
    id, or "") and ``row``.
    """

    frame: pd.DataFrame
    period: str | None
    continuous: bool


def _kind(text: str, options: Options) -> str | None:
    own = {squash(str(word)): kind for word, kind in (options.event_names or {}).items()}
    word = squash(text) or text
    return own.get(word) or meanings("movements").get(word)


def _event_column(table: Table, options: Options) -> Column | None:
    """The column given, or the one whose words name most kinds of movement."""
    if options.named("event"):
        return one(table, options, "event")

    def kinds(column: Column) -> int:
        named = column.role.name == "event"
        if not named and not column.mostly(
            lambda text: not text.isdigit() and _kind(text, options)
        ):
            return 0
        return len({_kind(text, options) for text in column.texts[:200]} - {None})

    candidates = [each for each in table.columns if each.role.name in (None, "event", "label")]
    best = max(free(candidates, table, options), key=kinds, default=None)
    return best if best and kinds(best) >= (1 if best.role.name == "event" else 2) else None


def has_movement_words(table: Table, options: Options) -> bool:
    column = _event_column(table, options)
    if column is None or options.layout:
        return False
    kinds = {_kind(text, options) for text in column.texts[:200]}
    supplied = bool(kinds & {"order", "delivery"})
    told = bool(options.named("event") or options.event_names)
    # With only a balance to go by, an unknown word must not let receipts pass for sales.
    balanced = len(column.texts) > 1 and bool(table.having("on_hand"))
    return told or ("demand" in kinds and supplied) or (balanced and (supplied or None in kinds))


def has_movement_columns(table: Table, options: Options) -> bool:
    found = _amount_columns(table, options)
    sales = "quantity" in found or "requested" in found
    return sales and "received" in found and "ordered" in found and not options.layout


def _amount_columns(table: Table, options: Options) -> dict[str, Column]:
    found = {}
    for role in _AMOUNTS:
        names = (role, "sales") if role == "quantity" else (role,)
        column = one(table, options, role, *names)
        if column and (options.named(role) or column.role.exact or is_numeric(column)):
            found[role] = column
    return found


def read_movements(table: Table, options: Options) -> Movements:
    clock, event = find_clock(table, options), _event_column(table, options)
    amounts = _amount_columns(table, options)
    if event is None and "received" not in amounts:
        event = one(table, options, "event", "event")
    for role, lacking in (
        ("date", clock is None),
        ("event", event is None and "received" not in amounts),
        ("quantity", not amounts.keys() & {"quantity", "requested"}),
    ):
        if lacking or clock is None:
            raise table.error(
                f"an event log needs a column for the {role}, and none of "
                f"{list_names(table.columns)} is known as one. Give {pair_option('columns', role)}."
            )
    assert clock is not None
    reference = one(table, options, "order_id", "order_id")
    roles = amounts | {
        name: each for name, each in [("event", event), ("order_id", reference)] if each
    }
    keys = find_keys(table, options, [*clock.columns, *roles.values()], clock.columns)
    table, layout = data_rows(table, Layout("long", keys, clock, list(roles.values())))
    roles = dict(zip(roles, layout.values, strict=True))
    table.understood.update(layout="stock movements", date=list_names(clock.columns))
    table.understood.update({role: shown(column.name) for role, column in roles.items()})

    skus = name_skus(table, layout.keys, "item")
    moment, time, period = _times(table, layout.clock, options)
    frame = pd.DataFrame({"sku": np.array(skus.texts, dtype=object)[skus.codes], "time": time})
    frame["row"], frame["reference"] = table.rows, ""
    if "order_id" in roles:
        frame["reference"] = np.array(roles["order_id"].texts, object)[roles["order_id"].codes]
    numbers = _numbers(table, {role: roles[role] for role in amounts}, options)
    frame = (_by_words if event else _by_columns)(table, frame, roles, numbers, options)
    first = set(frame["kind"][frame["time"] == 1])
    if time.dtype.kind == "i" and "count" in first and first <= {"count", "order"}:
        frame["time"] -= 1  # An opening balance with a date of its own is time 0, not a period.
    # Rows of one moment keep the file's order, which runs backwards if the newest is first.
    steps = pd.Series(moment).groupby(skus.codes).diff()
    way = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    order = np.lexsort((way * frame.index.to_numpy(), moment[frame.index]))
    return Movements(frame.iloc[order], period, time.dtype.kind == "f")


def _times(table: Table, clock: Clock, options: Options) -> tuple[Floats, Any, str | None]:
    """Each row's moment, to sort by; its period, from 1; and the length of a period."""
    cells = clock.cells()
    times = clock.parse(table, cells, options)
    moment = times.values[cells.codes]
    if not times.dated and (times.values % 1).any():
        return moment, moment, options.period
    for column in table.columns:
        if times.dated and column.role.name in (None, "time") and column.mostly(is_clock):
            seconds = np.array([split_clock(text)[1] for text in column.texts])
            moment = np.floor(moment) + seconds[column.codes] / 86_400
            break
    timeline = lay_out(table, times, options, refuser(table, cells))
    table.understood["begins"] = cell_text(timeline.labels[0])
    return moment, timeline.positions[cells.codes] + 1, timeline.period


def _numbers(table: Table, columns: dict[str, Column], options: Options) -> dict[str, Floats]:
    parsed = parse_quantities(table, list(columns.values()), options, MAX_UNITS)
    rounded = 0
    for values in parsed:
        fractional = np.abs(values - np.rint(values)) > 1e-6
        if fractional.any() and options.unit_size is None:
            raise fraction_error(table, table.rows[fractional][0], values[fractional][0])
        rounded += fractional.sum()
    table.note(rounded, "cell(s) rounded to the nearest unit")
    return {role: np.rint(values) for role, values in zip(columns, parsed, strict=True)}


def _sold_and_lost(numbers: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Sales as signed in the file, and lost demand, from whichever of the three are given."""
    sold, requested, lost = (numbers.get(role) for role in ("quantity", "requested", "lost"))
    if sold is None:
        assert requested is not None
        sold = requested if lost is None else requested - np.nan_to_num(np.abs(lost))
    elif requested is not None and lost is None:
        lost = np.maximum(np.abs(requested) - np.nan_to_num(np.abs(sold)), 0)
    return sold, np.full(len(sold), np.nan) if lost is None else np.nan_to_num(np.abs(lost))


def _by_words(
    table: Table,
    frame: pd.DataFrame,
    roles: dict[str, Column],
    numbers: dict[str, Floats],
    options: Options,
) -> pd.DataFrame:
    """A movement per row, named in the event column."""
    event = roles["event"]
    kinds = [_kind(text, options) for text in event.texts]
    if None in kinds:
        word = event.texts[kinds.index(None)]
        raise table.error_at(
            event,
            word,
            f"is not a known kind of movement. Say what it means, such as "
            f"{pair_option('event_names', shown(word)[1:-1], 'demand')}. The kinds are "
            f"{', '.join(MOVEMENTS)}.",
        )
    kind = np.array(kinds)[event.codes]
    units, lost = _sold_and_lost(numbers)
    for role, name in (("ordered", "order"), ("received", "delivery")):
        if role in numbers:
            own = (np.nan_to_num(numbers[role]) != 0) & (np.nan_to_num(units) == 0)
            units = np.where(own & ((kind == name) | (role == "received")), numbers[role], units)
    unclear = np.isnan(units) & np.isin(kind, ("demand", "order", "delivery")) & ~(lost > 0)
    for position in np.flatnonzero(unclear)[:1]:
        column = roles.get("quantity") or roles["requested"]
        raise InputError(
            f"{table.name}, row {table.rows[position]}, column {shown(column.name)}: a "
            f"{shown(event[position])} row has no quantity. Fill it in, or delete the row."
        )
    balance = numbers.get("on_hand", np.nan)
    return frame.assign(kind=kind, units=np.nan_to_num(units), lost=lost, balance=balance)


def _by_columns(
    table: Table,
    frame: pd.DataFrame,
    roles: dict[str, Column],
    numbers: dict[str, Floats],
    options: Options,
) -> pd.DataFrame:
    """Up to three movements per row, from a column each; the balance is that after all three."""
    sold, lost = _sold_and_lost(numbers)
    nothing = np.zeros(len(frame))
    parts = [
        frame.assign(kind="delivery", units=np.nan_to_num(numbers["received"]), lost=0.0),
        frame.assign(kind="demand", units=np.nan_to_num(sold), lost=lost),
        frame.assign(kind="order", units=np.nan_to_num(numbers.get("ordered", nothing)), lost=0.0),
    ]
    parts[1]["balance"] = numbers.get("on_hand", np.nan)
    return pd.concat([part[(part["units"] != 0) | (part is parts[1])] for part in parts])
