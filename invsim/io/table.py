"""A table of text, whatever file it came from, and the record of what reading it changed."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invsim.errors import InputError, suggestion, warn
from invsim.io.options import Options, flag, option
from invsim.io.words import STATED, Role, role_of, squash
from invsim.io.writing import unguard
from invsim.model.history import Change

Mask = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_QUOTED = re.compile(r'=?"([^"]*)"')


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its distinct texts and a code per row, so that each text is parsed once.

    `stated` is its role where that is known, as from the system that wrote the file.
    """

    name: str
    texts: list[str]
    codes: NDArray[np.int32]
    stated: str | None = None

    @classmethod
    def of(cls, name: str, cells: pd.Series | list[object]) -> Self:
        """From cells of any type."""
        cells = cells if isinstance(cells, pd.Series) else pd.Series(cells, dtype=object)
        try:
            codes, values = pd.factorize(cells, use_na_sentinel=False)
        except (TypeError, NotImplementedError):  # Cells that hold lists.
            codes, values = pd.factorize(cells.map(str), use_na_sentinel=False)
        return cls.coded(name, map(cell_text, values.tolist()), codes)

    @classmethod
    def coded(cls, name: str, texts: Iterable[str], codes: NDArray[np.integer]) -> Self:
        """From texts that may repeat once they are trimmed."""
        merged, distinct = pd.factorize(np.array([_trim(text) for text in texts], dtype=object))
        return cls(name, distinct.tolist(), merged.astype(np.int32)[codes])

    def __getitem__(self, position: int | np.integer) -> str:
        return self.texts[int(self.codes[position])]

    @cached_property
    def role(self) -> Role:
        return Role(self.stated, STATED) if self.stated else role_of(self.name)

    def where(self, test: Callable[[str], object]) -> Mask:
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def filled(self) -> Mask:
        empty = self.texts.index("") if "" in self.texts else -1
        return np.asarray(self.codes != empty)

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether most of a sample of the filled cells pass a test."""
        codes = self.codes[self.filled()] if "" in self.texts else self.codes
        sample = [self.texts[code] for code in codes[:: max(1, len(codes) // 40)]]
        return sum(bool(test(text)) for text in sample) > len(sample) / 2

    def take(self, rows: Mask | Ints) -> "Column":
        """Some rows, with the texts renumbered in order of appearance."""
        codes, used = pd.factorize(self.codes[rows])
        texts = [self.texts[code] for code in used]
        return Column(self.name, texts, codes.astype(np.int32), self.stated)


def join(columns: Sequence[Column], between: str) -> Column:
    """Several columns as one."""
    if len(columns) == 1:
        return columns[0]
    codes = groups(columns)
    _, firsts = np.unique(codes, return_index=True)
    texts = (between.join(column[row] for column in columns) for row in firsts)
    return Column.coded(" + ".join(column.name for column in columns), texts, codes)


def stack(name: str, columns: Sequence[Column]) -> Column:
    """Several columns, one below the other."""
    starts = np.cumsum([0, *(len(column.texts) for column in columns[:-1])], dtype=np.int32)
    codes = [column.codes + start for column, start in zip(columns, starts, strict=True)]
    return Column.coded(
        name, (text for each in columns for text in each.texts), np.concatenate(codes)
    )


def groups(columns: Sequence[Column]) -> Ints:
    """A number from 0 for each distinct combination of cells."""
    codes = np.zeros(len(columns[0].codes), dtype=np.int64)
    for column in columns:
        codes = pd.factorize(codes * len(column.texts) + column.codes)[0]
    return codes


def cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float):
        return "" if cell != cell else str(cell).removesuffix(".0")
    if isinstance(cell, date):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, pd.Period):
        return cell_text(cell.start_time)
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _trim(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
    text = text.strip()
    if text.endswith('"') and (quoted := _QUOTED.fullmatch(text)):
        return quoted[1].strip()
    return unguard(text)


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, with each row's number in the file.

    `decimal` is the mark that the file's format makes likely. `settled` holds the guesses made,
    as a reader's keywords. Tables made by `take` share it and the other records.
    """

    name: str
    columns: list[Column]
    rows: Ints
    decimal: str | None = None
    understood: dict[str, str] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    used_names: set[str] = field(default_factory=set)
    settled: dict[str, object] = field(default_factory=dict)
    guessed_code_page: str | None = None
    from_workbook: bool = False
    has_header: bool = True

    def take(self, rows: Mask | Ints) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows])

    def drop(self, rows: Mask, what: str) -> "Table":
        self.note_rows(self.rows[rows], what)
        return self.take(~rows) if rows.any() else self

    def note(self, count: int | np.integer, what: str, detail: str = "") -> None:
        """Record a change. In `what`, "row(s)" and "line(s)" follow the count."""
        if count:
            what = what.replace("(s)", "" if count == 1 else "s")
            self.changes.append(Change(int(count), what, detail))

    def use(self, role: str, column: Column, remark: str = "") -> None:
        """Record that a column was read for a role."""
        self.understood[role] = shown(column.name) + remark
        self.used_names.add(column.name)

    def settle(self, **roles: Sequence[Column]) -> None:
        """Record the columns chosen for roles, so that the reading can be saved."""
        chosen = self.settled.setdefault("columns", {})
        assert isinstance(chosen, dict)
        for role, columns in roles.items():
            if columns:
                chosen[role] = [each.name for each in columns]

    def note_rows(self, rows: NDArray[np.integer], what: str) -> None:
        self.note(len(rows), what, list_rows(rows))

    def note_code_page(self) -> None:
        if page := self.guessed_code_page:
            self.note(1, f"encoding guessed ({page})", f"else {option('encoding', 'cp1250')}")

    def note_unused(self, options: Options, *names: str, why: str) -> None:
        """Name those of these options that were given, since they do nothing for this table."""
        flags = [flag(name) for name in names if getattr(options, name) is not None]
        self.note(len(flags), f"option(s) not used {why} ({', '.join(flags)})")

    def note_unused_roles(self, options: Options, *roles: str, why: str) -> None:
        given = [role for role in roles if options.named(role)]
        self.note(len(given), f"role(s) of --columns not used {why} ({', '.join(given)})")

    def warn_of_changes(self) -> None:
        """For readers whose result has no place for them."""
        changes = [f"{each} ({each.detail})" if each.detail else str(each) for each in self.changes]
        if changes:
            warn(f"{self.name}: {'; '.join(changes)}.")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def error_at(self, column: Column, text: str, problem: str) -> InputError:
        """An error about the first cell of a column that holds `text`."""
        at = np.argmax(column.codes == column.texts.index(text))
        part = "".join(f", in {shown(each[at])}" for each in self.having("part"))
        return InputError(
            f"{self.name}{part}, row {self.rows[at]}, column {shown(column.name)}: "
            f"{shown(text)} {problem}"
        )

    def having(self, *roles: str) -> list[Column]:
        """The columns whose names suggest these roles, best first."""
        found = [column for column in self.columns if column.role.name in roles]
        return sorted(found, key=lambda each: (roles.index(str(each.role.name)), each.role.rank))

    def get(self, name: str) -> Column | None:
        """The column that a user means by a name or a number."""
        for same in (str, squash):
            for column in self.columns:
                if same(column.name) == same(name):
                    return column
        numbers = {str(number): column for number, column in enumerate(self.columns, start=1)}
        return numbers.get(name)

    def find(self, name: str) -> Column:
        if column := self.get(name):
            return column
        hint = suggestion(name, [shown(column.name)[1:-1] for column in self.columns[:30]])
        raise self.error(f"there is no column {name!r}. {hint}")


def shown(text: str) -> str:
    """A user's text for a message: short, quoted, and with control characters spelled out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def list_names(columns: Sequence[Column], most: int = 8) -> str:
    more = f" and {len(columns) - most:,} more" if len(columns) > most else ""
    return ", ".join(shown(column.name) for column in columns[:most]) + more


def list_rows(rows: NDArray[np.integer], most: int = 5) -> str:
    numbers = np.unique(rows)
    more = ", ..." if len(numbers) > most else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:most]))}{more}"
