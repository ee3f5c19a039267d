"""Goals and means: exogenous cells are solved for, so that endogenous ones meet their targets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from stackedsolve.errors import InputError, SolveError
from stackedsolve.native.library import Floats
from stackedsolve.newton.border import BorderedSystem, Unreachable
from stackedsolve.newton.continuation import continue_to_solution
from stackedsolve.newton.iteration import newton
from stackedsolve.newton.problem import NotConverged, Run
from stackedsolve.newton.system import System
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Means
from stackedsolve.simulation.stages import Stage
from stackedsolve.simulation.wording import describe_means, describe_targets

# Each factorisation takes a solve for every means, so continuation takes over sooner than elsewhere.
_MOST_FACTORISATIONS = 20


def moves_of(grid: Grid, means: Sequence[Means]) -> sparse.csr_array:
    """How each means moves the flattened data, a column each."""
    rows, width = grid.layout.rows, grid.timeline.length
    cells = [rows[key] * width + grid.column(period) for key, periods in means for period in periods]
    owners = np.repeat(np.arange(len(means)), [len(one.periods) for one in means])
    return sparse.csr_array((np.ones(len(cells)), (cells, owners)), shape=(len(rows) * width, len(means)))


def goal_matrix(stage: Stage, unknowns: int) -> sparse.csr_array:
    """Each steered goal as a sum of the stage's unknowns."""
    grid, matrix = stage.grid, sparse.dok_array((len(stage.steered), unknowns))
    for index, goal in enumerate(stage.steered):
        row = grid.layout.rows[goal.target.key]
        period = grid.column(goal.target.period) - stage.first
        matrix[index, period * grid.size + row] = 1.0
        if goal.target.is_change and period > 0:
            matrix[index, (period - 1) * grid.size + row] = -1.0
    return matrix.tocsr()


def _bordered(stage: Stage, system: System) -> BorderedSystem:
    grid, values = stage.grid, np.array([goal.value for goal in stage.steered])
    for index, goal in enumerate(stage.steered):
        if goal.target.is_change and grid.column(goal.target.period) == stage.first:
            values[index] += stage.data[grid.layout.rows[goal.target.key], stage.first - 1]
    if np.isnan(values).any():
        raise InputError(
            f"A goal for a change needs the series' value in {grid.timeline.label(stage.first - 1)}."
        )
    moves = moves_of(grid, [goal.means for goal in stage.steered])
    return BorderedSystem(
        system, goal_matrix(stage, system.shape[0] * grid.size), values, moves, stage.carried
    )


def meet_goals(stage: Stage, data: Floats, run: Run) -> Floats:
    """Go on from a solution without the goals, in `data`. Returns the shift of each means."""
    grid, bordered = stage.grid, _bordered(stage, stage.system(data))
    start, run.factors = bordered.read(), None
    run.used("goals and means")
    try:
        try:
            newton(bordered, run, most=_MOST_FACTORISATIONS)
        except NotConverged:
            bordered.write(start)
            continue_to_solution(bordered, run)
    except Unreachable as fault:
        targets = describe_targets(grid, (stage.steered[index].target for index in fault.goals))
        means = describe_means(grid, (stage.steered[index].means for index in fault.means))
        raise InputError(
            f"The means cannot move the goals. {targets} cannot be steered, and {means} has no effect of its "
            "own on any goal. If a means works with a lag, free it earlier, as in name:2029..2034."
        ) from None
    except NotConverged:
        targets = describe_targets(grid, (goal.target for goal in stage.steered))
        means = describe_means(grid, (goal.means for goal in stage.steered))
        raise SolveError(
            f"No solution meets the goals ({targets}) with the means ({means}). They may be out of reach.",
            last_iterate=grid.unknowns_in(data),
        ) from None
    finally:
        run.factors = None
    return bordered.shifts
