"""A Numba type for several doubles that move through the processor together.

Each lane belongs to a different pair of matrices, so code written on `Lanes` is the plain scalar
algorithm. LLVM maps the type onto whatever vector registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

# Callers leave out an intrinsic's first argument, which a type checker cannot know.
_intrinsic: Any = intrinsic

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023


class Lanes(types.Type):
    """`WIDTH` doubles."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = Lanes()


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [args[1]])


def _call(builder: Any, name: str, args: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(args))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, args)


def _bits(value: int) -> Any:
    return ir.Constant(_BITS, [value] * WIDTH)


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Read the `index`-th group of lanes of a contiguous array, with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _LANES(array, types.intp), emit


@_intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the `index`-th group of lanes of a contiguous array, with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), emit


@_intrinsic
def splat(typing: Any, value: Any) -> Any:
    """Copy one number into every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_DOUBLES(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _LANES(types.float64), emit


@_intrinsic
def all_below(typing: Any, value: Any, limit: Any) -> Any:
    """Tell whether no lane is above its limit. NaN is not above."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", above, ir.IntType(WIDTH)(0))

    return types.boolean(_LANES, _LANES), emit


def _unary(operation: Callable[[Any, Any], Any]) -> Any:
    @_intrinsic
    def apply(typing: Any, a: Any) -> Any:
        return _LANES(_LANES), lambda context, builder, signature, args: operation(builder, *args)

    return apply


def _binary(operation: Callable[[Any, Any, Any], Any]) -> Any:
    @_intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return operation(builder, *args)

        return _LANES(_LANES, _LANES), emit

    return apply


def _biased_exponent(builder: Any, a: Any) -> Any:
    return builder.lshr(builder.bitcast(a, _BITS), _bits(_MANTISSA_BITS))


def _exponent(builder: Any, a: Any) -> Any:
    unbiased = builder.sub(_biased_exponent(builder, a), _bits(_EXPONENT_BIAS))
    narrow = builder.trunc(unbiased, ir.VectorType(ir.IntType(32), WIDTH))
    return builder.sitofp(narrow, _DOUBLES)


def _normaliser(builder: Any, a: Any) -> Any:
    negated = builder.sub(_bits(2 * _EXPONENT_BIAS), _biased_exponent(builder, a))
    return builder.bitcast(builder.shl(negated, _bits(_MANTISSA_BITS)), _DOUBLES)


sqrt = _unary(lambda builder, a: _call(builder, "sqrt", [a]))
copysign = _binary(lambda builder, a, b: _call(builder, "copysign", [a, b]))
#: floor(log2(a)) for a positive a.
exponent = _unary(_exponent)
#: 2 ** -exponent(a), which takes a into [1, 2) without rounding.
normaliser = _unary(_normaliser)


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    # "contract" lets LLVM fuse a product and a sum. It allows no other rearrangement.
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    @overload(python_operator)
    def _(a, b):  # type: ignore[no-untyped-def]  # Numba compares this signature with the lambda's.
        return (lambda a, b: apply(a, b)) if a == b == _LANES else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
