"""Equations compiled for the solver: their tapes, and the pattern of their Jacobian."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stackedsolve.jacobian.backends import evaluator
from stackedsolve.jacobian.evaluator import Evaluator
from stackedsolve.model.equations import Equation
from stackedsolve.native.backend import is_native
from stackedsolve.native.library import ints
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.torn.code import TornCode, Unsupported


class TerminalPattern(NamedTuple):
    """The pattern, with entries that tie each led unknown to the earlier periods that a condition reads."""

    pattern: Pattern
    places: list[list[int]]  # of those entries, for each lag


class Program:
    """The unknowns are the first rows of the data, each in the place of its matched equation."""

    def __init__(self, equations: Sequence[Equation], rows: Mapping[str, int]) -> None:
        self.equations, self.rows, self.size = equations, rows, len(equations)
        self.tape = evaluator(
            [equation.residual for equation in equations], rows, lambda row: row < self.size
        )
        self.implicit = np.flatnonzero([not equation.is_explicit for equation in equations])
        self._terminal_patterns: dict[tuple[int, ...], TerminalPattern] = {}
        self.led = np.unique(self.tape.entry_columns[self.tape.entry_shifts > 0])

    def _entries(self) -> dict[tuple[int, int, int], int]:
        """The place of each (row, column, shift): the tape's own, then a diagonal for those that lack it."""
        tape = self.tape
        parts = (part.tolist() for part in (tape.entry_rows, tape.entry_columns, tape.entry_shifts))
        entries = {entry: index for index, entry in enumerate(zip(*parts, strict=True))}
        for row in range(self.size):
            entries.setdefault((row, row, 0), len(entries))
        return entries

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self.size, *map(ints, np.array(list(self._entries())).T))

    def terminal_pattern(self, lags: tuple[int, ...]) -> TerminalPattern:
        if lags not in self._terminal_patterns:
            entries, led = self._entries(), self.led.tolist()
            places = [[entries.setdefault((row, row, -lag), len(entries)) for row in led] for lag in lags]
            pattern = Pattern(self.size, *map(ints, np.array(list(entries)).T))
            self._terminal_patterns.setdefault(lags, TerminalPattern(pattern, places))
        return self._terminal_patterns[lags]

    @cached_property
    def torn(self) -> TornCode | None:
        """None where tearing does not suit the model."""
        if len(self.led) or not is_native():
            return None
        try:
            return TornCode(self.equations, self.rows, for_one_lane=True)
        except Unsupported:
            return None

    @cached_property
    def torn_for_lanes(self) -> TornCode:
        return TornCode(self.equations, self.rows, for_one_lane=False)

    @cached_property
    def right_sides(self) -> Evaluator:
        return evaluator([equation.right for equation in self.equations], self.rows)

    @cached_property
    def input_tape(self) -> Evaluator:
        """The residuals again, differentiated by all that is not an unknown: series and parameters."""
        return evaluator(
            [equation.residual for equation in self.equations], self.rows, lambda row: row >= self.size
        )
