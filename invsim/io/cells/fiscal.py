"""Months that are stated beside a fiscal year, which need not begin in January."""

import re
from dataclasses import replace

import numpy as np

from invsim.io.cells.spacing import Times, first_days, months_of
from invsim.io.doubts import Rival, doubt
from invsim.io.options import Options, option
from invsim.io.table import Column, Ints, Table, shown
from invsim.io.words import has_word, listed

_SPAN = re.compile(r"(?:FY ?)?(?:20)?(\d\d) ?[-/–] ?(?:20)?\d\d")
_USUAL_STARTS = {"January": 0, "April": 3, "July": 6, "October": 9}


def first_year(text: str) -> str:
    """2023 for the year 2023/24."""
    return f"20{match[1]}" if (match := _SPAN.fullmatch(text)) else text


def on_calendar(
    table: Table, times: Times, year: Column, options: Options, *, named: bool, in_header: bool
) -> Times:
    """Move each month to its calendar year. The `times` are in the file's order.

    `named` says that the months have names; numbers may count from the fiscal year's start.
    `in_header` says that they are headers, whose order is beyond doubt.
    """
    if not times.dated or times.unit != "month":
        return times
    years, months = np.divmod(months_of(times.days), 12)
    spans = year.mostly(_SPAN.fullmatch)
    fiscal = spans or has_word(year.name, listed("cells", "fiscal")) or "FY" in year.texts[0]
    offset = options.fiscal_offset
    if offset is None:
        start = _start(years, months, fiscal or in_header)
        # By custom FY2024 is the year that ends in 2024.
        back = 12 * (fiscal and not spans)
        if start is None and fiscal and named:
            raise _which_start(table, year, int(years[0]) + 1970, back)
        offset = start - back if start else 0
    if not offset and options.fiscal_year is None:
        return times
    moved = 12 * years + offset + (months - offset) % 12
    stated = f"{years[0] + 1970}={np.datetime64(int(12 * years[0] + offset), 'M')}"
    table.settled["fiscal_year"] = stated
    detail = f"as with {option('fiscal_year', stated)}"
    table.note(np.sum(moved // 12 != years), "month(s) moved to their calendar year", detail)
    return replace(times, values=first_days(moved).astype(float))


def _start(years: Ints, months: Ints, expected: bool) -> int | None:
    """The month, from 0, with which each year begins, if the order of the months shows it."""
    runs = [months[years == year] for year in np.unique(years)]
    steps = {int(step) for run in runs for step in np.diff(run) % 12}
    if steps not in ({1}, {11}):
        return None
    runs = [run if steps == {1} else run[::-1] for run in runs]
    turning = any((np.diff(run) < 0).any() for run in runs)
    firsts = {int(run[0]) for run in runs[1:] or runs}
    if len(firsts) > 1 or not (turning or firsts == {0}):
        return None if len(runs) > 1 else 0
    return firsts.pop() if expected or len(runs) > 1 else None


def _which_start(table: Table, year: Column, number: int, back: int) -> Exception:
    rivals = []
    for name, start in _USUAL_STARTS.items():
        begins = number - bool(start and back)
        stated = {"fiscal_year": f"{number}={begins}-{start + 1:02}"}
        rivals.append(Rival(f"{year.texts[0]} begins in {name} {begins}", stated))
    question = f"{shown(year.name)} is a fiscal year, and the file does not show when it begins."
    return doubt(table.name, question, *rivals)
