"""The roots of a model around its long-run path, and the series that carry each.

Divided by its own trend, each series stands still, and the linearised model has constant coefficients.
With all lags and leads as states, its roots are the eigenvalues of a pencil (A, B). Only the states count
in B, so shift and invert leaves a small dense matrix. A series' part in a root is the product of its left
and right eigenvector's entries (the participation factor of Pérez-Arriaga, Verghese and Schweppe), which
no choice of units changes. With leads, as many roots must lie outside the unit circle as there are led
states (Blanchard and Kahn).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from stackedsolve.errors import InputError, SolveError
from stackedsolve.native.library import Floats
from stackedsolve.newton.lu import SingularError, factor_whole
from stackedsolve.simulation.grid import Grid

# Any number that is no root will do. Near 1, the slow roots come out most exactly.
_SHIFT = 1.0731
# A root that moves a deviation by less than this a year has a half-life of 35,000 years: it is a unit root.
_UNIT = 2e-5
_MOST_STATES = 4000  # whose dense eigenvectors take a minute
_CARRIES = 0.25  # beside the largest part in a root
_MOST_CARRIERS = 3
# Chains of lags give roots of 0, and rounding spreads those over a disc of about this radius.
_FASTEST = 0.3
_NEGLIGIBLE = 1e-12


class BlanchardKahn(NamedTuple):
    led_states: int
    unstable_roots: int

    @property
    def verdict(self) -> str:
        if self.unstable_roots == self.led_states:
            return "one stable solution"
        return "no stable solution" if self.unstable_roots > self.led_states else "many stable solutions"


class Dynamics(NamedTuple):
    table: pd.DataFrame
    blanchard_kahn: BlanchardKahn


class _Pencil(NamedTuple):
    reduced: Floats  # whose eigenvalues are 1/(root - shift)
    owners: np.ndarray  # the unknown of each state
    led_states: int


def dynamics(grid: Grid, data: Floats, column: int, rates: Floats, doubt: float = 0.0) -> Dynamics:
    """Around one period of a path, on which the unknowns grow at these log rates a year.

    Where those are in `doubt` by so much, a root that near the unit circle counts as on it.
    """
    unit = max(_UNIT, doubt)
    frequency, pencil = grid.timeline.frequency, _pencil(grid, data, column, rates)
    if not len(pencil.owners):
        return Dynamics(_table([]), BlanchardKahn(0, 0))
    inverses, left, right = linalg.eig(pencil.reduced, left=True)
    with np.errstate(all="ignore"):
        roots = np.where(np.abs(inverses) > _NEGLIGIBLE, _SHIFT + 1 / inverses, np.inf)
        yearly = frequency * np.log(np.abs(roots))
    count = BlanchardKahn(pencil.led_states, int((yearly > unit).sum()))
    is_unit = np.abs(roots - 1) * frequency < unit
    rows = [
        ("unit", 1.0, math.inf, math.nan, grid.spelling(owner))
        for owner in _unit_carriers(left[:, is_unit], right[:, is_unit], pencil.owners)
    ]
    # With leads, the roots furthest out are those that the leads take care of.
    forward = np.argsort(-np.abs(roots))[: min(pencil.led_states, count.unstable_roots)]
    shown = ~is_unit & (roots.imag >= 0) & (np.abs(roots) > _FASTEST) & (np.abs(roots) < 1 / _FASTEST)
    shown |= ~is_unit & (roots.imag >= 0) & (yearly > 0) & ~np.isin(np.arange(len(roots)), forward)
    for index in np.flatnonzero(shown).tolist():
        parts = np.bincount(pencil.owners, np.abs(left[:, index] * right[:, index]))
        carriers = [
            row for row in np.argsort(-parts)[:_MOST_CARRIERS] if parts[row] >= _CARRIES * parts.max()
        ]
        speed, angle = float(yearly[index]), abs(float(np.angle(roots[index])))
        kind = (
            "forward"
            if index in forward
            else "explosive"
            if speed > unit
            else "stable"
            if speed < -unit
            else "unit"
        )
        period = 2 * math.pi / angle / frequency if angle > _UNIT else math.nan
        half_life = math.log(2) / abs(speed) if kind != "unit" else math.inf
        rows.append(
            (kind, math.exp(min(speed, 700.0)), half_life, period, ", ".join(map(grid.spelling, carriers)))
        )
    return Dynamics(_table(rows), count)


def _table(rows: list[tuple[str, float, float, float, str]]) -> pd.DataFrame:
    order = {"explosive": 0, "unit": 1, "stable": 2, "forward": 3}
    rows.sort(key=lambda row: (order[row[0]], row[2] if row[0] == "explosive" else -row[2]))
    table = pd.DataFrame(rows, columns=["kind", "modulus", "half_life", "period", "series"])
    return table.set_axis(pd.RangeIndex(1, len(rows) + 1, name="root"))


def _unit_carriers(left: np.ndarray, right: np.ndarray, owners: np.ndarray) -> list[int]:
    """Equal roots have no eigenvectors of their own, but the projector on all of them is unique."""
    if not left.shape[1]:
        return []
    dual = np.linalg.pinv(left.conj().T @ right) @ left.conj().T
    parts = np.bincount(owners, np.abs(np.einsum("ij,ji->i", right, dual)))
    return sorted(np.argsort(-parts)[: left.shape[1]].tolist())


def _pencil(grid: Grid, data: Floats, column: int, rates: Floats) -> _Pencil:
    tape, size = grid.layout.program.tape, grid.size
    with np.errstate(all="ignore"):
        found = tape.derivatives(np.ascontiguousarray(data), column, 1)
    slopes = np.nan_to_num(found.slopes[0], posinf=0.0, neginf=0.0)
    used = slopes != 0
    rows, owners, shifts = (part[used] for part in (tape.entry_rows, tape.entry_columns, tape.entry_shifts))
    units = np.fmax(np.abs(data[:size, column]), np.where(np.isfinite(found.sizes[0]), found.sizes[0], 0.0))
    units[grid.layout.program.implicit] = np.abs(data[grid.layout.program.implicit, column])
    units = np.where(units > _NEGLIGIBLE, units, 1.0)
    values = slopes[used] * units[owners] * np.exp(rates[owners] * shifts / grid.timeline.frequency)
    lags, leads = np.zeros(size, dtype=int), np.zeros(size, dtype=int)
    np.maximum.at(lags, owners, -shifts)
    np.maximum.at(leads, owners, shifts)
    # An unknown has a cell for each shift from its longest lag to its longest lead. The last is no state.
    starts = np.concatenate([[0], np.cumsum(lags + leads + 1)])
    states = np.setdiff1d(np.arange(starts[-1]), starts[1:] - 1)
    if len(states) > _MOST_STATES:
        raise InputError(
            f"The model has {len(states):,} states, past the limit of {_MOST_STATES:,} for its roots."
        )
    largest = np.zeros(size)
    np.maximum.at(largest, rows, np.abs(values))
    links = size + np.arange(len(states))
    matrix = sparse.csc_array(
        (
            np.concatenate([values / largest[rows], np.ones(len(states)), np.full(len(states), -_SHIFT)]),
            (
                np.concatenate([rows, links, links]),
                np.concatenate([starts[owners] + lags[owners] + shifts, states + 1, states]),
            ),
        ),
        shape=(starts[-1], starts[-1]),
    )
    sides = np.zeros((starts[-1], len(states)))
    sides[links, np.arange(len(states))] = 1.0
    try:
        reduced = factor_whole(matrix, order="COLAMD").solve(sides)[states]
    except SingularError:
        raise SolveError("The model is singular in the long run, so it has no roots.") from None
    return _Pencil(reduced, np.repeat(np.arange(size), lags + leads), int(leads.sum()))
