"""What the cells of a sales table say about demand: numbers, blanks, stockouts and losses."""

from collections.abc import Callable
from functools import cache

import numpy as np

from invsim.io.cells.numbers import (
    is_dash,
    is_number,
    is_numeric,
    is_stockout,
    parse_quantities,
    yes_or_no,
)
from invsim.io.columns.kinds import kinds_of
from invsim.io.columns.roles import one
from invsim.io.options import Options, option, pair_option
from invsim.io.sales_tables.layouts import Layout
from invsim.io.table import Column, Floats, Mask, Table, shown
from invsim.io.words import is_unknown, role_of, squash


def read_quantities(table: Table, layout: Layout, options: Options) -> tuple[Floats, Mask]:
    """Every cell's quantity, column after column, and which cells count as absent rows."""
    if layout.name != "long" or not layout.values or not _kind_columns(table):
        table.note_unused(options, "event_names", why="without a column of events")
    if not layout.values:
        table.note_unused(options, "unit_size", "decimal", why="without quantities")
        table.note(len(table.rows), "line(s) counted as one unit each", "no column of quantities")
        return np.ones(len(table.rows)), np.zeros(len(table.rows), dtype=bool)
    quantity = np.concatenate(parse_quantities(table, layout.values, options))

    def cells(test: Callable[[str], object]) -> Mask:
        answers = cache(test)
        return np.concatenate([column.where(answers) for column in layout.values])

    absent = np.zeros(len(quantity), dtype=bool)
    stockout = np.tile(_stockouts(table, layout, options), len(layout.values))
    if np.isnan(quantity).any():
        stockout |= cells(is_stockout)
        if options.missing == "zero":
            absent = np.isnan(quantity)
        elif options.missing is None and not (quantity == 0).any():
            # Pivot tables leave a cell empty for zero; a long table would leave out the row.
            absent = cells(lambda text: is_dash(text) or (not text and layout.name != "long"))
        if options.missing is None and layout.name == "long" and table.having("received"):
            absent |= cells(lambda text: not text)  # A stock card's rows of receipts.
        absent &= ~stockout
        unknown = np.isnan(quantity) & ~absent & ~stockout
        detail = f"else {option('missing', 'zero')}"
        table.note(unknown.sum(), "empty cell(s) left unknown", detail)
    if layout.name == "long":
        quantity = _with_returns_and_losses(table, layout, options, quantity)
    table.note(stockout.sum(), "out-of-stock cell(s) left unknown", "their sales are not demand")
    quantity[stockout] = np.nan
    return quantity, absent


def _stockouts(table: Table, layout: Layout, options: Options) -> Mask:
    nowhere = np.zeros(len(table.rows), dtype=bool)
    # Beside periods in columns, the stock is today's and says nothing of the past.
    if layout.name == "periods-as-columns" or options.declines("stockout"):
        return nowhere
    flag = stock_flag(table, options)
    if flag and not _is_stock_level(flag):
        return np.equal(out_of_stock(table, flag, options), 1)
    if flag and (options.named("stockout") or options.named("in_stock")):
        table.use("stockout", flag, " at 0")
        return flag.where(_is_used_up)
    for status in table.having("status"):
        if (out := status.where(is_stockout)).any():
            table.use("stockout", status)
            return out
    # An empty shelf at the end of a period need not have cost a sale, so the user decides.
    for stock in [each for each in table.having("on_hand", "in_stock") if each.role.exact][:1]:
        detail = f"else {pair_option('columns', 'stockout', stock.name)}"
        table.note(stock.where(_is_used_up).sum(), "row(s) with no stock left kept", detail)
    return nowhere


def stock_flag(table: Table, options: Options) -> Column | None:
    if options.declines("stockout") or options.declines("in_stock"):
        return None
    role = "in_stock" if options.named("in_stock") else "stockout"
    return one(table, options, role, "stockout", "in_stock")


def _is_stock_level(column: Column) -> bool:
    role = column.role.name
    return role in ("on_hand", "opening") or (role == "in_stock" and len(column.texts) > 3)


def _is_used_up(text: str) -> bool:
    return is_number(text) and ("-" in text or not squash(text).strip("0"))


def out_of_stock(table: Table, flag: Column, options: Options) -> Floats:
    """1 where a column of flags says that the item was out of stock, else 0 or NaN."""
    inverted = flag.role.name == "in_stock" or bool(options.named("in_stock"))
    answers = []
    for text in flag.texts:
        answer = yes_or_no(text)
        if answer is None and role_of(text).name in ("stockout", "in_stock"):
            answer = is_stockout(text) != inverted
        if answer is None and text and not is_unknown(text):
            ignore = pair_option("columns", "stockout", "none")
            raise table.error_at(
                flag, text, f"is neither yes nor no. Write 1 or 0, or give {ignore}."
            )
        answers.append(np.nan if answer is None else answer != inverted)
    table.use("stockout", flag)
    return np.array(answers, dtype=float)[flag.codes]


def _kind_columns(table: Table) -> list[Column]:
    return [each for each in table.having("event") if len(each.texts) < 50][:1]


def _by_kind(table: Table, column: Column, quantity: Floats, options: Options) -> Floats:
    kinds = [kind or "" for kind in kinds_of(column.texts, options)]
    kind = np.array(kinds)[column.codes]
    if "return" in kinds and not (quantity < 0).any():
        quantity = np.where(kind == "return", -quantity, quantity)
    other = np.isin(kind, ("scrap", "adjust", "count")) & ("demand" in kinds)
    other |= kind == "ignore"
    table.note_rows(table.rows[other], "stock adjustment(s) or quote(s) ignored")
    sales = [
        text
        for text, name in zip(column.texts, kinds, strict=True)
        if name in ("", "demand", "order", "delivery")
    ]
    if len(sales) > 1 and set(kinds) & {"", "order", "delivery"}:
        detail = (
            f"{', '.join(map(shown, sales[:6]))}; else {pair_option('event_names', 'WORD', 'KIND')}"
        )
        table.note(len(sales), f"kinds of {shown(column.name)} all counted as sales", detail)
    return np.where(other, 0, quantity)


def _with_returns_and_losses(
    table: Table, layout: Layout, options: Options, quantity: Floats
) -> Floats:
    """Make returns negative where a column marks them, and add lost demand to sales."""
    for column in _kind_columns(table):
        quantity = _by_kind(table, column, quantity, options)
    lost = one(table, options, "lost", "lost")
    if lost and is_numeric(lost) and layout.values[0].role.name != "requested":
        table.use("lost", lost)
        units = np.nan_to_num(np.abs(parse_quantities(table, [lost], options)[0]))
        table.note(np.count_nonzero(units), "line(s) with lost demand added to their sales")
        quantity = quantity + units
    return quantity
