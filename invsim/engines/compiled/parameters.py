"""The values that a rule reads from `self`, and how they lie in a lane: as 64-bit words."""

import copy
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invsim.engines.compiled.refusals import CannotCompile
from invsim.model.demand import Units
from invsim.policies.fields import holds_several

LARGEST_INPUT = 2**48
"""Whole numbers that a rule is given stay below this, so that short sums need no overflow check."""

SHORT_TUPLE = 8
"""Numba copies a tuple to look into it, so a longer one is held as an array."""

NUMBERS = (bool, int, float, np.bool_, np.int64, np.float64)
Array = NDArray[np.bool_ | np.int64 | np.float64]


class Form(Enum):
    NUMBERS = auto()
    """A number or a short tuple, in the lane itself."""
    MEMORY = auto()
    """A number or an array in the lane itself, which the rule may change."""
    ARRAY = auto()
    """The address, shape and strides of a read-only array. Its size needs no new compilation."""
    TUPLES = auto()
    """The same, for what Python holds as tuples or lists."""


class Parameter(NamedTuple):
    """`kind` is b, i or f. `shape` has zeros where the lane holds the shape."""

    name: str
    form: Form
    kind: str
    shape: tuple[int, ...]
    layout: str
    words: int


class Column(NamedTuple):
    """A parameter's words, a row per policy, and the arrays whose addresses they hold."""

    parameter: Parameter
    words: Units
    arrays: Sequence[Array] = ()


def column_of(name: str, values: Sequence[object]) -> Column:
    label = f"the policy's {name}"
    if all(is_short(value) for value in values) and len(_shapes(values)) == 1:
        return _in_lane(name, Form.NUMBERS, checked(label, np.array(values)))
    distinct = {id(value): value for value in values}
    by_id = {key: as_array(label, value) for key, value in distinct.items()}
    arrays = [by_id[id(value)] for value in values]
    forms = {(isinstance(v, np.ndarray), by_id[key].ndim) for key, v in distinct.items()}
    if len(forms) > 1:
        raise CannotCompile(f"the policies' {name} differ in kind")
    is_array, dimensions = forms.pop()
    common = np.result_type(*{array.dtype for array in arrays})
    arrays = [array.astype(common, copy=False) for array in arrays]
    layout = "C" if all(array.flags.c_contiguous for array in arrays) else "A"
    words = np.array([(array.ctypes.data, *array.shape, *array.strides) for array in arrays])
    form, shape = Form.ARRAY if is_array else Form.TUPLES, (0,) * dimensions
    return Column(Parameter(name, form, common.kind, shape, layout, words.shape[1]), words, arrays)


def memory_column(name: str, values: Sequence[object], annotation: object) -> Column:
    label = f"the policy's {name}"
    if all(type(value) in NUMBERS for value in values):
        array = np.array(values, float if annotation in (float, "float") else None)
    elif all(type(v) is np.ndarray and v.dtype in (np.int64, np.float64) for v in values):
        if len(_shapes(values)) > 1:
            raise CannotCompile(f"the policies' {name} differ in shape")
        array = np.array(values)
    else:
        raise CannotCompile(f"{label} is memory, but no number or array of int64 or float64")
    return _in_lane(name, Form.MEMORY, checked(label, array))


def _shapes(values: Sequence[object]) -> set[tuple[int, ...]]:
    return {(len(v),) if isinstance(v, tuple) else getattr(v, "shape", ()) for v in values}


def _in_lane(name: str, form: Form, array: Array) -> Column:
    kind, rows = array.dtype.kind, array.reshape(len(array), -1)
    words = rows.astype(np.int64) if kind == "b" else rows.view(np.int64)
    return Column(Parameter(name, form, kind, array.shape[1:], "C", words.shape[1]), words)


def remembered(parameters: Sequence[Parameter], words: Units) -> dict[str, object]:
    """The memory in one lane's words, as Python holds it. It comes first among them."""
    values, first = {}, 0
    for name, form, kind, shape, _, count in parameters:
        if form is Form.MEMORY:
            own, first = words[first : first + count], first + count
            value = (own != 0 if kind == "b" else own.view(f"{kind}8")).reshape(shape)
            values[name] = value.copy() if shape else value.item()
    return values


def is_short(value: object) -> bool:
    """Whether it is a number or a short tuple of them."""
    if type(value) is tuple and 0 < len(value) <= SHORT_TUPLE:
        return all(type(part) in NUMBERS for part in value)
    return type(value) in NUMBERS


def as_array(label: str, value: object) -> Array:
    if type(value) is np.ndarray and value.ndim:
        if value.dtype not in (np.bool_, np.int64, np.float64):
            raise CannotCompile(f"{label} holds {value.dtype}; int64, float64 and bool compile")
        # SimPy works on a copy, and an array's strides can decide the last bit of a product.
        return checked(label, value if value.flags.forc else copy.deepcopy(value))
    if type(value) in (tuple, list) and _only_numbers(value) and holds_several(value):
        return checked(label, np.array(value))
    raise CannotCompile(
        f"{label} is a {type(value).__name__}, which may keep memory; numbers, and arrays or even "
        "tuples of numbers, compile"
    )


def _only_numbers(value: object) -> bool:
    if type(value) is tuple or type(value) is list:
        return set(map(type, value)) <= set(NUMBERS) or all(map(_only_numbers, value))
    return False


def has_numpy(value: object) -> bool:
    if isinstance(value, tuple | list):
        return any(map(has_numpy, value))
    return isinstance(value, np.ndarray | np.generic)


def checked(label: str, array: Array) -> Array:
    is_whole = array.dtype.kind == "i" and array.size
    too_large = is_whole and not -LARGEST_INPUT < array.min() <= array.max() < LARGEST_INPUT
    if too_large or array.dtype.kind not in "bif":
        raise CannotCompile(f"{label} is too large a whole number")
    return array
