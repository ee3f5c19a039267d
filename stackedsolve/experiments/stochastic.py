"""Stochastic simulation with bootstrapped residuals."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.frames import Names, column_positions, numbers_of
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, SolveError, listing, warn
from stackedsolve.experiments.history import add_factor_rows, fit_in_place
from stackedsolve.experiments.quantiles import QuantileStream
from stackedsolve.experiments.workers import Baseline, spread_over_cores
from stackedsolve.native.library import Floats
from stackedsolve.newton.iteration import Run
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.names import endogenous_rows, exogenous_rows
from stackedsolve.simulation.solution import Data, Solution
from stackedsolve.simulation.solve import solve_keeping_factors


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Draws:
    """What a stochastic simulation keeps.

    Attributes
    ----------
    baseline : Solution
    quantiles : DataFrame
        A row a period, and columns by series and quantile.
    mean, std : DataFrame
        A row a period and a column a series.
    solved : int
        The number of draws behind those.
    failures : dict
        The message of each draw that had no solution, by its number.
    paths : DataFrame or None
        With `keep_paths`, columns by series and draw.
    """

    baseline: Solution
    quantiles: pd.DataFrame
    mean: pd.DataFrame
    std: pd.DataFrame
    solved: int
    failures: dict[int, str]
    paths: pd.DataFrame | None

    def __repr__(self) -> str:
        return f"<Draws of {listing(self.mean.columns)}: {self.solved} solved, {len(self.failures)} failed>"


@dataclass(frozen=True, eq=False)
class _Drawing:
    baseline: Baseline
    shocked_rows: list[int]
    pool: Floats  # (series, period)
    shocked_periods: int
    kept_rows: list[int]
    seed: int

    def __call__(self, draw: int) -> Floats | str:
        space = self.baseline.space.copy()
        picks = np.random.default_rng([self.seed, draw]).integers(
            self.pool.shape[1], size=self.shocked_periods
        )
        # With leads each period's shocks are news, and the rest of the horizon is solved again.
        stride = 1 if self.baseline.solution.terminal else self.shocked_periods
        for done in range(0, self.shocked_periods, stride):
            window = space.after(done)
            shocks = self.pool[:, picks[done : done + stride]]
            space.data[self.shocked_rows, window.first : window.first + stride] += shocks
            try:
                solve_keeping_factors(window, Run(), self.baseline.factors(window))
            except SolveError as failure:
                return str(failure)
        return space.data[self.kept_rows, space.horizon]


def _historical_pool(model: Model, bank: Data, first: PeriodLike, last: PeriodLike) -> pd.DataFrame:
    space = model._workspace(bank, first, last)
    if not (rows := add_factor_rows(space)):
        raise InputError("The model has no add-factors to draw from. Give the residuals as a table.")
    with np.errstate(all="ignore"):
        if unfitted := fit_in_place(space, rows):
            warn(f"No add-factor fits {listing(unfitted)}. The bank's values are drawn from there.")
    return space.table(space.data[list(rows.values()), space.horizon].T, rows.values())


def simulate_stochastic(
    model: Model,
    bank: Data,
    series: Names,
    start: PeriodLike,
    end: PeriodLike,
    *,
    residuals: pd.DataFrame | tuple[PeriodLike, PeriodLike],
    draws: int = 1000,
    seed: int = 0,
    quantiles: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
    shocks_until: PeriodLike | None = None,
    keep_paths: bool = False,
    terminal: Literal["data", "const", "growth"] | None = None,
    executor: Executor | None = None,
) -> Draws:
    """Add a randomly drawn row of centred residuals in each period, solve, and keep quantiles of `series`.

    Parameters
    ----------
    residuals : DataFrame, or a first and a last period
        A column for each exogenous series to shock, and a row for each observation. Given periods,
        the add-factors that reproduce the bank there are used.
    seed : int
        With the number of a draw it decides that draw, whatever the executor.
    shocks_until : period
        The last shocked period. With leads, each shocked period costs a solve.
    """
    if not all(isinstance(n, int | np.integer) for n in (draws, seed)) or draws < 1 or seed < 0:
        raise InputError("draws must be a whole number from 1, and seed one from 0.")
    if not len(quantiles) or not all(0 <= share <= 1 for share in quantiles):
        raise InputError("Quantiles must lie between 0 and 1, such as 0.05.")
    if not isinstance(residuals, pd.DataFrame):
        if not isinstance(residuals, tuple | list) or len(residuals) != 2:
            raise InputError(
                "residuals must be a DataFrame, or a first and a last period such as (1990, 2019)."
            )
        residuals = _historical_pool(model, bank, *residuals)
    column_positions(residuals)
    pool = numbers_of(residuals)
    if lacking := list(residuals.columns[~np.isfinite(pool).all(axis=1)]):
        raise InputError(f"The residuals of {listing(lacking)} have missing values.")
    if pool.shape[1] < 2 or not len(pool):
        raise InputError("The residuals need at least one series and two periods.")
    baseline = Baseline(model, model.solve(bank, start, end, terminal=terminal))
    space, kept = baseline.space, endogenous_rows(baseline.space, series)
    if len(kept) * space.periods * max(2000, draws * keep_paths) > limits.BANK_CELLS:
        raise InputError(
            f"{len(kept):,} series over {space.periods:,} periods are too many to keep. Choose fewer."
        )
    stop = space.stop if shocks_until is None else space.column(shocks_until, "shocks_until", last=True) + 1
    shocked = exogenous_rows(space, list(map(str, residuals.columns)))
    task = _Drawing(
        baseline, shocked, pool - pool.mean(axis=1, keepdims=True), stop - space.first, kept, seed
    )

    centre = space.data[kept, space.horizon]
    stream, sums, squares = QuantileStream(centre.size), np.zeros_like(centre), np.zeros_like(centre)
    failures, paths = {}, {}
    for draw, path in enumerate(spread_over_cores(task, range(draws), executor, space)):
        if isinstance(path, str):
            failures[draw] = path
            continue
        stream.add(path.ravel())
        sums, squares = sums + (path - centre), squares + (path - centre) ** 2
        if keep_paths:
            paths[draw] = path
    if not (count := stream.count):
        raise SolveError(f"No draw has a solution. The first: {failures[0]}")
    if failures:
        warn(
            f"{len(failures)} of {draws} draws have no solution. They are left out, which can "
            "narrow the bands."
        )
    mean = space.table((centre + sums / count).T, kept)

    def by_series(values: Floats, labels: Sequence[float], name: str) -> pd.DataFrame:
        columns = pd.MultiIndex.from_product([mean.columns, labels], names=["series", name])
        flat = values.reshape(*centre.shape, -1).transpose(1, 0, 2).reshape(space.periods, -1)
        return pd.DataFrame(flat, mean.index, columns)

    return Draws(
        baseline=baseline.solution,
        quantiles=by_series(stream.quantiles(quantiles), quantiles, "quantile"),
        mean=mean,
        std=space.table(np.sqrt(np.maximum(squares - sums**2 / count, 0) / max(1, count - 1)).T, kept),
        solved=count,
        failures=failures,
        paths=by_series(np.stack(list(paths.values()), axis=-1), list(paths), "draw") if keep_paths else None,
    )
