"""The one check of every answer: the finished path, against the stage that was asked.

It trusts nothing that the solver says of its own work. The path is put together anew from the user's
inputs and the solver's free cells, and the equations are evaluated on that. That the root is also the
only one nearby is settled where the factors are, in newton/regularity.py.
"""

from __future__ import annotations

import numpy as np

from stackedsolve.errors import SolveError
from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import Point, Root
from stackedsolve.newton.stopping import relative_misses
from stackedsolve.newton.system import System
from stackedsolve.simulation.request import Goal
from stackedsolve.simulation.stages import Stage
from stackedsolve.simulation.wording import describe_means

# The path is put together by other sums than the solver's, which may cost the last digits.
_SLACK = 2.0


def verify(stage: Stage, path: Floats, point: Point, tolerance: float) -> float:
    """Raise a SolveError unless all that was asked holds. Returns the largest relative residual.

    `point` is what `evaluated` gives for the path.
    """
    grid = stage.grid
    misses = relative_misses(point, tolerance)
    worst = int(np.argmax(misses))  # or the first NaN
    if not misses[worst] <= _SLACK * tolerance:
        period, row = divmod(worst, grid.size)
        what = "the equation for" if period < stage.periods else "the terminal condition for"
        text = f"{what} {grid.place(row)} misses by {misses[worst]:.2g} of its largest term"
        raise _failure(stage, path, row, stage.first + period, text)
    if stage.fixed is not None:
        for row, column in np.argwhere(stage.fixed & (path[: grid.size] != stage.data[: grid.size])):
            raise _failure(stage, path, row, column, f"{grid.spelling(row)} is not where it was fixed")
    magnitudes = point.magnitudes.reshape(-1, grid.size)
    for goal in stage.goals:
        _verify_goal(stage, path, goal, magnitudes, tolerance)
    return float(misses[worst])


def evaluated(system: System, last: Root | None) -> Point:
    """The same equations on the same bits give the same numbers, so those need not be computed twice."""
    if last and system.is_same_as(last.problem) and np.array_equal(last.x, system.read()):
        return last.point
    return system.measure_data()


def _verify_goal(stage: Stage, path: Floats, goal: Goal, magnitudes: Floats, tolerance: float) -> None:
    grid = stage.grid
    row, column = grid.layout.rows[goal.target.key], grid.column(goal.target.period)
    reached = path[row, column]
    size = max(magnitudes[column - stage.first, row], abs(goal.value))
    if goal.target.is_change:
        reached = reached - path[row, column - 1]
        size = size + abs(path[row, column - 1])
    # A goal of zero for a series made of zeros has no size of its own. The series' largest has.
    if abs(reached - goal.value) <= _SLACK * tolerance * max(size, min(1.0, magnitudes[:, row].max())):
        return
    text = f"the goal for {grid.spelling(row)} is {goal.value:.6g}, and the path gives {reached:.6g}"
    if goal.means and goal.means.periods.stop <= grid.timeline.first + stage.first:
        text = (
            f"{text}, because its means, {describe_means(grid, [goal.means])}, lies before the news of "
            f"{grid.timeline.label(stage.first)}. Announce that earlier, or drop this goal"
        )
    raise _failure(stage, path, row, column, text)


def _failure(stage: Stage, path: Floats, row: int, column: int, text: str) -> SolveError:
    grid = stage.grid
    period = grid.timeline.label(column)
    return SolveError(
        f"No solution was found. In {period}, {text}.",
        equation=grid.spelling(row),
        period=period,
        last_iterate=grid.unknowns_in(path),
    )
