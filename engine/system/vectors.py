"""Sixteen floats at a time, for compiled code whose inner loops are too short for LLVM to vectorise well.

LLVM splits a vector into as many registers as the CPU needs. In plain Python a vector is an array, so each
function's body says what its compiled form does. Vectors take + - * /, with each other and with numbers.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from fupan.engine.system.arrays import Array

LANES = 16
FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), LANES)
FAST = ("contract", "nnan", "nsz")
"""LLVM may fuse a multiplication with an addition, and need not care which NaN or which zero results."""

Vector = NDArray[np.floating[Any]]
Function = TypeVar("Function", bound=Callable[..., Any])


class _VectorType(types.Type):  # type: ignore[misc]
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, FLOATS)


VECTOR = _VectorType("Vector")


def compiled_features() -> set[str]:
    """Those of the CPU that Numba compiles for, which its settings can make less than this one."""
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return {feature[1:] for feature in features.split(",") if feature.startswith("+")}


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call to one of LLVM's intrinsic functions."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def broadcast(builder: Any, number: Any, lanes: int = LANES) -> Any:
    """Emit a vector with `number` in each lane."""
    first = builder.insert_element(ir.VectorType(number.type, lanes)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes)(None))


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return value if kind == VECTOR else broadcast(builder, context.cast(builder, value, kind, types.float32))


def _lane_by_lane(emit: Callable[..., Any], operands: int) -> Callable[[Function], Function]:
    """Compile a function of so many vectors as `emit(builder, *vectors)`. Numbers stand for vectors too."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        typed = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_vector(context, builder, *each) for each in typed))

    def result_of_one(operand: Any) -> Any:
        return VECTOR

    def result_of_two(left: Any, right: Any) -> Any:
        return VECTOR if VECTOR in (left, right) else None

    def register(function: Function) -> Function:
        if operands == 1:
            type_callable(function)(lambda context: result_of_one)
            lower_builtin(function, types.Any)(lower)
        else:
            type_callable(function)(lambda context: result_of_two)
            for kinds in (VECTOR, VECTOR), (VECTOR, types.Number), (types.Number, VECTOR):
                lower_builtin(function, *kinds)(lower)
        return function

    return register


def _arithmetic(instruction: str, *operators: Callable[..., Any]) -> None:
    for each in operators:
        _lane_by_lane(lambda builder, *both: getattr(builder, instruction)(*both, flags=FAST), 2)(each)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv, operator.itruediv)


def _whichever_is(comparison: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(
        builder.fcmp_ordered(comparison, left, right), left, right
    )


def _intrinsic(name: str) -> Callable[..., Any]:
    return lambda builder, vector: call(builder, f"llvm.{name}.v{LANES}f32", FLOATS, vector)


@_lane_by_lane(lambda builder, vector: vector, 1)
def splat(number: float) -> Vector:
    return np.full(LANES, number, np.float32)


@_lane_by_lane(_whichever_is(">"), 2)
def maximum(left: Vector, right: Vector | float) -> Vector:
    return np.asarray(np.maximum(left, right))


@_lane_by_lane(_whichever_is("<"), 2)
def minimum(left: Vector, right: Vector | float) -> Vector:
    return np.asarray(np.minimum(left, right))


def _emit_where_positive(builder: Any, test: Any, vector: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, FLOATS(None)), vector, FLOATS(None))


@_lane_by_lane(_emit_where_positive, 2)
def where_positive(test: Vector, vector: Vector) -> Vector:
    """The `vector`, with 0 in the lanes in which `test` is not above 0."""
    return np.where(test > 0, vector, np.float32(0))


@_lane_by_lane(_intrinsic("sqrt"), 1)
def square_root(vector: Vector) -> Vector:
    return np.asarray(np.sqrt(vector))


@_lane_by_lane(_intrinsic("floor"), 1)
def floor(vector: Vector) -> Vector:
    return np.asarray(np.floor(vector))


def _emit_power_of_two(builder: Any, exponents: Any) -> Any:
    """A float32 keeps its exponent, plus 127, above 23 bits of fraction."""
    biased = builder.add(builder.fptosi(exponents, INTEGERS), INTEGERS([127] * LANES))
    return builder.bitcast(builder.shl(biased, INTEGERS([23] * LANES)), FLOATS)


@_lane_by_lane(_emit_power_of_two, 1)
def power_of_two(exponents: Vector) -> Vector:
    """The `exponents` are whole numbers from -126 to 127."""
    return np.asarray(np.exp2(exponents))


@_lane_by_lane(lambda builder, vector: builder.sitofp(builder.bitcast(vector, INTEGERS), FLOATS), 1)
def as_integers(vector: Vector) -> Vector:
    """The numbers that its bits stand for if they are read as int32."""
    return vector.view(np.int32).astype(np.float32)


def load(array: Array, index: int) -> Vector:
    """From a flat array of float32. No bound is checked, here or in the two functions that store."""
    return array[index : index + LANES].copy()


def store(array: Array, index: int, vector: Vector) -> None:
    array[index : index + LANES] = vector


def store_bytes(array: Array, index: int, vector: Vector) -> None:
    """Into a flat array of uint8, rounded down and held to 0 to 255. Each number must fit in an int32."""
    array[index : index + LANES] = vector.clip(0, 255)


def _pointer(context: Any, builder: Any, signature: Any, values: Any, lanes: Any) -> Any:
    """To the `lanes` that begin at an index of an array, which are the first two `values`."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [index]), lanes.as_pointer())


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, values, FLOATS), align=1)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _pointer(context, builder, signature, values, FLOATS), align=1)
    return context.get_dummy_value()


def _lower_store_bytes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    whole = builder.fptosi(values[2], INTEGERS)
    whole = call(builder, f"llvm.smax.v{LANES}i32", INTEGERS, whole, INTEGERS(None))
    whole = call(builder, f"llvm.smin.v{LANES}i32", INTEGERS, whole, INTEGERS([255] * LANES))
    narrow = builder.trunc(whole, ir.VectorType(ir.IntType(8), LANES))
    builder.store(narrow, _pointer(context, builder, signature, values, narrow.type), align=1)
    return context.get_dummy_value()


type_callable(load)(lambda context: lambda array, index: VECTOR if array.dtype == types.float32 else None)
lower_builtin(load, types.Array, types.Integer)(_lower_load)
for _function, _lower in (store, _lower_store), (store_bytes, _lower_store_bytes):
    type_callable(_function)(lambda context: lambda array, index, vector: types.none)
    lower_builtin(_function, types.Array, types.Integer, VECTOR)(_lower)
