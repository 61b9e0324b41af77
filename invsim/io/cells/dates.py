"""A whole column of dates, weeks, months or period numbers."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import cast

import numpy as np

from invsim.errors import InputError
from invsim.io.cells.locales import in_one_language
from invsim.io.cells.spacing import Times, spacing_of
from invsim.io.cells.spellings import Spelling, full_year, spell_date, split_clock
from invsim.io.options import Options, option, pair_option
from invsim.io.table import Floats, Table

Refuse = Callable[[int, str], InputError]
"""Makes the error about the text at a position."""

_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_EPOCH = 25_569
_YEARS = range(1900, 2200)
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_UNITS = ("day", "week", "month", "quarter")


def parse_times(
    table: Table, texts: Sequence[str], hint: str | None, options: Options, refuse: Refuse
) -> Times:
    """The time of each text. `hint` is the period that the column's name suggests."""
    places: dict[str, int] = {}
    firsts: list[int] = []
    codes, seconds = np.empty(len(texts), dtype=np.int64), np.empty(len(texts))
    for position, text in enumerate(texts):
        day, seconds[position] = split_clock(text)
        if day not in places:
            places[day] = len(firsts)
            firsts.append(position)
        codes[position] = places[day]

    def refuse_day(place: int, problem: str) -> InputError:
        return refuse(firsts[place], problem)

    found = [spell_date(day) if len(day) < 80 else None for day in in_one_language(list(places))]
    if None in found:
        raise refuse_day(found.index(None), "is not a date or period. Write it as 2024-01-31.")
    spellings = cast(list[Spelling], found)
    units = {each.unit for each in spellings}
    unit = units.pop() if len(units) == 1 and units <= set(_UNITS) else None
    hint = hint if hint in _UNITS else None
    spellings = _from_bare_numbers(spellings)
    undated = [each.kind in ("name", "number") for each in spellings]
    if not any(each.kind in ("triple", "dotted") for each in spellings):
        table.note_unused(options, "date_order", why="as no date is in doubt")
    if all(undated):
        _check_numbered(spellings, refuse_day)
        numbers = np.array([each.numbers[0] for each in spellings], dtype=float)
        return Times(numbers[codes], dated=False, unit=unit or hint)
    if any(undated):
        problem = "is not a date, though others are. Write it as 2024-01-31."
        raise refuse_day(undated.index(True), problem)
    _check_years_given(spellings, refuse_day)
    if not (unit or hint or options.period == "week") and _has_thirteen_periods(spellings):
        years, parts = np.array([each.numbers for each in spellings], dtype=float).T
        table.note(len(spellings), "period(s) numbered on, with 13 to a year")
        return Times(((years - years.min()) * 13 + parts)[codes], dated=False, unit=None)
    spellings = _unswapped(table, spellings, options, refuse_day)
    timed = len(np.unique(seconds)) > 1
    order = _date_order(table, spellings, hint, timed, options, refuse_day)
    unit = _pair_unit(spellings, unit or hint, options)
    days = _days(spellings, order, unit)
    if unit == "week":
        days = _on_own_calendar(table, spellings, days)
    for place in np.flatnonzero(np.isnan(days))[:1]:
        how = f", read {_ORDER_NAMES[order]}" if spellings[place].kind == "triple" else ""
        problem = f"is not a date between {_YEARS[0]} and {_YEARS[-1]}{how}. Correct it."
        raise refuse_day(int(place), problem)
    return Times(days[codes] + np.minimum(seconds, 86_399) / 86_400, dated=True, unit=unit)


def _from_bare_numbers(spellings: list[Spelling]) -> list[Spelling]:
    """Numbers that are dates: serials (1954 to 2119), Unix times, 240131, or 2312 before 2401."""
    numbers = [each.numbers[0] for each in spellings if each.kind == "number"]
    if all(20_000 <= number <= 80_000 or number >= 3e8 for number in numbers):
        return [_as_date(each) for each in spellings]
    if len(numbers) < len(spellings) or any(number % 1 for number in numbers):
        return spellings
    if all(100_000 <= number < 1e6 for number in numbers):
        return [
            Spelling("triple", (each // 10_000, *divmod(each % 10_000, 100))) for each in numbers
        ]
    in_years = all(1000 < number < 4000 and 1 <= number % 100 <= 53 for number in numbers)
    if in_years and len({number // 100 for number in numbers}) > 1:
        return [Spelling("pair", divmod(number + 200_000, 100)) for number in numbers]
    return spellings


def _has_thirteen_periods(spellings: list[Spelling]) -> bool:
    """A year of four-week periods. A 13 in a year that lacks others is a slip."""
    if any(each.kind != "pair" or each.unit in _UNITS for each in spellings):
        return False
    return {each.numbers[1] for each in spellings} == set(range(1, 14))


def _unswapped(
    table: Table, spellings: list[Spelling], options: Options, refuse: Refuse
) -> list[Spelling]:
    """Excel, set to the other order, converts 02/01/2024 wrongly and leaves 13/01/2024 as text."""
    converted = [place for place, each in enumerate(spellings) if each.kind == "day"]
    left = [max(each.numbers[:2]) for each in spellings if each.kind == "triple"]
    if not table.from_workbook or min(len(converted), len(left)) < 2:
        return spellings
    if min(left) <= 12 or any(spellings[place].numbers[2] > 12 for place in converted):
        return spellings
    if options.date_order is None:
        raise refuse(
            converted[0],
            "seems to have had its day and month swapped by a spreadsheet, which left the days "
            f"above 12 as text. To swap them back give {option('date_order', 'dmy')}, or mdy if "
            "the text has the month first. Otherwise write all dates in one way.",
        )
    table.note(len(converted), "date(s) with day and month swapped back")
    return [
        each._replace(numbers=(each.numbers[0], *each.numbers[:0:-1]))
        if each.kind == "day"
        else each
        for each in spellings
    ]


def _as_date(spelling: Spelling) -> Spelling:
    if spelling.kind != "number":
        return spelling
    number = spelling.numbers[0]
    per_day = 86_400_000 if number > 1e11 else 86_400
    return Spelling("serial", (number - _SERIAL_EPOCH if number < 1e6 else number / per_day,))


def _check_numbered(spellings: list[Spelling], refuse: Refuse) -> None:
    for place, each in enumerate(spellings):
        if each.label != spellings[0].label or each.numbers[0] >= 100_000:
            raise refuse(place, "is not a date or a period's number. Write it as 2024-01-31.")


def _check_years_given(spellings: list[Spelling], refuse: Refuse) -> None:
    """Jan-24 is a month, but 01-Jan, 02-Jan, 03-Jan are days that have lost their year."""
    short = [each.numbers for each in spellings if each.kind == "short"]
    months = [full_year(int(year)) * 12 + month for year, month in short]
    if len(short) > 1 and max(short)[0] <= 31 and np.median(np.diff(sorted(months))) > 3:
        first = next(place for place, each in enumerate(spellings) if each.kind == "short")
        raise refuse(first, "seems to be a day without a year. Save the dates as 2024-01-31.")


def _pair_unit(spellings: list[Spelling], unit: str | None, options: Options) -> str | None:
    """Whether the 05 of 2024-05 counts weeks, months or quarters; None for full dates."""
    parts = {each.numbers[1] for each in spellings if each.kind in ("pair", "short")}
    if not parts:
        return None
    if unit in ("week", "month", "quarter"):
        return unit
    if all(each.unit == "month" or each.kind != "pair" for each in spellings):
        return "month"
    # A single number above 12 is a typing error or a closing period; several mean weeks.
    weeks = sum(part > 12 for part in parts) > 1
    one_year = len({each.numbers[0] for each in spellings}) == 1
    return "week" if weeks or (options.period == "week" and one_year) else "month"


def _on_own_calendar(table: Table, spellings: list[Spelling], days: Floats) -> Floats:
    """Retail and fiscal calendars put their 53rd week in other years than ISO does."""
    if np.isnan(days).any() or any(each.kind != "pair" for each in spellings):
        return days
    years, weeks = np.array([each.numbers for each in spellings], dtype=np.int64).T
    long = set(years[weeks == 53].tolist())
    # A week 0, or a week 53 in each year, is a part of the week in which the year turns.
    if weeks.min() == 0 or any(year + 1 in long for year in long):
        return days
    span = np.arange(years.min(), years.max() + 1)
    starts = np.cumsum([0, *(52 + (year in long) for year in span[:-1])])
    counted = starts[years - span[0]] + weeks
    own = days[counted.argmin()] + 7.0 * (counted - counted.min())
    merges = len(np.unique(days)) < len(np.unique(own))
    complete = len(np.unique(own)) > 0.9 * (np.ptp(counted) + 1)
    if (own == days).all() or not (merges or complete):
        return days
    table.note(len(np.unique(own)), "week(s) kept on the file's own calendar", "it is not ISO's")
    return np.asarray(own)


def _days(spellings: list[Spelling], order: str, unit: str | None) -> Floats:
    """Days since 1970, NaN for what is no date."""
    days = np.full(len(spellings), np.nan)
    for place, each in enumerate(spellings):
        try:
            day = _day(each, order, each.unit if each.unit in _UNITS[1:] else unit)
        except (ValueError, OverflowError):
            continue
        if day.year in _YEARS:
            fraction = each.numbers[0] % 1 if each.kind == "serial" else 0
            days[place] = day.toordinal() - _EPOCH + fraction
    return days


def _day(spelling: Spelling, order: str, unit: str | None) -> date:
    numbers = [int(number) for number in spelling.numbers]
    if spelling.kind == "serial":
        return date.fromordinal(numbers[0] + _EPOCH)
    if spelling.kind == "weekday":
        return date.fromisocalendar(*numbers)
    if spelling.kind == "day":
        return date(*numbers)
    if spelling.kind in ("triple", "dotted"):
        year, month, day = (numbers[place] for place in _ORDERS[order])
        return date(full_year(year), month, day)
    year, part = full_year(numbers[0]), numbers[1]
    if unit == "week":
        # Outside ISO numbering, weeks 53 and 0 are parts of the week in which the year turns.
        return date.fromordinal(date.fromisocalendar(year, 1, 1).toordinal() + 7 * (part - 1))
    return date(year, 3 * part - 2 if unit == "quarter" else part, 1)


def _date_order(
    table: Table,
    spellings: list[Spelling],
    hint: str | None,
    timed: bool,
    options: Options,
    refuse: Refuse,
) -> str:
    """The order that every date allows or, failing that, the only one that is evenly spaced."""
    places = [at for at, each in enumerate(spellings) if each.kind in ("triple", "dotted")]
    if not places or options.date_order:
        return options.date_order or "ymd"
    readings = {order: _days(spellings, order, None) for order in _ORDERS}
    faults = {order: np.isnan(days[places]).sum() for order, days in readings.items()}
    orders = [order for order in _ORDERS if faults[order] == min(faults.values())]
    if "dmy" in orders and spellings[places[0]].kind == "dotted":
        orders = ["dmy"]
    if len(orders) > 1 and not np.isnan(readings[orders[0]]).any():
        likely = _likeliest({order: readings[order] for order in orders}, hint, timed)
        differ = np.flatnonzero(np.ptp([readings[order] for order in likely], axis=0))
        if len(differ):
            ways = " or ".join(_ORDER_NAMES[order] for order in likely)
            raise refuse(
                int(differ[0]),
                f"could be {ways}, and no other date settles it. Give "
                f"{option('date_order', likely[0])} or --date-order {likely[1]}.",
            )
        if len(likely) == 1:
            other = option("date_order", next(each for each in orders if each not in likely))
            what = f"date(s) read {_ORDER_NAMES[likely[0]]}, going by their spacing"
            table.note(len(places), what, f"else {other}")
        orders = likely
    table.understood["dates"] = _ORDER_NAMES[orders[0]]
    if len(orders) == 1:
        table.settled["date_order"] = orders[0]
    return orders[0]


def _likeliest(readings: dict[str, Floats], hint: str | None, timed: bool) -> list[str]:
    # Days taken for two-digit years scatter a history over decades.
    spans = {order: np.ptp(days) for order, days in readings.items()}
    orders = [order for order in readings if spans[order] <= 3 * max(min(spans.values()), 366)]
    units, shares = {}, {}
    for order in orders:
        days = np.unique(np.floor(readings[order])).astype(np.int64)
        spacing = spacing_of(days, timed)
        units[order], shares[order] = spacing.unit, len(days) / (spacing.positions(days).max() + 1)
    even = [order for order in orders if shares[order] >= 0.75 and len(readings[order]) > 2]
    named = [order for order in even if units[order] == hint != "day"]
    if len(named) == 1:
        return named
    if len(even) == 1 and all(shares[order] < 0.5 for order in orders if order not in even):
        return even
    return orders


def year_missing(table: Table) -> InputError:
    return table.error(
        "the periods seem to run over the end of a year, but have no year. Add a column for it "
        f"and name both, with {pair_option('columns', 'date')} twice."
    )
