"""Describe a policy's `order` and all that it reads, or say why it cannot be compiled.

The description is a hashable copy of the code and of every outside value. The loop is built from
it alone and cached under it, so a change to any of those values gives a new loop.
"""

import copy
import functools
import inspect
import itertools
import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Literal, NamedTuple

import numpy as np

from invsim.engines.compiled.parameters import (
    Column,
    Form,
    Parameter,
    as_array,
    checked,
    column_of,
    has_numpy,
    is_short,
    memory_column,
)
from invsim.engines.compiled.refusals import CannotCompile
from invsim.policies.contract import Policy
from invsim.policies.fields import holds_several
from invsim.policies.jitted import Jitted
from invsim.policies.references import (
    ATTRIBUTE_LOADS,
    dotted_names,
    from_library,
    instructions,
    module_name,
    outside_values,
)
from invsim.policies.registry import declared_memory

UFUNCS = (np.exp, np.expm1, np.log, np.log1p, np.log2, np.log10, np.tanh, np.sin, np.cos)
"""Those that run as NumPy's own routines."""

FUNCTIONS = (
    *(abs, all, any, bool, divmod, enumerate, float, int, len, max, min, pow, range, round),
    *(sorted, sum, zip),
    *(math.ceil, math.floor, math.trunc, math.fabs, math.sqrt, math.exp, math.log, math.pow),
    *(math.sin, math.cos, math.atan, math.tanh, math.erf, math.erfc, math.expm1),
    *(math.log1p, math.log2, math.log10, math.isnan, math.isinf, math.isfinite),
    *(np.abs, np.ceil, np.floor, np.rint, np.round, np.sqrt, np.maximum, np.minimum, np.clip),
    *(np.array, np.asarray, np.zeros, np.ones, np.empty, np.arange, np.append, np.concatenate),
    *(np.sum, np.mean, np.var, np.std, np.min, np.max, np.median, np.cumsum, np.sort, np.where),
    *(np.argmax, np.argmin, np.searchsorted, np.any, np.all, np.count_nonzero),
    *(np.percentile, np.quantile, np.average, np.amax, np.amin, np.diff, np.square, np.sign),
    *(np.dot, np.matmul, np.int64, np.float64, *UFUNCS),
)
"""The library functions that `operations` and `array_operations` reproduce to the last bit."""

_REFUSED_STEPS = {
    "STORE_GLOBAL": "keeps memory",
    "IMPORT_NAME": "imports a module",
}
_UNPROVEN_STEPS = {
    "PUSH_EXC_INFO": "handles exceptions",
    "DELETE_FAST": "deletes a variable",
    "RETURN_GENERATOR": "uses a generator; a list comprehension compiles",
}
_IMPURE_NAMES = {"random", "rvs", "samples", "load", "loadtxt", "genfromtxt", "fromfile", "io"}
_IMPURE_NAMES |= {"append", "extend", "insert", "pop", "remove", "clear", "reverse", "sort", "fill"}


@dataclass(frozen=True)
class Numbers:
    """A number, a tuple of numbers or an array, by its bytes."""

    form: Form
    dtype: str
    shape: tuple[int, ...]
    order: Literal["C", "F"]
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
    """One of `FUNCTIONS`, a function that numba has jitted, an exception class or None.

    In a rule that is not proven, it is any constant.
    """

    value: object


Frozen = Numbers | Namespace | Function | Known


class Reads(NamedTuple):
    """The parts of the state that take work to provide."""

    orders: bool
    demand: bool
    sales: bool
    total: bool
    random: bool
    ages: bool


class Rule(NamedTuple):
    """All that the compiled code depends on. Memory comes first among the parameters."""

    order: Function
    parameters: tuple[Parameter, ...]
    reads: Reads
    meets_numpy: bool
    heavy: bool
    """Whether it calls routines that take far longer than the rest of a period."""
    proven: bool
    """Whether it is known to mean the same as in Python. If not, every review must be checked."""

    @property
    def words(self) -> int:
        return sum(p.words for p in self.parameters)

    @property
    def memory_words(self) -> int:
        return sum(p.words for p in self.parameters if p.form is Form.MEMORY)

    @property
    def vectorises(self) -> bool:
        """Whether it works on single numbers alone, so that lanes can run in step."""
        arrays = any(p.shape and p.form is not Form.NUMBERS for p in self.parameters)
        lists = self.reads.orders or self.reads.demand or self.reads.sales or self.reads.ages
        return self.proven and not (arrays or lists or self.heavy)


def translate(policies: Sequence[Policy], proven: bool = True) -> tuple[Rule, list[Column]]:
    """The common rule of policies of one class, and each parameter with a row per policy.

    A rule that need not be `proven` may use whatever numba takes.
    """
    kind = type(policies[0])
    function = inspect.getattr_static(policies[0], "order")
    if function is not kind.order or not isinstance(function, FunctionType):
        raise CannotCompile("the policy's order is not a plain method")
    if kind.__getattribute__ is not object.__getattribute__:
        raise CannotCompile("the policy overrides __getattribute__")
    reader, memory = _Reader(proven=proven), declared_memory(kind)
    order = reader.function(function)
    for name in sorted(reader.stored - memory.keys()):
        raise CannotCompile(f"the policy keeps memory in {name}; declare it with memory()")
    if reader.stored and kind.__setattr__ is not object.__setattr__:
        raise CannotCompile("the policy is frozen or overrides __setattr__")
    names = sorted(reader.attributes | reader.stored, key=lambda name: (name not in memory, name))
    values = {name: _values(policies, name, proven) for name in names if _has(policies[0], name)}
    _refuse_shared_memory(values, memory.keys())
    columns = [
        memory_column(name, own, memory[name]) if name in memory else column_of(name, own)
        for name, own in (values or {"unused": [0] * len(policies)}).items()
    ]
    reads = Reads(
        orders="outstanding" in names or "placed_at" in names,
        demand="recent_demand" in names,
        sales="recent_sales" in names,
        total="total_demand" in names,
        random="random" in names,
        ages="stock_by_age" in names,
    )
    lists = reads.orders or reads.demand or reads.sales or reads.ages
    numpy = reader.meets_numpy or lists or has_numpy(list(values.values()))
    parameters = tuple(column.parameter for column in columns)
    return Rule(order, parameters, reads, numpy, reader.heavy, proven), columns


class _Reader:
    """Freezes a function and its helpers, and notes the attributes of `self` and `state` in them.

    Code that Python itself will evaluate, as a property's, need only be free of side effects.
    """

    def __init__(self, in_python: bool = False, proven: bool = True) -> None:
        self.in_python, self.proven = in_python, proven
        self.attributes: set[str] = set()
        self.stored: set[str] = set()
        self.meets_numpy = self.heavy = False
        self.callers: list[FunctionType] = []

    def function(self, function: FunctionType) -> Function:
        code = function.__code__
        if function in self.callers:
            raise CannotCompile(f"{code.co_name} calls itself")
        if code.co_kwonlyargcount or code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
            raise CannotCompile(f"{code.co_name} takes * or ** arguments")
        refused = _REFUSED_STEPS | _UNPROVEN_STEPS if self.proven else _REFUSED_STEPS
        for step in instructions(code):
            if step.opname in refused:
                raise CannotCompile(f"the policy {refused[step.opname]}")
            enclosed = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            stores = step.opname in ("STORE_ATTR", "STORE_SUBSCR", "STORE_SLICE")
            if enclosed or (self.in_python and stores):
                raise CannotCompile("the policy keeps memory")
            self.heavy |= step.opname == "BINARY_OP" and step.argrepr == "@"
            if step.opname == "STORE_ATTR":
                self.stored.add(step.argval)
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
        library = module_name(value).partition(".")[0] or type(value).__module__.partition(".")[0]
        self.meets_numpy |= library == "numpy" or has_numpy(value)
        self.heavy |= any(value is routine for routine in (np.dot, np.matmul, *UFUNCS))
        if value is None or is_error or any(value is known for known in FUNCTIONS):
            return Known(value)
        if isinstance(value, Jitted) or type(value).__name__ == "CPUDispatcher":
            # Python runs the same machine code, unless that draws numba's own random numbers.
            if not isinstance(value, Jitted) and "random" in value.__code__.co_names:  # type: ignore[attr-defined]
                raise CannotCompile(f"{name} draws its own random numbers")
            self.heavy = True
            return Known(value)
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
        if is_short(value):
            array = checked(name, np.array(value))
        elif not self.proven and isinstance(value, Hashable):
            return Known(value)
        elif not self.proven and type(value) is np.ndarray:
            array = value.copy()
        elif type(value) in (np.ndarray, tuple, list):
            array = as_array(name, value)
        else:
            raise CannotCompile(f"{name} is not known to mean the same when compiled")
        form = Form.ARRAY if isinstance(value, np.ndarray) else Form.TUPLES
        order: Literal["C", "F"] = "C" if array.flags.c_contiguous else "F"
        form = Form.NUMBERS if is_short(value) else form
        return Numbers(form, array.dtype.str, array.shape, order, array.tobytes(order))


def _has(owner: object, name: str) -> bool:
    """Like hasattr, but it runs no property."""
    kinds = (*getattr(owner, "__mro__", ()), *type(owner).__mro__)
    return name in getattr(owner, "__dict__", ()) or any(name in vars(kind) for kind in kinds)


def _values(policies: Sequence[Policy], name: str, proven: bool) -> list[object]:
    if proven and _is_cached(policies[0], name):  # reading it would change the caller's policy
        policies = [copy.copy(policy) for policy in policies]
    try:
        if proven:
            return [getattr(policy, name) for policy in policies]
        return [_widened(getattr(copy.deepcopy(policy), name)) for policy in policies]
    except Exception as error:
        raise CannotCompile(f"the policy's {name} raises {type(error).__name__}") from error


def _widened(value: object) -> object:
    """With NumPy's numbers of any size as Python's."""
    if type(value) is tuple:
        return tuple(map(_widened, value))
    return value.item() if isinstance(value, np.generic) else value


def _refuse_shared_memory(values: dict[str, list[object]], memory: Collection[str]) -> None:
    """A lane holds its own copy of an array of memory, which no other name would follow."""
    arrays = {name: own[0] for name, own in values.items() if isinstance(own[0], np.ndarray)}
    for name, other in itertools.permutations(arrays, 2):
        if name in memory and np.may_share_memory(arrays[name], arrays[other]):
            raise CannotCompile(f"the policy's {name} and {other} are one array")


def _is_cached(policy: Policy, name: str, within: tuple[str, ...] = ()) -> bool:
    """Whether reading an attribute fills a cache. Raises unless each reading gives one value."""
    member = inspect.getattr_static(policy, name)
    is_fixed = is_short(member) or type(member) in (str, np.ndarray) or holds_several(member)
    if within and name in declared_memory(type(policy)):
        raise CannotCompile(f"the policy's {within[0]} may change, as it uses {name}")
    if isinstance(member, property | functools.cached_property):
        getter = member.fget if isinstance(member, property) else member.func
    elif isinstance(member, FunctionType):
        getter = member
    elif inspect.ismemberdescriptor(member) or is_fixed:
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
