"""Guessing how a sales table is laid out, and which of its columns hold demand."""

import re
from dataclasses import dataclass

import numpy as np

from invsim.io.cells.numbers import is_numeric
from invsim.io.cells.spellings import Spelling, is_clock, spell
from invsim.io.columns.roles import Clock, are_distinct, find_clock, find_keys, free, given, one
from invsim.io.options import Options, option, pair_option
from invsim.io.table import Column, Table, list_names
from invsim.io.words import DEMAND, is_code_name, listed, role_of, split, squash


@dataclass(frozen=True)
class Layout:
    """Where the SKUs, the times and the quantities stand.

    `values` is one column for the long layout, or none where each line is one unit; otherwise
    it is a column per period or per item. With periods as columns, `clock` is at most a year.
    """

    name: str
    keys: list[Column]
    clock: Clock
    values: list[Column]

    @property
    def columns(self) -> list[Column]:
        return [*self.keys, *self.clock.columns, *self.values]


def guess_layout(table: Table, options: Options) -> Layout:
    periods = period_columns(table, options)
    clock = find_clock(table, options)
    name = options.layout
    if name is None and _periods_are_columns(table, options, periods, clock):
        name = "periods-as-columns"
    if name == "periods-as-columns":
        return _wide(table, options, periods)
    if clock is None:
        for column in table.columns:
            if re.fullmatch(r"\d\d?[./-]\d\d?\.?", column.name):
                raise table.error(f"the header {column.name!r} has no year. Write 2024-01-31.")
        raise table.error(
            f"no column of dates or periods was found among {list_names(table.columns)}. Name it "
            f"with {pair_option('columns', 'date')}, give date=none if each row is the next "
            f"period, or give the header's row, such as {option('header_row', 3)}."
        )
    others = [column for column in table.columns if column not in clock.columns]
    numeric = [column for column in free(others, table, options) if is_numeric(column)]
    items = [column for column in numeric if not column.role.exact and not _is_total(column)]
    if name == "items-as-columns" or (
        not name and _items_are_columns(table, options, clock, items)
    ):
        demand = {*items, *(each for each in table.having(*DEMAND) if each.role.exact)}
        demand &= set(numeric)
        if demand:  # Keep an item whose column is empty.
            demand |= {each for each in others if not any(each.texts) and not each.role.name}
        items = given(table, options, "quantity") or [each for each in others if each in demand]
        if not items:
            raise table.error("no column beside the dates holds numbers. Check the layout.")
        keys = given(table, options, "sku") or _sites(table)
        return Layout("items-as-columns", keys, clock, items)
    return _long(table, options, clock, numeric)


def _is_total(column: Column) -> bool:
    words = split(column.name)
    rest = [word for word in words if word not in listed("cells", "total")]
    return len(rest) < len(words) and (not rest or role_of(" ".join(rest)).name is not None)


def _family(found: Spelling) -> tuple[str, str]:
    """Headers of one family are periods of one series of columns."""
    if found.kind == "number" and found.numbers[0] < 20_000:
        return found.unit or "number", found.label
    return "quarter" if found.unit == "quarter" else "date", found.label


def period_columns(table: Table, options: Options) -> list[Column]:
    families: dict[tuple[str, str], list[Column]] = {}
    for column in free(table.columns, table, options):
        if (found := spell(column.name)) and found.label != "column":
            families.setdefault(_family(found), []).append(column)
    for column in table.columns:  # Keep a period whose column is empty.
        if not any(column.texts) and (found := spell(column.name)) and _family(found) in families:
            families[_family(found)].append(column)
    for columns in families.values():  # In V1, V2, V3 the first may hold the codes.
        if columns[0] is table.columns[0] and len(columns) > 1 and not is_numeric(columns[0]):
            del columns[0]
    wanted = [squash(name) for name in options.named("quantity")]

    def merit(family: tuple[str, str]) -> tuple[bool, ...]:
        kind, label = family
        several, role = len(families[family]) > 1, role_of(label).name
        plain = kind != "number" and not label
        return squash(label) in wanted, several, role in DEMAND[:2], plain, role in DEMAND

    ranked = sorted(families, key=lambda each: (merit(each), len(families[each])), reverse=True)
    rivals = [each for each in ranked if merit(each) == merit(ranked[0]) and each[0] == "date"]
    if len(rivals) > 1 and len(families[rivals[0]]) > 1:
        raise table.error(
            f"the periods have several kinds of column: {', '.join(label for _, label in rivals)}."
            f" Choose one with {pair_option('columns', 'quantity', rivals[0][1])}."
        )
    chosen = set(families[ranked[0]] if ranked else [])
    return [column for column in table.columns if column in chosen]


def _periods_are_columns(
    table: Table, options: Options, periods: list[Column], clock: Clock | None
) -> bool:
    found = spell(periods[0].name) if periods else None
    if found is None or options.named("date"):
        return False
    if clock is None:
        return len(periods) > 1 or found.kind != "number"
    if len(periods) < 2 + (found.kind == "name" and clock.hint != "year"):
        return False
    if found.kind != "number" and not periods[0].name.isdecimal():
        return True
    # Numbered columns beside a date are items' codes or other measures, unless rows are SKUs.
    has_sku = clock.hint == "year" or any(column.role.exact for column in table.having("sku"))
    has_demand = any(column.role.exact for column in table.having(*DEMAND))
    return has_sku and (not has_demand or (found.unit is not None and len(periods) >= 6))


def _wide(table: Table, options: Options, periods: list[Column]) -> Layout:
    if not periods:
        raise table.error(
            f"none of the headers {list_names(table.columns)} is a date or a numbered period. "
            f"Rename them, or give the header's row, such as {option('header_row', 3)}."
        )
    first = spell(periods[0].name)
    yearless = first and first.kind in ("name", "number") and first.numbers[0] <= 53
    years = (given(table, options, "date") or table.having("year"))[:1] if yearless else []
    before = table.columns[: table.columns.index(periods[0])]
    after = [column for column in table.columns[len(before) :] if not column.role.exact]
    keys = find_keys(table, options, [*periods, *years, *(after if before else [])], years)
    if not keys and not are_distinct(table, years):
        raise table.error(f"no column names the SKU. Give {pair_option('columns', 'sku')}.")
    return Layout(
        "periods-as-columns",
        _told_apart(table, options, keys, years, before),
        Clock(years),
        periods,
    )


def _told_apart(
    table: Table, options: Options, keys: list[Column], within: list[Column], spare: list[Column]
) -> list[Column]:
    """The keys, and a column that says what each of a SKU's rows is: sales, forecast, stock."""
    if options.named("sku") or are_distinct(table, [*keys, *within], 0.6):
        return keys
    for column in spare:
        unknown = column.role.name in (None, "event") and column not in [*keys, *within]
        few = unknown and len(column.texts) <= 20 and not is_numeric(column)
        if few and not column.mostly(is_clock) and are_distinct(table, [*keys, *within, column]):
            return sorted([*keys, column], key=table.columns.index)
    return keys


def _sites(table: Table) -> list[Column]:
    return [each for each in table.having("site") if each.role.exact and len(each.texts) > 1][:1]


def _items_are_columns(table: Table, options: Options, clock: Clock, items: list[Column]) -> bool:
    if options.named("sku") or len(options.named("quantity")) == 1:
        return False
    if len(options.named("quantity")) > 1:
        return True
    if any(column.role.exact for column in table.having("sku", *DEMAND)):
        return False
    unknown = [each for each in table.columns if each.role.name in (None, "sku", "label", "group")]
    texts = [each for each in set(unknown) - {*items, *clock.columns} if any(each.texts)]
    if len(items) < 2 or not table.has_header:
        return False
    return are_distinct(table, [*clock.columns, *_sites(table)], 0.9 if not texts else 1)


def _long(table: Table, options: Options, clock: Clock, numeric: list[Column]) -> Layout:
    if options.named("quantity"):
        values = [column for column in [one(table, options, "quantity")] if column]
    else:
        values = _guess_quantity(table, options, clock, numeric)
    keys = find_keys(table, options, [*clock.columns, *values], clock.columns)
    if values and not _has_times_of_day(table):
        spare = [column for column in table.columns if column.role.name != "event"]
        keys = _told_apart(table, options, keys, clock.columns, spare)
    lines = _has_times_of_day(table) or not are_distinct(table, [*keys, *clock.columns])
    if not values and not options.named("quantity") and not (keys and lines):
        raise _no_quantity(table, table.columns)
    return Layout("long", keys, clock, values)


def _has_times_of_day(table: Table) -> bool:
    return any(
        len(column.texts) > 1 and column.mostly(lambda text: ":" in text and text[0].isdigit())
        for column in table.columns
    )


def _guess_quantity(
    table: Table, options: Options, clock: Clock, numeric: list[Column]
) -> list[Column]:
    named = [column for column in table.having(*DEMAND) if column not in clock.columns]
    named = free(named, table, options)
    named = [column for column in named if column.role.exact or column in numeric]
    if named:
        # A whole name beats a part of one, but "sales" and "amount" are often money.
        return [min(named, key=lambda each: (each.role.name == "sales", not each.role.exact))]
    vague = (None, "sku", "site", "label")  # A part of the name, as in "item_n", proves little.
    unknown = [each for each in numeric if each.role.name in vague and not each.role.exact]
    unknown = [each for each in unknown if not is_code_name(each.name)]
    if _has_times_of_day(table):
        unknown = [column for column in unknown if not _counts_tickets(column)]
    has_key = options.named("sku") or table.having("sku", "label", "group", "site")
    texts = set(table.columns) - {*numeric, *clock.columns}
    if len(unknown) == 2 and not (has_key or texts or are_distinct(table, clock.columns)):
        return unknown[1:]  # Numeric codes, then quantities.
    if len(unknown) > 1:
        raise _no_quantity(table, unknown)
    return unknown


def _counts_tickets(column: Column) -> bool:
    """Whether numbers only ever climb, and mostly by one, as a till's do."""
    if len(column.texts) < 3 or not all(text.isdecimal() for text in column.texts):
        return False
    steps = np.diff(np.array([float(text) for text in column.texts])[column.codes])
    return bool(np.mean((steps == 0) | (steps == 1)) > 0.9 and np.mean(steps < 0) < 0.001)


def _no_quantity(table: Table, candidates: list[Column]) -> Exception:
    return table.error(
        f"it is not clear which of {list_names(candidates)} holds the quantity. Give "
        f"{pair_option('columns', 'quantity')}, or quantity=none if each line is one unit; with "
        f"a column per item, give {option('layout', 'items-as-columns')}."
    )
