"""A model against its data: residuals, and the errors of a simulation over history."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import Patch
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import warn, warn_all
from stackedsolve.experiments.fitting import add_factor_rows, relative_misses
from stackedsolve.simulation.model import Model, grid_of
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data
from stackedsolve.simulation.solve import solve_on


def residuals(
    model: Model, bank: Data, start: PeriodLike, end: PeriodLike, *, relative: bool = False
) -> pd.DataFrame:
    """Each series less what its equation gives on the bank's values, add-factors included.

    With `relative`, as a share of the equation's largest term. NaN marks missing or undefined values.
    """
    grid = grid_of(model, bank, start, end)
    count = len(grid.definition.solved)
    if relative:
        return grid.table(relative_misses(grid, grid.given), range(count))
    return grid.table(
        grid.layout.program.tape.values(grid.given, grid.first, grid.periods)[:, :count], range(count)
    )


def ex_post(
    model: Model,
    bank: Data,
    start: PeriodLike,
    end: PeriodLike,
    *,
    static: bool = False,
    zero_add_factors: bool = False,
) -> pd.DataFrame:
    """Simulate over history, and score each endogenous series against the bank.

    Returns
    -------
    DataFrame
        A row a series: "rmse", "rmse_percent" (of the actuals) and "mean_error" (simulated less actual).
    """
    grid = grid_of(model, bank, start, end, static=static)
    changes: tuple[Patch, ...] = ()
    if zero_add_factors:
        keys = [grid.layout.keys[row] for row in add_factor_rows(grid).values()]
        changes = (Patch(keys, grid.horizon.start, np.zeros((len(keys), grid.periods))),)
        if not keys:
            warn("The model has no add-factors to set to zero.")
    answer = solve_on(grid, Request(horizon=grid.horizon, static=static, changes=changes))
    warn_all(answer.warnings)
    rows = range(len(grid.definition.solved))
    truth, path = (grid.table(data[rows, grid.solved_columns].T, rows) for data in (grid.given, answer.path))
    errors = path - truth
    scores = {
        "rmse": (errors**2).mean() ** 0.5,
        "rmse_percent": 100 * ((errors / truth.where(truth != 0)) ** 2).mean() ** 0.5,
        "mean_error": errors.mean(),
    }
    return pd.DataFrame(scores).rename_axis("series")
