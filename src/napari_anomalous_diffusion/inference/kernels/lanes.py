"""Eight numbers that compiled code treats as one, so that the processor works on them at once.

Each of the eight is a *lane*. The compiler finds such work by itself only in long, simple loops,
and the loops of the likelihoods are short. Inside a kernel, `as_lanes` turns the last axis of an
array into lanes. They can be added, subtracted, multiplied and divided, among themselves and with
plain numbers, and ``a > b`` is 1 or 0 in each lane. LLVM splits them up for narrower processors.

This file teaches that to numba, and no kernel needs to know how. `packing` lays out the arrays.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from ...arrays import Array
from .compiling import inlined
from .packing import WIDTH

# The exponential of less than this is 0. Subnormal numbers would slow all later work a hundredfold.
_LEAST_EXPONENT = -200.0
_GREATEST_EXPONENT = 700.0

# What compiled functions take and give. It does not exist outside them.
Lanes = Any

# Its functions take one argument fewer than they are written with, which mypy cannot know.
_for_kernels: Callable[[Any], Any] = intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
# A product and a sum may be fused. Nothing is reordered, or the exponential would not be exact.
_FLAGS = ("contract",)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _constant(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * WIDTH)


def _vector(context: Any, builder: Any, value: Any, its_type: Any) -> Any:
    """Return lanes as they are, and a plain number in every lane."""
    if its_type == _LANES:
        return value
    number = context.cast(builder, value, its_type, types.float64)
    first = builder.insert_element(_constant(0.0), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _of_one(result: Any) -> Callable[[Callable[[Any, Any], Any]], Any]:
    """Make a function for kernels out of one that builds its instructions for a vector."""

    def decorate(build: Callable[[Any, Any], Any]) -> Any:
        def typed(typing: Any, value: Any) -> Any:
            def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
                return build(builder, _vector(context, builder, arguments[0], value))

            return result(value), lower

        typed.__name__ = build.__name__
        typed.__doc__ = build.__doc__
        return intrinsic(typed)

    return decorate


def _teach(operations: list[Any], build: Callable[[Any, Any, Any], Any]) -> None:
    """Give these operators a meaning wherever one of their two operands is lanes."""

    @intrinsic
    def applied(typing: Any, left: Any, right: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = _vector(context, builder, arguments[0], left)
            return build(builder, first, _vector(context, builder, arguments[1], right))

        return _LANES(left, right), lower

    def chosen(left, right):  # type: ignore[no-untyped-def] # numba wants the two signatures equal.
        return (lambda left, right: applied(left, right)) if _LANES in (left, right) else None

    for operation in operations:
        overload(operation, jit_options={"forceinline": True})(chosen)


_teach([operator.add, operator.iadd], lambda b, x, y: b.fadd(x, y, flags=_FLAGS))
_teach([operator.sub, operator.isub], lambda b, x, y: b.fsub(x, y, flags=_FLAGS))
_teach([operator.mul, operator.imul], lambda b, x, y: b.fmul(x, y, flags=_FLAGS))
_teach([operator.truediv], lambda b, x, y: b.fdiv(x, y, flags=_FLAGS))
_teach([operator.gt], lambda b, x, y: b.uitofp(b.fcmp_ordered(">", x, y), _VECTOR))
_teach([max], lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


def _each(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(WIDTH)]


@_of_one(_LANES)
def alike(builder: Any, vector: Any) -> Any:
    """Return lanes that all hold one number."""
    return vector


@_of_one(types.boolean)
def any_of(builder: Any, vector: Any) -> Any:
    """Return whether any lane is not 0."""
    bits = builder.bitcast(builder.fcmp_ordered("!=", vector, _constant(0.0)), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@_of_one(types.float64)
def sum_of(builder: Any, vector: Any) -> Any:
    """Return the sum of the lanes."""
    values = _each(builder, vector)
    while len(values) > 1:
        half = len(values) // 2
        values = [builder.fadd(values[i], values[i + half], flags=_FLAGS) for i in range(half)]
    return values[0]


@_of_one(types.float64)
def largest_of(builder: Any, vector: Any) -> Any:
    """Return the largest of the lanes."""
    largest, *others = _each(builder, vector)
    for value in others:
        largest = builder.select(builder.fcmp_ordered(">", value, largest), value, largest)
    return largest


def _built_in(builder: Any, name: str, vector: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [vector])


@_of_one(_LANES)
def sqrt(builder: Any, vector: Any) -> Any:
    """Return the square root of each lane."""
    return _built_in(builder, "sqrt", vector)


@_of_one(_LANES)
def log(builder: Any, vector: Any) -> Any:
    """Return the logarithm of each lane. This is no quicker than taking them in turn."""
    return _built_in(builder, "log", vector)


@_of_one(_LANES)
def exp(builder: Any, vector: Any) -> Any:
    """Return the exponential of each lane, to 13 digits: e^x = 2^n e^r, with a series for e^r."""

    def times_plus(value: Any, factor: Any, term: Any) -> Any:
        return builder.fadd(builder.fmul(value, factor, flags=_FLAGS), term, flags=_FLAGS)

    vanishes = builder.fcmp_ordered("<", vector, _constant(_LEAST_EXPONENT))
    overflows = builder.fcmp_ordered(">", vector, _constant(_GREATEST_EXPONENT))
    x = builder.select(overflows, _constant(_GREATEST_EXPONENT), vector)
    x = builder.select(vanishes, _constant(0.0), x)
    # Adding this rounds to a whole number n, and leaves the exponent of 2^n in the lowest bits.
    rounder = _constant(1.5 * 2**52 + 1023)
    rounded = times_plus(x, _constant(1 / math.log(2)), rounder)
    rest = times_plus(builder.fsub(rounded, rounder, flags=_FLAGS), _constant(-math.log(2)), x)
    bits = builder.shl(builder.bitcast(rounded, _INTEGERS), _INTEGERS([52] * WIDTH))
    # Terms are joined in pairs, and those in pairs again, so that few steps wait for each other.
    terms = [_constant(1 / math.factorial(power)) for power in range(12)]
    while len(terms) > 1:
        odd_one = terms[len(terms) // 2 * 2 :]
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [*(times_plus(higher, rest, lower) for lower, higher in pairs), *odd_one]
        rest = builder.fmul(rest, rest, flags=_FLAGS)
    result = builder.fmul(terms[0], builder.bitcast(bits, _VECTOR), flags=_FLAGS)
    return builder.select(vanishes, _constant(0.0), result)


def _lanes_type(plain: Any) -> Any:
    if hasattr(plain, "instance_class"):
        return types.BaseTuple.from_types([*map(_lanes_type, plain)], plain.instance_class)
    if plain.dtype != types.float64 or plain.layout != "C":
        raise TypeError(f"Lanes need contiguous float64 numbers, and not {plain}.")
    return types.Array(_LANES, plain.ndim - 1, "C", aligned=False)


def _viewed(context: Any, builder: Any, value: Any, plain: Any) -> Any:
    wanted = _lanes_type(plain)
    if hasattr(plain, "instance_class"):
        fields = zip(cgutils.unpack_tuple(builder, value), plain, strict=True)
        return context.make_tuple(builder, wanted, [_viewed(context, builder, *f) for f in fields])
    array = context.make_array(plain)(context, builder, value)
    view = context.make_array(wanted)(context, builder)
    context.populate_array(
        view,
        data=builder.bitcast(array.data, view.data.type),
        shape=cgutils.unpack_tuple(builder, array.shape)[:-1],
        strides=cgutils.unpack_tuple(builder, array.strides)[:-1],
        itemsize=8 * WIDTH,
        meminfo=None,
    )
    return view._getvalue()


@_for_kernels
def as_lanes(typing: Any, plain: Any) -> Any:
    """Return a (..., WIDTH) array as (...) lanes, or a named tuple of such arrays likewise.

    The result does not keep the numbers alive, so the array must be an argument from Python.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _viewed(context, builder, arguments[0], plain)

    return _lanes_type(plain)(plain), lower


@_for_kernels
def widened(typing: Any, row: Any) -> Any:
    """Return a contiguous (WIDTH,) array of float32 as lanes."""
    if (row.dtype, row.ndim, row.layout) != (types.float32, 1, "C"):
        raise TypeError(f"A contiguous row of float32 numbers is wanted, and not {row}.")

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(row)(context, builder, arguments[0]).data
        narrow = builder.bitcast(first, ir.VectorType(ir.FloatType(), WIDTH).as_pointer())
        return builder.fpext(builder.load(narrow, align=4), _VECTOR)

    return _LANES(row), lower


@inlined
def multiply(matrix: Array, values: Array, out: Array) -> None:
    """Fill the (n,) lanes ``out`` with (m,) lanes of ``values`` times a plain (m, n) ``matrix``.

    n is a multiple of 8. So many sums are kept going, since each step of one waits for the last.
    """
    for first in range(0, matrix.shape[1], 8):
        columns = matrix[:, first : first + 8]
        a = b = c = d = e = f = g = h = alike(0.0)
        for row in range(len(matrix)):
            value = values[row]
            a += value * columns[row, 0]
            b += value * columns[row, 1]
            c += value * columns[row, 2]
            d += value * columns[row, 3]
            e += value * columns[row, 4]
            f += value * columns[row, 5]
            g += value * columns[row, 6]
            h += value * columns[row, 7]
        sums = out[first : first + 8]
        sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7] = (
            a, b, c, d, e, f, g, h,
        )  # fmt: skip
