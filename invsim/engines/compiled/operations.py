"""Python's arithmetic in compiled code. Each operation gives Python's result, or raises.

Whole numbers stay below 2**53, where 64-bit integers and floats are both exact. So it does no harm
that numba makes a float of a variable that is an int on one path and a float on another. Whatever
raises here is run again in Python, which gives the answer or its own error.
"""

# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"
# Numba types these functions, once for each kind of argument.

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from invsim.engines.compiled.stand_ins import TuplesType

EXACT = 2**53
Operation = Callable[..., Any]  # numba infers what each returns

CHECKED: dict[object, Operation] = {known: known for known in (enumerate, len, range, slice, zip)}
"""The compiled stand-in for each operator and library function that a rule may use."""

WITHOUT_NUMPY: dict[object, Operation] = {}
"""Those that can do more in a rule whose numbers are all Python's own."""

INNER = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Numba's options for a function that only compiled code calls. Wrappers are slow to compile."""

inline = register_jitable(**INNER)
_KINDS = {types.Boolean: "b", types.Integer: "i", types.Float: "f"}


def kind_of(numba_type: object) -> str:
    """b, i or f for a bool, an int or a float; "f[]" for a 1-D array; "f()" for a tuple or list.

    All else starts with "?": "?mixed" is a tuple of ints and floats, "?parts" one of sequences
    ("?part" if only one), and "?float" and "?int" are those classes.
    """
    if isinstance(numba_type, types.Array):
        brackets = "()" if isinstance(numba_type, TuplesType) else "[]"
        return kind_of(numba_type.dtype) + brackets * int(numba_type.ndim)
    if isinstance(numba_type, types.List):
        return kind_of(numba_type.dtype) + "()"
    if isinstance(numba_type, types.BaseAnonymousTuple) and len(numba_type):
        kinds = set(map(kind_of, numba_type))
        if all(kind[1:] in ("[]", "()") for kind in kinds):
            return "?parts" if len(numba_type) > 1 else "?part"
        if isinstance(numba_type, types.UniTuple):
            return kinds.pop() + "()"
        return "?mixed" if kinds <= set("if") else "?"
    if isinstance(numba_type, types.Function):
        return {CHECKED[float]: "?float", CHECKED[int]: "?int"}.get(numba_type.typing_key, "?")
    return next((kind for base, kind in _KINDS.items() if isinstance(numba_type, base)), "?")


def define(
    original: object,
    choose: Callable[..., Operation | None],
    table: dict[object, Operation] = CHECKED,
) -> Operation:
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
    overload(stand_in, jit_options=INNER)(typed)
    table[original] = stand_in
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


c_pow, c_log, c_fma = from_c("pow"), from_c("log"), from_c("fma")


def multiply_ints(a, b):
    if not (-1024 < a < 1024 or -1024 < b < 1024):  # the product might wrap around
        exact(1.0 * a * b)
    return exact(a * b)


def raise_int(base, exponent):
    require(exponent >= 0)  # Python gives a float, and NumPy an error
    return int(exact(c_pow((float(base), float(exponent)))))


def raise_float(base, exponent):
    if exponent == 1:  # as when smoothing over one period; the call would take ten times as long
        return float(base)
    return unless_rounded(finite(c_pow((float(base), float(exponent)))), base, exponent)


POWERS: dict[str, Operation] = {"ii": raise_int} | dict.fromkeys(("if", "fi", "ff"), raise_float)


def shift_left(a, b):
    require(0 <= b < 53)
    exact(1.0 * a * (1 << b))
    return a << b


def shift_right(a, b):
    require(b >= 0)
    return a >> min(b, 63)


def add_bools(a, b):
    require(not (a and b))  # see `_define_bools`
    return a or b


def binary(
    original, ints: Operation, floats: Operation | None, bools: Operation | None = None
) -> None:
    """Define an operation on two numbers and, element by element, on arrays."""

    def choose(a, b):
        kinds = {a[0], b[0]}
        if not kinds <= set("bif") or "()" in a + b or (kinds == {"b"} and not bools):
            return None
        if a[1:] and b[1:]:
            return both_arrays
        if a[1:]:
            return lambda a, b: np.array([this(x, b) for x in a])
        if b[1:]:
            return lambda a, b: np.array([this(a, y) for y in b])
        return floats if "f" in kinds else ints if "i" in kinds else bools

    def both_arrays(a, b):
        require(len(a) == len(b))
        return np.array([this(a[i], b[i]) for i in range(len(a))])

    this = define(original, choose)


def unary(original, floats: Operation, ints: Operation, arrays: bool = False) -> Operation:
    bodies = {"f": floats, "i": ints}
    if arrays:
        bodies["i[]"] = bodies["f[]"] = lambda values: np.array([this(x) for x in values])
    this = define(original, lambda kind, *more: None if more else bodies.get(kind))
    return this


def _define_arithmetic() -> None:
    def native(function):
        return lambda a, b: function(a, b)

    binary(
        operator.add, lambda a, b: exact(a + b), lambda a, b: unless_rounded(a + b, a, b), add_bools
    )
    binary(operator.sub, lambda a, b: exact(a - b), lambda a, b: unless_rounded(a - b, a, b))
    binary(
        operator.mul, multiply_ints, lambda a, b: unless_rounded(a * b, a, b), lambda a, b: a and b
    )
    binary(operator.lshift, shift_left, None)
    binary(operator.rshift, shift_right, None)
    for name in ("truediv", "floordiv", "mod"):
        function = getattr(operator, name)
        binary(function, native(function), native(function))
    for name in ("lt", "le", "gt", "ge", "eq", "ne", "and_", "or_", "xor"):
        function = getattr(operator, name)
        binary(function, native(function), native(function), native(function))
    define(divmod, lambda a, b: native(divmod) if {a, b} <= set("if") else None)
    define(math.pow, lambda *kinds: raise_float if "".join(kinds) in POWERS else None)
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

    roundings = {math.ceil: np.ceil, math.floor: np.floor, math.trunc: np.trunc}
    for original, rounding in roundings.items():
        unary(original, whole(rounding), lambda x: x)
    for name in (
        "exp",
        "sin",
        "cos",
        "tanh",
        "erf",
        "erfc",
        "atan",
        "expm1",
        "log1p",
        "log2",
        "log10",
    ):
        body = finite_result(from_c(name))
        unary(getattr(math, name), body, body)
    logs = {1: finite_result(c_log), 2: logarithm}
    define(math.log, lambda *kinds: logs.get(len(kinds)) if set(kinds) <= set("if") else None)
    unary(math.sqrt, root, root)
    unary(np.sqrt, root, root, arrays=True)
    unary(math.isnan, lambda x: math.isnan(x), lambda x: False)
    unary(math.isinf, lambda x: math.isinf(x), lambda x: False)
    unary(math.isfinite, lambda x: math.isfinite(x), lambda x: True)
    CHECKED[np.abs] = unary(abs, lambda x: abs(x), lambda x: abs(x), arrays=True)
    unary(math.fabs, lambda x: abs(x), lambda x: abs(float(x)))
    unary(operator.neg, lambda x: -x, lambda x: -x, arrays=True)
    unary(np.sign, lambda x: np.sign(finite(x)), lambda x: np.sign(x), arrays=True)
    multiply = CHECKED[operator.mul]
    unary(np.square, lambda x: multiply(x, x), lambda x: multiply(x, x), arrays=True)
    unary(operator.pos, lambda x: x, lambda x: x)
    unary(np.ceil, lambda x: np.ceil(x), lambda x: float(x), arrays=True)
    unary(np.floor, lambda x: np.floor(x), lambda x: float(x), arrays=True)
    define(int, lambda kind: {"f": whole(np.trunc), "i": _as_int, "b": _as_int}.get(kind))
    define(float, lambda kind: (lambda x: 1.0 * x) if kind in "bif" else None)
    define(bool, lambda kind: (lambda x: x != 0) if kind in "bif" else None)
    define(operator.not_, lambda kind: (lambda x: x == 0) if kind in "bif" else None)
    CHECKED[np.int64], CHECKED[np.float64] = CHECKED[int], CHECKED[float]


def _as_int(x):
    return np.int64(x)


def _define_rounding() -> None:
    def digits_of_int(x, digits):
        require(digits > -16)
        step = 10 ** max(0, -digits)
        steps, rest = divmod(x, step)
        return exact(step * (steps + (2 * rest > step or (2 * rest == step and steps % 2 == 1))))

    @inline
    def both_ways(x, digits):
        """Python rounds the exact decimal value, and NumPy a product that is itself rounded."""
        require(-16 < digits < 16)
        scale = float(10 ** abs(digits))
        scaled = x * scale if digits >= 0 else x / scale
        require(abs(scaled) < EXACT // 2 and abs(x) < EXACT // 2)
        error = c_fma((x, scale, -scaled)) if digits >= 0 else c_fma((-scaled, scale, x))
        numpy = python = np.rint(scaled)
        if error and abs(scaled - numpy) == 0.5:
            python = np.floor(scaled) + (error > 0)
        return (python / scale, numpy / scale) if digits >= 0 else (python * scale, numpy * scale)

    def agreed(x, digits):
        python, numpy = both_ways(x, digits)
        require(python == numpy)
        return python

    bodies: dict[str, Operation] = {
        "i": lambda x: x,
        "f": lambda x: int(exact(np.rint(x))),
        "ii": digits_of_int,
    }
    define(round, lambda *kinds: (bodies | {"fi": agreed}).get("".join(kinds)))
    python = bodies | {"fi": lambda x, digits: both_ways(x, digits)[0]}
    define(round, lambda *kinds: python.get("".join(kinds)), WITHOUT_NUMPY)
    nearest = unary(np.rint, lambda x: np.rint(x), lambda x: x, arrays=True)
    numpy: dict[str, Operation] = dict.fromkeys(("i", "f", "i[]", "f[]"), lambda x: nearest(x))
    numpy["fi"] = lambda x, digits: both_ways(x, digits)[1]
    define(np.round, lambda *kinds: numpy.get("".join(kinds)))


def _define_bools() -> None:
    """NumPy's True + True is True and Python's is 2, and numba cannot tell the two apart."""

    def for_python(original):
        usual = CHECKED[original]

        def choose(a, b):
            if a == b == "b":
                return lambda a, b: usual(np.int64(a), np.int64(b))
            return lambda a, b: usual(a, b)

        define(original, choose, WITHOUT_NUMPY)

    for original in (operator.add, operator.sub, operator.mul):
        for_python(original)


_define_arithmetic()
_define_functions()
_define_rounding()
_define_bools()

require_true = define(require, lambda kind: lambda condition: require(condition))
