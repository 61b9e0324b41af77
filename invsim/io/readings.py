"""Reading files: what is known of a system's exports, or what a user has settled for their own."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from importlib.resources import files
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

from invsim.errors import InputError, one_of
from invsim.io.opening.text import read_text
from invsim.io.options import Options
from invsim.io.table import Column, Table, join, shown, stack
from invsim.io.words import squash
from invsim.io.writing import check_output, write_text

READING_VERSION = 1

Kind = Literal["sales", "events", "items", "stock", "open-orders", "drivers", "forecasts"]


@dataclass(frozen=True)
class ReadingFile:
    """The contents of a reading file; docs/files.md describes the format."""

    name: str
    table: str
    options: Options
    needs: list[str | list[str]] = field(default_factory=list)
    source: str = ""
    holds: Mapping[str, str] = field(default_factory=dict)
    roles: Mapping[str, list[str]] = field(default_factory=dict)
    sku_from: list[str] = field(default_factory=list)

    @classmethod
    def parse(cls, text: str, name: str) -> Self:
        try:
            data = tomllib.loads(text)
            version = data.pop("version", None)
            if isinstance(version, int) and version > READING_VERSION:
                raise InputError("it was written by a newer invsim. Upgrade invsim.")
            if version != READING_VERSION:
                raise InputError(f"it must state version = {READING_VERSION}.")
            for key in data:
                one_of("entry", key, [each.name for each in fields(cls)])
            one_of("table", data.get("table"), get_args(Kind))
            for key, form in (
                ("needs", list),
                ("sku_from", list),
                ("roles", dict),
                ("holds", dict),
            ):
                if not isinstance(data.get(key, form()), form):
                    raise InputError(f"{key} must be a {form.__name__}.")
            roles = data.get("roles", {})
            for names in [*roles.values(), data.get("sku_from", [])]:
                if not isinstance(names, list) or not all(isinstance(each, str) for each in names):
                    raise InputError("roles and sku_from must hold lists of column names.")
            for role, pattern in data.get("holds", {}).items():
                one_of("role", role, roles)
                re.compile(pattern)
            options = Options.from_keywords(dict(data.pop("options", {})))
            return cls(data.pop("name", name), data.pop("table"), options, **data)
        except (TypeError, ValueError, re.error) as error:
            raise InputError(f"{name} is not a reading file that can be used: {error}") from None

    def is_for(self, kind: Kind) -> bool:
        return self.table == kind or {self.table, kind} == {"sales", "events"}

    def lacking(self, table: Table) -> list[str]:
        """The needed columns that a table lacks. A list names one column in several ways."""
        names = {squash(column.name) for column in table.columns}
        needs = [[str(name) for name in (e if isinstance(e, list) else [e])] for e in self.needs]
        return [each[0] for each in needs if names.isdisjoint(map(squash, each))]

    def check(self, table: Table) -> None:
        if lacking := self.lacking(table):
            raise table.error(
                f"it lacks {', '.join(map(shown, lacking))}, which the reading {self.name} needs. "
                "Export it as before, or leave out --reading and save a new one."
            )

    def fits(self, table: Table) -> bool:
        return not self.lacking(table) and all(
            column.mostly(re.compile(pattern).fullmatch)
            for role, pattern in self.holds.items()
            for column in _named(table, self.roles[role])[:1]
        )


@cache
def known_systems() -> list[ReadingFile]:
    found = sorted(files("invsim.io").joinpath("systems").iterdir(), key=lambda each: each.name)
    return [ReadingFile.parse(each.read_text(encoding="utf-8"), each.name) for each in found]


def saved_readings(options: Options, kind: Kind) -> list[ReadingFile]:
    readings = [ReadingFile.parse(read_text(path), str(path)) for path in options.reading_files]
    return [reading for reading in readings if reading.is_for(kind)]


def recognise(table: Table, options: Options, kind: Kind) -> tuple[Table, Options]:
    """The table with the roles, and the options with the defaults, of the system it came from."""
    own = [each for each in saved_readings(options, kind) if each.roles]
    systems = (each for each in (*own, *known_systems()) if each.is_for(kind))
    system = next((each for each in systems if each.fits(table)), None)
    if system is None:
        return table, options
    table.understood["system"] = system.name
    stated: dict[Column, str] = {}
    for role, names in system.roles.items():
        found = _named(table, names)
        best = [each for each in found if any(each.texts)][:1] or found[:1]
        stated |= dict.fromkeys(found, "other") | dict.fromkeys(best, role)
    columns = [replace(each, stated=stated.get(each, each.stated)) for each in table.columns]
    table = _with_missing_skus(replace(table, columns=columns), system)
    defaults = system.options.without("layout") if kind == "events" else system.options
    return table, options.over(_on_columns(table, defaults))


def _named(table: Table, names: list[str]) -> list[Column]:
    return [each for name in names for each in table.columns if squash(each.name) == squash(name)]


def _on_columns(table: Table, options: Options) -> Options:
    """A system names the columns of its filters by role, since exports differ in their headers."""
    keep, drop = (
        {
            each.name: values
            for role, values in (rules or {}).items()
            for each in table.having(role)[:1]
        }
        for rules in (options.keep, options.drop)
    )
    names = options.event_names if table.having("event") else None
    return replace(options, keep=keep or None, drop=drop or None, event_names=names)


def _with_missing_skus(table: Table, system: ReadingFile) -> Table:
    """Shops need no SKU codes. A line without one takes its name's code, or else its name."""
    parts = _named(table, system.sku_from)
    if not parts:
        return table
    joint = join(parts, "/")
    if len(joint.texts) == len(parts[0].texts):  # No item has two variants.
        joint = parts[0]
    names = Column.coded(parts[0].name, (text.strip("/") for text in joint.texts), joint.codes)
    codes = next((each for each in table.columns if each.stated == "sku"), None)
    if codes is None or not any(codes.texts):
        old, new = parts[0], names
    else:
        filled, count = codes.filled(), len(table.rows)
        rows = pd.DataFrame({"name": names.codes, "code": codes.codes})[filled & names.filled()]
        only = rows.drop_duplicates().drop_duplicates("name", keep=False)
        twin = pd.Series(only.index, only["name"]).reindex(names.codes).to_numpy()
        source = np.where(np.isnan(twin), count + np.arange(count), twin).astype(np.int64)
        old = codes
        new = stack(codes.name, [codes, names]).take(np.where(filled, np.arange(count), source))
        table.note_rows(table.rows[~filled & names.filled()], "row(s) without a SKU known by name")
    columns = [replace(new, stated="sku") if each is old else each for each in table.columns]
    return replace(table, columns=columns)


def save_reading(table: Table, options: Options, kind: Kind) -> None:
    """Write the options given and the guesses made, if `save_reading` asks for it."""
    if options.save_reading is None:
        return
    check_output(options.save_reading, (".toml",))
    chosen = options.without("more", "reading", "save_reading").over(
        Options.from_keywords(table.settled)
    )
    if table.having("place"):
        chosen = chosen.naming("date", "none")
    own = {each.name for each in table.columns if not each.stated}
    needs = [name for role in chosen.columns or {} for name in chosen.named(role) if name in own]
    lines = [f"version = {READING_VERSION}", f"table = {_toml(kind)}", f"needs = {_toml(needs)}"]
    lines += ["", "[options]"]
    lines += [f"{name} = {_toml(value)}" for name, value in chosen.given().items()]
    write_text("\n".join(lines) + "\n", options.save_reading)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(str(k))} = {_toml(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False, default=str)
