"""Prices, promotions, in-stock flags and groups from a table of their own."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from invsim.errors import warn
from invsim.io.cells.spacing import Times, days_in_period
from invsim.io.columns.clocks import find_clock
from invsim.io.columns.evidence import splits
from invsim.io.columns.keys import matching_keys, name_skus
from invsim.io.columns.periods import period_columns
from invsim.io.finding import open_table
from invsim.io.limits import check_shape
from invsim.io.opening.sources import Source
from invsim.io.options import Options, pair_option
from invsim.io.placing import options_beside, positions_in
from invsim.io.readings import save_reading
from invsim.io.sales_tables.drivers import (
    DRIVERS,
    cell_means,
    cell_sums,
    driver_columns,
    driver_values,
    groups_of,
)
from invsim.io.sales_tables.rows import chosen_rows
from invsim.io.sales_tables.stockouts import out_of_stock, scale_up, stock_flag
from invsim.io.table import Column, Floats, Table, list_names, shown, stack
from invsim.io.words import role_of, split
from invsim.model.history import Change, SalesHistory, periods_after
from invsim.model.periods import DAYS

_FIGURES = (*DRIVERS, "in_stock", "stockout")
_FAR = 3  # times beyond all past values, at which a coming one is probably in other units


def with_drivers(history: SalesHistory, source: Source, **options: object) -> SalesHistory:
    """The history with a table's prices, promotions, in-stock flags and groups merged in.

    The table may cover past or coming periods, and any of the SKUs. What it states replaces
    what the history had. Without a column of SKUs it holds for all of them.

    Examples
    --------
    >>> history = SalesHistory(pd.DataFrame([[3.0, 5.0]], index=["tea"], columns=[1, 2]))
    >>> coming = pd.DataFrame({"sku": ["tea"], "period": [4], "price": [2.5]})
    >>> with_drivers(history, coming).drivers["price"].loc["tea"].to_dict()
    {1: nan, 2: nan, 3: nan, 4: 2.5}
    """
    checked = options_beside(history, options)
    opened, given = open_table(source, checked, "drivers", _as_long)
    table, checked = _as_long(opened, given)
    for _, rows_out, what in chosen_rows(table, checked):
        table = table.drop(rows_out, what)
    figures, flag = driver_columns(table, checked), stock_flag(table, checked)
    clock = find_clock(table, checked) if figures or flag else None
    used = [*figures.values(), *([flag] if flag else []), *(clock.columns if clock else [])]
    known = history.quantities.index
    keys = matching_keys(table, checked, used, known.astype(str)) if _has_keys(table, used) else []
    skus = name_skus(table, keys, "all")
    rows = known.astype(str).get_indexer(skus.texts) if keys else np.zeros(1, dtype=np.int64)
    if (rows < 0).all():
        raise table.error(
            f"none of its SKUs, such as {shown(skus.texts[0])}, is among those of the sales, such "
            f"as {shown(str(known[0]))}. Name their column with {pair_option('columns', 'sku')}."
        )
    strangers = [shown(skus.texts[at]) for at in np.flatnonzero(rows < 0)]
    table.note(len(strangers), "SKU(s) without sales ignored", ", ".join(strangers[:5]))
    groups = groups_of(table, skus, keys, checked) if keys else None
    if groups is not None:
        groups = groups.reindex(known.astype(str)).set_axis(known)
        groups = groups if history.groups is None else groups.fillna(history.groups)
        history = replace(history, groups=groups)
    if clock is not None:
        cells = clock.cells()
        times = clock.parse(table, cells, checked)
        places = positions_in(table, history, times)[cells.codes]
        if (places < 0).all():
            raise table.error("all its dates lie before the sales begin. Check the file.")
        shape = len(known) if keys else 1, max(places.max() + 1, history.quantities.shape[1])
        check_shape(len(known), int(shape[1]), table.name)
        for name, column in figures.items():
            if name == "price" and not keys and splits(clock.columns, column):
                raise table.error(
                    "a date has several prices, and no column names their SKUs. Add one."
                )
            values = driver_values(table, name, column, checked)
            means = cell_means(values, rows[skus.codes], places, shape)
            history = _with_driver(history, name, _spread(means, history, times))
        if flag:
            days = days_in_period(times, history.period)
            shares = out_of_stock(table, flag, checked, None if days is None else days[cells.codes])
            out = cell_means(shares, rows[skus.codes], places, shape)
            if _lists_only_days_out(shares, days, history):
                counted = cell_sums(shares, rows[skus.codes], places, shape)
                out = counted / DAYS[str(history.period)]
            history = _with_stockouts(table, history, _spread(out, history, times))
    elif groups is None:
        raise table.error(
            f"among {list_names(table.columns)} there is no date with a price, promotion or "
            f"in_stock, and no group. Name the column, as with {pair_option('columns', 'price')}."
        )
    if table.columns is opened.columns:
        table.settle(
            date=clock.columns if clock else [], **{name: [each] for name, each in figures.items()}
        )
    save_reading(opened, given, "drivers")
    notes = (
        Change(each.count, f"{each.what} in {table.name}", each.detail) for each in table.changes
    )
    return replace(history, changes=(*history.changes, *notes))


def with_future(history: SalesHistory, source: Source) -> SalesHistory:
    """`with_drivers`, with a warning of coming values that the past cannot explain."""
    history, now = with_drivers(history, source), history.quantities.shape[1]
    coming = {name: each for name, each in history.drivers.items() if each.shape[1] > now}
    if not coming:
        warn("The future has no price or promotion after the sales end. Check its dates.")
    for name, each in coming.items():
        past, ahead = each.iloc[:, :now], each.iloc[:, now:]
        least, most = past.min(axis=1), past.max(axis=1)
        if not (most > least).any():
            warn(
                f"The coming {name}s change no forecast: no SKU's {name} is known to have changed "
                f"in the past. Give past {name}s too, beside the sales or in the same file."
            )
            continue
        far = ahead.max(axis=1) > _FAR * (most if name == "price" else most.max())
        if name == "price":
            far |= ahead.min(axis=1) < least / _FAR
        if far.any():
            warn(
                f"SKUs whose coming {name} is over {_FAR} times beyond any past one: "
                f"{far.sum():,}, such as {far.idxmax()!r}. Their forecast is a guess; check that "
                "both are in the same units."
            )
    return history


def _has_keys(table: Table, used: list[Column]) -> bool:
    return any(each not in used and each.role.name != "other" for each in table.columns)


def _as_long(table: Table, options: Options) -> tuple[Table, Options]:
    """A table with a column per period holds one figure, which its name or an option gives."""
    stated = [name for name in _FIGURES if options.named(name) == ["periods"]]
    if not stated and (table.having(*_FIGURES) or any(map(options.named, _FIGURES))):
        return table, options
    periods = period_columns(table, options)
    if len(periods) < 2:
        if table.having("group") or options.named("group"):
            return table, options
        raise table.error(
            f"none of {list_names(table.columns)} is a price, promotion, in_stock or group. "
            f"Name the column, as with {pair_option('columns', 'price')}."
        )
    words = split(table.understood.get("sheet") or Path(table.name).name)
    titles = [word.removesuffix("s") for word in words] + list(map("".join, pairwise(words)))
    stated = stated or [
        str(role_of(each).name) for each in titles if role_of(each).name in _FIGURES
    ]
    if not stated:
        raise table.error(
            "it has a column per period, but does not say of what. Put price, promotion or "
            f"in_stock in the file's name, or give {pair_option('columns', 'price', 'periods')}."
        )
    count = len(table.rows)
    each_row = np.tile(np.arange(count), len(periods))
    columns = [each.take(each_row) for each in table.columns if each not in periods]
    when = np.repeat(np.arange(len(periods)), count)
    columns.append(Column.coded("date", [each.name for each in periods], when))
    columns.append(stack(stated[0], periods))
    options = options.naming(stated[0], stated[0]).naming("date", "date")
    return replace(table, columns=columns, rows=table.rows[each_row]), options


def _spread(means: Floats, history: SalesHistory, times: Times) -> Floats:
    """A row for every SKU. A week's or month's figure holds for each of its days."""
    gaps = np.diff(np.unique(times.days))
    weekly = len(gaps) > 2 and (gaps == 7).all() and times.unit == "week"
    if history.period == "day" and (weekly or times.unit == "month"):
        means = pd.DataFrame(means).ffill(axis=1, limit=6 if weekly else 30).to_numpy()
    return np.broadcast_to(means, (len(history.quantities), means.shape[1]))


def _with_driver(history: SalesHistory, name: str, values: Floats) -> SalesHistory:
    past, old = history.quantities, history.drivers.get(name)
    width = max(values.shape[1], 0 if old is None else old.shape[1])
    labels = past.columns.append(periods_after(history, width - past.shape[1]))
    merged = np.full((len(past), width), np.nan)
    if old is not None:
        merged[:, : old.shape[1]] = old.reindex(past.index)
    np.copyto(merged[:, : values.shape[1]], values, where=~np.isnan(values))
    if name == "promotion" and not (values == 0).any():
        # A calendar lists only the promotions, so there is none in the rest of its span.
        first, last = np.flatnonzero(~np.isnan(values).all(axis=0))[[0, -1]]
        span = merged[:, min(first, past.shape[1]) : last + 1]
        span[np.isnan(span)] = 0
    frame = pd.DataFrame(merged, past.index, labels, copy=False)
    return replace(history, drivers={**history.drivers, name: frame})


def _lists_only_days_out(shares: Floats, days: Floats | None, history: SalesHistory) -> bool:
    """Whether a table lists only the days out of stock, and those are parts of longer periods."""
    longer = days is not None and days.max() < DAYS.get(history.period or "", 0) / 2
    return longer and not (shares == 0).any()


def _with_stockouts(table: Table, history: SalesHistory, out: Floats) -> SalesHistory:
    past = history.quantities
    units = past.to_numpy(float, copy=True)
    scale_up(table, units, np.nan_to_num(out[:, : past.shape[1]]))
    return replace(history, quantities=pd.DataFrame(units, past.index, past.columns, copy=False))
