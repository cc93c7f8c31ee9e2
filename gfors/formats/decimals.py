"""Decimal text to float64, correctly rounded, in a kernel.

Short numbers take one exact multiplication or division (Clinger). Longer ones take a 64-bit product with a power of
ten (Eisel and Lemire). The few that this cannot settle, and all that are not plain decimals, are left to Python.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from gfors.arrays import Bytes, Floats, Ints, Longs
from gfors.kernel import inline, kernel, subroutine

_ZERO, _POINT, _PLUS, _MINUS, _E, _D = b"0.+-ed"
_LOWER_CASE = 0x20
_MOST_DIGITS = 19  # As many as always fit 64 bits.
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_REACH = 280  # Within 10^±280 the result of 19 digits is a normal float64.


def _power_of_ten(power: int) -> tuple[int, int]:
    """10^power as its first 64 bits, rounded down, and the power of two that scales them."""
    scaled = (10 ** (power + _REACH) << 1024) // 10**_REACH
    excess = scaled.bit_length() - 64
    return scaled >> excess, excess - 1024


_POWER_BITS = np.array([_power_of_ten(power)[0] for power in range(-_REACH, _REACH + 1)], np.uint64)
_POWER_SCALES = np.array([_power_of_ten(power)[1] for power in range(-_REACH, _REACH + 1)], np.int64)


@inline
def _high_product(a: np.uint64, b: np.uint64) -> np.uint64:
    half, low = np.uint64(32), np.uint64(0xFFFFFFFF)
    middle = (a >> half) * (b & low) + ((a & low) * (b & low) >> half)
    other = (a & low) * (b >> half) + (middle & low)
    return (a >> half) * (b >> half) + (middle >> half) + (other >> half)


@subroutine
def _long_value(digits: np.uint64, power: int) -> float:
    if abs(power) > _REACH:
        return np.nan
    zeros = np.int64(leading_zeros(digits))
    # The true product lies in [product, product + 2): only a halfway point in there leaves the rounding open.
    product = _high_product(digits << np.uint64(zeros), _POWER_BITS[power + _REACH])
    dropped = 10 + np.int64(product >> np.uint64(63))
    rest, half = np.int64(product) & ((1 << dropped) - 1), 1 << (dropped - 1)
    if half - 1 <= rest <= half:
        return np.nan
    rounded = np.int64(product >> np.uint64(dropped)) + (rest > half)
    return math.ldexp(float(rounded), dropped + 64 + _POWER_SCALES[power + _REACH] - zeros)


@inline
def _exponent(text: Bytes, at: int, end: int) -> int:
    """The value of a text such as `e-12`; out of reach if it is anything else."""
    unusable = 10**6
    letter, sign = text[at] | _LOWER_CASE, text[at + 1]
    at += 1 + (sign in (_PLUS, _MINUS))
    if (letter != _E and letter != _D) or not 0 < end - at <= 4:
        return unusable
    value = 0
    for position in range(at, end):
        if not _ZERO <= text[position] <= _ZERO + 9:
            return unusable
        value = 10 * value + text[position] - _ZERO
    return -value if sign == _MINUS else value


@inline
def _magnitude(text: Bytes, begin: int, end: int) -> float:
    digits, significant, power, point, at = np.uint64(0), 0, 0, 0, begin
    while at < end:
        digit = np.uint64(text[np.uint64(at)]) - np.uint64(_ZERO)
        if digit < np.uint64(10):
            digits = digits * np.uint64(10) + digit
            significant += (significant > 0) | (digit != np.uint64(0))
            power -= point
        elif text[at] == _POINT and not point:
            point = 1
        else:
            break
        at += 1
    if at - begin == point or significant > _MOST_DIGITS:
        return np.nan
    if at < end:
        power += _exponent(text, at, end)
    if digits <= np.uint64(2**53) and abs(power) < _EXACT_POWERS.size:
        exact = float(np.int64(digits))
        return exact / _EXACT_POWERS[-power] if power < 0 else exact * _EXACT_POWERS[power]
    return _long_value(digits, power) if significant else np.nan


@kernel
def parse_decimals(text: Bytes, edges: Ints, chosen: Longs, values: Floats) -> None:
    """The value of each chosen token, or NaN for those left to Python."""
    for at in range(chosen.size):
        begin, end = edges[2 * chosen[at]], edges[2 * chosen[at] + 1]
        sign = text[begin]
        value = _magnitude(text, begin + ((sign == _PLUS) | (sign == _MINUS)), end)
        values[at] = -value if sign == _MINUS else value
