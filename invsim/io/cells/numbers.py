"""Numbers as people write them, with the decimal mark decided from all of them together."""

import re
from collections.abc import Sequence

import numpy as np

from invsim.io.cells.locales import western_digits
from invsim.io.limits import MAX_QUANTITY
from invsim.io.options import Options, option
from invsim.io.table import Column, Floats, Table
from invsim.io.words import is_unknown, listed, role_of, squash

_SHAPE = re.compile(
    r"(?P<before>[-+(]?) ?(?P<currency>[$€£¥]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<power>[eE][-+]?\d{1,3})?"
    r" ?(?P<after>[-)]?) ?(?P<unit>[%$€£¥]|[^\W\d]{1,6}\.?)?",
)
_PLAIN = re.compile(r"-?\d{1,300}")
_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "’": "'"})
_GROUPED = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{2,3})*[,' ]\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?"),
}


def _shape(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = western_digits(text).translate(_SIGNS)
    match = _SHAPE.fullmatch(text) if len(text) < 300 else None
    if match is None or not _marks(match):
        return None
    unit = match["unit"] or ""
    return match if not unit[:1].isalpha() or squash(unit) in listed("cells", "units") else None


def _marks(match: re.Match[str]) -> list[str]:
    """The decimal marks with which these digits make sense."""
    if match["power"]:  # 1.272E+03 has no thousands.
        return [mark for mark in ".," if re.fullmatch(rf"\d*[{mark}]?\d*", match["digits"])]
    return [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(match["digits"])]


def is_number(text: str) -> bool:
    return _shape(text) is not None


def is_dash(text: str) -> bool:
    return text.translate(_SIGNS) in ("-", "--")


def is_stockout(text: str) -> bool:
    return text[:1].isalpha() and role_of(text).name == "stockout"


def yes_or_no(text: str) -> bool | None:
    """What a flag says, in words or as a number; None if it is neither."""
    word = squash(text)
    if is_number(text):
        return bool(word.strip("0"))
    return (
        True if word in listed("cells", "yes") else False if word in listed("cells", "no") else None
    )


def has_no_value(text: str) -> bool:
    return not text or is_dash(text) or is_unknown(text) or is_stockout(text)


def is_numeric(column: Column) -> bool:
    return column.mostly(lambda text: is_number(text) or has_no_value(text))


def rough_numbers(column: Column) -> Floats:
    """A column's values as evidence: NaN for what is no number, and never an error."""
    values = np.full(len(column.texts), np.nan)
    for code, text in enumerate(column.texts):
        if _PLAIN.fullmatch(text):
            values[code] = float(text)
        elif match := _shape(text):
            marks = _marks(match)  # 1,234 and 1.234 are both taken for thousands.
            values[code] = _value(match, marks[-1] if "." in text else marks[0])
    values[np.abs(values) > 1e30] = np.nan
    return values[column.codes]


def parse_numbers(
    table: Table, columns: Sequence[Column], options: Options, signs: str = ""
) -> list[Floats]:
    """The columns' values, NaN where there is none.

    `signs` lists the symbols allowed beside a number; with "%", 95% is 0.95.
    """
    values: dict[str, float] = {}
    shapes: dict[str, tuple[Column, re.Match[str]]] = {}
    for column in columns:
        for text in column.texts:
            if text in values or text in shapes:
                continue
            if _PLAIN.fullmatch(text):
                values[text] = float(text)
            elif (match := _shape(text)) and _symbol(match) in signs:
                shapes[text] = column, match
            elif has_no_value(text):
                values[text] = np.nan
            else:
                problem = "is not a number" if signs else "is not a number of units"
                raise table.error_at(column, text, f"{problem}. Correct it, or empty the cell.")
    whole = any(abs(value) > 0 for value in values.values()) or any(
        match["digits"].isdecimal() and match["digits"] != "0" for _, match in shapes.values()
    )
    mark = options.decimal or _decimal_mark(table, shapes, whole)
    if not signs and any(re.search("[.,]", text) for text in shapes):
        table.settled["decimal"] = mark
    for text, (column, match) in shapes.items():
        if mark not in _marks(match):
            raise table.error_at(
                column,
                text,
                f"is not a number with the decimal mark {mark!r}. Write all numbers in one way, "
                f"or give {option('decimal', _marks(match)[0])}.",
            )
        values[text] = _value(match, mark)
    return [np.array([values[text] for text in each.texts])[each.codes] for each in columns]


def parse_quantities(table: Table, columns: Sequence[Column], options: Options) -> list[Floats]:
    """The same for counts of units, in the user's unit size and within the limit."""
    parsed = parse_numbers(table, columns, options)
    for column, values in zip(columns, parsed, strict=True):
        with np.errstate(over="ignore"):
            values /= options.unit_size or 1
        for position in np.flatnonzero(np.abs(values) > MAX_QUANTITY)[:1]:
            raise table.error_at(
                column,
                column[position],
                f"is above the limit of {MAX_QUANTITY:,} units. Correct it, or count in larger "
                f"units, such as {option('unit_size', 1000)}.",
            )
    return parsed


def _symbol(match: re.Match[str]) -> str:
    unit = match["unit"] or ""
    return match["currency"] or ("" if unit[:1].isalpha() else unit)


def _value(match: re.Match[str], mark: str) -> float:
    digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
    value = float(digits + (match["power"] or "")) / (100 if match["unit"] == "%" else 1)
    return -value if match["before"] in ("-", "(") or match["after"] == "-" else value


def _decimal_mark(
    table: Table, shapes: dict[str, tuple[Column, re.Match[str]]], whole: bool
) -> str:
    """The mark that some number proves or, for the likes of 1,234, that the rest implies."""
    doubtful = []
    for text, (_, match) in shapes.items():
        marks = _marks(match)
        if len(marks) == 1:
            return marks[0]
        if re.search("[.,]", match["digits"]):
            doubtful.append(text)
    if not doubtful:
        return "."
    text = doubtful[0]
    written = "," if "," in shapes[text][1]["digits"] else "."
    # A format that writes 11 without decimals would not write 1.2 as 1.200.
    if whole and any(shapes[each][1]["digits"].endswith("0") for each in doubtful):
        mark = "." if written == "," else ","
    elif table.decimal and (whole or written == table.decimal):
        mark = table.decimal
    else:
        raise table.error_at(
            shapes[text][0],
            text,
            "could have a thousands separator or three decimals. Give the decimal mark: "
            f"{option('decimal', '.')} or --decimal , for a comma.",
        )
    if mark != written:
        detail = f"such as {text}; else {option('decimal', written)}"
        table.note(len(doubtful), f"number(s) read with {written!r} between thousands", detail)
    return mark
