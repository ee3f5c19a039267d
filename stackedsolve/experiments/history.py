"""A model against its data: residuals, add-factors that reproduce a bank, and ex-post errors."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import Names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, listing, warn
from stackedsolve.jacobian.tape import Tape
from stackedsolve.model.equations import Equation
from stackedsolve.model.expression import Expression, Ref, substituted
from stackedsolve.native.library import Floats
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.names import endogenous_rows
from stackedsolve.simulation.solution import Data, bank_of
from stackedsolve.simulation.workspace import Workspace

_EXACT, _FITTED, _HOLDS = 4e-16, 1e-11, 1e-6
_MOST_PASSES = 200


def _misses(space: Workspace) -> tuple[Floats, Floats]:
    found = space.layout.program.tape.derivatives(space.data, space.first, space.periods, slopes=False)
    count = len(space.layout.definition.solved)
    return found.values[:, :count], found.values[:, :count] / np.maximum(found.sizes[:, :count], 1e-300)


def residuals(
    model: Model, bank: Data, start: PeriodLike, end: PeriodLike, *, relative: bool = False
) -> pd.DataFrame:
    """Each series less what its equation gives on the bank's values, add-factors included.

    With `relative`, as a share of the equation's largest term. NaN marks missing or undefined values.
    """
    space = model._workspace(bank, start, end)
    with np.errstate(all="ignore"):
        values = _misses(space)[relative]
    return space.table(values, range(values.shape[1]))


def add_factor_rows(space: Workspace, pattern: str | None = None) -> dict[int, int]:
    """The row of each equation's add-factor. A pattern such as `V_*` names it after the equation."""
    if pattern is not None and pattern.count("*") != 1:
        raise InputError(f"The pattern {pattern!r} needs one * for the equation's name, as in V_*.")
    definition, found = space.layout.definition, {}
    for row, equation in enumerate(definition.solved.values()):
        name = equation.add_factor if pattern is None else pattern.upper().replace("*", equation.name)
        if name and name not in definition.solved and Ref(name) in equation.reads:
            found[row] = space.layout.rows[name]
    return found


def fit_add_factors(
    model: Model,
    bank: Data,
    start: PeriodLike,
    end: PeriodLike,
    *,
    equations: Names | None = None,
    pattern: str | None = None,
) -> pd.DataFrame:
    """A copy of the bank with the add-factors that make the model reproduce it.

    Parameters
    ----------
    equations : names or wildcards
        By default all that have an add-factor. Others that do not hold are named in a warning.
    pattern : str
        How add-factors are named, such as "V_*", if they are not J, JD, JR, _A, _J, _JR or _AERR terms.
    """
    space = model._workspace(bank, start, end)
    rows = add_factor_rows(space, pattern)
    if equations is not None:
        rows = {row: rows[row] for row in endogenous_rows(space, equations) if row in rows}
    if not rows:
        raise InputError(
            "No such equation has an add-factor. If the model names its own, give a pattern like V_*."
        )
    with np.errstate(all="ignore"):
        unfitted = fit_in_place(space, rows)
        broken = (np.abs(_misses(space)[1]) > _HOLDS).any(axis=0)
    if unfitted:
        warn(f"No add-factor fits {listing(unfitted)}: data are missing there, or it has no effect.")
    others = [space.spelling(row) for row in np.flatnonzero(broken).tolist() if row not in rows]
    if others and equations is None:
        warn(
            f"The equations for {listing(others)} do not hold and have no add-factor, so a solve "
            "will move them."
        )
    return space.to_bank(results=False)


def _not_exogenised(equation: Equation) -> Expression:
    return substituted(equation.residual, lambda ref: (0.0,) if ref == Ref(equation.dummy or "") else (ref,))


def fit_in_place(space: Workspace, rows: dict[int, int]) -> list[str]:
    """A damped Newton iteration in each cell. Returns the equations and periods that it could not fit."""
    layout, data, horizon = space.layout, space.data, space.horizon
    equations, terms = [layout.program.equations[row] for row in rows], list(rows.values())
    for row, equation in zip(rows, equations, strict=True):
        if equation.dummy and equation.target and equation.target not in layout.definition.solved:
            held = (data[layout.rows[equation.dummy], horizon] != 0) & np.isfinite(data[row, horizon])
            if held.any():
                np.copyto(data[layout.rows[equation.target], horizon], data[row, horizon], where=held)
                space.changed_inputs[layout.rows[equation.target]] = None
    tape = Tape([_not_exogenised(e) for e in equations], layout.rows, set(terms).__contains__)
    own = np.flatnonzero((tape.entry_columns == np.array(terms)[tape.entry_rows]) & (tape.entry_shifts == 0))
    before = data[terms, horizon]
    data[terms, horizon] = np.nan_to_num(before)
    slopes, share = np.zeros(before.shape), np.ones(before.shape)
    for _ in range(_MOST_PASSES + space.periods):
        found = tape.derivatives(data, space.first, space.periods)
        misses, slopes[tape.entry_rows[own]] = found.values.T, found.slopes[:, own].T
        step = -share * misses / slopes
        moving = np.isfinite(step) & (np.abs(misses) > _EXACT * found.sizes.T) & (share > 1e-12)
        if not moving.any():
            break
        current = data[terms, horizon]
        data[terms, horizon] = np.where(moving, current + step, current)
        worse = moving & ~(np.abs(tape.values(data, space.first, space.periods).T) < np.abs(misses))
        data[terms, horizon] = np.where(worse, current, data[terms, horizon])
        share = np.where(worse, share / 4, np.minimum(1.0, 4 * share))
    failed = ~(np.abs(misses) <= _FITTED * found.sizes.T)
    data[terms, horizon] = np.where(failed, before, data[terms, horizon])
    space.changed_inputs.update(dict.fromkeys(terms))
    return [
        f"{space.spelling(row)} in {space.timeline.spans(np.flatnonzero(cells) + space.first, 2)}"
        for row, cells in zip(rows, failed, strict=True)
        if cells.any()
    ]


def ex_post(
    model: Model,
    bank: Data,
    start: PeriodLike,
    end: PeriodLike,
    *,
    static: bool = False,
    zero_add_factors: bool = False,
) -> pd.DataFrame:
    """Simulate over history, and score each endogenous series against the bank.

    Returns
    -------
    DataFrame
        A row a series: "rmse", "rmse_percent" (of the actuals) and "mean_error" (simulated less actual).
    """
    actual = model._workspace(bank, start, end)
    frame, rows = bank_of(bank), range(len(model.endogenous))
    if zero_add_factors:
        zeroed = actual.copy()
        for term in add_factor_rows(actual).values():
            zeroed.data[term, zeroed.horizon], zeroed.changed_inputs[term] = 0.0, None
        frame = zeroed.to_bank(results=False)
    simulated = model._workspace(model.solve(frame, start, end, static=static), start, end)
    truth, path = (actual.table(space.data[rows, space.horizon].T, rows) for space in (actual, simulated))
    errors = path - truth
    scores = {
        "rmse": (errors**2).mean() ** 0.5,
        "rmse_percent": 100 * ((errors / truth.where(truth != 0)) ** 2).mean() ** 0.5,
        "mean_error": errors.mean(),
    }
    return pd.DataFrame(scores).rename_axis("series")
