"""Levels and speeds that make the equations hold in every period, found without simulating.

The unknowns are each series' level in one period and its speed. The equations are the model's own in
that period, and the conditions from rates.py, which make them go on holding. A level that they leave
free is a unit root, and keeps its start value.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import linalg, sparse

from stackedsolve.jacobian.backends import evaluator
from stackedsolve.jacobian.evaluator import Derivatives
from stackedsolve.longrun.extension import Trend
from stackedsolve.longrun.rates import Conditions
from stackedsolve.model.equations import Equation
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Leaf, Ref, fold
from stackedsolve.native.library import Floats
from stackedsolve.newton.leastsquares import damped_step
from stackedsolve.newton.nullspace import whole_null_space

HOLDS = 1e-9
_CONVERGED, _MOST_STEPS = 1e-14, 100
_SMALLEST_SIZE = 1e-6
_PLAUSIBLE_RATE = 0.2  # a larger change from one period to the next is a blip, and no guess at a rate
_ROUNDS = 3


def _is_curved_in(equation: Equation, chosen: np.ndarray, rows: Mapping[str, int]) -> bool:
    """Whether a chosen series stands under a power, a root or a logarithm, or in a divisor."""

    def holds(node: float | Leaf) -> int:
        return int(isinstance(node, Ref) and rows[node.name] < len(chosen) and chosen[rows[node.name]])

    def combine(operator: str, found: list[int]) -> int:
        curved = found[0] if operator in ("pow", "sqrt", "log") else found[-1] * (operator == "div")
        return 2 if curved else max(found)

    return fold(equation.residual, holds, combine) == 2


class SteadyState:
    """After construction, `misses` holds each equation's relative residual now (row 0) and in the
    `checked` periods. `before` are the levels a period earlier, and settle a speed that nothing else does."""

    def __init__(
        self,
        equations: Sequence[Equation],
        inputs: Mapping[str, Trend],
        levels: Floats,
        before: Floats,
        checked: Sequence[int],
    ) -> None:
        self.checked, self.changes = (0, 1, *checked), np.nan_to_num(levels - before)
        self.equations, self.inputs, self.count = equations, inputs, len(equations)
        self.rows = {name: row for row, name in enumerate([*(e.name for e in equations), *inputs])}
        self.tape = evaluator(
            [equation.residual for equation in equations], self.rows, lambda row: row < self.count
        )
        shifts = [0, *(ref.shift for equation in equations for ref in equation.reads)]
        self.times = np.arange(min(shifts), max(shifts) + 1.0)
        self.input_trends = np.reshape(list(inputs.values()), (-1, 3)).T
        self.given, self.anchors = np.isfinite(levels), np.array([], dtype=int)
        with np.errstate(all="ignore"):
            recent = np.log(levels / before)
            recent = np.where(np.abs(recent) < _PLAUSIBLE_RATE, recent, 0.0)
            self.start = self._completed(levels)
            none = np.zeros(self.count, dtype=bool)
            self._search(recent, none)
            # An economy with no capital and no output solves many models. In logarithms it is out of reach.
            vanished = np.abs(self.levels) < 1e-6 * self.start
            if any(_is_curved_in(e, vanished, self.rows) for e in equations if vanished.any()):
                self._search(recent, vanished)
                if not self.exists:
                    self._search(recent, none)
            if not self.exists and not self.broken:
                self._concentrate_misses()

    def _search(self, recent: Floats, positive: np.ndarray) -> None:
        self.levels, self.speeds, self.positive = self.start.copy(), np.zeros(self.count), positive
        # Which branches are taken depends on the levels, so the conditions are read again if need be.
        for _ in range(_ROUNDS):
            before = self.levels.copy()
            self._solve(recent)
            if self.exists or (not self.broken and np.allclose(before, self.levels, 1e-6)):
                break
            if self.broken and not (self.misses[0] <= HOLDS).all():
                break

    @property
    def exists(self) -> bool:
        return bool((self.misses <= HOLDS).all())

    def _completed(self, levels: Floats) -> Floats:
        """A series without data starts from what its equation gives."""
        levels = np.where(self.given, levels, 1.0)

        def read(ref: Ref) -> float:
            return (
                levels[self.rows[ref.name]]
                if self.rows[ref.name] < self.count
                else self.inputs[ref.name].level
            )

        for row in np.tile(np.flatnonzero(~self.given), 2).tolist():
            value = evaluate(self.equations[row].right, read) if self.equations[row].is_explicit else np.nan
            levels[row] = value if np.isfinite(value) else levels[row]
        return levels

    def trends(self) -> dict[str, Trend]:
        parts = zip(self.levels, self.speeds * ~self.drifting, self.speeds * self.drifting, strict=True)
        return {e.name: Trend(*map(float, part)) for e, part in zip(self.equations, parts, strict=True)}

    def evaluate(self, period: float = 0.0) -> Derivatives:
        own = np.array([self.levels, self.speeds * ~self.drifting, self.speeds * self.drifting])
        level, rate, slope = np.concatenate([own, self.input_trends], axis=1)[:, :, None]
        times = self.times + period
        return self.tape.derivatives(level * np.exp(rate * times) + slope * times, -int(self.times[0]), 1)

    def _solve(self, recent: Floats) -> None:
        conditions = Conditions(self.equations, self.inputs, self.levels)
        self.drifting = conditions.drifting
        self.speeds, met, self.broken = conditions.settle(np.where(self.drifting, self.changes, recent))
        self.matrix, self.constants = conditions.matrix(met)
        # In logarithms, a unit root cannot escape a contradiction by going to zero.
        in_logs = np.array([equation.form in ("log", "dlog", "pch") for equation in self.equations])
        in_logs |= self.positive & np.array([equation.is_explicit for equation in self.equations])
        self.in_logs = in_logs & ~self.drifting & (self.evaluate().values[0] / self.levels < 1)
        self.floor = np.maximum(1e-3 * np.nan_to_num(self.evaluate().sizes[0], posinf=0.0), _SMALLEST_SIZE)
        self.weights, self.anchors = np.ones(self.count), np.array([], dtype=int)
        if self._minimise():
            self._anchor_unit_roots()
        self._check()

    def _check(self) -> None:
        misses = []
        for period in self.checked:
            found = self.evaluate(period)
            misses.append(
                np.abs(found.values[0]) / np.maximum(found.sizes[0], self.floor) / (1 + period / 40)
            )
        self.misses = np.nan_to_num(np.array(misses), nan=np.inf)

    def _residual(self, found: Derivatives) -> Floats:
        values = np.where(
            self.in_logs, -np.log1p(-found.values[0] / self.levels), found.values[0] / self.sizes
        )
        return np.concatenate([values * self.weights, self.matrix @ self.speeds + self.constants])

    def _linearised(self) -> tuple[Floats, sparse.csr_array]:
        found, tape, count = self.evaluate(), self.tape, self.count
        self.sizes = np.maximum(np.nan_to_num(found.sizes[0], posinf=0.0), self.floor)
        explicit = np.array([equation.is_explicit for equation in self.equations])
        self.units = np.where(
            self.in_logs, self.levels, np.maximum(np.abs(self.levels), np.where(explicit, self.sizes, 1e-2))
        )
        columns = tape.entry_columns
        shifts = tape.entry_shifts
        slopes = np.nan_to_num(found.slopes[0], posinf=0, neginf=0)
        growth = np.exp((self.speeds * ~self.drifting)[columns] * shifts)
        by_speed = shifts * np.where(self.drifting, 1.0, self.levels)[columns] * growth
        by_unknown = sparse.csr_array(
            (
                np.concatenate([slopes * growth * self.units[columns], slopes * by_speed]),
                (np.tile(tape.entry_rows, 2), np.concatenate([columns, columns + count])),
            ),
            (count, 2 * count),
        )
        fitted = self.levels - found.values[0]
        scales = self.weights / np.where(self.in_logs, fitted, self.sizes)
        own = sparse.diags_array(
            np.where(self.in_logs, -found.values[0] * scales, 0.0), shape=(count, 2 * count)
        )
        conditions = sparse.hstack([sparse.csr_array(self.matrix.shape), self.matrix])
        free = np.ones(2 * count)
        free[self.anchors] = 0.0
        jacobian = sparse.vstack([sparse.diags_array(scales) @ by_unknown + own, conditions])
        return self._residual(found), sparse.csr_array(jacobian @ sparse.diags_array(free))

    def _minimise(self, most: int = _MOST_STEPS) -> bool:
        """Levenberg-Marquardt, which takes the shortest step where the equations leave a choice."""
        damping, slow = 1e-4, 0
        for _ in range(most):
            residual, jacobian = self._linearised()
            size = float(np.linalg.norm(residual))
            levels = self.levels
            speeds = self.speeds
            if not _CONVERGED < np.abs(residual).max() < np.inf or damping > 10 or slow > 5:
                break
            step = damped_step(jacobian, residual, max(damping * min(1.0, size), 1e-9))
            for share in 0.5 ** np.arange(8):
                moved = share * step[: self.count]
                self.levels = np.where(self.in_logs, levels * np.exp(moved), levels + moved * self.units)
                self.speeds = speeds + share * step[self.count :]
                if (after := np.linalg.norm(self._residual(self.evaluate()))) < size:
                    damping = max(1e-5, damping / 10) if share == 1 else damping * (2 if share < 0.1 else 1)
                    slow = slow + 1 if after > 0.999 * size else 0
                    break
            else:
                self.levels, self.speeds, damping = levels, speeds, damping * 30
        return bool(np.abs(self._linearised()[0]).max() <= HOLDS)

    def _anchor_unit_roots(self) -> None:
        jacobian = self._linearised()[1]
        if not (basis := whole_null_space(jacobian)).size:
            return
        # Prefer the series that carries the root: one with data, whose equation reads its own past
        # and says nothing of levels that the others do not.
        redundancy = np.linalg.norm(whole_null_space(jacobian[: self.count, : self.count].T), axis=1)
        carries = [any(ref.name == e.name and ref.shift < 0 for ref in e.reads) for e in self.equations]
        preference = np.where(np.array(carries) & self.given, 1.0, np.where(self.given, 1e-3, 1e-5))
        preference *= np.maximum(redundancy, 1e-3) ** 2
        levels_part = (
            linalg.orth(basis[: self.count], 1e-6)
            if np.abs(basis[: self.count]).max() > 1e-6
            else basis[: self.count, :0]
        )
        if not levels_part.size:
            return
        order = linalg.qr(levels_part.T * preference, mode="r", pivoting=True)[1]
        anchors = np.sort(order[: levels_part.shape[1]])
        found, reached, stride = self.levels[anchors], 0.0, 1.0
        self.anchors = anchors
        while reached < 1 and stride > 0.01:  # by degrees, if the bank lies far from the path first found
            before, share = (self.levels, self.speeds), min(1.0, reached + stride)
            self.levels = self.levels.copy()
            self.levels[anchors] = found * (1 - share) + self.start[anchors] * share
            if self._minimise():
                reached = share
            else:
                (self.levels, self.speeds), stride = before, stride / 4
        self.anchors = anchors[np.isclose(self.levels[anchors], self.start[anchors], 1e-9, 1e-12)]

    def _concentrate_misses(self) -> None:
        """Reweighting leaves the miss in a few equations, where least squares spreads it over all."""
        for _ in range(12):
            misses = np.abs(self._linearised()[0][: self.count]) / self.weights
            if not np.isfinite(misses).all() or not misses.any():
                break
            # The slight slope breaks ties.
            self.weights = (
                (1 + np.arange(self.count)[::-1] / self.count) * 1e-3 / np.sqrt(misses / misses.max() + 1e-6)
            )
            self._minimise(3)
        self._check()
