"""The one way to solve: a model, a bank and a request in, and a checked answer out.

Every feature comes through here, so options combine by construction. For each stage of the request:
find a root on a copy of its data, put the path together, check it, and run the steps after each period.
"""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.arrays import BankArray
from stackedsolve.errors import InputError, SolveError, listing
from stackedsolve.native.library import Floats
from stackedsolve.native.threads import ONE_BLAS_THREAD
from stackedsolve.newton import starts
from stackedsolve.newton.ladder import Ladder, Unsolved
from stackedsolve.newton.problem import Inverse, Point, Run
from stackedsolve.newton.stopping import relative_misses
from stackedsolve.newton.sweep import dense_bytes
from stackedsolve.simulation import missing, terminal
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.collapse import Collapse, find_collapse, judge_collapse
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.goals import meet_goals
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.memory import FactorSource
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.sections import skipped_sections_warning
from stackedsolve.simulation.stages import Knowledge, Stage
from stackedsolve.simulation.verification import evaluated, verify

# After a collapse. Gauss-Seidel sweeps move away from a zero that only holds itself up, and Newton's
# method may not.
_SWEEPS_ON_RESTART = (0, 30)
_MOST_LEADS_ON_ONE_THREAD = 500  # with more, a dense product takes ten milliseconds and is worth sharing


def solve(
    model: CompiledModel,
    bank: BankArray,
    request: Request,
    *,
    start_values: Floats | None = None,
    factors: FactorSource | None = None,
) -> Answer:
    """Raises an InputError or a SolveError where there is no answer.

    Two things only save time: `start_values`, a path on the same grid to start from instead of the bank's,
    and `factors`, which are by default those of the model's last solve.
    """
    return solve_on(Grid.of(model, bank, request), request, start_values=start_values, factors=factors)


def solve_on(
    grid: Grid,
    request: Request,
    *,
    start_values: Floats | None = None,
    factors: FactorSource | None = None,
    proposed: Floats | None = None,
) -> Answer:
    """`solve`, where the request's grid is at hand.

    `proposed` is the unknowns over the horizon, from a method that found them the only root nearby. They
    get the same check as any root, and are dropped if they fail it.
    """
    run = Run(request.tolerance, is_trial=request.is_trial)
    if request.parameters:
        grid = Grid.of(grid.model.with_values(dict(request.parameters)), grid.bank, request)
    has_small_products = 0 < len(grid.layout.program.led) <= _MOST_LEADS_ON_ONE_THREAD
    with np.errstate(all="ignore"), ONE_BLAS_THREAD if has_small_products else contextlib.nullcontext():
        return _Solving(grid, request, run, factors or grid.model.last_factors).answer(start_values, proposed)


class _Root(NamedTuple):
    path: Floats
    shifts: Floats  # of the means
    point: Point
    collapse: Collapse | None
    failure: SolveError | None = None  # in a period after the collapse, which may be its cause


class _Solving:
    def __init__(self, grid: Grid, request: Request, run: Run, factors: FactorSource) -> None:
        self.grid, self.request, self.run, self.factors = grid, request, run, factors
        self.doubts: list[str | None] = []
        self.remarks = [
            text for key, text in grid.definition.warnings_by_series.items() if key in grid.bank.names
        ]
        self.remark(skipped_sections_warning(grid.definition, request))
        _require_parameters(grid)
        _require_settled_dates(grid, request)
        with run.timing("pandas in"):
            self.known = Knowledge(grid)

    def answer(self, start_values: Floats | None, proposed: Floats | None) -> Answer:
        grid, request, known = self.grid, self.request, self.known
        stages = [news for news in request.all_news if news.period in request.horizon]
        with self.run.timing("pandas in"):
            known.learn(stages[0])
            stage = self.first_stage(start_values)
        root, residual = self.checked_root(stage, proposed)
        results = self.with_steps(stage, root.path, None)
        for news in stages[1:]:
            if not known.learn(news):
                continue
            known.decide(stage, root.shifts)
            carried = terminal.carried_inputs(grid, known.inputs, stage.terminal)
            stage = known.stage(news.period, stage.terminal, carried, root.path)
            self.doubts.append(terminal.late_news_warning(stage))
            root, worst = self.checked_root(stage)
            results = self.with_steps(stage, root.path, results)
            residual = max(residual, worst)
        self.remark(_undefined_steps_warning(grid, results))
        return Answer(
            request=request,
            stage=stage,
            path=root.path,
            results=results,
            written_rows=known.written_rows(),
            residual=residual,
            run=self.run,
            doubts=[text for text in dict.fromkeys(self.doubts) if text],
            remarks=self.remarks,
        )

    def remark(self, text: str | None) -> None:
        if text and text not in self.remarks:
            self.remarks.append(text)

    def first_stage(self, start_values: Floats | None) -> Stage:
        """Later stages read no cell that this one does not, so all inputs are required here."""
        grid, known = self.grid, self.known
        condition = terminal.condition_for(grid, known.inputs, self.request.terminal)
        carried = terminal.carried_inputs(grid, known.inputs, condition)
        stage = known.stage(grid.horizon.start, condition, carried, start_values)
        lacking = missing.missing_inputs(grid, stage.data, carried)
        if lacking.any():
            if self.request.missing != "zero":
                raise missing.missing_error(grid, lacking)
            self.remark(missing.counted_as_zero(grid, lacking))
            known.inputs[lacking] = 0.0
            stage = known.stage(grid.horizon.start, condition, carried, start_values)
        _check_memory(stage)
        return stage

    def checked_root(self, stage: Stage, proposed: Floats | None = None) -> tuple[_Root, float]:
        run = self.run
        root = None if proposed is None else self.proposed_root(stage, proposed)
        root = root or self.root(stage, stage.data.copy(), self.factors.take(stage.system(stage.data)))
        for sweeps in _SWEEPS_ON_RESTART:
            if root.collapse is None:
                break
            run.used("another start")
            with contextlib.suppress(SolveError, InputError):
                other = self.root(stage, _restarted(stage, root.path, root.collapse.column, sweeps), [])
                if other.collapse is None or other.collapse.column > root.collapse.column:
                    root = other
        with run.timing("check"):
            if root.collapse:
                self.doubts.append(judge_collapse(stage, root.path, root.collapse))
            if root.failure:
                raise root.failure
            residual = verify(stage, root.path, root.point, run.tolerance)
            self.remark(missing.empty_target_warning(self.known, stage, self.request))
            self.doubts.append(
                terminal.stray_end_warning(stage, root.path) if run.lost_the_fixed_end else None
            )
            self.remark(terminal.open_end_warning(stage, run.freedom))
            if not self.request.terminal_values_are_meant:
                self.remark(terminal.stale_terminal_warning(stage, root.path))
            self.remark(terminal.unfit_growth_warning(stage, root.path))
        return root, residual

    def proposed_root(self, stage: Stage, proposed: Floats) -> _Root | None:
        """None unless it is beyond doubt."""
        path, tolerance = stage.data.copy(), self.run.tolerance
        system = stage.system(path)
        system.window[:] = proposed
        point = system.measure_data()
        if not relative_misses(point, tolerance).max() <= tolerance or find_collapse(
            stage, path, point, tolerance
        ):
            return None
        self.run.used("side by side")
        return _Root(path, np.zeros(0), point, None)

    def root(self, stage: Stage, data: Floats, kept: list[Inverse]) -> _Root:
        """The solver works in `data`, and may leave anything there."""
        run, program = self.run, self.grid.layout.program
        run.factors = kept.pop() if kept and self.factors.are_trusted else None
        ladder = Ladder(program, data, range(stage.first, self.grid.stop), stage.fixed, run, kept)
        try:
            if self.grid.definition.is_static:
                ladder.solve_steady_state()
            else:
                ladder.solve(stage.terminal)
        except Unsolved as unsolved:
            if run.is_trial:
                raise SolveError("No solution was found near the start values.") from None
            return self.collapsed_before(stage, unsolved)
        if run.factors is not None and stage.first == self.grid.first:
            self.factors.keep(stage.system(data), run.factors)
        run.factors = None
        shifts = meet_goals(stage, data, run) if stage.steered else np.zeros(0)
        with run.timing("check"):
            path = stage.finished(data, shifts)
            point, run.root = evaluated(stage.system(path), run.root), None
            return _Root(path, shifts, point, find_collapse(stage, path, point, run.tolerance))

    def collapsed_before(self, stage: Stage, unsolved: Unsolved) -> _Root:
        """Raise the diagnosis, unless the periods that were solved hold a suspect root."""
        from stackedsolve.simulation.diagnosis import explain  # seldom needed

        failure, failed = explain(stage, unsolved), unsolved.system.first
        if failed > stage.first:
            path = unsolved.system.data.copy()
            path[: self.grid.size, failed : self.grid.stop] = path[: self.grid.size, [failed - 1]]
            point = stage.system(path).measure_data()
            collapse = find_collapse(stage, path, point, self.run.tolerance)
            if collapse and collapse.column < failed:
                return _Root(path, np.zeros(0), point, collapse, failure)
        raise failure from None

    def with_steps(self, stage: Stage, path: Floats, earlier: Floats | None) -> Floats:
        """The path after the steps. Periods that have passed keep the results that they had then."""
        layout = self.grid.layout
        if not layout.steps:
            return path
        with self.run.timing("pandas out"):
            results = path.copy()
            if earlier is not None:
                results[:, : stage.first] = earlier[:, : stage.first]
            terminal.carried_for_steps(stage).fill(results)
            layout.run_steps(results, stage.first, stage.periods)
        return results


def _restarted(stage: Stage, path: Floats, column: int, sweeps: int) -> Floats:
    """The stage's data, starting from the path up to a column, and flat from there on."""
    data = stage.data.copy()
    system, known = stage.system(data), column - stage.first
    flat = starts.extrapolated(path, stage.grid.size, column, stage.periods - known, trend=False)
    guess = np.concatenate(
        [path[: stage.grid.size, stage.first : column], np.where(flat == 0, np.nan, flat)], axis=1
    )
    starts.lay(system, guess)
    starts.relax(system, sweeps=sweeps, weight=1.0)
    return data


def _require_parameters(grid: Grid) -> None:
    values, declared = grid.model.values, grid.definition.parameters
    if unset := [
        leaf for leaf, value in values.items() if value != value and leaf in grid.layout.parameters_read
    ]:
        names = listing(declared[leaf].spelling for leaf in unset)
        if declared[unset[0]].filed_as:
            raise InputError(
                f"{grid.definition.source}: these coefficients have no value: {names}. Estimate them, or "
                "give their file with --coefficients (in Python, coefficients)."
            )
        raise InputError(
            f"{grid.definition.source}: these parameters have no value: {names}. Give them with "
            "--set NAME=VALUE (in Python, with_parameters)."
        )


def _require_settled_dates(grid: Grid, request: Request) -> None:
    """A value at a fixed date is taken from the bank, so the solve must not move it."""
    for (key, period), text in grid.dated_cells.items():
        name, label = grid.name(key), grid.label(period)
        if key in grid.definition.solved and period in grid.horizon:
            raise InputError(
                f"The model reads {text}, so {name} cannot be solved for in {label}. Start after that."
            )
        for news in request.all_news:
            is_means = any(
                goal.means and goal.means.key == key and period in goal.means.periods for goal in news.goals
            )
            given = grid.bank.series(key, range(period, period + 1))[0]
            laid = [
                p.values[list(p.keys).index(key), period - p.first]
                for p in news.changes
                if period in p.periods and key in p.keys
            ]
            if is_means or any(abs(value - given) > 0 for value in laid):
                raise InputError(
                    f"The model reads {text}, so change {name} in {label} in the bank itself, before the "
                    "solve."
                )


def _check_memory(stage: Stage) -> None:
    if not len(stage.grid.layout.program.led):
        return
    needed = dense_bytes(stage.system(stage.data).pattern, stage.periods)
    if needed > limits.FACTOR_BYTES:
        raise InputError(
            f"{len(stage.grid.layout.program.led):,} led series over {stage.periods:,} periods need "
            f"{needed / 2**30:.0f} GiB for their factors, past the limit of "
            f"{limits.FACTOR_BYTES // 2**30} GiB."
        )


def _undefined_steps_warning(grid: Grid, results: Floats) -> str | None:
    rows = np.array(
        [grid.layout.rows[step.name] for step in grid.layout.steps if step.role != "reverse"], int
    )
    undefined = rows[~np.isfinite(results[rows, grid.solved_columns]).all(axis=1)]
    if not len(undefined):
        return None
    return f"The Y or T equations for {listing(map(grid.spelling, undefined))} give no value in some periods."
