"""Whether a point is a minimum, whatever the optimiser says.

The gradient that the binding constraints leave must promise no gain (Karush, Kuhn and Tucker). At a kink it
always does, so there the gradients from all sides must enclose zero (Goldstein's condition, by Wolfe's
method). And a step aside must not lead down, as it would from a saddle or a maximum.
"""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from stackedsolve.errors import SolveError
from stackedsolve.experiments.steering.frame import NEAR, Frame, Trial
from stackedsolve.native.library import Floats

# Shares of the loss's scale. The instruments are then right to about the square root of each.
_NO_GAIN, _NO_GAIN_AT_A_KINK = 1e-10, 1e-8
_MOST_PROBES = 60
_SIDESTEP = 1e-2
_NNLS_PASSES = 30  # for each weight. SciPy's own 3 are too few where constraints are nearly parallel.


class Verdict(NamedTuple):
    is_minimum: bool
    better: Trial | None = None  # that turned up on the way


def verdict(frame: Frame) -> Verdict:
    if frame.violated.any():
        return Verdict(False)
    gradients = [frame.gradient(frame.origin)]
    with contextlib.suppress(SolveError, RuntimeError):  # a solve fails, or the least squares do
        for _ in range(_MOST_PROBES):
            left, multipliers = _shortest(frame, gradients)
            length = float(np.linalg.norm(left))
            if np.abs(multipliers) @ np.abs(_distances(frame, frame.origin)) > _NO_GAIN_AT_A_KINK:
                break
            if length**2 / 2 <= (_NO_GAIN if len(gradients) == 1 else _NO_GAIN_AT_A_KINK):
                better = _off_a_saddle(frame, multipliers)
                if better is None and len(gradients) == 1:
                    return Verdict(True, _polished(frame, left, multipliers))
                return Verdict(better is None, better)
            step = -left / length**2 * _NO_GAIN_AT_A_KINK
            probe = frame.attempt(step)
            # A constraint may have the kink, so its turn counts too.
            beyond = frame.gradient(probe) - multipliers @ (
                _normals(frame, probe) - _normals(frame, frame.origin)
            )
            if (
                beyond - multipliers @ _normals(frame, frame.origin)
            ) @ left > length**2 / 2:  # it still goes down there
                return Verdict(False, _further(frame, probe, step) if len(gradients) > 1 else None)
            gradients.append(beyond)
    return Verdict(False)


def _distances(frame: Frame, trial: Trial) -> Floats:
    """From the constraints that are near the origin."""
    return (frame.slacks(trial) / frame.lengths)[frame.is_near]


def _normals(frame: Frame, trial: Trial) -> Floats:
    return (frame.slopes(trial) / frame.lengths[:, None])[frame.is_near]


def _shortest(frame: Frame, gradients: list[Floats]) -> tuple[Floats, Floats]:
    """The shortest mean of some gradients less what the near constraints hold, and their multipliers."""
    normals, both_ways = _normals(frame, frame.origin), frame.is_equality[frame.is_near]
    vectors = np.concatenate([gradients, -normals, normals[both_ways]]).T
    # Least squares that also ask the gradients' weights to sum to 1 give all weights in proportion.
    sums = np.where(np.arange(vectors.shape[1]) < len(gradients), 1.0, 0.0)
    wanted = np.append(np.zeros(len(vectors)), 1.0)
    weights, _ = optimize.nnls(np.vstack([vectors, sums]), wanted, maxiter=_NNLS_PASSES * len(sums))
    weights /= weights @ sums
    multipliers, opposed = np.split(weights[len(gradients) :].copy(), [len(normals)])
    multipliers[both_ways] -= opposed
    return vectors @ weights, multipliers


def _polished(frame: Frame, left: Floats, multipliers: Floats) -> Trial | None:
    """One more Newton step. The loss is too flat here to judge it by, so the gradient does."""
    with contextlib.suppress(SolveError):
        trial = frame.attempt(-left)
        remaining = frame.gradient(trial) - multipliers @ _normals(frame, trial)
        if (
            np.linalg.norm(remaining) < np.linalg.norm(left)
            and (frame.misses(trial) <= frame.tolerances).all()
        ):
            return trial
    return None


def _further(frame: Frame, best: Trial, step: Floats) -> Trial:
    with contextlib.suppress(SolveError):
        while np.linalg.norm(step) < 1:
            step = 4 * step
            if frame.merit(trial := frame.attempt(step)) >= frame.merit(best):
                break
            best = trial
    return best


def _off_a_saddle(frame: Frame, multipliers: Floats) -> Trial | None:
    """Both ways along the least curved direction that the constraints leave, and along a random one."""
    holding = frame.is_near.copy()
    holding[frame.is_near] = (multipliers > NEAR) | frame.is_equality[frame.is_near]
    normals = _normals(frame, frame.origin)[holding[frame.is_near]]
    free = linalg.null_space(normals) if len(normals) else np.eye(len(frame.units))
    if not free.size:
        return None
    axes = frame.axes_in_basis @ free
    least_curved = np.linalg.eigh(axes.T @ frame.hessian @ axes)[1][:, 0]
    random = np.random.default_rng(0).standard_normal(free.shape[1])
    for direction in (least_curved, -least_curved, random, -random):
        with contextlib.suppress(SolveError):
            trial = frame.attempt(_SIDESTEP * free @ direction / np.linalg.norm(direction))
            # In the Lagrangian, so that leaving a curved constraint is no gain.
            gain = multipliers @ (_distances(frame, trial) - _distances(frame, frame.origin)) - frame.loss(
                trial
            )
            if gain > _NO_GAIN_AT_A_KINK and (frame.misses(trial) <= frame.tolerances)[~holding].all():
                return trial
    return None
