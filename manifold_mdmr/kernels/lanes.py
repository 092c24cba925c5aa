"""A Numba type for numbers that move through the processor together.

Each lane belongs to a different pair of matrices, so code written on `Lanes` is the plain scalar
algorithm. LLVM maps the type onto whatever vector registers the processor has.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils, config
from numba.core.base import BaseContext as Context
from numba.core.codegen import get_host_cpu_features
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import intrinsic, models, overload, register_model

_CHOSEN = vars(config)["CPU_FEATURES"]
_FEATURES = get_host_cpu_features() if _CHOSEN is None else _CHOSEN
#: AVX-512 has 32 registers of 64 bytes. AVX2 and NEON have room for 16 of 32 bytes.
ROOMY = "+avx512f" in _FEATURES
#: The number of lanes in double precision. Single precision has twice as many.
WIDTH = 8 if ROOMY else 4

_VECTORS = {
    types.float64: ir.VectorType(ir.DoubleType(), WIDTH),
    types.float32: ir.VectorType(ir.FloatType(), 2 * WIDTH),
}
_DOUBLES = _VECTORS[types.float64]
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023

# Callers leave out an intrinsic's first argument, which a type checker cannot know.
_intrinsic: Any = intrinsic
_Values = Sequence[Value]
#: What an intrinsic gives Numba: its signature, and the function that emits its code.
_Typed = tuple[Signature, Callable[..., Value]]


class Vector(Protocol):
    """A value of the type `Lanes`, as compiled code sees it."""

    def __add__(self, other: Self) -> Self: ...
    def __sub__(self, other: Self) -> Self: ...
    def __mul__(self, other: Self) -> Self: ...
    def __truediv__(self, other: Self) -> Self: ...


Vectors = tuple[Vector, ...]


class Lanes(types.Type):
    """As many numbers of one type as fill a vector register."""

    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _VECTORS[lanes.dtype])


def _address(context: Context, builder: IRBuilder, signature: Signature, args: _Values) -> Value:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _VECTORS[array.dtype].as_pointer()), [args[1]])


@_intrinsic
def load(typing: object, array: types.Array, index: types.Integer) -> _Typed:
    """Read the `index`-th group of lanes of a contiguous array, with no bounds check."""

    def emit(context: Context, builder: IRBuilder, signature: Signature, args: _Values) -> Value:
        return builder.load(_address(context, builder, signature, args), align=4)

    return Lanes(array.dtype)(array, types.intp), emit


@_intrinsic
def load_doubles(typing: object, array: types.Array, offset: types.Integer) -> _Typed:
    """Read `WIDTH` numbers from an offset into a contiguous array, and widen them to doubles."""

    def emit(context: Context, builder: IRBuilder, signature: Signature, args: _Values) -> Value:
        start = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        vector = ir.VectorType(_VECTORS[array.dtype].element, WIDTH)
        return builder.fpext(
            builder.load(builder.bitcast(start, vector.as_pointer()), align=4), _DOUBLES
        )

    return Lanes(types.float64)(array, types.intp), emit


@_intrinsic
def store(typing: object, array: types.Array, index: types.Integer, value: types.Type) -> _Typed:
    """Write the `index`-th group of lanes of a contiguous array, with no bounds check."""

    def emit(context: Context, builder: IRBuilder, signature: Signature, args: _Values) -> Value:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, Lanes(array.dtype)), emit


def _broadcast(context: Context, builder: IRBuilder, signature: Signature, args: _Values) -> Value:
    vector = _VECTORS[signature.return_type.dtype]
    first = builder.insert_element(vector(ir.Undefined), args[0], ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


@_intrinsic
def splat(typing: object, value: types.Type) -> _Typed:
    """Copy one number into every lane."""
    return Lanes(value)(value), _broadcast


@_intrinsic
def splat_like(typing: object, value: types.Type, array: types.Array) -> _Typed:
    """Copy one number into every lane, in an array's precision."""
    return Lanes(array.dtype)(array.dtype, array), _broadcast


@_intrinsic
def all_below(typing: object, value: types.Type, limit: types.Type) -> _Typed:
    """Tell whether no lane is above its limit. NaN is not above."""

    def emit(context: Context, builder: IRBuilder, signature: Signature, args: _Values) -> Value:
        mask = ir.IntType(args[0].type.count)
        above = builder.bitcast(builder.fcmp_ordered(">", *args), mask)
        return builder.icmp_unsigned("==", above, mask(0))

    return types.boolean(value, value), emit


def _unary(operation: Callable[..., Value]) -> Callable[[Vector], Vector]:
    @_intrinsic
    def apply(typing: object, a: Lanes) -> _Typed:
        return a(a), lambda context, builder, signature, args: operation(builder, *args)

    return apply


def _binary(operation: Callable[..., Value]) -> Callable[[Vector, Vector], Vector]:
    @_intrinsic
    def apply(typing: object, a: Lanes, b: Lanes) -> _Typed:
        return a(a, a), lambda context, builder, signature, args: operation(builder, *args)

    return apply


def _call(builder: IRBuilder, name: str, *args: Value) -> Value:
    vector = args[0].type
    symbol = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    kind = ir.FunctionType(vector, [vector] * len(args))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), args)


def _bits(value: int) -> Value:
    return ir.Constant(_BITS, [value] * WIDTH)


def _biased_exponent(builder: IRBuilder, a: Value) -> Value:
    return builder.lshr(builder.bitcast(a, _BITS), _bits(_MANTISSA_BITS))


def _exponent(builder: IRBuilder, a: Value) -> Value:
    unbiased = builder.sub(_biased_exponent(builder, a), _bits(_EXPONENT_BIAS))
    narrow = builder.trunc(unbiased, ir.VectorType(ir.IntType(32), WIDTH))
    return builder.sitofp(narrow, _DOUBLES)


def _normaliser(builder: IRBuilder, a: Value) -> Value:
    negated = builder.sub(_bits(2 * _EXPONENT_BIAS), _biased_exponent(builder, a))
    return builder.bitcast(builder.shl(negated, _bits(_MANTISSA_BITS)), _DOUBLES)


sqrt = _unary(lambda builder, a: _call(builder, "sqrt", a))
copysign = _binary(lambda builder, a, b: _call(builder, "copysign", a, b))
#: floor(log2(a)) for positive doubles.
exponent = _unary(_exponent)
#: 2 ** -exponent(a), which takes a into [1, 2) without rounding.
normaliser = _unary(_normaliser)


def _define(python_operator: Callable[..., object], instruction: str) -> None:
    # "contract" lets LLVM fuse a product and a sum. It allows no other rearrangement.
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    @overload(python_operator)
    def _(a, b):  # type: ignore[no-untyped-def]  # Numba compares this signature with the lambda's.
        return (lambda a, b: apply(a, b)) if isinstance(a, Lanes) and a == b else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
