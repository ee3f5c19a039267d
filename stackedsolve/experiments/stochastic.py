"""Stochastic simulation with bootstrapped residuals."""

from __future__ import annotations

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.frames import column_positions, numbers_of
from stackedsolve.banks.names import Names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, SolveError, listing, warn, warn_all
from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.drawing import Drawing, Pool
from stackedsolve.experiments.fitting import add_factor_rows, fit
from stackedsolve.experiments.idle import Reach
from stackedsolve.experiments.quantiles import MOST_HELD, QuantileStream
from stackedsolve.native.library import Floats
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.model import Model, grid_of, solving_for
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data, Solution, summary_html
from stackedsolve.simulation.solve import solve_on
from stackedsolve.simulation.wording import outcome_keys

_MOST_DOUBTS = 3  # a suspect root is named with its period, so many draws can each have their own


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

    def _repr_html_(self) -> str:
        return summary_html(self, self.quantiles)


def _historical_pool(grid: Grid, first: PeriodLike, last: PeriodLike) -> Pool:
    history = Grid(grid.model, grid.bank, grid.bank.timeline.horizon(first, last))
    if not (rows := add_factor_rows(history)):
        raise InputError("The model has no add-factors to draw from. Give the residuals as a table.")
    fitted = fit(history, rows)
    if fitted.unfitted:
        warn(f"No add-factor fits {listing(fitted.unfitted)}. The bank's values are drawn from there.")
    terms = list(rows.values())
    return Pool([grid.layout.keys[row] for row in terms], fitted.data[terms, history.solved_columns])


def _pool(grid: Grid, residuals: pd.DataFrame | tuple[PeriodLike, PeriodLike]) -> Pool:
    if isinstance(residuals, pd.DataFrame):
        column_positions(residuals)  # refuses a series that stands twice
        keys = [grid.layout.exogenous.one_key(str(name)) for name in residuals]
        values = numbers_of(residuals)
    elif isinstance(residuals, tuple | list) and len(residuals) == 2:
        keys, values = _historical_pool(grid, *residuals)
    else:
        raise InputError("residuals must be a DataFrame, or a first and a last period such as (1990, 2019).")
    if lacking := [
        grid.name(key) for key, row in zip(keys, values, strict=True) if not np.isfinite(row).all()
    ]:
        raise InputError(f"The residuals of {listing(lacking)} have missing values.")
    if values.shape[1] < 2 or not keys:
        raise InputError("The residuals need at least one series and two periods.")
    return Pool(keys, values - values.mean(axis=1, keepdims=True))


def _warn_of_idle_shocks(baseline: Answer, keys: list[str], shocked: range) -> None:
    reach = Reach(baseline)
    if idle := [baseline.grid.name(key) for key in keys if not reach.reaches(key, np.array(shocked)).any()]:
        warn(f"The shocks to {listing(idle)} have no effect: no equation that is in force reads them.")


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
    terminal: TerminalKind | None = None,
    missing: Literal["error", "zero"] = "error",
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
    started = time.perf_counter()
    grid = grid_of(solving_for(model, series, bank), bank, start, end)
    pool = _pool(grid, residuals)
    kept = [grid.layout.rows[key] for key in outcome_keys(grid, series)]
    if len(kept) * grid.periods * max(MOST_HELD, draws if keep_paths else 0) > limits.BANK_CELLS:
        raise InputError(
            f"{len(kept):,} series over {grid.periods:,} periods are too many to keep. Choose fewer."
        )
    last = grid.horizon[-1] if shocks_until is None else grid.period(shocks_until, "shocks_until", last=True)
    shocked = range(grid.horizon.start, last + 1)
    answer = solve_on(grid, Request(horizon=grid.horizon, terminal=terminal, missing=missing))
    warn_all(answer.warnings)
    baseline = answer.solution(started)
    if isinstance(residuals, pd.DataFrame):
        _warn_of_idle_shocks(answer, pool.keys, shocked)
    drawing = Drawing(Baseline.for_nearby_solves(answer), pool, shocked, kept, seed)

    centre = answer.path[kept, grid.solved_columns]
    stream = QuantileStream(centre.size)
    sums = np.zeros_like(centre)
    squares = np.zeros_like(centre)
    failures, paths, doubts = {}, {}, dict.fromkeys(answer.doubts)
    results = drawing.all(draws, executor)
    for draw, (path, messages) in enumerate(results):
        if path is None:
            failures[draw] = messages[0]
            continue
        doubts |= dict.fromkeys(messages)
        stream.add(path.ravel())
        sums, squares = sums + (path - centre), squares + (path - centre) ** 2
        if keep_paths:
            paths[draw] = path
    if not (count := stream.count):
        raise SolveError(f"No draw has a solution. The first: {failures[0]}")
    warn_all(list(doubts)[len(answer.doubts) :][:_MOST_DOUBTS])
    if failures:
        warn(
            f"{len(failures)} of {draws} draws have no solution. They are left out, which can "
            "narrow the bands."
        )
    mean = grid.table((centre + sums / count).T, kept)

    def by_series(values: Floats, labels: Sequence[float], name: str) -> pd.DataFrame:
        columns = pd.MultiIndex.from_product([mean.columns, labels], names=["series", name])
        flat = values.reshape(*centre.shape, -1).transpose(1, 0, 2).reshape(grid.periods, -1)
        return pd.DataFrame(flat, mean.index, columns)

    return Draws(
        baseline=baseline,
        quantiles=by_series(stream.quantiles(quantiles), quantiles, "quantile"),
        mean=mean,
        std=grid.table(np.sqrt(np.maximum(squares - sums**2 / count, 0) / max(1, count - 1)).T, kept),
        solved=count,
        failures=failures,
        paths=by_series(np.stack(list(paths.values()), axis=-1), list(paths), "draw") if keep_paths else None,
    )
