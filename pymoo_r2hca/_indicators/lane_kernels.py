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
Emitter = Callable[..., ir.Value]  # It writes LLVM instructions, given a builder and its operands.

NARROW, WIDE = 16, 64
TINY = float(np.finfo(np.float32).tiny)
_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)


class _Pack(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Pack{count}")


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _Pack) -> None:
        super().__init__(manager, kind, ir.VectorType(_FLOAT, kind.count))


def _compiled(result: Callable[..., types.Type], emit: Emitter) -> Callable[[Callable], Callable]:
    """Return a decorator by which kernels run `emit`'s instructions in place of a function's body.

    `result` gives the type of the result from those of the arguments. If those begin with a
    contiguous array and a flat index, `emit` gets that element's address, which is not checked.
    Otherwise all take the first one's type, so that a number may become a pack of copies.
    """

    def lower(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        kind = signature.args[0]
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, values[0])
            return emit(builder, builder.gep(array.data, [values[1]]), *values[2:])
        operands = []
        for value, given in zip(values, signature.args, strict=True):
            if isinstance(kind, _Pack) and given != kind:
                number = context.cast(builder, value, given, types.float32)
                operands.append(_copies(builder, number, kind.count))
            else:
                operands.append(context.cast(builder, value, given, kind))
        return emit(builder, *operands)

    def register(function: Callable) -> Callable:
        type_callable(function)(lambda context: result)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return register


def _copies(builder: ir.IRBuilder, value: ir.Value, count: int) -> ir.Value:
    blank = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, count), None))


def _extreme(sign: str, builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """Emit the lesser of each pair of values if `sign` is "<", and the greater if it is ">"."""
    # Packs are compared as integers, which does not take AMD's multipliers away from `times`.
    if isinstance(a.type, ir.VectorType):
        bits = ir.VectorType(_INDEX, a.type.count)
        x, y = builder.bitcast(a, bits), builder.bitcast(b, bits)
        return builder.bitcast(builder.select(builder.icmp_signed(sign, x, y), x, y), a.type)
    name = f"llvm.{'minnum' if sign == '<' else 'maxnum'}.{a.type.intrinsic_name}"
    signature = ir.FunctionType(a.type, [a.type, a.type])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, [a, b], fastmath=("nnan", "nsz"))


@_compiled(lambda a, b: a, partial(_extreme, "<"))
def smaller(a: Pack, b: Pack) -> Pack:
    return np.minimum(a, b)


@_compiled(lambda a, b: a, partial(_extreme, ">"))
def larger(a: Pack, b: Pack) -> Pack:
    return np.maximum(a, b)


@_compiled(lambda a, b: a, ir.IRBuilder.fmul)
def times(a: Pack, b: Pack) -> Pack:
    return a * np.float32(b)


@_compiled(lambda a, b: a, ir.IRBuilder.fadd)
def plus(a: Pack, b: Pack) -> Pack:
    return a + np.float32(b)


def _load(kind: ir.Type, count: int, builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    return builder.load(builder.bitcast(address, ir.VectorType(kind, count).as_pointer()), align=4)


def _loader(count: int) -> Callable[[Callable], Callable]:
    return _compiled(
        lambda array, at: _Pack(count) if array.dtype == types.float32 else None,
        partial(_load, _FLOAT, count),
    )


@_loader(NARROW)
def narrow(array: np.ndarray, at: int) -> Pack:
    return array.flat[at : at + NARROW]


@_loader(WIDE)
def wide(array: np.ndarray, at: int) -> Pack:
    return array.flat[at : at + WIDE]


def _emit_store(builder: ir.IRBuilder, address: ir.Value, pack: ir.Value) -> None:
    builder.store(pack, builder.bitcast(address, pack.type.as_pointer()), align=4)


@_compiled(lambda array, at, pack: types.none, _emit_store)
def store(array: np.ndarray, at: int, pack: Pack) -> None:
    array.flat[at : at + len(pack)] = pack


def _emit_shifted(
    builder: ir.IRBuilder, address: ir.Value, origin: ir.Value, factor: ir.Value
) -> ir.Value:
    values = _load(ir.DoubleType(), NARROW, builder, address)
    offsets = builder.fsub(values, _copies(builder, origin, NARROW))
    scaled = builder.fmul(offsets, _copies(builder, factor, NARROW))
    return builder.fptrunc(scaled, ir.VectorType(_FLOAT, NARROW))


@_compiled(lambda array, at, origin, factor: _Pack(NARROW), _emit_shifted)
def shifted(array: np.ndarray, at: int, origin: float, factor: float) -> Pack:
    """Return a narrow pack from float64 values, which are rounded only after the arithmetic."""
    return ((array.flat[at : at + NARROW] - origin) * factor).astype(np.float32)


def _emit_below(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(a.type.count))
    return builder.zext(bits, ir.IntType(64))


@_compiled(lambda a, b: types.int64, _emit_below)
def below(a: Pack, b: Pack) -> int:
    """Return a number whose bit i says whether `a[i] < b[i]`."""
    return sum(1 << int(i) for i in np.flatnonzero(a < np.float32(b)))


def _emit_ruled_out(
    builder: ir.IRBuilder, pack: ir.Value, tested: ir.Value, limit: ir.Value
) -> ir.Value:
    infinity = _copies(builder, _FLOAT(np.inf), pack.type.count)
    beyond = builder.select(builder.fcmp_ordered(">", tested, limit), infinity, pack.type(None))
    # A plain choice between infinity and `pack` becomes a masked store, which is slow on AVX2.
    return _extreme(">", builder, pack, beyond)


@_compiled(lambda pack, tested, limit: pack, _emit_ruled_out)
def ruled_out(pack: Pack, tested: Pack, limit: float) -> Pack:
    """Return a pack that has no negative value, with infinity where `tested` is above `limit`."""
    return np.maximum(pack, np.where(tested > np.float32(limit), np.float32(np.inf), 0))


@_compiled(lambda bits: types.int64, lambda builder, bits: builder.cttz(bits, cgutils.true_bit))
def lowest_bit(bits: int) -> int:
    """Return the position of the lowest bit that is set. There must be one."""
    return (bits & -bits).bit_length() - 1


@_compiled(lambda bits: types.uint64, ir.IRBuilder.ctpop)
def count_bits(bits: np.uint64) -> np.uint64:
    return np.uint64(int(bits).bit_count())


def _fold(combine: Emitter, builder: ir.IRBuilder, pack: ir.Value) -> ir.Value:
    """Emit one number, by combining the two halves of the pack again and again."""
    while pack.type.count > 1:
        half = pack.type.count // 2
        kind = ir.VectorType(_INDEX, half)
        parts = (ir.Constant(kind, list(range(i, i + half))) for i in (0, half))
        pack = combine(builder, *(builder.shuffle_vector(pack, pack, part) for part in parts))
    return builder.extract_element(pack, _INDEX(0))


@_compiled(lambda pack: types.float32, partial(_fold, partial(_extreme, ">")))
def largest(pack: Pack) -> float:
    return pack.max()


@_compiled(lambda pack: types.float32, partial(_fold, ir.IRBuilder.fadd))
def total(pack: Pack) -> float:
    """Return the sum. It is taken by halves, and so has the same bits on every processor."""
    return pack[0] if len(pack) == 1 else total(np.add(*np.split(pack, 2)))
