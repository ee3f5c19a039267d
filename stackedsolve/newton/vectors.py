"""Passes over long vectors: by a kernel, which saves NumPy's temporary arrays, or else by NumPy."""

from __future__ import annotations

import numpy as np

from stackedsolve.native.backend import is_native
from stackedsolve.native.library import Floats
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.regularity import dot
from stackedsolve.newton.sweep import KERNELS


def weighted_square(values: Floats, weights: Floats) -> float:
    if is_native():
        return float(KERNELS["weighted_square"](values, weights, len(values)))
    return dot(values * weights, values)


def take_step(x: Floats, step: Floats, strict: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """`x + step`, `step * weights` and `max |step| * strict`."""
    if not is_native():
        return x + step, step * weights, float(np.max(np.abs(step) * strict))
    moved, weighted = np.empty(len(x)), np.empty(len(x))
    return moved, weighted, KERNELS["take_step"](x, step, strict, weights, len(x), moved, weighted)


def add_and_dot(out: Floats, factor: float, term: Floats, other: Floats) -> float:
    """`out += factor * term`. Returns `out @ other`."""
    if is_native():
        return float(KERNELS["add_and_dot"](out, factor, term, other, len(out)))
    out += factor * term
    return dot(out, other)


def product(pattern: Pattern, slopes: Floats, x: Floats) -> Floats:
    """The stacked matrix times x."""
    if not is_native():
        return _by_equation(pattern, _terms(pattern, slopes, x))
    out = np.zeros(len(x))
    KERNELS["add_product"](
        slopes, pattern.rows, pattern.offsets, len(pattern.rows), len(slopes), pattern.size, x, out
    )
    return out


def backward_error(
    pattern: Pattern, slopes: Floats, sizes: Floats, x: Floats, right: Floats
) -> tuple[Floats, float]:
    """`right - J x`, and its size beside the terms that it is made of."""
    remainder, magnitude = _remainder(pattern, slopes, x, right)
    flat = sizes.ravel()
    return remainder, float(np.max(np.abs(remainder) / flat) / (np.max(magnitude / flat) or 1.0))


def _remainder(pattern: Pattern, slopes: Floats, x: Floats, right: Floats) -> tuple[Floats, Floats]:
    """`right - J x`, and `|right| + |J| |x|`."""
    if not is_native():
        terms = _terms(pattern, slopes, x)
        return right - _by_equation(pattern, terms), np.abs(right) + _by_equation(pattern, np.abs(terms))
    left, magnitude = right.copy(), np.abs(right)
    KERNELS["subtract_product"](
        slopes,
        pattern.rows,
        pattern.offsets,
        len(pattern.rows),
        len(slopes),
        pattern.size,
        x,
        left,
        magnitude,
    )
    return left, magnitude


def _terms(pattern: Pattern, slopes: Floats, x: Floats) -> Floats:
    padded = np.pad(x, (pattern.lag * pattern.size, pattern.lead * pattern.size))
    return slopes * padded[(pattern.lag + np.arange(len(slopes)))[:, None] * pattern.size + pattern.offsets]


def _by_equation(pattern: Pattern, terms: Floats) -> Floats:
    rows = np.arange(len(terms))[:, None] * pattern.size + pattern.rows
    return np.bincount(rows.ravel(), terms.ravel(), len(terms) * pattern.size).astype(float, copy=False)
