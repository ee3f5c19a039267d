"""The solve as a function from one flat vector to another, and its derivatives, on NumPy arrays."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from stackedsolve.errors import SolveError, warn, warn_all
from stackedsolve.experiments import lanes
from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.derivatives.levers import Levers, describe_levers
from stackedsolve.experiments.derivatives.linearised import Linearised, horizon_cells
from stackedsolve.experiments.workers import THREADS_PAY, spread_over_cores
from stackedsolve.native.library import Floats
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solve import solve_on
from stackedsolve.simulation.stages import Stage


class Response:
    """From the levers' values to some rows over the horizon.

    Every solve starts from the solution at `start`, so a result does not depend on the calls before it.
    """

    def __init__(
        self, grid: Grid, request: Request, levers: Levers, start: Floats, rows: list[int], *, gives_nan: bool
    ) -> None:
        self.grid = grid
        self.request = request
        self.levers = levers
        self.rows = rows
        self.gives_nan = gives_nan
        self.inputs, self.outputs = len(levers), len(rows) * grid.periods
        self._moves, self._lock = levers.moves(), threading.Lock()
        self._baseline: Baseline | None = None
        self._stage: Stage | None = None  # of any solve: they all have the same shape
        try:
            answer = solve_on(grid, levers.set_in(request, start))
        except SolveError:  # other values may still have a solution
            return
        warn_all(answer.warnings)
        self._baseline, self._stage = Baseline.for_nearby_solves(answer), answer.stage

    def solve(self, values: Floats, *, keeps_paths: bool) -> list[Floats]:
        """For each row of values the outputs, and if asked the whole flattened path."""
        outputs = np.full((len(values), self.outputs), np.nan)
        paths = np.full((len(values) if keeps_paths else 0, self.grid.cells), np.nan)
        for index, answer in enumerate(self._answers(values)):
            if isinstance(answer, SolveError):
                self._fail(answer, f"Member {index} of the batch: " if len(values) > 1 else "")
                continue
            warn_all(answer.doubts)
            self._stage = self._stage or answer.stage
            outputs[index] = answer.path[self.rows, self.grid.solved_columns].ravel()
            paths[index : index + 1] = answer.path.ravel()
        return [outputs, paths] if keeps_paths else [outputs]

    def _fail(self, failure: SolveError, which: str = "") -> None:
        failure.args = (f"{which}{failure}",)
        if not self.gives_nan:
            raise failure
        warn(f"{failure} The result is NaN.")

    def _answers(self, values: Floats) -> Iterator[Answer | SolveError]:
        grid, request = self.grid, self.request
        is_plain = not (request.fixes or request.goals or self.levers.fixes_any)
        if self._baseline and is_plain and lanes.suits_lanes(grid, len(values)):
            return lanes.in_groups(grid, len(values), partial(self._group, self._baseline, values), None)
        threads_pay = len(values) > 1 and grid.size * grid.periods in THREADS_PAY
        return spread_over_cores(self._answer, list(values), None, threads_pay=threads_pay)

    def _group(self, baseline: Baseline, values: Floats, members: range) -> list[Answer | SolveError]:
        rows, own = self.levers.rows.tolist(), values[members.start : members.stop]
        given = baseline.path[rows, self.grid.solved_columns]
        variants = [np.where(np.isfinite(table), table, given) for table in map(self.levers.table, own)]
        return list(map(self._answer, own, lanes.proposed_roots(baseline, rows, variants)))

    def _answer(self, values: Floats, proposed: Floats | None = None) -> Answer | SolveError:
        if lacking := [self.levers.each[index] for index in np.flatnonzero(~np.isfinite(values))]:
            cells = describe_levers(self.grid, lacking)
            return SolveError(f"There is no solution where an input is not a number: {cells}.")
        request = self.levers.set_in(self.request, values)
        try:
            return self._baseline.solve(request, proposed) if self._baseline else solve_on(self.grid, request)
        except SolveError as failure:
            return failure.with_traceback(None)

    def slopes(self, path: Floats, vectors: Floats, *, transposed: bool) -> Floats:
        """The Jacobian at one solved path, or its transpose, times each row of `vectors`."""
        found = np.full((len(vectors), self.inputs if transposed else self.outputs), np.nan)
        finite = np.isfinite(vectors).all(axis=1)
        if np.isnan(path).all():  # its solve has failed, and said so
            return found
        try:
            with self._lock:
                near = self._at_the_baseline
            linearised = self._linearised(path.reshape(-1, self.grid.timeline.length), near)
            found[finite] = (
                linearised.pull(vectors[finite]) if transposed else linearised.push(vectors[finite])
            )
        except SolveError as failure:
            self._fail(failure)
        return found

    def _linearised(self, path: Floats, near: Linearised | None) -> Linearised:
        assert self._stage is not None
        return Linearised(self._stage, path, self._moves, horizon_cells(self.grid, self.rows), near)

    @cached_property
    def _at_the_baseline(self) -> Linearised | None:
        try:
            return self._linearised(self._baseline.path, None) if self._baseline else None
        except SolveError:
            return None
