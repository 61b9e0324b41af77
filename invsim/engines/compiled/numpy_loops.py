"""Call NumPy's own inner loops from compiled code.

NumPy's `exp` and its matrix product differ from all others in the last bit, and from one processor
to the next. So they are not written again: the compiled rule runs the routine that Python would.
"""

# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"
# These follow numba's interface for extensions, which has no annotations.

import ctypes
import functools

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from invsim.engines.compiled.refusals import CannotCompile

_WORD = ir.IntType(64)


@functools.cache
def _loop_of(ufunc: np.ufunc) -> tuple[list[int], object]:
    """The addresses of the loop for floats, its context and its data; and what keeps them alive."""
    opened = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    try:  # NumPy offers this to compilers. The capsule's name changes if its layout does.
        floats = (np.dtype(float),) * ufunc.nargs
        _, capsule = ufunc._resolve_dtypes_and_context(floats)  # type: ignore[attr-defined]
        ufunc._get_strided_loop(capsule)  # type: ignore[attr-defined]
        open_capsule = opened(("PyCapsule_GetPointer", ctypes.pythonapi))
        address = open_capsule(capsule, b"numpy_1.24_ufunc_call_info")
    except (AttributeError, TypeError, ValueError):
        raise CannotCompile(f"this NumPy does not lend its {ufunc.__name__}") from None
    return list((ctypes.c_ssize_t * 3).from_address(address)), capsule


def _call(builder, ufunc, data, sizes, strides):
    def listed(words):
        cells = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, words))
        return builder.ptrtoint(cells, _WORD)

    loop, context, extra = map(_WORD, _loop_of(ufunc)[0])
    shape = ir.FunctionType(ir.IntType(32), [_WORD] * 5)
    addresses = listed([builder.ptrtoint(pointer, _WORD) for pointer in data])
    arguments = [context, addresses, listed(sizes), listed(strides), extra]
    builder.call(builder.inttoptr(loop, shape.as_pointer()), arguments)


def on_arrays(ufunc: np.ufunc):
    """A function of tuples: the arrays of floats in and out, the sizes, and the strides."""

    def build(context, builder, signature, arguments):
        arrays, sizes, strides = (cgutils.unpack_tuple(builder, given) for given in arguments)
        pairs = zip(signature.args[0], arrays, strict=True)
        data = [context.make_array(kind)(context, builder, array).data for kind, array in pairs]
        _call(builder, ufunc, data, sizes, strides)
        return context.get_dummy_value()

    return intrinsic(lambda _, arrays, sizes, strides: (types.none(arrays, sizes, strides), build))


def on_number(ufunc: np.ufunc):
    def build(context, builder, signature, arguments):
        # Cells that lie close together look as if they overlap, and get another routine.
        given = cgutils.alloca_once(builder, ir.DoubleType(), 32)
        result = builder.gep(given, [_WORD(16)])
        builder.store(arguments[0], given)
        _call(builder, ufunc, [given, result], [_WORD(1)], [_WORD(8), _WORD(8)])
        return builder.load(result)

    return intrinsic(lambda _, number: (types.float64(types.float64), build))
