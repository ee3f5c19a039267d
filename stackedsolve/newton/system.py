"""The nonlinear system of a window of periods, with its terminal condition and its fixed cells.

All periods are stacked into one vector, a period at a time (Laffargue; Boucekkine; Juillard). A terminal
condition other than `data` adds a tail of periods, in which each led unknown follows the condition and
every other unknown is idle. A fixed cell's equation becomes "stay". The linear solver needs no special case.
"""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stackedsolve.jacobian.evaluator import Derivatives
from stackedsolve.native.library import Floats, Mask
from stackedsolve.newton.linear import StackedJacobian
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.problem import Point
from stackedsolve.newton.program import Program
from stackedsolve.newton.terminal import DATA, Extrapolation, Terminal

# A floor for sizes that are divided by, whose square is still a normal number.
_TINY = 1e-150


class System:
    """Periods `first` to `first + periods` of `data`, which holds the latest iterate that was evaluated.

    `fixed` has the shape of the unknown rows of `data`, and marks cells that keep their value.
    """

    def __init__(
        self, program: Program, data: Floats, first: int, periods: int, terminal: Terminal, fixed: Mask | None
    ) -> None:
        self.program, self.data, self.first, self.periods = program, data, first, periods
        self.terminal = terminal if len(program.led) else DATA
        self.tail = 0 if self.terminal.kind == "data" else self.pattern.lead
        self.shape = (periods + self.tail, program.size)
        self.fixed = None if fixed is None else fixed[:, first : first + periods].T
        self.window = data[: program.size, first : first + periods]
        self.steep: Mask | None = None  # the slopes of the latest Jacobian that were infinite, and count as 0

    @cached_property
    def pattern(self) -> Pattern:
        """A torn solve does without it."""
        if self.terminal.kind == "data":
            return self.program.pattern
        return self.program.terminal_pattern(self.terminal.lags).pattern

    def only(self, free: Mask) -> System:
        """The same window, with all other unknowns held where they are."""
        part, held = copy.copy(self), np.broadcast_to(~free, (self.periods, len(free)))
        part.fixed = held if self.fixed is None else held | self.fixed
        return part

    def is_same_as(self, other: object) -> bool:
        """Whether another system asks the same of the same data, bit for bit."""
        return (
            isinstance(other, System)
            and (other.program, other.first, other.shape) == (self.program, self.first, self.shape)
            and other.terminal == self.terminal
            and (other.fixed is None if self.fixed is None else np.array_equal(other.fixed, self.fixed))  # type: ignore[arg-type]
            and np.array_equal(other.data.view(np.int64), self.data.view(np.int64))
        )

    def tail_cells(self) -> tuple[NDArray[np.integer], slice]:
        start = self.first + self.periods
        return self.program.led, slice(start, start + self.tail)

    def read(self) -> Floats:
        x = np.zeros(self.shape)
        x[: self.periods] = self.window.T
        # A constant tail is a safe start even where the condition is growth.
        tail = self.data[self.tail_cells()].T
        x[self.periods :, self.program.led] = np.where(
            np.isfinite(tail), tail, x[self.periods - 1, self.program.led]
        )
        return x.ravel()

    def write(self, x: Floats) -> None:
        by_period = x.reshape(self.shape)
        if self.fixed is None:
            self.window[:] = by_period[: self.periods].T
        else:  # a step leaves rounding errors even where its equation says "stay"
            np.copyto(self.window, by_period[: self.periods].T, where=~self.fixed.T)
        if self.tail:
            self.data[self.tail_cells()] = by_period[self.periods :, self.program.led].T

    def _tail_extrapolation(self) -> Extrapolation:
        return self.terminal.extrapolate(self.data, *self.tail_cells())

    def _with_tail(self, inside: Floats, led_values: Floats, others: float) -> Floats:
        tail = np.full((self.tail, self.program.size), others)
        tail[:, self.program.led] = led_values
        return np.concatenate([inside, tail])

    def _completed(self, residual: Floats) -> Floats:
        if self.fixed is not None:
            residual[self.fixed] = 0.0
        if self.tail:
            wanted = self._tail_extrapolation().values.T
            residual = self._with_tail(residual, self.data[self.tail_cells()].T - wanted, 0.0)
        return residual.ravel()

    def residual(self, x: Floats) -> Floats:
        self.write(x)
        return self._completed(self.program.tape.values(self.data, self.first, self.periods))

    def measure(self, x: Floats) -> Point:
        self.write(x)
        return self.measure_data()

    def measure_data(self) -> Point:
        """The equations on the data as they stand."""
        return self._point(self._derivatives(slopes=len(self.program.implicit) > 0))

    def jacobian(self, x: Floats) -> StackedJacobian:
        self.write(x)
        found = self._derivatives(slopes=True)
        point = self._point(found)
        return StackedJacobian(self.pattern, self._completed_slopes(found.slopes), point)

    def _derivatives(self, *, slopes: bool) -> Derivatives:
        tape = self.program.tape
        spare = len(self.pattern.rows) - len(tape.entry_rows) if slopes else 0
        return tape.derivatives(self.data, self.first, self.periods, slopes=slopes, spare=spare)

    def _point(self, found: Derivatives) -> Point:
        sizes = found.sizes
        if self.fixed is not None:
            sizes[self.fixed] = np.abs(self.window.T[self.fixed])
        if not np.isfinite(sizes.max()):
            sizes = np.where(np.isfinite(sizes), sizes, np.abs(self.window.T))
        np.maximum(sizes, _TINY, out=sizes)
        magnitudes = self._magnitudes(found, sizes)
        if self.tail:
            led = np.maximum(np.abs(self.data[self.tail_cells()].T), magnitudes[-1, self.program.led])
            sizes = self._with_tail(sizes, led, 1.0)
            magnitudes = self._with_tail(magnitudes, led, 1.0)
        return Point(self._completed(found.values), sizes.ravel(), magnitudes.ravel())

    def _magnitudes(self, found: Derivatives, sizes: Floats) -> Floats:
        """An implicit equation's terms are in other units than its unknown; its own slope converts them."""
        implicit = self.program.implicit
        if not len(implicit):
            return sizes
        magnitudes = sizes.copy()
        converted = sizes[:, implicit] / np.abs(found.slopes[:, self.pattern.diagonal[implicit]])
        if self.fixed is not None:
            converted[self.fixed[:, implicit]] = 0.0
        # Where other equations share in determining an unknown, its own slope may be zero but for rounding.
        is_shared = self.pattern.in_core[implicit] | bool(self.pattern.lead)
        largest = np.maximum(sizes.max(axis=1), np.abs(self.window).max(axis=0))
        np.minimum(converted, largest[:, None], out=converted, where=is_shared & np.isfinite(converted))
        own = np.maximum(np.abs(self.window[implicit].T), _TINY)
        magnitudes[:, implicit] = np.maximum(own, np.where(np.isfinite(converted), converted, 1.0))
        return magnitudes

    def _completed_slopes(self, slopes: Floats) -> Floats:
        pattern, self.steep = self.pattern, None
        if not np.isfinite(slopes.sum()):  # as for sqrt at 0; the residual still decides convergence
            self.steep = ~np.isfinite(slopes)
            slopes[self.steep] = 0.0
        if self.fixed is not None:
            slopes[self.fixed[:, pattern.rows]] = 0.0
            self.steep = None if self.steep is None else self.steep & ~self.fixed[:, pattern.rows]
            periods, rows = np.nonzero(self.fixed)
            slopes[periods, pattern.diagonal[rows]] = 1.0
        if not self.tail:
            return slopes
        tail = np.zeros((self.tail, slopes.shape[1]))
        tail[:, pattern.diagonal] = 1.0
        places_by_lag = self.program.terminal_pattern(self.terminal.lags).places
        for places, by_lag in zip(places_by_lag, self._tail_extrapolation().slopes, strict=True):
            tail[:, places] = -by_lag.T
        return np.concatenate([slopes, tail])
