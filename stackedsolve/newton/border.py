"""Goals and means, at any dates: a small dense border on the factors of the stacked system.

The extra unknowns m shift exogenous cells, and the extra equations are `goals @ x = targets`. Block
elimination leaves the goals' responses to the means, the Schur complement, as the only new matrix.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from stackedsolve.native.library import Floats
from stackedsolve.newton.linear import Factors, StackedJacobian
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.problem import Jacobian, Point
from stackedsolve.newton.regularity import Probe, probe
from stackedsolve.newton.responses import SMALLEST_SIZE, input_jacobian, responses
from stackedsolve.newton.system import System
from stackedsolve.newton.terminal import Carried

# A means whose effect on the goals is this small, beside its largest effect, moves them only by rounding.
_NO_EFFECT = 1e-12
# A goal or a means with this weight in a direction without effect is named as part of it.
_INVOLVED = 0.05


class Unreachable(Exception):
    """The means cannot move the goals independently. Both are given by position."""

    def __init__(self, goals: list[int], means: list[int]) -> None:
        super().__init__(goals, means)
        self.goals, self.means = goals, means


def _involved(directions: Floats) -> list[int]:
    return np.flatnonzero(np.linalg.norm(directions, axis=0) > _INVOLVED).tolist()


class _BorderedFactors:
    def __init__(self, factors: Factors, inputs: sparse.csc_array, goals: sparse.csr_array) -> None:
        self.factors, self.inputs, self.goals, self.freedom = factors, inputs, goals, factors.freedom
        # Each means takes one solve, and a step on these factors takes about as long as four.
        self.cost = factors.cost + inputs.shape[1] / 4
        effects, reach = responses(factors, inputs, goals)
        self.goal_sizes = abs(goals) @ np.maximum(factors.sizes.ravel(), SMALLEST_SIZE)
        self.units = 1 / np.where(reach > 0, reach, 1.0)
        scaled = effects / self.goal_sizes[:, None] * self.units
        if not np.isfinite(scaled).all():
            raise SingularError
        left, values, right = linalg.svd(scaled)
        weak = values <= _NO_EFFECT
        if weak.any():
            raise Unreachable(_involved(left.T[weak]), _involved(right[weak]))
        self.inverse = (right.T / values) @ left.T

    def solve(self, right: Floats) -> Floats:
        inner, outer = right[: self.inputs.shape[0]], right[self.inputs.shape[0] :]
        missed = outer - self.goals @ self.factors.solve(inner)
        means = self.units * (self.inverse @ (missed / self.goal_sizes))
        return np.concatenate([self.factors.solve(inner - self.inputs @ means), means])

    solve_checked = solve

    def were_made_from(self, jacobian: Jacobian) -> bool:
        return False

    def probe(self, jacobian: Jacobian, *, across_periods: bool) -> Probe:
        return probe(jacobian.times, self.solve, jacobian.row_sizes)


class _BorderedJacobian:
    def __init__(self, problem: BorderedSystem, x: Floats, inner: StackedJacobian) -> None:
        self.problem, self.x, self.inner = problem, x, inner
        moves = problem.carried.passed_on(problem.system.data, problem.means)
        self.inputs = input_jacobian(problem.system, moves)
        self.row_sizes = np.concatenate([inner.row_sizes, abs(problem.goals) @ inner.row_sizes])

    @property
    def point(self) -> Point:
        return self.problem.bordered(self.x, self.inner.point)

    def factor(self) -> _BorderedFactors:
        try:
            factors = _BorderedFactors(self.inner.factor(), self.inputs, self.problem.goals)
        except Unreachable:
            # Only at the start is it the question's fault; later it is a bad iterate.
            if self.x[self.problem.count :].any():
                raise SingularError from None
            raise
        self.problem.units = factors.units
        return factors

    def times(self, vector: Floats) -> Floats:
        unknowns, means = vector[: self.problem.count], vector[self.problem.count :]
        return np.concatenate(
            [self.inner.times(unknowns) + self.inputs @ means, self.problem.goals @ unknowns]
        )


class BorderedSystem:
    """A system with its goals. Each column of `means` lists the data cells that one unknown shifts."""

    def __init__(
        self,
        system: System,
        goals: sparse.csr_array,
        targets: Floats,
        means: sparse.csr_array,
        carried: Carried,
    ) -> None:
        self.system = system
        self.goals = goals
        self.targets = targets
        self.means = means
        self.carried = carried
        self.cells = np.flatnonzero(np.diff(means.indptr))
        self.shifts_to_cells = means[self.cells]
        self.base = system.data.ravel()[self.cells]
        self.shifts, self.count = np.zeros(len(targets)), goals.shape[1]
        self.units = np.ones(len(targets))  # the shift of each means that moves some series by its own size

    def read(self) -> Floats:
        return np.concatenate([self.system.read(), self.shifts])

    def _shift(self, x: Floats) -> Floats:
        self.shifts = x[self.count :]
        self.system.data.ravel()[self.cells] = self.base + self.shifts_to_cells @ self.shifts
        self.carried.fill(self.system.data)
        return x[: self.count]

    def write(self, x: Floats) -> None:
        self.system.write(self._shift(x))

    def residual(self, x: Floats) -> Floats:
        inner = self._shift(x)
        return np.concatenate([self.system.residual(inner), self.goals @ inner - self.targets])

    def bordered(self, x: Floats, inner: Point) -> Point:
        unknowns, shifts = x[: self.count], x[self.count :]
        sizes = np.maximum(abs(self.goals) @ inner.magnitudes, np.abs(self.targets))
        return Point(
            np.concatenate([inner.residual, self.goals @ unknowns - self.targets]),
            np.concatenate([inner.sizes, sizes]),
            np.concatenate([inner.magnitudes, np.maximum(np.abs(shifts), self.units)]),
        )

    def measure(self, x: Floats) -> Point:
        return self.bordered(x, self.system.measure(self._shift(x)))

    def jacobian(self, x: Floats) -> _BorderedJacobian:
        return _BorderedJacobian(self, x, self.system.jacobian(self._shift(x)))
