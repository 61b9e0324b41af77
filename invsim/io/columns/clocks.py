"""Which columns hold the time."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.io.cells.dates import Refuse, parse_times
from invsim.io.cells.fiscal import first_year, on_calendar
from invsim.io.cells.numbers import is_numeric
from invsim.io.cells.spacing import Times
from invsim.io.cells.spellings import is_date, spell
from invsim.io.columns.roles import free, given
from invsim.io.options import Options
from invsim.io.table import Column, Table, groups, join
from invsim.io.words import STATED, has_word, listed

_PARTS = ("day", "week", "month", "quarter")


class Clock(NamedTuple):
    """The columns that together give a row's time, and the period that their names suggest."""

    columns: list[Column]
    hint: str | None = None

    def cells(self) -> Column:
        columns = self.columns
        if len(columns) > 1 and columns[0].role.name == "year":
            years = Column.coded(
                columns[0].name, map(first_year, columns[0].texts), columns[0].codes
            )
            columns = [years, *columns[1:]]
        return join(columns, " ")

    def parse(self, table: Table, cells: Column, options: Options) -> Times:
        """The time of each of the distinct `cells`."""
        times = parse_times(table, cells.texts, self.hint, options, refuser(table, cells))
        if len(self.columns) != 2 or self.columns[0].role.name != "year":
            return times
        named = self.columns[1].mostly(str.isalpha)
        return on_calendar(table, times, self.columns[0], options, named=named, in_header=False)


def refuser(table: Table, cells: Column) -> Refuse:
    def refuse(position: int, problem: str) -> InputError:
        text = cells.texts[position]
        if any(text == column.name for column in table.columns):
            problem = "is a header, so another table begins here. Give each a file of its own."
        return table.error_at(cells, text, problem)

    return refuse


def number_rows(table: Table, options: Options) -> tuple[Table, Options]:
    """Where no column holds the time, each of a SKU's rows is its next period."""
    bare = len(table.columns) == 1 and is_numeric(table.columns[0]) and not options.named("date")
    if not (bare or options.declines("date")):
        return table, options
    keys = given(table, options, "sku") or table.having("sku", "label")[:1]
    series = pd.Series(groups(keys) if keys else np.zeros(len(table.rows)))
    periods = Column.of("row's place", series.groupby(series).cumcount() + 1)
    periods = replace(periods, stated="place")
    table.note(len(series), "row(s) read as consecutive periods", "no column of dates")
    return replace(table, columns=[*table.columns, periods]), options.naming("date", periods.name)


def find_clock(table: Table, options: Options) -> Clock | None:
    if chosen := given(table, options, "date"):
        return Clock(chosen, chosen[-1].role.name)

    def named(*roles: str) -> list[Column]:
        found = free(table.having(*roles), table, options)
        return [column for column in found if column.mostly(lambda text: spell(text))]

    dates = named("date", "day", "time", "week", "month", "quarter")
    dates = [column for column in dates if column.mostly(_is_full_date)]
    unnamed = [column for column in table.columns if column.role.name is None]
    if not dates or any(_against(dates[0])[1:]):
        # Of "Paid at" and "Placed at", the one that every row has is the time of the sale.
        others = [each for each in free(unnamed, table, options) if each.mostly(is_date)]
        dates += sorted(others, key=lambda column: -column.filled().sum())
    if dates:
        best = min(dates, key=_against)
        return Clock([best], best.role.name)
    year, day, week, month, quarter = (next(iter(named(role)), None) for role in ("year", *_PARTS))
    if week and month and len(week.texts) <= 6 and _nested(week, month):
        week = None  # The week of the month.
    year = year or _year_beside(table, week or month)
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


def _against(column: Column) -> tuple[bool, ...]:
    """A birthday, the day of the export, or a date that many rows lack is not that of the sale."""
    other = has_word(column.name, listed("cells", "other_dates"))
    sparse = "" in column.texts and column.filled().mean() < 0.5
    return column.role.rank != STATED, other, len(column.texts) == 1, sparse


def _year_beside(table: Table, part: Column | None) -> Column | None:
    """A column of years under any name, without which the months of all years would be added."""
    years = re.compile(r"(FY ?)?20[0-4]\d([-/]\d+)?")
    unnamed = [each for each in table.columns if each.role.name is None] if part else []
    return next((each for each in unnamed if all(map(years.fullmatch, each.texts))), None)


def _last_resort(table: Table, options: Options, unnamed: list[Column]) -> Column | None:
    """Cells such as 202401 or "Day 1", or a column named as a date, which will be refused."""
    digits = re.compile(r"(19|20)\d\d[01]\d([0-3]\d)?")
    found = [column for column in unnamed if all(map(digits.fullmatch, column.texts))]
    found += [column for column in unnamed if column.mostly(_names_a_period)]
    found += [column for column in table.having("date", *_PARTS, "due") if column.role.exact]
    return next(iter(free(found, table, options)), None)


def _names_a_period(text: str) -> bool:
    """Whether a word says so. One letter does not, as P1 and M8 may be codes."""
    found = spell(text)
    return bool(found and found.unit and not found.label and sum(map(str.isalpha, text)) > 1)


def _nested(inner: Column, outer: Column) -> bool:
    return bool(groups([inner, outer]).max() + 1 > 1.5 * len(inner.texts))


def _is_full_date(text: str) -> bool:
    found = spell(text)
    if found and found.kind == "number":
        return not found.label and found.numbers[0] >= 20_000
    return found is not None and found.kind != "name"
