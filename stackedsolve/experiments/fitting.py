"""Add-factors that make a model reproduce a bank.

Each is the root of one equation in one period, found by a damped Newton iteration in all cells at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import Patch
from stackedsolve.banks.names import Names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, listing, warn
from stackedsolve.jacobian.backends import evaluator
from stackedsolve.jacobian.evaluator import Evaluator
from stackedsolve.model.equations import Equation
from stackedsolve.model.expression import Expression, Ref, substituted
from stackedsolve.native.library import Floats, Mask, ints
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.model import Model, grid_of
from stackedsolve.simulation.solution import Data

# Relative misses: two roundings, where iterating stops; a tenth of the solver's tolerance, which is a fit;
# and the precision of published data, where an equation holds.
_EXACT, _FITTED, HOLDS = 4e-16, 1e-11, 1e-6
_MOST_PASSES = 200
_SHORTEST_SHARE = 1e-12


class Fit(NamedTuple):
    data: Floats
    written_rows: list[int]
    unfitted: list[str]  # equations with their periods


def relative_misses(grid: Grid, data: Floats) -> Floats:
    """(period, equation): each residual as a share of the largest term, be that a series or a number."""
    equations = grid.layout.program.equations[: len(grid.definition.solved)]
    tape = evaluator([equation.residual for equation in equations], grid.layout.rows, lambda row: True)
    found = tape.derivatives(data, grid.first, grid.periods, slopes=False)
    with np.errstate(all="ignore"):
        sizes = np.fmax(np.where(np.isfinite(found.sizes), found.sizes, 0.0), np.abs(found.values))
        return np.where(found.values == 0, 0.0, found.values / sizes)


def add_factor_rows(grid: Grid, pattern: str | None = None) -> dict[int, int]:
    """The row of each equation's add-factor. A pattern such as `V_*` names it after the equation."""
    if pattern is not None and pattern.count("*") != 1:
        raise InputError(f"The pattern {pattern!r} needs one * for the equation's name, as in V_*.")
    definition, found = grid.definition, {}
    for row, equation in enumerate(definition.solved.values()):
        name = equation.add_factor if pattern is None else pattern.upper().replace("*", equation.name)
        if name and name not in definition.solved and Ref(name) in equation.reads:
            found[row] = grid.layout.rows[name]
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

    Gekko's Z terms are set to their series. Its T and Y equations run first, unless `equations` is given.

    Parameters
    ----------
    equations : names or wildcards
        By default all that have an add-factor. Others that do not hold are named in a warning.
    pattern : str
        How add-factors are named, such as "V_*", if they are not J, JD, JR, _A, _J, _JR or _AERR terms.
    """
    grid = grid_of(model, bank, start, end)
    keys = grid.definition.solved if equations is None else grid.layout.endogenous.keys(equations)
    chosen = {grid.layout.rows[key] for key in keys}
    rows = {row: term for row, term in add_factor_rows(grid, pattern).items() if row in chosen}
    if not rows:
        raise InputError(
            "No such equation has an add-factor. If the model names its own, give a pattern like V_*."
        )
    if grid.layout.steps:
        targets = {grid.layout.program.equations[row].target for row in chosen}
        wanted = [
            step.name
            for step in grid.layout.steps
            if (step.name in targets if step.role == "reverse" else equations is None)
        ]
        grid = Grid(grid.model, grid.bank.patched([steps_on_the_bank(grid, wanted)], grid.name), grid.horizon)
    found = fit(grid, rows)
    if found.unfitted:
        warn(f"No add-factor fits {listing(found.unfitted)}: data are missing there, or it has no effect.")
    broken = np.flatnonzero((np.abs(relative_misses(grid, found.data)) > HOLDS).any(axis=0)).tolist()
    if others := [grid.spelling(row) for row in broken if row in chosen and row not in rows]:
        warn(
            f"The equations for {listing(others)} do not hold and have no add-factor, so a solve "
            "will move them."
        )
    return grid.to_frame([grid.patch(found.data, found.written_rows)])


def steps_on_the_bank(grid: Grid, keys: list[str]) -> Patch:
    """What the T, Y and reverse steps make of these series, with no solve. NaN where they are undefined."""
    data = grid.given.copy()
    with np.errstate(all="ignore"):
        grid.layout.run_steps(data, grid.first, grid.periods)
    keys = list(dict.fromkeys(keys))
    values = data[[grid.layout.rows[key] for key in keys], grid.solved_columns]
    return Patch(keys, grid.horizon.start, np.where(np.isfinite(values), values, np.nan))


def fit(grid: Grid, rows: dict[int, int]) -> Fit:
    """`rows` gives the row of the add-factor for each equation to fit."""
    layout, data = grid.layout, grid.given.copy()
    equations = [layout.program.equations[row] for row in rows]
    terms = list(rows.values())
    written = _set_targets(grid, data, equations)
    tape = evaluator(
        [_not_exogenised(equation) for equation in equations], layout.rows, set(terms).__contains__
    )
    joined = slice(len(grid.definition.solved), grid.size), grid.solved_columns
    with np.errstate(all="ignore"):
        # A lag of a J term or a Y series reads what the steps make of it, which may depend on the fit.
        for _ in range(grid.periods + 1):
            _run_joined_steps(grid, data)
            before = data[joined].copy()
            failed = _fit_cells(grid, data, tape, terms)
            _run_joined_steps(grid, data)
            if np.allclose(data[joined], before, rtol=_FITTED, atol=0, equal_nan=True):
                break
    unfitted = [
        f"{grid.spelling(row)} in {grid.timeline.spans(np.flatnonzero(cells) + grid.first, 2)}"
        for row, cells in zip(rows, failed, strict=True)
        if cells.any()
    ]
    return Fit(data, [*written, *terms], unfitted)


def _run_joined_steps(grid: Grid, data: Floats) -> None:
    if len(joined := ints(range(len(grid.definition.solved), grid.size))):
        order = {step.name: position for position, step in enumerate(grid.layout.steps)}
        joined = ints(sorted(joined, key=lambda row: order[grid.layout.keys[row]]))
        grid.layout.program.right_sides.assign(data, grid.first, grid.periods, joined, joined)


def _set_targets(grid: Grid, data: Floats, equations: list[Equation]) -> list[int]:
    """Where a series is exogenised, its Z term must be the data. Returns the rows that were set."""
    rows, columns, written = grid.layout.rows, grid.solved_columns, []
    for equation in equations:
        if equation.dummy and equation.target and equation.target not in grid.definition.solved:
            own = data[rows[equation.name], columns]
            held = (data[rows[equation.dummy], columns] != 0) & np.isfinite(own)
            if held.any():
                np.copyto(data[rows[equation.target], columns], own, where=held)
                written.append(rows[equation.target])
    return written


def _not_exogenised(equation: Equation) -> Expression:
    return substituted(equation.residual, lambda ref: (0.0,) if ref == Ref(equation.dummy or "") else (ref,))


def _fit_cells(grid: Grid, data: Floats, tape: Evaluator, terms: list[int]) -> Mask:
    """Returns the (equation, period) cells that cannot be fitted. They keep their values."""
    cells = terms, grid.solved_columns
    own = np.flatnonzero((tape.entry_columns == np.array(terms)[tape.entry_rows]) & (tape.entry_shifts == 0))
    before = data[cells]
    data[cells] = np.nan_to_num(before)
    slopes, share = np.zeros(before.shape), np.ones(before.shape)
    for _ in range(_MOST_PASSES + grid.periods):
        found = tape.derivatives(data, grid.first, grid.periods)
        misses, slopes[tape.entry_rows[own]] = found.values.T, found.slopes[:, own].T
        step = -share * misses / slopes
        moving = np.isfinite(step) & (np.abs(misses) > _EXACT * found.sizes.T) & (share > _SHORTEST_SHARE)
        if not moving.any():
            break
        current = data[cells]
        data[cells] = np.where(moving, current + step, current)
        worse = moving & ~(np.abs(tape.values(data, grid.first, grid.periods).T) < np.abs(misses))
        data[cells] = np.where(worse, current, data[cells])
        share = np.where(worse, share / 4, np.minimum(1.0, 4 * share))
    failed = ~(np.abs(misses) <= _FITTED * found.sizes.T)
    data[cells] = np.where(failed, before, data[cells])
    return failed
