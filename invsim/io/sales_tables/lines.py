"""Any layout as plain lines: a SKU, a time and a quantity."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from invsim.errors import InputError
from invsim.io.cells.dates import Refuse, parse_times
from invsim.io.cells.fiscal import first_year, on_calendar
from invsim.io.cells.numbers import is_numeric
from invsim.io.cells.spacing import Times, days_in_period
from invsim.io.cells.spellings import spell
from invsim.io.columns.clocks import refuser
from invsim.io.options import Options
from invsim.io.sales_tables.layouts import Layout
from invsim.io.sales_tables.measures import pieces_per_unit
from invsim.io.sales_tables.quantities import read_quantities
from invsim.io.sales_tables.stockouts import shares_out
from invsim.io.table import Column, Floats, Mask, Table, shown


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
    out: Floats | None = None
    """The share of each line's own period for which the item was out of stock."""
    unrecorded: bool = False
    """Whether an absent row was not recorded, and so is no zero."""

    def take(self, keep: Mask) -> "Lines":
        names = ("sku", "time", "quantity", "row", *["out"] * (self.out is not None))
        return replace(self, **{name: getattr(self, name)[keep] for name in names})


def to_lines(table: Table, layout: Layout, skus: Column, options: Options) -> tuple[Lines, Refuse]:
    """The lines, and a function that makes an error about one of their times."""
    count, across = len(table.rows), max(len(layout.values), 1)
    out = None
    names = skus.texts
    sku = np.tile(skus.codes, across)
    if layout.name == "periods-as-columns":
        times, refuse, time = _header_times(table, layout, options)
    else:
        cells = layout.clock.cells()
        times, refuse = layout.clock.parse(table, cells, options), refuser(table, cells)
        time = np.tile(cells.codes, across)
        days = days_in_period(times, options.period)
        out = shares_out(table, options, None if days is None else days[cells.codes])
        out = None if out is None else np.tile(out, across)
    if layout.name == "items-as-columns":
        items = [column.name for column in layout.values]
        _check_once(table, items)
        names = [f"{key}/{item}" for item in items for key in names] if layout.keys else items
        sku += np.repeat(np.arange(across, dtype=np.int32) * len(skus.texts), count)
    quantity, absent, marked = read_quantities(table, layout, options)
    if layout.name == "long":
        quantity *= pieces_per_unit(table, layout.keys, skus)
    if marked.any():
        out = np.fmax(marked, 0.0 if out is None else out)
    if out is not None:
        absent &= out == 0
    rows = np.tile(table.rows.astype(np.int32), across)
    lines = Lines(names, times, sku, time, quantity, rows, out)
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
        texts = [f"{first_year(each)} {header}" for header in headers for each in year.texts]
        time = time * len(year.texts) + np.tile(year.codes, len(headers))

    def refuse(position: int, problem: str) -> InputError:
        return table.error(f"the header {shown(texts[position])} {problem}")

    if options.named("periods") and not _are_times(texts):
        table.note(len(texts), "column(s) read as consecutive periods")
        texts = [str(number) for number in range(1, len(texts) + 1)]
    times = parse_times(table, texts, None, options, refuse)
    if layout.clock.columns and times.dated:
        year = layout.clock.columns[0]
        times = on_calendar(table, times, year, options, named=True, in_header=True)
    elif not times.dated and _count_back(texts, times.values):
        table.note(len(texts), "header(s) read as periods before now", f"such as {shown(texts[0])}")
        times = replace(times, values=times.values.max() + 1 - times.values)
    elif not times.dated:
        times = replace(times, values=_over_new_year(times))
    if len(np.unique(times.values)) < len(texts):
        _check_once(table, headers)
    _check_between(table, layout, times)
    return times, refuse, time


def _are_times(headers: list[str]) -> bool:
    """Whether headers are all dates or all numbers, each of them once."""
    found = [spell(header) for header in headers]
    kinds = {each and each.kind in ("name", "number") for each in found}
    return (
        None not in kinds
        and len(kinds) == 1
        and len({each and each.numbers for each in found}) == len(found)
    )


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
