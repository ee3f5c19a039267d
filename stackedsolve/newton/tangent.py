"""Exact solves with the Jacobian at a solution, or with its transpose, at the least cost.

Factoring a large system with leads takes as long as twenty solves. So a few right-hand sides are solved on
the factors of a nearby solution instead, by Broyden's method on the linear system, until its steps vanish.
"""

from __future__ import annotations

import contextlib
import threading
from functools import cached_property

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton import vectors
from stackedsolve.newton.linear import Factors, StackedJacobian
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.regularity import random_side
from stackedsolve.newton.responses import SMALLEST_SIZE
from stackedsolve.newton.steps import Broyden, Scales

_FEWEST_UNKNOWNS = 10_000  # a smaller system is factored in a few milliseconds
_FEW_SIDES = 3  # each takes about six steps
_VANISHED = 1e-11  # beside the largest part of the answer: a digit below the tolerance of a solve
_MOST_STEPS = 20
# Factors that are far off can make steps vanish too, so what is left of the right-hand side must be small.
_LARGEST_REMAINDER = 1e-10


class Tangent:
    """A stacked matrix. `sizes` is (period, equation), and `units` has the natural size of each unknown."""

    def __init__(
        self, pattern: Pattern, slopes: Floats, sizes: Floats, units: Floats, near: Tangent | None
    ) -> None:
        self.pattern, self.slopes, self.sizes, self.units = pattern, slopes, sizes, units
        self._near = near if near and near.slopes.shape == slopes.shape else None
        self._factors: Factors | None = None
        self._lock = threading.Lock()

    @classmethod
    def of(cls, jacobian: StackedJacobian, near: Tangent | None) -> Tangent:
        units = np.maximum(jacobian.point.magnitudes, SMALLEST_SIZE)
        return cls(jacobian.pattern, jacobian.slopes, jacobian.sizes_by_period, units, near)

    def solve(self, right: Floats, among: int = 1) -> Floats:
        """`among` is the number of right-hand sides that are to be solved."""
        if not right.any():
            return np.zeros(len(right))
        is_dear = self.pattern.lead and len(right) >= _FEWEST_UNKNOWNS
        if self._factors is None and self._near and among <= _FEW_SIDES and is_dear:
            with contextlib.suppress(SingularError):
                if (found := self._on_other_factors(self._near.lent(), right)) is not None:
                    return found
        self._factors = self._factors or Factors(self.pattern, self.slopes, self.sizes)
        return self._factors.solve_checked(right)

    def solve_transposed(self, right: Floats, among: int = 1) -> Floats:
        backwards = self.transposed.solve(right.reshape(self.sizes.shape)[::-1].ravel(), among)
        return backwards.reshape(self.sizes.shape)[::-1].ravel()

    @cached_property
    def transposed(self) -> Tangent:
        """With time reversed, so that lags are still lags."""
        sizes, slopes = self.sizes[::-1], self.pattern.transposed_slopes(self.slopes)
        units = 1 / np.maximum(sizes.ravel(), SMALLEST_SIZE)
        near = self._near.transposed if self._near else None
        return Tangent(self.pattern.transposed, slopes, 1 / sizes, units, near)

    def lent(self) -> Factors:
        """Factors for other solutions, which threads can share."""
        with self._lock:
            return self._packed_factors

    @cached_property
    def _packed_factors(self) -> Factors:
        factors = Factors(self.pattern, self.slopes, self.sizes)
        factors.solve_checked(random_side(self.sizes.ravel()))  # which settles on a method that works
        factors.pack_for_reuse()
        return factors

    def _on_other_factors(self, factors: Factors, right: Floats) -> Floats | None:
        if factors.freedom:
            return None
        scales = Scales(1 / self.units, 1 / self.units**2)
        x, steps = np.zeros(len(right)), Broyden(factors.solve(right), scales)
        for _ in range(_MOST_STEPS):
            x, size = steps.trial(x)
            if size <= _VANISHED * np.max(np.abs(x) * scales.strict):
                _, error = vectors.backward_error(self.pattern, self.slopes, self.sizes, x, right)
                return x if error <= _LARGEST_REMAINDER else None
            correction = factors.solve(right - vectors.product(self.pattern, self.slopes, x))
            if not np.isfinite(steps.contraction(correction)) or not steps.can_accept:
                return None
            steps.accept(correction)
        return None
