"""Sixteen numbers handled as one, for kernels whose innermost axis runs over goals.

A loop over a short array makes Numba keep its running sums in memory. A `Lanes` value is an
LLVM vector instead: it stays in registers, on whatever SIMD unit the machine has. Lanes support
`+ - * /` with each other and with scalars. The functions here work inside kernels only.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

WIDTH = 16
_CACHE_LINE = 64
_FUSE = ("contract",)


def block_count(size: int) -> int:
    """The number of blocks that hold `size` numbers."""
    return -(-size // WIDTH)


def fill_blocks(values: np.ndarray) -> np.ndarray:
    """Repeat the last entry of each row up to a whole number of blocks."""
    size = values.shape[-1]
    return values.take(np.minimum(np.arange(block_count(size) * WIDTH), size - 1), axis=-1)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start on a cache line, so that no load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class Lanes(types.Type):
    """The Numba type of `WIDTH` floats."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _constant(element: Any, value: float) -> Any:
    return ir.Constant(ir.VectorType(element, WIDTH), [value] * WIDTH)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order)
    return builder.shuffle_vector(vector, vector, mask)


def _convert(context: Any, builder: Any, value: Any, source: Any, target: Lanes) -> Any:
    """A scalar, or lanes of any precision, as `target`."""
    vector = context.get_value_type(target)
    if source == target:
        return value
    if isinstance(source, Lanes):
        widening = source.dtype.bitwidth < target.dtype.bitwidth
        return (builder.fpext if widening else builder.fptrunc)(value, vector)
    scalar = context.cast(builder, value, source, target.dtype)
    first = builder.insert_element(ir.Constant(vector, ir.Undefined), scalar, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * WIDTH)


def _widest(*operands: Any) -> Lanes | None:
    lanes = [operand for operand in operands if isinstance(operand, Lanes)]
    return max(lanes, key=lambda operand: operand.dtype.bitwidth, default=None)


def _elementwise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation that first brings all operands to the type of the result."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        result = signature.return_type
        return emit(builder, *(_convert(context, builder, *pair, result) for pair in operands))

    return generate


def _define(functions: tuple[Any, ...], instruction: str) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(left, right, flags=_FUSE)

    for function in functions:
        type_callable(function)(lambda context: lambda left, right: _widest(left, right))
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *operands)(_elementwise(emit))


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    blocks = builder.bitcast(data, context.get_value_type(Lanes(array.dtype)).as_pointer())
    return builder.gep(blocks, [context.cast(builder, values[1], index, types.intp)])


@intrinsic
def load(_: Any, array: Any, block: Any) -> Any:
    """Block number `block` of a contiguous array, whatever its shape."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (Lanes(array.dtype)(array, block), generate) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, block: Any, value: Any) -> Any:
    """Overwrite a block with lanes or with a scalar."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _convert(context, builder, values[2], value, Lanes(array.dtype))
        builder.store(lanes, _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, block, value), generate) if array.layout == "C" else None


@intrinsic
def singles(_: Any, value: Any) -> Any:
    """A scalar or lanes, as float32 lanes."""
    return Lanes(types.float32)(value), _elementwise(lambda builder, lanes: lanes)


@intrinsic
def doubles(_: Any, value: Any) -> Any:
    """A scalar or lanes, as float64 lanes."""
    return Lanes(types.float64)(value), _elementwise(lambda builder, lanes: lanes)


def _if_above(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return _if_above(builder, left, right, left, right)


@intrinsic
def if_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if left > right else otherwise`."""
    return left(left, right, then, otherwise), _elementwise(_if_above)


@intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), _elementwise(_larger)


@intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), _elementwise(lambda builder, a, b: _if_above(builder, a, b, b, a))


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, half = values[0], WIDTH // 2
        while half:
            upper = _shuffle(builder, lanes, [(i + half) % WIDTH for i in range(WIDTH)])
            lanes, half = combine(builder, lanes, upper), half // 2
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return generate


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    return lanes.dtype(lanes), _reduction(lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def largest(_: Any, lanes: Any) -> Any:
    return lanes.dtype(lanes), _reduction(_larger)


def _float(value: float) -> Any:
    return _constant(ir.FloatType(), value)


def _int(value: int) -> Any:
    return _constant(ir.IntType(32), value)


def _multiply_add(builder: Any, left: Any, right: Any, offset: Any) -> Any:
    return builder.fadd(builder.fmul(left, right, flags=_FUSE), offset, flags=_FUSE)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    result = _float(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = _multiply_add(builder, result, x, _float(coefficient))
    return result


def _exp(builder: Any, x: Any) -> Any:
    """Write x = n log 2 + r, take exp(r) from its series and add n to the exponent bits."""
    x = _larger(builder, x, _float(-80.0))
    # Adding 1.5 · 2²³ rounds to a whole number and leaves it in the low bits.
    rounder = _float(1.5 * 2**23)
    shifted = _multiply_add(builder, x, _float(1 / math.log(2)), rounder)
    rest = _multiply_add(builder, builder.fsub(shifted, rounder), _float(-math.log(2)), x)
    series = _polynomial(builder, rest, [1 / math.factorial(k) for k in range(6)])
    exponent = builder.shl(builder.bitcast(shifted, _int(0).type), _int(23))
    return builder.bitcast(builder.add(builder.bitcast(series, exponent.type), exponent), x.type)


def _log(builder: Any, x: Any) -> Any:
    """Write x = 2ⁿ m with m near 1, and take log m = 2 artanh((m − 1) / (m + 1))."""
    bits = builder.bitcast(x, _int(0).type)
    root_half = _int(int(np.float32(math.sqrt(0.5)).view(np.int32)))
    exponent = builder.ashr(builder.sub(bits, root_half), _int(23))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, _int(23))), x.type)
    ratio = builder.fdiv(builder.fsub(mantissa, _float(1.0)), builder.fadd(mantissa, _float(1.0)))
    series = _polynomial(builder, builder.fmul(ratio, ratio), [2 / k for k in (1, 3, 5, 7)])
    whole = builder.fmul(builder.sitofp(exponent, x.type), _float(math.log(2)))
    return _multiply_add(builder, series, ratio, whole)


@intrinsic
def exp(_: Any, x: Any) -> Any:
    """exp(max(x, −80)) for x ≤ 80, in float32, to a relative error of 1e-5."""
    return Lanes(types.float32)(x), _elementwise(_exp)


@intrinsic
def log(_: Any, x: Any) -> Any:
    """The logarithm of positive normal numbers, in float32, to an absolute error of 1e-5."""
    return Lanes(types.float32)(x), _elementwise(_log)
