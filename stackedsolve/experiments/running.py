"""Solving a scenario."""

from __future__ import annotations

import time
from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import warn_all
from stackedsolve.experiments.idle import idle_updates
from stackedsolve.experiments.scenario import Scenario, Shock, as_scenario
from stackedsolve.experiments.steering.conditional import conditional_answer
from stackedsolve.experiments.translation import Translation
from stackedsolve.native.library import Floats
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.model import Model, grid_of, solving_for
from stackedsolve.simulation.outcomes import goal_texts
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.sections import with_sections
from stackedsolve.simulation.solution import Data, Solution
from stackedsolve.simulation.solve import solve_on


def run_scenario(
    model: Model,
    bank: Data,
    scenario: Shock,
    start: PeriodLike,
    end: PeriodLike,
    *,
    terminal: TerminalKind | None = None,
    missing: Literal["error", "zero"] = "error",
    static: bool = False,
) -> Solution:
    """Solve a Scenario, or some updates, on a bank or on a solved baseline.

    The options are those of `Model.solve`.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I p = 0.5*p(+1) + d;")
    >>> bank = pd.DataFrame({"p": 2.0, "d": 1.0}, index=range(2020, 2025))
    >>> ss.run_scenario(model, bank, ss.Update("d", "add", 4, 2023, 2023), 2021, 2023).data["p"].tolist()
    [2.0, 3.0, 4.0, 6.0, 2.0]
    """
    started, scenario = time.perf_counter(), as_scenario(scenario)
    grid = grid_of(model_for(model, scenario, bank), bank, start, end, static=static)
    plain = Request(horizon=grid.horizon, terminal=terminal, missing=missing, static=static)
    return answer_to(grid, scenario, plain).solution(started)


def edited_by(model: Model, scenario: Scenario) -> Model:
    return model.with_equations(scenario.equations, drop=scenario.drop) if scenario.edits_the_model else model


def model_for(model: Model, scenario: Scenario, bank: Data) -> Model:
    """With the scenario's equations, and an unknown for each goal that is an expression."""
    return solving_for(edited_by(model, scenario), goal_texts(goal.series for goal in scenario.goals), bank)


def answer_to(grid: Grid, scenario: Scenario, plain: Request) -> Answer:
    translation = Translation(grid, scenario, plain)
    # What is chosen would not pass through the sections.
    is_chosen = scenario.policy or scenario.weights is not None
    request = translation.request if is_chosen else with_sections(grid, translation.request)
    answer = solve_scenario(grid, scenario, request)
    # A section may read series that no equation does.
    idle = [] if request.runs_sections else idle_updates(answer, translation.applied)
    warn_all([*translation.warnings, *idle, *answer.warnings])
    return answer


def solve_scenario(
    grid: Grid, scenario: Scenario, request: Request, start_values: Floats | None = None
) -> Answer:
    """Solve a scenario's request, and choose what the scenario leaves to be chosen."""
    if scenario.policy:
        # SciPy's optimisers are slow to import.
        from stackedsolve.experiments.steering.optimal import optimal_answer

        return optimal_answer(grid, request, scenario.policy, start_values)
    if scenario.weights is not None:
        return conditional_answer(grid, request, scenario.means, scenario.weights, start_values)
    return solve_on(grid, request, start_values=start_values)


def cloned(grid: Grid, baseline: Solution, *, static: bool) -> pd.DataFrame:
    """The bank as a scenario should find it: what it holds fixed, it then holds at the baseline.

    Only values that the baseline did not read are replaced, so an empty scenario gives the baseline again.
    """
    solved, rows = BankArray(baseline.data), grid.layout.rows
    definition, patches = grid.definition, []
    for equation in definition.solved.values():
        values = solved.series(equation.name, grid.horizon)
        if not static:  # which reads its lags from the bank
            patches.append(Patch([equation.name], grid.horizon.start, values[None]))
        if equation.dummy and equation.target and equation.target in definition.optional:
            is_free = grid.given[rows[equation.dummy], grid.solved_columns] == 0
            patches.append(
                Patch([equation.target], grid.horizon.start, np.where(is_free, values, np.nan)[None])
            )
    return grid.to_frame(patches)
