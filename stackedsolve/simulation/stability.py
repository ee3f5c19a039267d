"""Whether a path explodes, and whether it hangs on its terminal condition or its horizon.

The first is read from the path. The others disturb it, and follow the response through the Jacobian.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve.errors import SolveError, listing
from stackedsolve.native.library import Floats
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.system import System
from stackedsolve.newton.terminal import DATA
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.explosion import SHORTEST_PATH, envelope, worst_first
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.solve import solve

# A unit root adds up linearly, which at most doubles a response over the second half of the horizon.
_EXPLOSIVE_RESPONSE = 10.0
_STRONG_PASS_THROUGH = 0.1  # from the terminal values to the first period
_VISIBLE_DIFFERENCE = 1e-3
_AFFECTED = 0.1  # a period in which a tenth of an error in the terminal values remains, in some series
# Terms this small beside a series' largest are zeros and their rounding errors.
_DUST = 1e-9
_ZERO = 1e-100  # well above the floor that the system gives the size of an equation of zeros


class TerminalReach(NamedTuple):
    to_the_start: Floats  # for each unknown, the share of the error that reaches the first period
    affects_from: str
    periods: int


def _scales(system: System) -> Floats:
    """(period, unknown): the size that a response is measured against.

    In a model of deviations, series return to zero, and none has a size of its own there. Their largest
    size stands in, so that no verdict depends on the size of the shock.
    """
    magnitudes = system.measure_data().magnitudes.reshape(system.shape)[: system.periods]
    largest = magnitudes.max(axis=0)
    moves = largest > max(_DUST * min(1.0, largest.max()), _ZERO)
    largest = np.where(moves, largest, np.median(largest[moves]) if moves.any() else 1.0)
    return np.where(moves & (magnitudes > _DUST * largest), np.maximum.accumulate(magnitudes), largest)


def _names(grid: Grid, measure: Floats, threshold: float) -> str:
    return listing(worst_first(grid, measure, threshold), 5)


def unstable_dynamics(answer: Answer) -> list[str]:
    """A calm path can still be a knife-edge: a small disturbance at the start then grows without end."""
    grid, system = answer.grid, answer.stage.system(answer.path.copy())
    if grid.periods < SHORTEST_PATH:
        return []
    scales, jacobian = _scales(system), system.jacobian(system.read())
    units = (jacobian.point.sizes / jacobian.point.magnitudes)[
        : grid.size
    ]  # of each equation, by its unknown's
    disturbance = np.zeros(system.shape)
    disturbance[0] = scales[0] * units * np.random.default_rng(0).uniform(0.5, 1.0, grid.size)
    moved = jacobian.factor().solve_checked(disturbance.ravel()).reshape(system.shape)[: grid.periods]
    response, middle = envelope((moved / scales).T), grid.periods // 2
    growth = response[:, -1] / max(response[:, middle].max(), np.finfo(float).tiny)
    if not growth.max() > _EXPLOSIVE_RESPONSE:
        return []
    return [
        f"The dynamics are explosive: a disturbance in {grid.timeline.label(grid.first)} grows "
        f"{growth.max():.3g} times from {grid.timeline.label(grid.first + middle)} to the end, most in "
        f"{_names(grid, growth, _EXPLOSIVE_RESPONSE)}."
    ]


def terminal_dependence(answer: Answer) -> list[str]:
    """How much of a change in the terminal values reaches the first period."""
    grid, found = answer.grid, terminal_reach(answer)
    if found is None:
        return []
    reach = found.to_the_start
    if not reach.max() > _STRONG_PASS_THROUGH:
        return []
    return [
        f"The solution hangs on the terminal condition: 1% on the terminal values moves "
        f"{_names(grid, reach, _STRONG_PASS_THROUGH)} by up to {reach.max():.3g}% already in "
        f"{grid.timeline.label(grid.first)}. Lengthen the horizon, or check that the model has one "
        "stable solution."
    ]


def terminal_reach(answer: Answer) -> TerminalReach | None:
    """Follow an error of the same share in all terminal values back through the horizon."""
    grid, stage = answer.grid, answer.stage
    if not len(grid.layout.program.led):
        return None
    system = replace(stage, terminal=DATA).system(answer.path.copy())
    with np.errstate(all="ignore"):
        scales = _scales(system)
        jacobian = system.jacobian(system.read())
        pattern = system.pattern
        beyond = np.arange(stage.periods)[:, None] + pattern.shifts >= stage.periods
        entries = np.arange(len(pattern.rows))
        by_equation = sparse.csr_array((np.ones(len(entries)), (entries, pattern.rows)))
        disturbance = np.where(beyond, jacobian.slopes * scales[-1, pattern.columns], 0.0) @ by_equation
        try:
            moved = jacobian.factor().solve_checked(disturbance.ravel())
        except SingularError:
            return None
    shares = np.abs(moved.reshape(system.shape)) / scales
    affected = np.flatnonzero(shares.max(axis=1) > _AFFECTED)
    first = int(affected[0]) if len(affected) else stage.periods - 1
    return TerminalReach(shares[0], grid.timeline.label(stage.first + first), stage.periods - first)


def horizon_dependence(answer: Answer) -> list[str]:
    """Whether the first quarter of the path changes when the last quarter is cut off."""
    grid, shorter = answer.grid, answer.grid.periods * 3 // 4
    if not len(grid.layout.program.led) or answer.stage.terminal.kind == "data" or shorter < 3:
        return []
    request = replace(
        answer.request, horizon=grid.horizon[:shorter], terminal=answer.request.terminal or "growth"
    )
    end = grid.label(request.horizon[-1])
    width = grid.timeline.length - (grid.periods - shorter)
    try:
        other = solve(grid.model, grid.bank, request, start_values=answer.path[:, :width])
    except SolveError:
        return [f"The solution hangs on the horizon's length: there is none when the horizon ends in {end}."]
    count = max(1, grid.periods // 4)
    compared = slice(0, grid.size), slice(grid.first, grid.first + count)
    scales = _scales(answer.stage.system(answer.path.copy()))[:count].T
    moved = (np.abs(other.path[compared] - answer.path[compared]) / scales).max(axis=1)
    if moved.max() <= _VISIBLE_DIFFERENCE:
        return []
    return [
        f"The solution hangs on the horizon's length: ending in {end} instead moves "
        f"{_names(grid, moved, _VISIBLE_DIFFERENCE)} by up to {100 * moved.max():.3g}% in "
        f"{grid.timeline.span(grid.first, grid.first + count - 1)}. Lengthen the horizon."
    ]
