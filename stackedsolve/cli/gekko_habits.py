"""Warnings where a command's default is not what a user of Gekko expects."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.frames import numbers_of, positions_in
from stackedsolve.banks.periods import period_numbers, timeline_of
from stackedsolve.errors import listing, warn
from stackedsolve.simulation.answer import Answer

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
