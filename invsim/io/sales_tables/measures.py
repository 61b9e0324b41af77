"""SKUs that are sold in several units of measure."""

import re

import numpy as np

from invsim.errors import warn
from invsim.io.options import typed
from invsim.io.table import Column, Floats, Table, groups, shown
from invsim.io.words import listed, squash


def _pieces(unit: str) -> float:
    """The pieces in a unit whose name says so, as "Box of 12" does; else NaN."""
    if unit in listed("cells", "units") - {"kg"}:
        return 1
    if unit in listed("cells", "dozen"):
        return 12
    word, sizes = re.sub(r"(of|de|x)?\d+", "", unit), re.findall(r"\d+", unit)
    packed = {word, word.removesuffix("s")} & listed("cells", "packs")
    return float(sizes[0]) if packed and len(sizes) == 1 else np.nan


def pieces_per_unit(table: Table, keys: list[Column], skus: Column) -> Floats | float:
    """For each row, the factor that gives its SKU one unit. Warn where there is none."""
    names = listed("cells", "unit_of_measure")
    column = next((each for each in table.columns if squash(each.name) in names), None)
    if column is None:
        return 1.0
    units = Column.coded("", map(squash, column.texts), column.codes)
    stated = np.flatnonzero(units.filled())
    firsts = stated[np.unique(groups([skus, units])[stated], return_index=True)[1]]
    sizes = np.array([_pieces(text) if text else 1 for text in units.texts])[units.codes]
    mixed = np.bincount(skus.codes[firsts], minlength=len(skus.texts)) > 1
    unknown = np.isnan(np.bincount(skus.codes, sizes))
    converted = (mixed & ~unknown)[skus.codes] & (sizes != 1)
    packs = ", ".join(map(shown, column.take(converted).texts[:5]))
    table.note(converted.sum(), "line(s) in packs counted in pieces", packs)
    left = np.flatnonzero(mixed & unknown)
    which = ", ".join(shown(skus.texts[code]) for code in left[:5])
    table.note(len(left), "SKU(s) added up over different units of measure", which)
    if len(left):
        warn(
            f"{table.name}: the sales of {which} are added up over different units in "
            f"{shown(column.name)}. Export them in one unit, or keep them apart with "
            f"{typed({'columns': {'sku': [*(key.name for key in keys), column.name]}})}."
        )
    return np.where(converted, sizes, 1.0)
