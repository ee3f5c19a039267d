"""The solves that a search for the best policy asks for, with their derivatives."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from stackedsolve import limits
from stackedsolve.errors import InputError, SolveError
from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.derivatives.levers import Levers, describe_levers
from stackedsolve.experiments.derivatives.linearised import Linearised
from stackedsolve.experiments.steering.aim import Aim
from stackedsolve.experiments.steering.frame import Curvature
from stackedsolve.experiments.steering.minimising import NoMinimum
from stackedsolve.native.library import Floats, Mask
from stackedsolve.newton.regularity import random_side
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.request import Request

_DIFFERENCE = 1e-5  # of the outcomes' sizes. A difference of gradients over this keeps about ten digits.
_NO_EFFECT = 1e-12  # of a combination of levers whose own effects have the size 1: the solves' rounding
_INVOLVED = 0.05  # a lever with this weight in such a combination is named
_SIDESTEP, _UNMOVED = 1e-2, 1e-9  # of the levers' sizes, and of the outcomes'
_RUNAWAY = 1e50  # an instrument past this is on its way to infinity, and squares of it would overflow


class Search:
    """One stage's trials. They start from the solution at the centre, and borrow its factors."""

    def __init__(self, aim: Aim, answer: Answer, levers: Levers, now: int) -> None:
        self.aim = aim
        self.levers = levers
        self.now = now
        self.request = answer.request
        self.moves = levers.moves()
        self.baseline = Baseline.for_nearby_solves(answer)
        self.near: Linearised | None = None
        self.rows = [(term, period) for term in aim.terms for period in term.written.periods if period >= now]
        if max(len(self.rows), len(aim.cells)) * len(levers) > limits.ARRAY_CELLS:
            raise InputError(
                f"{len(levers):,} instrument values by the periods of all that the policy reads are past the "
                f"limit of {limits.ARRAY_CELLS:,}."
            )

    def centre_on(self, trial: Trial) -> None:
        if self.near is not trial.linearised:
            self.baseline = Baseline.for_nearby_solves(trial.answer)
            self.near = trial.linearised

    def _trial(self, values: Floats, solve: Callable[[Request], Answer]) -> Trial:
        return Trial(self, values, solve(self.levers.set_in(self.request, values)))

    def attempt(self, values: Floats) -> Trial:
        if not np.abs(values).max() < _RUNAWAY:
            raise SolveError("The instruments have run away.")
        if (trial := self._trial(values, self.baseline.attempt)).undefined:
            raise SolveError(trial.undefined)
        return trial

    def first_trial(self, values: Floats) -> Trial:
        if (trial := self._trial(values, self.baseline.solve)).undefined:
            raise InputError(
                f"{trial.undefined} The search starts from the instruments' values without the policy, held "
                "within their bounds. Give bounds that keep it defined."
            )
        return trial

    def failure(self, fault: NoMinimum) -> SolveError:
        assert isinstance(fault.trial, Trial)
        grid, broken = self.aim.grid, dict[str, list[int]]()
        for index in np.flatnonzero(fault.violated):
            term, period = self.rows[index]
            broken.setdefault(term.written.text, []).append(period)
        if broken:
            listed = "; ".join(f"{text} in {grid.spans(periods)}" for text, periods in broken.items())
            text = f"No policy was found that meets the constraints. These fail: {listed}."
        else:
            largest = int(np.argmax(np.abs(fault.trial.values)))
            lever = self.levers.each[largest]
            text = (
                f"No {'maximum' if self.aim.policy.maximise else 'minimum'} was found. The search stopped "
                f"at a loss of {self.aim.sign * fault.trial.loss:.6g}, with "
                f"{describe_levers(grid, [lever])} at "
                f"{fault.trial.values[largest]:.6g}. The loss may have no limit, or its best may lie where "
                "the model has no solution. Give the instruments bounds, or put their changes in the loss."
            )
            if self.levers.fixes_any and grid.layout.has_leads:
                text += (
                    " With leads, a long peg can be unstable: keep the equation, and choose its add-factor."
                )
        return SolveError(text, last_iterate=grid.unknowns_in(fault.trial.answer.path))


class Trial:
    def __init__(self, search: Search, values: Floats, answer: Answer) -> None:
        self.search, self.values, self.answer, aim = search, values, answer, search.aim
        self.cells = answer.path.ravel()[aim.cells]
        parts, self._by_cell = aim.loss_at(self.cells)
        self.loss, self.undefined = float(parts.sum()), ""
        if len(lacking := aim.periods.start + np.flatnonzero(~np.isfinite(parts))):
            self.undefined = f"The loss is not defined in {aim.grid.spans(lacking)}."
        slacks = [np.zeros(0)]
        sizes = [np.zeros(0)]
        slopes = [sparse.csr_array((0, len(self.cells)))]
        for term in aim.terms:
            places = np.searchsorted(aim.cells, term.cells)
            periods = np.array(term.written.periods)
            found = term.at(self.cells[places])
            ahead = np.flatnonzero(periods >= search.now)
            slacks.append(found.values[ahead])
            sizes.append(found.sizes[ahead])
            slopes.append(found.slopes[ahead] @ sparse.eye_array(len(self.cells), format="csr")[places])
            if len(lacking := periods[ahead][~np.isfinite(slacks[-1])]):
                self.undefined = f"{term.written.what} is not defined in {aim.grid.spans(lacking)}."
        self.slacks = np.concatenate(slacks)
        self.sizes = np.concatenate(sizes)
        self._slacks_by_cell = sparse.vstack(slopes, "csr")
        if not (
            self.undefined
            or (np.isfinite(self._by_cell).all() and np.isfinite(self._slacks_by_cell.data).all())
        ):
            self.undefined = "The loss or a constraint has an infinite slope, as a square root has at 0."

    @cached_property
    def linearised(self) -> Linearised:
        search = self.search
        near = None if self.answer.run.factorisations else search.near
        return Linearised(self.answer.stage, self.answer.path, search.moves, search.aim.cells, near)

    @cached_property
    def slack_slopes(self) -> Floats:
        return self.linearised.pull(self._slacks_by_cell)

    @cached_property
    def gradient(self) -> Floats:
        """The optimiser asks for it where it goes on from."""
        if self.answer.run.factorisations:  # the centre's factors no longer serve
            self.search.centre_on(self)
        return self.linearised.pull(self._by_cell[None])[0]

    @cached_property
    def _relative_effects(self) -> Floats:
        return self.linearised.matrix / np.maximum(np.abs(self.cells), 1.0)[:, None]

    def curvature(self) -> Curvature:
        """The loss's own curvature along the levers' effects, by differences of its gradient.

        Effects can differ by many digits, as under a pegged rate, and the Hessian would square that. So it
        is taken in a basis whose effects are at right angles.
        """
        self.search.centre_on(self)
        units = np.maximum(np.abs(self.values), 1.0)
        triangle = np.linalg.qr(np.vstack([self._relative_effects * units, np.eye(len(units))]), mode="r")
        basis = units[:, None] * linalg.solve_triangular(triangle, np.eye(len(units)))
        effects = self.linearised.matrix @ basis
        reach = np.abs(self._relative_effects @ basis).max(axis=0, initial=0.0)
        steps = _DIFFERENCE / np.where(reach > 0, reach, 1.0)
        bent = [
            (self.search.aim.loss_at(self.cells + step * effect)[1] - self._by_cell) / step
            for step, effect in zip(steps, effects.T, strict=True)
        ]
        hessian = np.where(np.isfinite(bent), bent, 0.0) @ effects
        return Curvature(basis, (hessian + hessian.T) / 2, units)

    def undetermined(self, is_free: Mask) -> np.ndarray:
        """The free levers that can move, alone or together, with no effect on anything that is read."""
        effects = self._relative_effects[:, is_free]
        lengths = np.linalg.norm(effects, axis=0)
        triangle = np.asarray(np.linalg.qr(effects / np.where(lengths > 0, lengths, 1.0), mode="r"))
        idle = linalg.null_space(triangle, _NO_EFFECT) if triangle.size else np.eye(len(lengths))
        if not idle.size:
            return np.zeros(0, dtype=int)
        # At a best value the slopes may vanish too, so a real move decides.
        move = np.zeros(len(self.values))
        move[is_free] = idle @ random_side(np.ones(idle.shape[1])) / np.where(lengths > 0, lengths, 1.0)
        move *= _SIDESTEP / np.max(np.abs(move) / np.maximum(np.abs(self.values), 1.0))
        try:
            cells = self.search.attempt(self.values + move).cells
        except SolveError:
            return np.zeros(0, dtype=int)
        is_unmoved = np.allclose(cells, self.cells, _UNMOVED, _UNMOVED)
        return np.flatnonzero(is_free)[is_unmoved & (np.linalg.norm(idle, axis=1) > _INVOLVED)]
