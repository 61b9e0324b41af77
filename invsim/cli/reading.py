"""The readers' options, declared once for every command that takes a sales file or a log."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from invsim.errors import InputError
from invsim.io.options import CHOICES, MOVEMENTS, ROLES, flag


def _option(name: str, metavar: str, text: str) -> object:
    return Option(flag(name), metavar=metavar, help=text, rich_help_panel="Reading the file")


_PERIOD = "Add sales up by day, week or month, or name numbered periods."
_COLUMNS = f"A column's role, by its name or number; repeat as needed. Roles: {', '.join(ROLES)}."
_LAYOUT = f"One of {', '.join(CHOICES['layout'])}."
_DATE_ORDER = "How to read 01/02/03: dmy, mdy or ymd."
_UNIT_SIZE = "Count in units of this size; 1 rounds and keeps the total."
_MISSING = "What absent rows and empty cells mean: zero or unknown."
_EVENT_NAMES = f"What a log's word means; repeat as needed. Kinds: {', '.join(MOVEMENTS)}."
_HEADER_ROW = "The row with the column names; 0 for none."
_SEPARATOR = "The character between cells, or tab."
_ENCODING = "The text encoding, such as cp1250."
_SHEET = "A sheet of a workbook or a file in an archive; repeat as needed, or * for all."
_KEEP = "Count only rows with this value; repeat as needed. * stands for any letters."
_DROP = "Leave out rows with this value; repeat as needed."
_FISCAL_YEAR = "A fiscal year and the month in which it begins, such as 2024=2023-04."
_MORE = "A further file of the same history; repeat as needed."
_DRIVERS = "A file of prices, promotions, in-stock flags or groups; repeat as needed."
_READING = "A reading saved by invsim inspect; repeat it for item, stock and driver files."


@dataclass(frozen=True)
class Reading:
    period: Annotated[str | None, _option("period", "PERIOD", _PERIOD)] = None
    columns: Annotated[list[str] | None, _option("columns", "ROLE=NAME", _COLUMNS)] = None
    layout: Annotated[str | None, _option("layout", "LAYOUT", _LAYOUT)] = None
    date_order: Annotated[str | None, _option("date_order", "ORDER", _DATE_ORDER)] = None
    decimal: Annotated[str | None, _option("decimal", "MARK", "The decimal mark: . or ,")] = None
    unit_size: Annotated[float | None, _option("unit_size", "SIZE", _UNIT_SIZE)] = None
    missing: Annotated[str | None, _option("missing", "MEANING", _MISSING)] = None
    event_names: Annotated[list[str] | None, _option("event_names", "WORD=KIND", _EVENT_NAMES)] = (
        None
    )
    sheet: Annotated[list[str] | None, _option("sheet", "NAME", _SHEET)] = None
    header_row: Annotated[int | None, _option("header_row", "ROW", _HEADER_ROW)] = None
    separator: Annotated[str | None, _option("separator", "MARK", _SEPARATOR)] = None
    encoding: Annotated[str | None, _option("encoding", "NAME", _ENCODING)] = None
    keep: Annotated[list[str] | None, _option("keep", "COLUMN=VALUE", _KEEP)] = None
    drop: Annotated[list[str] | None, _option("drop", "COLUMN=VALUE", _DROP)] = None
    fiscal_year: Annotated[str | None, _option("fiscal_year", "YEAR=MONTH", _FISCAL_YEAR)] = None
    more: Annotated[list[Path] | None, _option("more", "FILE", _MORE)] = None
    drivers: Annotated[list[Path] | None, _option("drivers", "FILE", _DRIVERS)] = None
    reading: Annotated[list[Path] | None, _option("reading", "FILE", _READING)] = None

    def for_other_files(self) -> dict[str, object]:
        """The options that reach a file of items, stock, open orders or drivers."""
        return {"reading": self.reading} if self.reading else {}

    def keywords(self) -> dict[str, object]:
        """The options that were given, as the readers take them."""
        given = {name: value for name, value in asdict(self).items() if value not in (None, [])}
        if self.columns:
            given["columns"] = _pairs(self.columns, "--columns takes ROLE=NAME")
        for name, entries in (("keep", self.keep), ("drop", self.drop)):
            if entries:
                given[name] = _pairs(entries, f"{flag(name)} takes COLUMN=VALUE")
        if self.event_names:
            pairs = _pairs(self.event_names, "--event-names takes WORD=KIND")
            for word in [word for word, kinds in pairs.items() if len(set(kinds)) > 1]:
                raise InputError(f"--event-names gives {word!r} several meanings. Keep one.")
            given["event_names"] = {word: kinds[0] for word, kinds in pairs.items()}
        return given


def _pairs(entries: list[str], usage: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for entry in entries:
        key, equals, value = entry.partition("=")
        if not equals:
            raise InputError(f"{usage}, not {entry!r}.")
        pairs.setdefault(key.strip(), []).append(value.strip())
    return pairs
