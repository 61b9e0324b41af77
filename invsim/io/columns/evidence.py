"""What a column's values show about its role, whatever its name."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invsim.io.cells.numbers import is_number, rough_numbers
from invsim.io.cells.spellings import is_clock, is_date
from invsim.io.table import Column, Floats, Table, groups, shown

_SAMPLE = 300


def sample(column: Column) -> Floats:
    """The numbers in some rows, the same ones for each column of a table."""
    count = len(column.codes)
    return rough_numbers(column.take(np.arange(0, count, max(1, count // _SAMPLE))))


def are_distinct(table: Table, columns: Sequence[Column], share: float = 1.0) -> bool:
    """Whether at least this share of the rows differ in these columns."""
    count = groups(columns).max() + 1 if columns else 1
    return bool(count >= share * len(table.rows))


def splits(keys: Sequence[Column], column: Column, factor: float = 1.0) -> bool:
    """Whether a column tells apart rows that the keys do not. Empty cells do not count."""
    rows = np.logical_and.reduce([each.filled() for each in [*keys[:1], column]])
    before = np.count_nonzero(np.bincount(groups(keys)[rows])) if keys else 1
    return bool(np.count_nonzero(np.bincount(groups([*keys, column])[rows])) > factor * before)


def recurs(column: Column, times: Sequence[Column]) -> bool:
    """Whether values come back at other times, as items do and the numbers of orders do not."""
    rows = column.filled() & times[-1].filled()
    codes, when = column.codes[rows], groups(times)[rows]
    last = np.zeros(len(column.texts), dtype=np.int64)
    last[codes] = when
    return bool(np.count_nonzero(np.bincount(codes[last[codes] != when])) > len(column.texts) / 50)


def could_name(column: Column) -> bool:
    """Whether the cells are codes or names, and not times or amounts."""
    return not column.mostly(
        lambda text: is_clock(text) or is_date(text) or (is_number(text) and not text.isalnum())
    )


def is_whole(column: Column) -> bool:
    values = sample(column)
    values = values[~np.isnan(values)]
    return bool(len(values)) and np.mean(values % 1 == 0) > 0.9


def is_identifier(column: Column) -> bool:
    """Whether numbers are codes: long ones of one length, or a count of the rows."""
    texts = [text.lstrip("+") for text in column.texts if text]
    if not all(map(str.isdecimal, texts)) or len(texts) < 3:
        return False
    return (len(set(map(len, texts))) == 1 and len(texts[0]) > 6) or counts_rows(column)


def counts_rows(column: Column) -> bool:
    if len(column.texts) < max(len(column.codes), 8):
        return False
    return all(map(str.isdecimal, column.texts)) and climbs(column)


def climbs(column: Column) -> bool:
    """Whether numbers only ever climb, and mostly by one, as a till's tickets do."""
    if len(column.texts) < 3 or not all(text.isdecimal() for text in column.texts):
        return False
    steps = np.diff(np.array([float(text) for text in column.texts])[column.codes])
    return bool(np.mean((steps == 0) | (steps == 1)) > 0.9 and np.mean(steps < 0) < 0.001)


def numbers_lines(column: Column) -> bool:
    """Whether the cells are 1, 2, 3 or 10, 20, 30, as the lines of a document are."""
    if len(column.texts) > 200 or not all(text.isdecimal() for text in column.texts):
        return False
    numbers = sorted(int(text[:9]) for text in column.texts)
    return numbers[0] in (1, 10) and numbers[-1] == numbers[0] * len(numbers)


def units_and_money(numeric: Sequence[Column]) -> tuple[Column, Column] | None:
    """A column of units and one of money, if a third is the price that links them."""
    values = {column: sample(column) for column in numeric[:12]}
    for units, price, money in permutations(values, 3):
        count, each, total = values[units], values[price], values[money]
        telling = (count > 1) & (each > 0) & (each != 1)
        if telling.sum() < 2 or (count[telling] % 1).any():
            continue
        dearer = np.median(each[telling]) > 3 * np.median(count[telling])
        named = price.role.name in ("price", "other") and units.role.name not in ("price", "other")
        dearer = dearer or named or (each[telling] % 1).any()
        if dearer and np.mean(np.isclose(count * each, total, rtol=0.002)[telling]) > 0.9:
            return units, money
    return None


def sum_of_the_rest(columns: Sequence[Column]) -> Column | None:
    """The column that is the sum of two or more others, within rounding."""
    if len(columns) < 3:
        return None
    values = np.nan_to_num([sample(column) for column in columns])
    largest = int(values.sum(axis=1).argmax())
    rest = np.delete(values, largest, axis=0)
    several = np.count_nonzero(rest.any(axis=1)) > 1
    fits = several and agree(values[largest], rest.sum(axis=0), len(rest)).all()
    return columns[largest] if fits else None


def agree(totals: ArrayLike, sums: ArrayLike, terms: ArrayLike) -> NDArray[np.bool_]:
    """Whether stated totals are these sums of so many terms, each of which may be rounded."""
    rounding = np.minimum(np.add(terms, 1) / 2, np.abs(totals) / 50)
    return np.asarray(np.abs(np.subtract(totals, sums)) <= rounding + 1e-6)


def examples(column: Column) -> str:
    return ", ".join([shown(text) for text in column.texts[:4] if text][:3])


def looks_like(text: str, texts: list[str]) -> bool:
    """Whether a code is built like another, as K3 is like K1 and C like A."""

    def shape(code: str) -> str:
        return re.sub(r"\d+", "0", re.sub(r"[^\W\d]", "a", code))

    coded = len(text) < 3 or not text.replace(" ", "").isalpha()
    return coded and any(shape(each) == shape(text) for each in texts[:50] if each != text)
