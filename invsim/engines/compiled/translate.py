"""Prepare a Python policy for numba: what it reads, and whether that can be compiled at all."""

import dis
import types
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invsim.policies.contract import Policy

_NUMBERS = (bool, int, float, np.bool_, np.integer, np.floating)


class CannotCompile(Exception):
    """The compiled engine cannot do this job. The message says why."""


class Rule(NamedTuple):
    """An `order` function, with the numbers that it reads: an array each, a row per policy."""

    function: Any
    parameters: dict[str, NDArray[Any]]
    reads_lists: bool
    key: Hashable


class Features(NamedTuple):
    """The parts of the model that a compiled loop includes."""

    width: int
    backorders: bool
    in_sequence: bool
    zero_lead_time: bool
    packs: bool


def rule_of(policies: Sequence[Policy]) -> Rule:
    """The common rule of policies of one class."""
    function = type(policies[0]).order
    if not isinstance(function, types.FunctionType):
        raise CannotCompile("the policy's order is not a plain function")
    codes = [code for helper in _with_helpers(function) for code in nested_code(helper.__code__)]
    steps = [step for code in codes for step in dis.get_instructions(code)]
    if any(step.opname in ("STORE_ATTR", "STORE_GLOBAL") for step in steps):
        raise CannotCompile("the policy keeps memory")
    names = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    if "random" in names or any(step.argval == "random" for step in steps):
        raise CannotCompile("the policy draws its own random numbers")
    parameters = _columns(policies, sorted(names))
    reads_lists = bool(names & {"outstanding", "placed_at", "recent_demand"})
    shapes = tuple((name, v.dtype, v.shape[1:]) for name, v in parameters.items())
    return Rule(function, parameters, reads_lists, (_fingerprint(function), shapes))


def _columns(policies: Sequence[Policy], names: list[str]) -> dict[str, NDArray[Any]]:
    columns: dict[str, NDArray[Any]] = {}
    for name in names:
        try:
            first = getattr(policies[0], name, None)
            if isinstance(first, list | dict | set | np.ndarray):
                raise CannotCompile(
                    f"the policy's {name} is a {type(first).__name__}, which may keep memory; "
                    "fixed values compile as a tuple"
                )
            parts = first if isinstance(first, tuple) and first else (first,)
            if not name.startswith("_") and all(isinstance(part, _NUMBERS) for part in parts):
                column = np.array([getattr(policy, name) for policy in policies])
                kind = {"b": np.bool_, "i": np.int64, "f": np.float64}[column.dtype.kind]
                columns[name] = column.astype(kind)
        except CannotCompile:
            raise
        except Exception as error:  # a property that raises, or values of mixed shapes
            raise CannotCompile(f"the policy's {name} is not a plain number") from error
    return columns or {"unused": np.zeros(len(policies), np.int64)}


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def outside_values(function: types.FunctionType) -> dict[str, Any]:
    """The globals and enclosed variables that a function refers to."""
    code, scope = function.__code__, function.__globals__
    names = [name for inner in nested_code(code) for name in inner.co_names if name in scope]
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    return {name: scope[name] for name in names} | {name: c.cell_contents for name, c in cells}


def is_helper(value: Any, user: types.FunctionType) -> bool:
    """Whether `value` is a plain function from the module of the function that uses it."""
    return isinstance(value, types.FunctionType) and value.__module__ == user.__module__


def _with_helpers(function: types.FunctionType) -> list[types.FunctionType]:
    found = [function]
    for user in found:
        for value in outside_values(user).values():
            plain = getattr(value, "py_func", value)  # a helper that is already jitted
            if is_helper(plain, user) and plain not in found:
                found.append(plain)
    return found


def _fingerprint(function: types.FunctionType) -> Hashable:
    # Numba freezes outside values, so a notebook that changes one needs a new compilation.
    def frozen(value: Any) -> Hashable:
        if isinstance(value, np.ndarray):
            return value.shape, value.tobytes()
        return None if isinstance(value, types.FunctionType) else repr(value)

    return tuple(
        (
            helper.__code__,
            repr(helper.__defaults__),
            *map(frozen, outside_values(helper).values()),
            *map(frozen, _module_constants(helper)),
        )
        for helper in _with_helpers(function)
    )


def _module_constants(function: types.FunctionType) -> Iterator[Any]:
    for module in outside_values(function).values():
        if isinstance(module, types.ModuleType):
            yield from (vars(module).get(name) for name in function.__code__.co_names)
