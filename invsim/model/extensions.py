"""What the user's own demand processes, measures and SimPy processes share: names and errors."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import ClassVar, TypeVar

from invsim.errors import InputError, InvsimError, suggestion
from invsim.policies import registry
from invsim.policies.contract import Policy
from invsim.policies.plugins import NameClash


class Extension:
    """The base of each kind. `_role` is the word for the kind in messages."""

    _role: ClassVar[str]
    _registered_as: ClassVar[str]


Kind = TypeVar("Kind", bound=type)
Part = TypeVar("Part", bound=Extension)

_registered: dict[tuple[str, str], type[Extension]] = {}


def register(name: str) -> Callable[[Kind], Kind]:
    """Make a `DemandProcess`, `Measure`, `Process`, `Allocation` or policy class known by name.

    A name that another class of that kind holds is an error.

    Examples
    --------
    >>> from invsim import Measure
    >>> @register("peak_stock")
    ... class Peak(Measure):
    ...     def of(self, events):
    ...         return events["on_hand"].max()
    >>> Peak().name
    'peak_stock'
    """
    if not isinstance(name, str):
        raise InputError('register needs a name: write @register("my_name").')

    def add(kind: Kind) -> Kind:
        if isinstance(kind, type) and issubclass(kind, Policy):
            registry.register(name)(kind)
        elif isinstance(kind, type) and issubclass(kind, Extension):
            _add(name, kind)
        else:
            raise InputError(
                f"{name!r} must be a subclass of invsim.DemandProcess, invsim.Measure, "
                "invsim.Process, invsim.Allocation or invsim.policies.Policy."
            )
        return kind

    return add


def _add(name: str, kind: type[Extension]) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"The name {name!r} must be in small letters, digits and underscores.")
    for method in getattr(kind, "__abstractmethods__", ()):
        raise InputError(f"The {kind._role} {name!r} needs a method {method}.")
    holder = _registered.get((kind._role, name), kind)
    # A class may be defined again: by a notebook cell, or by a file both imported and loaded.
    same_place = holder.__module__ == kind.__module__ or source_files(holder) & source_files(kind)
    if holder.__qualname__ != kind.__qualname__ or not same_place:
        raise NameClash(
            f"The {kind._role} name {name!r} is taken by {holder.__module__}."
            f"{holder.__qualname__}. Register {kind.__qualname__} under another."
        )
    _registered[kind._role, name] = kind
    kind._registered_as = name  # on the class, so that it travels to worker processes


def source_files(kind: type) -> set[str]:
    """The files in which the methods of a class and of its bases outside invsim are written."""
    bases = (base for base in kind.__mro__ if not base.__module__.startswith("invsim."))
    methods = (inspect.unwrap(m) for b in bases for m in vars(b).values() if inspect.isfunction(m))
    files = {getattr(getattr(method, "__code__", None), "co_filename", "<") for method in methods}
    return {file for file in files if not file.startswith("<")}


def registered_names(base: type[Extension]) -> list[str]:
    registry.registered()  # which imports the installed plug-ins
    return [name for role, name in _registered if role == base._role]


def build_extension(base: type[Part], name: str, parameters: Mapping[str, object]) -> Part:
    """The registered class of that name, built from parameters that a user typed."""
    if name not in (names := registered_names(base)):
        hint = f"{suggestion(name, names)} " if names else ""
        raise InputError(f"Unknown {base._role} {name!r}. {hint}Load your own with --plugin FILE.")
    kind, label = _registered[base._role, name], f"The {base._role} {name!r}"
    known = inspect.signature(kind).parameters
    spelt = {field.lower(): field for field in known}
    given = {n if n in known else spelt.get(n.lower(), n): v for n, v in parameters.items()}
    for field in given.keys() - known.keys():
        hint = suggestion(field, known) if known else "It takes none."
        raise InputError(f"{label} has no parameter {field!r}. {hint}")
    if missing := [n for n, p in known.items() if p.default is p.empty and n not in given]:
        raise InputError(f"{label} needs a value for {', '.join(missing)}.")
    try:
        part = kind(**given)
    except Exception as error:
        raise InputError(f"{label} refuses {given}: {error}") from error
    assert isinstance(part, base)
    return part


def name_of(part: Extension) -> str:
    """The registered name, or else the name of the class in small letters."""
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(part).__name__).lower()
    return str(vars(type(part)).get("_registered_as", words))


def failure(part: Extension, error: Exception, when: str = "") -> InputError:
    cause = error if isinstance(error, InvsimError) else f"{type(error).__name__}: {error}"
    return InputError(f"The {part._role} {name_of(part)!r} failed{when}. {cause}")
