"""Which columns name the SKU, weighed on their names and their values."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from invsim.io.cells.numbers import is_numeric
from invsim.io.columns.evidence import (
    are_distinct,
    could_name,
    examples,
    is_whole,
    numbers_lines,
    recurs,
    splits,
)
from invsim.io.columns.kinds import is_way_to_sell
from invsim.io.columns.roles import free, given
from invsim.io.doubts import Rival, doubt
from invsim.io.options import Options
from invsim.io.table import Column, Table, groups, join, list_names, shown
from invsim.io.words import STATED, is_code_name

_SHORTENED = re.compile(r"\b\d([.,]\d+)?E\+\d\d\b")


def find_keys(
    table: Table, options: Options, used: Sequence[Column], within: Sequence[Column]
) -> list[Column]:
    """The columns that tell SKUs apart, in the file's order; none for a single series.

    `used` have another role. A SKU normally has one row for each value of `within`.
    """
    if options.declines("sku"):
        return []
    if chosen := given(table, options, "sku"):
        return chosen
    taken = set(used)
    spare = free([column for column in table.columns if column not in taken], table, options)

    def named(*roles: str) -> list[Column]:
        return [column for column in table.having(*roles) if column in spare]

    items = [each for each in named("sku", "label") if _support(each)] or named("sku")
    empty = [each for each in table.having("sku") if each.role.exact and not any(each.texts)]
    if empty and not items:
        raise table.error(f"the column {shown(empty[0].name)} is empty. Fill in the SKU codes.")
    group = sorted(named("group"), key=lambda column: -len(column.texts))[:1]
    keys = [_best(items, within)] if items else [*_finer(spare, group)]
    if keys and within:
        keys = [_in_full(table, keys[0], spare, within)]
    for site in named("site"):
        measure = not site.role.exact and is_numeric(site)
        if not measure and not site.mostly(is_way_to_sell) and splits(keys, site):
            keys.append(site)
    if not items and not group:
        keys += _unnamed_key(table, spare, keys, within)
    return sorted(keys, key=table.columns.index)


def _support(column: Column) -> float:
    """How strongly a column's name says that it holds SKUs; 0 if its cells cannot."""
    name, rank = column.role
    if rank == STATED:
        return 100
    if column.filled().mean() <= 0.5 or not (column.role.exact or could_name(column)):
        return 0
    return (4 if name == "sku" else 2) + column.role.exact


def _best(items: list[Column], within: Sequence[Column]) -> Column:
    """The best named, unless its values are those of orders, of lines or of a whole range."""
    if len(items) == 1 or items[0].name.lower() == "sku":
        return items[0]
    lasting = [each for each in items if not within or recurs(each, within)]

    def weight(column: Column) -> float:
        finer = any(
            other.role.name == "sku"
            and len(other.texts) > 1.5 * len(column.texts)
            and (other.role.exact or is_numeric(column))
            and splits([column], other, 1.5)
            for other in lasting
        )
        passing = bool(lasting) and column not in lasting
        crossed = numbers_lines(column) and any(
            other.role.name == "sku" and splits([column], other) and splits([other], column)
            for other in lasting
        )
        return _support(column) - 3.5 * passing - 1.5 * (finer or crossed)

    return max(items, key=weight)


def _finer(spare: list[Column], group: list[Column]) -> list[Column]:
    """A column of unknown name whose values each belong to one group, or else the group."""
    for column in spare if group else []:
        text = column.role.name is None and not is_numeric(column) and could_name(column)
        # One that differs in nearly every row numbers the lines.
        more = len(group[0].texts) < len(column.texts) < 0.9 * len(column.codes)
        if text and more and column.filled().mean() > 0.9 and not splits([column], group[0]):
            return [column]
    return group


def _in_full(table: Table, key: Column, spare: list[Column], within: Sequence[Column]) -> Column:
    """A column that spells out the key, as "Ford Focus" does "Ford", with a row per period."""
    if key.role.rank == STATED or is_code_name(key.name) or key.name.lower() == "sku":
        return key
    rows = range(0, len(table.rows), max(1, len(table.rows) // 50))
    for column in spare:
        if column.role.name not in (None, "event") or len(column.texts) < 1.5 * len(key.texts):
            continue
        longer = np.mean([column[row].startswith(f"{key[row]} ") for row in rows]) > 0.8
        panel = longer and are_distinct(table, [column, *within], 0.98) and recurs(column, within)
        if panel and not are_distinct(table, [key, *within], 0.8):
            return column
    return key


def _unnamed_key(
    table: Table, spare: list[Column], keys: list[Column], within: Sequence[Column]
) -> list[Column]:
    """A key that no known name gives away: the column that tells a period's rows apart."""
    unknown = [
        column
        for column in spare
        if column not in keys
        and (
            column.role.name is None
            or column.name.lower() in ("id", "index")
            or (column.role.name == "sales" and not is_numeric(column))  # What was sold.
        )
        and could_name(column)
    ]
    if within:
        lasting = [each for each in unknown if recurs(each, within)]
        unknown = lasting or [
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
    if len(priced := [each for each in texts if has_a_price(each, spare)]) == 1:
        return priced
    if len(texts or unknown) > 1:
        rivals = (texts or unknown)[:6]
        question = f"it is not clear which of {list_names(rivals)} names the SKU."
        both = [key_rival([*keys, *rivals])] * (len(rivals) < 4)
        raise doubt(table.name, question, *(key_rival([*keys, each]) for each in rivals), *both)
    return texts or unknown


def has_a_price(column: Column, spare: list[Column]) -> bool:
    """Whether each value comes with a price of its own, as items do and customers do not."""
    prices = [each for each in spare if len(each.texts) > 2 and is_numeric(each)]
    prices = [each for each in prices if each.role.name == "price" or not is_whole(each)]
    often = 3 * len(column.texts) < len(column.codes)
    return often and any(not splits([column], each, 1.2) for each in prices)


def key_rival(keys: list[Column]) -> Rival:
    skus, names = join(keys, "/"), [each.name for each in keys]
    reading = f"{' + '.join(map(shown, names))}: {len(skus.texts):,} SKUs, such as {examples(skus)}"
    return Rival(reading, {"columns": {"sku": names if names[1:] else names[0]}})


def matching_keys(
    table: Table, options: Options, used: Sequence[Column], known: pd.Index | None
) -> list[Column]:
    """The columns of a second table that give most of a history's `known` SKU codes."""
    if options.named("sku") or known is None:
        return find_keys(table, options, used, [])
    spare = [each for each in table.columns if each not in used]
    named = [each for each in table.having("sku", "label", "site", "group") if each in spare][:5]
    rest = [each for each in spare if each not in named and could_name(each)]
    rest = [each for each in rest if each.role.name is None or each is table.columns[0]][:5]
    choices = [[each] for each in named + rest]
    if known.str.contains("/").any():
        few = (named + rest)[:4]
        choices += [list(each) for size in (2, 3) for each in permutations(few, size)]
    best: list[Column] = []
    most = 0
    for keys in choices:
        if most < len(known) and (count := known.isin(join(keys, "/").texts).sum()) > most:
            best, most = keys, count
    return best or ([] if len(known) == 1 and not named else find_keys(table, options, used, []))


def name_skus(table: Table, keys: list[Column], single: str) -> Column:
    """Each row's SKU code: its keys joined by "/", or `single` if there are none."""
    if not keys:
        return Column("sku", [single], np.zeros(len(table.rows), dtype=np.int32))
    skus = join(keys, "/")
    if len(skus.texts) <= groups(keys).max():
        raise table.error(f"different cells of {list_names(keys)} join to the same code.")
    table.understood["sku"] = " + ".join(shown(column.name) for column in keys)
    table.settle(sku=keys)
    twins = len(skus.texts) - len({text.casefold() for text in skus.texts})
    table.note(twins, "SKU(s) kept apart from another that differs only in case")
    cut = [text for text in skus.texts if "E+" in text and _SHORTENED.search(text)]
    detail = f"such as {shown(cut[0])}; export the codes as text" if cut else ""
    table.note(len(cut), "code(s) cut short by a spreadsheet, so SKUs may have merged", detail)
    return skus
