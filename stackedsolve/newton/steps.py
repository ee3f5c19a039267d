"""Steps on one set of factors: Newton's, and after it Broyden's.

Broyden's update is kept as a list of earlier steps, so each further step costs one solve and a few
passes over a vector (Deuflhard, Newton Methods for Nonlinear Problems, the algorithm QNERR). Progress
is the size of the next step beside this one, which does not depend on how the equations are scaled.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton import vectors
from stackedsolve.newton.problem import Point
from stackedsolve.newton.regularity import dot

# A small difference of large terms cannot be more exact than those. At the default tolerance this
# share asks for 1e-13 of them, a few hundred roundings.
_SHARE_OF_TERMS = 1e-3
# Keeps a series that starts at zero from dominating the measure of progress.
_PROGRESS_FLOOR = 1e-2


class Scales(NamedTuple):
    """How the size of a step is measured."""

    strict: Floats  # for the stopping rule
    weights: Floats  # for progress

    @classmethod
    def near(cls, x: Floats, point: Point) -> Scales:
        # Relative to |x|, or absolute below 1; the residuals guard smaller series.
        strict = 1 / np.maximum(np.maximum(np.abs(x), 1.0), _SHARE_OF_TERMS * point.magnitudes)
        return cls(strict, np.square(1 / np.maximum(point.magnitudes, _PROGRESS_FLOOR)))

    def norm(self, step: Floats) -> float:
        return math.sqrt(vectors.weighted_square(step, self.weights))


class _Taken(NamedTuple):
    weighted: Floats  # the step, times the weights
    square: float  # its squared norm
    following: Floats  # the step after it


class Broyden:
    """`step` is the one to try next: call `trial`, then `contraction`, then `accept` if that was good."""

    def __init__(self, step: Floats, scales: Scales) -> None:
        self.step, self.scales = step, scales
        self.taken: list[_Taken] = []

    def trial(self, x: Floats) -> tuple[Floats, float]:
        """Where the step leads from x, and the largest relative change in it."""
        moved, self._weighted, size = vectors.take_step(x, self.step, self.scales.strict, self.scales.weights)
        return moved, size

    def contraction(self, correction: Floats) -> float:
        """Update the factors' own correction at the trial point in place, and compare it with the step."""
        weighted = [*(taken.weighted for taken in self.taken), self._weighted]
        self._overlap = dot(weighted[0], correction)
        for taken, later in zip(self.taken, weighted[1:], strict=True):
            share = self._overlap / taken.square
            self._overlap = vectors.add_and_dot(correction, share, taken.following, later)
        self._square = dot(self._weighted, self.step)
        return self.scales.norm(correction) / math.sqrt(self._square or math.nan)

    def mean_contraction(self, last: int = 0) -> float:
        """Over the last steps, or over all."""
        if not (taken := self.taken[-last:]):
            return 0.0
        return float((self.scales.norm(self.step) / math.sqrt(taken[0].square)) ** (1 / len(taken)))

    @property
    def can_accept(self) -> bool:
        """The update is singular if the step has left the correction as it was."""
        return self._overlap != self._square

    def accept(self, correction: Floats) -> None:
        correction *= 1 / (1 - self._overlap / self._square)
        self.taken.append(_Taken(self._weighted, self._square, correction))
        self.step = correction
