"""One minimum of a problem's sum of squares, under its restrictions.

Equalities take parameters out. An inequality that binds is an equality too, so SLSQP only guesses which
bind. The guess is then corrected until none is broken and each that binds holds the estimate back.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

from stackedsolve.errors import InputError, SolveError, listing
from stackedsolve.estimation import leastsquares
from stackedsolve.estimation.leastsquares import Collinear, NoConvergence
from stackedsolve.estimation.problem import Problem
from stackedsolve.estimation.restrictions import Restriction, Space, as_matrix
from stackedsolve.native.library import Floats

_HOLDS, _BINDS = 1e-10, 1e-6  # of the terms of an inequality
_TINY = 1e-6  # the size of an inequality whose terms are all zero
_IN_PLACE_OF_ZERO = 0.1  # a start of 0 hides a product's other factor
_OTHER_MINIMUM = 1e-6  # sums of squares that differ by this share belong to different minima


class Minimum(NamedTuple):
    values: Floats
    binding: list[Restriction]
    has_others: bool = False  # other starts led to other minima


class Minimiser:
    """`held` are further equalities. With `is_linear`, the residuals are linear in what they leave free."""

    def __init__(
        self, problem: Problem, weights: Floats | None, held: list[Restriction], *, is_linear: bool
    ) -> None:
        self.problem, self.weights, self.is_linear = problem, weights, is_linear
        self.equalities = [*held, *(one for one in problem.restrictions if one.is_equality)]
        self.inequalities = [one for one in problem.restrictions if not one.is_equality]
        self.matrix, self.floors = as_matrix(self.inequalities, problem.leaves)

    def minimum(self, starts: list[Floats]) -> Minimum:
        if not self.inequalities:
            return self._with([], starts)
        start = self._guess(starts[0])
        binding = self._independent(np.flatnonzero(self._slacks(start) <= _BINDS).tolist())
        for _ in range(3 * len(self.inequalities) + 3):
            found = self._with(binding, [start])
            slacks = self._slacks(found.values)
            pressures = self._pressures(found.values, binding)
            if slacks.min() < -_HOLDS:
                binding = self._independent([int(np.argmin(slacks)), *binding])
            elif pressures.min(initial=0.0) < -_BINDS:
                binding.pop(int(np.argmin(pressures)))
            else:
                return found
        raise SolveError(f"{self.problem.title}: no estimate was found within the bounds and inequalities.")

    def _slacks(self, values: Floats) -> Floats:
        return (self.matrix @ values - self.floors) / np.maximum(
            np.abs(self.matrix) @ np.abs(values), np.abs(self.floors) + _TINY
        )

    def _independent(self, indices: list[int]) -> list[int]:
        """Those that neither the equalities nor the earlier ones decide."""
        rows = self.matrix @ Space(self.equalities, self.problem.leaves).basis
        kept = list[int]()
        for index in indices:
            if rows.size and np.linalg.matrix_rank(rows[[*kept, index]], _HOLDS) > len(kept):
                kept.append(index)
        return kept

    def _pressures(self, values: Floats, binding: list[int]) -> Floats:
        """The multipliers, beside the largest that residuals of this size could give."""
        residuals, slopes = self.problem.weighted(values, self.weights)
        basis = Space(self.equalities, self.problem.leaves).basis
        lengths = np.linalg.norm(slopes @ basis, axis=0)
        basis = basis / np.where(lengths > 0, lengths, 1.0)
        normals = self.matrix[binding] @ basis
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return np.linalg.lstsq(normals.T, residuals @ slopes @ basis)[0] / (np.linalg.norm(residuals) or 1.0)

    def _guess(self, start: Floats) -> Floats:
        space = Space(self.equalities, self.problem.leaves)
        rows, floors = self.matrix @ space.basis, self.floors - self.matrix @ space.origin
        inside = self._inside(rows, floors, start[space.free])
        residuals, slopes = self.problem.weighted(space.at(inside), self.weights)
        if not len(inside) or not (
            np.isfinite(slopes).all() and 0 < (size := np.linalg.norm(residuals)) < np.inf
        ):
            return space.at(inside)
        lengths = np.linalg.norm(slopes @ space.basis, axis=0)
        units = np.where(lengths > 0, size / np.where(lengths > 0, lengths, 1.0), 1.0)

        def squares(z: Floats) -> tuple[float, Floats]:
            residuals, slopes = self.problem.weighted(space.at(inside + units * z), self.weights)
            total = residuals @ residuals / size**2 / 2
            return total if np.isfinite(
                total
            ) else 1 / _HOLDS, residuals @ slopes @ space.basis * units / size**2

        scales = np.linalg.norm(rows * units, axis=1)
        moves = scales > 0
        limit = optimize.LinearConstraint(
            (rows * units)[moves] / scales[moves, None], (floors - rows @ inside)[moves] / scales[moves]
        )
        options = {"ftol": 1e-14, "maxiter": 500}
        found = optimize.minimize(
            squares,
            0 * inside,
            jac=True,
            method="SLSQP",
            constraints=[limit] if moves.any() else [],
            options=options,
        ).x
        return space.at(inside + units * found if np.isfinite(found).all() else inside)

    def _inside(self, rows: Floats, floors: Floats, start: Floats) -> Floats:
        """The point within the inequalities that is nearest the start, in the sum of the distances."""
        misses = floors - rows @ start
        if (misses <= _HOLDS * np.abs(self.floors)).all():
            return start
        both = np.hstack([rows, -rows])
        found = optimize.linprog(np.ones(both.shape[1]), -both, -misses) if both.size else None
        if found is None or not found.success:
            texts = dict.fromkeys(one.text for one in (*self.inequalities, *self.problem.restrictions))
            raise InputError(f"These restrictions cannot all hold: {'; '.join(texts)}.")
        return start + np.subtract(*np.split(found.x, 2))

    def _with(self, binding: list[int], starts: list[Floats]) -> Minimum:
        problem, bound = self.problem, [self.inequalities[index] for index in binding]
        space = Space([*self.equalities, *bound], problem.leaves)

        def objective(free: Floats) -> tuple[Floats, Floats]:
            residuals, slopes = problem.weighted(space.at(free), self.weights)
            return residuals, slopes @ space.basis

        try:
            if self.is_linear or not len(space.free):
                self._require_defined(space.origin)
                free = (
                    leastsquares.linear(*objective(np.zeros(len(space.free))))
                    if len(space.free)
                    else np.zeros(0)
                )
                return Minimum(space.at(free), bound)
            own = [start[space.free] for start in starts]
            own += [np.where(own[0] == 0, _IN_PLACE_OF_ZERO, own[0])] if not own[0].all() else []
            defined = [free for free in own if all(np.isfinite(part).all() for part in objective(free))]
            if not defined:
                self._require_defined(space.at(own[0]))
            found = leastsquares.minima(objective, defined)
        except Collinear as fault:
            raise self._collinear(space, fault) from None
        except NoConvergence as fault:
            raise SolveError(
                f"{problem.title}: the estimation did not converge. It stopped at "
                f"{self._named(space, fault.columns, fault.at)}, which were still moving. Give other start "
                "values, with --set (in Python, with_parameters), or bound or fix these."
            ) from None
        least, most = (np.sum(objective(found[at])[0] ** 2) for at in (0, -1))
        return Minimum(space.at(found[0]), bound, bool(most > (1 + _OTHER_MINIMUM) * least))

    def _require_defined(self, values: Floats) -> None:
        problem = self.problem
        for regression, places in zip(problem.regressions, problem.places, strict=True):
            regression.require_terms(values[places])
            if len(positions := regression.undefined_at(values[places])):
                start = listing(
                    f"{leaf[1:]} = {value:g}"
                    for leaf, value in zip(regression.leaves, values[places], strict=True)
                )
                raise InputError(
                    f"{regression.place}: the equation or its slopes are not defined in "
                    f"{regression.sample.timeline.spans(positions)}, at {start}. Give other start values, "
                    "with --set (in Python, with_parameters)."
                )

    def _named(self, space: Space, columns: list[int], free: Floats | None) -> str:
        places = np.flatnonzero(space.basis[:, columns].any(axis=1)).tolist()
        names = [self.problem.leaves[place][1:] for place in places]
        if free is None:
            return listing(names)
        return listing(
            f"{name} = {value:.6g}" for name, value in zip(names, space.at(free)[places], strict=True)
        )

    def _collinear(self, space: Space, fault: Collinear) -> Exception:
        problem, names = self.problem, self._named(space, fault.columns, fault.at)
        if fault.at is not None:
            return SolveError(
                f"{problem.title}: the data do not determine the parameters near {names}, where the "
                "estimation stopped. Fix or restrict some of them, or give other start values."
            )
        if problem.instruments is not None:
            return InputError(
                f"{problem.title}: the instruments do not identify {names}, or their terms are collinear. "
                "List more instruments, the equation's own exogenous terms among them."
            )
        if len(fault.columns) == 1:
            return InputError(
                f"{problem.title}: the term of {names} is zero in the whole sample. Fix it, or drop it."
            )
        return InputError(
            f"{problem.title}: the terms of {names} are collinear. Fix one of them, or drop its term."
        )
