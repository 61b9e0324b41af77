"""The questions that a reading must pass before it is used.

Each looks for evidence that another reading is as good. It refuses only if that reading would
change the demand, and never asks what an option has already answered.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from invsim.io.cells.numbers import is_numeric, rough_numbers
from invsim.io.cells.spellings import spell
from invsim.io.columns.amounts import quantity_rival, which_quantity
from invsim.io.columns.evidence import (
    agree,
    are_distinct,
    could_name,
    is_identifier,
    is_whole,
    recurs,
    sample,
)
from invsim.io.columns.keys import has_a_price, key_rival
from invsim.io.columns.kinds import kind_column, kinds_of
from invsim.io.columns.periods import period_columns, span_rival
from invsim.io.doubts import Rival, doubt
from invsim.io.options import Options
from invsim.io.sales_tables.layouts import Layout
from invsim.io.sales_tables.rows import data_rows, is_answered
from invsim.io.sales_tables.statuses import (
    are_there_movements,
    do_goods_move_between_places,
    is_there_a_status,
)
from invsim.io.sales_tables.sums import check_stated_total, without_sums
from invsim.io.table import Column, Table, groups, list_names, shown
from invsim.io.words import STATED, has_word, listed, squash

_Question = Callable[[Table, Layout, Options], None]
_COUNTED = re.compile(r"\d+ ?[x×] \D.*, \d+ ?[x×] ", re.IGNORECASE)
_ENOUGH_ROWS = 6
"""In fewer rows, items may well be sold only once."""


def supported(whole: Table, chosen: Layout, options: Options) -> tuple[Table, Layout]:
    """The rows that hold sales and their layout, if the reading passes every question."""
    table, layout = data_rows(whole, chosen, options)
    for question in _QUESTIONS[layout.name]:
        question(table, layout, options)
    kept, narrowed = without_sums(table, layout, options)
    if narrowed.name != "items-as-columns":
        check_stated_total(whole, chosen, narrowed, options)
    return kept, narrowed


def _unused(table: Table, layout: Layout) -> list[Column]:
    used = set(layout.columns)
    return [each for each in table.columns if each not in used and any(each.texts)]


def _unexplained(table: Table, layout: Layout) -> list[Column]:
    """Unused columns that could hold units, and whose names give them no other meaning."""
    unnamed = [each for each in _unused(table, layout) if each.role.name is None]
    return [
        each for each in unnamed if is_numeric(each) and is_whole(each) and not is_identifier(each)
    ]


def _do_the_skus_recur(table: Table, layout: Layout, options: Options) -> None:
    times, keys = layout.clock.columns, layout.keys
    if options.named("sku") or not keys or len(table.rows) < _ENOUGH_ROWS:
        return
    item = min(keys, key=lambda key: key.role.name not in ("sku", "label"))
    if item.role.rank == STATED or len(item.texts) < 3 or recurs(item, times):
        return
    worded = item.mostly(lambda text: " " in text or text.isalpha())
    if item.role.name == "sku" and (worded or (item.role.exact and len(item.texts) < 30)):
        return
    others = [
        each for each in _unused(table, layout) if each.role.name in (None, "sku", "label", "group")
    ]
    others = [each for each in others if len(each.texts) > 1 and not is_numeric(each)]
    if others := [each for each in others if could_name(each) and recurs(each, times)]:
        question = (
            f"no value of {shown(item.name)} comes back on another date, so it may number orders "
            "and not name SKUs."
        )
        others.sort(key=lambda each: -len(each.texts))
        raise doubt(
            table.name, question, *(key_rival([each]) for each in others[:4]), key_rival(keys)
        )


def _is_it_one_series(table: Table, layout: Layout, options: Options) -> None:
    """Without a key all rows are one item's, unless a column's values each have their own price."""
    if layout.keys or options.named("sku"):
        return
    for column in _unused(table, layout):
        unknown = column.role.name is None and not is_numeric(column) and could_name(column)
        if unknown and len(column.texts) > 2 and has_a_price(column, table.having("price")):
            question = f"each value of {shown(column.name)} has a price of its own, as SKUs do."
            one = Rival("all rows are one item's", {"columns": {"sku": "none"}})
            raise doubt(table.name, question, key_rival([column]), one)


def _do_the_signs_differ(table: Table, layout: Layout, options: Options) -> None:
    """Returns are few, or undo a sale. Many other negative lines make a list of movements."""
    for column in layout.values:
        marked = [text for text in column.texts if "-" in text or "(" in text]
        if not marked or is_answered(table, column, options):
            return
        units = np.nan_to_num(rough_numbers(column))
        down, up = units < 0, units > 0
        if not max(5, up.sum() / 4) < down.sum() <= 1.5 * up.sum():
            return
        kinds = kind_column(table, options)
        if kinds and "demand" in kinds_of(kinds.texts, options):
            return
        lines = pd.MultiIndex.from_arrays([np.abs(units), *(key.codes for key in layout.keys)])
        if np.sum(~lines[down].isin(lines[up])) > down.sum() / 2:
            question = (
                f"{down.sum():,} lines of {shown(column.name)} are negative and {up.sum():,} "
                "positive, so it may list issues and receipts."
            )
            raise doubt(
                table.name,
                question,
                Rival("the negative lines are sales", {"keep": {column.name: ["*-*", "(*"]}}),
                Rival("they are returns", {"keep": {column.name: "*"}}),
            )


def _are_the_skus_lists(table: Table, layout: Layout, options: Options) -> None:
    """A row per order may name all its items in one cell, each sold alone too or with its count."""
    for key in [] if options.named("sku") else layout.keys:
        lists = [text for text in key.texts if "," in text]
        known = set(key.texts) if lists else set()
        lists = [
            text
            for text in lists
            if known.issuperset(map(str.strip, text.split(","))) or _COUNTED.match(text)
        ]
        if len(lists) > max(2, len(key.texts) / 4):
            question = (
                f"cells of {shown(key.name)} list several items, such as {shown(lists[0])}. "
                "Export a row for each item of an order, unless each list is a SKU of its own."
            )
            raise doubt(table.name, question, key_rival(layout.keys))


def _is_it_money(table: Table, layout: Layout, options: Options) -> None:
    """Whole amounts pass for units, unless they are multiples of the price, or large and round."""
    if options.named("quantity") or not layout.values:
        return
    column = layout.values[0]
    amounts, vague = sample(column), column.role.name in ("sales", None)
    sold = amounts[amounts > 0]
    large = column.role.name == "sales" and len(sold) > 3 and np.median(sold) >= 5000
    money = large and np.mean(sold % 100 == 0) > 0.9
    for price in table.having("price")[:1] if column.role.rank != STATED else []:
        prices = sample(price)
        rows = (prices > 2) & (amounts > 0)
        if rows.sum() > 3 and (vague or len(set(prices[rows])) > 5):
            money = money or np.mean(amounts[rows] % prices[rows] == 0) > 0.95
    for units in _unexplained(table, layout) if vague else []:
        money = money or _is_priced(layout.keys, column, units)
    if money:
        question = f"{shown(column.name)} seems to be money. "
        raise which_quantity(table, [*_unexplained(table, layout), column], why=question)


def _is_priced(keys: list[Column], amounts: Column, units: Column) -> bool:
    """Whether the amounts are these units times a price that each SKU keeps."""
    counts, skus = sample(units), sample(Column.of("", pd.Series(groups(keys)))) if keys else 0
    rows = pd.DataFrame({"sku": skus, "units": counts, "price": sample(amounts)})[counts > 0]
    rows["price"] = (rows["price"] / rows["units"]).round(2)
    kinds = rows.groupby("sku").nunique()
    telling = kinds[kinds["units"] > 2]
    return bool(rows["price"].median() > 1 and (telling["price"] == 1).mean() > 0.9)


def _are_the_items_figures(table: Table, layout: Layout, options: Options) -> None:
    """A row per day may hold takings and counts of receipts, and no column for any item."""
    if options.layout or options.named("quantity"):
        return
    numeric = [each for each in [*layout.values, *_unused(table, layout)] if is_numeric(each)]
    money = [each for each in numeric if has_word(each.name, listed("cells", "money"))]
    if set(money) & set(layout.values) and 2 * len(money) >= len(numeric):
        items = Rival("a column for each item", {"layout": "items-as-columns"})
        question = f"{list_names(money, 3)} seem to be money. "
        raise which_quantity(table, layout.values, items, why=question)


def _are_most_numbers_unused(table: Table, layout: Layout, options: Options) -> None:
    if options.layout or options.named("quantity"):
        return
    unused = set(_unused(table, layout))
    periods = [each for each in period_columns(table, options) if each in unused]
    named = any(each.role.exact and each.role.name != "sales" for each in layout.values)
    own = [quantity_rival(table, each) for each in layout.values] or [
        Rival("each line is one unit", {"columns": {"quantity": "none"}})
    ]
    if len(periods) >= 6 and not named and all(map(is_whole, periods)):
        question = f"the unused columns {list_names(periods, 3)} look like periods."
        raise doubt(table.name, question, span_rival(table, periods), *own)
    numbers = _unexplained(table, layout)
    one_series = not layout.keys and are_distinct(table, layout.clock.columns, 0.9)
    if one_series and not named and len(numbers) > 2:
        items = Rival("a column for each item", {"layout": "items-as-columns"})
        question = f"most of its numbers are in {list_names(numbers, 3)}, which would go unused."
        raise doubt(table.name, question, items, *own)


def _are_the_rows_orders(table: Table, layout: Layout, options: Options) -> None:
    """An order's first, second and third item have numbered columns too."""
    first, last = (table.columns.index(layout.values[end]) for end in (0, -1))
    items = [each for each in table.columns[first:last] if each.role.name in ("sku", "label")]
    items = [each for each in items if spell(each.name) and not is_numeric(each)]
    if items and not (options.named("periods") or options.layout):
        question = (
            f"{shown(items[0].name)} names items, so {list_names(layout.values, 2)} may be the "
            "lines of an order. If so, export a row for each line."
        )
        periods = Rival("they are periods", {"layout": "periods-as-columns"})
        raise doubt(table.name, question, periods)


def _do_the_periods_continue(table: Table, layout: Layout, options: Options) -> None:
    if options.named("periods") or options.named("quantity"):
        return
    places = {column: place for place, column in enumerate(table.columns)}
    first, last = places[layout.values[0]], places[layout.values[-1]]
    own, spare = spell(layout.values[0].name), set(_unexplained(table, layout))
    if not spare or own is None:
        return
    size = np.nan_to_num([sample(each) for each in layout.values[:20]]).mean()

    def run(start: int, way: int) -> list[Column]:
        """The columns next to the periods that hold numbers of their size."""
        found = []
        for column in table.columns[start::way] if start >= 0 else []:
            if column not in spare or np.nanmean(sample(column)) > 2.5 * size + 1:
                break
            found.append(column)
        spelled = [(each, spell(each.name)) for each in found]
        named = [
            each
            for each, how in spelled
            if how and how.unit and how.unit == own.unit and not how.label
        ]
        return found if len(found) > max(len(layout.values), 2) else named

    before, after = run(first - 1, -1)[::-1], run(last + 1, 1)
    after = after or _explaining_the_total(table, layout, spare)
    if before or after:
        longer = table.columns[
            places[(before or layout.values)[0]] : places[(after or layout.values)[-1]] + 1
        ]
        question = f"the columns {list_names(before + after, 4)} seem to continue the periods."
        raise doubt(
            table.name, question, span_rival(table, longer), span_rival(table, layout.values)
        )


def _explaining_the_total(table: Table, layout: Layout, spare: set[Column]) -> list[Column]:
    """The unused columns after the periods, if the file's column of totals counts them in."""
    later = table.columns[table.columns.index(layout.values[-1]) + 1 :]
    extra = [each for each in later if each in spare]
    for total in (each for each in later if squash(each.name) in listed("cells", "total")):
        ours, more = (
            np.nansum([sample(each) for each in part], axis=0) for part in (layout.values, extra)
        )
        if np.any(more) and agree(sample(total), ours + more, 0).all():
            return extra
    return []


_QUESTIONS: dict[str, list[_Question]] = {
    "long": [
        _are_most_numbers_unused,
        _is_it_one_series,
        _are_the_skus_lists,
        _do_the_skus_recur,
        _is_it_money,
        do_goods_move_between_places,
        are_there_movements,
        is_there_a_status,
        _do_the_signs_differ,
    ],
    "periods-as-columns": [_are_the_rows_orders, _do_the_periods_continue],
    "items-as-columns": [_are_the_items_figures],
}
