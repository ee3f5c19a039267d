"""Factors a stacked Jacobian without leads by SciPy alone: an LU a period, and substitution in time."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from stackedsolve.native.library import Floats
from stackedsolve.newton import lu
from stackedsolve.newton.pattern import Pattern


class Forward:
    def __init__(self, pattern: Pattern, slopes: Floats, sizes: Floats) -> None:
        self.pattern, self.scales = pattern, 1 / sizes
        scaled = slopes * self.scales[:, pattern.rows]
        now, self.lagged = pattern.shifts == 0, np.flatnonzero(pattern.shifts)
        self.lag_slopes, self.blocks = scaled[:, self.lagged], []
        for values in scaled[:, now]:
            block = sparse.csc_array((values, (pattern.rows[now], pattern.columns[now])), (pattern.size,) * 2)
            block.eliminate_zeros()
            self.blocks.append(lu.factor_whole(block, "COLAMD"))

    def solve(self, right: Floats) -> Floats:
        size, first = self.pattern.size, self.pattern.lag * self.pattern.size
        rows, offsets = self.pattern.rows[self.lagged], self.pattern.offsets[self.lagged]
        x = np.concatenate([np.zeros(first), right * self.scales.ravel()])
        for start, slopes, block in zip(
            range(first, len(x), size), self.lag_slopes, self.blocks, strict=True
        ):
            own = x[start : start + size]
            own[:] = block.solve(own - np.bincount(rows, slopes * x[start + offsets], size))
        return x[first:]
