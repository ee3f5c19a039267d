"""The linear solver: the sweep along time, checked and refined, with more careful ways behind it.

The sweep does not pivot across periods, so its first solve is checked by its backward error and improved
by iterative refinement (Higham, Accuracy and Stability of Numerical Algorithms, chapter 12).
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from stackedsolve.native.backend import is_native
from stackedsolve.native.library import Floats
from stackedsolve.newton import lu, vectors
from stackedsolve.newton.backward import Backward
from stackedsolve.newton.compact.sweep import CompactSweep, compacted
from stackedsolve.newton.forward import Forward
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.problem import Freedom, Jacobian, Point
from stackedsolve.newton.regularity import Probe, probe
from stackedsolve.newton.sweep import Sweep

# Backward errors. Refining stops at the first; Newton's method converges as usual up to the second.
_ACCURATE, _USABLE = 1e-13, 1e-8
_REFINEMENTS = 3  # each gains as many digits as the first solve had, or none at all
# Past this, factoring the whole matrix takes minutes and gigabytes.
_MOST_UNKNOWNS_WHOLE = 300_000
# Probing across periods takes about three solves. Up to this size, that is a millisecond or two.
_MOST_UNKNOWNS_ALWAYS_PROBED = 20_000
# An equation whose terms are all this small holds rounding errors, which say nothing of its size.
_ROUNDING_DUST = 1e-12
# A factorisation in solves, as measured on real models: the periods' blocks, and the sweep with leads.
_COST_OF_BLOCKS, _COST_A_LED_SERIES = 8, 0.2


class StackedJacobian:
    """`slopes` is (period, entry of the pattern)."""

    def __init__(self, pattern: Pattern, slopes: Floats, point: Point) -> None:
        self.pattern, self.slopes, self.point = pattern, slopes, point

    @cached_property
    def row_sizes(self) -> Floats:
        return np.where(self.point.magnitudes > _ROUNDING_DUST, self.point.sizes, 1.0)

    @property
    def sizes_by_period(self) -> Floats:
        return self.row_sizes.reshape(len(self.slopes), -1)

    def factor(self) -> Factors:
        return Factors(self.pattern, self.slopes, self.sizes_by_period)

    def times(self, vector: Floats) -> Floats:
        return vectors.product(self.pattern, self.slopes, vector)

    def solve_transposed(self, right: Floats) -> Floats:
        return solve_transposed(self.pattern, self.slopes, self.sizes_by_period, right)


class _WholeMatrix:
    """Pivots across periods, for a matrix that is regular although neither end of the horizon is."""

    def __init__(self, pattern: Pattern, slopes: Floats, sizes: Floats) -> None:
        if sizes.size > _MOST_UNKNOWNS_WHOLE:
            raise lu.SingularError
        self.scales = 1 / sizes.ravel()
        matrix = sparse.csc_array(sparse.diags_array(self.scales) @ pattern.stacked(slopes))
        self.factors = lu.factor_whole(matrix)

    def solve(self, right: Floats) -> Floats:
        return self.factors.solve(right * self.scales)


_Method = Sweep | CompactSweep | Forward | Backward | _WholeMatrix


def _methods(pattern: Pattern) -> list[Callable[[Pattern, Floats, Floats], _Method]]:
    """From the fastest to the most careful. All but the sweep need SciPy alone."""
    if not pattern.lead:
        return [Sweep if is_native() else Forward]
    return [Sweep, Backward, _WholeMatrix] if is_native() else [Backward, _WholeMatrix]


class Factors:
    """Factors of a stacked Jacobian. Vectors are flat, a period at a time."""

    def __init__(self, pattern: Pattern, slopes: Floats, sizes: Floats) -> None:
        self.pattern, self.slopes, self.sizes = pattern, slopes, sizes
        self._untried = _methods(pattern)
        self.method = self._next_method()
        self._is_packed = False

    def _next_method(self) -> _Method:
        while self._untried:
            with contextlib.suppress(lu.SingularError):
                return self._untried.pop(0)(self.pattern, self.slopes, self.sizes)
        raise lu.SingularError

    @property
    def freedom(self) -> Freedom | None:
        return self.method.freedom if isinstance(self.method, Backward) else None

    @property
    def cost(self) -> float:
        led = len(self.pattern.states.led) if self.pattern.lead else 0
        return _COST_OF_BLOCKS + _COST_A_LED_SERIES * led

    def solve(self, right: Floats) -> Floats:
        return self.method.solve(right)

    def pack_for_reuse(self) -> None:
        """Make solves faster and less exact, where that pays. No other thread may be using the factors."""
        # Slopes that never change are most likely a linear model's, which exact factors solve in one step.
        is_linear = np.array_equal(self.slopes[0], self.slopes[len(self.slopes) // 2])
        if not self._is_packed and not is_linear and isinstance(self.method, Sweep):
            with np.errstate(all="ignore"):
                self.method = compacted(self.method, self.sizes.ravel()) or self.method
        self._is_packed = True

    def were_made_from(self, jacobian: Jacobian) -> bool:
        return isinstance(jacobian, StackedJacobian) and np.array_equal(jacobian.slopes, self.slopes)

    def probe(self, jacobian: Jacobian, *, across_periods: bool) -> Probe:
        """Without leads the matrix is block triangular, and the periods' blocks decide."""
        needs_whole = self.pattern.lead and (
            across_periods or self.sizes.size <= _MOST_UNKNOWNS_ALWAYS_PROBED
        )
        if (
            isinstance(self.method, Sweep | CompactSweep)
            and isinstance(jacobian, StackedJacobian)
            and not needs_whole
        ):
            found = self.method.probe_blocks(jacobian.slopes)
            if found.is_regular or not self.pattern.lead:
                return found
        return probe(jacobian.times, self.solve, jacobian.row_sizes)

    def solve_checked(self, right: Floats) -> Floats:
        x = self.solve(right)
        remainder, error = vectors.backward_error(self.pattern, self.slopes, self.sizes, x, right)
        for _ in range(_REFINEMENTS):
            if not error > _ACCURATE:
                break
            x = x + self.solve(remainder)
            remainder, error = vectors.backward_error(self.pattern, self.slopes, self.sizes, x, right)
        if error <= _USABLE:
            return x
        del self.method  # frees its memory first
        self.method = self._next_method()
        return self.solve_checked(right)


def solve_transposed(pattern: Pattern, slopes: Floats, sizes: Floats, right: Floats) -> Floats:
    """Solve `J.T y = right`, both as (period, equation)."""
    factors = Factors(pattern.transposed, pattern.transposed_slopes(slopes), 1 / sizes[::-1])
    return factors.solve_checked(right[::-1].ravel()).reshape(right.shape)[::-1]
