"""A minimum under bounds and constraints, by SciPy's SLSQP. It starts again until its answer is confirmed."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np
from scipy import optimize

from stackedsolve.errors import SolveError
from stackedsolve.experiments.steering.confirming import verdict
from stackedsolve.experiments.steering.frame import PENALTY, Frame, Problem, Trial
from stackedsolve.native.library import Floats, Mask
from stackedsolve.newton.problem import log

_ROUNDS, _ITERATIONS = 10, 150
_PATIENCE = 25  # trials in a row that bring nothing, as at a kink or where the constraints cannot be met
_NOISE = 1e-13  # of the loss's scale, from a solve's last digits


class Minimum(NamedTuple):
    trial: Trial
    binds: Mask  # each constraint, then each lower bound, then each upper bound


class NoMinimum(Exception):
    def __init__(self, trial: Trial, violated: Mask) -> None:
        super().__init__()
        self.trial, self.violated = trial, violated


def minimise(problem: Problem, start: Trial) -> Minimum:
    frame = Frame(problem, start, start)
    for _ in range(_ROUNDS):
        is_minimum, found = verdict(frame)
        if is_minimum:
            return Minimum(found or frame.origin, frame.binds())
        descended = _Descent(frame).run()
        if found is None or (descended is not frame.origin and frame.merit(descended) < frame.merit(found)):
            found = descended
        if found is frame.origin:
            break
        frame = Frame(problem, found, start)
    raise NoMinimum(found or frame.origin, frame.violated[: len(problem.is_equality)])


class _Descent:
    """One run of SLSQP, whose steps are about 1 long. A point without a solution looks very bad to it."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.best, self.idle = frame, frame.origin, 0
        self.point = np.zeros(len(frame.units))
        self.trial: Trial | None = frame.origin

    def at(self, point: Floats) -> Trial | None:
        frame = self.frame
        if np.array_equal(point, self.point):
            return self.trial
        self.point, self.trial, self.idle = point.copy(), None, self.idle + 1
        if self.idle > _PATIENCE:
            raise SolveError("The optimiser makes no progress.")
        with contextlib.suppress(SolveError):
            self.trial = frame.attempt(frame.reach * point)
            gain = frame.merit(self.best) - frame.merit(self.trial)
            if gain > _NOISE * frame.reach**2:
                self.idle = 0
                log.info("searching: the loss is %.8g", self.trial.loss)
            if gain > 0 or (gain > -_NOISE and self.best is not frame.origin):
                self.best = self.trial
        return self.trial

    def solved_at(self, point: Floats) -> Trial:
        if (trial := self.at(point)) is None:
            raise SolveError("The optimiser went on from a point without a solution.")
        return trial

    def loss(self, point: Floats) -> float:
        trial = self.at(point)
        return PENALTY if trial is None else self.frame.loss(trial) / self.frame.reach**2

    def gradient(self, point: Floats) -> Floats:
        return self.frame.gradient(self.solved_at(point)) / self.frame.reach

    def constraint(self, kind: str, rows: Mask) -> dict[str, object]:
        frame, lengths = self.frame, self.frame.lengths[rows]
        # One that the levers do not move may miss by rounding, which SLSQP would try to mend.
        allowed = np.where(frame.can_move, 0.0, frame.tolerances)

        def slacks(point: Floats) -> Floats:
            found = frame.slacks(self.at(point) or frame.origin, frame.reach * point) + allowed
            return found[rows] / lengths / frame.reach

        def slopes(point: Floats) -> Floats:
            return frame.slopes(self.solved_at(point))[rows] / lengths[:, None]

        return {"type": kind, "fun": slacks, "jac": slopes}

    def run(self) -> Trial:
        frame = self.frame
        kinds = {"eq": frame.is_equality & frame.can_move, "ineq": ~frame.is_equality & frame.is_finite}
        with contextlib.suppress(SolveError):
            optimize.minimize(
                self.loss, self.point, jac=self.gradient, method="SLSQP",
                constraints=[self.constraint(kind, rows) for kind, rows in kinds.items() if rows.any()],
                options={"ftol": _NOISE, "maxiter": _ITERATIONS},
            )  # fmt: skip
        return self.best
