"""Signs that the lines of a long table should not simply have been added up."""

import numpy as np

from invsim.io.table import Column, Table, groups, shown
from invsim.io.timeline import Timeline
from invsim.io.words import listed, squash


def note_doubts(table: Table, skus: Column, timeline: Timeline) -> None:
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
