"""Inputs that have no value: finding them, and saying which equation needs each."""

from __future__ import annotations

import textwrap
from collections import Counter, defaultdict

import numpy as np

from stackedsolve.errors import BankError, listing, suggestion
from stackedsolve.model.names import key_among
from stackedsolve.native.library import Floats, Mask
from stackedsolve.newton.terminal import Carried
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.stages import Knowledge, Stage

_MOST_LISTED = 1000
_MOST_ALIKE = 20  # that lack the same and still get a line each; more would fill the screen
_WIDTH = 110
_MOST_SUGGESTIONS = 20  # each compares a name with all of the bank's


def missing_inputs(grid: Grid, inputs: Floats, carried: Carried) -> Mask:
    """The cells that the system reads, that nothing computes, and that have no finite value."""
    absent = ~np.isfinite(inputs)
    absent[: grid.size, grid.first : grid.stop if carried.terminal.kind == "data" else None] = False
    if not absent.any():
        return absent
    needed, (rows, shifts) = np.zeros_like(absent), grid.layout.reads
    doubtful = np.asarray(absent.any(axis=1))[rows]
    for shift in np.unique(shifts[doubtful]).tolist():
        needed[rows[doubtful & (shifts == shift)], grid.first + shift : grid.stop + shift] = True
    # A carried cell needs the one before it instead.
    for carried_rows, column in reversed(carried.by_column()):
        needed[carried_rows, column - 1] |= needed[carried_rows, column]
        needed[carried_rows, column] = False
    return needed & absent


def counted_as_zero(grid: Grid, missing: Mask) -> str:
    names = dict.fromkeys(map(grid.spelling, np.flatnonzero(missing.any(axis=1))))
    return f"Missing values count as 0 in {listing(names)}."


def missing_error(grid: Grid, missing: Mask) -> BankError:
    """One error that lists every missing series and period. Many that lack the same stand together."""
    rows = np.flatnonzero(missing.any(axis=1)).tolist()
    used = grid.layout.rows_by_key
    unused = [str(name) for name in grid.bank.names.names if key_among(name, used) not in used]
    lacks = {row: _lack(grid, row, missing[row]) for row in rows[:_MOST_LISTED]}
    counts = Counter(lacks.values())
    lines = [f"The bank lacks values for {len(rows)} series:"]
    together = defaultdict(list)
    for place, (row, lack) in enumerate(lacks.items()):
        name = grid.spelling(row)
        is_absent = grid.bank_columns[row] < 0
        hint = suggestion(name, unused) if is_absent and place < _MOST_SUGGESTIONS else ""
        if hint or counts[lack] <= _MOST_ALIKE:
            lines.append(f"  {name}: {lack}, read by {_reader(grid, row, int(missing[row].argmax()))}.{hint}")
        else:
            together[lack].append(name)
    for lack, names in together.items():
        text = f"{', '.join(names)}: {lack}."
        lines += textwrap.wrap(
            text, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
        )
    if len(rows) > _MOST_LISTED:
        lines.append(f"  ... and {len(rows) - _MOST_LISTED} more.")
    last = grid.bank.timeline.periods[-1]
    is_banked_input = (np.arange(len(missing)) >= grid.size) & (grid.bank_columns >= 0)
    if missing[is_banked_input, max(grid.column(last) + 1, grid.first) : grid.stop].any():
        lines.append(
            f"The bank ends in {grid.label(last)}. To extend its exogenous series and solve, use project."
        )
    return BankError("\n".join(lines))


def _lack(grid: Grid, row: int, is_missing: Mask) -> str:
    periods = grid.timeline.spans(np.flatnonzero(is_missing))
    return (
        f"no value in {periods}" if grid.bank_columns[row] >= 0 else f"not in the bank; needed for {periods}"
    )


def _reader(grid: Grid, row: int, column: int) -> str:
    """An equation that reads the cell. If none does, the one whose lead is carried on from it."""
    readers = grid.layout.readers[row]
    direct = [reader for reader in readers if grid.first <= column - reader.shift < grid.stop]
    equation = (direct[0] if direct else max(readers, key=lambda reader: reader.shift)).equation
    return grid.definition.place(equation, grid.spelling(grid.layout.rows[equation.name]))


def empty_target_warning(known: Knowledge, stage: Stage, request: Request) -> str | None:
    """Gekko takes a missing Z as 0 in silence, even where D is 1."""
    grid, layout = stage.grid, stage.grid.layout
    dummies, targets, owners = layout.switches
    places = np.searchsorted(layout.optional, targets)
    empty = known.counted_as_zero[places, stage.columns] & (stage.data[dummies, stage.columns] != 0)
    if stage.fixed is not None:
        empty &= ~stage.fixed[owners, stage.columns]
    if not empty.any():
        return None
    supplied = np.full(stage.data.shape, np.nan)
    for news in request.all_news:
        for patch in news.changes:
            grid.lay(patch, supplied)
    supplied[[layout.rows[goal.means.key] for goal in known.goals.values() if goal.means]] = 0.0
    empty &= np.isnan(supplied[targets, stage.columns])
    names = [grid.spelling(row) for row in owners[empty.any(axis=1)]]
    return (
        f"{listing(names)}: exogenised where the Z or _X series has no value, which counts as 0."
        if names
        else None
    )
