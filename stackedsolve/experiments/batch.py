"""Many scenarios on one baseline."""

from __future__ import annotations

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.names import Names, select
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import StackedSolveError, listing, warn, warn_all
from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.idle import idle_updates
from stackedsolve.experiments.running import solve_scenario
from stackedsolve.experiments.scenario import Scenario, Shock, by_name
from stackedsolve.experiments.translation import Translation
from stackedsolve.experiments.workers import THREADS_PAY, spread_over_cores
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation.model import Model, grid_of
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data, Solution
from stackedsolve.simulation.solve import solve_on


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Batch:
    """The `baseline`, and by scenario name the `solutions` and the errors of the `failures`."""

    baseline: Solution
    solutions: dict[str, Solution]
    failures: dict[str, StackedSolveError]

    def __repr__(self) -> str:
        return f"<Batch: {len(self.solutions)} solved, {len(self.failures)} failed>"


class _Solved(NamedTuple):
    solution: Solution
    warnings: list[str]


def _solve(
    baseline: Baseline, fallback: BankArray | None, columns: list[str] | None, scenario: Scenario
) -> _Solved | StackedSolveError:
    started = time.perf_counter()
    try:
        translation = Translation(baseline.grid, scenario, baseline.request, fallback)
        if scenario.policy or scenario.weights is not None:
            answer = solve_scenario(baseline.grid, scenario, translation.request, baseline.start_values)
        else:
            answer = baseline.solve(translation.request)
    except StackedSolveError as failure:
        return failure.with_traceback(None)
    solution = answer.solution(started)
    if columns is not None:
        solution = replace(solution, data=solution.data[columns].copy())
    return _Solved(
        solution, [*translation.warnings, *idle_updates(answer, translation.applied), *answer.warnings]
    )


def run_batch(
    model: Model,
    bank: Data,
    scenarios: Sequence[Shock],
    start: PeriodLike,
    end: PeriodLike,
    *,
    series: Names | None = None,
    terminal: TerminalKind | None = None,
    executor: Executor | None = None,
) -> Batch:
    """Solve the baseline, then each scenario as `run_scenario` would. One that fails sinks no other.

    A fix or a goal that acts on values which the bank lacks takes the baseline's.

    Parameters
    ----------
    series : names or wildcards
        Keep only these in each solution, to save memory.
    executor : concurrent.futures.Executor
        A thread pool, a process pool or Dask's ``client.get_executor()``. The results are the same.
    """
    named = by_name(scenarios)
    started, grid = time.perf_counter(), grid_of(model, bank, start, end)
    answer = solve_on(grid, Request(horizon=grid.horizon, terminal=terminal))
    warn_all(answer.warnings)
    baseline = answer.solution(started)
    needs_values = any(scenario.fix or scenario.goals for scenario in named.values())
    fallback = grid.bank.patched(answer.patches()) if needs_values else None
    columns = None if series is None else select(series, baseline.data.columns)
    task = partial(_solve, Baseline.for_scenarios(answer), fallback, columns)
    solutions, failures = {}, {}
    threads_pay = grid.size * grid.periods in THREADS_PAY
    results = spread_over_cores(task, list(named.values()), executor, threads_pay=threads_pay)
    for name, result in zip(named, results, strict=True):
        if isinstance(result, StackedSolveError):
            failures[name] = result
        else:
            solutions[name] = result.solution
            warn_all(f"{name}: {text}" for text in result.warnings if text not in answer.warnings)
    if failures:
        warn(f"{len(failures)} of {len(named)} scenarios failed: {listing(failures)}.")
    return Batch(baseline=baseline, solutions=solutions, failures=failures)
