"""Choosing the terminal condition, what it carries past the end, and noticing where it distorts a path."""

from __future__ import annotations

import numpy as np

from stackedsolve.errors import listing
from stackedsolve.native.library import Floats
from stackedsolve.newton.terminal import Carried, Terminal
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.stages import Stage

# A growth rate that leaves its mid-horizon value by a tenth of a point shows in a plot.
_VISIBLE_BEND = 1e-3
_SHARPER_AT_THE_END = 3.0
_SHORTEST_HORIZON = 8  # in which the middle and the end can be told apart
_SMALLEST_SHARE = 0.1  # of a series' largest value: nearer zero it has no growth rate of its own
# How many of the last periods each condition extrapolates from.
_PERIODS_READ = {"data": 0, "const": 1, "growth": 2}


def default_terminal(grid: Grid, inputs: Floats) -> Terminal:
    """The bank's values where it has them all, else growth. T and Y equations decide only if no other can."""
    layout = grid.layout
    leads = layout.leads if layout.leads.any() else layout.step_leads
    needed = np.arange(layout.lead) < leads[:, None]
    return "data" if np.isfinite(inputs[:, grid.stop :][needed]).all() else "growth"


def carried_inputs(grid: Grid, inputs: Floats, terminal: Terminal) -> Carried:
    """`const` replaces the bank's values of led inputs, and `growth` fills only what is missing."""
    layout = grid.layout
    cells = np.arange(layout.lead) < np.maximum(layout.leads, layout.step_leads)[:, None]
    cells[: grid.size] = False
    if terminal == "data":
        cells[:] = False
    elif terminal == "growth":
        cells &= ~np.isfinite(inputs[:, grid.stop :])
    return Carried(terminal, grid.stop, cells)


def carried_for_steps(stage: Stage) -> Carried:
    """The unknowns that T and Y equations read further ahead than the system does."""
    grid, layout = stage.grid, stage.grid.layout
    ahead = np.arange(layout.lead)
    cells = (
        (ahead < layout.step_leads[:, None]) & (ahead >= layout.leads[:, None]) & (stage.terminal != "data")
    )
    cells[grid.size :] = False
    return Carried(stage.terminal, grid.stop, cells)


def late_news_warning(stage: Stage) -> str | None:
    if not len(stage.grid.layout.program.led) or stage.periods > _PERIODS_READ[stage.terminal]:
        return None
    end = stage.grid.timeline.label(stage.grid.stop - 1)
    return (
        f"News arrives so near the end, {end}, that the terminal condition {stage.terminal} takes its effect "
        "for permanent, which distorts the last periods. Solve to a later end, well after the last shock."
    )


def stale_terminal_warning(stage: Stage, path: Floats) -> str | None:
    """After a permanent shock, old terminal values make a path bend more and more as it nears them."""
    grid, led = stage.grid, stage.grid.layout.program.led
    if stage.terminal != "data" or not len(led) or stage.periods < _SHORTEST_HORIZON:
        return None
    paths = path[led, stage.first : grid.stop + 1]
    with np.errstate(all="ignore"):
        sizes = np.maximum(np.abs(paths[:, :-1]), _SMALLEST_SHARE * np.abs(paths).max(axis=1, keepdims=True))
        growth = np.diff(paths) / sizes
        bends = np.abs(np.diff(growth))
    middle = stage.periods // 2
    departure = np.abs(growth[:, -1] - growth[:, middle])
    stale = (
        (departure > _VISIBLE_BEND)
        & (bends[:, -1] > _SHARPER_AT_THE_END * bends[:, middle - 2 : middle + 1].max(axis=1))
        & (bends[:, -1] >= bends[:, -2])
    )
    if not stale.any():
        return None
    names = [grid.spelling(row) for row in led[stale][np.argsort(-departure[stale])]]
    return (
        f"The paths of {listing(names, 5)} bend to meet the bank's terminal values in "
        f"{grid.timeline.label(grid.stop)}. After a permanent shock, update those values or use the "
        "terminal condition const or growth."
    )
