"""Quantiles of a stream of vectors, in memory that does not grow with its length."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stackedsolve.native.library import Floats

# With so many points, a quantile's error from merging is far below that from sampling.
_POINTS = 1000
MOST_HELD = 2 * _POINTS


class QuantileStream:
    """Exact up to 2,000 vectors. When so many wait, they merge into 1,000 points of equal weight."""

    def __init__(self, cells: int) -> None:
        self._values = np.zeros((cells, MOST_HELD))
        self._weights = np.ones(MOST_HELD)
        self._held = self.count = 0

    def add(self, vector: Floats) -> None:
        if self._held == len(self._weights):
            self._values[:, :_POINTS] = self._interpolated((np.arange(_POINTS) + 0.5) / _POINTS)
            self._weights[:_POINTS], self._held = self.count / _POINTS, _POINTS
        self._values[:, self._held] = vector
        self._held, self.count = self._held + 1, self.count + 1

    def _interpolated(self, shares: Floats) -> Floats:
        result = np.empty((len(self._values), len(shares)))
        for out, values in zip(result, self._values[:, : self._held], strict=True):
            order = np.argsort(values)
            weights = self._weights[order]
            out[:] = np.interp(shares * self.count, np.cumsum(weights) - weights / 2, values[order])
        return result

    def quantiles(self, shares: Sequence[float]) -> Floats:
        """(cell, share), by NumPy's default definition."""
        return self._interpolated((np.array(shares) * (self.count - 1) + 0.5) / self.count)
