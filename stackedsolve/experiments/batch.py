"""Many scenarios on one baseline."""

from __future__ import annotations

import time
from collections.abc import Hashable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.names import NameIndex, Names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import StackedSolveError, listing, warn, warn_all
from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.idle import idle_updates
from stackedsolve.experiments.running import model_for, solve_scenario
from stackedsolve.experiments.scenario import Scenario, Shock, by_name
from stackedsolve.experiments.translation import Translation
from stackedsolve.experiments.workers import THREADS_PAY, spread_over_cores
from stackedsolve.model.expression import references
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation.formulas import Formula, expression_on, names_and_formulas
from stackedsolve.simulation.model import Model, compiled, grid_of
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data, Solution, summary_html, with_model
from stackedsolve.simulation.solve import solve_on


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Batch:
    """The `baseline`, and by scenario name the `solutions` and the errors of the `failures`.

    A shock to an edited model is compared with that model's own baseline, which is in `baselines`.
    """

    baseline: Solution
    solutions: dict[str, Solution]
    failures: dict[str, StackedSolveError]
    baselines: dict[str, Solution] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Batch: {len(self.solutions)} solved, {len(self.failures)} failed>"

    def _repr_html_(self) -> str:
        rows = {name: ("solved", one.iterations, one.residual) for name, one in self.solutions.items()}
        failed = {name: (str(failure)[:200], None, None) for name, failure in self.failures.items()}
        columns = ["outcome", "iterations", "residual"]
        return summary_html(self, pd.DataFrame.from_dict(rows | failed, "index", columns=columns))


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
    solution = with_model(answer.solution(started), None)  # which need not travel back from a worker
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
    missing: Literal["error", "zero"] = "error",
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
    group_of = partial(_Group, bank=bank, start=start, end=end, terminal=terminal, missing=missing)
    solved = group_of(model)
    # Scenarios share a compiled model and its factors, unless they change it.
    groups: dict[Hashable, list[str]] = {}
    for name, scenario in named.items():
        groups.setdefault(
            (scenario.equations, scenario.drop, *(goal.series for goal in scenario.goals)), []
        ).append(name)
    results: dict[str, _Solved | StackedSolveError] = {}
    baselines: dict[str, Solution] = {}
    sharing: dict[str, Scenario] = {}
    for names in groups.values():
        try:
            own = model_for(model, named[names[0]], bank)
            if compiled(own) is compiled(model):
                sharing |= {name: named[name] for name in names}
                continue
            group = group_of(own)
        except StackedSolveError as failure:
            results |= dict.fromkeys(names, failure)
            continue
        results |= group.results({name: named[name] for name in names}, series, executor)
        baselines |= {
            name: group.baseline for name in names if named[name].edits_the_model and named[name].is_shock
        }
    results |= solved.results(sharing, series, executor)
    solutions, failures = {}, {}
    for name in named:
        if isinstance(result := results[name], StackedSolveError):
            failures[name] = result
        else:
            solutions[name] = result.solution
            warn_all(f"{name}: {text}" for text in result.warnings)
    if failures:
        warn(f"{len(failures)} of {len(named)} scenarios failed: {listing(failures)}.")
    return Batch(baseline=solved.baseline, solutions=solutions, failures=failures, baselines=baselines)


class _Group:
    """A model's baseline, on which scenarios are solved."""

    def __init__(self, model: Model, bank: Data, start: PeriodLike, end: PeriodLike, **settings: Any) -> None:
        started = time.perf_counter()
        grid = grid_of(model, bank, start, end)
        self.answer = solve_on(grid, Request(horizon=grid.horizon, **settings))
        warn_all(self.answer.warnings)
        self.baseline = self.answer.solution(started)

    def results(
        self, named: dict[str, Scenario], series: Names | None, executor: Executor | None
    ) -> dict[str, _Solved | StackedSolveError]:
        answer, grid = self.answer, self.answer.grid
        needs_values = any(one.fix or one.goals or one.has_expressions for one in named.values())
        fallback = grid.bank.patched(answer.patches()) if needs_values else None
        columns = None if series is None else self.columns_for(series)
        task = partial(_solve, Baseline.for_scenarios(answer), fallback, columns)
        threads_pay = grid.size * grid.periods in THREADS_PAY
        found = spread_over_cores(task, list(named.values()), executor, threads_pay=threads_pay)
        return dict(zip(named, map(self.completed, found), strict=True))

    def completed(self, result: _Solved | StackedSolveError) -> _Solved | StackedSolveError:
        """With its model, and without the warnings that the baseline has given."""
        if isinstance(result, StackedSolveError):
            return result
        warnings = [text for text in result.warnings if text not in self.answer.warnings]
        return _Solved(with_model(result.solution, self.answer.grid.model), warnings)

    def columns_for(self, series: Names) -> list[str]:
        """Those that are named, and those that expressions read."""
        index, keys = NameIndex(self.baseline.data.columns), []
        for item in names_and_formulas(series, index):
            if isinstance(item, Formula):
                keys += [
                    ref.name for ref in references(expression_on(self.answer.grid.model, item.text, index))
                ]
            else:
                keys.append(item)
        return [index.spelling(key) for key in dict.fromkeys(keys) if key in index]
