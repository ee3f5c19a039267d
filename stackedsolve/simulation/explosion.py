"""Recognising a path that explodes."""

from __future__ import annotations

import numpy as np

from stackedsolve.errors import listing
from stackedsolve.native.library import Floats
from stackedsolve.simulation.grid import Grid

SHORTEST_PATH = 6  # in which growth can be told from a transition
# No economy grows by a fifth a year for long, nor then to a hundred times its size.
_EXPLOSIVE_YEARLY_FACTOR, _EXPLOSIVE_TOTAL = 1.2, 100.0
_SMALLEST_START = 1e-3  # a series that starts at zero grows by any factor


def envelope(paths: Floats) -> Floats:
    """The largest size so far, which also grows when a path swings ever wider."""
    return np.maximum.accumulate(np.abs(paths), axis=1)


def worst_first(grid: Grid, measure: Floats, threshold: float) -> list[str]:
    return [grid.spelling(row) for row in np.argsort(-measure) if measure[row] > threshold]


def explosive_series(grid: Grid, data: Floats, stop: int) -> list[str]:
    """Series that grow fast through the second half of the periods up to `stop`, and to its end."""
    count = stop - grid.first
    if count < SHORTEST_PATH:
        return []
    sizes, quarter = envelope(data[: grid.size, grid.first : stop]), max(1, count // 4)
    with np.errstate(all="ignore"):
        factors = [sizes[:, -1 - k * quarter] / sizes[:, -1 - (k + 1) * quarter] for k in (0, 1)]
        yearly = np.nan_to_num(np.minimum(*factors) ** (grid.timeline.frequency / quarter), posinf=0.0)
        yearly[~(sizes[:, -1] > _EXPLOSIVE_TOTAL * np.maximum(sizes[:, 0], _SMALLEST_START))] = 0.0
    if yearly.max() <= _EXPLOSIVE_YEARLY_FACTOR:
        return []
    return [
        f"The path is explosive: {listing(worst_first(grid, yearly, _EXPLOSIVE_YEARLY_FACTOR), 5)} grow by "
        f"up to {100 * (yearly.max() - 1):.3g}% a year through {grid.timeline.label(stop - 1)}."
    ]
