"""The solves of a stochastic simulation: one at a time with leads, and otherwise many side by side."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import Patch
from stackedsolve.errors import SolveError
from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.workers import THREADS_PAY, spread_over_cores
from stackedsolve.native.library import Floats
from stackedsolve.newton.torn.marching import solve_side_by_side
from stackedsolve.simulation.request import News, Request

# Enough lanes to pay for decoding an instruction. Paths of more bytes than these need new memory each time.
_LANES, _FEWEST_LANES, _LANE_BYTES = 64, 16, 28 * 2**20
_MOST_UNKNOWNS = 1_000_000  # for which the fewest lanes take 128 MB on each core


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
        unknowns, layout = grid.size * grid.periods, grid.layout
        lanes = int(
            np.clip(_LANE_BYTES // (8 * unknowns * _FEWEST_LANES) * _FEWEST_LANES, _FEWEST_LANES, _LANES)
        )
        suits_lanes = not layout.leads.any() and draws >= _FEWEST_LANES and unknowns <= _MOST_UNKNOWNS
        if not suits_lanes or not layout.program.torn:
            return spread_over_cores(self.one, range(draws), executor, threads_pay=unknowns in THREADS_PAY)
        group = partial(self.group, lanes, draws)
        return chain.from_iterable(
            spread_over_cores(
                group, range(0, draws, lanes), executor, threads_pay=unknowns >= THREADS_PAY.start
            )
        )

    @property
    def _rows(self) -> list[int]:
        return [self.baseline.grid.layout.rows[key] for key in self.pool.keys]

    def _inputs(self, draw: int) -> Floats:
        """(series, shocked period)"""
        grid, generator = self.baseline.grid, np.random.default_rng([self.seed, draw])
        picks = generator.integers(self.pool.values.shape[1], size=len(self.shocked))
        return grid.given[self._rows, grid.first : grid.first + len(picks)] + self.pool.values[:, picks]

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

    def group(self, most: int, stop: int, start: int) -> list[Drawn]:
        draws = range(start, min(start + most, stop))
        baseline, grid, drawn = self.baseline, self.baseline.grid, list(map(self._inputs, draws))
        lanes = -(-len(draws) // _FEWEST_LANES) * _FEWEST_LANES
        inputs = np.repeat(baseline.path[self._rows, grid.solved_columns][:, :, None], lanes, axis=2)
        inputs[:, : len(self.shocked), : len(draws)] = np.stack(drawn, axis=-1)
        code = grid.layout.program.torn_for_lanes
        with np.errstate(all="ignore"):
            roots, solved = solve_side_by_side(
                code,
                baseline.path,
                grid.first,
                self._rows,
                inputs,
                baseline.request.tolerance,
            )
        results = []
        for first in range(0, len(draws), _FEWEST_LANES):  # whole cache lines at a time
            part = np.ascontiguousarray(np.moveaxis(roots[:, :, first : first + _FEWEST_LANES], 2, 0))
            for lane, root in zip(range(first, len(draws)), part, strict=False):
                results.append(self._solved(drawn[lane], root if solved[lane] else None))
        return results

    def _solved(self, inputs: Floats, root: Floats | None) -> Drawn:
        try:
            answer = self.baseline.solve(self._request(inputs), root)
        except SolveError as failure:
            return Drawn(None, [str(failure)])
        return Drawn(answer.path[self.kept_rows, answer.grid.solved_columns], answer.doubts)
