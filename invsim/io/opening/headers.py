"""Finding the table on a page of cells: its header, and the rows that are not data."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from invsim.errors import InputError
from invsim.io.cells.numbers import is_number
from invsim.io.cells.spellings import is_date, spell
from invsim.io.options import ROLES, Options, option
from invsim.io.table import Column, Ints, Mask, Table
from invsim.io.words import DEMAND, fold, is_other_figure, listed, role_of, split, squash

_SEARCHED_ROWS = 60
_FIGURES = (*DEMAND, "other", "price", "on_hand")
_YEAR = re.compile(r"(FY ?)?(19|20)\d\d")
_WORDED = re.compile(r"[A-Za-z]{3}|[^\x00-\x7f]")
_RULE = re.compile(r"[-=_*+:|` ]{3,}|```\w+")


def apply_header(cells: Table, options: Options, widths: Ints | None = None) -> Table:
    """Name the columns, and drop titles, empty rows, repeated headers and footnotes.

    `widths` gives the number of cells in each row of a text file.
    """
    filled = np.zeros(len(cells.rows), dtype=np.int64)
    for column in cells.columns:
        filled += column.filled()
    for column in cells.columns[:2]:
        filled[(filled == 1) & column.where(_RULE.fullmatch)] = 0
    if not filled.any():
        raise InputError(f"{cells.name} is empty.")
    header = _header_position(cells, filled, options)
    keep = filled > 0
    names = [""] * len(cells.columns)
    if header is None:
        cells.understood["header"] = "none"
    else:
        names = _names(cells, header)
        cells.understood["header"] = f"row {cells.rows[header]}"
        cells.note_rows(cells.rows[:header][keep[:header]], "row(s) above the header skipped")
        keep[: header + 1] = False
        if _has_units_below(cells, header):
            cells.note_rows(cells.rows[[header + 1]], "row(s) of units dropped")
            keep[header + 1] = False
        repeated = keep & _same_as(cells, header)
        cells.note_rows(cells.rows[repeated], "repeated header row(s) dropped")
        keep &= ~repeated
    footnotes = _footnotes(cells, filled) & keep
    cells.note_rows(cells.rows[footnotes], "footnote(s) dropped")
    keep &= ~footnotes
    if widths is not None and keep.any():
        usual = np.bincount(widths[keep]).argmax() if header is None else widths[header]
        _check_width(cells, keep, int(usual))
    columns = [
        replace(column.take(keep), name=name or f"column {number}")
        for number, (column, name) in enumerate(zip(cells.columns, names, strict=True), start=1)
        if name or column.filled()[keep].any()
    ]
    return replace(cells, columns=columns, rows=cells.rows[keep], has_header=header is not None)


def _row(cells: Table, position: int) -> list[str]:
    return [column[position] for column in cells.columns]


def _header_position(cells: Table, filled: Ints, options: Options) -> int | None:
    if options.header_row == 0:
        return None
    if options.header_row is not None:
        found = np.flatnonzero((cells.rows == options.header_row) & (filled > 0))
        if not len(found):
            raise cells.error(f"row {options.header_row} is empty, so it is not the header.")
        return int(found[0])
    start = np.flatnonzero(filled)[:_SEARCHED_ROWS]
    enough = max(min(2, filled[start].max()), 0.5 * np.median(filled[start]))
    rows = {int(at): _row(cells, at) for at in start if filled[at] >= enough}
    given = {squash(name) for role in ROLES for name in options.named(role) if not name.isdigit()}
    scores = {at: _header_score(row[:200], given) for at, row in rows.items()}
    best = max(scores, key=scores.__getitem__)
    # A header has no data above it, whatever words a later row happens to hold.
    above = [at for at in rows if at < best and filled[at] >= filled[best] and scores[at] < 0]
    if scores[best] > 0 and len(above) < 3:
        return best + _completes(rows[best], rows.get(best + 1, []))
    first = next(at for at in rows if filled[at] >= np.median(filled[list(rows)]))
    above_it = rows.get(first - 1, ["-"])
    cornered = not above_it[0] and all(above_it[1:]) and scores.get(first - 1) == 0
    if cornered and any(map(is_number, rows[first])):
        return first - 1
    return None if scores[first] < 0 else first


def _completes(upper: list[str], lower: list[str]) -> bool:
    """Whether a header goes on in the next row: months under years, or "Qty" under months."""
    if any(map(is_number, lower)) or sum(spell(text) is not None for text in upper) < 2:
        return False
    months = [
        found for text in lower if (found := spell(text)) and found.unit and found.kind != "pair"
    ]
    return len(months) + sum(role_of(text).name in DEMAND for text in lower) > 1


def _header_score(row: list[str], given: set[str]) -> int:
    """How many cells look like column names; negative for a row of data."""
    texts = [text for text in row if text]
    dates = sum(map(is_date, texts))
    numbers = [text for text in texts if is_number(text)]
    spelled = [(text, spell(text)) for text in texts if not is_number(text)]
    # "12 boxes" is a quantity, where "Sales 12" may be a period.
    periods = sum(
        not (how.kind == "number" and how.label and not how.unit and text[0].isdigit())
        for text, how in spelled
        if how
    )
    known = {text for text in texts if role_of(text).exact or squash(text) in given}
    keyed = not numbers and any(role_of(text).name in ("sku", "label") for text in known)
    if dates == 1 and periods < 3 and len(known) < 3 and not keyed:
        return -1
    if numbers and not _counts_up(numbers) and len(known) < 2 and periods <= len(numbers):
        return -1 if dates or not known else 1
    if 0 < dates <= 3 and len(known) == 0 and len(texts) > 2 * dates:
        return -1
    figures = not numbers and any(role_of(text).name in DEMAND for text in texts)
    return 2 * len(known) + (periods if periods > 1 else 0) or int(figures)


def _counts_up(numbers: list[str]) -> bool:
    values = [int(text) for text in numbers if text.isdecimal() and len(text) < 10]
    return len(values) == len(numbers) > 1 and bool(np.all(np.diff(values) > 0))


def _names(cells: Table, header: int) -> list[str]:
    """The header's cells, completed by years, dates or figures that span them from above."""
    names = [re.sub(r" *[^\S ]\s*", " ", name) for name in _row(cells, header)]  # wrapped text
    if header == 0:
        return names
    uses = Counter(names)
    above = [_bare_year(text) for text in _row(cells, header - 1)]
    figures = {is_other_figure(text) for text in above if role_of(text).name in _FIGURES}
    spanning = ""
    for position, (name, upper) in enumerate(
        zip(names, _years_extended(above, names), strict=True)
    ):
        spanning = upper or spanning
        part = spell(name)
        if _YEAR.fullmatch(spanning) and part and part.kind in ("name", "number"):
            names[position] = f"{spanning} {name}"
        elif is_date(spanning) and name and not part and uses[name] > 1:
            # A total at the end has no date of its own above it.
            names[position] = name if f"{name} {spanning}" in names else f"{name} {spanning}"
        elif part and len(figures) > 1 and role_of(spanning).name in _FIGURES:
            names[position] = f"{spanning} {name}"
        elif not name and role_of(upper).exact:
            names[position] = upper
    return names


def _bare_year(text: str) -> str:
    """The year of "Year 2024" or "2024年". Any other text is kept."""
    year = re.search(r"(19|20)\d\d", text)
    word = text.replace(year[0], "") if year else ""
    named = role_of(word).name == "year" or squash(word) in listed("cells", "date_filler")
    return year[0] if year and named and not _YEAR.fullmatch(text) else text


def _years_extended(above: list[str], names: list[str]) -> list[str]:
    """The row of years, continued to the left over periods that have a caption in their place."""
    above = list(above)
    first = next((at for at, text in enumerate(above) if _YEAR.fullmatch(text)), 0)
    for at in range(first, 0, -1):
        own, left = spell(names[at]), spell(names[at - 1])
        if not (own and left and own.unit and own[::2] == left[::2]):
            break
        above[at - 1] = str(int(above[at][-4:]) - (left.numbers > own.numbers))
    return above


def _has_units_below(cells: Table, header: int) -> bool:
    """Whether the next row has only signs such as "$" or "kg", and lacks the first cell of data."""
    if header + 2 >= len(cells.rows):
        return False
    row = _row(cells, header + 1)
    signs = all(len(text) < 7 and not any(map(str.isdigit, text)) for text in row)
    return signs and any(row) and not row[0] and bool(cells.columns[0][header + 2])


def _same_as(cells: Table, header: int) -> Mask:
    same = np.ones(len(cells.rows), dtype=bool)
    for column in cells.columns:
        same &= column.codes == column.codes[header]
    return same


def _footnotes(cells: Table, filled: Ints) -> Mask:
    """Lone cells after the last full row that read as prose, or follow an empty row."""
    notes = np.zeros(len(filled), dtype=bool)
    full = np.flatnonzero(filled > 1)
    apart = False
    for position in range(full[-1] + 1 if len(full) else len(filled), len(filled)):
        text = "".join(_row(cells, position)) if filled[position] else ""
        apart = apart or not text
        notes[position] = apart or text.count(" ") > 1 or ":" in text or text[0] in "#*("
    return notes


def _check_width(cells: Table, keep: Mask, width: int) -> None:
    for column in cells.columns[width:]:
        for position in np.flatnonzero(keep & column.filled())[:1]:
            raise InputError(
                f"{cells.name}, row {cells.rows[position]}: there are more cells than the "
                f"{width} of the header. Put quotes around a cell that holds the separator, as "
                f'in "1,234", or give the header\'s row, such as {option("header_row", 3)}.'
            )


def total_rows(labels: list[Column]) -> Mask:
    """Rows labelled "Total", "Grand total", or "Total" with another row's label."""
    totals = np.zeros(len(labels[0].codes), dtype=bool)
    words, filler = listed("cells", "total"), listed("cells", "total_filler")
    hint = re.compile("|".join(words))
    suspects = [
        {text for text in filter(_WORDED.search, column.texts) if hint.search(fold(text))}
        for column in labels
    ]
    if not any(suspects):
        return totals
    # "Colgate Total" is a product, unless "Colgate" is another row's label.
    others = {
        "".join(part for part in split(text) if part not in filler)
        for text in ("", *(text for column in labels for text in column.texts))
    }
    for column, texts in zip(labels, suspects, strict=True):
        found = set()
        for text in texts:
            parts = split(text)
            rest = "".join(part for part in parts if part not in words and part not in filler)
            labelled = (rest in others and (not rest or " " in text)) or role_of(rest).exact
            if words.intersection(parts) and labelled:
                found.add(text)
        totals |= column.where(found.__contains__)
    return totals
