"""Users' names and period ranges, resolved against a workspace."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import Names, column_positions, numbers_of, select
from stackedsolve.banks.periods import FREQUENCY_NAMES, period_numbers
from stackedsolve.errors import InputError
from stackedsolve.simulation.workspace import Workspace


def endogenous_rows(space: Workspace, names: Names) -> list[int]:
    definition = space.layout.definition
    chosen = select(names, map(definition.spelling, definition.solved), "endogenous series")
    return [space.layout.rows[name.upper()] for name in chosen]


def one_endogenous_row(space: Workspace, name: str) -> int:
    rows = endogenous_rows(space, name)
    if len(rows) != 1:
        raise InputError(f"Name one series here; {name!r} stands for {len(rows)}.")
    return rows[0]


def exogenous_rows(space: Workspace, names: Names) -> list[int]:
    definition = space.layout.definition
    chosen = select(names, map(definition.spelling, definition.exogenous), "exogenous series")
    return [space.layout.rows[name.upper()] for name in chosen]


def split_range(text: str) -> tuple[str | None, str | None]:
    """`2030`, `2030..2035`, `2030..` or `..2035`, as its two ends."""
    first, dots, last = (part.strip() for part in text.partition(".."))
    return first or None, (last if dots else first) or None


def columns_of(space: Workspace, text: str, what: str) -> range:
    first, last = split_range(text)
    start = space.column(first, what) if first else space.first
    stop = space.column(last, what, last=True) + 1 if last else space.stop
    if stop <= start:
        raise InputError(f"{what}: the range {text} ends before it starts.")
    return range(start, stop)


def given_cells(space: Workspace, frame: pd.DataFrame, what: str) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """Each series of a frame, with the workspace columns where it has values, and those values."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{what} must be a DataFrame with a row a period, not {type(frame).__name__}.")
    frequency, numbers = period_numbers(frame.index)
    if frequency != space.timeline.frequency:
        raise InputError(f"{what} are {FREQUENCY_NAMES[frequency]}, and the bank is not.")
    if len(set(numbers.tolist())) < len(numbers):
        raise InputError(f"{what} hold a period twice.")
    column_positions(frame)
    cells = []
    for name, values in zip(map(str, frame.columns), numbers_of(frame), strict=True):
        known = np.flatnonzero(~np.isnan(values))
        columns = numbers[known] - space.timeline.first
        for column, value in zip(columns.tolist(), values[known], strict=True):
            space.column(space.timeline.label(column), f"{what}, {name}")
            if np.isinf(value):
                raise InputError(f"{what}: {name} is infinite in {space.timeline.label(column)}.")
        if len(known):
            cells.append((name, columns, values[known]))
    return cells
