"""Kernel source: log, exp and pow over many periods at a time.

Calls to the C library would take three quarters of an evaluation. These series run in vector registers,
and are right to a few units in the last place. What lies outside their range goes to the library.
"""

from __future__ import annotations

from math import exp, log
from typing import TYPE_CHECKING, Any

from stackedsolve.native.library import Floats

if TYPE_CHECKING:
    bits_of: Any = None
    from_bits: Any = None


def _series_log(x: float) -> float:
    """With x = 2**k * (1 + f) and s = f/(2 + f), log(1 + f) is 2*atanh(s)."""
    biased = (bits_of(x) + (bits_of(1.0) - bits_of(0.7071067811865476))) >> 52
    k = from_bits(bits_of(4503599627370496.0) + biased) - (4503599627370496.0 + 1023.0)
    f = from_bits(bits_of(x) - ((biased - 1023) << 52)) - 1.0
    s = f / (2.0 + f)
    z = s * s
    w = z * z
    odd = 2.0 / 3.0 + w * (2.0 / 7.0 + w * (2.0 / 11.0 + w * (2.0 / 15.0 + w * (2.0 / 19.0))))
    even = 2.0 / 5.0 + w * (2.0 / 9.0 + w * (2.0 / 13.0 + w * (2.0 / 17.0 + w * (2.0 / 21.0))))
    # log(2) is split in two, so that k times the first part is exact.
    rest = s * (f - z * odd - w * even) - k * 1.9082149292705877e-10
    return k * 0.6931471803691238 + (f - rest)


def _series_exp(x: float) -> float:
    """With x = k*log(2) + r. Adding 1.5 * 2**52 rounds k, and leaves it in the lowest bits."""
    rounded = x * 1.4426950408889634 + 6755399441055744.0
    k = rounded - 6755399441055744.0
    r = x - k * 0.6931471803691238 - k * 1.9082149292705877e-10
    z = r * r
    even = 1.0 / 40320.0 + z * (1.0 / 3628800.0 + z * (1.0 / 479001600.0))
    even = 0.5 + z * (1.0 / 24.0 + z * (1.0 / 720.0 + z * even))
    odd = 1.0 / 362880.0 + z * (1.0 / 39916800.0 + z * (1.0 / 6227020800.0))
    odd = 1.0 / 6.0 + z * (1.0 / 120.0 + z * (1.0 / 5040.0 + z * odd))
    return (1.0 + (r + z * (even + r * odd))) * from_bits((bits_of(rounded) + 1023) << 52)


def log_lanes(a: Floats, out: Floats, lanes: int) -> None:
    outside = 0
    for i in range(lanes):
        out[i] = _series_log(a[i])
        outside += 0 if a[i] > 1e-300 and a[i] < 1e300 else 1
    for i in range(lanes if outside > 0 else 0):
        if not (a[i] > 1e-300 and a[i] < 1e300):
            out[i] = log(a[i])


def exp_lanes(a: Floats, out: Floats, lanes: int) -> None:
    outside = 0
    for i in range(lanes):
        out[i] = _series_exp(a[i])
        outside += 0 if abs(a[i]) < 700.0 else 1
    for i in range(lanes if outside > 0 else 0):
        if not abs(a[i]) < 700.0:
            out[i] = exp(a[i])


def pow_lanes(a: Floats, b: Floats, out: Floats, logs: Floats, lanes: int) -> None:
    """The error of exp(b*log(a)) grows with b*log(a). And 3**2 or 4**0.5 must be exact, or a tie breaks."""
    log_lanes(a, out, lanes)
    for i in range(lanes):
        product = b[i] * out[i]
        fraction = 4.0 * b[i] + 6755399441055744.0 - 6755399441055744.0 != 4.0 * b[i]
        near_one = abs(product) < 2.0 and fraction
        logs[i] = product if near_one else 2.0
    exp_lanes(logs, out, lanes)
    for i in range(lanes):
        if logs[i] == 2.0:
            out[i] = a[i] if b[i] == 1.0 else a[i] * a[i]
            if b[i] != 1.0 and b[i] != 2.0:
                out[i] = pow(a[i], b[i])
