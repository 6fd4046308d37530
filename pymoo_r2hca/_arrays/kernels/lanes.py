"""`min` and `max` that compile to one vector instruction. Arguments must not be NaN.

Numba's own become a comparison and a choice. That stops reductions from vectorising, and turns
`x[k] = min(x[k], v)` into a masked store, which is several times slower on AVX2.
"""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic, overload


def smaller(a: Any, b: Any) -> Any:
    return min(a, b)


def larger(a: Any, b: Any) -> Any:
    return max(a, b)


def _compile_as(function: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        call = builder.module.declare_intrinsic(
            instruction, [kind], ir.FunctionType(kind, [kind, kind])
        )
        return builder.call(call, arguments, fastmath=("nnan", "nsz"))

    def declare(context: Any, a: Any, b: Any) -> Any:
        return a(a, a), generate  # The result takes the first argument's type.

    # Numba tells compiled functions apart by name, so `smaller` and `larger` each need their own.
    declare.__name__ = declare.__qualname__ = function.__name__
    native = intrinsic(declare)

    def implement(a: Any, b: Any) -> Any:
        return native(a, b)

    implement.__qualname__ = function.__name__
    overload(function, strict=False, inline="always")(lambda a, b: implement)


_compile_as(smaller, "llvm.minnum")
_compile_as(larger, "llvm.maxnum")
