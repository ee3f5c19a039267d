"""Goals and means, at any dates: a small dense border on the factors of the stacked system.

The extra unknowns m shift exogenous cells, and the extra equations are `goals @ x = targets`.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from stackedsolve.native.library import Floats
from stackedsolve.newton.linear import Factors
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.system import Point, System

_NO_EFFECT = 1e-12
# Beside a series that is rounding dust, any effect on that series would dwarf all others.
_SMALLEST_SIZE = 1e-3


def input_jacobian(system: System, cells: sparse.csr_array) -> sparse.csc_array:
    """How the residuals move with inputs. `cells` says how each input moves the flattened data."""
    tape, data = system.program.input_tape, system.data
    slopes = tape.derivatives(data, system.first, system.periods).slopes
    if system.fixed is not None:
        slopes[system.fixed[:, tape.entry_rows]] = 0.0
    moved_rows = np.diff(cells.indptr).reshape(data.shape).any(axis=1)
    entries = np.flatnonzero(moved_rows[tape.entry_columns])
    periods = np.arange(system.periods)[:, None]
    rows = periods * system.program.size + tape.entry_rows[entries]
    places = tape.entry_columns[entries].astype(np.int64) * data.shape[1] + tape.entry_shifts[entries]
    by_cell = sparse.csr_array(
        (slopes[:, entries].ravel(), (rows.ravel(), (places + system.first + periods).ravel())),
        shape=(system.shape[0] * system.shape[1], data.size),
    )
    return sparse.csc_array(by_cell @ cells)


def responses(
    factors: Factors, inputs: sparse.csc_array, outcomes: sparse.csr_array
) -> tuple[Floats, Floats]:
    """The derivative of each outcome by each input, and each input's largest relative effect on anything."""
    effects, reach = np.empty((outcomes.shape[0], inputs.shape[1])), np.empty(inputs.shape[1])
    sizes = np.maximum(factors.sizes.ravel(), _SMALLEST_SIZE)
    for index in range(inputs.shape[1]):
        right, span = np.zeros(inputs.shape[0]), slice(inputs.indptr[index], inputs.indptr[index + 1])
        right[inputs.indices[span]] = -inputs.data[span]
        change = (factors.solve if index and not factors.pattern.lead else factors.solve_checked)(right)
        effects[:, index] = outcomes @ change
        reach[index] = np.max(np.abs(change) / sizes)
    return effects, reach


class Unreachable(Exception):
    """The means cannot move the goals independently. Both are given by position."""

    def __init__(self, goals: list[int], means: list[int]) -> None:
        super().__init__(goals, means)
        self.goals, self.means = goals, means


class _BorderedFactors:
    def __init__(self, factors: Factors, inputs: sparse.csc_array, goals: sparse.csr_array) -> None:
        self.factors, self.inputs, self.goals = factors, inputs, goals
        self.jacobian_seconds = factors.jacobian_seconds
        self.cost = factors.cost + inputs.shape[1] / 4
        effects, reach = responses(factors, inputs, goals)
        self.goal_sizes = abs(goals) @ np.maximum(factors.sizes.ravel(), _SMALLEST_SIZE)
        self.units = 1 / np.where(reach > 0, reach, 1.0)
        scaled = effects / self.goal_sizes[:, None] * self.units
        if not np.isfinite(scaled).all():
            raise SingularError
        left, values, right = linalg.svd(scaled)
        weak = values <= _NO_EFFECT
        if weak.any():
            involved = [
                np.flatnonzero(np.linalg.norm(v, axis=0) > 0.05).tolist() for v in (left.T[weak], right[weak])
            ]
            raise Unreachable(*involved)
        self.inverse = (right.T / values) @ left.T

    def solve(self, right: Floats) -> Floats:
        inner, outer = right[: self.inputs.shape[0]], right[self.inputs.shape[0] :]
        missed = outer - self.goals @ self.factors.solve(inner)
        means = self.units * (self.inverse @ (missed / self.goal_sizes))
        return np.concatenate([self.factors.solve(inner - self.inputs @ means), means])

    solve_checked = solve


class BorderedSystem:
    """A system with its goals. Each column of `means` lists the data cells that one unknown shifts."""

    def __init__(
        self, system: System, goals: sparse.csr_array, targets: Floats, means: sparse.csr_array
    ) -> None:
        self.system, self.goals, self.targets, self.means = system, goals, targets, means
        self.cells = np.flatnonzero(np.diff(means.indptr))
        self.shifts_to_cells, self.base = means[self.cells], system.data.ravel()[self.cells]
        self.shifts, self.count = np.zeros(len(targets)), goals.shape[1]
        self.units = np.ones(len(targets))

    def read(self) -> Floats:
        return np.concatenate([self.system.read(), self.shifts])

    def _shift(self, x: Floats) -> Floats:
        self.shifts = x[self.count :]
        self.system.data.ravel()[self.cells] = self.base + self.shifts_to_cells @ self.shifts
        return x[: self.count]

    def write(self, x: Floats) -> None:
        self.system.write(self._shift(x))

    def residual(self, x: Floats) -> Floats:
        inner = self._shift(x)
        return np.concatenate([self.system.residual(inner), self.goals @ inner - self.targets])

    def _bordered(self, x: Floats, point: Point) -> Point:
        sizes = np.maximum(abs(self.goals) @ point.magnitudes, np.abs(self.targets))
        outer = (
            self.goals @ x[: self.count] - self.targets,
            sizes,
            np.maximum(np.abs(self.shifts), self.units),
        )
        return Point(*(np.concatenate(parts) for parts in zip(point, outer, strict=True)))

    def measure(self, x: Floats) -> Point:
        return self._bordered(x, self.system.measure(self._shift(x)))

    def factor(self, x: Floats) -> tuple[Point, _BorderedFactors]:
        point, factors = self.system.factor(self._shift(x))
        try:
            bordered = _BorderedFactors(factors, input_jacobian(self.system, self.means), self.goals)
        except Unreachable:
            if self.shifts.any():  # only at the start is it the question's fault; later it is a bad iterate
                raise SingularError from None
            raise
        self.units = bordered.units
        return self._bordered(x, point), bordered
