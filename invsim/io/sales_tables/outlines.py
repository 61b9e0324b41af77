"""Reports with headings among their rows: dates, or a pivot table's sums of the rows below."""

from dataclasses import replace

import numpy as np

from invsim.io.cells.numbers import is_numeric, rough_numbers
from invsim.io.cells.spellings import is_date
from invsim.io.columns.evidence import agree, looks_like, splits
from invsim.io.opening.headers import total_rows
from invsim.io.options import Options
from invsim.io.table import Column, Floats, Ints, Table, join

_COLUMNS = 40
_BEYOND_CHANCE = 20
"""Fewer rows of slow movers, with codes all alike, may add up by accident."""
_ROWS = 200_000


def with_headings(table: Table) -> Table:
    """The table with a column for what a report writes only once, above its lines."""
    return _with_items_from_headings(_with_dates_from_headings(table))


def _with_items_from_headings(table: Table) -> Table:
    """A report by item names each alone in a row, and closes it with "Total" and that name."""
    labels = [each for each in table.columns[:6] if each.role.name in (None, "event")]
    if not labels or table.having("sku") or len(table.rows) > _ROWS:
        return table
    alone = sum(each.filled().astype(int) for each in table.columns) == 1
    if not np.any(alone):
        return table
    names = join(labels, " ")
    totals = total_rows([names])
    closed = {text.partition(" ")[2].removeprefix("for ") for text in names.take(totals).texts}
    heads = alone & names.where(closed.__contains__)
    if not heads.any() or heads.sum() < totals.sum() / 2:
        return table
    places = np.arange(len(heads))
    source = np.where(totals, places, np.maximum.accumulate(places * heads))
    # In an unknown system's report, the headings may as well be customers.
    stated = "sku" if "system" in table.understood else None
    items = replace(names.take(source), name="heading", stated=stated)
    rest = [each for each in table.columns if each.filled()[~alone & ~totals].any()]
    table.note_rows(table.rows[heads], "heading(s) read as the name of the lines below")
    subtotals = totals & (places < places[-1])
    table.note_rows(table.rows[subtotals], "subtotal(s) dropped")
    return replace(table, columns=[items, *rest]).take(~heads & ~subtotals)


def _with_dates_from_headings(table: Table) -> Table:
    """A report by day may write each date once, alone in a row, above that day's lines."""
    filled = [each for each in table.columns if each[0]] if len(table.rows) else []
    if len(filled) != 1 or len(table.columns) < 2 or not is_date(filled[0][0]):
        return table
    first, rest = filled[0], [each for each in table.columns if each not in filled]
    dated, lines = first.where(is_date), np.logical_or.reduce([each.filled() for each in rest])
    if (dated & lines).any() or not lines.any() or any(each.mostly(is_date) for each in rest):
        return table
    source = np.maximum.accumulate(np.arange(len(dated)) * dated)
    dates = replace(first.take(source), name="date of the heading", stated="date")
    table = replace(table, columns=[*table.columns, dates])
    return table.drop(dated, "heading(s) read as the date of the lines below")


def flattened(table: Table, options: Options) -> Table:
    """The table with a row for each innermost label, and its headings in columns of their own."""
    labels, *figures = table.columns
    if not 5 <= len(table.rows) <= _ROWS or not figures or options.keep:
        return table
    figures = figures[:: max(1, len(figures) // _COLUMNS)]
    if not all(is_numeric(each) for each in figures if any(each.texts)):
        return table
    rows = np.flatnonzero(~total_rows([labels]))
    values = np.nan_to_num([rough_numbers(each)[rows] for each in figures]).T
    for way in (1, -1):  # Subtotals stand above their rows, or below.
        paths = _paths(values[::way])
        if paths is not None and _is_telling(values[::way], paths):
            paths = rows[::way][paths][::way]
            break
    else:
        return table
    heads, items = (labels.take(paths[:, level]).texts for level in (0, -1))
    if all(looks_like(text, items) for text in heads) and len(paths) < _BEYOND_CHANCE:
        return table
    table.note(len(table.rows) - len(paths), "heading(s) and total(s) of a pivot table dropped")
    levels = [labels.take(level) for level in paths.T]
    leaves = paths[:, -1]
    columns = [*_with_roles(levels), *(each.take(leaves) for each in table.columns[1:])]
    return replace(table, columns=columns, rows=table.rows[leaves])


def _paths(values: Floats) -> Ints | None:
    """For each innermost row, the positions of its headings and itself, if there are headings."""
    for depth in (4, 3, 2):
        paths: list[list[int]] = []
        end: int | None = 0
        while end is not None and end < len(values):
            end = _branch(values, end, depth, [], paths)
        if end is not None and paths:
            return np.array(paths)
    return None


def _branch(
    values: Floats, head: int, depth: int, above: list[int], paths: list[list[int]]
) -> int | None:
    """Add the rows that sum to a heading to `paths`, and give the position after them."""
    if depth == 1:
        paths.append([*above, head])
        return head + 1
    total, terms, end = np.zeros(values.shape[1]), 0, head + 1
    while end < len(values):
        total, terms = total + values[end], terms + 1
        after = _branch(values, end, depth - 1, [*above, head], paths)
        if after is None or total.sum() > 1.05 * values[head].sum():
            return None
        end = after
        idle = depth == 2 and end < len(values) and not values[end].any()
        if not idle and np.allclose(total, values[head], rtol=0.002, atol=1e-6):
            return end if agree(values[head], total, terms).all() else None
    return None


def _is_telling(values: Floats, paths: Ints) -> bool:
    """Rows that merely repeat, and one sum of a few numbers, come about by chance."""
    heads, sizes = np.unique(paths[values[paths[:, -1]].any(axis=1), -2], return_counts=True)
    sums = values[heads[sizes > 1]]
    return len(heads) > 1 and len(sums) > 0 and int(np.count_nonzero(sums)) + len(heads) > 3


def _with_roles(levels: list[Column]) -> list[Column]:
    """Dates are the time. Headings over a label that has no other are groups; the rest, the key."""
    dates = [each for each in levels if each.mostly(is_date)]
    names = [each for each in levels if each not in dates and not (dates and each.mostly(_is_year))]
    columns = [replace(each, name="date", stated="date") for each in dates[-1:]]
    for number, level in enumerate(names, start=1):
        role = "sku" if level is names[-1] else "site" if splits(names[-1:], level) else "group"
        columns.append(replace(level, name=f"level {number}", stated=role))
    return columns


def _is_year(text: str) -> bool:
    return len(text) == 4 and text[:2] in ("19", "20")
