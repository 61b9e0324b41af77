"""How long each row's item was out of stock, and what that makes of its period's sales."""

import numpy as np

from invsim.io.cells.numbers import is_number, is_stockout, rough_numbers, yes_or_no
from invsim.io.columns.roles import one
from invsim.io.options import Options, pair_option
from invsim.io.table import Column, Floats, Table
from invsim.io.words import is_unknown, meanings, role_of, split, squash

_LEAST_IN_STOCK = 0.25
"""Sales in a smaller share of a period say too little about the whole of it."""


def stock_flag(table: Table, options: Options) -> Column | None:
    if options.declines("stockout") or options.declines("in_stock"):
        return None
    role = "in_stock" if options.named("in_stock") else "stockout"
    return one(table, options, role, "stockout", "in_stock")


def shares_out(table: Table, options: Options, days: Floats | None) -> Floats | None:
    """The share of each row's period, of so many `days`, in which the item was out of stock."""
    if options.declines("stockout") or options.declines("in_stock"):
        return None
    flag = stock_flag(table, options)
    if flag and not _is_stock_level(flag):
        return np.nan_to_num(out_of_stock(table, flag, options, days))
    if flag and (options.named("stockout") or options.named("in_stock")):
        table.use("stockout", flag, " at 0")
        return flag.where(_is_used_up).astype(float)
    for status in table.having("status"):
        if (out := status.where(is_stockout)).any():
            table.use("stockout", status)
            return out.astype(float)
    # An empty shelf at the end of a period need not have cost a sale, so the user decides.
    for stock in [each for each in table.having("on_hand", "in_stock") if each.role.exact][:1]:
        detail = f"else {pair_option('columns', 'stockout', stock.name)}"
        table.note(stock.where(_is_used_up).sum(), "row(s) with no stock left kept", detail)
    return None


def _counts_days(column: Column) -> bool:
    return any(meanings("periods").get(word) == "day" for word in split(column.name))


def _is_stock_level(column: Column) -> bool:
    role = column.role.name
    counted = role == "in_stock" and len(column.texts) > 3 and not _counts_days(column)
    return role in ("on_hand", "opening") or (counted and bool((rough_numbers(column) > 1).any()))


def _is_used_up(text: str) -> bool:
    return is_number(text) and ("-" in text or not squash(text).strip("0"))


def out_of_stock(table: Table, flag: Column, options: Options, days: Floats | None) -> Floats:
    """From a column of flags, shares or days: the share out of stock, NaN if it is not stated."""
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
        answers.append(np.nan if answer is None else answer)
    table.use("stockout", flag)
    shares, numbers = np.array(answers, dtype=float)[flag.codes], rough_numbers(flag)
    if _counts_days(flag) and days is not None:
        numbers = np.clip(numbers / days, 0, 1)
    shares = np.where((numbers > 0) & (numbers < 1), numbers, shares)
    return 1 - shares if inverted else shares


def scale_up(table: Table, units: Floats, out: Floats) -> None:
    """Turn the sales of periods that were partly out of stock into those of whole ones."""
    short = out > 1 - _LEAST_IN_STOCK
    partly = (out > 0) & ~short
    table.note(short.sum(), "out-of-stock cell(s) left unknown", "their sales are not demand")
    table.note(partly.sum(), "cell(s) scaled up for their days out of stock")
    units[partly] = np.rint(units[partly] / (1 - out[partly]))
    units[short] = np.nan
