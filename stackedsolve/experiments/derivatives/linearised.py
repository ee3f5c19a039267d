"""How some cells of a solved path move with some of its inputs, by the implicit function theorem.

The equations F(x, u) = 0 give `J dx = -B du`. One solve then gives all cells' response to one move, and one
with the transposed matrix gives one weighted sum's response to all moves. Fixed cells and terminal conditions
are equations of the same system. Goals are held by their means, which the Schur complement takes out.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import cached_property
from typing import NoReturn

import numpy as np
from scipy import sparse

from stackedsolve.errors import SolveError
from stackedsolve.native.library import Floats
from stackedsolve.native.threads import ONE_BLAS_THREAD
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.regularity import random_side
from stackedsolve.newton.responses import input_jacobian
from stackedsolve.newton.tangent import Tangent
from stackedsolve.simulation.goals import goal_matrix, moves_of
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.stages import Stage

# An unknown whose response is this small, beside its own size and the largest response, does not move.
_UNMOVED = 1e-12


@contextlib.contextmanager
def differentiating() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"), ONE_BLAS_THREAD:
            yield
    except (SingularError, np.linalg.LinAlgError):
        raise SolveError(
            "The Jacobian is singular at the solution, so it has no derivatives. See `stackedsolve check`."
        ) from None


def horizon_cells(grid: Grid, rows: list[int]) -> np.ndarray:
    """Where these rows lie in the flattened path over the horizon, a row at a time."""
    starts = np.array(rows, dtype=int)[:, None] * grid.timeline.length
    return (starts + np.arange(grid.first, grid.stop)).ravel()


class Linearised:
    """`moves` has a column for each input, and `cells` the outcomes' places, both in the flattened path.

    `stage` gives only the shape of the problem. `near` is the same at another solution, and saves time.
    """

    def __init__(
        self,
        stage: Stage,
        path: Floats,
        moves: sparse.csr_array,
        cells: np.ndarray,
        near: Linearised | None = None,
    ) -> None:
        self._stage, self._count, self._outcomes = stage, moves.shape[1], len(cells)
        self._system = system = stage.system(path.copy())
        if stage.steered:
            means = moves_of(stage.grid, [goal.means for goal in stage.steered])
            moves = sparse.hstack([moves, means], format="csr")
        with differentiating():
            self.jacobian = system.jacobian(system.read())
            self._tangent: Tangent = Tangent.of(self.jacobian, near._tangent if near else None)
            self._inputs = self._input_slopes(stage.carried.passed_on(system.data, moves))
            self._of_unknowns, self._of_inputs = self._selection(cells, moves)
            self._require_finite_slopes()

    def _places(self, cells: np.ndarray) -> np.ndarray:
        """Of cells among the unknowns, or -1."""
        grid, stage = self._stage.grid, self._stage
        rows, columns = np.divmod(cells, grid.timeline.length)
        is_unknown = (rows < grid.size) & (columns >= stage.first) & (columns < grid.stop)
        return np.where(is_unknown, (columns - stage.first) * grid.size + rows, -1)

    def _input_slopes(self, moves: sparse.csr_array) -> sparse.csc_array:
        """B. A fixed cell's equation is `x - u = 0`."""
        slopes, moved = input_jacobian(self._system, moves), moves.tocoo()
        places = self._places(moved.row)
        held = places >= 0
        return slopes - sparse.csc_array((moved.data[held], (places[held], moved.col[held])), slopes.shape)

    def _selection(
        self, cells: np.ndarray, moves: sparse.csr_array
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The outcomes and then the goals, as sums of free unknowns and of inputs."""
        places, fixed, unknowns = self._places(cells), self._system.fixed, self._inputs.shape[0]
        is_free = places >= 0
        if fixed is not None:
            is_free &= ~fixed.ravel()[places]
        free = np.flatnonzero(is_free)
        of_unknowns = sparse.csr_array((np.ones(len(free)), (free, places[free])), (len(cells), unknowns))
        of_inputs = moves[cells]
        if goals := len(self._stage.steered):
            of_unknowns = sparse.vstack([of_unknowns, goal_matrix(self._stage, unknowns)], format="csr")
            of_inputs = sparse.vstack([of_inputs, sparse.csr_array((goals, moves.shape[1]))], format="csr")
        return of_unknowns, of_inputs

    def _require_finite_slopes(self) -> None:
        """Newton's method takes an infinite slope for 0. That is right only where nothing moves along it."""
        size, steep, pattern = self._stage.grid.size, self._system.steep, self.jacobian.pattern
        if len(rows := self._inputs.indices[~np.isfinite(self._inputs.data)]):
            self._refuse(*divmod(int(rows[0]), size))
        if steep is None:
            return
        periods, entries = np.nonzero(steep)
        change = self._tangent.solve(self._inputs @ random_side(np.ones(self._inputs.shape[1])))
        change = np.abs(change) / self._tangent.units
        places = periods * size + pattern.offsets[entries]
        for at in np.flatnonzero((places >= 0) & (places < len(change))):
            if change[places[at]] > _UNMOVED * change.max():
                self._refuse(int(periods[at]), int(pattern.rows[entries[at]]))

    def _refuse(self, period: int, row: int) -> NoReturn:
        grid = self._stage.grid
        label = grid.timeline.label(self._stage.first + period)
        raise SolveError(
            f"The solution has no derivative: in {label}, the equation for {grid.place(row)} has an infinite "
            "slope, as a square root has at 0.",
            equation=grid.spelling(row),
            period=label,
        )

    def _pushed(self, moves: Floats, among: int) -> Floats:
        """With the means held, and so with the goals' changes after the outcomes'."""
        return self._of_inputs @ moves - self._of_unknowns @ self._tangent.solve(self._inputs @ moves, among)

    def _pulled(self, weights: Floats, among: int) -> Floats:
        adjoint = self._tangent.solve_transposed(weights @ self._of_unknowns, among)
        return weights @ self._of_inputs - adjoint @ self._inputs

    @cached_property
    def _by_goals(self) -> Floats:
        """(outcome, goal): how the outcomes move when the means move one goal by 1."""
        goals = len(self._stage.steered)
        if not goals:
            return np.zeros((self._outcomes, 0))
        effects = np.array(
            [self._pushed(np.append(np.zeros(self._count), unit), goals) for unit in np.eye(goals)]
        )
        return np.linalg.solve(effects[:, self._outcomes :], effects[:, : self._outcomes]).T

    def push(self, moves: Floats) -> Floats:
        """The outcomes' changes for each row of changes in the inputs."""
        changes = np.empty((len(moves), self._outcomes))
        with differentiating():
            means = np.zeros(self._by_goals.shape[1])
            for change, move in zip(changes, moves, strict=True):
                outcomes, goals = np.split(self._pushed(np.append(move, means), len(moves)), [self._outcomes])
                change[:] = outcomes - self._by_goals @ goals
        return changes

    def pull(self, weights: Floats | sparse.csr_array) -> Floats:
        """The gradient of each row's weighted sum of the outcomes, by whichever way takes fewer solves."""
        rows = sparse.csr_array(weights)
        needed = int(np.count_nonzero(np.diff((rows @ self._of_unknowns[: self._outcomes]).indptr)))
        if needed > self._count or "matrix" in self.__dict__:
            return rows @ self.matrix
        gradients = np.empty((rows.shape[0], self._count))
        with differentiating():
            for index, gradient in enumerate(gradients):
                own = rows[[index]].toarray()[0]
                gradient[:] = self._pulled(np.append(own, -own @ self._by_goals), needed)[: self._count]
        return gradients

    @cached_property
    def matrix(self) -> Floats:
        """(outcome, input)"""
        if self._outcomes < self._count:
            return self.pull(sparse.eye_array(self._outcomes, format="csr"))
        return self.push(np.eye(self._count)).T
