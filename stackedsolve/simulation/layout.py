"""A definition compiled for solving: which series lies in which row, and what is solved for.

Gekko runs T, Y and reverse equations after each period, so the next period reads their results as
lags, while the period itself read the bank's values. Where such a lag exists, the step joins the
stacked system under a second name, NAME'. A static simulation reads its lags from copies, NAME@.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from stackedsolve.jacobian.tape import Tape
from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.expression import Expression, Ref, series, substituted
from stackedsolve.native.library import Floats, ints
from stackedsolve.newton.iteration import Inverse
from stackedsolve.newton.system import Program

KeptFactors = dict[Hashable, Inverse]

_AFTER, _FROZEN = "'", "@"


def bank_name(row_name: str) -> str:
    return row_name.rstrip(_AFTER + _FROZEN)


class Layout:
    def __init__(self, definition: Definition, *, static: bool = False) -> None:
        self.definition = definition
        equations, self.steps = list(definition.solved.values()), definition.after_steps
        if static:
            changed = {equation.name for equation in equations + self.steps}
            equations, self.steps = ([_frozen(e, changed) for e in part] for part in (equations, self.steps))
        else:
            equations = _with_lagged_steps(equations, self.steps)
        everything = equations + self.steps
        names = [equation.name for equation in everything] + [ref.name for e in everything for ref in e.reads]
        self.rows = {name: row for row, name in enumerate(dict.fromkeys(names))}
        self.bank_names = [bank_name(name) for name in self.rows]
        self.program = Program(equations, self.rows)
        self.optional = np.flatnonzero([name in definition.optional for name in self.bank_names])
        self.results = ints(
            [self.rows[name] for name in dict.fromkeys([*definition.solved, *(s.name for s in self.steps)])]
        )
        reads = dict.fromkeys(ref for equation in equations for ref in equation.reads)
        self.read_rows, self.read_shifts = (
            np.reshape([(self.rows[r.name], r.shift) for r in reads], (-1, 2)).astype(int).T
        )
        shifts = [ref.shift for equation in everything for ref in equation.reads]
        # Start values and terminal conditions look two periods back and one ahead.
        self.lag, self.lead = -min([-2, *shifts]), max([1, *shifts])
        # Both are taken and replaced whole, so that threads can share them.
        self.kept_factors: KeptFactors = {}
        self.known_columns: tuple[Any, Any] = (None, None)

    @cached_property
    def _step_tape(self) -> tuple[Tape, bool]:
        """The steps, and whether they must go a period at a time because they read each other over time."""
        order = {step.name: position for position, step in enumerate(self.steps)}
        entangled = any(
            ref.shift > 0 or order[ref.name] >= position
            for position, step in enumerate(self.steps)
            for ref in step.reads
            if ref.shift and ref.name in order
        )
        return Tape([step.right for step in self.steps], self.rows), entangled

    def run_steps(self, data: Floats, first: int, periods: int) -> None:
        if self.steps:
            tape, entangled = self._step_tape
            targets = ints([self.rows[step.name] for step in self.steps])
            tape.assign(data, first, periods, ints(range(len(targets))), targets, in_sequence=entangled)


def _frozen(equation: Equation, changed: set[str]) -> Equation:
    def read(ref: Ref) -> Expression:
        return series(ref.name + _FROZEN, ref.shift) if ref.shift and ref.name in changed else (ref,)

    return replace(equation, left=substituted(equation.left, read), right=substituted(equation.right, read))


def _with_lagged_steps(equations: list[Equation], steps: list[Equation]) -> list[Equation]:
    order = {step.name: position for position, step in enumerate(steps)}
    needed: list[str] = []

    def rewritten(equation: Equation, position: int) -> Equation:
        def sees_result(ref: Ref) -> bool:
            return ref.name in order and (ref.shift < 0 or (ref.shift == 0 and order[ref.name] < position))

        def read(ref: Ref) -> Expression:
            return series(ref.name + _AFTER, ref.shift) if sees_result(ref) else (ref,)

        results = [ref.name for ref in equation.reads if sees_result(ref)]
        if not results:
            return equation
        needed.extend(name for name in dict.fromkeys(results) if name not in needed)
        return replace(
            equation, left=substituted(equation.left, read), right=substituted(equation.right, read)
        )

    joined = [rewritten(equation, -1) for equation in equations] if order else equations
    for name in needed:  # grows as the steps name what they read in turn
        step = rewritten(steps[order[name]], order[name])
        joined.append(replace(step, name=name + _AFTER, left=series(name + _AFTER)))
    return joined
