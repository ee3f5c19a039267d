"""An approximate inverse made exact, as far as each solve needs it, by generalised conjugate residuals.

With M the approximation, each pass adds the direction M r for the remainder r, and takes the combination that
leaves the least remainder (Eisenstat, Elman and Schultz). The directions are kept, so later solves with
the same Jacobian start from all that earlier ones learnt.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.problem import Jacobian
from stackedsolve.newton.regularity import Probe, patient_probe

# The share of the right-hand side that may be left. Broyden's next step takes up the rest.
_LEFT_UNDONE = 0.01
MOST_DIRECTIONS = 80  # each takes two vectors
_SMALLEST_SIZE = 1e-3  # an equation whose terms are all near zero must not dominate the remainder
_COST = 4  # new ones take no time to make, but must learn their directions again


class Approximation(Protocol):
    def solve(self, right: Floats) -> Floats: ...


class Krylov:
    cost, freedom = _COST, None

    def __init__(self, approximation: Approximation, jacobian: Jacobian) -> None:
        self.approximation, self.times = approximation, jacobian.times
        self.sizes = np.maximum(jacobian.row_sizes, _SMALLEST_SIZE)
        # Rows that are never written take no memory.
        self.directions, self.images = np.empty((2, MOST_DIRECTIONS, len(self.sizes)))
        self.count = 0

    def solve(self, right: Floats) -> Floats:
        """The best that the directions allow, where they run out."""
        return self._solved(right)[0]

    def solve_checked(self, right: Floats) -> Floats:
        x, is_done = self._solved(right)
        if not is_done:
            raise SingularError
        return x

    def _solved(self, right: Floats) -> tuple[Floats, bool]:
        remainder = right / self.sizes
        wanted = _LEFT_UNDONE * np.linalg.norm(remainder)
        weights = self.images[: self.count] @ remainder
        remainder -= weights @ self.images[: self.count]
        x = weights @ self.directions[: self.count]
        while (is_short := np.linalg.norm(remainder) > wanted) and self._learn(remainder):
            weight = self.images[self.count - 1] @ remainder
            x += weight * self.directions[self.count - 1]
            remainder -= weight * self.images[self.count - 1]
        return x, not is_short

    def _learn(self, remainder: Floats) -> bool:
        if self.count == MOST_DIRECTIONS:
            return False
        direction = self.approximation.solve(remainder * self.sizes)
        image = self.times(direction) / self.sizes
        overlaps = self.images[: self.count] @ image
        image -= overlaps @ self.images[: self.count]
        if not 0 < (length := np.linalg.norm(image)) < np.inf:
            return False
        self.images[self.count] = image / length
        self.directions[self.count] = (direction - overlaps @ self.directions[: self.count]) / length
        self.count += 1
        return True

    def were_made_from(self, jacobian: Jacobian) -> bool:
        return False

    def probe(self, jacobian: Jacobian, *, across_periods: bool) -> Probe:
        return patient_probe(jacobian.times, self.approximation.solve, jacobian.row_sizes, MOST_DIRECTIONS)
