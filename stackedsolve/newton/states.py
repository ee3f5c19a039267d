"""Lags and leads of any length as first-order states, for the methods that work on dense matrices."""

from __future__ import annotations

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.pattern import Pattern


class States:
    """Each lag, or each lead, of each unknown, as a place in one vector.

    `distances` has each entry's lag or lead. Those that are not positive are left out.
    """

    def __init__(self, pattern: Pattern, distances: np.ndarray) -> None:
        longest = np.zeros(pattern.size, dtype=int)
        np.maximum.at(longest, pattern.columns, distances)
        starts = np.cumsum(longest) - longest
        self.count, self.entries = int(longest.sum()), np.flatnonzero(distances > 0)
        self.rows = pattern.rows[self.entries]
        self.places = starts[pattern.columns[self.entries]] + distances[self.entries] - 1
        self.unknowns = np.flatnonzero(longest)
        self.nearest = starts[self.unknowns]
        self.further = np.setdiff1d(np.arange(self.count), self.nearest)

    def moved_on(self, states: Floats, unknowns: Floats) -> Floats:
        """The states as the neighbouring period sees them."""
        moved = np.empty_like(states)
        moved[self.nearest], moved[self.further] = unknowns[self.unknowns], states[self.further - 1]
        return moved
