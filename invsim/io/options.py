"""The options that overrule the readers' guesses, and how messages name them."""

import codecs
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

from invsim.errors import InputError, one_of, positive, suggestion, whole

ROLES = (
    "sku",
    "date",
    "quantity",
    "stockout",
    "event",
    "on_hand",
    "opening",
    "lost",
    "requested",
    "ordered",
    "received",
    "order_id",
    "price",
    "promotion",
    "in_stock",
    "group",
    "due",
    "periods",
)
SETTING_ROLES = (
    "lead_time",
    "shelf_life",
    "target",
    "order_up_to",
    "reorder_point",
    "order_cover",
    "holding_cost",
    "order_cost",
    "pack_size",
    "min_order",
)
MOVEMENTS = ("demand", "lost", "order", "delivery", "return", "scrap", "adjust", "count", "ignore")
CHOICES = {
    "layout": ("long", "periods-as-columns", "items-as-columns"),
    "period": ("day", "week", "month"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "missing": ("zero", "unknown"),
}
_MAPPINGS = ("columns", "event_names", "keep", "drop")

_FISCAL = re.compile(r"(\d{4})=(\d{4})-(0?[1-9]|1[0-2])")

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Options:
    """The checked keyword arguments of a reader; `read_sales` and `read_events` describe them."""

    columns: Mapping[str, str | Sequence[str]] | None = None
    layout: str | None = None
    period: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    unit_size: float | None = None
    missing: str | None = None
    event_names: Mapping[str, str] | None = None
    sheet: str | Sequence[str] | None = None
    header_row: int | None = None
    separator: str | None = None
    encoding: str | None = None
    more: Sequence[FilePath] | None = None
    keep: Mapping[str, str | Sequence[str]] | None = None
    drop: Mapping[str, str | Sequence[str]] | None = None
    fiscal_year: str | None = None
    reading: FilePath | Sequence[FilePath] | None = None
    save_reading: FilePath | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        for name in _MAPPINGS:
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} must be a dict, not {getattr(self, name)!r}.")
        for role in self.columns or {}:
            one_of("column role", role, ROLES + SETTING_ROLES)
        for movement in (self.event_names or {}).values():
            one_of("kind of event", movement, MOVEMENTS)
        if self.unit_size is not None:
            positive("unit_size", self.unit_size)
        if self.header_row is not None:
            whole("header_row", self.header_row)
        if self.separator not in (None, "tab") and not _is_separator(self.separator):
            raise InputError(f"separator must be one character or 'tab', not {self.separator!r}.")
        if self.fiscal_year is not None and not _FISCAL.fullmatch(str(self.fiscal_year)):
            raise InputError(
                "fiscal_year names one year and the month in which it begins, as in "
                f"2024=2023-04, not {self.fiscal_year!r}."
            )
        readings = self.reading if isinstance(self.reading, list | tuple) else [self.reading or ""]
        for path in [*readings, self.save_reading or ""]:
            if not isinstance(path, str | os.PathLike):
                raise InputError(f"A reading is the path of a file, not {path!r}.")
        if self.encoding is not None:
            try:
                codecs.encode("", self.encoding).decode(self.encoding)
            except (LookupError, TypeError, ValueError, AttributeError):
                raise InputError(
                    f"Unknown encoding {self.encoding!r}. Try utf-8, utf-16, cp1252 or cp1250."
                ) from None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, object]) -> Self:
        known = [field.name for field in fields(cls)]
        for name in keywords.keys() - known:
            raise InputError(f"Unknown reading option {name!r}. {suggestion(name, known)}")
        return cls(**keywords)  # type: ignore[arg-type]  # __post_init__ checks the values

    def named(self, role: str) -> list[str]:
        """The columns that the user gave for a role."""
        return as_list((self.columns or {}).get(role, []))

    @property
    def reading_files(self) -> list[FilePath]:
        if isinstance(self.reading, str | os.PathLike):
            return [self.reading]
        return list(self.reading or [])

    @property
    def fiscal_offset(self) -> int | None:
        """The months from January of a fiscal year's number to its beginning."""
        match = _FISCAL.fullmatch(self.fiscal_year or "")
        return 12 * (int(match[2]) - int(match[1])) + int(match[3]) - 1 if match else None

    def given(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def without(self, *names: str) -> Self:
        return self.from_keywords(self.given() | dict.fromkeys(names))

    def over(self, defaults: "Options") -> Self:
        """These options, completed by others."""
        merged = defaults.given() | self.given()
        for name in merged.keys() & set(_MAPPINGS):
            merged[name] = {**(getattr(defaults, name) or {}), **(getattr(self, name) or {})}
        return self.from_keywords(merged)

    def naming(self, role: str, column: str) -> Self:
        return replace(self, columns={**(self.columns or {}), role: column})

    def declines(self, role: str) -> bool:
        """Whether the user said that no column has this role."""
        return [name.lower() for name in self.named(role)] == ["none"]


def as_list(value: object) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _is_separator(value: object) -> bool:
    return isinstance(value, str) and len(value) == 1 and value.isascii() and value not in '"\r\n'


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def typed(options: Mapping[str, object]) -> str:
    """Keywords of a reader as they are typed on the command line."""
    words = []
    for name, value in options.items():
        pairs = value.items() if isinstance(value, Mapping) else [(None, value)]
        for key, values in pairs:
            for text in as_list(values):
                words += [flag(name), _quoted(text if key is None else f"{key}={text}")]
    return " ".join(words)


def _quoted(text: str) -> str:
    if re.fullmatch(r"[\w.,:=/+-]+", text):
        return text
    # Double quotes work in every shell, unless the text holds what a POSIX shell expands.
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def option(name: str, value: object) -> str:
    """An option as it is typed on the command line and in Python."""
    return f"{typed({name: value})} (in Python, {name}={value!r})"


def pair_option(name: str, key: str, value: str = "NAME") -> str:
    """The same for one entry of an option that is a dict."""
    return option(name, {key: value})
