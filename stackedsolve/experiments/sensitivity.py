"""Exact derivatives of a solution with respect to its inputs, from the stacked Jacobian."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from stackedsolve import limits
from stackedsolve.banks.frames import Names, split_names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, SolveError
from stackedsolve.newton.border import input_jacobian, responses
from stackedsolve.newton.linear import solve_transposed
from stackedsolve.newton.lu import SingularError
from stackedsolve.simulation.goals import instrument_cells, read_instruments, with_extensions
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.names import columns_of, endogenous_rows, one_endogenous_row
from stackedsolve.simulation.solution import Data
from stackedsolve.simulation.solve import solved

_SINGULAR = "The Jacobian is singular at the solution, so it has no derivatives. See `stackedsolve check`."


def sensitivities(
    model: Model,
    bank: Data,
    series: str,
    period: PeriodLike,
    start: PeriodLike,
    end: PeriodLike,
    *,
    terminal: Literal["data", "const", "growth"] | None = None,
) -> pd.DataFrame:
    """The derivative of one outcome by every exogenous series in every period, from one transposed solve.

    The rows reach outside the horizon as far as exogenous lags and leads do.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I y = 0.5*y(-1) + g;")
    >>> bank = pd.DataFrame({"y": 2.0, "g": 1.0}, index=range(2020, 2024))
    >>> ss.sensitivities(model, bank, "y", 2023, 2021, 2023)["g"].tolist()
    [0.25, 0.5, 1.0]
    """
    space = model._workspace(bank, start, end)
    row, column = one_endogenous_row(space, series), space.column(period, series, last=True)
    system, layout = solved(space, terminal).system(), space.layout
    outcome = np.zeros(system.shape)
    outcome[column - space.first, row] = 1.0
    with np.errstate(all="ignore"):
        point, slopes = system.linearise(system.read())
        try:
            adjoint = solve_transposed(system.pattern, slopes, system.pivot_sizes(point), outcome)
        except SingularError:
            raise SolveError(_SINGULAR) from None
        cells = with_extensions(space, sparse.eye_array(space.data.size, format="csr"))
        gradient = 0.0 - (adjoint.ravel() @ input_jacobian(system, cells)).reshape(space.data.shape)
    for extended_row, extended_column, _ in space.extended:  # the terminal condition overrides the bank
        gradient[extended_row, extended_column] = 0.0
    rows = [layout.rows[name] for name in layout.definition.exogenous if name in layout.rows]
    shifts = layout.read_shifts[layout.read_rows >= layout.program.size]
    shown = slice(space.first + int(shifts.min(initial=0)), space.stop + int(shifts.max(initial=0)))
    return space.table(gradient[rows, shown].T, rows, shown)


def multiplier_matrix(
    model: Model,
    bank: Data,
    outcomes: Names,
    instruments: Names,
    start: PeriodLike,
    end: PeriodLike,
    *,
    terminal: Literal["data", "const", "growth"] | None = None,
) -> pd.DataFrame:
    """The derivative of each outcome (rows) by each instrument (columns), both indexed by series and period.

    A name stands for all periods, and "name:2030..2035" for some. The instrument "name:2030..:shift"
    is one shift in all those periods.
    """
    space = model._workspace(bank, start, end)
    wanted = [
        (row, column)
        for pattern, _, periods in (item.partition(":") for item in split_names(outcomes))
        for row in endogenous_rows(space, pattern)
        for column in columns_of(space, periods, pattern)
    ]
    horizon = list(range(space.first, space.stop))
    moved = [one for item in split_names(instruments) for one in read_instruments(space, item, horizon)]
    if not 0 < len(wanted) * len(moved) <= limits.BANK_CELLS:
        raise InputError(
            f"A matrix of {len(wanted):,} outcomes by {len(moved):,} instruments is empty or too large."
        )
    system, timeline = solved(space, terminal).system(), space.timeline
    places = [(column - space.first) * system.program.size + row for row, column in wanted]
    picked = sparse.csr_array(
        (np.ones(len(places)), (range(len(places)), places)), (len(places), system.shape[0] * system.shape[1])
    )
    with np.errstate(all="ignore"):
        try:
            factors = system.factor(system.read())[1]
            effects = responses(factors, input_jacobian(system, instrument_cells(space, moved)), picked)[0]
        except SingularError:
            raise SolveError(_SINGULAR) from None
    index = [(space.spelling(row), timeline.label(column)) for row, column in wanted]
    columns = [(space.spelling(row), timeline.span(span[0], span[-1])) for row, span in moved]
    return pd.DataFrame(
        effects,
        pd.MultiIndex.from_tuples(index, names=["outcome", "period"]),
        pd.MultiIndex.from_tuples(columns, names=["instrument", "period"]),
    )
