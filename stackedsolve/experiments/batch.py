"""Many scenarios on one baseline."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from stackedsolve.banks.frames import Names, select
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import StackedSolveError, listing, warn
from stackedsolve.experiments.running import ScenarioRun
from stackedsolve.experiments.scenario import Scenario, Shock, by_name
from stackedsolve.experiments.workers import Baseline, spread
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, Solution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Batch:
    """The `baseline`, and by scenario name the `solutions` and the errors of the `failures`."""

    baseline: Solution
    solutions: dict[str, Solution]
    failures: dict[str, StackedSolveError]

    def __repr__(self) -> str:
        return f"<Batch: {len(self.solutions)} solved, {len(self.failures)} failed>"


def _solve(baseline: Baseline, columns: list[str] | None, scenario: Scenario) -> Solution | StackedSolveError:
    given = baseline.solution
    try:
        run = ScenarioRun(baseline.model, given, scenario, given.start, given.end)
        solution = run.solve(terminal=given.terminal, kept=baseline.factors(baseline.space))
    except StackedSolveError as failure:
        return failure.with_traceback(None)
    return solution if columns is None else replace(solution, data=solution.data[columns].copy())


def run_batch(
    model: Model,
    bank: Data,
    scenarios: Sequence[Shock],
    start: PeriodLike,
    end: PeriodLike,
    *,
    series: Names | None = None,
    terminal: Literal["data", "const", "growth"] | None = None,
    executor: Executor | None = None,
) -> Batch:
    """Solve the baseline, then each scenario on it. One that fails is reported and sinks no other.

    Parameters
    ----------
    series : names or wildcards
        Keep only these in each solution, to save memory.
    executor : concurrent.futures.Executor
        A thread pool, a process pool or Dask's ``client.get_executor()``. The results are the same.
    """
    named = by_name(scenarios)
    solution = model.solve(bank, start, end, terminal=terminal)
    task = partial(
        _solve, Baseline(model, solution), None if series is None else select(series, solution.data.columns)
    )
    results = dict(zip(named, spread(task, list(named.values()), executor), strict=True))
    failures = {name: result for name, result in results.items() if isinstance(result, StackedSolveError)}
    if failures:
        warn(f"{len(failures)} of {len(named)} scenarios failed: {listing(failures)}.")
    solutions = {name: result for name, result in results.items() if isinstance(result, Solution)}
    return Batch(baseline=solution, solutions=solutions, failures=failures)
