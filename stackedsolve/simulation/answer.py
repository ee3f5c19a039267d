"""What the one solve function returns, and the way from there to the user's Solution."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import NamedTuple

from stackedsolve.banks.arrays import Patch
from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import Run, log
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.sections import after_the_solve
from stackedsolve.simulation.solution import Solution
from stackedsolve.simulation.stages import Stage


class Choice(NamedTuple):
    """See Solution."""

    loss: float
    binding: dict[str, list[str]]
    chosen: dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """A checked path. Warnings are data here, so that they survive a trip from another process."""

    request: Request
    stage: Stage  # the last one
    path: Floats  # as the equations read it
    results: Floats  # and after the T, Y and reverse steps
    written_rows: list[int]  # inputs that the request set: means, and the D and Z of fixed series
    residual: float
    run: Run
    doubts: list[str]  # that this path may not be what was meant
    remarks: list[str]  # on the inputs and the terminal values
    choice: Choice | None = None

    @property
    def grid(self) -> Grid:
        return self.stage.grid

    @property
    def warnings(self) -> list[str]:
        return [*self.remarks, *self.doubts]

    def patches(self) -> list[Patch]:
        """All that makes the bank into the solved bank."""
        grid, layout = self.grid, self.grid.layout
        absent = layout.optional[grid.bank_columns[layout.optional] < 0].tolist()
        created = [row for row in absent if layout.rows[layout.keys[row]] == row]
        results = layout.results
        if outcomes := grid.definition.outcomes:
            results = [row for row in results if layout.keys[row] not in outcomes]
        rows = list(dict.fromkeys([*results, *self.written_rows, *created]))
        changes = [patch for news in self.request.all_news for patch in news.changes]
        return [*changes, grid.patch(self.results, rows)]

    def solution(self, started: float) -> Solution:
        """`started` is when the user's call began, by `time.perf_counter`."""
        grid, run = self.grid, self.run
        before = time.perf_counter()
        data = grid.to_frame(self.patches())
        if self.request.runs_sections:
            data = after_the_solve(grid.definition, data, grid.horizon)
        now = time.perf_counter()
        seconds = run.seconds | {"total": now - started}
        seconds["compile"] = grid.layout.seconds if grid.layout.begun >= started else 0.0
        seconds["pandas in"] += run.started - started - seconds["compile"]
        seconds["pandas out"] += now - before
        solution = Solution(
            data=data,
            start=grid.label(grid.horizon.start),
            end=grid.label(grid.horizon[-1]),
            iterations=run.iterations,
            factorisations=run.factorisations,
            residual=self.residual,
            terminal=self.stage.terminal.kind if grid.layout.has_leads else None,
            methods=tuple(run.methods),
            steps=tuple(run.history),
            timings=seconds,
            _model=grid.model,
            **(self.choice._asdict() if self.choice else {}),
        )
        log.info("%r", solution)
        return solution
