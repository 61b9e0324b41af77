"""Checks on the parameters of the built-in rules, and parameters of several numbers."""

import numpy as np
from numpy.typing import NDArray

from invsim.errors import MAX_UNITS, InputError, whole

from .contract import Policy


def require_whole(policy: Policy, **minimums: int) -> None:
    """Store each named field as an int, refusing fractions and values below its minimum."""
    for name, minimum in minimums.items():
        object.__setattr__(policy, name, whole(name, getattr(policy, name), minimum))


def require_levels(policy: Policy) -> None:
    # A negative reorder point makes sense with backorders.
    require_whole(policy, reorder_point=-MAX_UNITS, order_up_to=0)
    low, high = vars(policy)["reorder_point"], vars(policy)["order_up_to"]
    if low >= high:
        raise InputError(f"reorder_point ({low}) must be below order_up_to ({high}).")


def holds_several(value: object) -> bool:
    """Whether this is an array of numbers, or tuples or lists of them in the shape of one."""
    if not isinstance(value, tuple | list | np.ndarray) or hasattr(value, "_fields"):
        return False
    try:
        array = np.asarray(value)
    except ValueError:  # rows of different lengths
        return False
    return array.dtype.kind in "biuf" and array.ndim > 0 and array.size > 0


def shaped_like(example: object, numbers: NDArray[np.generic]) -> object:
    """`numbers` in the shape of `example`: as an array if that is one, and otherwise as tuples."""

    def tuples(part: object) -> object:
        return tuple(map(tuples, part)) if isinstance(part, list) else part

    shaped = numbers.reshape(np.asarray(example).shape)
    return shaped if isinstance(example, np.ndarray) else tuples(shaped.tolist())
