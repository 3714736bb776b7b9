"""The compiled functions of which form factors are made."""

import cmath

import numpy as np

from bsmgen.amplitudes.tables import LANES
from bsmgen.compiled import routine, shared

# A run names one of these by its place, counted from 1.
FUNCTION_NAMES = (
    *("product", "power", "if_positive", "unless_positive"),
    *("re", "im", "conjugate", "abs", "sqrt", "log", "exp"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
(_PRODUCT, _POWER, _IF, _UNLESS, _RE, _IM, _CONJUGATE, _ABS, _SQRT, _LOG, _EXP) = range(1, 12)
(_SIN, _COS, _TAN, _ASIN, _ACOS, _ATAN, _SINH, _COSH, _TANH, _ASINH, _ACOSH, _ATANH) = range(12, 24)

_LARGEST_WHOLE_POWER = 64


@routine
def _power(base: complex, exponent: complex) -> complex:
    """A whole power is multiplied out, which keeps a real number real."""
    times = abs(exponent.real)
    if exponent.imag or times > _LARGEST_WHOLE_POWER or times != int(times):
        return cmath.exp(exponent * cmath.log(base)) if base != 0 or exponent.real <= 0 else 0j
    result = 1 + 0j
    for _ in range(int(times)):
        result *= base
    return result if exponent.real >= 0 else result.conjugate() * (1 / (result.real**2 + result.imag**2))


@routine
def function_value(function: int, x: complex, y: complex) -> complex:
    """A function of x, or of x and y. A real x lies above a branch cut, as in Python and Fortran."""
    x = complex(x.real, x.imag + 0.0)
    if function == _PRODUCT:
        return x * y
    if function == _POWER:
        return _power(x, y)
    if function in (_IF, _UNLESS):
        return y if (x.real > 0) == (function == _IF) else 0j
    if function == _RE:
        return x.real + 0j
    if function == _IM:
        return x.imag + 0j
    if function == _CONJUGATE:
        return x.conjugate()
    if function == _ABS:
        return abs(x) + 0j
    if function == _SQRT:
        return cmath.sqrt(x)
    if function == _LOG:
        return cmath.log(x)
    if function == _EXP:
        return cmath.exp(x)
    if function == _ACOS:
        return cmath.acos(x)
    if function == _ACOSH:
        return cmath.acosh(x)
    # The circular functions are hyperbolic ones of i x. The sign of a zero must be kept on the way there.
    is_circular = function < _SINH
    z = complex(-x.imag, x.real) if is_circular else x
    if function in (_COS, _COSH):
        return cmath.cosh(z)
    if function in (_SIN, _SINH):
        z = cmath.sinh(z)
    elif function in (_TAN, _TANH):
        z = cmath.tanh(z)
    else:
        z = cmath.asinh(z) if function in (_ASIN, _ASINH) else cmath.atanh(z)
    return complex(z.imag, -z.real) if is_circular else z


@shared
def apply_function(function: int, slots: np.ndarray, slot: int, first: int, second: int) -> None:
    for lane in range(LANES):
        x = complex(slots[first + lane], slots[first + LANES + lane])
        y = complex(slots[second + lane], slots[second + LANES + lane])
        value = function_value(function, x, y)
        slots[slot + lane], slots[slot + LANES + lane] = value.real, value.imag
