"""The user's own code behind a system: to ship to workers, and to notice when it changes."""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

from invsim.model.extensions import Extension, source_files
from invsim.model.network import Network, places_of
from invsim.model.system import System
from invsim.policies.contract import Policy
from invsim.policies.references import (
    contents,
    from_library,
    instructions,
    module_name,
    reachable,
)

_PLAIN = (type(None), bool, int, float, str, bytes)
_READERS = {"open", "load", "loadtxt", "genfromtxt", "fromfile", "environ", "getenv", "connect"}


PlugIn = Policy | Extension


def plug_ins(systems: Iterable[System | Network | None]) -> list[PlugIn]:
    """Each policy, demand process, process, measure and allocation rule in these."""
    parts: list[object] = []
    for system in filter(None, systems):
        for each in system.locations.values() if isinstance(system, Network) else [system]:
            parts += [each.policy, each.demand, *each.processes, *each.measures]
        if isinstance(system, Network):
            parts += [place.allocation for place in places_of(system).values()]
    return [part for part in parts if isinstance(part, PlugIn)]


def _behind(parts: Iterable[PlugIn]) -> list[object]:
    return reachable(parts)  # type: ignore[arg-type]


def user_files(parts: Collection[PlugIn]) -> list[Path]:
    """The source files behind these parts."""
    names = {
        part.__code__.co_filename if isinstance(part, FunctionType) else vars(part).get("__file__")
        for part in _behind(parts)
        if isinstance(part, FunctionType | ModuleType) and not from_library(part)
    }
    # An installed package's code is not followed, so its files stand for it.
    names.update(*(source_files(type(part)) for part in parts if isinstance(part, Extension)))
    return sorted({Path(name).resolve() for name in names if name and Path(name).is_file()})


def user_modules(parts: Iterable[PlugIn]) -> list[ModuleType]:
    names = {module_name(p) for p in _behind(parts) if callable(p) or inspect.ismodule(p)}
    modules = (sys.modules.get(name) for name in names - {"__main__"})
    return [module for module in modules if module is not None and not from_library(module)]


def code_digest(parts: Collection[PlugIn]) -> str:
    """Changes with the parts' files, their code in memory, and all the data that they hold."""
    digest = hashlib.sha256()
    for file in user_files(parts):
        digest.update(file.read_bytes())
    for part in _behind(parts):
        held = () if from_library(part) else list(contents(part))
        # Equal numbers may or may not be one object, so they count where they are held.
        if not isinstance(part, _PLAIN):
            digest.update(_identity(part, leaf=not held))
            digest.update(repr([_label(value) for value in held]).encode())
    return digest.hexdigest()


def _label(value: object) -> object:
    return value if isinstance(value, _PLAIN) else getattr(value, "__qualname__", ...)


def _identity(part: object, leaf: bool) -> bytes:
    if isinstance(part, FunctionType) and not from_library(part):
        steps = instructions(part.__code__)
        return repr([(step.opname, _constant(step.argval)) for step in steps]).encode()
    if isinstance(part, type | ModuleType) or not leaf or part is os.environ:
        return b""
    try:  # a library's object, such as an array, a table or a fitted model
        return pickle.dumps(part)
    except Exception:  # such as a lock or an open file
        return type(part).__qualname__.encode()


def _constant(value: object) -> object:
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return value.co_name if isinstance(value, CodeType) else value


def reads_outside(parts: Iterable[PlugIn]) -> bool:
    """Whether the code may read a file or the environment as it runs, which no digest shows."""
    return any(
        word in _READERS or word.startswith("read") or word == "exists"
        for word in _words(parts, constants=False)
    )


def named_files(parts: Collection[PlugIn]) -> dict[str, str]:
    """The digest of each data file that code which reads files names, here or beside itself."""
    if not reads_outside(parts):
        return {}
    names = {os.fspath(p) for p in _behind(parts) if isinstance(p, str | Path)}
    names.update(_words(parts, constants=True))
    folders = [Path(), *(file.parent for file in user_files(parts))]
    digests = {}
    for name, folder in ((name, folder) for name in sorted(names) for folder in folders):
        if os.path.isfile(folder / name):  # noqa: PTH113 - Path.is_file raises for a long text
            with (folder / name).open("rb") as file:
                digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def _words(parts: Iterable[PlugIn], constants: bool) -> Iterator[str]:
    """The names in the user's functions, or else their text constants."""
    for part in _behind(parts):
        if isinstance(part, FunctionType) and not from_library(part):
            for step in instructions(part.__code__):
                is_constant = step.opname == "LOAD_CONST"
                if isinstance(step.argval, str) and is_constant == constants:
                    yield step.argval
