"""What one cell says about a time, before the rest of its column is considered."""

import re
from functools import lru_cache
from typing import NamedTuple

from invsim.io.cells.locales import is_weekday, month_named, western_digits
from invsim.io.words import fold, listed, meanings, role_of

_CLOCK = re.compile(
    r"(?:(?<=\d)T|[\s,_]+|^)(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.? ?m\.?)?"
    r"\s*(?:Z|[A-Z]{3,4}|hr?s?\.?)?\s*(?:[-+]\d\d(?::?\d\d)?)?(?= \d{4}$|$)",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_IN_PLACE_OF_A_MONTH = re.compile(
    r"(?i)\d+(\W*| de )[a-z]{3}((\W*|\.? de )\d+)?|[a-z]{3}(\.?[-/]?\d\d|\W*\d{4})"
)
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d+")


class Spelling(NamedTuple):
    """The numbers in a cell, and what they are known to be.

    ============  ==========================================================
    kind          numbers
    ============  ==========================================================
    ``day``       year, month, day
    ``weekday``   year, ISO week, day of the week
    ``triple``    three numbers in an order that the column must settle
    ``dotted``    the same with full stops, which by custom puts the day first
    ``pair``      a year and a month, week or quarter, as `unit` may say
    ``short``     a two-digit year and a month, as in JAN96
    ``name``      a month without a year
    ``number``    a period's number, a spreadsheet's serial date or Unix time
    ============  ==========================================================

    `label` holds any other words, such as the "sales" of a column named "Sales 2024-01".
    """

    kind: str
    numbers: tuple[float, ...]
    unit: str | None = None
    label: str = ""


def split_clock(text: str) -> tuple[str, int]:
    """A cell without its time of day, and that time in seconds. A time zone is ignored."""
    text = western_digits(text)
    clock = _CLOCK.search(text) if len(text) < 80 else None
    if clock is None:
        return text, 0
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    seconds = hour * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)
    return text[: clock.start()] + text[clock.end() :], seconds


def is_clock(text: str) -> bool:
    return bool(text) and not split_clock(text)[0]


def is_date(text: str) -> bool:
    """Whether a cell is a date, week or month beyond doubt, and so not a code or a quantity."""
    found = spell(text)
    if found is None or found.label or found.kind in ("name", "number"):
        return False
    if found.kind in ("triple", "dotted"):
        return sorted(found.numbers)[0] <= 12 and sorted(found.numbers)[1] <= 31
    return not re.fullmatch(r"\d+([.,]\d+)?", text)


def spell(text: str) -> Spelling | None:
    return spell_date(split_clock(text)[0]) if len(text) < 80 else None


@lru_cache(maxsize=4096)
def spell_date(text: str) -> Spelling | None:
    """The spelling of a cell that has no time of day."""
    if number := re.fullmatch(r"([0-9]{1,13})(?:[.,]([0-9]+))?", text):
        return _bare_number(number[1], number[2] or "")
    digits, named, label, unit = [], [], [], None
    for token in _TOKEN.findall(re.sub(r"(?<=\d)\.0(?= |$)", "", fold(text))):
        if token[0] in "0123456789":
            digits.append(token)
        elif token in meanings("periods"):
            unit = unit or meanings("periods")[token]
        elif token in listed("cells", "date_filler"):
            continue
        elif not role_of(token).name and (month := month_named(token)):
            named.append(month)
        else:
            label.append(token)
    # "Out" is a heading in English and October in Portuguese, where it stands as a month would.
    if label and not named and _IN_PLACE_OF_A_MONTH.fullmatch(text) and month_named(label[0]):
        named.append(month_named(label.pop()) or 0)
    if len(digits) + len(named) > 2:
        label = [token for token in label if not is_weekday(token)]
    if any(len(token) > 13 for token in digits):
        return None
    if named:
        found = _with_month_name(named[-1], digits)  # An earlier "mar" is a Tuesday.
    elif len(digits) == 1:
        found = None if text.startswith("-") else _bare_number(digits[0], "")
    else:
        found = _from_digits(digits, unit, text)
    return found and found._replace(unit=found.unit or unit, label=" ".join(label))


def _is_year(digits: str) -> bool:
    return len(digits) == 4 and digits[0] != "0"


def _bare_number(whole: str, fraction: str) -> Spelling:
    if _is_year(fraction) and fraction[:2] in ("19", "20") and 1 <= int(whole) <= 53:
        return Spelling("pair", (int(fraction), int(whole)))
    if len(whole) == 4 and whole[:2] in ("19", "20") and len(fraction) == 2 and int(fraction):
        return Spelling("pair", (int(whole), int(fraction)))
    if not fraction.strip("0"):
        if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", whole):
            return Spelling("day", (int(whole[:4]), int(whole[4:6]), int(whole[6:])))
        if re.fullmatch(r"[0-3]\d[0-3]\d(19|20)\d\d", whole):
            return Spelling("triple", (int(whole[:2]), int(whole[2:4]), int(whole[4:])))
        if re.fullmatch(r"(19|20)\d\d0?[0-5]\d", whole):
            return Spelling("pair", (int(whole[:4]), int(whole[4:])))
    return Spelling("number", (float(f"{whole}.{fraction}"),))


def _with_month_name(month: int, digits: list[str]) -> Spelling | None:
    numbers = [int(token) for token in digits]
    if not digits:
        return Spelling("name", (month,), "month")
    if len(digits) == 1:
        if len(digits[0]) not in (2, 4):
            return None
        return Spelling("pair" if _is_year(digits[0]) else "short", (numbers[0], month), "month")
    if len(digits) != 2:
        return None
    day, year = reversed(numbers) if _is_year(digits[0]) else numbers
    return Spelling("day", (full_year(year), month, day))


def _from_digits(digits: list[str], unit: str | None, text: str) -> Spelling | None:
    if len(digits) == 6 and sum(map(_is_year, digits)) == 2:
        digits = digits[:3]  # A range of dates stands for its first.
    numbers = tuple(int(token) for token in digits)
    if len(digits) == 3 and re.fullmatch(r"\d{4}-?W\d\d-?\d", text):
        return Spelling("weekday", numbers)
    if len(digits) == 3 and _is_year(digits[0]):
        return Spelling("day", numbers)
    if len(digits) == 3 and max(map(len, digits[:2])) <= 2 and len(digits[2]) in (2, 4):
        return Spelling("dotted" if _DOTTED.search(text) else "triple", numbers)
    if len(digits) != 2:
        return None
    if _is_year(digits[0]) != _is_year(digits[1]):
        year, part = numbers if _is_year(digits[0]) else numbers[::-1]
        return Spelling("pair", (year, part)) if part <= 53 else None
    if unit not in (None, "day") and max(map(len, digits)) == 2:
        year, part = numbers if re.match(r"\d|FY", text) else numbers[::-1]
        return Spelling("pair", (full_year(year), part))
    return None


def full_year(year: int) -> int:
    """Two-digit years run from 1969 to 2068, as in POSIX."""
    return year if year > 99 else year + (1900 if year >= 69 else 2000)
