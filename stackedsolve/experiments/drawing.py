"""The solves of a stochastic simulation: one at a time with leads, and otherwise many side by side."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import Patch
from stackedsolve.errors import SolveError
from stackedsolve.experiments import lanes
from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.workers import THREADS_PAY, spread_over_cores
from stackedsolve.native.library import Floats
from stackedsolve.simulation.request import News, Request


class Pool(NamedTuple):
    keys: list[str]
    values: Floats  # (series, observation), centred


class Drawn(NamedTuple):
    path: Floats | None
    messages: list[str]  # the doubts about the path, or why there is none


@dataclass(frozen=True, eq=False)
class Drawing:
    baseline: Baseline
    pool: Pool
    shocked: range
    kept_rows: list[int]
    seed: int

    def all(self, draws: int, executor: Executor | None) -> Iterator[Drawn]:
        grid = self.baseline.grid
        if lanes.suits_lanes(grid, draws):
            return lanes.in_groups(grid, draws, self.group, executor)
        threads_pay = grid.size * grid.periods in THREADS_PAY
        return spread_over_cores(self.one, range(draws), executor, threads_pay=threads_pay)

    @property
    def _rows(self) -> list[int]:
        return [self.baseline.grid.layout.rows[key] for key in self.pool.keys]

    def _inputs(self, draw: int) -> Floats:
        """(series, shocked period)"""
        grid, generator = self.baseline.grid, np.random.default_rng([self.seed, draw])
        picks = generator.integers(self.pool.values.shape[1], size=len(self.shocked))
        given = grid.given[self._rows, grid.first : grid.first + len(picks)]
        # The baseline has been solved, so a value that is missing counts as 0 or is not read.
        return np.where(np.isfinite(given), given, 0.0) + self.pool.values[:, picks]

    def _request(self, values: Floats) -> Request:
        keys = self.pool.keys
        if not self.baseline.grid.layout.leads.any():
            return replace(self.baseline.request, changes=(Patch(keys, self.shocked.start, values),))
        first, *later = (
            News(period, (Patch(keys, period, values[:, [at]]),)) for at, period in enumerate(self.shocked)
        )
        return replace(self.baseline.request, changes=first.changes, news=tuple(later))

    def one(self, draw: int) -> Drawn:
        return self._solved(self._inputs(draw), None)

    def group(self, draws: range) -> list[Drawn]:
        drawn = list(map(self._inputs, draws))
        return list(map(self._solved, drawn, lanes.proposed_roots(self.baseline, self._rows, drawn)))

    def _solved(self, inputs: Floats, root: Floats | None) -> Drawn:
        try:
            answer = self.baseline.solve(self._request(inputs), root)
        except SolveError as failure:
            return Drawn(None, [str(failure)])
        return Drawn(answer.path[self.kept_rows, answer.grid.solved_columns], answer.doubts)
