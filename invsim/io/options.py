"""The options that overrule the readers' guesses, and how messages name them."""

import codecs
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
)
MOVEMENTS = ("demand", "lost", "order", "delivery", "return", "scrap", "adjust", "count", "ignore")
CHOICES = {
    "layout": ("long", "periods-as-columns", "items-as-columns"),
    "period": ("day", "week", "month"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "missing": ("zero", "unknown"),
}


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
    sheet: str | None = None
    header_row: int | None = None
    separator: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        for name in ("columns", "event_names"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} must be a dict, not {getattr(self, name)!r}.")
        for role in self.columns or {}:
            one_of("column role", role, ROLES)
        for movement in (self.event_names or {}).values():
            one_of("kind of event", movement, MOVEMENTS)
        if self.unit_size is not None:
            positive("unit_size", self.unit_size)
        if self.header_row is not None:
            whole("header_row", self.header_row)
        if self.separator not in (None, "tab") and not _is_separator(self.separator):
            raise InputError(f"separator must be one character or 'tab', not {self.separator!r}.")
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
        names = (self.columns or {}).get(role, [])
        return [str(name) for name in (names if isinstance(names, list | tuple) else [names])]

    def naming(self, role: str, column: str) -> Self:
        return replace(self, columns={**(self.columns or {}), role: column})

    def declines(self, role: str) -> bool:
        """Whether the user said that no column has this role."""
        return [name.lower() for name in self.named(role)] == ["none"]


def _is_separator(value: object) -> bool:
    return isinstance(value, str) and len(value) == 1 and value.isascii() and value not in '"\r\n'


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def option(name: str, value: object) -> str:
    """An option as it is typed on the command line and in Python."""
    return f"{flag(name)} {value} (in Python, {name}={value!r})"


def pair_option(name: str, key: str, value: str = "NAME") -> str:
    """The same for an entry of `columns` or `event_names`."""
    pair = f'"{key}={value}"' if " " in key + value else f"{key}={value}"
    return f"{flag(name)} {pair} (in Python, {name}={{{key!r}: {value!r}}})"
