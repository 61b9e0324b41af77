"""A stock system's table as movements: which SKU, when, what happened, and how much."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.io.cells.numbers import is_number, is_numeric, parse_quantities
from invsim.io.cells.spellings import is_clock, split_clock
from invsim.io.columns.clocks import Clock, find_clock, refuser
from invsim.io.columns.keys import find_keys, name_skus
from invsim.io.columns.kinds import event_column, read_kinds
from invsim.io.columns.roles import free, one
from invsim.io.options import Options, pair_option
from invsim.io.sales_tables.demand import fraction_error
from invsim.io.sales_tables.layouts import Layout
from invsim.io.sales_tables.measures import pieces_per_unit
from invsim.io.sales_tables.rows import data_rows, only_rows
from invsim.io.sales_tables.timeline import lay_out
from invsim.io.table import Column, Floats, Ints, Table, cell_text, list_names, shown
from invsim.io.words import listed, split

_AMOUNTS = ("quantity", "requested", "lost", "ordered", "received", "on_hand", "opening")


@dataclass(frozen=True, eq=False)
class Movements:
    """A row for each movement, oldest first.

    The columns of `frame` are ``sku``, ``time`` (periods), ``kind`` (one of MOVEMENTS), ``units``
    (signed as in the file), ``lost``, the stock ``before`` and the ``balance`` after it (NaN if not
    shown), ``reference`` (an order's id, or "") and ``row``.
    """

    frame: pd.DataFrame
    period: str | None
    continuous: bool


def has_movement_columns(table: Table, options: Options) -> bool:
    found = _amount_columns(table, options)
    sales = "quantity" in found or "requested" in found
    return sales and "received" in found and "ordered" in found and not options.layout


def has_signed_movements(table: Table, options: Options) -> bool:
    return _is_signed(_amount_columns(table, options)) and not options.layout


def _is_signed(amounts: dict[str, Column]) -> bool:
    """Whether one column beside a balance holds issues as negative and receipts as positive."""
    if "quantity" not in amounts or "on_hand" not in amounts or "received" in amounts:
        return False
    return amounts["quantity"].mostly(lambda text: "-" in text or "(" in text)


def _amount_columns(table: Table, options: Options) -> dict[str, Column]:
    found = {}
    for role in _AMOUNTS:
        names = (role, "sales") if role == "quantity" else (role,)
        column = one(table, options, role, *names)
        if column and (options.named(role) or column.role.exact or is_numeric(column)):
            found[role] = column
    if options.named("quantity") or _says_served(found.get("quantity")):
        return found
    # Beside "Fulfilled", a plain "Quantity" is what the customer asked for.
    asked = found.get("requested") or found.get("quantity")
    spare = [each for each in table.columns if each.role.name in (None, "quantity")]
    served = [each for each in free(spare, table, options) if _says_served(each)]
    if not asked or asked.role.name == "sales" or options.declines("requested"):
        return found
    # A column that is mostly empty or 0 counts the supplier's deliveries.
    if served and served[0].where(lambda text: is_number(text) and text.strip("0.,")).mean() > 0.3:
        found.update(requested=asked, quantity=served[0])
    return found


def _says_served(column: Column | None) -> bool:
    return column is not None and not listed("cells", "served").isdisjoint(split(column.name))


def read_movements(table: Table, options: Options) -> Movements:
    clock, event = find_clock(table, options), event_column(table, options)
    amounts = _amount_columns(table, options)
    wordless = "received" in amounts or _is_signed(amounts)
    if event is None and not wordless:
        event = one(table, options, "event", "event")
    for role, lacking in (
        ("date", clock is None),
        ("event", event is None and not wordless),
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
    table, layout = data_rows(table, Layout("long", keys, clock, list(roles.values())), options)
    blank = ~np.logical_or.reduce([each.filled() for each in layout.values])
    table.note_rows(table.rows[blank & ~blank.all()], "row(s) without a movement dropped")
    table, layout = only_rows(table, layout, ~blank | blank.all())
    roles = dict(zip(roles, layout.values, strict=True))
    table.understood.update(layout="stock movements", date=list_names(clock.columns))
    table.understood.update({role: shown(column.name) for role, column in roles.items()})

    table.settle(date=layout.clock.columns, **{role: [each] for role, each in roles.items()})
    skus = name_skus(table, layout.keys, "item")
    moment, time, period = _times(table, layout.clock, options)
    frame = pd.DataFrame({"sku": np.array(skus.texts, dtype=object)[skus.codes], "time": time})
    frame["row"], frame["reference"] = table.rows, ""
    if "order_id" in roles:
        frame["reference"] = np.array(roles["order_id"].texts, object)[roles["order_id"].codes]
    pieces = pieces_per_unit(table, layout.keys, skus)
    numbers = _numbers(table, {role: roles[role] for role in amounts}, pieces, options)
    if event:
        frame = _by_words(table, frame, roles, numbers, options)
    else:
        frame = _by_columns(frame, numbers if "received" in numbers else _by_sign(table, numbers))
    first = set(frame["kind"][frame["time"] == 1])
    if time.dtype.kind == "i" and "count" in first and first <= {"count", "order"}:
        frame["time"] -= 1  # An opening balance with a date of its own is time 0, not a period.
    # Rows of one moment keep the file's order, which runs backwards if the newest is first.
    steps = pd.Series(moment).groupby(skus.codes).diff()
    way = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    oldest_first = np.lexsort((way * frame.index.to_numpy(), moment[frame.index]))
    return Movements(frame.iloc[oldest_first], period, time.dtype.kind == "f")


def _times(
    table: Table, clock: Clock, options: Options
) -> tuple[Floats, Floats | Ints, str | None]:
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
    table.note_unused(options, "missing", why="for an event log, but to allow far dates")
    timeline = lay_out(table, times, options, refuser(table, cells))
    table.understood["begins"] = cell_text(timeline.labels[0])
    return moment, timeline.positions[cells.codes] + 1, timeline.period


def _numbers(
    table: Table, columns: dict[str, Column], pieces: Floats | float, options: Options
) -> dict[str, Floats]:
    parsed = parse_quantities(table, list(columns.values()), options)
    rounded = 0
    for role, values in zip(columns, parsed, strict=True):
        values *= 1 if role in ("on_hand", "opening") else pieces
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
    kind = np.array(read_kinds(table, event, options, _receipts(frame, event, numbers)))[
        event.codes
    ]
    is_sale = kind == "demand"
    if numbers.keys() >= {"ordered", "quantity"} and not numbers.keys() & {"requested", "lost"}:
        # Filled in on every sale, "Ordered" is what the customer ordered.
        asked, sold = (np.abs(numbers[role][is_sale]) for role in ("ordered", "quantity"))
        if is_sale.any() and np.all((asked > 0) & (asked >= sold)):
            numbers = numbers | {"requested": numbers["ordered"]}
            table.use("requested", roles["ordered"])
    units, lost = _sold_and_lost(numbers)
    for role, rows in (("ordered", kind == "order"), ("received", True), ("requested", ~is_sale)):
        if role in numbers:
            own = (np.nan_to_num(numbers[role]) != 0) & (np.nan_to_num(units) == 0)
            units = np.where(own & rows, numbers[role], units)
    unclear = np.isnan(units) & np.isin(kind, ("demand", "order", "delivery")) & ~(lost > 0)
    for position in np.flatnonzero(unclear)[:1]:
        column = roles.get("quantity") or roles["requested"]
        raise InputError(
            f"{table.name}, row {table.rows[position]}, column {shown(column.name)}: a "
            f"{shown(event[position])} row has no quantity. Fill it in, or delete the row."
        )
    stock = {"before": numbers.get("opening", np.nan), "balance": numbers.get("on_hand", np.nan)}
    return frame.assign(kind=kind, units=np.nan_to_num(units), lost=lost, **stock)


def _receipts(frame: pd.DataFrame, event: Column, numbers: dict[str, Floats]) -> set[str]:
    """The words whose rows all raise the balance by their quantity."""
    if not numbers.keys() >= {"on_hand", "quantity"} or not frame["time"].is_monotonic_increasing:
        return set()
    rises = pd.Series(numbers["on_hand"]).groupby(frame["sku"]).diff().to_numpy()
    rises = np.where(np.isnan(rises), numbers["on_hand"], rises)
    fitting = (rises == numbers["quantity"]) & (rises > 0)
    return set(event.texts) - {event.texts[code] for code in np.unique(event.codes[~fitting])}


def _by_sign(table: Table, numbers: dict[str, Floats]) -> dict[str, Floats]:
    change = numbers["quantity"]
    table.note_rows(table.rows[change > 0], "positive line(s) read as receipts, not as sales")
    return numbers | {"quantity": np.fmax(-change, 0), "received": np.fmax(change, 0)}


def _by_columns(frame: pd.DataFrame, numbers: dict[str, Floats]) -> pd.DataFrame:
    """Up to three movements per row, from a column each; the balance is that after all three."""
    sold, lost = _sold_and_lost(numbers)
    received, ordered = (np.nan_to_num(numbers.get(role, 0.0)) for role in ("received", "ordered"))
    opening = numbers.get("opening", np.full(len(frame), np.nan))
    closing = numbers.get("on_hand", opening + received - np.nan_to_num(np.abs(sold)))
    # As in a simulation, the delivery follows the period's demand, unless the sales needed it.
    late = np.where(closing >= received, received, 0)
    other = frame.assign(lost=0.0, before=np.nan, balance=np.nan)
    demand = other.assign(kind="demand", units=np.nan_to_num(sold), lost=lost)
    parts = [
        other.assign(kind="delivery", units=received - late),
        demand.assign(balance=closing - late),
        other.assign(kind="delivery", units=late),
        other.assign(kind="order", units=ordered),
    ]
    return pd.concat([part[(part["units"] != 0) | (part is parts[1])] for part in parts])
