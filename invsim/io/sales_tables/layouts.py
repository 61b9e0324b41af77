"""Guessing how a sales table is laid out, and which of its columns hold demand."""

import re
from dataclasses import dataclass

from invsim.io.cells.numbers import is_numeric
from invsim.io.cells.spellings import is_clock, spell
from invsim.io.columns.amounts import likeliest_quantities, which_quantity
from invsim.io.columns.clocks import Clock, find_clock
from invsim.io.columns.evidence import are_distinct, is_whole
from invsim.io.columns.keys import find_keys
from invsim.io.columns.kinds import void_rows
from invsim.io.columns.periods import period_columns
from invsim.io.columns.roles import free, given, one
from invsim.io.doubts import Rival
from invsim.io.options import Options, option, pair_option
from invsim.io.table import Column, Table, list_names
from invsim.io.words import DEMAND, listed, role_of, split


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
    name = "periods-as-columns" if options.named("periods") else options.layout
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
            f"period, or give the header's row, such as {option('header_row', 3)}. A report of "
            "totals has no history: export the sales by date."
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
    return _long(table, options, clock)


def _is_total(column: Column) -> bool:
    """Whether a column is a sum of units or of money, and so no item."""
    words = split(column.name)
    rest = [word for word in words if word not in listed("cells", "total")]
    if words and listed("cells", "money").issuperset(rest):
        return True
    return len(rest) < len(words) and (not rest or role_of(" ".join(rest)).name is not None)


def _periods_are_columns(
    table: Table, options: Options, periods: list[Column], clock: Clock | None
) -> bool:
    found = spell(periods[0].name) if periods else None
    if found is None or options.named("date"):
        return False
    if clock is None:
        return len(periods) > 1 or found.kind != "number" or found.unit is not None
    if len(periods) < 2 + (found.kind == "name" and clock.hint != "year"):
        return False
    if found.kind != "number" and not periods[0].name.isdecimal():
        return True
    # Numbered columns beside a date are items' codes or other measures, unless rows are SKUs.
    has_sku = clock.hint == "year" or any(column.role.exact for column in table.having("sku"))
    demand = [each for each in table.having(*DEMAND) if each not in periods]
    has_demand = any(each.role.exact or found.label for each in demand)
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
    if not keys and not options.declines("sku") and not are_distinct(table, years):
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
        few = (
            unknown
            and void_rows(column) is None
            and len(column.texts) <= 20
            and not is_numeric(column)
        )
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
    # A row per basket leaves most items empty, where measures of one sale would be filled in.
    sparse = [each for each in items if each.filled().mean() <= 0.5 and is_whole(each)]
    if len(sparse) > max(4, 0.75 * len(items)) and not table.having("sku", "label", *DEMAND):
        return True
    return are_distinct(table, [*clock.columns, *_sites(table)], 0.9 if not texts else 1)


def _long(table: Table, options: Options, clock: Clock) -> Layout:
    if options.named("quantity"):
        values = [column for column in [one(table, options, "quantity")] if column]
    else:
        values = _guess_quantity(table, options, clock)
    keys = find_keys(table, options, [*clock.columns, *values], clock.columns)
    if values and len(table.columns) > len(keys) + 2 and not _has_times_of_day(table):
        spare = [column for column in table.columns if column.role.name != "event"]
        keys = _told_apart(table, options, keys, clock.columns, spare)
    if not values and not options.named("quantity"):
        lines = _has_times_of_day(table) or not are_distinct(table, [*keys, *clock.columns])
        if not (keys and lines):
            spare = [each for each in table.columns if each not in (*keys, *clock.columns)]
            raise which_quantity(table, [each for each in spare if is_numeric(each)])
    return Layout("long", keys, clock, values)


def _has_times_of_day(table: Table) -> bool:
    return any(
        len(column.texts) > 1 and column.mostly(lambda text: ":" in text and text[0].isdigit())
        for column in table.columns
    )


def _guess_quantity(table: Table, options: Options, clock: Clock) -> list[Column]:
    spare = free([each for each in table.columns if each not in clock.columns], table, options)
    best = likeliest_quantities(table, spare, _has_times_of_day(table))
    if len(best) < 2:
        return best
    bare = (
        len(spare) == 2 and not any(each.role.name for each in spare) and not options.named("sku")
    )
    if bare and not are_distinct(table, clock.columns):
        return best[1:]  # Numeric codes, then quantities.
    items = Rival("a column for each item", {"layout": "items-as-columns"})
    raise which_quantity(table, best, *[items] * are_distinct(table, clock.columns, 0.9))
