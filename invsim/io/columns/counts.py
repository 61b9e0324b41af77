"""Telling a stock table's counts of several dates from its lots, which add up."""

import numpy as np

from invsim.io.cells.spellings import spell
from invsim.io.columns.clocks import Clock
from invsim.io.columns.roles import free
from invsim.io.options import Options
from invsim.io.table import Column, Mask, Table, groups, shown
from invsim.io.words import has_word, listed, squash

_FULL = 0.8  # of all lines on all dates; lots seldom arrive on the same days for every SKU


def latest_count(table: Table, skus: Column, options: Options) -> Mask:
    """The rows of the latest date, if the table counts the same stock on several. Else all."""
    lots = [each for each in table.columns if has_word(each.name, listed("cells", "lot"))]
    lines = groups([skus, *table.having("site"), *lots])
    for dates in [] if options.declines("date") else _date_columns(table, options):
        pairs = len(np.unique(lines * len(dates.texts) + dates.codes))
        if pairs == len(np.unique(lines)):
            continue
        if "" not in dates.texts:
            times = Clock([dates]).parse(table, dates, options).values[dates.codes]
            latest: Mask = times == times.max()
            if len(np.unique(lines[latest])) >= _FULL * (lines.max() + 1) and (
                pairs >= _FULL * len(dates.texts) * latest.sum()
            ):
                detail = f"the stock of {dates[np.argmax(latest)]} is read"
                table.note(np.count_nonzero(~latest), "row(s) of earlier counts dropped", detail)
                return latest
        raise table.error(
            f"a SKU has stock on several dates of {shown(dates.name)}. If these are counts of the "
            "same stock, keep only the rows of today's. If they are lots to be added up, call "
            "that column 'Received on', or delete it."
        )
    return np.ones(len(lines), dtype=bool)


def _date_columns(table: Table, options: Options) -> list[Column]:
    """Those whose names do not say that they date a lot."""
    words = listed("cells", "lot_dates") | listed("cells", "expiry")
    return [
        column
        for column in free(table.having("date", "day", "week", "month"), table, options)
        if not (has_word(column.name, words) or squash(column.name) in words)
        and column.mostly(spell)
    ]
