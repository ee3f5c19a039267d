"""What each input of each equation adds to a change in its series, for a whole model at once.

An equation holds before and after, so its slopes times the inputs' changes sum to zero along the straight
line between the two. Gauss-Legendre quadrature gives those integrals (Aumann and Shapley's values), and the
series' own slope turns them into its units. Kinks and equations that do not hold leave a remainder.
"""

from __future__ import annotations

import numpy as np

from stackedsolve.banks.arrays import BankArray
from stackedsolve.jacobian.backends import evaluator
from stackedsolve.native.library import Floats
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.grid import Grid

_POINTS = 6  # exact for polynomials of degree 11


def contributions(
    model: CompiledModel, after: BankArray, before: BankArray | None, periods: range
) -> dict[str, dict[str, Floats]]:
    """By the keys of equation and input, with its lags together. With no `before`, since the last period."""
    grid = Grid(model, after, periods)
    earlier = (
        Grid(model, before, periods)
        if before
        else Grid(model, after, range(periods.start - 1, periods.stop - 1))
    )
    layout, old, change = grid.layout, earlier.given, grid.given - earlier.given
    equations = layout.program.equations[: len(grid.definition.solved)]
    tape = evaluator([equation.residual for equation in equations], layout.rows, lambda row: True)
    points, weights = np.polynomial.legendre.leggauss(_POINTS)
    columns = grid.first + np.arange(grid.periods)[:, None] + tape.entry_shifts
    is_own = (tape.entry_columns == tape.entry_rows) & (tape.entry_shifts == 0)
    slopes = np.zeros(columns.shape)
    own = np.full((grid.periods, len(equations)), np.nan)
    with np.errstate(all="ignore"):
        for point, weight in zip((points + 1) / 2, weights / 2, strict=True):
            slopes += weight * tape.derivatives(old + point * change, grid.first, grid.periods).slopes
        own[:, tape.entry_rows[is_own]] = slopes[:, is_own]
        moved = change[tape.entry_columns, columns]
        parts = np.where(moved == 0, 0.0, -slopes * moved / own[:, tape.entry_rows])
    found: dict[str, dict[str, Floats]] = {equation.name: {} for equation in equations}
    for entry in np.flatnonzero(~is_own & (np.abs(parts) > 0).any(axis=0)).tolist():
        inputs, key = found[equations[tape.entry_rows[entry]].name], layout.keys[tape.entry_columns[entry]]
        inputs[key] = inputs.get(key, 0.0) + np.where(np.isfinite(parts[:, entry]), parts[:, entry], np.nan)
    return found
