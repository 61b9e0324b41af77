"""A function that runs as the same machine code on both engines."""

import functools
from collections.abc import Callable
from typing import Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class Jitted(Generic[P, R]):
    """Like `numba.njit`, but numba's half second of import waits until the first call."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function

    @functools.cached_property
    def compiled(self) -> Callable[P, R]:
        import numba

        jitted: Callable[P, R] = numba.njit(self.function, nogil=True)
        return jitted

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> R:
        return self.compiled(*arguments, **named)
