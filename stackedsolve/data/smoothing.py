"""Filling holes, and the Hodrick-Prescott trend."""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy import linalg

from stackedsolve.banks.arrays import observed
from stackedsolve.banks.periods import Timeline
from stackedsolve.data.columns import Columns, Table, one_of
from stackedsolve.errors import BankError, InputError
from stackedsolve.native.library import Floats
from stackedsolve.settings import number

WAYS_TO_FILL = ("linear", "geometric", "repeat", "spline")
_QUARTERLY_SMOOTHING = 1600.0  # other frequencies scale it by their ratio to the fourth (Ravn and Uhlig)


def fill(data: Table, how: Literal["linear", "geometric", "repeat", "spline"] = "linear") -> Table:
    """Fill the holes inside each series. The spline is cubic, with parabolic end pieces.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> ss.data.fill(pd.Series([1.0, None, 4.0], index=[2019, 2020, 2021]), "geometric").round(9).tolist()
    [1.0, 2.0, 4.0]
    """
    columns, way = Columns(data), one_of(how, WAYS_TO_FILL, "how")
    rows = [
        filled(values, way, name, columns.timeline)
        for name, values in zip(columns.names, columns.values, strict=True)
    ]
    return columns.like(np.reshape(rows, columns.values.shape))


def filled(values: Floats, how: str, name: str, timeline: Timeline) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    span = observed(values)
    result = values.copy()
    holes = span.start + np.flatnonzero(np.isnan(values[span]))
    if not len(holes):
        return result
    piece = np.searchsorted(known, holes) - 1
    width, before, after = np.diff(known)[piece], values[known[piece]], values[known[piece + 1]]
    share = (holes - known[piece]) / width
    if how == "repeat":
        result[holes] = before
    elif how == "geometric":
        if len(wrong := holes[before * after <= 0]):
            raise BankError(
                f"{name} has no growth rate across {timeline.spans(wrong)}: it is 0 or changes sign."
            )
        result[holes] = before * (after / before) ** share
    else:
        result[holes] = before + (after - before) * share
        if how == "spline" and len(known) > 2:
            bends = _second_derivatives(np.diff(known), values[known])
            result[holes] -= (
                width**2
                / 6
                * share
                * (1 - share)
                * ((2 - share) * bends[piece] + (1 + share) * bends[piece + 1])
            )
    return result


def _second_derivatives(widths: np.ndarray, values: Floats) -> Floats:
    """Of the spline at its knots. At each end, the two last are equal."""
    bands = np.array(
        [[0, -1, *widths[1:]], [1, *(2 * (widths[:-1] + widths[1:])), 1], [*widths[:-1], -1, 0]], float
    )
    return linalg.solve_banded((1, 1), bands, np.pad(6 * np.diff(np.diff(values) / widths), 1))


def hp_filter(data: Table, smoothing: float | None = None, *, log: bool = False) -> Table:
    """The two-sided Hodrick-Prescott trend of each series, from its first value to its last.

    Parameters
    ----------
    smoothing : float
        Lambda. By default 6.25 for years, 1600 for quarters and 129,600 for months.
    log : bool
        Filter the logarithm, and give the trend as a level.
    """
    columns = Columns(data)
    timeline = columns.timeline
    weight = (
        _QUARTERLY_SMOOTHING * (timeline.frequency / 4) ** 4
        if smoothing is None
        else number(smoothing, "smoothing")
    )
    if weight < 0:
        raise InputError("smoothing must not be negative.")
    for name, values in zip(columns.names, columns.values, strict=True):
        span = observed(values)
        with np.errstate(all="ignore"):
            own = np.log(values[span]) if log else values[span]
        if len(lacking := span.start + np.flatnonzero(~np.isfinite(own))):
            reason = "is missing or not positive" if log else "is missing"
            raise BankError(
                f"{name} {reason} in {timeline.spans(lacking)}. The filter needs all values; see fill."
            )
        trend = own - _cycle(own, weight)
        values[span] = np.exp(trend) if log else trend
    return columns.like(columns.values)


def _cycle(values: Floats, weight: float) -> Floats:
    """By way of the second differences, which stays exact however large the weight."""
    if len(values) < 3 or not weight:
        return np.zeros(len(values))
    bands = np.repeat([[1.0], [-4.0], [6.0 + 1 / weight]], len(values) - 2, axis=1)
    return np.convolve(
        linalg.solveh_banded(bands[-min(3, len(values) - 2) :], np.diff(values, 2)), [1.0, -2.0, 1.0]
    )
