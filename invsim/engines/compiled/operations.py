"""Python's arithmetic in compiled code. Each operation gives Python's result, or raises.

Whole numbers stay below 2**53, where 64-bit integers and floats are both exact. So it does no harm
that numba makes a float of a variable that is an int on one path and a float on another. Whatever
raises here is run again in Python, which gives the answer or its own error.
"""

# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"
# Numba types these functions, once for each kind of argument.

import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

EXACT = 2**53
Operation = Callable[..., Any]  # numba infers what each returns

CHECKED: dict[object, Operation] = {known: known for known in (enumerate, len, range, slice, zip)}
"""The compiled stand-in for each operator and library function that a rule may use."""

inline = register_jitable(forceinline=True)
_KINDS = {types.Boolean: "b", types.Integer: "i", types.Float: "f"}


def kind_of(numba_type: object) -> str:
    """b, i or f for a bool, an int or a float; "f[]" for a 1-D array; "f()" for a tuple or list."""
    if isinstance(numba_type, types.Array) and numba_type.ndim == 1:
        return kind_of(numba_type.dtype) + "[]"
    if isinstance(numba_type, types.UniTuple | types.List):
        return kind_of(numba_type.dtype) + "()"
    return next((kind for base, kind in _KINDS.items() if isinstance(numba_type, base)), "?")


def define(original: object, choose: Callable[..., Operation | None]) -> Operation:
    """Make a stand-in for `original`. `choose` gives its code for these kinds of arguments."""

    def stand_in(*arguments):
        raise NotImplementedError("only compiled code calls this")

    def typed(*arguments):
        chosen = choose(*map(kind_of, arguments))
        if chosen is None:
            return None
        body = inline(chosen)
        return lambda *arguments: body(*arguments)

    stand_in.__name__ = stand_in.__qualname__ = getattr(original, "__name__", str(original))
    overload(stand_in, jit_options={"forceinline": True})(typed)
    CHECKED[original] = stand_in
    return stand_in


@inline
def require(condition):
    if not condition:
        raise ArithmeticError


@inline
def exact(number):
    require(-EXACT < number < EXACT)
    return number


@inline
def unless_rounded(result, a, b):
    """A float result, unless Python may have held `a` and `b` as ints and got a longer one."""
    if abs(result) >= EXACT:
        require(abs(a) >= EXACT or abs(b) >= EXACT or a != np.floor(a) or b != np.floor(b))
    return result


@inline
def finite(number):
    require(math.isfinite(number))
    return number


def from_c(name: str):
    """The C library's function, which Python calls too. LLVM may not swap it for a near equal."""

    def call(context, builder, signature, arguments):
        values = cgutils.unpack_tuple(builder, arguments[0])
        shape = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(values))
        function = cgutils.get_or_insert_function(builder.module, shape, name)
        function.attributes.add("nobuiltin")
        return builder.call(function, values)

    return intrinsic(lambda context, floats: (types.float64(floats), call))


c_pow, c_log = from_c("pow"), from_c("log")


def multiply_ints(a, b):
    if not (-1024 < a < 1024 or -1024 < b < 1024):  # the product might wrap around
        exact(1.0 * a * b)
    return exact(a * b)


def raise_int(base, exponent):
    require(exponent >= 0)  # Python gives a float, and NumPy an error
    return int(exact(c_pow((float(base), float(exponent)))))


def raise_float(base, exponent):
    return unless_rounded(finite(c_pow((float(base), float(exponent)))), base, exponent)


def binary(original, ints: Operation, floats: Operation | None, bools: bool = False) -> None:
    """Define an operation on two numbers and, element by element, on arrays."""

    def choose(a, b):
        kinds = {a[0], b[0]}
        # NumPy's True + True is True and Python's is 2, and numba cannot tell the two apart.
        if not kinds <= set("bif") or "()" in a + b or (kinds == {"b"} and not bools):
            return None
        if a[1:] and b[1:]:
            return both_arrays
        if a[1:]:
            return lambda a, b: np.array([this(x, b) for x in a])
        if b[1:]:
            return lambda a, b: np.array([this(a, y) for y in b])
        return floats if "f" in kinds else ints

    def both_arrays(a, b):
        require(len(a) == len(b))
        return np.array([this(a[i], b[i]) for i in range(len(a))])

    this = define(original, choose)


def unary(original, floats: Operation | None, ints: Operation | None = None) -> None:
    define(original, lambda kind, *more: None if more else {"f": floats, "i": ints}.get(kind))


def _define_arithmetic() -> None:
    def native(function):
        return lambda a, b: function(a, b)

    binary(operator.add, lambda a, b: exact(a + b), lambda a, b: unless_rounded(a + b, a, b))
    binary(operator.sub, lambda a, b: exact(a - b), lambda a, b: unless_rounded(a - b, a, b))
    binary(operator.mul, multiply_ints, lambda a, b: unless_rounded(a * b, a, b))
    for name in ("truediv", "floordiv", "mod"):
        function = getattr(operator, name)
        binary(function, native(function), native(function))
    for name in ("lt", "le", "gt", "ge", "eq", "ne", "and_", "or_", "xor"):
        function = getattr(operator, name)
        binary(function, native(function), native(function), bools=True)
    # Not for arrays, whose powers NumPy computes in its own way.
    powers = {"ii": raise_int} | dict.fromkeys(("if", "fi", "ff"), raise_float)
    CHECKED[pow] = define(operator.pow, lambda *kinds: powers.get("".join(kinds)))
    define(math.pow, lambda *kinds: raise_float if "".join(kinds) in powers else None)
    binary(np.maximum, lambda a, b: max(a, b), lambda a, b: max(finite(a), finite(b)))
    binary(np.minimum, lambda a, b: min(a, b), lambda a, b: min(finite(a), finite(b)))
    define(
        operator.contains,
        lambda where, what: native(operator.contains) if where + what == "i()i" else None,
    )


def _define_functions() -> None:
    def whole(rounding):
        return lambda x: int(exact(rounding(x)))

    def finite_result(function):
        return lambda x: finite(function((float(x),)))

    def root(x):
        require(x >= 0)
        return math.sqrt(x)

    def logarithm(x, base):
        return finite(c_log((float(x),))) / finite(c_log((float(base),)))

    roundings = {round: np.rint, math.ceil: np.ceil, math.floor: np.floor, math.trunc: np.trunc}
    for original, rounding in roundings.items():
        unary(original, whole(rounding), lambda x: x)
    for name in ("exp", "sin", "cos", "tanh", "erf", "log1p", "log2", "log10"):
        body = finite_result(from_c(name))
        unary(getattr(math, name), body, body)
    logs = {1: finite_result(c_log), 2: logarithm}
    define(math.log, lambda *kinds: logs.get(len(kinds)) if set(kinds) <= set("if") else None)
    unary(math.sqrt, root, root)
    unary(abs, lambda x: abs(x), lambda x: abs(x))
    unary(math.fabs, lambda x: abs(x), lambda x: abs(float(x)))
    unary(operator.neg, lambda x: -x, lambda x: -x)
    unary(operator.pos, lambda x: x, lambda x: x)
    unary(np.ceil, lambda x: np.ceil(x), lambda x: float(x))
    unary(np.floor, lambda x: np.floor(x), lambda x: float(x))
    CHECKED[np.sqrt], CHECKED[np.abs] = CHECKED[math.sqrt], CHECKED[abs]
    define(int, lambda kind: {"f": whole(np.trunc), "i": _as_int, "b": _as_int}.get(kind))
    define(float, lambda kind: (lambda x: 1.0 * x) if kind in "bif" else None)
    define(bool, lambda kind: (lambda x: x != 0) if kind in "bif" else None)
    define(operator.not_, lambda kind: (lambda x: x == 0) if kind in "bif" else None)
    define(np.zeros, lambda *kinds: (lambda n: np.zeros(n)) if kinds == ("i",) else None)


def _as_int(x):
    return np.int64(x)


@inline
def numpy_sum(values):
    """Floats added in NumPy's order, which decides the last bit."""
    count, total = len(values), 0.0
    require(count <= 128)  # NumPy splits longer arrays
    blocks = count - count % 8
    if blocks:
        s = np.zeros(8)
        for i in range(blocks):
            s[i % 8] += values[i]
        total = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]))
    for i in range(blocks, count):
        total += values[i]
    return total


def _define_reductions() -> None:
    add = CHECKED[operator.add]

    def running_sum(values):
        total = 0
        for value in values:
            total = add(total, value)
        return total

    def variance(values):
        centre = mean(values)
        return numpy_sum(np.array([(x - centre) * (x - centre) for x in values])) / len(values)

    def extreme(original, numpy_twin, beats):
        # Python keeps the earlier of two values unless the later one beats it, even for NaN.
        def of_all(values):
            require(len(values) > 0)
            best = values[0]
            for value in values:
                best = value if beats(value, best) else best
            return best

        def choose(*kinds):
            if len(kinds) == 1:
                return of_all if kinds[0] in ("i[]", "f[]", "i()", "f()") else None
            if not set(kinds) <= set("if"):
                return None
            if len(kinds) == 2:
                return lambda a, b: b if beats(b, a) else a
            return lambda *values: this(this(*values[:-1]), values[-1])

        def of_finite(values):
            for value in values:
                finite(value)
            return this(values)

        this = define(original, choose)
        of_array(numpy_twin, of_finite)

    def of_array(original, body, kinds="if"):
        accepted = [(kind + "[]",) for kind in kinds]
        return define(original, lambda *given: body if given in accepted else None)

    sums = dict.fromkeys(("b[]", "i[]", "f[]", "b()", "i()"), running_sum)
    if sys.version_info < (3, 12):  # later versions compensate for rounding
        sums["f()"] = running_sum
    define(sum, lambda *kinds: sums.get("".join(kinds)))
    array_sums = {"b[]": running_sum, "i[]": running_sum, "f[]": lambda a: numpy_sum(a)}
    total = define(np.sum, lambda *kinds: array_sums.get("".join(kinds)))
    mean = of_array(np.mean, lambda values: total(values) / len(values), "bif")
    var = of_array(np.var, variance)
    of_array(np.std, lambda values: math.sqrt(var(values)))
    extreme(max, np.max, operator.gt)
    extreme(min, np.min, operator.lt)


_define_arithmetic()
_define_functions()
_define_reductions()

METHODS = {name: CHECKED[getattr(np, name)] for name in ("sum", "mean", "var", "std", "min", "max")}
"""The methods of an array that a rule may call."""

require_true = define(require, lambda kind: lambda condition: require(condition))
same_length = define(
    "a mask",
    lambda values, index: (
        (lambda a, mask: require(len(a) == len(mask))) if index == "b[]" else lambda a, i: None
    ),
)
