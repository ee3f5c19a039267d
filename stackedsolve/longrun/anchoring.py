"""A model's balanced path, with its unit roots anchored at the values of some period."""

from __future__ import annotations

import numpy as np

from stackedsolve.errors import GrowthError, listing
from stackedsolve.longrun.blame import no_balanced_growth
from stackedsolve.longrun.extension import Extension
from stackedsolve.longrun.steady import SteadyState
from stackedsolve.native.library import Floats
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.missing import missing_error

_CHECKED_YEARS = (10, 40, 400)  # in which a max or a condition must still take the same branch


class BalancedPaths:
    """`inputs` are the exogenous trends, seen from the period before the start."""

    def __init__(self, extension: Extension, *, missing: str = "error") -> None:
        self.grid = grid = extension.grid
        layout, last = grid.layout, grid.given[:, grid.stop - 1]
        rows = [row for row in np.unique(layout.reads.rows).tolist() if row >= grid.size]
        lacking = np.zeros(grid.given.shape, dtype=bool)
        lacking[rows, grid.stop - 1] = ~np.isfinite(last[rows])
        if lacking.any() and missing != "zero":
            raise missing_error(grid, lacking)
        self.equations = [grid.model.bound(equation) for equation in layout.program.equations]
        self.inputs = {
            layout.names[row]: extension.trend(layout.keys[row], float(np.nan_to_num(last[row]))).moved(
                -grid.periods
            )
            for row in rows
        }
        self.defaults = tuple(
            grid.spelling(row)
            for row in rows
            if layout.names[row] not in extension.rules and layout.names[row] not in extension.idle
        )

    def anchored_in_the_bank(self) -> SteadyState:
        try:
            return self.anchored_at(self.grid, self.grid.given, self.grid.first - 1)
        except GrowthError as fault:
            if self.defaults:
                fault.args = (
                    f"{fault}\nHeld constant for want of an assumption: {listing(self.defaults, 30)}.",
                )
            raise

    def anchored_at(self, grid: Grid, data: Floats, column: int) -> SteadyState:
        """Its levels are those of that column's period."""
        periods = grid.timeline.first + column - (self.grid.horizon.start - 1)
        levels, before = data[: grid.size, column], data[: grid.size, column - 1]
        inputs = {name: trend.moved(periods) for name, trend in self.inputs.items()}
        checked = [*(years * grid.timeline.frequency for years in _CHECKED_YEARS), self.grid.periods]
        state = SteadyState(self.equations, inputs, levels, before, checked)
        if not state.exists:
            raise no_balanced_growth(state, grid.definition, grid.timeline.frequency)
        return state
