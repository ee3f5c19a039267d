"""Looking for trouble in a model, a bank and their solution, without stopping at the first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import BankError, InputError, SolveError, listing
from stackedsolve.model.equations import Definition
from stackedsolve.model.structure import incidence
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.nullspace import dulmage_mendelsohn
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation import stability
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.explosion import explosive_series
from stackedsolve.simulation.model import Model, compiled
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data, Solution, bank_of
from stackedsolve.simulation.solve import solve


class Findings(NamedTuple):
    errors: list[InputError | SolveError]  # that stand in the way of a solution
    doubts: list[str]  # about one


def check(
    model: Model,
    bank: Data | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    *,
    terminal: TerminalKind | None = None,
) -> list[str]:
    """What is wrong or doubtful, as messages. An empty list means that nothing was found.

    Without a bank it checks the structure. With one it also looks for missing inputs, solves, and tests
    whether the path is explosive or hangs on the terminal condition or on the horizon's length.
    The horizon is by default all that the bank has room for.
    """
    errors, doubts = examine(model, bank, start, end, terminal)
    return [*map(str, errors), *doubts]


def examine(
    model: Model,
    bank: Data | None,
    start: PeriodLike | None,
    end: PeriodLike | None,
    terminal: TerminalKind | None,
) -> Findings:
    inner = compiled(model)
    errors: list[InputError | SolveError] = [*_structural_faults(inner.definition)]
    if bank is None:
        return Findings(errors, [])
    array = BankArray(bank_of(bank))
    first, last = (bank.start, bank.end) if isinstance(bank, Solution) else _widest_horizon(inner, array)
    horizon = array.timeline.horizon(first if start is None else start, last if end is None else end)
    try:
        answer = solve(inner, array, Request(horizon=horizon, terminal=terminal))
    except BankError as fault:
        return Findings([*errors, fault], [])
    except SolveError as fault:  # a fault in the structure is its cause, and says more
        return Findings(errors or [fault], [])
    return Findings(errors, _doubts(answer))


def _widest_horizon(model: CompiledModel, bank: BankArray) -> tuple[str, str]:
    """As much of a bank as leaves room for the lags and leads."""
    timeline, shifts = bank.timeline, model.layout(bank.timeline.frequency).reads.shifts
    last = max(0, timeline.length - 1 - int(shifts.max(initial=0)))
    return timeline.label(min(-int(shifts.min(initial=0)), last)), timeline.label(last)


def _structural_faults(definition: Definition) -> list[SolveError]:
    equations = list(definition.solved.values())
    has_leads = any(r.shift > 0 and r.name in definition.solved for e in equations for r in e.reads)
    rows, columns = dulmage_mendelsohn(incidence(definition, same_period=not has_leads))
    if not len(rows):
        return []
    places = listing((definition.place(equations[row]) for row in rows), 12)
    names = listing((definition.spelling(equations[column].name) for column in columns), 12)
    message = (
        f"The model is structurally singular. The equations for {places} have too few unknowns "
        f"between them, which leaves {names} undetermined."
    )
    return [SolveError(message, equation=definition.spelling(equations[rows[0]].name))]


def _doubts(answer: Answer) -> list[str]:
    grid = answer.grid
    with np.errstate(all="ignore"):
        try:
            dynamics = explosive_series(grid, answer.path, grid.stop) or stability.unstable_dynamics(answer)
        except SingularError:
            return ["The Jacobian is singular at the solution, so the solution may be one of many."]
        ends = [*stability.terminal_dependence(answer), *stability.horizon_dependence(answer)]
    return [*dynamics, *answer.warnings, *ends]
