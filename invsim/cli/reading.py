"""The readers' options, declared once for every command that takes a sales file or a log."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from invsim.errors import InputError
from invsim.io.options import CHOICES, MOVEMENTS, ROLES

# Name: type, placeholder, help.
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "period": (str, "PERIOD", "Add sales up by day, week or month, or name numbered periods."),
    "columns": (
        list[str],
        "ROLE=NAME",
        f"A column's role, by its name or number; repeat as needed. Roles: {', '.join(ROLES)}.",
    ),
    "layout": (str, "LAYOUT", f"One of {', '.join(CHOICES['layout'])}."),
    "date_order": (str, "ORDER", "How to read 01/02/03: dmy, mdy or ymd."),
    "decimal": (str, "MARK", "The decimal mark: . or ,"),
    "unit_size": (float, "SIZE", "Count in units of this size; 1 rounds and keeps the total."),
    "missing": (str, "MEANING", "What absent rows and empty cells mean: zero or unknown."),
    "event_names": (
        list[str],
        "WORD=KIND",
        f"What a log's word means; repeat as needed. Kinds: {', '.join(MOVEMENTS)}.",
    ),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "header_row": (int, "ROW", "The row with the column names; 0 for none."),
    "separator": (str, "MARK", "The character between cells, or tab."),
    "encoding": (str, "NAME", "The text encoding, such as cp1250."),
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter by the readers' options.

    The command receives those that were given as a dict, to pass on as ``**reading``.
    """

    @functools.wraps(command)
    def wrapper(*arguments: Any, **keywords: Any) -> None:
        given = {name: keywords.pop(name, None) for name in _OPTIONS}
        reading = {name: value for name, value in given.items() if value not in (None, [])}
        if "columns" in reading:
            reading["columns"] = _pairs("columns", reading["columns"])
        if "event_names" in reading:
            pairs = _pairs("event_names", reading["event_names"])
            reading["event_names"] = {word: kinds[-1] for word, kinds in pairs.items()}
        command(*arguments, **keywords, reading=reading)

    signature = inspect.signature(command, eval_str=True)
    parameters = [each for each in signature.parameters.values() if each.name != "reading"]
    for name, (kind, metavar, text) in _OPTIONS.items():
        flag = "--" + name.replace("_", "-")
        option = Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the file")
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, option],
            )
        )
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _pairs(name: str, entries: list[str]) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for entry in entries:
        key, equals, value = entry.partition("=")
        if not equals:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} takes {_OPTIONS[name][1]}, not {entry!r}.")
        pairs.setdefault(key.strip(), []).append(value.strip())
    return pairs
