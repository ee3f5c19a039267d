"""Estimates on samples that grow a period at a time, from either end."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from stackedsolve.errors import InputError, SolveError
from stackedsolve.estimation.fitting import Fit

_LEVEL = 0.975  # of a two-sided test at 5%


class Recursive(NamedTuple):
    """A row for each sample, by the period that it adds. A sample without an estimate has NaN.

    Attributes
    ----------
    estimate, std_error : DataFrame
        A column a parameter.
    chow : DataFrame
        For each equation by least squares, the one-step Chow test over its 5% critical value.
    """

    estimate: pd.DataFrame
    std_error: pd.DataFrame
    chow: pd.DataFrame


def recursive(found: Fit, index: pd.Index, *, backward: bool) -> Recursive:
    problem, rows = found.problem, found.problem.rows
    values, errors = np.full((2, len(rows), len(problem.leaves)), np.nan)
    squares = np.full(len(rows) + 1, np.nan)
    for count in range(found.free // len(problem.regressions) + 1, len(rows) + 1):
        with contextlib.suppress(InputError, SolveError):  # as before a dummy's first period
            part = found.again(rows=rows[-count:] if backward else rows[:count])
            values[count - 1], squares[count] = part.values, part.squares
            errors[count - 1] = np.sqrt(np.maximum(part.covariance.diagonal(), 0.0))
    left = np.arange(len(rows)) - found.free
    with np.errstate(all="ignore"):
        chow = np.diff(squares) / squares[:-1] * left / special.stdtrit(left, _LEVEL) ** 2
    order = slice(None, None, -1 if backward else 1)
    names = [leaf[1:] for leaf in problem.leaves]
    return Recursive(
        pd.DataFrame(values[order], index, names),
        pd.DataFrame(errors[order], index, names),
        pd.DataFrame({problem.regressions[0].name: chow[order]} if problem.is_plain else {}, index),
    )
