"""Arithmetic on all lanes at once, as LLVM's vectors.

A function under `in_lanes` runs once, when its caller is compiled, and each operator in it emits an
instruction. So Python's ``if`` chooses what is compiled, and `where` chooses in each lane. LLVM
would vectorise a loop over the lanes only at times, and takes far longer to compile one.
"""

# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"
# llvmlite and numba's interface for extensions have no annotations.

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FLAG, _INDEX, _FLOAT = ir.IntType(1), ir.IntType(32), ir.DoubleType()


def _shaped(element, width):
    return ir.VectorType(element, width) if width > 1 else element


def _arithmetic(whole, fractional=None):
    def operation(self, other):
        a, b = self.alike(other)
        emit = getattr(self.builder, fractional if a.element == _FLOAT else whole)
        return Vector(self.builder, emit(a.value, b.value))

    return operation


def _comparison(sign):
    def operation(self, other):
        a, b = self.alike(other)
        return Vector(self.builder, self.builder.icmp_signed(sign, a.value, b.value))

    return operation


class Vector:
    """A number for each lane, or one for all of them. Whole numbers wrap around unchecked."""

    def __init__(self, builder, value):
        self.builder, self.value = builder, value
        several = isinstance(value.type, ir.VectorType)
        self.element = value.type.element if several else value.type
        self.width = value.type.count if several else 1

    __add__, __sub__ = _arithmetic("add", "fadd"), _arithmetic("sub", "fsub")
    __mul__, __and__, __or__ = _arithmetic("mul"), _arithmetic("and_"), _arithmetic("or_")
    __gt__, __ge__, __lt__, equals = map(_comparison, (">", ">=", "<", "=="))

    def __truediv__(self, other):
        a, b = (each.cast(_FLOAT, each.width) for each in self.alike(other))
        return Vector(self.builder, self.builder.fdiv(a.value, b.value))

    def __floordiv__(self, other):
        """For numbers from 0 up. Only floats divide in vectors, and they are exact for 32 bits."""
        if self.element == _INDEX:
            return (self / other).cast(self.element, self.width)
        return _arithmetic("sdiv")(self, other)

    def __bool__(self):
        raise TypeError("A vector has no value while it is compiled. Use where.")

    def any(self):
        bits = self.builder.bitcast(self.value, ir.IntType(self.width))
        return Vector(self.builder, self.builder.icmp_unsigned("!=", bits, bits.type(0)))

    def of(self, other):
        """`other` as a vector, if it is one of Python's whole numbers."""
        return other if isinstance(other, Vector) else Vector(self.builder, ir.IntType(64)(other))

    def like(self, other):
        return self.cast(other.element, other.width)

    def alike(self, other):
        """Both in one type: that of numbers rather than flags, then that of lanes, then its own."""
        both = self, self.of(other)
        element = max(both, key=lambda each: (each.element != _FLAG, each.width)).element
        return [each.cast(element, max(one.width for one in both)) for each in both]

    def cast(self, element, width):
        builder, value, wanted = self.builder, self.value, _shaped(element, self.width)
        if element != self.element:
            if _FLOAT in (element, self.element):
                convert = builder.sitofp if element == _FLOAT else builder.fptosi
            elif element.width < self.element.width:
                convert = builder.trunc
            else:
                convert = builder.zext if self.element == _FLAG else builder.sext
            value = convert(value, wanted)
        if width > self.width:
            first = builder.insert_element(_shaped(element, width)(ir.Undefined), value, _INDEX(0))
            value = builder.shuffle_vector(first, first, _shaped(_INDEX, width)(None))
        return Vector(builder, value)


def where(condition, yes, no):
    yes, no = condition.of(yes).alike(no)
    yes, no = (each.cast(each.element, max(each.width, condition.width)) for each in (yes, no))
    return Vector(yes.builder, yes.builder.select(condition.value, yes.value, no.value))


def minimum(a, b):
    return where(a < b, a, b)


def maximum(a, b):
    return where(a > b, a, b)


class Rows:
    """A contiguous array whose last axis is the lanes. An index counts its rows."""

    def __init__(self, builder, data, element, width):
        self.builder, self.element, self.width = builder, element, width
        self.data = builder.bitcast(data, element.as_pointer())

    def _row(self, index):
        index = index.value if isinstance(index, Vector) else ir.IntType(64)(index)
        first = self.builder.gep(self.data, [self.builder.mul(index, index.type(self.width))], True)
        return self.builder.bitcast(first, _shaped(self.element, self.width).as_pointer())

    def __getitem__(self, index):
        return Vector(self.builder, self.builder.load(self._row(index), align=4))

    def __setitem__(self, index, vector):
        vector = vector if isinstance(vector, Vector) else self[index].of(vector)
        self.builder.store(vector.cast(self.element, self.width).value, self._row(index), align=4)

    def spread(self, first, step):
        """Single numbers of the array instead: that at `first` + j * `step` for lane j."""
        builder, gathered = self.builder, _shaped(self.element, self.width)(ir.Undefined)
        for j in range(self.width):
            value = builder.load(builder.gep(self.data, [(first + step * j).value], True))
            gathered = builder.insert_element(gathered, value, _INDEX(j))
        return Vector(builder, gathered)


class Fields:
    """A record of arrays. Those with one axis are vectors, and the others are `Rows`."""

    def __init__(self, context, builder, record, address, width):
        def rows(name):
            element = context.get_data_type(record.typeof(name).dtype)
            data = cgutils.pointer_add(builder, address, record.offset(name))
            return Rows(builder, data, element, width)

        vars(self).update(_rows=rows, _record=record)

    def __getattr__(self, name):
        return self._rows(name)[0] if self._record.typeof(name).ndim == 1 else self._rows(name)

    def __setattr__(self, name, vector):
        self._rows(name)[0] = vector


def in_lanes(function, width):
    """`function` for compiled code to call with a tuple of records, arrays and numbers.

    The call gives the one flag that `function` returns, or else false.
    """

    def wrap(context, builder, kind, value):
        if isinstance(kind, types.Record):
            return Fields(context, builder, kind, value, width)
        if isinstance(kind, types.Array):
            data = context.make_array(kind)(context, builder, value).data
            return Rows(builder, data, context.get_data_type(kind.dtype), width)
        return Vector(builder, value)

    def emit(context, builder, signature, arguments):
        # Else LLVM keeps the caller's own loops to half of an AVX-512 register.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        given = zip(signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        flag = function(*(wrap(context, builder, *each) for each in given))
        return _FLAG(0) if flag is None else flag.value

    return intrinsic(lambda typing, arguments: (types.boolean(arguments), emit))
