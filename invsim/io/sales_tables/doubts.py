"""Signs that a table holds more than demand. They are noted, and change nothing."""

import numpy as np
import pandas as pd

from invsim.io.sales_tables.timeline import Timeline
from invsim.io.table import Column, Table, groups, shown
from invsim.io.words import listed, squash


def doubt_history(table: Table, quantities: pd.DataFrame) -> None:
    totals, sizes = quantities.sum().to_numpy(), quantities.sum(axis=1).to_numpy()
    sold = np.trim_zeros(totals, "b")
    if len(sold) > 2 and sold.min() >= 5:  # A template holds zeros for the months to come.
        detail = "kept as zero demand; delete them if they lie in the future"
        table.note(len(totals) - len(sold), "last period(s) without any sale", detail)
    largest = quantities.iloc[sizes.argmax()].fillna(0)
    if np.count_nonzero(sizes) > 2 and len(sold) > 1 and (2 * largest == totals).all():
        table.note(1, "SKU kept though it is the sum of all others", shown(largest.name))


def doubt_lines(table: Table, skus: Column, timeline: Timeline) -> None:
    if not timeline.by_day:  # Two invoice lines may well be alike; two monthly totals may not.
        repeated = np.ones(len(table.rows), dtype=bool)
        repeated[np.unique(groups(table.columns), return_index=True)[1]] = False
        table.note_rows(table.rows[repeated], "row(s) counted though the same as an earlier one")
    for column in table.columns:
        if squash(column.name) in listed("cells", "unit_of_measure"):
            units = Column.coded("", map(squash, column.texts), column.codes)
            stated = np.flatnonzero(units.filled())
            firsts = stated[np.unique(groups([skus, units])[stated], return_index=True)[1]]
            mixed = np.flatnonzero(np.bincount(skus.codes[firsts]) > 1)
            names = ", ".join(shown(skus.texts[code]) for code in mixed[:5])
            table.note(len(mixed), "SKU(s) added up over different units of measure", names)
