"""What a policy's code refers to: to compile it, to ship it, and to notice when it changes."""

import builtins
import dis
import functools
import inspect
import itertools
import random
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)

import numpy as np

from .context import has_start
from .contract import Policy
from .registry import declared_memory, registered

ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


@functools.lru_cache(1024)
def instructions(code: CodeType) -> tuple[dis.Instruction, ...]:
    """The instructions of a function and of its comprehensions and inner functions."""
    inner = (instructions(c) for c in code.co_consts if isinstance(c, CodeType))
    own = (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    return tuple(itertools.chain(own, *inner))


@functools.lru_cache(1024)
def dotted_names(code: CodeType) -> tuple[tuple[str, ...], ...]:
    """Each name from outside the function with the attributes after it, as ("math", "sqrt")."""
    names: list[list[str]] = []
    following = False
    for step in instructions(code):
        enclosed = step.opname == "LOAD_DEREF" and step.argval in code.co_freevars
        if enclosed or step.opname == "LOAD_GLOBAL":
            names.append([step.argval])
            following = True
        elif following := following and step.opname in ATTRIBUTE_LOADS:
            names[-1].append(step.argval)
    return tuple(dict.fromkeys(map(tuple, names)))


def outside_values(function: FunctionType) -> dict[str, object]:
    """The present values of the built-in, global and enclosed names that a function uses."""
    code, values = function.__code__, {}
    cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
    for name, *_ in dotted_names(code):
        try:
            if name in cells:
                values[name] = cells[name].cell_contents
            elif name in function.__globals__:
                values[name] = function.__globals__[name]
            else:
                values[name] = getattr(builtins, name)
        except (AttributeError, ValueError):  # not defined, which Python reports if it is reached
            continue
    return values


def module_name(value: object) -> str:
    return str(
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    )


def from_library(value: object) -> bool:
    """Whether this is a module, class or function of Python, invsim or an installed library."""
    if not isinstance(value, ModuleType | type | FunctionType | BuiltinFunctionType):
        return False
    name = module_name(value)
    package = name.partition(".")[0]
    if isinstance(value, type) and issubclass(value, Policy):
        return package == "invsim"
    if package in ("invsim", *sys.builtin_module_names) or isinstance(value, BuiltinFunctionType):
        return True
    return _is_installed(getattr(sys.modules.get(name), "__file__", None)) and not any(
        kind.__module__.partition(".")[0] == package for kind in registered().values()
    )


@functools.lru_cache(1024)
def _is_installed(file: str | None) -> bool:
    path, standard = Path(file or "").resolve(), Path(sysconfig.get_path("stdlib")).resolve()
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return file is not None and (in_packages or path.is_relative_to(standard))


def reachable(policies: Iterable[Policy]) -> list[object]:
    """The user's policies and all the code and data behind them, in a repeatable order.

    A library's functions and classes are listed, but not followed. Built-in rules give nothing.
    """
    found: list[object] = [
        policy for policy in policies if not module_name(policy).startswith("invsim.")
    ]
    known = set(map(id, found))
    for part in found:
        for value in () if from_library(part) else contents(part):
            if id(value) not in known:
                known.add(id(value))
                found.append(value)
    return found


def contents(part: object) -> Iterator[object]:
    """The values that one function, class, module or piece of data holds or refers to."""
    if isinstance(part, FunctionType):
        yield from (part.__defaults__, part.__kwdefaults__, vars(part))
        values = outside_values(part)
        yield from values.values()
        for name, *attributes in dotted_names(part.__code__):
            value = values.get(name)
            for attribute in attributes:  # such as np.random.rand
                value = vars(value).get(attribute) if isinstance(value, ModuleType) else None
                yield value
        for step in instructions(part.__code__):
            if step.opname == "IMPORT_NAME":
                yield _imported(step.argval)
    elif isinstance(part, type | ModuleType):
        yield from getattr(part, "__bases__", ())
        for name, member in vars(part).items():
            is_method = isinstance(member, FunctionType) and name != "__repr__"
            if is_method or not name.startswith(("__", "_abc")):
                yield member
    elif isinstance(part, dict):
        yield from itertools.chain.from_iterable(part.items())
    elif isinstance(part, set | frozenset):
        yield from sorted(part, key=repr)
    elif isinstance(part, list | tuple):
        yield from part
    elif isinstance(part, staticmethod | classmethod):
        yield part.__func__
    elif callable(part) and (wrapped := inspect.getattr_static(part, "__wrapped__", None)):
        yield wrapped  # a cached or jitted function
    elif isinstance(part, functools.cached_property):
        yield part.func
    elif isinstance(part, property):
        yield part.fget
    elif isinstance(part, functools.partial):
        yield from (part.func, part.args, part.keywords)
    elif isinstance(part, MethodType):
        yield from (part.__func__, part.__self__)
    elif isinstance(part, SimpleNamespace):
        yield vars(part)
    elif not from_library(type(part)):
        yield type(part)
        state = object.__getstate__(part)  # its attributes, slots included
        yield from contents(state) if state else ()


def _imported(name: str) -> ModuleType | None:
    try:
        return __import__(name, fromlist=["__name__"])
    except Exception:  # the policy reports this itself, if it gets there
        return None


def unseeded_source(policy: Policy) -> str | None:
    """The name of a source of chance that the policy uses and a run's seed does not govern."""
    for part in reachable([policy]):
        owner = getattr(part, "__self__", part) if inspect.isroutine(part) else part
        if owner is np.random.random.__self__:  # type: ignore[attr-defined]
            return "np.random"
        if owner is random.random.__self__ or isinstance(owner, random.SystemRandom):  # type: ignore[attr-defined]
            return "the module random"
        if isinstance(part, FunctionType | type | ModuleType) and not from_library(part):
            # Only the policy's own attributes are copied afresh for each replication.
            if any(isinstance(value, _GENERATORS) for value in contents(part)):
                return "a generator that all runs share"
            if isinstance(part, FunctionType) and (name := _unseeded_call(part.__code__)):
                return name
    return None


@functools.lru_cache(256)
def changing_fields(kind: type[Policy]) -> frozenset[str]:
    """The attributes that are `memory`, or that `start` sets."""
    steps = instructions(kind.start.__code__) if has_start(kind) else ()  # type: ignore[attr-defined]
    stored = (step.argval for step in steps if step.opname == "STORE_ATTR")
    return frozenset((*stored, *declared_memory(kind)))


def uses_seeded_chance(policy: Policy) -> bool:
    """Whether it seems to read `state.random` or `context.rng`, which differ by replication."""
    for part in reachable([policy]):
        if isinstance(part, FunctionType) and not from_library(part):
            for before, step in itertools.pairwise(instructions(part.__code__)):
                is_local = before.opname in ("LOAD_FAST", "LOAD_DEREF") and before.argval != "self"
                if is_local and step.opname in ATTRIBUTE_LOADS and step.argval in ("random", "rng"):
                    return True
    return False


def _unseeded_call(code: CodeType) -> str | None:
    steps = [step for step in instructions(code) if step.opname != "PUSH_NULL"]
    imports = {step.argval for step in steps if step.opname in ("IMPORT_NAME", "IMPORT_FROM")}
    makers = {"default_rng", "RandomState", "Random"}
    arguments = code.co_varnames[: code.co_argcount]
    for before, step, after in zip(steps, steps[1:], steps[2:], strict=False):
        if step.argval == "random" and before.argval in arguments:  # state.random
            continue
        name = step.argval if isinstance(step.argval, str) and step.opname != "LOAD_CONST" else ""
        if (
            (name in makers and after.opname in ("PRECALL", "CALL") and after.arg == 0)
            or (name == "rvs" and "random_state" not in repr(code.co_consts))
            or (name in ("random", "numpy.random") and imports and makers.isdisjoint(code.co_names))
            or name in ("urandom", "uuid4")
        ):
            return name
    return None
