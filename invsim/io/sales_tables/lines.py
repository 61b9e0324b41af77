"""Any layout as plain lines: a SKU, a time and a quantity."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError
from invsim.io.cells.dates import Refuse, parse_times
from invsim.io.cells.numbers import is_numeric
from invsim.io.cells.spacing import Times, first_days, months_of
from invsim.io.cells.spellings import is_date
from invsim.io.columns.roles import Clock, refuser
from invsim.io.opening.headers import total_rows
from invsim.io.options import Options
from invsim.io.sales_tables.layouts import Layout
from invsim.io.sales_tables.quantities import read_quantities
from invsim.io.table import Column, Floats, Mask, Table, list_names, shown
from invsim.io.words import DEMAND, is_other_figure, is_unknown, listed, role_of, split, squash


@dataclass(frozen=True, eq=False)
class Lines:
    """Arrays with an entry per line. `sku` points into `skus` and `time` into `times`.

    `quantity` is NaN where it is unknown.
    """

    skus: list[str]
    times: Times
    sku: NDArray[np.int32]
    time: NDArray[np.int32]
    quantity: Floats
    row: NDArray[np.int32]
    unrecorded: bool = False
    """Whether an absent row was not recorded, and so is no zero."""

    def take(self, keep: Mask) -> "Lines":
        names = ("sku", "time", "quantity", "row")
        return replace(self, **{name: getattr(self, name)[keep] for name in names})


def data_rows(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """The table without totals and rows that cannot be placed, and the layout on its columns."""
    labels = [*layout.keys, *layout.clock.columns]
    lead = [column for column in table.columns[:1] if column not in layout.columns]
    totals = total_rows(labels + lead) if labels + lead else np.zeros(len(table.rows), bool)
    table.note_rows(table.rows[totals], "total row(s) dropped")
    keep = ~totals
    measure = _measure_column(table, layout)
    beside = [*labels, measure[0]] if measure else labels
    filled = {key: _fill_down(table, beside, key, keep) for key in labels}
    for column in layout.clock.columns:
        unknown = filled[column].where(lambda text: text[:1].isalpha() and is_unknown(text))
        lacking = keep & (unknown | ~filled[column].filled())
        table.note_rows(table.rows[lacking], "row(s) without a date dropped")
        keep &= ~lacking
    if layout.keys:
        item = min(layout.keys, key=lambda key: key.role.name != "sku")
        table.note_rows(table.rows[keep & ~filled[item].filled()], "row(s) without a SKU dropped")
        keep &= filled[item].filled()
    if layout.name == "long":
        cancelled = keep & _cancelled(table)
        table.note_rows(table.rows[cancelled], "cancelled line(s) dropped")
        keep &= ~cancelled
    if measure:
        column, wanted = measure
        other = keep & ~column.where(wanted.__contains__)
        names = ", ".join(shown(text) for text in column.texts if text and text not in wanted)
        table.note(other.sum(), f"row(s) of other figures than {shown(wanted[0])} dropped", names)
        keep &= ~other
        layout = replace(layout, keys=[key for key in layout.keys if key is not column])
    if not keep.any():
        raise table.error(f"no row has both a SKU and a date in {list_names(labels)}.")
    kept = {column: filled.get(column, column).take(keep) for column in table.columns}
    keys, clock, values = (
        [kept[column] for column in part]
        for part in (layout.keys, layout.clock.columns, layout.values)
    )
    return (
        replace(table, columns=list(kept.values()), rows=table.rows[keep]),
        Layout(layout.name, keys, Clock(clock, layout.clock.hint), values),
    )


def _cancelled(table: Table) -> Mask:
    """Lines whose status says so, or that have a yes or a date in a column "Cancelled"."""
    words, yes, no = (listed("cells", name) for name in ("cancelled", "yes", "no"))
    marks = [np.zeros(len(table.rows), dtype=bool)]
    for status in table.having("status"):
        marks.append(status.where(lambda text: words.intersection(split(text)[:1])))
    for event in table.having("event"):
        marks.append(event.where(lambda text: squash(text) in words))
    for flag in table.having("cancelled"):
        marked = {text for text in flag.texts if squash(text) in yes or is_date(text)}
        if all(text in marked or squash(text) in {"", *no} for text in flag.texts):
            marks.append(flag.where(marked.__contains__))
    return np.asarray(np.any(marks, axis=0))


def _measure_column(table: Table, layout: Layout) -> tuple[Column, list[str]] | None:
    """A column that says which rows are sales and which forecast or stock, and its sales."""
    for column in table.columns:
        used = column in layout.clock.columns or column in layout.values
        if used or column.role.name not in (None, "event") or len(column.texts) > 30:
            continue
        rest = [text for text in column.texts if is_other_figure(text)]
        roles = {text: role_of(text).name for text in column.texts if text not in rest}
        if sum(role is None for role in roles.values()) > len(column.texts) / 3:
            continue  # Names of products or customers.
        best = next((role for role in DEMAND if role in roles.values()), None)
        if best and rest:
            return column, [text for text, role in roles.items() if role == best]
    return None


def _fill_down(table: Table, labels: list[Column], column: Column, keep: Mask) -> Column:
    """Reports and merged cells write a label only on the first of its rows."""
    empty = ~column.filled() & keep
    starts = column.codes[column.filled() & keep]
    others = [each for each in labels if each is not column]
    if not others or not empty.any() or empty[np.argmax(keep)]:
        return column
    once = len(np.unique(starts)) == len(starts) and empty.sum() >= len(starts) / 2
    if not once and empty.sum() < len(starts):
        return column
    source = np.maximum.accumulate(np.where(empty, 0, np.arange(len(empty))))
    full = replace(column, codes=column.codes[source])
    rows = keep & np.logical_and.reduce([each.filled() for each in others[-1:]])
    if not (rows & empty).any():
        return column
    table.note_rows(table.rows[empty], f"empty cell(s) of {shown(column.name)} filled from above")
    return full


def to_lines(table: Table, layout: Layout, skus: Column, options: Options) -> tuple[Lines, Refuse]:
    """The lines, and a function that makes an error about one of their times."""
    count, across = len(table.rows), max(len(layout.values), 1)
    names = skus.texts
    sku = np.tile(skus.codes, across)
    if layout.name == "periods-as-columns":
        times, refuse, time = _header_times(table, layout, options)
    else:
        cells = layout.clock.cells()
        times, refuse = layout.clock.parse(table, cells, options), refuser(table, cells)
        time = np.tile(cells.codes, across)
    if layout.name == "items-as-columns":
        items = [column.name for column in layout.values]
        _check_once(table, items)
        names = [f"{key}/{item}" for item in items for key in names] if layout.keys else items
        sku += np.repeat(np.arange(across, dtype=np.int32) * len(skus.texts), count)
    quantity, absent = read_quantities(table, layout, options)
    rows = np.tile(table.rows.astype(np.int32), across)
    lines = Lines(names, times, sku, time, quantity, rows)
    return lines.take(~absent) if absent.any() else lines, refuse


def _check_once(table: Table, names: list[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise table.error(f"two columns are both headed {shown(name)}. Rename or delete one.")
        seen.add(name)


def _header_times(
    table: Table, layout: Layout, options: Options
) -> tuple[Times, Refuse, NDArray[np.int32]]:
    headers = [column.name for column in layout.values]
    count = len(table.rows)
    time = np.repeat(np.arange(len(headers), dtype=np.int32), count)
    texts = headers
    if layout.clock.columns:
        year = layout.clock.columns[0]
        texts = [f"{each} {header}" for header in headers for each in year.texts]
        time = time * len(year.texts) + np.tile(year.codes, len(headers))

    def refuse(position: int, problem: str) -> InputError:
        return table.error(f"the header {shown(texts[position])} {problem}")

    times = parse_times(table, texts, None, options, refuse)
    if layout.clock.columns and times.dated:
        times = _over_fiscal_year(table, times, headers)
    elif not times.dated and _count_back(texts, times.values):
        table.note(len(texts), "header(s) read as periods before now", f"such as {shown(texts[0])}")
        times = replace(times, values=times.values.max() + 1 - times.values)
    elif not times.dated:
        times = replace(times, values=_over_new_year(times))
    if len(np.unique(times.values)) < len(texts):
        _check_once(table, headers)
    _check_between(table, layout, times)
    return times, refuse, time


def _over_fiscal_year(table: Table, times: Times, headers: list[str]) -> Times:
    """In a row per year that runs from April to March, January belongs to the next year."""
    days = times.days.reshape(len(headers), -1)
    steps = np.diff(months_of(days[:, 0]))
    falls = np.flatnonzero(steps < 0)
    if steps[falls].tolist() != [-11] or times.unit != "month":
        return times
    turn = falls[0] + 1
    table.note(
        len(headers) - turn, "month(s) moved to the next year", f"from {shown(headers[turn])}"
    )
    days[turn:] = first_days(months_of(days[turn:]) + 12)
    return replace(times, values=days.ravel().astype(float))


def _count_back(headers: list[str], numbers: Floats) -> bool:
    """Whether the hyphens are minus signs, as in "M-3, M-2, M-1" and "Week -1"."""
    falling = len(numbers) > 1 and (np.diff(numbers) < 0).all()
    minus = re.compile(r"\b[^\W\d] ?- ?\d+$| -\d+$" if falling else r" -\d+$")
    pairs = zip(headers, numbers, strict=True)
    return len(headers) > 1 and all(minus.search(text) or not number for text, number in pairs)


def _over_new_year(times: Times) -> Floats:
    """November, December, January, or the same backwards: the count runs on."""
    year = {"week": 52, "month": 12}.get(times.unit or "")
    if year and times.values.max() <= year + 1:
        for way in (1, -1):
            steps = way * np.diff(times.values)
            turns = steps < 0
            steps[turns] += np.maximum(-steps[turns] + 1, year)
            if turns.any() and np.all((steps > 0) & (steps <= 3)):
                counted = way * np.r_[0, np.cumsum(steps)]
                return np.asarray(counted - counted.min() + times.values[::way][0])
    return times.values


def _check_between(table: Table, layout: Layout, times: Times) -> None:
    """A header that is no period, where one is missing, is a period spelled wrongly."""
    if layout.clock.columns or len(times.values) < 3:
        return
    places = {column: place for place, column in enumerate(table.columns)}
    gaps = np.abs(np.diff(times.values))
    for at in np.flatnonzero(gaps > 1.5 * gaps.min()):
        for column in table.columns[places[layout.values[at]] + 1 : places[layout.values[at + 1]]]:
            if column.role.name is None and is_numeric(column):
                raise table.error(
                    f"the header {shown(column.name)} stands among the periods but is not "
                    f"written like them. Write it like {shown(layout.values[at].name)}."
                )
