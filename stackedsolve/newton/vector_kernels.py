"""Kernel source: the vector work of a Newton step."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from stackedsolve.native.library import Floats, Ints

if TYPE_CHECKING:
    summed: Any = None
    bits_of: Any = None
    from_bits: Any = None


def add_product(
    slopes: Floats, rows: Ints, offsets: Ints, entries: int, periods: int, size: int, x: Floats, out: Floats
) -> None:
    """`out += J x`."""
    for t in range(periods):
        for e in range(entries):
            column = t * size + offsets[e]
            if column >= 0 and column < periods * size:
                out[t * size + rows[e]] += slopes[t * entries + e] * x[column]


def subtract_product(
    slopes: Floats, rows: Ints, offsets: Ints, entries: int, periods: int, size: int,
    x: Floats, remainder: Floats, magnitude: Floats,
) -> None:  # fmt: skip
    """`remainder -= J x` and `magnitude += |J| |x|`."""
    for t in range(periods):
        for e in range(entries):
            column = t * size + offsets[e]
            if column >= 0 and column < periods * size:
                term = slopes[t * entries + e] * x[column]
                remainder[t * size + rows[e]] -= term
                magnitude[t * size + rows[e]] += abs(term)


def take_step(
    x: Floats, step: Floats, strict: Floats, weights: Floats, count: int, trial: Floats, dual: Floats
) -> float:
    """`trial = x + step` and `dual = step * weights`. Returns `max |step| * strict`, or NaN."""
    size = 0  # the bits of floats without a sign are in their order, with NaN above all
    for i in range(count):
        trial[i] = x[i] + step[i]
        dual[i] = step[i] * weights[i]
        size = max(size, bits_of(abs(step[i] * strict[i])))
    return from_bits(size)


def add_and_dot(out: Floats, factor: float, term: Floats, other: Floats, count: int) -> float:
    """`out += factor * term`. Returns `out @ other`."""
    total = 0.0
    for i in range(count):
        out[i] += factor * term[i]
        total = summed(total, out[i] * other[i])
    return total


def weighted_square(values: Floats, weights: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total = summed(total, values[i] * weights[i] * values[i])
    return total
