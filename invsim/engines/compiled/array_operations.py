"""Sequences and NumPy's functions in compiled code. Each gives Python's result, or raises."""

# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"
# Numba types these functions, once for each kind of argument.

import math
import operator
import sys

import numpy as np

from invsim.engines.compiled.numpy_loops import on_arrays, on_number
from invsim.engines.compiled.operations import (
    CHECKED,
    POWERS,
    Operation,
    define,
    finite,
    inline,
    require,
)
from invsim.engines.compiled.translate import UFUNCS

ARRAYS = ("i[]", "f[]")
SEQUENCES = (*ARRAYS, "i()", "f()")
add, subtract, multiply = (CHECKED[each] for each in (operator.add, operator.sub, operator.mul))


def of_one(original: object, body: Operation, kinds: tuple[str, ...] = ARRAYS) -> Operation:
    return define(original, lambda kind, *more: body if kind in kinds and not more else None)


@inline
def all_finite(values):
    """NumPy and numba put NaN in different places, so it is left to Python."""
    for value in values:
        finite(value)
    return values


as_array = define(
    "an array",
    lambda kind: (
        (lambda values: values)
        if kind.endswith("[]")
        else (lambda values: np.array([x for x in values]))  # noqa: C416
        if kind in ("b()", "i()", "f()")
        else (lambda values: np.array(values))
        if kind == "?mixed"
        else None
    ),
)
as_floats = define(
    "an array of floats",
    lambda kind: (
        (lambda values: values)
        if kind in ("f[]", "f[][]")
        else (lambda x: np.full(1, float(x)))
        if kind in ("i", "f")
        else (lambda values: as_array(values).astype(np.float64))
    ),
)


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
                return of_all if kinds[0] in SEQUENCES else None
            if not set(kinds) <= set("if"):
                return None
            if len(kinds) == 2:
                return lambda a, b: b if beats(b, a) else a
            return lambda *values: this(this(*values[:-1]), values[-1])

        this = define(original, choose)
        of_one(numpy_twin, lambda values: this(all_finite(values)), SEQUENCES)

    sums = dict.fromkeys(("b[]", "i[]", "f[]", "b()", "i()"), running_sum)
    if sys.version_info < (3, 12):  # later versions compensate for rounding
        sums["f()"] = running_sum
    define(sum, lambda *kinds: sums.get("".join(kinds)))
    array_sums = {"b[]": running_sum, "i[]": running_sum, "f[]": lambda a: numpy_sum(a)}
    array_sums |= {"i()": running_sum, "f()": lambda values: numpy_sum(values)}
    total = define(np.sum, lambda *kinds: array_sums.get("".join(kinds)))
    mean = of_one(np.mean, lambda values: total(values) / len(values), (*SEQUENCES, "b[]"))
    var = of_one(np.var, variance)
    of_one(np.std, lambda values: math.sqrt(var(values)))
    extreme(max, np.max, operator.gt)
    extreme(min, np.min, operator.lt)
    CHECKED.update({np.average: mean, np.amax: CHECKED[np.max], np.amin: CHECKED[np.min]})


def _define_searches() -> None:
    def ordered(values):
        return np.sort(all_finite(as_array(values)))

    def median(values):
        require(len(values) > 0)
        ranked, middle = sort(values), len(values) // 2
        return (
            1.0 * ranked[middle] if len(values) % 2 else (ranked[middle - 1] + ranked[middle]) / 2
        )

    def quantile(values, share):
        require(len(values) > 0 and 0 <= share <= 1)
        ranked, index = sort(values), (len(values) - 1) * share
        low, high = ranked[int(index)], ranked[min(int(index) + 1, len(ranked) - 1)]
        gap, part = subtract(high, low), index - int(index)
        # NumPy goes from the nearer of the two, which decides the last bit.
        return 1.0 * (low + gap * part if part < 0.5 else high - gap * (1 - part))

    def with_number(original, body):
        return define(original, lambda a, x: body if a in SEQUENCES and x in ("i", "f") else None)

    def place(values, value):
        for i in range(1, len(values)):
            require(values[i - 1] <= values[i])
        return np.searchsorted(as_array(values), finite(value))

    sort = of_one(np.sort, ordered, SEQUENCES)
    of_one(sorted, lambda values: list(sort(values)), SEQUENCES)
    of_one(np.median, median, SEQUENCES)
    of_one(np.argmax, lambda values: all_finite(as_array(values)).argmax(), SEQUENCES)
    of_one(np.argmin, lambda values: all_finite(as_array(values)).argmin(), SEQUENCES)
    with_number(np.searchsorted, place)
    at_share = with_number(np.quantile, quantile)
    with_number(np.percentile, lambda values, percent: at_share(values, percent / 100))
    truths = (*SEQUENCES, "b[]", "b()")
    count = of_one(np.count_nonzero, lambda values: np.count_nonzero(as_array(values)), truths)
    CHECKED[np.any] = of_one(any, lambda values: count(values) > 0, truths)
    CHECKED[np.all] = of_one(all, lambda values: count(values) == len(values), truths)


def _define_builders() -> None:
    to_int, larger, smaller = CHECKED[int], CHECKED[np.maximum], CHECKED[np.minimum]

    def filled(original, value):
        def choose(size, dtype="?float"):
            if size in ("i", "i()") and dtype == "?float":
                return lambda size, *_: np.full(size, float(value))
            return (
                (lambda size, _: np.full(size, value)) if (size, dtype) == ("i", "?int") else None
            )

        define(original, choose)

    def accumulate(values):
        sums = as_array(values).copy()
        for i in range(1, len(sums)):
            sums[i] = add(sums[i - 1], sums[i])
        return sums

    def joined(kind):
        if kind == "?parts":
            return lambda parts: np.concatenate((as_array(parts[0]), join(parts[1:])))
        return (lambda parts: as_array(parts[0]).copy()) if kind == "?part" else None

    copies: dict[tuple[str, ...], Operation] = {
        (): lambda values: as_array(values).copy(),
        ("?float",): lambda values, _: as_array(values).astype(np.float64),
        ("?int",): lambda values, _: np.array([to_int(x) for x in as_array(values)]),
    }
    define(np.array, lambda kind, *dtype: copies.get(dtype))
    views: dict[tuple[str, ...], Operation] = {
        (): lambda values: as_array(values),
        ("?float",): lambda a, _: as_floats(as_array(a)),
    }
    define(np.asarray, lambda kind, *dtype: views.get(dtype))
    for original, value in ((np.zeros, 0), (np.empty, 0), (np.ones, 1)):
        filled(original, value)
    ranges: dict[str, Operation] = {"i": lambda n: np.arange(n), "ii": lambda a, b: np.arange(a, b)}
    ranges["iii"] = lambda a, b, step: np.array(list(range(a, b, step)))
    define(np.arange, lambda *kinds: ranges.get("".join(kinds)))
    of_one(np.cumsum, accumulate, SEQUENCES)
    of_one(np.diff, lambda values: subtract(values[1:], values[:-1]))
    join = define(np.concatenate, joined)
    define(
        np.append, lambda a, b: (lambda a, b: np.append(as_array(a), b)) if a in SEQUENCES else None
    )
    define(np.clip, lambda *kinds: lambda x, low, high: smaller(larger(x, low), high))
    define(
        np.where, lambda mask, a, b: (lambda m, a, b: np.where(m, a, b)) if mask == "b[]" else None
    )


def _define_ufunc(ufunc: np.ufunc) -> None:
    of_number, loop = on_number(ufunc), on_arrays(ufunc)

    def of_array(values):
        given, result = as_floats(values), np.empty(len(values))
        loop((given, result), (len(given),), (given.strides[0], 8))
        return result

    bodies = dict.fromkeys("if", lambda x: of_number(x)) | dict.fromkeys(SEQUENCES, of_array)
    define(ufunc, lambda *kinds: bodies.get("".join(kinds)))


def _define_powers() -> None:
    loop = on_arrays(np.power)

    def of_floats(base, exponent):
        a, b = as_floats(base), as_floats(exponent)
        require(len(a) == len(b) or len(a) == 1 or len(b) == 1)
        result = np.empty(len(b) if len(a) == 1 else len(a))
        strides = (a.strides[0] * (len(a) > 1), b.strides[0] * (len(b) > 1), 8)
        loop((a, b, result), (len(result),), strides)
        return result

    bodies = dict.fromkeys(("f[]i", "f[]f", "i[]f", "fi[]", "ff[]", "f[]f[]"), of_floats)
    bodies["i[]i"] = lambda base, exponent: np.array([power(x, exponent) for x in base])
    power = CHECKED[pow] = define(
        operator.pow, lambda *kinds: (POWERS | bodies).get("".join(kinds))
    )


def _define_products() -> None:
    loop = on_arrays(np.matmul)

    @inline
    def product(a, b, sizes, strides):
        rows, inner, columns = sizes
        require(inner == len(b))
        # With such strides np.dot and @ take different routes.
        require(min(strides) >= 0)
        result = np.zeros(rows * columns)
        out = (8 * (a.ndim - 1), 8 * (b.ndim - 1))
        loop((a, b, result), (1, rows, inner, columns), (0, 0, 0) + strides + out)  # noqa: RUF005
        return result

    def vectors(left, right):
        a, b = as_floats(left), as_floats(right)
        return product(a, b, (1, len(a), 1), (0, a.strides[0], b.strides[0], 0))[0]

    def matrix_first(left, right):
        a, b = as_floats(left), as_floats(right)
        strides = (a.strides[0], a.strides[1], b.strides[0], 0)
        return product(a, b, (len(a), a.shape[1], 1), strides)

    def matrix_last(left, right):
        a, b = as_floats(left), as_floats(right)
        strides = (0, a.strides[0], b.strides[0], b.strides[1])
        return product(a, b, (1, len(a), b.shape[1]), strides)

    def whole_vectors(a, b):
        require(len(a) == len(b))
        total = 0
        for i in range(len(a)):
            total = add(total, multiply(a[i], b[i]))
        return total

    def choose(a, b):
        if a in SEQUENCES and b in SEQUENCES:
            return vectors if "f" in a + b else whole_vectors
        if "f" in a + b and a in ("i[][]", "f[][]") and b in SEQUENCES:
            return matrix_first
        return matrix_last if "f" in a + b and a in SEQUENCES and b in ("i[][]", "f[][]") else None

    CHECKED[np.dot] = CHECKED[np.matmul] = define(operator.matmul, choose)


_define_reductions()
_define_searches()
_define_builders()
_define_powers()
_define_products()
for _ufunc in UFUNCS:
    _define_ufunc(_ufunc)

_METHODS = "sum mean var std min max argmax argmin any all cumsum dot clip"
METHODS = {name: CHECKED[getattr(np, name)] for name in _METHODS.split()}
"""The methods of an array that a rule may call, beside `reshape`."""
METHODS["astype"] = CHECKED[np.array]
METHODS["copy"] = of_one("copy", lambda values: values.copy())  # a list's copy is no array

same_length = define(
    "a mask",
    lambda values, index: (
        (lambda a, mask: require(len(a) == len(mask))) if index == "b[]" else lambda a, i: None
    ),
)
