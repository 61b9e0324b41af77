"""Prices, promotions and groups in the columns of a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invsim.errors import InputError
from invsim.io.cells.numbers import has_no_value, is_numeric, parse_numbers, yes_or_no
from invsim.io.columns.roles import one
from invsim.io.options import Options, pair_option
from invsim.io.sales_tables.layouts import Layout
from invsim.io.sales_tables.lines import Lines
from invsim.io.sales_tables.timeline import Timeline
from invsim.io.table import Column, Floats, Ints, Table, shown

DRIVERS = ("price", "promotion")


def driver_columns(table: Table, options: Options) -> dict[str, Column]:
    found = {name: one(table, options, name, name) for name in DRIVERS}
    return {name: column for name, column in found.items() if column}


def driver_values(table: Table, name: str, column: Column, options: Options) -> Floats:
    """Each row's price, or its promotion: a number, or 1 for a yes or a campaign's name."""
    if name == "price":
        prices = parse_numbers(table, [column], options, "$€£¥")[0]
        return np.where(prices > 0, prices, np.nan)
    if is_numeric(column):
        values = parse_numbers(table, [column], options, "%")[0]
    else:
        said = [
            np.nan if has_no_value(text) else yes_or_no(text) is not False for text in column.texts
        ]
        values = np.array(said, dtype=float)[column.codes]
    # A column that never says no leaves its cells empty for that.
    return values if (values == 0).any() else np.nan_to_num(values)


def cell_sums(
    values: Floats, rows: NDArray[np.integer], columns: Ints, shape: tuple[int, int]
) -> Floats:
    """The sum of the known values that fall in each cell of a table."""
    inside = (rows >= 0) & (columns >= 0) & (columns < shape[1]) & ~np.isnan(values)
    cells = (rows.astype(np.int64) * shape[1] + columns)[inside]
    return np.asarray(np.bincount(cells, values[inside], shape[0] * shape[1]), float).reshape(shape)


def cell_means(
    values: Floats, rows: NDArray[np.integer], columns: Ints, shape: tuple[int, int]
) -> Floats:
    """The same for the mean, which is NaN where no value falls."""
    with np.errstate(invalid="ignore"):
        return cell_sums(values, rows, columns, shape) / cell_sums(
            values * 0 + 1, rows, columns, shape
        )


def groups_of(
    table: Table, skus: Column, used: Sequence[Column], options: Options
) -> pd.Series | None:
    """Each SKU's group: the column given, the one called group, or the finest of those known."""
    found = [each for each in table.having("group") if each not in used and any(each.texts)]
    found.sort(key=lambda each: (each.name.lower() != "group", -len(each.texts)))
    column = one(table, options, "group") if options.named("group") else next(iter(found), None)
    if column is None:
        return None
    table.use("group", column)
    names, filled = np.full(len(skus.texts), None, dtype=object), column.filled()
    names[skus.codes[filled]] = np.array(column.texts, dtype=object)[column.codes[filled]]
    return pd.Series(names, pd.Index(skus.texts, name="sku"), name="group")


def _is_panel(lines: Lines) -> bool:
    """Whether there is a row per SKU and date, and not per sale."""
    cells = lines.sku.astype(np.int64) * len(lines.times.values) + lines.time
    return not lines.times.timed and bool(pd.Index(cells).is_unique)


def judge_absent_rows(table: Table, lines: Lines, timeline: Timeline, options: Options) -> Lines:
    """A table kept for forecasting, with its drivers, leaves out only what was not recorded.

    That holds if it writes its zeros, or sells too steadily for its gaps to be zeros.
    """
    marked = table.having("promotion", "in_stock") or options.named("promotion")
    marked = marked or [each for each in table.columns if each.name in ("price", "group")]
    if options.missing is not None or not marked or not _is_panel(lines):
        return lines
    places = pd.Series(timeline.positions[lines.time]).groupby(lines.sku)
    gaps = (places.max() - places.min() + 1 - places.nunique()).sum()
    ones, zeros = (np.count_nonzero(lines.quantity == units) for units in (1, 0))
    steady = 4 * ones <= gaps <= len(lines.quantity) / 3
    return replace(lines, unrecorded=bool(steady or zeros > min(ones, gaps) / 4))


def drivers_beside_sales(
    table: Table,
    layout: Layout,
    skus: Column,
    lines: Lines,
    timeline: Timeline,
    quantities: pd.DataFrame,
    options: Options,
) -> dict[str, pd.DataFrame]:
    """The drivers of a long table, from the history's first period to the table's last."""
    columns = driver_columns(table, options) if layout.name == "long" else {}
    if not columns:
        return {}
    start = timeline.labels.get_loc(quantities.columns[0])
    labels = timeline.labels[start:].rename("period")
    places = timeline.positions[layout.clock.cells().codes] - start
    units, drivers = quantities.to_numpy(), {}
    for name, column in columns.items():
        if not options.named(name) and not _is_panel(lines):
            continue
        try:
            values = driver_values(table, name, column, options)
        except InputError as error:
            if options.named(name):
                raise
            table.note(1, f"column of {name} ignored", str(error).removeprefix(f"{table.name}, "))
            continue
        means = cell_means(values, skus.codes, places, (len(units), len(labels)))
        # What is known only where something sold would give the sales away.
        unseen = np.isnan(means[:, : units.shape[1]][units == 0])
        if 2 * unseen.sum() > len(unseen) and not options.named(name):
            detail = f"it is seen only with sales; else {pair_option('columns', name, column.name)}"
            table.note(1, f"column {shown(column.name)} not taken as known ahead", detail)
            continue
        table.use(name, column)
        drivers[name] = pd.DataFrame(means, quantities.index, labels, copy=False)
    return drivers
