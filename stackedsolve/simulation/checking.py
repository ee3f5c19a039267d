"""Looking for trouble in a model, a bank and their solution, without stopping at the first."""

from __future__ import annotations

from typing import Literal

import numpy as np

from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import BankError, InputError, SolveError, listing
from stackedsolve.model.equations import Definition
from stackedsolve.model.structure import incidence
from stackedsolve.newton.iteration import Run
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.nullspace import dulmage_mendelsohn
from stackedsolve.simulation import stability
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, Solution, bank_of
from stackedsolve.simulation.solve import prepare, solve_in_place
from stackedsolve.simulation.terminal import stale_terminal_warning
from stackedsolve.simulation.workspace import Workspace


def check(
    model: Model,
    bank: Data | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    *,
    terminal: Literal["data", "const", "growth"] | None = None,
) -> list[str]:
    """What is wrong or doubtful, as messages. An empty list means that nothing was found.

    Without a bank it checks the structure. With one it also looks for missing inputs, solves, and tests
    whether the path is explosive or hangs on the terminal condition or on the horizon's length.
    The horizon is by default all that the bank has room for.
    """
    errors, doubts = examine(model, bank, start, end, terminal)
    return [*map(str, errors), *doubts]


def examine(
    model: Model, bank: Data | None, start: PeriodLike | None, end: PeriodLike | None, terminal: str | None
) -> tuple[list[InputError | SolveError], list[str]]:
    """The errors that stand in the way of a solution, and the doubts about one."""
    errors: list[InputError | SolveError] = [*_structural_faults(model._definition)]
    if bank is None:
        return errors, []
    space = model._workspace(bank, *_horizon(model, bank, start, end))
    try:
        prepare(space, terminal)
        if not errors:
            solve_in_place(space, Run())
    except (BankError, SolveError) as fault:
        errors.append(fault)
    return errors, [] if errors else _doubts(space)


def _horizon(
    model: Model, bank: Data, start: PeriodLike | None, end: PeriodLike | None
) -> tuple[PeriodLike, PeriodLike]:
    """By default a solution's own horizon, or as much of a bank as leaves room for the lags and leads."""
    timeline, shifts = timeline_of(bank_of(bank)), model._layout(bank_of(bank)).read_shifts
    last = max(0, timeline.length - 1 - int(shifts.max(initial=0)))
    widest = timeline.label(min(-int(shifts.min(initial=0)), last)), timeline.label(last)
    first_period, last_period = (bank.start, bank.end) if isinstance(bank, Solution) else widest
    return first_period if start is None else start, last_period if end is None else end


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


def _doubts(space: Workspace) -> list[str]:
    with np.errstate(all="ignore"):
        try:
            dynamics = stability.explosive_series(space, space.stop) or stability.unstable_dynamics(space)
        except SingularError:
            return ["The Jacobian is singular at the solution, so the solution may be one of many."]
        stale = stale_terminal_warning(space)
        ends = [*stability.terminal_dependence(space), *stability.horizon_dependence(space)]
    return [*dynamics, *([stale] if stale else []), *ends]
