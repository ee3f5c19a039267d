"""Least squares: by QR where the residuals are linear, and else by SciPy, confirmed and polished here.

SciPy stops on the sum of squares, which leaves the parameters half their digits. Gauss-Newton steps after it
go on for as long as the part of the residuals that the slopes can explain shrinks. That part also judges
convergence (Bates and Watts' relative offset).
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, optimize

from stackedsolve.native.library import Floats

Objective = Callable[[Floats], tuple[Floats, Floats]]  # the residuals and their slopes

# Of columns scaled to 1. Differences of logarithms keep about 13 digits, and NIST's Filip has 2e-10.
_COLLINEAR = 1e-12
_INVOLVED = 1e-3  # a column with this weight in a dependence is named
_DELICATE = 1e-3  # from this smallest singular value on, a plain QR has ten digits to spare
_OFFSET = 1e-6  # the step that is left is then this share of a standard error, times the root of n
_EXACT_FIT = 1e-12  # of the terms: such residuals are rounding, and have no direction
_POLISHING_STEPS, _EVALUATIONS = 200, 3000
_METHODS: tuple[dict[str, Any], ...] = (
    {"method": "trf", "x_scale": "jac"},
    {"method": "trf", "x_scale": 1.0},
    {"method": "lm", "x_scale": "jac"},
)
_HUGE = 1e100  # stands for a residual that is not defined
_SPLITTER = 2.0**27 + 1


class Collinear(Exception):
    def __init__(self, columns: list[int], at: Floats | None = None) -> None:
        super().__init__()
        self.columns, self.at = columns, at


class NoConvergence(Exception):
    """`columns` are those that were still moving most."""

    def __init__(self, at: Floats, columns: list[int]) -> None:
        super().__init__()
        self.at, self.columns = at, columns


class Factored:
    """The QR factors of some slopes, scaled by column."""

    def __init__(self, slopes: Floats) -> None:
        self.slopes, lengths = slopes, np.linalg.norm(slopes, axis=0)
        self.scales = 2.0 ** -np.round(np.log2(np.where(lengths > 0, lengths, 1.0)))  # exact
        self.q, self.r = np.linalg.qr(slopes * self.scales)
        _, singular, directions = np.linalg.svd(self.r)
        weak = directions[np.count_nonzero(singular > _COLLINEAR) :]
        if len(weak):
            raise Collinear(np.flatnonzero(np.linalg.norm(weak, axis=0) > _INVOLVED).tolist())
        self.smallest = singular.min(initial=1.0)

    def step(self, residuals: Floats) -> Floats:
        return -self.scales * linalg.solve_triangular(self.r, residuals @ self.q)

    @property
    def root_of_inverse(self) -> Floats:
        """W, where `W @ W.T` is the inverse of `slopes.T @ slopes`."""
        return self.scales[:, None] * linalg.solve_triangular(self.r, np.eye(len(self.r)))


def linear(at_zero: Floats, slopes: Floats) -> Floats:
    """The x that minimises `at_zero + slopes @ x`. Exact sums win lost digits back (Björck)."""
    factors = Factored(slopes)
    x = factors.step(at_zero)
    if factors.smallest < _DELICATE:
        residuals = at_zero + slopes @ x
        for _ in range(3):
            left = _exact_product(np.column_stack([slopes, at_zero, residuals]), np.append(x, [1.0, -1.0]))
            along = linalg.solve_triangular(
                factors.r, factors.scales * _exact_product(slopes.T, residuals), trans="T"
            )
            change = factors.step(left + factors.q @ along)
            x, residuals = x + change, residuals + (left + slopes @ change)
    return x


def _exact_product(matrix: Floats, vector: Floats) -> Floats:
    """Halves of 26 bits multiply without rounding (Dekker)."""

    def halves(values: Floats) -> tuple[Floats, Floats]:
        high = _SPLITTER * values - (_SPLITTER * values - values)
        return high, values - high

    terms = np.hstack([part * other for part in halves(matrix) for other in halves(vector)])
    return np.array([math.fsum(row) for row in terms.tolist()])


def minima(objective: Objective, starts: list[Floats]) -> list[Floats]:
    """Each that is found from some start, the least first. It raises if the best point is none."""
    found: list[tuple[float, Floats | Exception]] = []
    for x in _stopping_points(objective, starts):
        try:
            x = _polished(objective, x)
            found.append((_squares(objective, x), x))
        except (Collinear, NoConvergence) as fault:
            # One method may stop just short of the minimum that another confirms.
            found.append((_squares(objective, x) * (1 + _OFFSET) + np.finfo(float).tiny, fault))
    found.sort(key=lambda pair: pair[0])
    if isinstance(found[0][1], Exception):
        raise found[0][1]
    return [x for _, x in found if not isinstance(x, Exception)]


def _squares(objective: Objective, x: Floats) -> float:
    residuals = objective(x)[0]
    return float(np.nan_to_num(residuals @ residuals, nan=np.inf))


def _stopping_points(objective: Objective, starts: list[Floats]) -> Iterator[Floats]:
    @lru_cache(1)
    def at(key: bytes) -> tuple[Floats, Floats]:
        residuals, slopes = objective(np.frombuffer(key))
        if np.abs(residuals).max() < _HUGE and np.abs(slopes).max() < _HUGE:
            return residuals, slopes
        return np.full_like(residuals, _HUGE), np.zeros_like(slopes)

    for start in starts:
        for method in _METHODS:
            x = start
            with contextlib.suppress(ValueError, np.linalg.LinAlgError):
                x = optimize.least_squares(
                    lambda x: at(x.tobytes())[0].copy(), start, lambda x: at(x.tobytes())[1].copy(),
                    ftol=1e-15, xtol=1e-15, gtol=None if method["method"] == "trf" else 1e-15,
                    max_nfev=_EVALUATIONS, **method,
                ).x  # fmt: skip
            yield x


def _polished(objective: Objective, x: Floats) -> Floats:
    best, least, step = x, np.inf, np.ones(len(x))
    for _ in range(_POLISHING_STEPS):
        residuals, slopes = objective(x)
        if not (np.abs(residuals).max() < _HUGE and np.abs(slopes).max() < _HUGE):
            break
        try:
            factors = Factored(slopes)
        except Collinear as fault:
            if x is best:
                raise Collinear(fault.columns, x) from None
            break
        floor = _EXACT_FIT / _OFFSET * np.linalg.norm(np.abs(slopes) @ np.abs(x))
        offset = float(np.linalg.norm(residuals @ factors.q) / (max(np.linalg.norm(residuals), floor) or 1.0))
        if not offset < least:
            break
        best, least, step = x, offset, factors.step(residuals)
        if offset > math.sqrt(_OFFSET):  # too far for whole steps to be safe
            break
        x = x + step
    if not least <= _OFFSET:
        moves = np.abs(step) / np.maximum(np.abs(best), np.finfo(float).tiny)
        raise NoConvergence(best, np.flatnonzero(moves >= 0.1 * moves.max()).tolist())
    return best
