"""The nonlinear system of a window of periods, with its terminal condition and its fixed cells.

A `const` or `growth` terminal condition adds periods after the window, in which each led unknown
follows the condition and every other unknown is idle. The linear solver needs no special case.
"""

from __future__ import annotations

import copy
import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stackedsolve.jacobian.tape import Derivatives, Tape
from stackedsolve.model.equations import Equation
from stackedsolve.native.library import Floats, ints
from stackedsolve.newton.linear import Factors
from stackedsolve.newton.pattern import Pattern

Terminal = Literal["data", "const", "growth"]
Mask = NDArray[np.bool_]

_TINY = 1e-150
_ROUNDING_DUST = 1e-12
_LARGEST_GROWTH_FACTOR = 10.0


def growth_factor(last: Floats, before: Floats) -> tuple[Floats, Mask]:
    """`last/before`, and where that is a growth rate at all. Elsewhere the series is held constant."""
    with np.errstate(all="ignore"):
        factor = last / before
    growing = (factor > 0) & (factor < _LARGEST_GROWTH_FACTOR)
    return np.where(growing, factor, 1.0), growing


class Program:
    """Equations compiled for the solver. Equation k determines row k of the data."""

    def __init__(self, equations: Sequence[Equation], rows: Mapping[str, int]) -> None:
        self.equations, self.rows, self.size = equations, rows, len(equations)
        self.tape = Tape(
            [equation.residual for equation in equations], rows, lambda row: row < len(equations)
        )
        self.implicit = np.flatnonzero([not equation.is_explicit for equation in equations])
        self.in_logs = np.flatnonzero([equation.form == "log" for equation in equations])
        self.led = np.unique(self.tape.entry_columns[self.tape.entry_shifts > 0])

    def _pattern_with(self, wanted: list[tuple[int, int, int]]) -> tuple[Pattern, list[int]]:
        """The tape's pattern with some more entries, and where each of those is."""
        tape = self.tape
        parts = (part.tolist() for part in (tape.entry_rows, tape.entry_columns, tape.entry_shifts))
        entries = {entry: index for index, entry in enumerate(zip(*parts, strict=True))}
        places = [entries.setdefault(entry, len(entries)) for entry in wanted]
        for row in range(self.size):
            entries.setdefault((row, row, 0), len(entries))
        return Pattern(self.size, *map(ints, np.array(list(entries)).T)), places

    @cached_property
    def pattern(self) -> Pattern:
        return self._pattern_with([])[0]

    @cached_property
    def terminal_pattern(self) -> tuple[Pattern, list[int]]:
        return self._pattern_with([(j, j, -lag) for lag in (1, 2) for j in self.led.tolist()])

    @cached_property
    def right_sides(self) -> Tape:
        return Tape([equation.right for equation in self.equations], self.rows)

    @cached_property
    def input_tape(self) -> Tape:
        """The residuals again, differentiated with respect to all that is not an unknown."""
        return Tape(
            [equation.residual for equation in self.equations], self.rows, lambda row: row >= self.size
        )


class Point(NamedTuple):
    """Flat vectors at one iterate."""

    residual: Floats
    sizes: Floats  # of each equation's largest term
    magnitudes: Floats  # of each unknown, or of the terms it is the sum of

    def worst_residual(self) -> float:
        return float(np.max(np.abs(self.residual) / self.sizes))


class System:
    """Periods `first` to `first + periods` of `data`, which holds the latest iterate that was evaluated.

    `fixed` has the shape of the unknown rows of `data`, and marks cells that keep their value.
    """

    def __init__(
        self, program: Program, data: Floats, first: int, periods: int, terminal: Terminal, fixed: Mask | None
    ) -> None:
        self.program, self.data, self.first, self.periods = program, data, first, periods
        self.terminal = terminal if len(program.led) else "data"
        self.pattern = program.pattern if self.terminal == "data" else program.terminal_pattern[0]
        self.tail = 0 if self.terminal == "data" else self.pattern.lead
        self.shape = (periods + self.tail, program.size)
        self.fixed = None if fixed is None else fixed[:, first : first + periods].T
        self.window = data[: program.size, first : first + periods]

    def only(self, free: Mask) -> System:
        """The same window, with all other unknowns held where they are."""
        part, held = copy.copy(self), np.broadcast_to(~free, (self.periods, len(free)))
        part.fixed = held if self.fixed is None else held | self.fixed
        return part

    def tail_cells(self, lag: int = 0) -> tuple[NDArray[np.integer], slice]:
        start = self.first + self.periods - lag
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
        self.window[:] = by_period[: self.periods].T
        if self.tail:
            self.data[self.tail_cells()] = by_period[self.periods :, self.program.led].T

    def _tail_factors(self) -> tuple[Floats, Mask]:
        factor, growing = growth_factor(self.data[self.tail_cells(1)].T, self.data[self.tail_cells(2)].T)
        return (factor, growing) if self.terminal == "growth" else (np.ones_like(factor), growing & False)

    def _with_tail(self, inside: Floats, led_values: Floats, others: float) -> Floats:
        tail = np.full((self.tail, self.program.size), others)
        tail[:, self.program.led] = led_values
        return np.concatenate([inside, tail])

    def _completed(self, residual: Floats) -> Floats:
        if self.fixed is not None:
            residual[self.fixed] = 0.0
        if self.tail:
            gaps = self.data[self.tail_cells()].T - self._tail_factors()[0] * self.data[self.tail_cells(1)].T
            residual = self._with_tail(residual, gaps, 0.0)
        return residual.ravel()

    def residual(self, x: Floats) -> Floats:
        self.write(x)
        return self._completed(self.program.tape.values(self.data, self.first, self.periods))

    def measure(self, x: Floats) -> Point:
        return self.linearise(x, with_slopes=len(self.program.implicit) > 0)[0]

    def linearise(self, x: Floats, *, with_slopes: bool = True) -> tuple[Point, Floats]:
        self.write(x)
        tape = self.program.tape
        spare = len(self.pattern.rows) - len(tape.entry_rows)
        found = tape.derivatives(self.data, self.first, self.periods, slopes=with_slopes, spare=spare)
        sizes = found.sizes
        if self.fixed is not None:
            sizes[self.fixed] = np.abs(self.window.T[self.fixed])
        if not np.isfinite(sizes.max()):
            sizes = np.where(np.isfinite(sizes), sizes, np.abs(self.window.T))
        np.maximum(sizes, _TINY, out=sizes)
        magnitudes = self._magnitudes(found, sizes)
        if self.tail:
            led = np.maximum(np.abs(self.data[self.tail_cells()].T), magnitudes[-1, self.program.led])
            sizes, magnitudes = self._with_tail(sizes, led, 1.0), self._with_tail(magnitudes, led, 1.0)
        point = Point(self._completed(found.values), sizes.ravel(), magnitudes.ravel())
        return point, self._completed_slopes(found.slopes) if with_slopes else found.slopes

    def _magnitudes(self, found: Derivatives, sizes: Floats) -> Floats:
        """An implicit equation's terms are in other units than its unknown; its own slope converts them."""
        implicit = self.program.implicit
        if not len(implicit):
            return sizes
        magnitudes = sizes.copy()
        converted = sizes[:, implicit] / np.abs(found.slopes[:, self.pattern.diagonal[implicit]])
        own = np.maximum(np.abs(self.window[implicit].T), _TINY)
        magnitudes[:, implicit] = np.maximum(own, np.where(np.isfinite(converted), converted, 1.0))
        return magnitudes

    def _completed_slopes(self, slopes: Floats) -> Floats:
        pattern = self.pattern
        if not np.isfinite(slopes.sum()):  # as for sqrt at 0; the residual still decides convergence
            slopes[~np.isfinite(slopes)] = 0.0
        if self.fixed is not None:
            slopes[self.fixed[:, pattern.rows]] = 0.0
            periods, rows = np.nonzero(self.fixed)
            slopes[periods, pattern.diagonal[rows]] = 1.0
        if not self.tail:
            return slopes
        tail = np.zeros((self.tail, slopes.shape[1]))
        tail[:, pattern.diagonal] = 1.0
        factor, growing = self._tail_factors()
        by_lag = [np.where(growing, -2 * factor, -1.0), np.where(growing, factor**2, 0.0)]
        tail[:, self.program.terminal_pattern[1]] = np.concatenate(by_lag, axis=1)
        return np.concatenate([slopes, tail])

    def pivot_sizes(self, point: Point) -> Floats:
        """An equation whose terms are all zero, or nearly, says nothing of its size."""
        return np.where(point.magnitudes > _ROUNDING_DUST, point.sizes, 1.0).reshape(self.shape)

    def factor(self, x: Floats) -> tuple[Point, Factors]:
        started = time.perf_counter()
        point, slopes = self.linearise(x)
        spent = time.perf_counter() - started
        return point, Factors(self.pattern, slopes, self.pivot_sizes(point), spent)
