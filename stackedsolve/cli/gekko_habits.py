"""Where a command meets what a user of Gekko expects: warnings of other defaults, and Gekko's CLONE."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.frames import numbers_of, positions_in
from stackedsolve.banks.periods import period_numbers, timeline_of
from stackedsolve.errors import listing, warn
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.solution import Solution

# A relative step past the end that is smaller than this hides in Gekko's own tolerance.
_FLAT = 1e-4


def warn_of_holes(path: str, update: pd.DataFrame, bank: pd.DataFrame, lists_all: Callable[[], bool]) -> None:
    """Gekko also copies the missing values between a series' first and last number.

    A file that leaves periods out, as `lists_all` tells, is none that Gekko reads.
    """
    frequency, periods = period_numbers(update.index)
    if frequency != timeline_of(bank).frequency:
        return
    known = ~np.isnan(numbers_of(update))
    holes = ~known & (known.cumsum(axis=1) > 0) & (known[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    if not holes.any():
        return
    span = range(int(periods.min()), int(periods.max()) + 1)
    old = BankArray(bank).block(np.array(positions_in(bank, update.columns)), span)[:, periods - span.start]
    if (names := update.columns[(holes & ~np.isnan(old)).any(axis=1)].tolist()) and lists_all():
        warn(
            f"{path}: where {listing(names)} is missing between two values, the bank's value is kept. "
            "Gekko's import would make it missing."
        )


def warn_of_the_default_terminal(answer: Answer) -> None:
    grid, kind = answer.grid, answer.stage.terminal.kind
    if answer.request.terminal or answer.request.static or grid.definition.dialect != "gekko":
        return
    led = np.flatnonzero(grid.layout.leads)
    last, beyond = answer.path[led, grid.stop - 1], answer.path[led, grid.stop]
    if len(moving := led[np.abs(beyond - last) > _FLAT * np.abs(last)]):
        warn(
            f"The terminal condition is {kind}, while Gekko's default is const, which gives other values for "
            f"{listing(map(grid.spelling, moving), 5)}. Give --terminal const to match Gekko, or --terminal "
            f"{kind} to keep this."
        )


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
