"""A definition laid out for solving: which series lies in which row, and what is solved for.

Gekko runs T, Y and reverse equations after each period, so other periods read their results, while the
period itself read the bank's values. Where a lag or a lead of such a step is needed, the step joins the
stacked system under a second name, NAME'. So does one whose derivatives are asked for. A static simulation
reads its lags and leads from copies, NAME@.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.names import NameIndex
from stackedsolve.errors import ModelError
from stackedsolve.jacobian.backends import evaluator
from stackedsolve.jacobian.evaluator import Evaluator
from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.expression import Expression, Parameter, Ref, series, substituted
from stackedsolve.native.library import Floats, Ints, ints
from stackedsolve.newton.program import Program

_AFTER, _FROZEN = "'", "@"


def key_of(row_name: str) -> str:
    """The series in the bank that a row comes from."""
    return row_name.rstrip(_AFTER + _FROZEN)


class Reads(NamedTuple):
    """Each distinct row that some equations read, at each of its shifts."""

    rows: Ints
    shifts: Ints

    def leads(self, row_count: int) -> np.ndarray:
        """The longest lead of each row."""
        leads = np.zeros(row_count, dtype=int)
        np.maximum.at(leads, self.rows, self.shifts)
        return leads


class Reader(NamedTuple):
    equation: Equation
    shift: int


class Switches(NamedTuple):
    """The rows of the equations that can be exogenised, and of their D and Z terms."""

    dummies: np.ndarray
    targets: np.ndarray
    owners: np.ndarray


class Layout:
    """Rows hold the unknowns, then the steps' series, then all other inputs, and last the parameters."""

    def __init__(
        self, definition: Definition, *, static: bool = False, joined: frozenset[str] = frozenset()
    ) -> None:
        self.definition, self.begun = definition, time.perf_counter()
        equations, self.steps = list(definition.solved.values()), definition.after_steps
        if static:
            changed = {equation.name for equation in equations + self.steps}
            equations = [_frozen(equation, changed) for equation in equations]
            self.steps = [_frozen(step, changed) for step in self.steps]
        if self.steps:
            equations, self.steps = _Joining(self.steps, joined).joined(equations)
        everything = equations + self.steps
        names = [equation.name for equation in everything] + [ref.name for e in everything for ref in e.reads]
        self.rows = {name: row for row, name in enumerate(dict.fromkeys([*names, *definition.parameters]))}
        self.names = list(self.rows)
        self.keys = [key_of(name) for name in self.names]
        self.key_array = np.array(self.keys, dtype=object)
        self.parameter_rows = slice(len(self.rows) - len(definition.parameters), None)
        self.program = Program(equations, self.rows)
        self.optional = np.flatnonzero([key in definition.optional for key in self.keys])
        self.results = [
            self.rows[name] for name in dict.fromkeys([*definition.solved, *(s.name for s in self.steps)])
        ]
        self.reads, self.step_reads = self._reads_of(equations), self._reads_of(self.steps)
        self.leads, self.step_leads = self.reads.leads(len(self.rows)), self.step_reads.leads(len(self.rows))
        self.has_leads = bool(self.leads.any() or self.step_leads.any())
        shifts = np.concatenate([self.reads.shifts, self.step_reads.shifts])
        # Start values and most terminal conditions look two periods back and one ahead.
        self.lag, self.lead = -int(shifts.min(initial=-2)), int(shifts.max(initial=1))
        # It is replaced whole, so threads can share it.
        self._known_columns: tuple[NameIndex, np.ndarray] | None = None
        self.seconds = time.perf_counter() - self.begun

    def _reads_of(self, equations: Iterable[Equation]) -> Reads:
        refs = dict.fromkeys(ref for equation in equations for ref in equation.reads)
        return Reads(ints([self.rows[ref.name] for ref in refs]), ints([ref.shift for ref in refs]))

    def steps_among(self, keys: Iterable[str]) -> frozenset[str]:
        return frozenset(keys) & {step.name for step in self.steps}

    def result_row(self, key: str) -> int:
        """Where a path has the series as the solved bank will."""
        return self.rows.get(key + _AFTER, self.rows[key])

    def columns_in(self, bank: BankArray) -> np.ndarray:
        """For each row, its series' position in the bank, or -1."""
        known = self._known_columns
        if known is None or known[0] is not bank.names:
            columns = bank.columns_of(self.keys)
            columns[self.parameter_rows] = -1
            known = self._known_columns = bank.names, columns
        return known[1]

    @cached_property
    def parameters_read(self) -> set[str]:
        sides = (side for e in (*self.program.equations, *self.steps) for side in (e.left, e.right))
        return {node.name for side in sides for node in side if type(node) is Parameter}

    @cached_property
    def rows_by_key(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for row, key in enumerate(self.keys[: self.parameter_rows.start]):
            found[key].append(row)
        return dict(found)

    @cached_property
    def readers(self) -> dict[int, list[Reader]]:
        """For each row, the equations that read it: the solved ones first, and then the steps."""
        found = defaultdict(list)
        for equation in (*self.program.equations, *self.steps):
            for ref in equation.reads:
                found[self.rows[ref.name]].append(Reader(equation, ref.shift))
        return dict(found)

    @cached_property
    def switches(self) -> Switches:
        found = [
            (self.rows[equation.dummy], self.rows[equation.target], row)
            for row, equation in enumerate(self.program.equations)
            if equation.dummy and equation.target and equation.target in self.definition.optional
        ]
        return Switches(*np.array(found, dtype=int).reshape(-1, 3).T)

    @cached_property
    def looped(self) -> np.ndarray:
        """The unknowns that depend on themselves, within a period or by way of leads."""
        tape, equations = self.program.tape, self.program.equations
        ahead = tape.entry_shifts >= 0
        links = np.ones(ahead.sum()), (tape.entry_rows[ahead], tape.entry_columns[ahead])
        _, group = connected_components(
            sparse.csr_array(links, (len(equations), len(equations))), connection="strong"
        )
        reads_itself = [any(ref.name == e.name and ref.shift >= 0 for ref in e.reads) for e in equations]
        return np.flatnonzero((np.bincount(group)[group] > 1) | reads_itself)

    @cached_property
    def endogenous(self) -> NameIndex:
        return NameIndex(
            map(self.definition.spelling, self.definition.solved), "endogenous series", self.definition.solved
        )

    @cached_property
    def exogenous(self) -> NameIndex:
        """All other series that the solution depends on, be it only by way of a step."""
        keys = dict.fromkeys([*self.definition.exogenous, *(self.keys[row] for row in self.reads.rows)])
        inputs = [
            key for key in keys if key not in self.definition.solved and key not in self.definition.dated
        ]
        return NameIndex(map(self.definition.spelling, inputs), "exogenous series", inputs)

    @cached_property
    def _step_tape(self) -> Evaluator:
        return evaluator([step.right for step in self.steps], self.rows)

    @cached_property
    def _steps_need_sequence(self) -> bool:
        """Whether a step reads a lag of itself or of a later one, so that all go a period at a time."""
        order = {step.name: position for position, step in enumerate(self.steps)}
        return any(
            order[ref.name] >= position
            for position, step in enumerate(self.steps)
            for ref in step.reads
            if ref.shift and ref.name in order
        )

    def run_steps(self, data: Floats, first: int, periods: int) -> None:
        if self.steps:
            order = ints(range(len(self.steps)))
            targets = ints([self.rows[step.name] for step in self.steps])
            self._step_tape.assign(
                data, first, periods, order, targets, in_sequence=self._steps_need_sequence
            )


def _renamed(equation: Equation, refs: set[Ref], suffix: str) -> Equation:
    def read(ref: Ref) -> Expression:
        return series(ref.name + suffix, ref.shift) if ref in refs else (ref,)

    return equation.rewritten(lambda side: substituted(side, read)) if refs else equation


def _frozen(equation: Equation, changed: set[str]) -> Equation:
    return _renamed(equation, {ref for ref in equation.reads if ref.shift and ref.name in changed}, _FROZEN)


class _Joining:
    """Finds the steps that must join the stacked system."""

    def __init__(self, steps: list[Equation], asked: frozenset[str]) -> None:
        self.steps = steps
        self.order = {step.name: position for position, step in enumerate(steps)}
        self.needed, self.seen = sorted(asked), set(asked)
        self.repeated = {name for name, count in Counter(step.name for step in steps).items() if count > 1}

    def reading_results(self, equation: Equation, refs: list[Ref]) -> Equation:
        for ref in refs:
            if ref.name not in self.seen:
                self.seen.add(ref.name)
                self.needed.append(ref.name)
        return _renamed(equation, set(refs), _AFTER)

    def in_the_system(self, equation: Equation, position: int) -> Equation:
        refs = [
            r for r in equation.reads if r.name in self.order and (r.shift or self.order[r.name] < position)
        ]
        return self.reading_results(equation, refs)

    def joined(self, solved: list[Equation]) -> tuple[list[Equation], list[Equation]]:
        """The system's equations, and the steps. Those find earlier results in place, but not later ones."""
        equations = [self.in_the_system(equation, -1) for equation in solved]
        steps = [
            self.reading_results(step, [r for r in step.reads if r.shift > 0 and r.name in self.order])
            for step in self.steps
        ]
        for name in self.needed:  # grows as the steps name what they read in turn
            step = self.in_the_system(self.steps[self.order[name]], self.order[name])
            if repeated := self.repeated & {name, *(ref.name for ref in step.reads)}:
                raise ModelError(
                    f"{min(repeated)} has several Y or T equations, and another period needs its result. "
                    "Join them into one."
                )
            equations.append(replace(step, name=name + _AFTER, left=series(name + _AFTER)))
        return equations, steps
