"""The error types, and the argument checks that every layer shares."""

import difflib
import math
import warnings
from collections.abc import Iterable
from numbers import Real

MAX_UNITS = 10**12
"""The largest stock level or order; sums of many of them still fit in 64 bits."""


class InvsimError(Exception):
    """Anything that invsim refuses or cannot do. The message names the cause and the fix."""


class InputError(InvsimError, ValueError):
    """An argument or a file cannot be used as given."""


class PolicyError(InvsimError):
    """A policy raised, or returned something that is not an order."""


class InvsimWarning(UserWarning):
    """A result was given, but an assumption behind it does not hold."""


def warn(message: str) -> None:
    warnings.warn(message, InvsimWarning, stacklevel=3)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    names = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(name.lower(), names, n=1)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"Choose from {', '.join(names.values())}."


def one_of(name: str, value: object, known: Iterable[str]) -> str:
    options = list(known)
    if value not in options:
        raise InputError(f"Unknown {name} {value!r}. {suggestion(str(value), options)}")
    return str(value)


def number(name: str, value: object, minimum: float = 0, maximum: float = math.inf) -> float:
    """`value` as a float, if it is a finite number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if float(value) < minimum:
        raise InputError(f"{name} must be at least {minimum:,}, not {value}.")
    if float(value) > maximum:
        raise InputError(f"{name} must be at most {maximum:,}, not {value}.")
    return float(value)


def positive(name: str, value: object, maximum: float = math.inf) -> float:
    checked = number(name, value, -math.inf, maximum)
    if checked <= 0:
        raise InputError(f"{name} must be above 0, not {value}.")
    return checked


def whole(name: str, value: object, minimum: int = 0, maximum: int = MAX_UNITS) -> int:
    """`value` as an int, if it is a whole number within the bounds."""
    if type(value) is int and minimum <= value <= maximum:
        return value
    checked = number(name, value, minimum, maximum)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(checked)


def flag(name: str, value: object) -> None:
    """Refuse what Python would take as true without a word, such as the text "no"."""
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def service_target(value: object) -> float:
    target = number("target", value, -math.inf)
    if not 0 < target < 1:
        raise InputError(f"target must lie between 0 and 1 (0.95 for 95%), not {value}.")
    return target
