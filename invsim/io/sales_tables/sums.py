"""Rows and columns that are the sums of others, and the totals that a file states."""

from dataclasses import replace

import numpy as np

from invsim.io.cells.numbers import rough_numbers
from invsim.io.columns.evidence import agree, looks_like, sum_of_the_rest
from invsim.io.doubts import Rival, doubt
from invsim.io.options import Options, option
from invsim.io.sales_tables.layouts import Layout
from invsim.io.sales_tables.rows import is_answered, is_settled, labelled_totals, only_rows
from invsim.io.table import Column, Floats, Table, groups, shown
from invsim.io.words import listed, split

_COLUMNS = 24
_BEYOND_CHANCE = 3
"""A sum that holds in so many periods is no accident."""


def _figures(layout: Layout) -> Floats:
    """Rows x some of the columns of quantities."""
    columns = layout.values[:: max(1, len(layout.values) // _COLUMNS)]
    figures: Floats = np.array([rough_numbers(column) for column in columns]).T
    figures[np.isnan(figures)] = 0
    return figures


def check_stated_total(whole: Table, layout: Layout, kept: Layout, options: Options) -> None:
    """A file's own total must be that of its rows, with or without those that we drop."""
    totals = labelled_totals(whole, layout, options)
    if not totals.any() or not layout.values:
        return
    last = int(np.flatnonzero(totals)[-1])
    label = next((each for each in whole.columns if _is_total(each[last])), None)
    if label is None or is_answered(whole, label, options):
        return
    figures = _figures(layout)
    stated, rows = figures[totals], figures[~totals]
    ours = _figures(kept).sum(axis=0)
    claims = [stated[-1], stated[0], stated.sum(axis=0), stated.sum(axis=0) / 2]
    fits = [agree(claim, sums, len(rows)) for claim in claims for sums in (ours, rows.sum(axis=0))]
    wrong = (stated[-1] != 0) & ~np.any(fits, axis=0)
    if 2 * wrong.sum() > np.count_nonzero(stated[-1]):
        at = int(wrong.argmax())
        raise doubt(
            whole.name,
            f"row {whole.rows[last]} gives a total of {stated[-1, at]:,.10g}, but the rows add up "
            f"to {ours[at]:,.10g}. If rows are missing, export the file again.",
            Rival("the rows are right, and that total is not", {"drop": {label.name: label[last]}}),
        )


def _is_total(text: str) -> bool:
    words = set(split(text)) - listed("cells", "total_filler")
    return bool(words) and words <= listed("cells", "total") - listed("cells", "average")


def without_sums(table: Table, layout: Layout, options: Options) -> tuple[Table, Layout]:
    """Drop a SKU, a store or a region that is the sum of the others, whatever it is called."""
    if layout.name == "items-as-columns":
        return table, _without_sum_column(table, layout, options)
    if not layout.values:
        return table, layout
    figures, used = _figures(layout), {*layout.values, *layout.clock.columns}
    sizes = figures.sum(axis=1)
    for column in table.columns:
        if column in used or len(column.texts) < 3 or is_settled(table, column, options):
            continue
        shares = np.bincount(column.codes, sizes) / (sizes.sum() or 1)
        text = column.texts[int(shares.argmax())]
        named = _is_total(text) or set(split(text)) == {"all"}
        if (named or abs(shares.max() - 0.5) < 0.01) and _is_sum(
            table, layout, column, text, figures
        ):
            table.note(1, "SKU or part dropped as the sum of all others", shown(text))
            keep = column.where(text.__ne__)
            return without_sums(*only_rows(table, layout, keep), options)
    return table, layout


def _is_sum(table: Table, layout: Layout, column: Column, text: str, figures: Floats) -> bool:
    own = column.where(text.__eq__)
    # A total of all stores has its own row for each item; one of all items may have no store.
    others = [key for key in layout.keys if key is not column]
    others = [key for key in others if np.isin(key.codes[own], key.codes[~own]).all()]
    within = [*layout.clock.columns, *others]
    cells = groups(within) if within else np.zeros(len(own), dtype=np.int64)
    stated, sums = (
        np.array([np.bincount(cells, each * rows) for each in figures.T]) for rows in (own, ~own)
    )
    terms = np.bincount(cells, ~own)
    rivals = (
        Rival(f"{shown(text)} is a total", {"drop": {column.name: text}}),
        Rival("it counts like the others", {"keep": {column.name: "*"}}),
    )
    if terms.max() < 2:
        return False
    if np.mean(agree(stated, sums, terms)[(stated != 0) | (sums != 0)]) < 0.9:
        if _is_total(text) and column not in layout.keys and np.mean(stated * terms >= sums) > 0.9:
            alone = Rival("only that total counts", {"keep": {column.name: text}})
            question = f"{shown(text)} in {shown(column.name)} is not the sum of the other rows."
            raise doubt(table.name, question, alone, *rivals)
        return False
    evidence = len(np.unique(stated[stated != 0])) + 2 * (terms.max() > 3) + 3 * _is_total(text)
    part = column.codes == column.codes[np.argmin(own)]
    parts = np.array([np.bincount(cells, each * part) for each in figures.T])
    if np.ptp(parts[stated != 0] / stated[stated != 0]) < 1e-9 and not _is_total(text):
        evidence = 1  # Rows in fixed proportion add up in all periods if they do in one.
    if evidence >= _BEYOND_CHANCE and not looks_like(text, column.texts):
        return True
    if evidence >= 3 * _BEYOND_CHANCE and len(column.texts) > 3:
        raise doubt(table.name, f"{shown(text)} is the sum of all others in each period.", *rivals)
    detail = f"{shown(text)}; else {option('drop', {column.name: text})}"
    table.note(1, "SKU or part kept though it is the sum of all others", detail)
    return False


def _without_sum_column(table: Table, layout: Layout, options: Options) -> Layout:
    total = None if options.named("quantity") else sum_of_the_rest(layout.values[:500])
    if total is None:
        return layout
    names = [each.name for each in layout.values]
    if len(total.texts) < _BEYOND_CHANCE or looks_like(total.name, names):
        table.note(1, "SKU kept though it is the sum of all others", shown(total.name))
        return layout
    table.note(1, "column dropped as the sum of all others", shown(total.name))
    return replace(layout, values=[each for each in layout.values if each is not total])
