"""Signs that a table holds more than demand. They are noted, and change nothing."""

import numpy as np
import pandas as pd

from invsim.errors import warn
from invsim.io.columns.evidence import climbs
from invsim.io.options import pair_option
from invsim.io.sales_tables.timeline import Timeline
from invsim.io.table import Column, Ints, Table, list_rows, shown
from invsim.io.words import is_unknown

_BLOCK = 4


def remark_on_history(table: Table, quantities: pd.DataFrame) -> None:
    totals = np.nansum(quantities.to_numpy(), axis=0)
    sold = np.trim_zeros(totals, "b")
    if len(sold) > 2 and sold.min() >= 5:  # A template holds zeros for the months to come.
        detail = "kept as zero demand; delete them if they lie in the future"
        table.note(len(totals) - len(sold), "last period(s) without any sale", detail)


def remark_on_lines(table: Table, keys: list[Column], skus: Column, timeline: Timeline) -> None:
    _remark_on_repeats(table, timeline)
    blanks = [text for text in skus.texts if len(text) < 8 and is_unknown(text)]
    if blanks and len(keys) == 1:
        detail = f"{shown(blanks[0])}; else {pair_option('drop', keys[0].name, blanks[0])}"
        table.note(len(blanks), "SKU(s) kept though named like an empty cell", detail)


def _remark_on_repeats(table: Table, timeline: Timeline) -> None:
    """Two invoice lines may well be alike; two monthly totals, or whole runs of lines, may not."""
    count = len(table.rows)
    index = (
        len(table.columns) > 3 and len(table.columns[0].texts) == count and climbs(table.columns[0])
    )
    columns = table.columns[index:]
    if any(len(column.texts) == count for column in columns):
        return
    digest = np.zeros(count, dtype=np.int64)
    for column in columns:
        digest *= 1_000_000_007
        digest += column.codes
    if not (_has_copied_runs(digest) if timeline.by_day else (np.diff(np.sort(digest)) == 0).any()):
        return
    # Rows are numbered in order of first appearance, so a copied run counts up again.
    kinds = pd.factorize(digest)[0]
    repeated = kinds <= np.r_[-1, np.maximum.accumulate(kinds)[:-1]]
    follows = np.r_[False, repeated[1:] & repeated[:-1] & (np.diff(kinds) == 1)]
    runs = np.bincount(np.cumsum(~follows))
    if runs[runs >= _BLOCK].sum() > count / 10 or runs.max() > 100:
        what = f"of {count:,} rows repeat earlier ones, and are counted"
        table.note(repeated.sum(), what, list_rows(table.rows[repeated]))
        warn(f"{table.name}: {repeated.sum():,} {what}. Delete them if they were exported twice.")
    elif not timeline.by_day:
        table.note_rows(table.rows[repeated], "row(s) counted though the same as an earlier one")


def _has_copied_runs(digest: Ints) -> bool:
    """A quick look: whether any of a thousand runs of rows occurs twice."""
    runs = digest
    for _ in range(_BLOCK - 1):
        runs = runs[:-1] * 998_244_353 + runs[1:]
    probes = np.unique(runs[:: max(1, len(runs) // 1000)])
    return bool(pd.Series(runs).isin(probes).sum() > len(probes))
