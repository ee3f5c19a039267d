"""Factors the stacked Jacobian from the last period to the first, where the sweep's blocks are singular.

Period t reads `A s + B x + C z = b`, with lagged states s and led states z. An equation that holds only
leads, or an asset whose holdings follow only from expected returns, leaves B singular. But what lies ahead
follows from the next states, `z = z0 + Z s'`, and with that put in, a period's matrix is regular whenever
the model has one solution from any past. So each period gets an LU of its own, of B + C Z.

At the end nothing lies ahead, and the last holdings may be free. Of all steps the shortest is then taken,
which keeps the path near its start values. That is accepted only if the choice has mostly faded by the
first period.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve import limits
from stackedsolve.native.library import Floats
from stackedsolve.newton import lu
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.problem import Freedom
from stackedsolve.newton.states import States

# A singular value this small, in a matrix scaled to 1, is rounding. Its inverse marks a matrix as suspect.
_NULL = 1e-11
_LARGEST_DENSE = 3000  # whose singular values take half a minute
# Beside the largest move in a free direction: one that shows, and the most that the first period may have.
_VISIBLE, _REACHES_THE_START = 1e-4, 0.1
_CARRIES = 0.25
_MOST_FREE = 100  # each direction takes a solve, and as much memory as the path


class Ahead(NamedTuple):
    past: States
    future: States
    anticipation: Floats  # Z


class _Period(NamedTuple):
    solve: Callable[[Floats], Floats]
    by_future: sparse.csr_array  # C
    by_own: Floats  # the columns of Z for this period's own unknowns
    policy: Floats  # of the unknowns, by the lagged states
    free: Floats  # directions, a row each


class Backward:
    """`ahead` stands for later periods, where these are only the first."""

    def __init__(self, pattern: Pattern, slopes: Floats, sizes: Floats, ahead: Ahead | None = None) -> None:
        self.size, self.scales = pattern.size, 1 / sizes
        self.past = past = ahead.past if ahead else States(pattern, -pattern.shifts)
        self.future = future = ahead.future if ahead else States(pattern, pattern.shifts)
        if (
            not pattern.lead
            or 8 * len(slopes) * (pattern.size + future.count) * past.count > limits.FACTOR_BYTES
        ):
            raise lu.SingularError
        now, leading = np.flatnonzero(pattern.shifts == 0), np.unique(future.rows)
        rows = np.concatenate([pattern.rows[now], np.repeat(leading, len(past.unknowns))])
        columns = np.concatenate([pattern.columns[now], np.tile(past.unknowns, len(leading))])
        self.periods: list[_Period] = []
        anticipation = ahead.anticipation if ahead else np.zeros((future.count, past.count))
        open_periods = 0 if ahead else 2 * pattern.lead
        for t in reversed(range(len(slopes))):
            scaled = slopes[t] * self.scales[t, pattern.rows]
            by_future = sparse.csr_array(
                (scaled[future.entries], (future.rows, future.places)), shape=(self.size, future.count)
            )
            expected = by_future @ anticipation
            values = np.concatenate([scaled[now], expected[np.ix_(leading, past.nearest)].ravel()])
            matrix = sparse.csc_array((values, (rows, columns)), shape=(self.size, self.size))
            matrix.eliminate_zeros()
            solve, free = _inverse(matrix, may_be_singular=len(slopes) - t <= open_periods)
            by_past = np.zeros((self.size, past.count))
            by_past[past.rows, past.places] = scaled[past.entries]
            by_past[:, past.further - 1] += expected[:, past.further]
            policy = -solve(by_past) if past.count else by_past
            by_own = anticipation[:, past.nearest]
            self.periods.append(_Period(solve, by_future, by_own, policy, free))
            led = by_own @ policy[past.unknowns]
            led[:, past.further - 1] += anticipation[:, past.further]
            anticipation = future.moved_on(led, policy)
        self.periods.reverse()
        self.free = self._free_paths()
        self.freedom = self._freedom()

    def solve(self, right: Floats) -> Floats:
        x = np.zeros(len(right))
        self.solve_into(x.reshape(self.scales.shape), right, np.zeros(self.future.count))
        return x - self.free.T @ (self.free @ x) if len(self.free) else x

    def solve_into(self, x: Floats, right: Floats, led: Floats) -> Floats:
        """`x` begins as the moves in free directions, and `led` is the last z0. Returns the last s'."""
        right = right.reshape(self.scales.shape) * self.scales
        for t, period in reversed(list(enumerate(self.periods))):
            x[t] += period.solve(right[t] - period.by_future @ led)
            led = self.future.moved_on(led + period.by_own @ x[t, self.past.unknowns], x[t])
        lagged = np.zeros(self.past.count)
        for t, period in enumerate(self.periods):
            x[t] += period.policy @ lagged
            lagged = self.past.moved_on(lagged, x[t])
        return lagged

    def _free_paths(self) -> Floats:
        """Orthonormal rows, which the whole matrix sends to zero."""
        directions = [(t, direction) for t, period in enumerate(self.periods) for direction in period.free]
        if len(directions) > _MOST_FREE:
            raise lu.SingularError
        paths = np.zeros((len(directions), *self.scales.shape))
        for path, (t, direction) in zip(paths, directions, strict=True):
            path[t] = direction
            self.solve_into(path, np.zeros_like(path), np.zeros(self.future.count))
        return np.linalg.qr(paths.reshape(len(paths), self.scales.size).T)[0].T

    def _freedom(self) -> Freedom | None:
        if not len(self.free):
            return None
        moves = np.linalg.norm(self.free, axis=0).reshape(self.scales.shape)
        reach = moves.max(axis=1) / moves.max()
        by_unknown = moves.max(axis=0) / moves.max()
        if not reach[0] <= _REACHES_THE_START:
            raise lu.SingularError
        unknowns = [int(row) for row in np.argsort(-by_unknown) if by_unknown[row] >= _CARRIES]
        return Freedom(unknowns, int(np.argmax(reach > _VISIBLE)), float(reach[0]))


def _inverse(matrix: sparse.csc_array, *, may_be_singular: bool) -> tuple[Callable[[Floats], Floats], Floats]:
    """A way to solve with the matrix, and the directions that it leaves free."""
    size = matrix.shape[0]
    if not may_be_singular or size > _LARGEST_DENSE:
        return lu.factor_whole(matrix, "COLAMD").solve, np.empty((0, size))
    dense = matrix.toarray()
    if not np.isfinite(dense).all():
        raise lu.SingularError
    by_row = _reciprocal(np.abs(dense).max(axis=1))[:, None]
    by_column = _reciprocal(np.abs(dense * by_row).max(axis=0))
    left, values, right = np.linalg.svd(dense * by_row * by_column)
    kept = values > _NULL * values[0]
    if kept.all():
        return lu.factor_whole(matrix, "COLAMD").solve, np.empty((0, size))
    inverse = ((right[kept] * by_column).T / values[kept]) @ (left[:, kept] * by_row).T
    return inverse.dot, right[~kept] * by_column


def _reciprocal(largest: Floats) -> Floats:
    return 1 / np.where(largest > 0, largest, 1.0)
