"""The linear solver: the sweep along time, checked and refined, with a pivoting factorisation behind it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from stackedsolve.native.library import Floats
from stackedsolve.newton import lu
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.sweep import KERNELS, Sweep

_ACCURATE, _USABLE = 1e-13, 1e-8
_REFINEMENTS = 3
# Past this, factoring the whole matrix takes minutes and gigabytes.
_MOST_UNKNOWNS_WHOLE = 300_000


class Factors:
    """Factors of a stacked Jacobian. Vectors are flat, a period at a time."""

    def __init__(
        self, pattern: Pattern, slopes: Floats, sizes: Floats, jacobian_seconds: float = 0.0
    ) -> None:
        self.jacobian_seconds = jacobian_seconds
        self.pattern, self.slopes, self.sizes = pattern, slopes, sizes
        self.anchors_every_period = self.pivots_across_periods = False
        self.solve: Callable[[Floats], Floats]
        try:
            self.solve = Sweep(pattern, slopes, sizes).solve
        except lu.SingularError:
            self._factor_whole()

    @property
    def cost(self) -> float:
        """Roughly how many steps on kept factors take as long as one factorisation."""
        return 8 + (len(self.pattern.states.led) / 5 if self.pattern.lead else 0)

    def _factor_whole(self) -> None:
        """With leads, a period's block can be singular although the stacked matrix is not."""
        if self.pivots_across_periods or not self.pattern.lead or self.sizes.size > _MOST_UNKNOWNS_WHOLE:
            raise lu.SingularError
        self.pivots_across_periods = True
        scales = 1 / self.sizes.ravel()
        matrix = sparse.csc_array(sparse.diags_array(scales) @ self.pattern.stacked(self.slopes))
        if not np.diff(matrix.indptr).all() or len(np.unique(matrix.indices)) < len(scales):
            raise lu.SingularError
        factors, _ = lu.superlu(matrix)
        self.solve = lambda right: factors.solve(right * scales)

    def _remainder(self, right: Floats, x: Floats) -> tuple[Floats, float]:
        """`right - J x`, and its size beside the terms that it is made of."""
        pattern, remainder, magnitude = self.pattern, right.copy(), np.abs(right)
        KERNELS["subtract_product"](
            self.slopes, pattern.rows, pattern.offsets, len(pattern.rows), len(self.slopes), pattern.size,
            x, remainder, magnitude,
        )  # fmt: skip
        sizes = self.sizes.ravel()
        return remainder, float(np.max(np.abs(remainder) / sizes) / (np.max(magnitude / sizes) or 1.0))

    def solve_checked(self, right: Floats) -> Floats:
        x = self.solve(right)
        remainder, error = self._remainder(right, x)
        for _ in range(_REFINEMENTS):
            if not error > _ACCURATE:
                break
            x = x + self.solve(remainder)
            remainder, error = self._remainder(right, x)
        if error <= _USABLE:
            return x
        if self.pattern.lead and not (self.anchors_every_period or self.pivots_across_periods):
            self.anchors_every_period = True
            self.solve = Sweep(self.pattern, self.slopes, self.sizes, spacing=1).solve
        else:
            self._factor_whole()
        return self.solve_checked(right)


def solve_transposed(pattern: Pattern, slopes: Floats, sizes: Floats, right: Floats) -> Floats:
    """Solve `J.T y = right`, both as (period, equation)."""
    factors = Factors(pattern.transposed, pattern.transposed_slopes(slopes), 1 / sizes[::-1])
    return factors.solve_checked(right[::-1].ravel()).reshape(right.shape)[::-1]
