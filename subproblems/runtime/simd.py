"""Vectors of numbers in the processor's registers, for use inside kernels."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

Singles = NDArray[np.float32]
#: The length of a vector. LLVM splits it where the registers are shorter.
LANES = 16


class _Lanes(numba.types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, LANES))


_intrinsic: Callable[[Any], Any] = cast(Any, intrinsic)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    vector = context.get_value_type(_Lanes(signature.args[0].dtype))
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


@_intrinsic
def load(_: Any, values: Any, at: Any) -> Any:
    """The lanes from place ``at`` of a contiguous array, which counts as flat."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _Lanes(values.dtype)(values, numba.int64), generate


@_intrinsic
def store(_: Any, values: Any, at: Any, lanes: Any) -> Any:
    """The reverse of ``load``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return numba.void(values, numba.int64, _Lanes(values.dtype)), generate


def _spreading(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    empty = context.get_value_type(signature.return_type)(ir.Undefined)
    first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane, in single precision."""
    return _Lanes(numba.float32)(numba.float32), _spreading


@_intrinsic
def repeated(_: Any, number: Any) -> Any:
    """The same in the number's own type."""
    return _Lanes(number)(number), _spreading


@_intrinsic
def plus(_: Any, a: Any, b: Any) -> Any:
    """``a + b``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return (builder.add if _is_integer(a) else builder.fadd)(*arguments)

    return a(a, a), generate


def _is_integer(lanes: _Lanes) -> bool:
    return isinstance(lanes.dtype, numba.types.Integer)


def _choice(comparison: str, lanes: _Lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compare = builder.icmp_signed if _is_integer(lanes) else builder.fcmp_ordered
        return builder.select(compare(comparison, *arguments[:2]), *arguments[2:])

    return lanes(lanes, lanes, lanes, lanes), generate


@_intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then if a < b else otherwise``, lane by lane."""
    return _choice("<", a)


@_intrinsic
def if_equal(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then if a == b else otherwise``, lane by lane."""
    return _choice("==", a)
