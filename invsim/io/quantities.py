"""What the cells of a sales table say about demand: numbers, blanks, stockouts and losses."""

from collections.abc import Callable
from functools import cache

import numpy as np

from invsim.io.layouts import Layout
from invsim.io.numbers import is_dash, is_number, is_numeric, is_stockout, parse_quantities
from invsim.io.options import Options, option
from invsim.io.roles import one
from invsim.io.table import Floats, Mask, Table, shown
from invsim.io.words import is_unknown, listed, meanings, role_of, squash


def read_quantities(table: Table, layout: Layout, options: Options) -> tuple[Floats, Mask]:
    """Every cell's quantity, column after column, and which cells count as absent rows."""
    if not layout.values:
        table.note(len(table.rows), "line(s) counted as one unit each", "no column of quantities")
        return np.ones(len(table.rows)), np.zeros(len(table.rows), dtype=bool)
    quantity = np.concatenate(parse_quantities(table, layout.values, options))

    def cells(test: Callable[[str], object]) -> Mask:
        answers = cache(test)
        return np.concatenate([column.where(answers) for column in layout.values])

    absent = np.zeros(len(quantity), dtype=bool)
    stockout = np.tile(_stockouts(table, options), len(layout.values))
    if np.isnan(quantity).any():
        stockout |= cells(is_stockout)
        if options.missing == "zero":
            absent = np.isnan(quantity)
        elif options.missing is None and not (quantity == 0).any():
            # Pivot tables leave a cell empty for zero; a long table would leave out the row.
            absent = cells(lambda text: is_dash(text) or (not text and layout.name != "long"))
        absent &= ~stockout
        unknown = np.isnan(quantity) & ~absent & ~stockout
        detail = f"else {option('missing', 'zero')}"
        table.note(unknown.sum(), "empty cell(s) left unknown", detail)
    if layout.name == "long":
        quantity = _with_returns_and_losses(table, layout, options, quantity)
    table.note(stockout.sum(), "out-of-stock cell(s) left unknown", "their sales are not demand")
    quantity[stockout] = np.nan
    return quantity, absent


def _stockouts(table: Table, options: Options) -> Mask:
    flag = one(table, options, "stockout", "stockout", "in_stock")
    if flag is None:
        return np.zeros(len(table.rows), dtype=bool)
    yes, no = listed("cells", "yes"), listed("cells", "no")
    answers: dict[str, bool] = {}
    for text in filter(None, flag.texts):
        word = squash(text)
        if is_number(text):
            answers[text] = bool(word.strip("0"))
        elif word in yes | no:
            answers[text] = word in yes
        elif role_of(text).name in ("stockout", "in_stock"):
            answers[text] = is_stockout(text) != (flag.role.name == "in_stock")
        elif not is_unknown(text):
            raise table.error_at(flag, text, "is neither yes nor no. Write 1 or 0.")
    table.understood["stockout"] = shown(flag.name)
    return flag.where(lambda text: answers.get(text) is (flag.role.name != "in_stock"))


def _with_returns_and_losses(
    table: Table, layout: Layout, options: Options, quantity: Floats
) -> Floats:
    """Make returns negative where a column marks them, and add lost demand to sales."""
    for kind in table.having("event"):
        if len(kind.texts) < 50:
            returned = kind.where(lambda text: meanings("movements").get(squash(text)) == "return")
            if returned.any() and not (quantity < 0).any():
                table.understood["event"] = shown(kind.name)
                quantity = np.where(returned, -quantity, quantity)
    lost = one(table, options, "lost", "lost")
    if lost and is_numeric(lost) and layout.values[0].role.name != "requested":
        table.understood["lost"] = shown(lost.name)
        units = np.nan_to_num(np.abs(parse_quantities(table, [lost], options)[0]))
        table.note(np.count_nonzero(units), "line(s) with lost demand added to their sales")
        quantity = quantity + units
    return quantity
