"""Describe a policy's `order` and all that it reads, or say why it cannot be compiled.

The description is a hashable copy of the code and of every outside value. The loop is built from
it alone and cached under it, so a change to any of those values gives a new loop.
"""

import copy
import functools
import inspect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invsim.policies.contract import Policy
from invsim.policies.references import (
    ATTRIBUTE_LOADS,
    dotted_names,
    from_library,
    instructions,
    module_name,
    outside_values,
)

LARGEST_INPUT = 2**48
"""Whole numbers that a rule is given stay below this, so that short sums need no overflow check."""

FUNCTIONS = (
    *(abs, bool, enumerate, float, int, len, max, min, pow, range, round, sum, zip),
    *(math.ceil, math.floor, math.trunc, math.fabs, math.sqrt, math.exp, math.log, math.pow),
    *(math.sin, math.cos, math.tanh, math.erf, math.log1p, math.log2, math.log10),
    *(np.abs, np.ceil, np.floor, np.sqrt, np.maximum, np.minimum, np.zeros),
    *(np.sum, np.mean, np.var, np.std, np.min, np.max),
)
"""The library functions that `operations` reproduces to the last bit."""

_NUMBERS = (bool, int, float, np.int64, np.float64)
_REFUSED_STEPS = {
    "STORE_ATTR": "keeps memory",
    "STORE_GLOBAL": "keeps memory",
    "IMPORT_NAME": "imports a module",
    "PUSH_EXC_INFO": "handles exceptions",
    "DELETE_FAST": "deletes a variable",
    "RETURN_GENERATOR": "uses a generator; a list comprehension compiles",
}
_IMPURE_NAMES = {"random", "rvs", "samples", "load", "loadtxt", "genfromtxt", "fromfile", "io"}


class CannotCompile(Exception):
    """The compiled engine cannot do this job. The message says why."""


class EnginesDiffer(CannotCompile):
    """The policy compiled, but in this run the compiled code could not match Python."""


@dataclass(frozen=True)
class Numbers:
    """A number, a tuple of numbers or an array, by its bytes."""

    kind: type
    dtype: str
    shape: tuple[int, ...]
    data: bytes


@dataclass(frozen=True)
class Namespace:
    """The members that a function uses: of its globals, a module, a class or a named tuple."""

    members: tuple[tuple[str, "Frozen"], ...]


@dataclass(frozen=True)
class Function:
    code: CodeType
    defaults: tuple["Frozen", ...]
    outside: Namespace


@dataclass(frozen=True)
class Known:
    """One of `FUNCTIONS`, an exception class or None."""

    value: object


Frozen = Numbers | Namespace | Function | Known
Column = NDArray[np.bool_ | np.int64 | np.float64]


class Parameter(NamedTuple):
    name: str
    dtype: str
    shape: tuple[int, ...]


class Rule(NamedTuple):
    """All that the compiled code depends on."""

    order: Function
    parameters: tuple[Parameter, ...]
    reads_lists: bool
    reads_total: bool


def translate(policies: Sequence[Policy]) -> tuple[Rule, list[Column]]:
    """The common rule of policies of one class, and each parameter with a row per policy."""
    kind = type(policies[0])
    function = inspect.getattr_static(policies[0], "order")
    if function is not kind.order or not isinstance(function, FunctionType):
        raise CannotCompile("the policy's order is not a plain method")
    if kind.__getattribute__ is not object.__getattribute__:
        raise CannotCompile("the policy overrides __getattribute__")
    reader = _Reader()
    order, names = reader.function(function), sorted(reader.attributes)
    columns = {name: _column(policies, name) for name in names if _has(policies[0], name)}
    columns = columns or {"unused": np.zeros(len(policies), np.int64)}
    parameters = tuple(Parameter(n, c.dtype.str, c.shape[1:]) for n, c in columns.items())
    reads_lists = not {"outstanding", "placed_at", "recent_demand"}.isdisjoint(names)
    return Rule(order, parameters, reads_lists, "total_demand" in names), list(columns.values())


class _Reader:
    """Freezes a function and its helpers, and notes the attributes of `self` and `state` in them.

    Code that Python itself will evaluate, as a property's, need only be free of side effects.
    """

    def __init__(self, in_python: bool = False) -> None:
        self.in_python = in_python
        self.attributes: set[str] = set()
        self.callers: list[FunctionType] = []

    def function(self, function: FunctionType) -> Function:
        code = function.__code__
        if function in self.callers:
            raise CannotCompile(f"{code.co_name} calls itself")
        if code.co_kwonlyargcount or code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
            raise CannotCompile(f"{code.co_name} takes * or ** arguments")
        for step in instructions(code):
            if step.opname in _REFUSED_STEPS:
                raise CannotCompile(f"the policy {_REFUSED_STEPS[step.opname]}")
            enclosed = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            if enclosed or (self.in_python and step.opname in ("STORE_SUBSCR", "STORE_SLICE")):
                raise CannotCompile("the policy keeps memory")
            if step.opname in ATTRIBUTE_LOADS:
                self.attributes.add(step.argval)
        self.callers.append(function)
        defaults = tuple(self.value("a default", v, ()) for v in function.__defaults__ or ())
        outside = self.namespace(outside_values(function), dotted_names(code))
        self.callers.pop()
        return Function(code, defaults, outside)

    def namespace(self, values: dict[str, object], paths: Sequence[tuple[str, ...]]) -> Namespace:
        members = []
        for name in dict.fromkeys(path[0] for path in paths if path):
            if name not in values:
                raise CannotCompile(f"the name {name} is not defined")
            rest = [path[1:] for path in paths if path[:1] == (name,)]
            members.append((name, self.value(name, values[name], rest)))
        return Namespace(tuple(members))

    def value(self, name: str, value: object, paths: Sequence[tuple[str, ...]]) -> Frozen:
        is_error = isinstance(value, type) and issubclass(value, Exception)
        if value is None or is_error or any(value is known for known in FUNCTIONS):
            return Known(value)
        library = module_name(value).partition(".")[0] or type(value).__module__.partition(".")[0]
        if self.in_python and library in ("math", "statistics", "numpy", "scipy"):
            is_data = not (callable(value) or isinstance(value, ModuleType))
            if not is_data and "random" not in module_name(value):
                return Known(None)
        if isinstance(value, FunctionType) and not from_library(value):
            return self.function(value)
        if isinstance(value, ModuleType | type) and all(paths) and paths:
            wanted = {path[0] for path in paths if _has(value, path[0])}
            return self.namespace({n: inspect.getattr_static(value, n) for n in wanted}, paths)
        if isinstance(value, tuple) and hasattr(value, "_asdict") and all(paths) and paths:
            return self.namespace(value._asdict(), paths)
        if type(value) is np.ndarray and value.dtype in (np.int64, np.float64) and value.ndim:
            array = _bounded(name, value)
        elif _is_numeric(value):
            array = _bounded(name, np.array(value))
        else:
            raise CannotCompile(f"{name} is not known to mean the same when compiled")
        kind = np.ndarray if isinstance(value, np.ndarray) else tuple if array.ndim else float
        return Numbers(kind, array.dtype.str, array.shape, array.tobytes())


def _has(owner: object, name: str) -> bool:
    """Like hasattr, but it runs no property."""
    kinds = (*getattr(owner, "__mro__", ()), *type(owner).__mro__)
    return name in getattr(owner, "__dict__", ()) or any(name in vars(kind) for kind in kinds)


def _is_numeric(value: object) -> bool:
    if isinstance(value, tuple) and value and not hasattr(value, "_fields"):
        return all(type(part) in _NUMBERS for part in value)
    return type(value) in _NUMBERS


def _bounded(name: str, array: Column) -> Column:
    too_large = array.dtype.kind == "i" and array.size and abs(array * 1.0).max() >= LARGEST_INPUT
    if too_large or array.dtype.kind not in "bif":
        raise CannotCompile(f"{name} is too large a whole number")
    return array


def _column(policies: Sequence[Policy], name: str) -> Column:
    if _is_cached(policies[0], name):  # reading it would store a value in the caller's policy
        policies = [copy.copy(policy) for policy in policies]
    try:
        values = [getattr(policy, name) for policy in policies]
    except Exception as error:
        raise CannotCompile(f"the policy's {name} raises {type(error).__name__}") from error
    for value in values:
        if not _is_numeric(value):
            raise CannotCompile(
                f"the policy's {name} is a {type(value).__name__}, which may keep memory; "
                "numbers and tuples of numbers compile"
            )
    try:
        return _bounded(f"the policy's {name}", np.array(values))
    except ValueError:
        raise CannotCompile(f"the policies' {name} differ in length") from None


def _is_cached(policy: Policy, name: str, within: tuple[str, ...] = ()) -> bool:
    """Whether reading an attribute fills a cache. Raises unless each reading gives one value."""
    member = inspect.getattr_static(policy, name)
    if isinstance(member, property | functools.cached_property):
        getter = member.fget if isinstance(member, property) else member.func
    elif isinstance(member, FunctionType):
        getter = member
    elif inspect.ismemberdescriptor(member) or _is_numeric(member) or type(member) is str:
        return False
    elif within or hasattr(member, "__get__"):
        raise CannotCompile(f"the policy's {(*within, name)[0]} may change, as it uses {name}")
    else:
        return False
    if name in within or not isinstance(getter, FunctionType):
        raise CannotCompile(f"the policy's {name} is not a plain property")
    reader = _Reader(in_python=True)
    reader.function(getter)
    for impure in sorted(reader.attributes & _IMPURE_NAMES):
        raise CannotCompile(f"the policy's {name} may change, as it uses {impure}")
    used = [other for other in sorted(reader.attributes) if _has(policy, other)]
    cached = [_is_cached(policy, other, (*within, name)) for other in used]
    return any(cached) or isinstance(member, functools.cached_property)
