"""Holding endogenous series at given values."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import Names, split_names
from stackedsolve.errors import BankError, listing
from stackedsolve.simulation.names import columns_of, endogenous_rows, given_cells
from stackedsolve.simulation.workspace import Workspace


def fix_series(space: Workspace, fix: pd.DataFrame | Names) -> None:
    """A frame gives the values. A name, or `name:2030..2035`, takes them from the bank."""
    if isinstance(fix, pd.DataFrame):
        for name, columns, values in given_cells(space, fix, "The fixed values"):
            for row in endogenous_rows(space, name):
                _hold(space, row, columns, values)
        return
    for item in split_names(fix):
        pattern, _, periods = item.partition(":")
        columns = np.array(columns_of(space, periods, f"Fixing {pattern}"))
        for row in endogenous_rows(space, pattern):
            values = space.data[row, columns]
            if not np.isfinite(values).all():
                lacking = space.timeline.spans(columns[~np.isfinite(values)])
                raise BankError(f"{space.spelling(row)} cannot be fixed: the bank has no value in {lacking}.")
            _hold(space, row, columns, values)


def _hold(space: Workspace, row: int, columns: np.ndarray, values: np.ndarray) -> None:
    layout = space.layout
    equation = layout.program.equations[row]
    space.data[row, columns] = values
    if equation.dummy in layout.definition.optional and equation.target in layout.definition.optional:
        for name, held in ((equation.dummy, 1.0), (equation.target, values)):
            space.data[layout.rows[name], columns] = held
            space.changed_inputs[layout.rows[name]] = None
    else:
        if space.fixed is None:
            space.fixed = np.zeros((layout.program.size, space.data.shape[1]), dtype=bool)
        space.fixed[row, columns] = True


def empty_target_warning(space: Workspace) -> str | None:
    """Gekko takes a missing Z as 0 in silence, even where D is 1."""
    layout = space.layout
    if not space.optional_was_missing[:, space.horizon].any():
        return None
    missing = dict(zip(layout.optional.tolist(), space.optional_was_missing[:, space.horizon], strict=True))
    names = [
        space.spelling(row)
        for row, equation in enumerate(layout.program.equations)
        if equation.dummy
        and (target := layout.rows.get(equation.target or "")) in missing
        and target not in space.changed_inputs
        and space.data[layout.rows[equation.dummy], space.horizon][missing[target]].any()
    ]
    return (
        f"{listing(names)}: exogenised where the Z or _X series has no value, which counts as 0."
        if names
        else None
    )
