"""Reading today's stock and the orders that are on their way."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.io.cells.numbers import has_no_value, is_numeric, parse_quantities
from invsim.io.columns.clocks import Clock
from invsim.io.columns.counts import latest_count
from invsim.io.columns.keys import matching_keys, name_skus
from invsim.io.columns.kinds import void_rows
from invsim.io.columns.roles import one
from invsim.io.finding import open_table
from invsim.io.opening.headers import total_rows
from invsim.io.opening.sources import Source
from invsim.io.options import Options, pair_option
from invsim.io.placing import options_beside, positions_in
from invsim.io.readings import save_reading
from invsim.io.sales_tables.demand import fraction_error
from invsim.io.sales_tables.rows import chosen_rows
from invsim.io.table import Column, Floats, Ints, Table, list_names, shown
from invsim.io.words import listed, squash
from invsim.model.history import SalesHistory
from invsim.model.periods import UNITS, lead_time_in_periods

_FROM_NOW = re.compile(r"(-?)(\d{1,4}(?:\.\d+)? ?([^\W\d]*))")


def read_stock(source: Source, history: SalesHistory | None = None, **options: object) -> pd.Series:
    """Read the units on hand, by SKU. Several rows of one SKU, such as its bins, are added up.

    Of counts on several dates, the latest is read. With a `history`, the SKUs are taken from the
    columns that match its codes.

    Examples
    --------
    >>> read_stock(pd.DataFrame({"Item": ["tea", "jam"], "On hand": [4, 0]})).to_dict()
    {'tea': 4, 'jam': 0}
    """
    lots = _stock_rows(source, history, options, dated=False)
    totals = lots.groupby("sku", observed=True)["on_hand"].sum()
    return totals.set_axis(pd.Index(list(totals.index), name="sku"))


def read_lots(source: Source, history: SalesHistory, **options: object) -> pd.DataFrame:
    """Read the stock with a row per lot or bin: ``sku``, ``on_hand`` and ``expires``.

    The table gives `expires` as a date or as periods from now, the end of the `history`. In the
    result it is the periods in which the units can still be sold, and NaN where it is not given.

    Examples
    --------
    >>> history = SalesHistory(pd.DataFrame([[3.0, 5.0]], index=["tea"]))
    >>> stock = pd.DataFrame({"sku": "tea", "on_hand": [6, 12], "best before": ["2", ""]})
    >>> read_lots(stock, history)["expires"].tolist()
    [2.0, nan]
    """
    return _stock_rows(source, history, options, dated=True).astype({"sku": str})


def _stock_rows(
    source: Source, history: SalesHistory | None, options: dict[str, object], dated: bool
) -> pd.DataFrame:
    checked = options_beside(history, options)

    def stock_column(table: Table, options: Options) -> Column:
        return _needed(table, options, "on_hand", "on_hand", "in_stock", "quantity")

    table, checked = open_table(source, checked, "stock", stock_column)
    table, skus = _rows(table, checked, [stock_column(table, checked)], history)
    latest = latest_count(table, skus, checked)
    table, skus = table.take(latest), skus.take(latest)
    units = _units(table, stock_column(table, checked), checked)
    expires = _expiry(table, history, checked) if dated and history else np.full(len(units), np.nan)
    if np.isnan(expires).all():
        table.note(len(units) - len(skus.texts), "row(s) added to another of the same SKU")
    table.settle(on_hand=[stock_column(table, checked)])
    save_reading(table, checked, "stock")
    table.warn_of_changes()
    codes = pd.Categorical.from_codes(skus.codes, skus.texts)
    return pd.DataFrame({"sku": codes, "on_hand": units.astype(np.int64), "expires": expires})


def _expiry(table: Table, history: SalesHistory, options: Options) -> Floats:
    """Dates that cannot be read are noted, as they matter only to stock with a shelf life."""
    expires = np.full(len(table.rows), np.nan)
    for column in [c for c in table.columns if squash(c.name) in listed("cells", "expiry")][:1]:
        rows = ~column.where(has_no_value)
        try:
            if rows.any():
                expires[rows] = _due(table.take(rows), column.take(rows), history, options)
        except InputError as error:
            table.note(1, "column of expiry ignored", str(error).removeprefix(f"{table.name}, "))
    return expires


def read_open_orders(source: Source, history: SalesHistory, **options: object) -> pd.DataFrame:
    """Read the orders that have not arrived: ``sku``, ``quantity``, ``due`` and ``overdue``.

    The table gives `due` as a date or as periods from now, the end of the `history`. In the
    result it is whole periods, where 1 arrives after the next period's demand. An order that
    should be here by now is `overdue`, and has a `due` of 1.

    Examples
    --------
    >>> history = SalesHistory(pd.DataFrame([[3.0, 5.0]], index=["tea"]))
    >>> orders = pd.DataFrame({"sku": "tea", "quantity": [6, 12], "due": [-1, 2]})
    >>> read_open_orders(orders, history).to_dict("list")
    {'sku': ['tea', 'tea'], 'quantity': [6, 12], 'due': [1, 2], 'overdue': [True, False]}
    """
    checked = options_beside(history, options)

    def needed(table: Table, options: Options) -> list[Column]:
        quantity = _needed(table, options, "quantity", "quantity", "ordered")
        return [quantity, _needed(table, options, "due", "due")]

    table, checked = open_table(source, checked, "open-orders", needed)
    codes, units, due = [], np.zeros(0), np.zeros(0, dtype=np.int64)
    if len(table.rows):
        table, skus = _rows(table, checked, needed(table, checked), history)
        quantity, when = needed(table, checked)
        units, due = _units(table, quantity, checked), _due(table, when, history, checked)
        for position in np.flatnonzero(units < 0)[:1]:
            raise table.error_at(quantity, quantity[position], "is negative. Correct it.")
        received = one(table, checked, "received", "received")
        if received and is_numeric(received):
            arrived = np.nan_to_num(parse_quantities(table, [received], checked)[0]).round()
            table.note(np.count_nonzero(arrived), f"order(s) reduced by {shown(received.name)}")
            units = np.maximum(units - arrived, 0)
        codes = [skus.texts[code] for code in skus.codes]
        table.settle(quantity=[quantity], due=[when])
        save_reading(table, checked, "open-orders")
        table.warn_of_changes()
    orders = pd.DataFrame({"sku": pd.Series(codes, dtype=str), "quantity": units.astype(np.int64)})
    orders = orders.assign(due=np.maximum(due, 1), overdue=due < 1)
    return orders[units > 0].reset_index(drop=True)


def _needed(table: Table, options: Options, role: str, *names: str) -> Column:
    column = one(table, options, role, *names) or next(iter(table.having(*names)), None)
    if column is None:
        raise table.error(
            f"none of {list_names(table.columns)} is known as {role}. Call it so, or give "
            f"{pair_option('columns', role)}."
        )
    return column


def _rows(
    table: Table, options: Options, used: Sequence[Column], history: SalesHistory | None
) -> tuple[Table, Column]:
    """The table without its totals, and each row's SKU."""
    known = None if history is None else history.quantities.index.astype(str)
    keys = matching_keys(table, options, used, known)
    if not keys and (known is None or len(known) > 1):
        raise table.error(f"no column names the SKU. Give {pair_option('columns', 'sku')}.")
    skus = name_skus(table, keys, "" if known is None else known[0])
    totals = total_rows(keys or [skus])
    table.note_rows(table.rows[totals], "total row(s) dropped")
    statuses = table.having("status", "cancelled") if len(used) > 1 else []
    void = [*map(void_rows, statuses), *(each.where(_is_closed) for each in statuses)]
    for rows in [*(rows for _, rows, _ in chosen_rows(table, options)), *void]:
        if rows is not None:
            table.note_rows(
                table.rows[rows & ~totals], "closed, cancelled, draft or excluded row(s) dropped"
            )
            totals = totals | rows
    for position in np.flatnonzero(~skus.filled() & ~totals)[:1]:
        raise InputError(f"{table.name}, row {table.rows[position]}: it has no SKU. Fill it in.")
    return table.take(~totals), skus.take(~totals)


def _is_closed(status: str) -> bool:
    return squash(status) in listed("statuses", "closed")


def _units(table: Table, column: Column, options: Options) -> Floats:
    units = parse_quantities(table, [column], options)[0]
    for position in np.flatnonzero(np.isnan(units))[:1]:
        raise table.error_at(column, column[position], "is no quantity. Write 0 for none.")
    for position in np.flatnonzero(np.abs(units - units.round()) > 1e-6)[:1]:
        if options.unit_size is None:
            raise fraction_error(table, table.rows[position], units[position])
    return units.round()


def _due(table: Table, column: Column, history: SalesHistory, options: Options) -> Ints:
    if "" in column.texts:
        raise table.error_at(column, "", "is no date or number of periods. Fill it in.")
    due = np.zeros(len(column.texts), dtype=np.int64)
    dated = np.ones(len(column.texts), dtype=bool)
    for code, text in enumerate(column.texts):
        if (match := _FROM_NOW.fullmatch(text.lower())) and match[3] in ("", *UNITS):
            periods = 0 if match[1] else lead_time_in_periods(match[2], history.period)[0]
            due[code], dated[code] = periods, False
    due, rows = due[column.codes], dated[column.codes]
    if rows.any():
        dates = column.take(rows)
        times = Clock([dates]).parse(table.take(rows), dates, options)
        due[rows] = positions_in(table, history, times)[dates.codes]
        due[rows] -= history.quantities.shape[1] - 1
    return due
