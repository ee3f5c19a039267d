"""The loss and the constraints of a policy, as functions of a solved path.

Each reads some rows of the path over the horizon, its `cells`. All else that it reads comes from the bank.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve.banks.arrays import BankArray
from stackedsolve.errors import BankError, InputError, suggestion
from stackedsolve.experiments.derivatives.linearised import horizon_cells
from stackedsolve.jacobian.backends import evaluator
from stackedsolve.model.expression import Expression, apply, references, with_years_as_periods
from stackedsolve.model.languages.formulas import read_formula
from stackedsolve.model.names import plain_key
from stackedsolve.native.library import Floats
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.wording import periods_of

_BRACKET_OR_RELATION = re.compile(r"[()\[\]]|[<>=!]=|[<>=]")


class Written(NamedTuple):
    """An expression that has been read. A constraint wants it at or above 0, or at 0."""

    text: str
    what: str  # for messages
    expression: Expression
    periods: range
    is_equality: bool = False

    @property
    def keys(self) -> list[str]:
        return [ref.name for ref in references(self.expression)]


def _parsed(grid: Grid, text: str, what: str) -> Expression:
    expression = read_formula(grid.definition, text, what, map(str, grid.bank.names.names))
    for ref in references(expression):
        if ref.name not in grid.layout.rows_by_key and ref.name not in grid.bank.names:
            name = plain_key(ref.name)
            known = [*map(str, grid.all_names.names), *grid.model.values]
            raise InputError(f"{what}: neither the model nor the bank has {name}.{suggestion(name, known)}")
    return with_years_as_periods(expression, grid.timeline.frequency)


def read_loss(grid: Grid, text: str, periods: range) -> Written:
    return Written(text, "The loss", _parsed(grid, text, "The loss"), periods)


def read_constraint(grid: Grid, text: str) -> Written:
    """`a <= b`, `a >= b` or `a = b`, in all periods or as in `a <= b : 2030..2035`."""
    relation, _, span = text.partition(":")
    what, depth, marks = f"The constraint {text!r}", 0, []
    for mark in _BRACKET_OR_RELATION.finditer(relation):
        if mark[0] in "([":
            depth += 1
        elif mark[0] in ")]":
            depth -= 1
        elif depth == 0:
            marks.append(mark)
    if len(marks) != 1 or marks[0][0] not in ("<=", ">=", "=", "=="):
        raise InputError(f'{what} needs one <=, >= or =, as in "u <= 6" or "u <= 6 : 2030..2035".')
    (mark,) = marks
    left, right = (_parsed(grid, side, what) for side in (relation[: mark.start()], relation[mark.end() :]))
    slack = apply("sub", right, left) if mark[0] == "<=" else apply("sub", left, right)
    return Written(
        relation.strip(), what, slack, periods_of(grid, span.strip(), what), mark[0] in ("=", "==")
    )


class Evaluated(NamedTuple):
    values: Floats  # by period
    sizes: Floats  # of the largest term
    slopes: sparse.csr_array  # (period, cell)


class Term:
    """`bank` has the scenario's changes."""

    def __init__(self, grid: Grid, bank: BankArray, written: Written) -> None:
        self.grid, self.written, layout = grid, written, grid.layout
        leaves = dict.fromkeys(node for node in written.expression if not isinstance(node, str | float))
        names = dict.fromkeys(leaf.name for leaf in leaves)
        in_path = [name for name in names if name in layout.rows]
        self._keys = [*in_path, *(name for name in names if name not in layout.rows)]
        self.cells = horizon_cells(grid, [layout.result_row(key) for key in in_path])
        self._lag = max([0, *(-leaf.shift for leaf in leaves)])
        lead = max([0, *(leaf.shift for leaf in leaves)])
        self._data = bank.block(
            bank.columns_of(self._keys), range(grid.horizon.start - self._lag, grid.horizon.stop + lead)
        )
        for values, key in zip(self._data, self._keys, strict=True):
            if key in grid.definition.optional:
                values[np.isnan(values)] = 0.0
        self._solved = slice(len(in_path)), slice(self._lag, self._lag + grid.periods)
        self._first = self._lag + written.periods.start - grid.horizon.start
        self._require_values([layout.rows[key] in layout.results for key in in_path])
        rows = {key: row for row, key in enumerate(self._keys)}
        self._tape = evaluator([written.expression], rows, lambda row: row < len(in_path))

    def _require_values(self, is_solved: Sequence[bool]) -> None:
        grid, what, periods = self.grid, self.written.what, self.written.periods
        self._data[self._solved] = 0.0
        for ref in references(self.written.expression):
            row = self._keys.index(ref.name)
            if row < len(is_solved) and is_solved[row] and periods.stop + ref.shift > grid.horizon.stop:
                last = grid.label(grid.horizon[-1] - ref.shift)
                raise InputError(
                    f"{what} reads {grid.name(ref.name)} after the horizon, where it is not solved. End its "
                    f"periods in {last}, as in ..{last}."
                )
            read = self._data[row, self._first + ref.shift :][: len(periods)]
            if len(lacking := periods.start + ref.shift + np.flatnonzero(~np.isfinite(read))):
                raise BankError(
                    f"{what} reads {grid.name(ref.name)} in {grid.spans(lacking)}, which the bank lacks."
                )

    def at(self, cells: Floats) -> Evaluated:
        tape = self._tape
        data = self._data.copy()
        count = len(self.written.periods)
        horizon = self.grid.periods
        data[self._solved] = cells.reshape(-1, horizon)
        values, sizes, slopes = tape.derivatives(data, self._first, count)
        read = self._first - self._lag + np.arange(count)[:, None] + tape.entry_shifts
        periods, entries = np.nonzero((read >= 0) & (read < horizon))
        places = periods, tape.entry_columns[entries] * horizon + read[periods, entries]
        by_cell = sparse.csr_array((slopes[periods, entries], places), shape=(count, len(cells)))
        return Evaluated(values[:, 0], np.where(np.isfinite(sizes), sizes, 0.0)[:, 0], by_cell)


class WrittenLoss:
    def __init__(self, term: Term, weights: Floats) -> None:
        self.cells, self._term, self._weights = term.cells, term, weights

    def at(self, cells: Floats) -> tuple[Floats, Floats]:
        """Each period's part of the loss, and the gradient of their sum."""
        found = self._term.at(cells)
        return self._weights * found.values, self._weights @ found.slopes
