"""Coordinates around a trial in which the loss is round, and the constraints as seen in them.

An optimiser takes the curvature for the identity until it has learnt better, and instruments in neighbouring
periods are so alike that this would take hundreds of solves. In these coordinates the Gauss-Newton curvature
is the identity, so a linear-quadratic problem takes one step, and half a gradient's square is its gain.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from stackedsolve.native.library import Floats, Mask

# The loss's scale is the gain so far, but at least this share of the loss, and of its change over one unit.
_SHARE_OF_LOSS, _SHARE_OF_CHANGE = 1e-2, 1e-8
_HOLDS = 1e-9  # of a constraint's largest term
_SHARE_OF_UNIT = 1e-3  # a constraint whose terms are all zero has the size of its change over this
_BINDS = 1e3  # times its tolerance: the optimiser may leave a constraint that binds this slack
NEAR = 1e-6  # a distance. Over a distance of 1, the loss changes by about its scale.
_FLATTEST = 1e-8  # curvature beside the largest. Differences of gradients say nothing of less.
# In the basis. Curvature that asks for a longer step than the first is none, and the second is taken.
_LONGEST_STEP, _STEP_WHERE_FLAT = 1e9, 1.0
_MOST_GROWTH = 1e3  # of a constraint's size. Huge terms that cancel must not make it hold.
PENALTY = 1e3  # on the distance to a constraint, in choosing between points


class Curvature(NamedTuple):
    basis: (
        Floats  # moves of the levers, a column each, that change them or the outcomes by about their own size
    )
    hessian: Floats  # in that basis
    units: Floats  # a natural size for each lever


class Trial(Protocol):
    """One solve. Its derivatives may be worked out when they are asked for."""

    @property
    def values(self) -> Floats:
        """Of the levers."""

    @property
    def loss(self) -> float: ...
    @property
    def gradient(self) -> Floats: ...

    @property
    def slacks(self) -> Floats:
        """Of the constraints, which want them at or above 0."""

    @property
    def sizes(self) -> Floats:
        """Of the constraints' largest terms."""

    @property
    def slack_slopes(self) -> Floats: ...
    def curvature(self) -> Curvature:
        """Later trials will be near this one."""


class Problem(NamedTuple):
    attempt: Callable[[Floats], Trial]  # raises SolveError
    lower: Floats
    upper: Floats
    is_equality: Mask


class Frame:
    """The levers are `origin.values + axes @ z`. The lower and upper bounds follow the constraints."""

    def __init__(self, problem: Problem, origin: Trial, start: Trial) -> None:
        self.problem, self.origin = problem, origin
        basis, self.hessian, self.units = origin.curvature()
        gradient = origin.gradient @ basis
        change = max(np.abs(self.hessian.diagonal()).max(), np.abs(gradient).max())
        shares = abs(start.loss - origin.loss), _SHARE_OF_LOSS * abs(origin.loss), _SHARE_OF_CHANGE * change
        self.scale = max(shares) or 1.0
        self.axes_in_basis = _axes(self.hessian / self.scale, gradient / self.scale)
        self.axes = basis @ self.axes_in_basis
        self.is_equality = np.append(problem.is_equality, np.zeros(2 * len(self.units), dtype=bool))
        changes = _SHARE_OF_UNIT * np.abs(origin.slack_slopes * self.units).max(axis=1, initial=0.0)
        sizes = np.concatenate([np.maximum(origin.sizes, changes), self.units, self.units])
        slacks = self.slacks(origin)
        at_first = np.maximum(np.maximum(start.sizes, np.abs(start.slacks)), 1.0)
        sizes[: len(at_first)] = np.minimum(sizes[: len(at_first)], _MOST_GROWTH * at_first)
        self.tolerances = _HOLDS * sizes
        lengths = np.linalg.norm(self.slopes(origin), axis=1)
        self.is_finite, self.can_move = np.isfinite(slacks), lengths > 0
        self.lengths = np.where(self.can_move, lengths, np.where(sizes > 0, sizes, 1.0))
        self.violated = self.misses(origin) > self.tolerances
        self.is_near = self.can_move & (self.is_equality | (slacks <= NEAR * self.lengths))
        # How far the minimum may be, for the sake of the loss or of the constraints.
        self.reach = max(
            1.0, float(np.linalg.norm(self.gradient(origin))), *(self.misses(origin) / self.lengths)
        )

    def attempt(self, z: Floats) -> Trial:
        problem, values = self.problem, self.origin.values + self.axes @ z
        values = np.where(values <= problem.lower + _HOLDS * self.units, problem.lower, values)
        values = np.where(values >= problem.upper - _HOLDS * self.units, problem.upper, values)
        return self.origin if np.array_equal(values, self.origin.values) else problem.attempt(values)

    def loss(self, trial: Trial) -> float:
        return (trial.loss - self.origin.loss) / self.scale

    def gradient(self, trial: Trial) -> Floats:
        return trial.gradient @ self.axes / self.scale

    def slacks(self, trial: Trial, z: Floats | None = None) -> Floats:
        """With z, the bounds are read before the levers were held within them."""
        values = trial.values if z is None else self.origin.values + self.axes @ z
        return np.concatenate([trial.slacks, values - self.problem.lower, self.problem.upper - values])

    def slopes(self, trial: Trial) -> Floats:
        return np.concatenate([trial.slack_slopes @ self.axes, self.axes, -self.axes])

    def misses(self, trial: Trial) -> Floats:
        slacks = self.slacks(trial)
        return np.where(self.is_equality, np.abs(slacks), np.maximum(-slacks, 0.0))

    def merit(self, trial: Trial) -> float:
        distance = np.sum(np.maximum(self.misses(trial) - self.tolerances, 0.0) / self.lengths)
        return self.loss(trial) + PENALTY * self.reach * float(distance)

    def binds(self) -> Mask:
        return self.is_near & (self.slacks(self.origin) <= _BINDS * self.tolerances)


def _axes(hessian: Floats, gradient: Floats) -> Floats:
    """Columns in which the curvature is the identity, once it has been made positive and not too flat."""
    flat = np.abs(gradient).max() / _STEP_WHERE_FLAT or 1.0
    diagonal = np.abs(hessian.diagonal())
    is_curved = diagonal > np.abs(gradient) / _LONGEST_STEP
    lengths = np.where(is_curved, diagonal, flat) ** -0.5
    scaled = hessian * lengths * lengths[:, None]
    np.fill_diagonal(scaled, np.where(scaled.diagonal() < 0, -1.0, 1.0))
    curvatures, directions = np.linalg.eigh(scaled)
    curvatures, axes = np.abs(curvatures), directions * lengths[:, None]
    floor, where_flat = _FLATTEST * curvatures.max(), flat * np.sum(axes**2, axis=0)
    return axes / np.sqrt(np.where(curvatures > floor, curvatures, np.maximum(where_flat, floor)))
