"""A request as a series of stages. Each piece of news starts one, which looks to the end of the horizon.

A stage is built from what the user gave, with three things from the stage before: the periods that have
passed, the means that were decided, and start values. Nothing else that was computed is ever an input.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import Patch
from stackedsolve.model.equations import Equation
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Leaf, Ref
from stackedsolve.native.library import Floats, Mask
from stackedsolve.newton.system import System
from stackedsolve.newton.terminal import Carried, Terminal
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Goal, Means, News, Request, Target


class Steered(NamedTuple):
    target: Target
    value: float
    means: Means


@dataclass(frozen=True, eq=False)
class Stage:
    """One problem for the solver. `data` cannot be written to; in its free cells are start values."""

    grid: Grid
    first: int  # the column of its first period
    terminal: Terminal
    data: Floats
    fixed: Mask | None  # over the unknown rows
    carried: Carried
    goals: tuple[Goal, ...]  # those that are still to be met
    steered: tuple[Steered, ...]  # of those, the ones whose means are not yet past, cut to what is left

    @property
    def periods(self) -> int:
        return self.grid.stop - self.first

    @property
    def columns(self) -> slice:
        return slice(self.first, self.grid.stop)

    def system(self, data: Floats) -> System:
        return System(self.grid.layout.program, data, self.first, self.periods, self.terminal, self.fixed)

    def finished(self, solved: Floats, shifts: Floats) -> Floats:
        """The stage's own data, with the solver's free cells and the means' shifts put in."""
        path = self.data.copy()
        shift_means(self.grid, path, [goal.means for goal in self.steered], shifts)
        self.carried.fill(path)
        ours, theirs = self.system(path), self.system(solved)
        np.copyto(ours.window, theirs.window, where=True if ours.fixed is None else ~ours.fixed.T)
        path[ours.tail_cells()] = solved[ours.tail_cells()]
        return path


def shift_means(grid: Grid, data: Floats, means: list[Means], shifts: Floats | list[float]) -> None:
    for (key, periods), shift in zip(means, shifts, strict=True):
        data[grid.layout.rows[key], grid.column(periods.start) : grid.column(periods.stop)] += shift


class Knowledge:
    """What the user gave, as far as it is known by now."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.inputs, self.counted_as_zero = grid.load()
        self.held: Floats | None = None  # the fixed values of the unknown rows, and NaN where they are free
        self.goals: dict[Target, Goal] = {}
        self.switches: dict[int, Equation] = {}  # by row, the fixed equations that have D and Z terms
        self.decided: dict[Means, float] = {}

    def learn(self, news: News) -> bool:
        """Take news in, and say whether it was news at all."""
        grid = self.grid
        before = self.inputs.copy() if news.period > self.grid.horizon.start else None
        for patch in news.changes:
            grid.lay(patch, self.inputs)
        for patch in news.fixes:
            self._hold(patch)
        for goal in news.goals:
            self.goals[goal.target] = goal
            if goal.means:
                self._give_start_values(goal.means)
        is_news = news.is_news or bool(news.fixes or news.goals)
        return is_news or before is None or before.tobytes() != self.inputs.tobytes()

    def _hold(self, patch: Patch) -> None:
        grid, layout = self.grid, self.grid.layout
        if self.held is None:
            self.held = np.full((grid.size, grid.timeline.length), np.nan)
        rows = [layout.rows[key] for key in patch.keys]
        patch.lay(self.held, rows, grid.timeline.first)
        for row in rows:
            if row not in self.switches and can_be_switched(grid, layout.program.equations[row]):
                self.switches[row] = layout.program.equations[row]

    def _give_start_values(self, means: Means) -> None:
        """A free cell needs no value in the bank."""
        values = self.inputs[self.grid.layout.rows[means.key]]
        for column in map(self.grid.column, means.periods):
            if not np.isfinite(values[column]):
                values[column] = values[column - 1] if np.isfinite(values[column - 1]) else 0.0

    def decide(self, stage: Stage, shifts: Floats) -> None:
        for goal, shift in zip(stage.steered, shifts.tolist(), strict=True):
            self.decided[goal.means] = self.decided.get(goal.means, 0.0) + shift

    def written_rows(self) -> list[int]:
        """Inputs that the request itself sets, and that go back to the bank."""
        keys = [
            key for equation in self.switches.values() for key in (equation.dummy, equation.target) if key
        ]
        return [
            self.grid.layout.rows[key]
            for key in [*keys, *(goal.means.key for goal in self.goals.values() if goal.means)]
        ]

    def stage(self, period: int, terminal: Terminal, carried: Carried, earlier: Floats | None) -> Stage:
        """`earlier` is the path of the stage before, or for the first one start values, if any."""
        grid, data = self.grid, self.inputs.copy()
        if earlier is not None:
            solved_for = slice(grid.first, grid.stop if terminal.kind == "data" else None)
            data[: grid.size, solved_for] = earlier[: grid.size, solved_for]
        fixed = None
        if self.held is not None:
            fixed = ~np.isnan(self.held)
            np.copyto(data[: grid.size], self.held, where=fixed)
            for row, equation in self.switches.items():
                data[grid.layout.rows[equation.dummy or ""], fixed[row]] = 1.0
                data[grid.layout.rows[equation.target or ""], fixed[row]] = data[row, fixed[row]]
        shift_means(grid, data, list(self.decided), list(self.decided.values()))
        carried.fill(data)
        data.flags.writeable = False
        goals = tuple(goal for goal in self.goals.values() if goal.target.period >= period)
        steered = tuple(
            Steered(
                target, value, Means(means.key, range(max(period, means.periods.start), means.periods.stop))
            )
            for target, value, means in goals
            if means and means.periods.stop > period
        )
        return Stage(grid, grid.column(period), terminal, data, fixed, carried, goals, steered)


def inputs_of(grid: Grid, request: Request) -> Floats:
    """The bank's values with all of a request's changes and fixed values."""
    known = Knowledge(grid)
    for news in request.all_news:
        known.learn(news)
    if request.missing == "zero":
        inputs = known.inputs[grid.size : grid.layout.parameter_rows.start]
        inputs[np.isnan(inputs)] = 0.0
    if known.held is not None:
        np.copyto(known.inputs[: grid.size], known.held, where=~np.isnan(known.held))
    return known.inputs


def can_be_switched(grid: Grid, equation: Equation) -> bool:
    """Whether D = 1 makes the series equal to Z. Terms in a model's own text may work otherwise."""
    if not {equation.dummy, equation.target} <= grid.definition.optional:
        return False
    any_level, any_other = 0.75, 0.5

    def read(leaf: Leaf) -> float:
        if leaf == Ref(equation.dummy or ""):
            return 1.0
        return any_level if leaf in (Ref(equation.name), Ref(equation.target or "")) else any_other

    # Where other terms are undefined at these values, the names must be trusted.
    return not abs(evaluate(equation.residual, read)) > 0
