"""A numba value that holds `LANES` float64 numbers and works on all of them at once.

The matrices here are so small that LLVM's loop vectorizer spends more on its checks than it
gains. With this type a kernel reads like scalar code and solves one problem in each lane. LLVM
lowers it to whatever vector registers the processor has. Usable only inside kernels.

This rests on numba's low-level extension interface, so `pyproject.toml` bounds numba's version.

Under `NUMBA_DISABLE_JIT=1` a value is a NumPy array of `LANES` numbers, so that a debugger can
step through a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from lofi_gym._jit import inlined, kernel

LANES = 16

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_intrinsic: Any = intrinsic  # its functions are called without their first parameter


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    return _LANES(*kinds), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(array.data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, ir.VectorType(first.type.pointee, LANES).as_pointer())


def _is_rows(kind: Any, *dtypes: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype in dtypes and kind.layout == "C"


@_intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Row `row` of a C-ordered array seen as `(rows, LANES)`, as float64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.load(_address(context, builder, signature, values), align=1)
        widen = {types.float32: builder.fpext, types.uint8: builder.uitofp}.get(array.dtype)
        return widen(vector, _VECTOR) if widen else vector

    readable = _is_rows(array, types.float64, types.float32, types.uint8)
    return (_LANES(array, row), generate) if readable else None


@_intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _widen(context, builder, values[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, row, value), generate) if _is_rows(array, types.float64) else None


@_intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        place = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [place.type, _INDEX, _INDEX, _INDEX])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(fetch, [place, _INDEX(0), _INDEX(2), _INDEX(1)])  # to read, into L2, data
        return context.get_dummy_value()

    return types.none(array, index), generate


@_intrinsic
def splat(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _lanewise(lambda builder, x: x, value)


@_intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        name = f"llvm.sqrt.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])

    return _lanewise(emit, value)


@_intrinsic
def _binary_part(typing: Any, value: Any, exponent: Any) -> Any:
    """With x = m 2^e and m between √½ and √2: e if `exponent` is nonzero, else m."""

    def emit(builder: Any, x: Any, wanted: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), LANES)
        bits, width = builder.bitcast(x, words), words([52] * LANES)
        root_half = words([int(np.float64(0.5**0.5).view(np.int64))] * LANES)
        power = builder.ashr(builder.sub(bits, root_half), width)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, width)), _VECTOR)
        chosen = builder.fcmp_ordered("!=", wanted, _VECTOR(None))
        return builder.select(chosen, builder.sitofp(power, _VECTOR), mantissa)

    return _lanewise(emit, value, exponent)


@inlined
def log2(value: Any) -> Any:
    """The logarithm of positive numbers, to 1e-13, from log m = 2 atanh((m - 1) / (m + 1))."""
    mantissa = _binary_part(value, 0.0)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = splat(0.0)
    for odd in (15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0):
        series = series * (ratio * ratio) + 1.0 / odd
    return series * ratio * (2 / np.log(2.0)) + _binary_part(value, 1.0)


@_intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any, first: Any, second: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, y), first, second)

    return _lanewise(emit, a, b, then, otherwise)


def _define(emit: Callable[..., Any], *symbols: Any) -> None:
    """Let kernels apply these operators where an operand is a vector."""

    def typer(typing: Any) -> Any:
        return lambda a, b: _LANES if _LANES in (a, b) else None

    for symbol in symbols:
        type_callable(symbol)(typer)
        for kinds in (_Lanes, _Lanes), (_Lanes, types.Any), (types.Any, _Lanes):
            lower_builtin(symbol, *kinds)(_lanewise(emit)[1])


_define(lambda ir_, x, y: ir_.fadd(x, y, flags=["contract"]), operator.add, operator.iadd)
_define(lambda ir_, x, y: ir_.fsub(x, y, flags=["contract"]), operator.sub, operator.isub)
_define(lambda ir_, x, y: ir_.fmul(x, y, flags=["contract"]), operator.mul, operator.imul)
_define(lambda ir_, x, y: ir_.fdiv(x, y), operator.truediv, operator.itruediv)


@_intrinsic
def lesser(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda ir_, x, y: ir_.select(ir_.fcmp_ordered("<", x, y), x, y), a, b)


@_intrinsic
def greater(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda ir_, x, y: ir_.select(ir_.fcmp_ordered(">", x, y), x, y), a, b)


def _plain_load(array: np.ndarray, row: int) -> np.ndarray:
    return array.reshape(-1, LANES)[row].astype(np.float64)


def _plain_store(array: np.ndarray, row: int, value: Any) -> None:
    array.reshape(-1, LANES)[row] = value


PLAIN: dict[str, Any] = {
    "load": _plain_load,
    "store": _plain_store,
    "prefetch": lambda array, index: None,
    "splat": lambda number: np.full(LANES, float(number)),
    "sqrt": np.sqrt,
    "log2": np.log2,
    "if_less": lambda a, b, then, otherwise: np.where(a < b, then, otherwise),
    "lesser": np.fmin,
    "greater": np.fmax,
}
"""The same functions in NumPy."""
if config.DISABLE_JIT:  # type: ignore[attr-defined, unused-ignore]
    globals().update(PLAIN)


@kernel
def lane_rows(rows: int) -> np.ndarray:
    """An uninitialized `(rows, LANES)` array whose rows start on cache lines."""
    memory = np.empty(rows * LANES + 8)
    skip = (-np.int64(memory.ctypes.data) % 64) // 8
    return memory[skip : skip + rows * LANES].reshape(rows, LANES)
