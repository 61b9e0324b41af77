"""Guessing which columns hold the time and which name the SKU."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from invsim.io.cells.dates import Refuse, parse_times
from invsim.io.cells.numbers import is_number, is_numeric
from invsim.io.cells.spacing import Times
from invsim.io.cells.spellings import is_clock, is_date, spell
from invsim.io.options import Options, pair_option
from invsim.io.table import Column, Table, groups, join, list_names, shown

_SHORTENED = re.compile(r"\b\d([.,]\d+)?E\+\d\d\b")
_PARTS = ("day", "week", "month", "quarter")


class Clock(NamedTuple):
    """The columns that together give a row's time, and the period that their names suggest."""

    columns: list[Column]
    hint: str | None = None

    def cells(self) -> Column:
        return join(self.columns, " ")

    def parse(self, table: Table, cells: Column, options: Options) -> Times:
        """The time of each of the distinct `cells`."""
        return parse_times(table, cells.texts, self.hint, options, refuser(table, cells))


def refuser(table: Table, cells: Column) -> Refuse:
    return lambda position, problem: table.error_at(cells, cells.texts[position], problem)


def given(table: Table, options: Options, role: str) -> list[Column]:
    return [table.find(name) for name in options.named(role)]


def one(table: Table, options: Options, role: str, *names: str) -> Column | None:
    """The column given for a role, or else the best of those whose names suggest `names`."""
    if options.declines(role):
        return None
    chosen = given(table, options, role)
    if len(chosen) > 1:
        raise table.error(f"give one column as {role}, not {list_names(chosen)}.")
    return next(iter(chosen or free(table.having(*names), table, options)), None)


def free(columns: Sequence[Column], table: Table, options: Options) -> list[Column]:
    """Those of the columns that hold something and that the user gave no role."""
    names = [name for role in options.columns or {} for name in options.named(role)]
    taken = [table.get(name) for name in names]
    return [column for column in columns if column not in taken and any(column.texts)]


def for_stock_card(table: Table, options: Options) -> Options:
    """Beside "Stock in", the column "Stock out" holds the units issued and is no flag."""
    issued = table.get("stock out")
    if issued and table.get("stock in") and not options.named("quantity"):
        return options.naming("quantity", issued.name)
    return options


def number_rows(table: Table, options: Options) -> tuple[Table, Options]:
    """Where no column holds the time, each of a SKU's rows is its next period."""
    bare = len(table.columns) == 1 and is_numeric(table.columns[0]) and not options.named("date")
    if not (bare or options.declines("date")):
        return table, options
    keys = given(table, options, "sku") or table.having("sku", "label")[:1]
    series = pd.Series(groups(keys) if keys else np.zeros(len(table.rows)))
    periods = Column.of("row's place", series.groupby(series).cumcount() + 1)
    table.note(len(series), "row(s) read as consecutive periods", "no column of dates")
    return replace(table, columns=[*table.columns, periods]), options.naming("date", periods.name)


def find_clock(table: Table, options: Options) -> Clock | None:
    if chosen := given(table, options, "date"):
        return Clock(chosen, chosen[-1].role.name)

    def named(*roles: str) -> list[Column]:
        found = free(table.having(*roles), table, options)
        return [column for column in found if column.mostly(lambda text: spell(text))]

    for column in named("date", "day", "time", "week", "month", "quarter"):
        if column.mostly(_is_full_date):
            return Clock([column], column.role.name)
    unnamed = [column for column in table.columns if column.role.name is None]
    # Of "Paid at" and "Placed at", the one that every row has is the time of the sale.
    if dates := [each for each in free(unnamed, table, options) if each.mostly(is_date)]:
        return Clock([max(dates, key=lambda column: column.filled().sum())])
    year, day, week, month, quarter = (next(iter(named(role)), None) for role in ("year", *_PARTS))
    if week and month and len(week.texts) <= 6 and _nested(week, month):
        week = None  # The week of the month.
    if year and month and day and len(day.texts) <= 32:
        return Clock([year, month, day], "day")
    part = week or month or quarter or next(iter(named("date")), None)
    if year and part and len(part.texts) <= 54:
        return Clock([year, part], part.role.name)
    # A day beside a week or month may count only within it.
    if day and part and _nested(day, part):
        day = None
    alone = next(iter(named("date")), None) or day or part or next(iter(named("time")), year)
    alone = alone or _last_resort(table, options, unnamed)
    return Clock([alone], alone.role.name) if alone else None


def _last_resort(table: Table, options: Options, unnamed: list[Column]) -> Column | None:
    """Digits such as 202401, or a column named as a date, whose cells will then be refused."""
    digits = re.compile(r"(19|20)\d\d[01]\d([0-3]\d)?")
    found = [column for column in unnamed if all(map(digits.fullmatch, column.texts))]
    found += [column for column in table.having("date", *_PARTS) if column.role.exact]
    return next(iter(free(found, table, options)), None)


def _nested(inner: Column, outer: Column) -> bool:
    return bool(groups([inner, outer]).max() + 1 > 1.5 * len(inner.texts))


def _is_full_date(text: str) -> bool:
    found = spell(text)
    if found and found.kind == "number":
        return not found.label and found.numbers[0] >= 20_000
    return found is not None and found.kind != "name"


def find_keys(
    table: Table, options: Options, used: Sequence[Column], within: Sequence[Column]
) -> list[Column]:
    """The columns that tell SKUs apart, in the file's order; none for a single series.

    `used` have another role. A SKU normally has one row for each value of `within`.
    """
    if chosen := given(table, options, "sku"):
        return chosen
    taken = set(used)
    spare = free([column for column in table.columns if column not in taken], table, options)

    def named(*roles: str) -> list[Column]:
        return [column for column in table.having(*roles) if column in spare]

    items = [each for each in named("sku", "label") if each.filled().mean() > 0.5] or named("sku")
    empty = [each for each in table.having("sku") if each.role.exact and not any(each.texts)]
    if empty and not items:
        raise table.error(f"the column {shown(empty[0].name)} is empty. Fill in the SKU codes.")
    group = sorted(named("group"), key=lambda column: -len(column.texts))[:1]
    keys = items[:1] or [*_finer(spare, group)]
    for site in named("site"):
        measure = not site.role.exact and is_numeric(site)
        if not measure and _splits(keys, site):
            keys.append(site)
    if not items and not group:
        keys += _unnamed_key(table, spare, keys, within)
    return sorted(keys, key=table.columns.index)


def _finer(spare: list[Column], group: list[Column]) -> list[Column]:
    """A column of unknown name whose values each belong to one group, or else the group."""
    for column in spare if group else []:
        text = column.role.name is None and not is_numeric(column) and not column.mostly(is_clock)
        # One that differs in nearly every row numbers the lines.
        more = len(group[0].texts) < len(column.texts) < 0.9 * len(column.codes)
        if text and more and not _splits([column], group[0]):
            return [column]
    return group


def _splits(keys: list[Column], column: Column) -> bool:
    """Whether a column tells apart rows that the keys do not. Empty cells do not count."""
    rows = np.logical_and.reduce([each.filled() for each in [*keys[:1], column]])
    if not rows.any():
        return False
    before = len(np.unique(groups(keys)[rows])) if keys else 1
    return len(np.unique(groups([*keys, column])[rows])) > before


def are_distinct(table: Table, columns: Sequence[Column], share: float = 1.0) -> bool:
    """Whether at least this share of the rows differ in these columns."""
    count = groups(columns).max() + 1 if columns else 1
    return bool(count >= share * len(table.rows))


def _unnamed_key(
    table: Table, spare: list[Column], keys: list[Column], within: Sequence[Column]
) -> list[Column]:
    """A key that no known name gives away, judged by what the columns hold."""
    unknown = [
        column
        for column in spare
        if column not in keys
        and (column.role.name is None or column.name.lower() in ("id", "index"))
        and not column.mostly(lambda text: is_clock(text) or is_date(text))
        and not column.mostly(lambda text: is_number(text) and not text.isalnum())
    ]
    if within:  # A column that differs in every row numbers the lines.
        unknown = [
            each for each in unknown if not (is_numeric(each) and are_distinct(table, [each]))
        ]
    texts = [column for column in unknown if not is_numeric(column)]
    timed = any(column.mostly(lambda text: ":" in text) for column in within)
    if are_distinct(table, [*keys, *within]) and not timed and (keys or within):
        return [column for column in texts if len(column.texts) == 1][: not keys]
    for column in texts + unknown:
        if are_distinct(table, [*keys, *within, column], 0.95) and not (timed and len(texts) > 1):
            return [column] if column in texts or not (timed and texts) else texts[:1]
    if not within and len(unknown) > 1 and are_distinct(table, [*keys, *unknown[:2]]):
        return unknown[:2]
    if len(texts or unknown) > 1:
        raise table.error(
            f"it is not clear which of {list_names(texts or unknown)} names the SKU. Give "
            f"{pair_option('columns', 'sku', (texts or unknown)[0].name)}, more than once for a "
            "key of several columns."
        )
    return texts or unknown


def matching_keys(
    table: Table, options: Options, used: Sequence[Column], known: pd.Index | None
) -> list[Column]:
    """The columns of a second table that give most of a history's `known` SKU codes."""
    if options.named("sku") or known is None:
        return find_keys(table, options, used, [])
    spare = [each for each in table.columns if each not in used]
    named = [each for each in table.having("sku", "label", "site", "group") if each in spare][:5]
    rest = [each for each in spare if each.role.name is None or each is table.columns[0]][:5]
    choices = [[each] for each in named + rest]
    if known.str.contains("/").any():
        choices += [
            list(each) for size in (2, 3) for each in permutations((named + rest)[:5], size)
        ]
    matches = [known.isin(join(keys, "/").texts).sum() for keys in choices]
    if any(matches):
        return choices[int(np.argmax(matches))]
    return [] if len(known) == 1 and not named else find_keys(table, options, used, [])


def name_skus(table: Table, keys: list[Column], single: str) -> Column:
    """Each row's SKU code: its keys joined by "/", or `single` if there are none."""
    if not keys:
        return Column("sku", [single], np.zeros(len(table.rows), dtype=np.int32))
    skus = join(keys, "/")
    if len(skus.texts) <= groups(keys).max():
        raise table.error(f"different cells of {list_names(keys)} join to the same code.")
    table.understood["sku"] = " + ".join(shown(column.name) for column in keys)
    twins = len(skus.texts) - len({text.casefold() for text in skus.texts})
    table.note(twins, "SKU(s) kept apart from another that differs only in case")
    cut = [text for text in skus.texts if "E+" in text and _SHORTENED.search(text)]
    detail = f"such as {shown(cut[0])}; export the codes as text" if cut else ""
    table.note(len(cut), "code(s) cut short by a spreadsheet, so SKUs may have merged", detail)
    return skus
