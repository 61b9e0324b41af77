"""One table from several files or sheets."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from invsim.io.cells.spellings import is_date
from invsim.io.columns.clocks import find_clock
from invsim.io.columns.keys import find_keys
from invsim.io.columns.periods import period_columns
from invsim.io.limits import check_shape
from invsim.io.options import Options
from invsim.io.table import Column, Ints, Mask, Table, groups, list_names, stack
from invsim.io.words import squash

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def follow_on(tables: list[Table], titles: list[str], options: Options) -> bool:
    """Whether tables have the same kind of columns and periods of their own, like yearly sheets."""
    wide = [period_columns(table, options) for table in tables]
    rest = [
        {squash(each.name) for each in table.columns if each not in periods}
        for table, periods in zip(tables, wide, strict=True)
    ]
    if any(names != rest[0] for names in rest):
        return False
    times = []
    for table, periods in zip(tables, wide, strict=True):
        clock = find_clock(table, options)
        times.append(set(clock.cells().texts if clock else [each.name for each in periods]))
    apart = all(times) and sum(map(len, times)) == len(set().union(*times))
    return apart or _when(titles) is not None


def _when(titles: list[str]) -> tuple[str, list[str]] | None:
    """The role and the cells of a column, if each title names a date or a year of its own."""
    stems = [Path(title).stem if re.search(r"\.[a-z]+$", title) else title for title in titles]
    dates = [re.sub(r"^[^\W\d]{4,}[ _-]+(?=\S+[ _-]\d)", "", stem) for stem in stems]
    if all(map(is_date, dates)) and len(set(dates)) == len(titles):
        return "date", dates
    years = [year for title in titles for year in _YEAR.findall(title)[:1]]
    return ("year", years) if len(set(years)) == len(titles) else None


def joined(tables: list[Table], titles: list[str], options: Options) -> Table:
    first = tables[0]
    if len(tables) == 1:
        return first
    changes = [change for table in tables for change in table.changes]
    whole = replace(first, name=f"{first.name} and {len(tables) - 1} more", changes=changes)
    whole.understood.pop("sheet", None)
    whole.understood["parts"] = ", ".join(filter(None, titles))
    wide = [period_columns(table, options) for table in tables]
    headers = {tuple(each.name for each in periods) for periods in wide}
    if len(headers) > 1 and all(wide) and not find_clock(first, options):
        return _side_by_side(whole, tables, wide, options)
    return _one_below_the_other(whole, tables, titles, options)


def _one_below_the_other(
    whole: Table, tables: list[Table], titles: list[str], options: Options
) -> Table:
    sizes = [len(table.rows) for table in tables]
    check_shape(sum(sizes), len(whole.columns), whole.name)
    named = [_by_name(table) for table in tables]
    for table, own in zip(tables, named, strict=True):
        odd = [(named[0] | own)[name] for name in sorted(own.keys() ^ named[0].keys())]
        if odd := [each for each in odd if each.role.name != "other"]:
            raise table.error(
                f"it differs from {tables[0].name} in the columns {list_names(odd)}. Give all "
                "parts of a history the same columns."
            )
    shared = [name for name in named[0] if all(name in own for own in named)]
    columns = [stack(named[0][name].name, [own[name] for own in named]) for name in shared]
    part = np.repeat(np.arange(len(tables)), sizes)
    whole = replace(whole, columns=columns, rows=np.concatenate([each.rows for each in tables]))
    clock, when = find_clock(whole, options), _when(titles)
    repeats = _overlap(whole, clock.cells(), part) if clock else np.zeros(len(part), dtype=bool)
    if when and not whole.having(when[0]) and not (clock and clock.cells().mostly(is_date)):
        columns.append(Column.coded(*when, part))
    names = [title or str(number) for number, title in enumerate(titles, start=1)]
    columns.append(replace(Column.coded("sheet or file", names, part), stated="part"))
    return whole.drop(repeats, "row(s) dropped that an earlier file or sheet has too")


def _by_name(table: Table) -> dict[tuple[str, int], Column]:
    named: dict[tuple[str, int], Column] = {}
    for column in table.columns:
        name = squash(column.name)
        named[name, sum(name == other for other, _ in named)] = column
    return named


def _overlap(table: Table, dates: Column, part: Ints) -> Mask:
    """Rows that two exports both hold because their spans overlap, unlike two stores' sheets."""
    rows = pd.DataFrame({"part": part, "date": dates.codes, "cells": groups(table.columns)})
    repeats = (rows.groupby("cells")["part"].transform("min") < part).to_numpy()
    shared = (rows.groupby("date")["part"].transform("min") < part).to_numpy()
    if repeats.sum() > shared.sum() / 2:
        return np.asarray(repeats)
    table.note(shared.sum(), "row(s) added to those of another file or sheet for the same date")
    return np.zeros(len(part), dtype=bool)


def _side_by_side(
    whole: Table, tables: list[Table], wide: list[list[Column]], options: Options
) -> Table:
    """A row for each SKU of any table. Of a period that two tables state, the later one holds."""
    first = find_keys(tables[0], options, wide[0], [])
    keys = [stack(key.name, [table.find(key.name) for table in tables]) for key in first]
    sizes = [len(table.rows) for table in tables]
    part = np.repeat(np.arange(len(tables)), sizes)
    skus = pd.Series(groups(keys) if keys else np.zeros(len(part)))
    nth = Column.of("", skus.groupby([skus, part]).cumcount())
    place = groups([*keys, nth])
    firsts = np.unique(place, return_index=True)[1]
    periods: dict[str, Column] = {}
    empty = Column("", [""], np.zeros(len(firsts), dtype=np.int32))
    for number, columns in enumerate(wide):
        source = np.arange(len(firsts))
        source[place[part == number]] = len(firsts) + np.arange(sizes[number])
        for column in columns:
            both = stack(column.name, [periods.get(column.name, empty), column])
            periods[column.name] = both.take(source)
    table_rows = np.concatenate([table.rows for table in tables])[firsts]
    whole.note(sum(map(len, wide)) - len(periods), "period(s) in two parts taken from the later")
    columns = [*(key.take(firsts) for key in keys), *periods.values()]
    return replace(whole, columns=columns, rows=table_rows)
