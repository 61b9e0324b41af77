"""The user's own code behind a policy: to ship to workers, and to notice when it changes."""

import hashlib
import inspect
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from invsim.engines.compiled.translate import nested_code, outside_values
from invsim.policies.contract import Policy

_LIBRARIES = [Path(sysconfig.get_path(n)).resolve() for n in ("stdlib", "purelib", "platlib")]


def _parts(policy: type[Policy]) -> list[Any]:
    """The classes, functions, modules and constants that a policy rests on, libraries aside."""
    found: list[Any] = [
        kind
        for kind in policy.__mro__
        if _module_name(kind).split(".")[0] not in ("invsim", "abc", "builtins")
    ]
    for part in found:
        for value in _referred_to(part):
            if not any(value is known for known in found) and not _from_library(value):
                found.append(value)
    return found


def _referred_to(part: Any) -> Iterator[Any]:
    if isinstance(part, types.FunctionType):
        yield from (getattr(v, "py_func", v) for v in outside_values(part).values())
    elif isinstance(part, type | types.ModuleType):
        for name, member in vars(part).items():
            if not name.startswith(("__", "_abc")) or name in ("__init__", "__post_init__"):
                yield getattr(member, "fget", getattr(member, "__func__", member))


def _module_name(value: Any) -> str:
    is_module = isinstance(value, types.ModuleType)
    return str(value.__name__ if is_module else getattr(value, "__module__", ""))


def _file(value: Any) -> Path | None:
    is_function = isinstance(value, types.FunctionType)
    name = value.__code__.co_filename if is_function else getattr(value, "__file__", None)
    return Path(name).resolve() if isinstance(name, str) and Path(name).is_file() else None


def _from_library(value: Any) -> bool:
    if not (inspect.ismodule(value) or inspect.isclass(value)) and not inspect.isroutine(value):
        return False
    name = _module_name(value)
    file = _file(sys.modules.get(name))
    installed = file is not None and any(file.is_relative_to(folder) for folder in _LIBRARIES)
    return name.split(".")[0] in ("invsim", *sys.builtin_module_names) or (
        installed and not _is_plugin(name)
    )


def _is_plugin(module: str) -> bool:
    from invsim.policies.registry import registered

    return any(policy.__module__ == module for policy in registered().values())


def user_files(policies: Iterable[type[Policy]]) -> list[Path]:
    files = {_file(part) for policy in policies for part in _parts(policy)}
    return sorted(file for file in files if file is not None)


def user_modules(policies: Iterable[type[Policy]]) -> list[types.ModuleType]:
    names = {
        _module_name(part)
        for policy in policies
        for part in _parts(policy)
        if callable(part) or inspect.ismodule(part)
    }
    modules = (sys.modules.get(name) for name in names - {"__main__"})
    return [module for module in modules if module is not None and not _from_library(module)]


def code_digest(policies: Iterable[type[Policy]]) -> str:
    """Changes with the policies' files and, for a notebook's, with their code and constants."""
    kinds = sorted(set(policies), key=lambda policy: policy.__qualname__)
    digest = hashlib.sha256()
    for file in user_files(kinds):
        digest.update(file.read_bytes())
    for part in (part for policy in kinds for part in _parts(policy)):
        if isinstance(part, types.FunctionType):
            for code in nested_code(part.__code__):
                constants = [
                    c for c in code.co_consts if not isinstance(c, types.CodeType | frozenset)
                ]
                digest.update(code.co_code + repr((constants, code.co_names)).encode())
        elif isinstance(part, int | float | str | tuple):
            digest.update(repr(part).encode())
    return digest.hexdigest()
