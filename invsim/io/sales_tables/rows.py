"""Which rows of a table are sales, with the labels that a report leaves out filled in."""

from dataclasses import replace

import numpy as np

from invsim.io.cells.numbers import rough_numbers
from invsim.io.columns.evidence import are_distinct
from invsim.io.columns.kinds import void_rows
from invsim.io.doubts import Rival, doubt
from invsim.io.opening.headers import total_rows
from invsim.io.options import Options, as_list
from invsim.io.sales_tables.layouts import Layout
from invsim.io.table import Column, Mask, Table, list_names, shown
from invsim.io.words import DEMAND, has_word, is_other_figure, is_unknown, listed, matches, role_of


def data_rows(table: Table, layout: Layout, options: Options) -> tuple[Table, Layout]:
    """The table without totals, void lines and rows that cannot be placed, and its layout."""
    labels = [*layout.keys, *layout.clock.columns]
    keep = ~labelled_totals(table, layout, options)
    table.note_rows(table.rows[~keep], "total row(s) dropped")
    measure = _measure_column(table, layout, options)
    beside = [*labels, measure[0]] if measure else labels
    if layout.name == "periods-as-columns":  # The user's own choice among a SKU's rows.
        beside = [*beside, *(each for each in table.columns if is_settled(table, each, options))]
    filled = _from_first_lines(table, layout, keep)
    filled |= {key: _fill_down(table, beside, key, keep) for key in labels if key not in filled}
    table, layout = _with(table, layout, filled)

    def drop(rows: Mask, what: str) -> None:
        table.note_rows(table.rows[keep & rows], what)
        keep[rows] = False

    if layout.name == "long" and layout.values:
        blank = [
            ~each.filled() for each in table.columns if each not in [*filled, *filled.values()]
        ]
        if len(blank) > 2:
            drop(np.logical_and.reduce(blank) & ~_all_filled(labels), "heading(s) dropped")
    for column in layout.clock.columns:
        unknown = column.where(lambda text: not text or (text[0].isalpha() and is_unknown(text)))
        drop(unknown, "row(s) without a date dropped")
    if layout.keys:
        item = _item(layout)
        if layout.name == "periods-as-columns":
            _check_further_rows(table, layout, options, keep & item.filled(), keep & ~item.filled())
        drop(~item.filled(), "row(s) without a SKU dropped")
    if not keep.any():
        raise table.error(f"no row has both a SKU and a date in {list_names(labels)}.")
    for column, rows, what in _filters(table, layout, options):
        if not (keep & ~rows).any():
            question = f"no row is left without {_values(column, rows)} in {shown(column.name)}."
            raise doubt(table.name, question, Rival("all rows count", {"keep": {column.name: "*"}}))
        rows = rows & keep
        table.note(rows.sum(), what, f"{shown(column.name)} is {_values(column, rows)}")
        keep &= ~rows
    if measure:
        column, wanted = measure
        other = keep & ~filled.get(column, column).where(wanted.__contains__)
        names = ", ".join(shown(text) for text in column.texts if text and text not in wanted)
        table.note(other.sum(), f"row(s) of other figures than {shown(wanted[0])} dropped", names)
        keep &= ~other
        layout = replace(layout, keys=[key for key in layout.keys if key.name != column.name])
    return only_rows(table, layout, keep)


def _item(layout: Layout) -> Column:
    return min(layout.keys, key=lambda key: key.role.name != "sku")


def _check_further_rows(
    table: Table, layout: Layout, options: Options, named: Mask, nameless: Mask
) -> None:
    """Rows without a SKU are its other figures, if a column labels them apart from its first."""
    if nameless.sum() < max(named.sum(), 1):
        return
    for column in table.columns[: table.columns.index(layout.values[0])]:
        first, further = column.take(named).texts, column.take(nameless).texts
        labelled = len(first) == 1 and len(further) < 9 and not {"", *first} & set(further)
        if labelled and column not in layout.columns and not is_answered(table, column, options):
            question = f"each SKU has several rows, and {shown(column.name)} says what they hold."
            rivals = [
                Rival(f"{shown(text)} is the units sold", {"keep": {column.name: text}})
                for text in (*first, *further)
            ]
            raise doubt(table.name, question, *rivals)


def only_rows(table: Table, layout: Layout, keep: Mask) -> tuple[Table, Layout]:
    if keep.all():
        return table, layout
    kept = {column: column.take(keep) for column in table.columns}
    return _with(replace(table, rows=table.rows[keep]), layout, kept)


def _with(table: Table, layout: Layout, new: dict[Column, Column]) -> tuple[Table, Layout]:
    columns, keys, clock, values = (
        [new.get(column, column) for column in part]
        for part in (table.columns, layout.keys, layout.clock.columns, layout.values)
    )
    clocked = layout.clock._replace(columns=clock)
    return replace(table, columns=columns), Layout(layout.name, keys, clocked, values)


def labelled_totals(table: Table, layout: Layout, options: Options) -> Mask:
    labels = [*layout.keys, *layout.clock.columns]
    labels += [column for column in table.columns[:1] if column not in layout.columns]
    labels = [column for column in labels if not is_settled(table, column, options)]
    return total_rows(labels) if labels else np.zeros(len(table.rows), dtype=bool)


def is_settled(table: Table, column: Column, options: Options) -> bool:
    """Whether the user has said which of a column's values count."""
    return any(table.get(str(name)) is column for name in options.keep or {})


def is_answered(table: Table, column: Column, options: Options) -> bool:
    """Whether the user has said which of its values count, or which do not."""
    return any(
        table.get(str(name)) is column for name in (*(options.keep or ()), *(options.drop or ()))
    )


def _all_filled(columns: list[Column]) -> Mask:
    return np.asarray(np.logical_and.reduce([each.filled() for each in columns]))


def _values(column: Column, rows: Mask) -> str:
    codes = np.unique(column.codes[rows])
    return ", ".join(shown(column.texts[code]) for code in codes[:5]) + ", ..." * (len(codes) > 5)


def chosen_rows(table: Table, options: Options) -> list[tuple[Column, Mask, str]]:
    """For each `keep` and `drop`: its column, the rows that it takes out, and the note on them."""
    found = []
    for rules, keeps in ((options.keep, True), (options.drop, False)):
        for name, patterns in (rules or {}).items():
            column = table.find(str(name))
            if keeps or not is_settled(table, column, options):
                hit = {t for t in column.texts if any(matches(t, p) for p in as_list(patterns))}
                rows = column.where(hit.__contains__) != keeps
                found.append((column, rows, "line(s) dropped as no sales"))
    return found


def _filters(table: Table, layout: Layout, options: Options) -> list[tuple[Column, Mask, str]]:
    found = chosen_rows(table, options)
    if layout.name != "long":
        return found
    for column in table.columns:
        if column not in layout.columns and not is_settled(table, column, options):
            rows = void_rows(column)
            if rows is not None:
                found.append((column, rows, "cancelled or draft line(s) dropped"))
    for column in table.having("destination")[:1]:
        sold = column.where(lambda text: has_word(text, listed("cells", "customer")))
        moves = table.having("source") and not is_settled(table, column, options)
        if moves and sold.any():
            found.append((column, ~sold, "move(s) dropped that did not go to a customer"))
    return found


def _measure_column(
    table: Table, layout: Layout, options: Options
) -> tuple[Column, list[str]] | None:
    """A column that says which rows are sales and which forecast or stock, and its sales."""
    for column in table.columns:
        if column.role.name not in (None, "event") or len(column.texts) > 30:
            continue
        if column in (*layout.clock.columns, *layout.values) or is_settled(table, column, options):
            continue
        rest = [text for text in column.texts if is_other_figure(text)]
        roles = {text: role_of(text).name for text in column.texts if text not in rest}
        if sum(role is None for role in roles.values()) > len(column.texts) / 3:
            continue  # Names of products or customers.
        best = next((role for role in DEMAND if role in roles.values()), None)
        if best and rest:
            return column, [text for text, role in roles.items() if role == best]
    return None


def _from_first_lines(table: Table, layout: Layout, keep: Mask) -> dict[Column, Column]:
    """An order's date, status and store may stand only on the first of its lines."""
    if layout.name != "long" or not layout.keys:
        return {}
    date, first = layout.clock.columns[0], table.columns[0]
    later = ~date.filled() & keep
    witnesses = [each for each in table.columns if each is not date and each not in layout.values]
    if later.any() and not any((~each.filled() & keep == later).all() for each in witnesses):
        return {}
    if not later.any() and first not in layout.columns and first.role.name != "site":
        later[1:] = (np.diff(first.codes) == 0) & (np.diff(date.codes) == 0) & first.filled()[1:]
    if not later.any() or later[0] or _are_subtotals(layout, later):
        return {}
    if table.having("event") and _item(layout).filled()[later].mean() < 0.5:
        return {}  # A list of movements has a row of totals for each unit of measure.
    source = np.maximum.accumulate(np.where(later, 0, np.arange(len(later))))
    own = [date, *table.having("status", "cancelled", "event", "site", "source", "destination")]
    own = [each for each in own if not each.filled()[later].any()]
    table.note_rows(table.rows[later & bool(own)], "line(s) completed from their order's first")
    return {each: each.take(source) for each in own}


def _are_subtotals(layout: Layout, rows: Mask) -> bool:
    """Whether each of these rows is the sum of those since the one before."""
    if not layout.values:
        return False
    units = np.nan_to_num(rough_numbers(layout.values[0]))
    blocks = np.r_[0, np.cumsum(rows)[:-1]]
    sums, sizes = (np.bincount(blocks, each)[: rows.sum()] for each in (units * ~rows, ~rows))
    return bool(sizes.max() > 1 and np.mean(np.isclose(sums, units[rows])[sizes > 0]) > 0.9)


def _fill_down(table: Table, labels: list[Column], column: Column, keep: Mask) -> Column:
    """Reports and merged cells write a label only on the first of its rows."""
    empty = ~column.filled() & keep
    starts = column.codes[column.filled() & keep]
    others = [each for each in labels if each is not column]
    if not others or not empty.any() or empty[np.argmax(keep)]:
        return column
    once = len(np.unique(starts)) == len(starts) and empty.sum() >= len(starts) / 2
    if not once and empty.sum() < len(starts):
        return column
    source = np.maximum.accumulate(np.where(empty, 0, np.arange(len(empty))))
    full = column.take(source)
    rows = keep & np.logical_and.reduce([each.filled() for each in others[-1:]])
    clashes = empty.sum() < len(starts) and not are_distinct(table, [full, *others])
    if not (rows & empty).any() or (clashes and are_distinct(table, labels)):
        return column
    table.note_rows(table.rows[empty], f"empty cell(s) of {shown(column.name)} filled from above")
    return full
