"""Policies by name, and their parameters."""

import dataclasses
import functools
import inspect
import types
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from invsim.errors import InputError, suggestion

from .contract import Policy
from .plugins import NameClash, load_installed

P = TypeVar("P", bound=Policy)

_policies: dict[str, type[Policy]] = {}
_aliases: dict[str, str] = {}
_signature = functools.lru_cache(inspect.signature)  # slow, and tuning builds thousands of policies


def register(name: str, *aliases: str) -> Callable[[type[P]], type[P]]:
    """Make a policy class known by name to scenario files and commands.

    A name that another class holds is an error. Defining the same class again, as re-running a
    notebook cell does, replaces it.

    Examples
    --------
    >>> @register("never")
    ... class Never(Policy):
    ...     def order(self, state):
    ...         return 0
    >>> get_policy("never") is Never
    True
    """
    if not all(isinstance(label, str) and label for label in (name, *aliases)):
        raise InputError('register needs a name: write @register("my_rule").')

    def add(policy: type[P]) -> type[P]:
        if not (isinstance(policy, type) and issubclass(policy, Policy)):
            raise InputError(f"{name!r} must be a subclass of invsim.policies.Policy.")
        if inspect.isabstract(policy):
            raise InputError(f"Policy {name!r} needs a method order(self, state).")
        for label in (name, *aliases):
            holder = _policies.get(_aliases.get(label, label))
            if holder is not None and not _same_definition(holder, policy):
                raise NameClash(
                    f"The policy name {label!r} is taken by {holder.__module__}."
                    f"{holder.__qualname__}. Register {policy.__qualname__} under another."
                )
        _policies[name] = policy
        _aliases.update(dict.fromkeys(aliases, name))
        return policy

    return add


def _same_definition(old: type[Policy], new: type[Policy]) -> bool:
    # One file may arrive under two module names: imported, and loaded as a plug-in.
    file = _source_file(old)
    same_place = old.__module__ == new.__module__ or bool(file and file == _source_file(new))
    return same_place and old.__qualname__ == new.__qualname__


def _source_file(policy: type[Policy]) -> Path | None:
    """The file in which the policy's `order` was written, if there is one."""
    code = getattr(policy.order, "__code__", None)
    return Path(code.co_filename).resolve() if code and Path(code.co_filename).is_file() else None


def registered() -> Mapping[str, type[Policy]]:
    """Every known policy class by name, those of installed packages included.

    Examples
    --------
    >>> registered()["min_max"].__name__
    'MinMax'
    """
    _load_installed()
    return types.MappingProxyType(dict(_policies))


def get_policy(name: str) -> type[Policy]:
    """The policy class with this name or alias.

    Examples
    --------
    >>> get_policy("sS")(reorder_point=6, order_up_to=20)
    MinMax(reorder_point=6, order_up_to=20)
    """
    policy = registered().get(_aliases.get(name, name))
    if policy is None:
        raise InputError(
            f"Unknown policy {name!r}. {suggestion(name, [*_policies, *_aliases])} "
            "Load your own with --plugin FILE."
        )
    return policy


def build_policy(kind: type[Policy], parameters: Mapping[str, object]) -> Policy:
    """A policy from parameters that a user typed, with errors that name the parameter."""
    known = _signature(kind).parameters
    spelt = {name.lower(): name for name in known}
    parameters = {n if n in known else spelt.get(n.lower(), n): v for n, v in parameters.items()}
    for given in parameters.keys() - known.keys():
        raise InputError(
            f"Policy {name_of(kind)!r} has no parameter {given!r}. {suggestion(given, known)}"
        )
    missing = [n for n, p in known.items() if p.default is p.empty and n not in parameters]
    if missing:
        raise InputError(f"Policy {name_of(kind)!r} needs a value for {', '.join(missing)}.")
    try:
        return kind(**{n: _as_declared(known[n], value) for n, value in parameters.items()})
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Policy {name_of(kind)!r} refuses {dict(parameters)}: {error}") from error


def _as_declared(parameter: inspect.Parameter, value: object) -> object:
    """Files and commands have only lists, so a field that is declared an array is made one."""
    if isinstance(value, list | tuple) and "ndarray" in str(parameter.annotation).lower():
        return np.array(value)
    return value


def is_whole(parameter: inspect.Parameter) -> bool:
    """Whether it is declared an int, or an int for each period."""
    return parameter.annotation in (int, "int", int | Sequence[int])


def name_of(policy: type[Policy]) -> str:
    return next((name for name, kind in _policies.items() if kind is policy), policy.__name__)


def aliases_of(name: str) -> list[str]:
    return [alias for alias, target in _aliases.items() if target == name]


def parameters_of(policy: Policy) -> dict[str, object]:
    return {field.name: getattr(policy, field.name) for field in _fields(policy) if field.init}


def declared_bounds(kind: type[Policy]) -> dict[str, tuple[float, float]]:
    return {f.name: f.metadata["bounds"] for f in _fields(kind) if "bounds" in f.metadata}


def declared_memory(kind: type[Policy]) -> dict[str, object]:
    """The name and annotation of each `memory` field."""
    return {f.name: f.type for f in _fields(kind) if "memory" in f.metadata}


def default_of(kind: type[Policy], parameter: inspect.Parameter) -> object:
    """The parameter's default, made if it has a factory, or else `Parameter.empty`."""
    for field in _fields(kind):
        if field.name == parameter.name and field.default_factory is not dataclasses.MISSING:
            return field.default_factory()
    return parameter.default


def _fields(policy: object) -> tuple[dataclasses.Field[object], ...]:
    return dataclasses.fields(policy) if dataclasses.is_dataclass(policy) else ()


@functools.cache
def _load_installed() -> None:
    load_installed(lambda name, kind: register(name)(kind))
