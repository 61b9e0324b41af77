"""Groups of options that several commands share, each declared once as a dataclass."""

import copy
import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Annotated, get_args


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and give the command the dataclass."""
    signature = inspect.signature(command)
    groups = {
        name: each.annotation
        for name, each in signature.parameters.items()
        if isinstance(each.annotation, type) and is_dataclass(each.annotation)
    }
    fields = {name: _options_of(group) for name, group in groups.items()}

    @functools.wraps(command)
    def wrapper(**given: object) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in fields[name]})
        command(**given)

    parameters = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, own in signature.parameters.items()
        for each in (fields[name].values() if name in groups else [own])
    ]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _options_of(group: type) -> dict[str, inspect.Parameter]:
    """Its fields as options, which the help lists under its docstring."""
    options = {}
    for name, field in inspect.signature(group).parameters.items():
        kind, shared = get_args(field.annotation)
        option = copy.copy(shared)
        option.rich_help_panel = option.rich_help_panel or str(group.__doc__).rstrip(".")
        options[name] = field.replace(annotation=Annotated[kind, option])
    return options
