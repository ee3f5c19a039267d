"""Whether a path explodes, and whether it hangs on its terminal condition or its horizon."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from stackedsolve.errors import listing
from stackedsolve.native.library import Floats
from stackedsolve.newton.iteration import Run
from stackedsolve.newton.ladder import Unsolved, solve_path
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.system import System
from stackedsolve.simulation.workspace import Workspace

_EXPLOSIVE_YEARLY_FACTOR = 1.2
_EXPLOSIVE_TOTAL = 100.0
_STRONG_PASS_THROUGH = 0.1
_VISIBLE_DIFFERENCE = 1e-3


def _envelope(paths: Floats) -> Floats:
    """The largest size so far, which also grows when a path swings ever wider."""
    return np.maximum.accumulate(np.abs(paths), axis=1)


def _worst_first(space: Workspace, measure: Floats, threshold: float) -> str:
    return listing((space.spelling(int(row)) for row in np.argsort(-measure) if measure[row] > threshold), 5)


def explosive_series(space: Workspace, stop: int) -> list[str]:
    """Series that grow fast through the second half of the periods up to `stop`, and to its end."""
    count = stop - space.first
    if count < 6:
        return []
    sizes = _envelope(space.data[: space.layout.program.size, space.first : stop])
    quarter = max(1, count // 4)
    with np.errstate(all="ignore"):
        factors = [sizes[:, -1 - k * quarter] / sizes[:, -1 - (k + 1) * quarter] for k in (0, 1)]
        yearly = np.nan_to_num(np.minimum(*factors) ** (space.timeline.frequency / quarter), posinf=0.0)
        yearly[~(sizes[:, -1] > _EXPLOSIVE_TOTAL * np.maximum(sizes[:, 0], 1e-3))] = 0.0
    if yearly.max() <= _EXPLOSIVE_YEARLY_FACTOR:
        return []
    return [
        f"The path is explosive: {_worst_first(space, yearly, _EXPLOSIVE_YEARLY_FACTOR)} grow by up to "
        f"{100 * (yearly.max() - 1):.3g}% a year through {space.timeline.label(stop - 1)}."
    ]


def _relative_response(system: System, right: Floats) -> Floats:
    """(unknown, period): the response to a disturbance of the residuals, relative to each unknown's size."""
    _, factors = system.factor(system.read())
    return (factors.solve_checked(right.ravel()).reshape(system.shape) / factors.sizes).T[:, : system.periods]


def unstable_dynamics(space: Workspace) -> list[str]:
    """A calm path can still be a knife-edge: a small disturbance at the start then grows without end."""
    system = space.system()
    if space.periods < 6:
        return []
    disturbance = np.zeros(system.shape)
    sizes = system.pivot_sizes(system.measure(system.read()))
    disturbance[0] = sizes[0] * np.random.default_rng(0).uniform(0.5, 1.0, system.program.size)
    response = _envelope(_relative_response(system, disturbance))
    middle = space.periods // 2
    growth = response[:, -1] / max(response[:, middle].max(), 1e-300)
    # A unit root adds up linearly, which at most doubles over the second half.
    if not growth.max() > 10:
        return []
    return [
        f"The dynamics are explosive: a disturbance in {space.timeline.label(space.first)} grows "
        f"{growth.max():.3g} "
        f"times from {space.timeline.label(space.first + middle)} to the end, most in "
        f"{_worst_first(space, growth, 10)}."
    ]


def terminal_dependence(space: Workspace) -> list[str]:
    """How much of a change in the terminal values reaches the first period."""
    program = space.layout.program
    if not len(program.led):
        return []
    system = System(program, space.data.copy(), space.first, space.periods, "data", space.fixed)
    point, slopes = system.linearise(system.read())
    pattern, sizes = system.pattern, system.pivot_sizes(point)
    beyond = np.arange(space.periods)[:, None] + pattern.shifts >= space.periods
    by_equation = sparse.csr_array((np.ones(len(pattern.rows)), (np.arange(len(pattern.rows)), pattern.rows)))
    try:
        response = _relative_response(system, (slopes * beyond * sizes[-1, pattern.columns]) @ by_equation)
    except SingularError:
        return []
    reach = np.abs(response[:, 0])
    if not reach.max() > _STRONG_PASS_THROUGH:
        return []
    return [
        f"The solution hangs on the terminal condition: 1% on the terminal values moves "
        f"{_worst_first(space, reach, _STRONG_PASS_THROUGH)} by up to {reach.max():.3g}% already in "
        f"{space.timeline.label(space.first)}. Lengthen the horizon, or check that the model has one "
        "stable solution."
    ]


def horizon_dependence(space: Workspace) -> list[str]:
    """Whether the first quarter of the path changes when the last quarter is cut off."""
    program, shorter = space.layout.program, space.periods * 3 // 4
    if not len(program.led) or space.terminal == "data" or shorter < 3:
        return []
    data, end = space.data.copy(), space.timeline.label(space.first + shorter - 1)
    try:
        solve_path(program, data, space.first, shorter, space.terminal, space.fixed, Run())
    except Unsolved:
        return [f"The solution hangs on the horizon's length: there is none when the horizon ends in {end}."]
    system, count = space.system(), max(1, space.periods // 4)
    sizes = system.pivot_sizes(system.measure(system.read()))[:count].T
    moved = (np.abs(data - space.data)[: program.size, space.first : space.first + count] / sizes).max(axis=1)
    if moved.max() <= _VISIBLE_DIFFERENCE:
        return []
    return [
        f"The solution hangs on the horizon's length: ending in {end} instead moves "
        f"{_worst_first(space, moved, _VISIBLE_DIFFERENCE)} by up to {100 * moved.max():.3g}% in "
        f"{space.timeline.span(space.first, space.first + count - 1)}. Lengthen the horizon."
    ]
