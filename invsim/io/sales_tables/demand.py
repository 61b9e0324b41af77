"""From lines to demand per SKU and period: returns, absent rows, launches and fractions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.io.limits import MAX_CELLS, MAX_QUANTITY
from invsim.io.options import Options, option
from invsim.io.sales_tables.lines import Lines
from invsim.io.sales_tables.stockouts import scale_up
from invsim.io.sales_tables.timeline import Timeline
from invsim.io.table import Floats, Ints, Mask, Table, cell_text, shown

_CANCELLATION_DAYS = 31


def tabulate(table: Table, lines: Lines, timeline: Timeline, options: Options) -> pd.DataFrame:
    """Whole units for each SKU (rows) and period (columns), NaN where they are unknown."""
    shape = len(lines.skus), len(timeline.labels)
    if shape[0] * shape[1] > MAX_CELLS:
        raise table.error(
            f"{shape[0]:,} SKUs x {shape[1]:,} periods is above the limit of {MAX_CELLS:,} cells. "
            f"Check the dates, split the file, or give {option('period', 'month')}."
        )
    return _tabulated(table, lines, timeline, _covered(table, lines, timeline, options), options)


def _cells(lines: Lines, timeline: Timeline) -> Ints:
    """Each line's place in the flattened table of SKUs x periods."""
    return lines.sku.astype(np.int64) * len(timeline.labels) + timeline.positions[lines.time]


def _seen(lines: Lines, timeline: Timeline) -> Mask:
    seen = np.zeros((len(lines.skus), len(timeline.labels)), dtype=bool)
    seen.ravel()[_cells(lines, timeline)] = True
    return seen


def _tabulated(
    table: Table, lines: Lines, timeline: Timeline, kept: slice, options: Options
) -> pd.DataFrame:
    quantity, seen = _without_returns(table, lines, timeline), _seen(lines, timeline)
    out = None
    if lines.out is not None and lines.out.any():
        quantity, out = _stockouts(lines, lines.out, timeline, quantity)
    sums = np.bincount(_cells(lines, timeline), quantity, seen.size)
    units = np.asarray(sums, dtype=float).reshape(seen.shape)
    table.note(len(quantity) - seen.sum(), "line(s) added to another of the same SKU and period")
    zeros = int(np.count_nonzero(lines.quantity == 0))
    units, labels = units[:, kept], timeline.labels[kept]
    if lines.unrecorded:
        units[~seen[:, kept]] = np.nan
        detail = f"they were not recorded; else {option('missing', 'zero')}"
        table.note((~seen[:, kept]).sum(), "absent row(s) left unknown", detail)
    else:
        _fill_absent(table, units, seen[:, kept], zeros, labels, options)
    _make_whole(table, units, lines, options)
    if out is not None:
        scale_up(table, units, out.reshape(seen.shape)[:, kept])
    for sku, period in np.argwhere(units > MAX_QUANTITY)[:1]:
        raise table.error(
            f"SKU {shown(lines.skus[sku])} sells over {MAX_QUANTITY:,} units in period "
            f"{cell_text(labels[period])}. Count in larger units: {option('unit_size', 1000)}."
        )
    return pd.DataFrame(
        units, pd.Index(lines.skus, name="sku"), labels.rename("period"), copy=False
    )


def _stockouts(
    lines: Lines, out: Floats, timeline: Timeline, quantity: Floats
) -> tuple[Floats, Floats]:
    """The quantities without the days out of stock, and those days' share of each cell."""
    days, first, day = np.unique(lines.times.days, return_index=True, return_inverse=True)
    lengths = np.bincount(timeline.positions[first], minlength=len(timeline.labels)).clip(min=1)
    dated = lines.sku.astype(np.int64) * len(days) + day[lines.time]
    marked = pd.Series(out[out > 0]).groupby(dated[out > 0]).max()
    sku, when = np.divmod(marked.index.to_numpy(), len(days))
    period = timeline.positions[first][when]
    size = len(lines.skus) * len(lengths)
    shares = np.bincount(sku * len(lengths) + period, marked.to_numpy() / lengths[period], size)
    return np.where(np.isin(dated, marked.index[marked == 1]), 0, quantity), shares.astype(float)


def rereader(
    lines: Lines, timeline: Timeline, periods: pd.Index, options: Options
) -> Callable[[int | None], pd.DataFrame] | None:
    """A function that tabulates only the first so many of the `periods`, or all for None.

    None if later lines can say nothing about earlier periods: no row is absent or negative.
    """
    if (lines.unrecorded or _seen(lines, timeline).all()) and not (lines.quantity < 0).any():
        return None
    start = timeline.labels.get_loc(periods[0])
    return partial(_reread, lines, timeline, slice(start, start + len(periods)), options)


def _reread(
    lines: Lines, timeline: Timeline, kept: slice, options: Options, count: int | None
) -> pd.DataFrame:
    if count is not None:
        kept = slice(kept.start, kept.start + count)
        lines = lines.take(timeline.positions[lines.time] < kept.stop)
        present, codes = np.unique(lines.sku, return_inverse=True)
        skus = [lines.skus[code] for code in present]
        lines = replace(lines, skus=skus, sku=codes.astype(np.int32))
    scratch = Table("", [], np.zeros(0, dtype=np.int64))  # Its notes were made the first time.
    return _tabulated(scratch, lines, timeline, kept, options)


def _without_returns(table: Table, lines: Lines, timeline: Timeline) -> Floats:
    """A negative line takes an equal sale with it, and is otherwise no demand."""
    quantity = lines.quantity
    negative = quantity < 0
    if not negative.any():
        return quantity
    if negative.sum() > 1 and negative.sum() > 1.5 * np.count_nonzero(quantity > 0):
        table.note(negative.sum(), "negative line(s) read as sales", "most lines are negative")
        quantity, negative = -quantity, quantity > 0
    by_day = lines.times.dated and timeline.by_day
    cancelled = _cancelled(lines, quantity, _CANCELLATION_DAYS if by_day else 0)
    table.note_rows(lines.row[cancelled & negative], "cancellation(s) dropped with the sale")
    table.note_rows(lines.row[~cancelled & negative], "other negative line(s) ignored")
    return np.where(cancelled | negative, 0, quantity)


def _cancelled(lines: Lines, quantity: Floats, window: int) -> Mask:
    """Negative lines, and for each the latest sale of the same SKU and size within the window."""
    sizes = pd.factorize(np.abs(quantity), use_na_sentinel=False)[0]
    kind = lines.sku * (sizes.max() + 1) + sizes
    near = np.flatnonzero(pd.Series(kind).isin(kind[quantity < 0]))
    times = lines.times.values[lines.time[near]]
    by_time = np.lexsort((quantity[near] < 0, times, kind[near]))
    near, times = near[by_time], times[by_time]
    cancelled = np.zeros(len(quantity), dtype=bool)
    sales: list[tuple[int, int, float]] = []
    columns = near.tolist(), kind[near].tolist(), times.tolist(), (quantity[near] > 0).tolist()
    for line, this_kind, time, is_sale in zip(*columns, strict=True):
        if is_sale:
            sales.append((line, this_kind, time))
        elif sales and sales[-1][1] == this_kind and time - sales[-1][2] <= window:
            cancelled[[line, sales.pop()[0]]] = True
    return cancelled


def _covered(table: Table, lines: Lines, timeline: Timeline, options: Options) -> slice:
    """The periods to keep: not part periods, nor empty ones at the ends, such as next month's."""
    start, stop = timeline.whole.start, timeline.whole.stop
    labels = [*timeline.labels[:start], *timeline.labels[stop:]]
    table.note(len(labels), f"part {timeline.period}(s) dropped", ", ".join(map(cell_text, labels)))
    if start >= stop:
        raise table.error(f"it covers no whole {timeline.period}. Give {option('period', 'day')}.")
    known = _seen(lines, timeline)
    known.ravel()[_cells(lines.take(np.isnan(lines.quantity)), timeline)] = False
    filled = start + np.flatnonzero(known[:, start:stop].any(axis=0))
    if not len(filled):
        raise table.error("it holds no quantities. Check the file and the column.")
    if options.missing is not None:
        # Rows after the last sales that hold only drivers are the future.
        return slice(start, filled[-1] + 1 if table.having("price", "promotion") else stop)
    table.note(filled[0] - start + stop - filled[-1] - 1, "empty period(s) at the ends dropped")
    return slice(filled[0], filled[-1] + 1)


def _fill_absent(
    table: Table, units: Floats, seen: Mask, zeros: int, labels: pd.Index, options: Options
) -> None:
    """Absent rows are zero already; make unknown those that lie outside an item's life."""
    if seen.all():
        return
    if options.missing == "unknown":
        units[~seen] = np.nan
        table.note((~seen).sum(), "absent or empty cell(s) left unknown")
        return
    periods = np.arange(seen.shape[1])
    first, last = seen.argmax(axis=1), periods[-1] - seen[:, ::-1].argmax(axis=1)
    before, after = periods < first[:, None], periods > last[:, None]
    open_periods = seen.any(axis=0)
    gaps = np.count_nonzero(~seen & ~before & ~after & open_periods)
    if options.missing == "zero":
        outside = np.zeros_like(seen)
    elif zeros > gaps:  # The file writes its zeros, so no row means that the item was not listed.
        outside = before | after
        table.note(after[:, -1].sum(), "SKU(s) unknown after the last row")
    else:
        outside = before & _launched(seen, first)[:, None]
    units[outside] = np.nan
    zero = f"else {option('missing', 'zero')}"
    table.note(outside[:, 0].sum(), "SKU(s) unknown before launch", zero)
    unknown = f"else {option('missing', 'unknown')}"
    table.note((~seen & ~outside).sum(), "absent or empty cell(s) read as zero", unknown)
    closed = labels[~open_periods]
    examples = ", ".join(map(cell_text, closed[:4])) + ", ..." * (len(closed) > 4)
    table.note(len(closed), "period(s) without a row for any SKU", examples)


def _launched(seen: Mask, first: Ints) -> Mask:
    """Whether a SKU sells too often for the wait before its first row to be chance (p < 1%)."""
    rows, periods = seen.sum(axis=1), seen.shape[1] - first
    rate = np.where((rows == periods) & (rows >= 6), 1, np.maximum(rows - 1, 0) / periods)
    return np.asarray((1 - rate) ** first < 0.01)


def _make_whole(table: Table, units: Floats, lines: Lines, options: Options) -> None:
    fractional = np.abs(units - np.rint(units)) > 1e-6
    if fractional.any() and options.unit_size is None:
        line = np.argmax(np.abs(lines.quantity - np.rint(lines.quantity)) > 1e-9)
        raise fraction_error(table, lines.row[line], lines.quantity[line])
    if fractional.any():
        table.note(fractional.sum(), "cell(s) rounded", "each SKU's running total is kept")
        totals = np.floor(np.nancumsum(units, axis=1) + 0.5 + 1e-9)
        units[:] = np.where(np.isnan(units), np.nan, np.diff(totals, axis=1, prepend=0))
    np.rint(units, out=units)


def fraction_error(table: Table, row: int, quantity: float) -> InputError:
    return InputError(
        f"{table.name}, row {row}: {quantity:.10g} is not a whole number of units. Give "
        f"{option('unit_size', 1)} to round while keeping the total, or a smaller unit such as "
        "0.1. If it is money, name the right column with --columns quantity=NAME; if the mark "
        "stands between thousands, give --decimal."
    )
