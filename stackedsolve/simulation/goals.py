"""Goals and means: exogenous cells are solved for, so that endogenous ones meet their targets."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from stackedsolve.banks.frames import Names, split_names
from stackedsolve.errors import InputError, listing
from stackedsolve.newton.border import BorderedSystem, Unreachable
from stackedsolve.newton.continuation import continue_to_solution
from stackedsolve.newton.iteration import NotConverged, Run, newton
from stackedsolve.newton.system import System
from stackedsolve.simulation.names import columns_of, endogenous_rows, exogenous_rows, given_cells
from stackedsolve.simulation.workspace import Workspace

CHANGE_GOAL = re.compile(r"diff?\((.+)\)", re.IGNORECASE)
_MOST_GOALS = 5000


class Goal(NamedTuple):
    row: int
    column: int
    target: float
    is_change: bool  # the target is for the change from the period before


class Instrument(NamedTuple):
    """One unknown, which is added to an exogenous series in some periods."""

    row: int
    columns: range


def read_instruments(space: Workspace, item: str, default: list[int]) -> list[Instrument]:
    """`name`, `name:2030..2035` (each period free), or `name:2030..:shift` (one shift for all)."""
    pattern, *rest = item.split(":")
    shift = bool(rest) and rest[-1].lower() == "shift"
    if len(rest) - shift > 1:
        raise InputError(f"Cannot read {item!r}. Write name, name:2030..2035 or name:2030..:shift.")
    periods = rest[0] if len(rest) > shift else None
    spans = [columns_of(space, periods or "", pattern)]
    if not shift:
        spans = [range(column, column + 1) for column in (default if periods is None else spans[0])]
    return [Instrument(row, span) for row in exogenous_rows(space, pattern) for span in spans]


def instrument_cells(space: Workspace, instruments: list[Instrument]) -> sparse.csr_array:
    """How each instrument moves the flattened data, inputs carried past the end included."""
    width = space.data.shape[1]
    pairs = [
        (one.row * width + column, index) for index, one in enumerate(instruments) for column in one.columns
    ]
    cells, indices = np.array(pairs).T
    direct = sparse.csr_array(
        (np.ones(len(pairs)), (cells, indices)), shape=(space.data.size, len(instruments))
    )
    return sparse.csr_array(with_extensions(space, direct))


def with_extensions(space: Workspace, direct: sparse.csr_array) -> sparse.csr_array:
    """Add how the terminal condition passes changes of led inputs on to the periods after the end."""
    if not space.extended:
        return direct
    links = sparse.dok_array((space.data.size, space.data.size))
    for row, column, grows in space.extended:
        cell = row * space.data.shape[1] + column
        factor = space.data[row, column - 1] / space.data[row, column - 2] if grows else 0.0
        links[cell, cell - 1], links[cell, cell - 2] = (2 * factor, -(factor**2)) if grows else (1.0, 0.0)
    total, passed = direct, direct
    for _ in range(space.layout.lead):
        passed = links.tocsr() @ passed
        total = total + passed
    return total


class GoalSeek:
    def __init__(self, space: Workspace, goals: pd.DataFrame | None, means: Names | None) -> None:
        self.space, self.goals = space, []
        periods = []
        for name, columns, values in [] if goals is None else given_cells(space, goals, "The goals"):
            change = CHANGE_GOAL.fullmatch(name.strip())
            for row in endogenous_rows(space, change[1] if change else name):
                self.goals += [
                    Goal(row, int(c), float(v), bool(change)) for c, v in zip(columns, values, strict=True)
                ]
                periods.append(columns.tolist())
        items = split_names(means or [])
        # Means pair with goal series in order if they are as many; else each is free in all their periods.
        defaults = (
            periods if len(items) == len(periods) else [sorted({g.column for g in self.goals})] * len(items)
        )
        self.means = [
            one
            for item, default in zip(items, defaults, strict=True)
            for one in read_instruments(space, item, default)
        ]
        if len(self.goals) != len(self.means) or not self.goals:
            raise InputError(
                f"There must be as many means as goals, but there are {len(self.goals)} goals "
                f"({self._goal_names(self.goals)}) and {len(self.means)} means "
                f"({self._means_names(self.means) if self.means else listing(items) or 'none'})."
            )
        if len(self.goals) > _MOST_GOALS:
            raise InputError(f"{len(self.goals):,} goals are more than the limit of {_MOST_GOALS:,}.")
        for row, free in self.means:
            space.changed_inputs[row] = None
            for column in free:  # a free cell needs no value, only a start
                if not np.isfinite(space.data[row, column]):
                    space.data[row, column] = np.nan_to_num(space.data[row, column - 1])

    def _names(self, cells: list[tuple[int, int]]) -> str:
        columns: dict[int, set[int]] = {}
        for row, column in cells:
            columns.setdefault(row, set()).add(column)
        spans = self.space.timeline.spans
        return (
            "; ".join(f"{self.space.spelling(row)} in {spans(sorted(c))}" for row, c in columns.items())
            or "none"
        )

    def _goal_names(self, goals: list[Goal]) -> str:
        return self._names([(goal.row, goal.column) for goal in goals])

    def _means_names(self, means: list[Instrument]) -> str:
        return self._names([(row, column) for row, columns in means for column in columns])

    def describe(self) -> str:
        return f"the goals ({self._goal_names(self.goals)}) with the means ({self._means_names(self.means)})"

    def _bordered(self, system: System) -> BorderedSystem:
        space, size = self.space, system.program.size
        matrix = sparse.dok_array((len(self.goals), system.shape[0] * size))
        targets = np.array([goal.target for goal in self.goals])
        for index, (row, column, _, is_change) in enumerate(self.goals):
            matrix[index, (column - space.first) * size + row] = 1.0
            if is_change and column > space.first:
                matrix[index, (column - 1 - space.first) * size + row] = -1.0
            elif is_change:
                targets[index] += space.data[row, column - 1]
        if np.isnan(targets).any():
            raise InputError(
                f"A goal for a change needs the series' value in {space.timeline.label(space.first - 1)}."
            )
        return BorderedSystem(system, matrix.tocsr(), targets, instrument_cells(space, self.means))

    def solve(self, run: Run) -> None:
        """Start from a solution without the goals."""
        bordered = self._bordered(self.space.system())
        start, run.factors = bordered.read(), None
        run.used("goals and means")
        try:
            with np.errstate(all="ignore"):
                try:
                    newton(bordered, run, most=20)
                except NotConverged:
                    bordered.write(start)
                    continue_to_solution(bordered, run)
        except Unreachable as fault:
            goals, means = [self.goals[i] for i in fault.goals], [self.means[i] for i in fault.means]
            raise InputError(
                f"The means cannot move the goals. {self._goal_names(goals)} cannot be steered, and "
                f"{self._means_names(means)} has no effect of its own on any goal. If a means works with a "
                "lag, free it earlier, as in name:2029..2034."
            ) from None
        finally:
            run.factors = None
