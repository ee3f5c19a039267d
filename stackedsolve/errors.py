"""The errors and the warning that stackedsolve raises."""

from __future__ import annotations

import difflib
import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class StackedSolveError(Exception):
    """Base of every error that stackedsolve raises on purpose."""


class InputError(StackedSolveError, ValueError):
    """A file, a bank or an argument cannot be used. The command line exits with status 2."""


class ModelError(InputError):
    """The model text is wrong. The message lists every fault, with file and line."""


class BankError(InputError):
    """A bank cannot be read or written, or lacks values that the model needs."""

    option: str | None = None  # of read_bank, where that would settle an ambiguous file


class SolveError(StackedSolveError):
    """No solution was found. The command line exits with status 3.

    Attributes
    ----------
    equation, period : str or None
        Where the failure is worst.
    last_iterate : DataFrame or None
        The endogenous series when the solver gave up. It is for inspection and is not a solution.
    solved_part : DataFrame or None
        Where a projection fails late, the bank up to the last period that has a solution. It is marked by
        the series UNFINISHED_PROJECTION.
    """

    solved_part: pd.DataFrame | None = None

    def __init__(
        self,
        message: str,
        *,
        equation: str | None = None,
        period: str | None = None,
        last_iterate: pd.DataFrame | None = None,
    ) -> None:
        super().__init__(message)
        self.equation = equation
        self.period = period
        self.last_iterate = last_iterate


class GrowthError(SolveError):
    """The model has no balanced-growth path under the given assumptions.

    Attributes
    ----------
    breaks : dict
        For each equation that stands in the way, the reason.
    """

    def __init__(self, message: str, *, breaks: dict[str, str] | None = None) -> None:
        super().__init__(message, equation=next(iter(breaks or ()), None))
        self.breaks = breaks or {}


class StackedSolveWarning(UserWarning):
    """Something was skipped, assumed or is ambiguous, and the run went on."""


def warn(message: str) -> None:
    """Issue a warning that points at the caller's code, not at ours."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, StackedSolveWarning, stacklevel=level)


def warn_all(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        warn(message)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return ' Did you mean X?' for the nearest known word, or ''."""
    spellings = {name.upper(): name for name in known}
    nearest = difflib.get_close_matches(word.upper()[:100], list(spellings), n=1, cutoff=0.65)
    return f" Did you mean {spellings[nearest[0]]}?" if nearest else ""


def first_lines(lines: list[str], most: int) -> list[str]:
    """Cut a long list short, with a last line that says so."""
    return [*lines[:most], f"... and {len(lines) - most} more."] if len(lines) > most else lines


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, cutting a long list short."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
