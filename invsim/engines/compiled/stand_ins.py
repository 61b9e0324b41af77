"""Numba types that stand in for a policy's `self` and for its long tuples."""

# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator, misc"
# These follow numba's interface for extensions, which has no annotations.

import itertools
from collections.abc import Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import imputils
from numba.core.typing import templates
from numba.extending import intrinsic, models, register_model, typeof_impl

from invsim.engines.compiled.parameters import LARGEST_INPUT, Form, Parameter

_WORD = ir.IntType(64)
_SCALARS = {"b": types.boolean, "i": types.int64, "f": types.float64}


class TuplesType(types.Array):
    """An array in place of tuples. Its own type keeps it out of the arithmetic of arrays."""

    def __init__(self, dtype, ndim, layout):
        super().__init__(dtype, ndim, layout, True, f"tuples({dtype}, {ndim}d, {layout})")

    def copy(self, dtype=None, ndim=None, layout=None, readonly=None):
        ndim = self.ndim if ndim is None else ndim
        return TuplesType(dtype or self.dtype, ndim, layout or self.layout)

    def unify(self, context, other):
        return None


class Tuples(np.ndarray[tuple[int, ...], np.dtype[np.generic]]):
    """A constant of `TuplesType`."""


register_model(TuplesType)(models.ArrayModel)
typeof_impl.register(Tuples)(lambda a, _: TuplesType(_SCALARS[a.dtype.kind], a.ndim, "C"))


class SelfType(types.Type):
    """The address of a lane's first word. Its next ones follow at steps of `width`."""

    def __init__(self, parameters: Sequence[Parameter], width: int):
        firsts = itertools.accumulate((p.words for p in parameters), initial=0)
        self.places = {p.name: (p, first) for p, first in zip(parameters, firsts, strict=False)}
        self.width = width
        super().__init__(f"Self({parameters}, {width})")

    def type_of(self, name: str) -> types.Type:
        _, form, kind, shape, layout, _ = self.places[name][0]
        scalar = _SCALARS[kind]
        if not shape:
            return scalar
        if form is Form.NUMBERS:
            return types.UniTuple(scalar, shape[0])
        if form is Form.TUPLES:
            return TuplesType(scalar, len(shape), layout)
        return types.Array(scalar, len(shape), layout, readonly=form is Form.ARRAY)

    def cell(self, builder, address, name, word=0):
        return builder.gep(address, [_WORD((self.places[name][1] + word) * self.width)], True)


@register_model(SelfType)
class _SelfModel(models.PrimitiveModel):
    def __init__(self, manager, kind):
        super().__init__(manager, kind, _WORD.as_pointer())


@templates.infer_getattr
class _SelfAttributes(templates.AttributeTemplate):
    key = SelfType

    def generic_resolve(self, owner, name):
        return owner.type_of(name) if name in owner.places else None


@imputils.lower_getattr_generic(SelfType)
def _read(context, builder, owner, address, name):
    parameter, wanted = owner.places[name][0], owner.type_of(name)

    def word(number):
        return builder.load(owner.cell(builder, address, name, number))

    def number(value):
        if parameter.kind == "f":
            return builder.bitcast(value, ir.DoubleType())
        if parameter.kind == "b":
            return builder.trunc(value, ir.IntType(1))
        if parameter.form is not Form.MEMORY:  # LLVM then drops the checks that cannot fail
            limits = [_WORD(-LARGEST_INPUT), _WORD(LARGEST_INPUT)]
            value.set_metadata("range", builder.module.add_metadata(limits))
        return value

    if not parameter.shape:
        return number(word(0))
    if parameter.form is Form.NUMBERS:
        parts = [number(word(i)) for i in range(parameter.words)]
        return context.make_tuple(builder, wanted, parts)
    if parameter.form is Form.MEMORY:
        sizes = [*parameter.shape, *np.empty(parameter.shape).strides]
        return _array(
            context, builder, wanted, owner.cell(builder, address, name), map(_WORD, sizes)
        )
    data = builder.inttoptr(word(0), _WORD.as_pointer())
    return _array(context, builder, wanted, data, map(word, range(1, parameter.words)))


@imputils.lower_setattr_generic(SelfType)
def _write(context, builder, signature, arguments, name):
    (owner, kind), (address, value) = signature.args, arguments
    word = builder.zext(value, _WORD) if kind == types.boolean else builder.bitcast(value, _WORD)
    builder.store(word, owner.cell(builder, address, name))


def _array(context, builder, kind, data, shape_and_strides):
    """An array that counts no references, which would cost more than most rules do."""
    array, sizes = context.make_array(kind)(context, builder), list(shape_and_strides)
    context.populate_array(
        array,
        data=builder.bitcast(data, array.data.type),
        shape=sizes[: kind.ndim],
        strides=sizes[kind.ndim :],
        itemsize=_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype))),
        meminfo=None,
    )
    return array._getvalue()


def _bounded(builder, value):
    shifted = builder.and_(builder.add(value, _WORD(LARGEST_INPUT)), _WORD(2 * LARGEST_INPUT - 1))
    return builder.sub(shifted, _WORD(LARGEST_INPUT))


@intrinsic
def bounded(typing, number):
    """The same int, which `Lanes` keeps below `LARGEST_INPUT` in size, in a form that shows so.

    LLVM then drops the overflow checks that cannot fail.
    """
    return types.int64(types.int64), lambda context, builder, _, given: _bounded(builder, *given)


def _item_address(context, builder, signature, arguments):
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]], True)


@intrinsic
def view(typing, array, first, count):
    """`count` of a contiguous array's ints from the flat index `first`, read-only."""
    kind = types.Array(types.int64, 1, "C", readonly=True)

    def build(context, builder, signature, arguments):
        data = _item_address(context, builder, signature, arguments)
        return _array(context, builder, kind, data, [arguments[2], _WORD(8)])

    return kind(array, types.int64, types.int64), build


def self_reader(parameters: Sequence[Parameter], width: int):
    """A function that gives `self` from an array of words x lanes, and a lane's number."""
    kind = SelfType(parameters, width)
    return intrinsic(lambda typing, words, lane: (kind(words, types.int64), _item_address))
