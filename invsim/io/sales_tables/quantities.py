"""What the cells of a sales table say about demand: numbers, blanks, stockouts and losses."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from invsim.io.cells.numbers import (
    is_dash,
    is_number,
    is_numeric,
    is_stockout,
    parse_quantities,
    rough_numbers,
    yes_or_no,
)
from invsim.io.columns.kinds import is_way_to_sell, kind_column, kinds_of
from invsim.io.columns.roles import one
from invsim.io.options import Options, option, pair_option
from invsim.io.sales_tables.layouts import Layout
from invsim.io.sales_tables.rows import is_settled
from invsim.io.table import Column, Floats, Mask, Table, shown
from invsim.io.words import has_word, listed, squash


def read_quantities(table: Table, layout: Layout, options: Options) -> tuple[Floats, Mask, Mask]:
    """Every cell's quantity, column after column; which are absent rows; which say "OOS"."""
    if layout.name != "long" or not layout.values or not kind_column(table, options):
        table.note_unused(options, "event_names", why="without a column of events")
    if not layout.values:
        table.note_unused(options, "unit_size", "decimal", why="without quantities")
        table.note(len(table.rows), "line(s) counted as one unit each", "no column of quantities")
        nowhere = np.zeros(len(table.rows), dtype=bool)
        return np.ones(len(table.rows)), nowhere, nowhere
    quantity = np.concatenate(parse_quantities(table, layout.values, options))

    def cells(test: Callable[[str], object]) -> Mask:
        answers = cache(test)
        return np.concatenate([column.where(answers) for column in layout.values])

    absent = np.zeros(len(quantity), dtype=bool)
    stockout = np.zeros(len(quantity), dtype=bool)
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
        column = kind_column(table, options)
        if column and not is_settled(table, column, options):
            quantity, other = _by_kind(table, column, quantity, options)
            absent |= other
        if (returns := _marked_returns(table, layout, quantity)).any():
            table.note_rows(table.rows[returns], "line(s) read as returns by their flag or amount")
            quantity = np.where(returns, -quantity, quantity)
        quantity = _with_losses(table, layout, options, quantity)
    return quantity, absent, stockout


def _by_kind(
    table: Table, column: Column, quantity: Floats, options: Options
) -> tuple[Floats, Mask]:
    """Sales as positive and returns as negative, and the lines that are neither."""
    kinds = [kind or "" for kind in kinds_of(column.texts, options)]
    for place, text in enumerate(column.texts):
        if is_way_to_sell(text) and "demand" not in kinds:
            kinds[place] = ""
    kind = np.array(kinds)[column.codes]
    other = ~np.isin(kind, ("", "demand", "return", "lost"))
    table.note_rows(table.rows[other], "receipt(s), adjustment(s) or quote(s) ignored")
    sold = quantity[np.isin(kind, ("", "demand"))]
    if "demand" in kinds and np.sum(sold < 0) > np.sum(sold > 0):
        quantity = -quantity
    sales = [text for text, name in zip(column.texts, kinds, strict=True) if name in ("", "demand")]
    if len(sales) > 1 and "" in kinds:
        drop = pair_option("drop", column.name, sales[-1])
        detail = f"{', '.join(map(shown, sales[:6]))}; else {drop}"
        table.note(len(sales), f"kinds of {shown(column.name)} all counted as sales", detail)
    return np.where(kind == "return", -np.abs(quantity), quantity), other


def _marked_returns(table: Table, layout: Layout, quantity: Floats) -> Mask:
    """Positive lines that a flag calls returns, or that pay back what their SKU is sold for."""
    returns, positive = np.zeros(len(quantity), dtype=bool), quantity > 0
    for column in table.columns:
        if squash(column.name) in listed("cells", "return_flags"):
            returns |= positive & column.where(yes_or_no)
        elif column not in layout.columns and has_word(column.name, listed("cells", "takings")):
            back = positive & column.where(lambda text: text[:1] in ("-", "(") and is_number(text))
            if 0 < back.sum() < positive.sum() / 3:
                prices = np.abs(rough_numbers(column) / np.where(positive, quantity, np.nan))
                offers = pd.MultiIndex.from_arrays(
                    [prices.round(2), *(key.codes for key in layout.keys)]
                )
                returns |= back & (offers[back].isin(offers[positive & ~back]).mean() > 0.7)
    return returns


def _with_losses(table: Table, layout: Layout, options: Options, quantity: Floats) -> Floats:
    lost = one(table, options, "lost", "lost")
    if lost and is_numeric(lost) and layout.values[0].role.name != "requested":
        table.use("lost", lost)
        units = np.nan_to_num(np.abs(parse_quantities(table, [lost], options)[0]))
        table.note(np.count_nonzero(units), "line(s) with lost demand added to their sales")
        quantity = quantity + units
    return quantity
