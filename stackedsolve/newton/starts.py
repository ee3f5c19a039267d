"""Start values for periods where the bank has none, or has ones that do not work."""

from __future__ import annotations

import numpy as np

from stackedsolve.native.library import Floats, ints
from stackedsolve.newton.system import System

# Growth outside this band is more likely a blip than a trend. Gekko uses the same.
_TREND_BAND = (0.98, 1.06)
_DAMPING = 0.5  # enough to make a sweep converge where it would swing between two values


def extrapolated(data: Floats, size: int, first: int, periods: int, *, trend: bool) -> Floats:
    """The unknowns carried on from the period before `first`; NaN where they have no value there."""
    last = data[:size, first - 1]
    factor = last / data[:size, first - 2]
    factor = np.where(trend & (factor > _TREND_BAND[0]) & (factor < _TREND_BAND[1]), factor, 1.0)
    return last[:, None] * factor[:, None] ** np.arange(1, periods + 1)


def bridged(before: Floats, after: Floats, periods: int) -> Floats:
    """A path between two periods' values: at constant growth, or straight where the sign changes."""
    before = before[:, None]
    after = after[:, None]
    share = np.arange(1, periods + 1) / (periods + 1)
    return np.where(before * after > 0, before * (after / before) ** share, before + (after - before) * share)


def lay(system: System, *guesses: Floats, blind: Floats | float = 1.0) -> None:
    """Give each free cell the first finite guess. A series with none gets `blind`, then its own equation."""
    values = guesses[0].copy()
    for guess in guesses[1:]:
        np.copyto(values, guess, where=~np.isfinite(values))
    if system.fixed is not None:
        np.copyto(values, system.window, where=system.fixed.T)
    for column in np.flatnonzero(~np.isfinite(values[:, 1:]).all(axis=0)):
        np.copyto(values[:, column + 1], values[:, column], where=~np.isfinite(values[:, column + 1]))
    unknown = ~np.isfinite(values)
    system.window[:] = np.where(unknown, blind, values)
    system.data[system.tail_cells()] = np.nan
    if unknown.any():
        relax(system, sweeps=1, weight=1.0, only=np.flatnonzero(unknown.any(axis=1)))


def relax(system: System, *, sweeps: int, weight: float = _DAMPING, only: np.ndarray | None = None) -> None:
    """Gauss-Seidel sweeps. They skip what is not finite, so they can walk out of a domain error."""
    program = system.program
    order = ints(np.argsort(system.pattern.block_of, kind="stable"))
    order = order[~np.isin(order, program.implicit)]
    order = ints(order if only is None else order[np.isin(order, only)])
    before = system.window.copy()
    system.write(system.read())
    for _ in range(sweeps):
        program.right_sides.assign(system.data, system.first, system.periods, order, order, weight=weight)
        if system.fixed is not None:
            np.copyto(system.window, before, where=system.fixed.T)
