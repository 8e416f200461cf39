"""Exponentials and logarithms as plain arithmetic, good to a few units in the last place.

A call to the C library stops the compiler from working on several animals at once. These have no
calls and no tables, so the loops around them become vector instructions.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

_OPTIONS: Any = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_inlined: Any = numba.njit(forceinline=True, **_OPTIONS)
_intrinsic: Any = intrinsic  # numba's own annotation counts an argument that callers do not pass

_LOG_2 = math.log(2)
_LOG_2_HEAD = float(np.float32(_LOG_2))  # short enough for exact products with an exponent
_LOG_2_TAIL = -1.904654299957768e-09  # the rest of the true log 2
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which lands in the lowest bits
_EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
_ATANH_SERIES = tuple(2 / n for n in range(21, 1, -2))
_DIGAMMA_SERIES = (-691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST_NORMAL = float(np.finfo(float).tiny)


@_intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c, fused where the processor can. Unlike fast maths, it always rounds alike."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        kind = ir.FunctionType(double, [double] * 3)
        function = builder.module.declare_intrinsic("llvm.fmuladd", [double], kind)
        return builder.call(function, arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


@_inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Highest power first, and an even number of them. In pairs, the processor waits less."""
    total, square = multiply_add(coefficients[0], x, coefficients[1]), x * x
    for index in range(2, len(coefficients), 2):
        pair = multiply_add(coefficients[index], x, coefficients[index + 1])
        total = multiply_add(total, square, pair)
    return total


@_inlined
def _power_of_two(rounded: float) -> float:
    """2ⁿ, from n + `_ROUNDER`."""
    return np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)


@_inlined
def _reduced(x: float) -> tuple[float, float]:
    """n and eʳ − 1, where x = n log 2 + r."""
    x = 710.0 if x > 710 else x
    x = -746.0 if x < -746 else x
    n = multiply_add(x, 1 / _LOG_2, _ROUNDER) - _ROUNDER
    r = multiply_add(n, -_LOG_2_TAIL, multiply_add(n, -_LOG_2_HEAD, x))
    return n, multiply_add(r * r, _polynomial(_EXPM1_SERIES, r), r)


@_inlined
def _scaled(x: float, n: float) -> float:
    """x × 2ⁿ, in two steps, since 2ⁿ alone may be out of range."""
    half = multiply_add(n, 0.5, _ROUNDER)
    return x * _power_of_two(half) * _power_of_two(n - (half - _ROUNDER) + _ROUNDER)


@_inlined
def exp(x: float) -> float:
    n, excess = _reduced(x)
    return _scaled(1 + excess, n)


@_inlined
def expm1(x: float) -> float:
    n, excess = _reduced(-60.0 if x < -60 else x)
    one = _power_of_two(_ROUNDER - (60.0 if n > 60 else n))  # on the scale of 2ⁿ
    return _scaled(excess + (1 - one), n)


@_inlined
def log(x: float) -> float:
    tiny = x < _SMALLEST_NORMAL
    bits = np.float64(x * 2.0**54 if tiny else x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    f = np.int64(bits - (power << 52)).view(np.float64) - 1  # x = 2^power × (1 + f)
    n = np.float64(np.int32(power)) - (54.0 if tiny else 0.0)
    s = f / (2 + f)  # log(1 + f) = 2 atanh(s), and 2s = f − sf
    rest = s * multiply_add(s * s, _polynomial(_ATANH_SERIES, s * s), -f)
    found = multiply_add(n, _LOG_2_HEAD, f + multiply_add(n, _LOG_2_TAIL, rest))
    found = found if x < np.inf else x
    found = -np.inf if x == 0 else found
    return np.nan if x < 0 else found


@_inlined
def log1p(x: float) -> float:
    total = 1 + x
    lost = (x - (total - 1)) / total  # in rounding the total
    return log(total) + (lost if lost == lost else 0.0)


@_inlined
def digamma(x: float) -> float:
    """By reflection, recurrence and the asymptotic series (Abramowitz and Stegun 6.3)."""
    total = 0.0
    if x <= 0:
        total, x = -math.pi / math.tan(math.pi * x), 1 - x
    while x < 15:
        total, x = total - 1 / x, x + 1
    inverse = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - inverse * _polynomial(_DIGAMMA_SERIES, inverse)
