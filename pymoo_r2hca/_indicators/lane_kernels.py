"""Arithmetic on *packs*: 16 or 64 float32 values that stay in vector registers.

LLVM splits a pack into as many registers as the processor needs, so one source serves every width.
Each function's body says in NumPy what its instructions do. No argument may be NaN, and of
two values in packs that `smaller`, `larger` or `largest` compare, at most one may be negative.

`smaller` and `larger` take plain numbers too. Numba's own `min` and `max` become a comparison and a
choice, which stops reductions from vectorising, and turns `x[k] = min(x[k], v)` into a masked store
that is several times slower on AVX2.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable

Pack = np.ndarray  # This is how a pack looks outside a kernel.
Emitter = Callable[..., ir.Value]  # It writes a function's LLVM instructions.
Decorator = Callable[[Callable], Callable]

NARROW, WIDE = 16, 64
_FLAGS = ("nnan", "nsz")
_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)


class _Pack(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Pack{count}")


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _Pack) -> None:
        super().__init__(manager, kind, ir.VectorType(_FLOAT, kind.count))


def _compiled(result: Callable[..., types.Type], emit: Emitter) -> Decorator:
    """In a kernel, let a function be `emit`'s instructions, of the type that `result` gives."""

    def register(function: Callable) -> Callable:
        type_callable(function)(lambda context: result)
        lower_builtin(function, *[types.Any] * result.__code__.co_argcount)(emit)
        return function

    return register


def _as(
    kind: types.Type,
    context: BaseContext,
    builder: ir.IRBuilder,
    value: ir.Value,
    given: types.Type,
) -> ir.Value:
    """`value` in that type. A number becomes a pack of copies."""
    if not isinstance(kind, _Pack):
        return context.cast(builder, value, given, kind)
    if given == kind:
        return value
    return _copies(builder, context.cast(builder, value, given, types.float32), kind.count)


def _copies(builder: ir.IRBuilder, value: ir.Value, count: int) -> ir.Value:
    blank = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, count), None))


def _extreme(sign: str, builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """Packs are compared as integers, which does not take AMD's multipliers away from `times`."""
    if isinstance(a.type, ir.VectorType):
        bits = ir.VectorType(_INDEX, a.type.count)
        x, y = builder.bitcast(a, bits), builder.bitcast(b, bits)
        return builder.bitcast(builder.select(builder.icmp_signed(sign, x, y), x, y), a.type)
    name = f"llvm.{'minnum' if sign == '<' else 'maxnum'}.{a.type.intrinsic_name}"
    signature = ir.FunctionType(a.type, [a.type, a.type])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, [a, b], fastmath=_FLAGS)


def _pairwise(emit: Emitter) -> Emitter:
    """Both arguments take the first one's type."""

    def lower(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        a, b = signature.args
        return emit(builder, values[0], _as(a, context, builder, values[1], b))

    return lower


def _address(
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    values: Sequence[ir.Value],
    count: int,
) -> ir.Value:
    """That of `count` values in a contiguous array, from a flat index. Nothing is checked."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    first = builder.gep(array.data, [values[1]])
    kind = ir.VectorType(context.get_data_type(signature.args[0].dtype), count)
    return builder.bitcast(first, kind.as_pointer())


def _loader(count: int) -> Decorator:
    return _compiled(
        lambda array, at: _Pack(count) if array.dtype == types.float32 else None,
        lambda c, b, s, v: b.load(_address(c, b, s, v, count), align=4),
    )


@_compiled(lambda a, b: a, _pairwise(partial(_extreme, "<")))
def smaller(a: Pack, b: Pack) -> Pack:
    return np.minimum(a, b)


@_compiled(lambda a, b: a, _pairwise(partial(_extreme, ">")))
def larger(a: Pack, b: Pack) -> Pack:
    return np.maximum(a, b)


@_compiled(lambda a, b: a, _pairwise(lambda b, x, y: b.fmul(x, y)))
def times(a: Pack, b: Pack) -> Pack:
    return a * np.float32(b)


@_compiled(lambda a, b: a, _pairwise(lambda b, x, y: b.fadd(x, y)))
def plus(a: Pack, b: Pack) -> Pack:
    return a + np.float32(b)


@_loader(NARROW)
def narrow(array: np.ndarray, at: int) -> Pack:
    return array.flat[at : at + NARROW]


@_loader(WIDE)
def wide(array: np.ndarray, at: int) -> Pack:
    return array.flat[at : at + WIDE]


def _emit_store(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    address = _address(context, builder, signature, values, signature.args[2].count)
    builder.store(values[2], address, align=4)
    return context.get_dummy_value()


@_compiled(lambda array, at, pack: types.none, _emit_store)
def store(array: np.ndarray, at: int, pack: Pack) -> None:
    array.flat[at : at + len(pack)] = pack


def _emit_offsets(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    found = builder.load(_address(context, builder, signature, values, NARROW), align=8)
    origin, factor = (_copies(builder, value, NARROW) for value in values[2:])
    return builder.fptrunc(
        builder.fmul(builder.fsub(found, origin), factor), ir.VectorType(_FLOAT, NARROW)
    )


@_compiled(lambda array, at, origin, factor: _Pack(NARROW), _emit_offsets)
def shifted(array: np.ndarray, at: int, origin: float, factor: float) -> Pack:
    """Return a narrow pack from float64 values, which are rounded only after the arithmetic."""
    return ((array.flat[at : at + NARROW] - origin) * factor).astype(np.float32)


def _emit_below(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(a.type.count))
    return builder.zext(bits, ir.IntType(64)) if a.type.count < 64 else bits


@_compiled(lambda a, b: types.int64, _pairwise(_emit_below))
def below(a: Pack, b: Pack) -> int:
    """Bit i says whether `a[i] < b[i]`."""
    return sum(1 << int(i) for i in np.flatnonzero(a < np.float32(b)))


def _emit_ruled_out(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    pack, tested, limit = values
    limit = _as(signature.args[1], context, builder, limit, signature.args[2])
    infinity = _copies(builder, _FLOAT(np.inf), pack.type.count)
    beyond = builder.select(builder.fcmp_ordered(">", tested, limit), infinity, pack.type(None))
    # A plain choice between infinity and `pack` becomes a masked store, which is slow on AVX2.
    return _extreme(">", builder, pack, beyond)


@_compiled(lambda pack, tested, limit: pack, _emit_ruled_out)
def ruled_out(pack: Pack, tested: Pack, limit: float) -> Pack:
    return np.maximum(pack, np.where(tested > np.float32(limit), np.float32(np.inf), 0))


@_compiled(lambda bits: types.int64, lambda c, b, s, v: b.cttz(v[0], ir.IntType(1)(1)))
def lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


@_compiled(lambda bits: types.uint64, lambda c, b, s, v: b.ctpop(v[0]))
def count_bits(bits: np.uint64) -> np.uint64:
    return np.uint64(int(bits).bit_count())


def _folder(combine: Emitter) -> Decorator:
    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        pack = values[0]
        while pack.type.count > 1:
            half = pack.type.count // 2
            kind = ir.VectorType(_INDEX, half)
            parts = (ir.Constant(kind, list(range(i, i + half))) for i in (0, half))
            pack = combine(builder, *(builder.shuffle_vector(pack, pack, part) for part in parts))
        return builder.extract_element(pack, _INDEX(0))

    return _compiled(lambda pack: types.float32, emit)


@_folder(partial(_extreme, ">"))
def largest(pack: Pack) -> float:
    return pack.max()


@_folder(lambda b, x, y: b.fadd(x, y))
def total(pack: Pack) -> float:
    """Summed by halves, and so to the same bits on every processor."""
    return pack[0] if len(pack) == 1 else total(pack[: len(pack) // 2] + pack[len(pack) // 2 :])
