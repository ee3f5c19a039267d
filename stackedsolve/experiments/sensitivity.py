"""Exact derivatives of a solution with respect to its inputs, from the stacked Jacobian.

By the implicit function theorem, one solve gives all outcomes' response to one input. One solve with the
transposed matrix, the adjoint, gives one outcome's response to all inputs.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from stackedsolve import limits
from stackedsolve.banks.names import NameIndex, Names, split_names, texts_of
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, warn_all
from stackedsolve.experiments.derivatives.levers import parameter_lever
from stackedsolve.experiments.derivatives.linearised import differentiating
from stackedsolve.model.languages.formulas import between_commas
from stackedsolve.newton.responses import input_jacobian, responses
from stackedsolve.newton.system import System
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.formulas import Formula, names_and_formulas
from stackedsolve.simulation.goals import moves_of
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.model import Model, compiled, grid_of, solving_for
from stackedsolve.simulation.request import Means, Request
from stackedsolve.simulation.solution import Data
from stackedsolve.simulation.solve import solve_on
from stackedsolve.simulation.wording import periods_of, read_means


class _Linearised(NamedTuple):
    answer: Answer
    system: System

    def input_slopes(self, moves: sparse.csr_array) -> sparse.csc_array:
        return input_jacobian(self.system, self.answer.stage.carried.passed_on(self.system.data, moves))


@contextlib.contextmanager
def _at_the_solution(grid: Grid, request: Request) -> Iterator[_Linearised]:
    answer = solve_on(grid, request)
    warn_all(answer.warnings if request.missing == "zero" else answer.doubts)
    with differentiating():
        yield _Linearised(answer, answer.stage.system(answer.path.copy()))


def sensitivities(
    model: Model,
    bank: Data,
    series: str,
    period: PeriodLike,
    start: PeriodLike,
    end: PeriodLike,
    *,
    terminal: TerminalKind | None = None,
    missing: Literal["error", "zero"] = "error",
) -> pd.DataFrame:
    """The derivative of one outcome by every exogenous series in every period, from one transposed solve.

    The outcome is a series or an expression. The rows reach outside the horizon as far as exogenous
    lags and leads do.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I y = 0.5*y(-1) + g;")
    >>> bank = pd.DataFrame({"y": 2.0, "g": 1.0}, index=range(2020, 2024))
    >>> ss.sensitivities(model, bank, "y", 2023, 2021, 2023)["g"].tolist()
    [0.25, 0.5, 1.0]
    """
    grid = grid_of(solving_for(model, series, bank), bank, start, end)
    layout = grid.layout
    row = layout.rows[layout.endogenous.one_key(series)]
    when = grid.period(period, series, last=True)
    with _at_the_solution(grid, Request(horizon=grid.horizon, terminal=terminal, missing=missing)) as solved:
        system, outcome = solved.system, np.zeros(solved.system.shape)
        outcome[when - grid.horizon.start, row] = 1.0
        adjoint = system.jacobian(system.read()).solve_transposed(outcome).ravel()
        by_cell = adjoint @ solved.input_slopes(sparse.eye_array(system.data.size, format="csr"))
        if (given := _given_cells_of_joined_steps(solved.answer)).nnz:
            by_cell += adjoint @ input_jacobian(system, given, layout.program.tape)
    gradient = 0.0 - by_cell.reshape(system.data.shape)
    keys = list(layout.exogenous.positions)
    by_series = np.array([gradient[layout.rows_by_key[key]].sum(axis=0) for key in keys])
    shifts = layout.reads.shifts[layout.reads.rows >= len(grid.definition.solved)]
    shown = slice(grid.first + int(shifts.min(initial=0)), grid.stop + int(shifts.max(initial=0)))
    values = by_series.reshape(len(keys), grid.timeline.length)[:, shown].T
    return grid.table(values, [layout.rows[key] for key in keys], shown)


def _given_cells_of_joined_steps(answer: Answer) -> sparse.csr_array:
    """A step that the system reads in other periods is an unknown in the horizon, and an input outside it."""
    grid, given = answer.grid, np.zeros(answer.path.shape)
    joined = slice(len(grid.definition.solved), grid.size)
    given[joined, : grid.first] = 1.0
    if answer.stage.terminal.kind == "data":
        given[joined, grid.stop :] = 1.0
    cells = np.flatnonzero(given)
    return sparse.csr_array((np.ones(len(cells)), (cells, cells)), shape=(given.size, given.size))


def _instruments(grid: Grid, items: Names) -> list[Means]:
    """A parameter is a series that shifts in every period."""
    parameters, found = NameIndex(grid.model.values), []
    for item in split_names(items):
        if (key := parameters.key(item)) is None:
            found += read_means(grid, item, grid.horizon)
        else:
            lever = parameter_lever(grid, parameters.spelling(key), item)
            found.append(Means(lever.key, lever.periods))
    return found


def _outcomes(model: Model, given: Names) -> list[tuple[str, str]]:
    """Each name or expression, with the text of its periods. Blanks part names too."""
    definition = compiled(model).definition
    index = NameIndex(map(definition.spelling, definition.solved), "endogenous series", definition.solved)
    found = []
    for text in texts_of(given):
        for part in between_commas(text):
            is_formula = any(
                isinstance(one, Formula) for one in names_and_formulas(part.partition(":")[0], index)
            )
            for item in [part] if is_formula else split_names(part):
                pattern, _, periods = item.partition(":")
                found.append((pattern.strip(), periods.strip()))
    return found


def multiplier_matrix(
    model: Model,
    bank: Data,
    outcomes: Names,
    instruments: Names,
    start: PeriodLike,
    end: PeriodLike,
    *,
    terminal: TerminalKind | None = None,
    missing: Literal["error", "zero"] = "error",
) -> pd.DataFrame:
    """The derivative of each outcome (rows) by each instrument (columns), both indexed by series and period.

    A name stands for all periods, and "name:2030..2035" for some. An outcome may be an expression. The
    instrument "name:2030..:shift" is one shift in all those periods, and "%name" is a parameter.
    """
    asked = _outcomes(model, outcomes)
    grid = grid_of(solving_for(model, [pattern for pattern, _ in asked], bank), bank, start, end)
    wanted = [
        (key, period)
        for pattern, periods in asked
        for key in grid.layout.endogenous.keys(pattern)
        for period in periods_of(grid, periods, pattern)
    ]
    moved = _instruments(grid, instruments)
    if not 0 < len(wanted) * len(moved) <= limits.BANK_CELLS:
        raise InputError(
            f"A matrix of {len(wanted):,} outcomes by {len(moved):,} instruments is empty or too large."
        )
    places = [(period - grid.horizon.start) * grid.size + grid.layout.rows[key] for key, period in wanted]
    with _at_the_solution(grid, Request(horizon=grid.horizon, terminal=terminal, missing=missing)) as solved:
        x = solved.system.read()
        picked = sparse.csr_array((np.ones(len(places)), (range(len(places)), places)), (len(places), len(x)))
        factors = solved.system.jacobian(x).factor()
        effects = responses(factors, solved.input_slopes(moves_of(grid, moved)), picked).effects
    index = [(grid.name(key), grid.label(period)) for key, period in wanted]
    columns = [(grid.name(key), grid.spans(periods)) for key, periods in moved]
    return pd.DataFrame(
        effects,
        pd.MultiIndex.from_tuples(index, names=["outcome", "period"]),
        pd.MultiIndex.from_tuples(columns, names=["instrument", "period"]),
    )
