"""Choosing the terminal condition, what it carries past the end, and noticing where it distorts a path."""

from __future__ import annotations

import numpy as np

from stackedsolve.errors import listing
from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import Freedom
from stackedsolve.newton.terminal import Carried, Terminal, TerminalKind
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Trends
from stackedsolve.simulation.stages import Stage

# A growth rate that leaves its mid-horizon value by a tenth of a point shows in a plot.
_VISIBLE_BEND = 1e-3
_FAR_FROM_THE_BANK = 0.25  # more than the lasting effect of any usual shock
_STEADY = 1e-5  # the residuals of a steady state that was copied with six digits
_SHARPER_AT_THE_END = 3.0
_SHORTEST_HORIZON = 8  # in which the middle and the end can be told apart
_SMALLEST_SHARE = 0.1  # of a series' largest value: nearer zero it has no growth rate of its own
# How many of the last periods each condition extrapolates from.
_PERIODS_READ = {"data": 0, "const": 1, "trend": 1}
# A seasonal swing of a thousandth a period, carried on as growth, is 4 to 12 tenths of a point a year.
_VISIBLE_SEASON = 1e-3
_REPEATS = 0.25  # beside the swing, how far two years' patterns may differ
_STRAIGHT = 0.2  # beside the bend of steady growth, how far a straight line may bend


def condition_for(grid: Grid, inputs: Floats, wanted: TerminalKind | Trends | None) -> Terminal:
    if not isinstance(wanted, Trends):
        return Terminal(
            wanted or grid.definition.terminal or _default_kind(grid, inputs), grid.timeline.frequency
        )
    factors = np.array([wanted.factors.get(key, 1.0) for key in grid.layout.keys])
    changes = np.array([wanted.changes.get(key, 0.0) for key in grid.layout.keys])
    return Terminal("trend", grid.timeline.frequency, factors, changes)


def _default_kind(grid: Grid, inputs: Floats) -> TerminalKind:
    """The bank's values where it has them all, else growth. T and Y equations decide only if no other can."""
    layout = grid.layout
    leads = layout.leads if layout.leads.any() else layout.step_leads
    needed = np.arange(layout.lead) < leads[:, None]
    return "data" if np.isfinite(inputs[:, grid.stop :][needed]).all() else "growth"


def carried_inputs(grid: Grid, inputs: Floats, terminal: Terminal) -> Carried:
    """`const` replaces the bank's values of led inputs, and the others fill only what is missing."""
    layout = grid.layout
    cells = np.arange(layout.lead) < np.maximum(layout.leads, layout.step_leads)[:, None]
    cells[: grid.size] = False
    if terminal.kind == "data":
        cells[:] = False
    elif terminal.keeps_given_inputs:
        cells &= ~np.isfinite(inputs[:, grid.stop :])
    return Carried(terminal, grid.stop, cells)


def carried_for_steps(stage: Stage) -> Carried:
    """The unknowns that T and Y equations read further ahead than the system does."""
    grid, layout = stage.grid, stage.grid.layout
    ahead = np.arange(layout.lead)
    cells = (
        (ahead < layout.step_leads[:, None])
        & (ahead >= layout.leads[:, None])
        & (stage.terminal.kind != "data")
    )
    cells[grid.size :] = False
    return Carried(stage.terminal, grid.stop, cells)


def late_news_warning(stage: Stage) -> str | None:
    read = _PERIODS_READ.get(stage.terminal.kind, max(stage.terminal.lags))
    if not len(stage.grid.layout.program.led) or stage.periods > read:
        return None
    end = stage.grid.timeline.label(stage.grid.stop - 1)
    return (
        f"News arrives so near the end, {end}, that the terminal condition {stage.terminal.kind} takes its "
        "effect for permanent, which distorts the last periods. Solve to a later end, well after the last "
        "shock."
    )


def stray_end_warning(stage: Stage, path: Floats) -> str | None:
    """For a root that only a fallback found."""
    grid, led = stage.grid, stage.grid.layout.program.led
    given, found = stage.data[led, grid.stop], path[led, grid.stop]
    distances = np.abs(found - given) / np.maximum(np.abs(given), 1.0)
    if not (distances > _FAR_FROM_THE_BANK).any():
        return None
    far = led[np.argsort(-distances)][: (distances > _FAR_FROM_THE_BANK).sum()]
    return (
        f"This root may be spurious: {listing(map(grid.spelling, far), 5)} end far from the terminal "
        "values given, and no path to those was found. To check it, raise the shock by degrees, and start "
        "each solve from the one before."
    )


def open_end_warning(stage: Stage, freedom: Freedom | None) -> str | None:
    grid = stage.grid
    if freedom is None or grid.definition.is_static:
        return None
    first = min(stage.first + freedom.first_affected, grid.stop - 1)
    reach = (
        f" A change there moves the first period by {freedom.share_at_the_start:.2%} as much."
        if first == stage.first
        else ""
    )
    return (
        f"The last period's equations do not determine {listing(map(grid.spelling, freedom.unknowns), 5)}, "
        f"so the path is one of many in {grid.timeline.span(first, grid.stop - 1)}.{reach} "
        "A later end puts that off."
    )


def unfit_growth_warning(stage: Stage, path: Floats) -> str | None:
    """The last period's growth is no guide to a series with seasons, or to the logarithm of a growing one."""
    grid, led = stage.grid, stage.grid.layout.program.led
    if stage.terminal.kind != "growth" or not len(led) or stage.periods < _SHORTEST_HORIZON:
        return None
    if len(seasonal := _seasonal_inputs(grid, path)):
        return (
            f"{listing(map(grid.spelling, seasonal), 5)}: seasonal, and the terminal condition growth "
            "carries the last season's step on for ever. Use the terminal condition yearly."
        )
    middle = stage.first + stage.periods // 4  # far from the end, which the condition itself bends
    first, second, third = path[led, middle - 1 : middle + 2].T
    steady_bend = (second - first) ** 2 / np.abs(second)
    moves = np.abs(second - first) > _VISIBLE_BEND * np.abs(second)
    end = path[led, grid.stop - 1] - path[led, grid.stop - 2]
    straight = (
        moves & (np.abs(third - 2 * second + first) < _STRAIGHT * steady_bend) & (end / (third - second) > 1)
    )
    if straight.any():
        return (
            f"{listing(map(grid.spelling, led[straight]), 5)}: moves by a constant amount, as a logarithm "
            "does, and the terminal condition growth bends that upwards. Use the terminal condition change."
        )
    return None


def _seasonal_inputs(grid: Grid, path: Floats) -> np.ndarray:
    """Inputs whose growth swings within each of the last two years, and in the same way."""
    year = grid.timeline.frequency
    if year == 1 or grid.periods < 2 * year:
        return np.array([], dtype=int)
    last = path[grid.size :, grid.stop - 2 * year - 1 : grid.stop]
    growth = (np.diff(last) / np.abs(last).max(axis=1, keepdims=True)).reshape(-1, 2, year)
    swings = growth - growth.mean(axis=2, keepdims=True)
    size = np.abs(swings).max(axis=(1, 2))
    difference = np.abs(swings[:, 0] - swings[:, 1]).max(axis=1)
    return grid.size + np.flatnonzero((size > _VISIBLE_SEASON) & (difference < _REPEATS * size))


def stale_terminal_warning(stage: Stage, path: Floats) -> str | None:
    """After a permanent shock, old terminal values make a path bend more and more as it nears them."""
    grid, led = stage.grid, stage.grid.layout.program.led
    if stage.terminal.kind != "data" or not len(led) or stage.periods < _SHORTEST_HORIZON:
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
    if not stale.any() or _ends_in_a_steady_state(stage, path):
        return None
    names = [grid.spelling(row) for row in led[stale][np.argsort(-departure[stale])]]
    return (
        f"The paths of {listing(names, 5)} bend to meet the bank's terminal values in "
        f"{grid.timeline.label(grid.stop)}. After a permanent shock, update those values or use the "
        "terminal condition const or growth."
    )


def _ends_in_a_steady_state(stage: Stage, path: Floats) -> bool:
    """At the last period's inputs. Then no shock has outdated the terminal values."""
    grid, layout = stage.grid, stage.grid.layout
    values = np.concatenate([path[: grid.size, grid.stop], path[grid.size :, grid.stop - 1]])
    constant = np.repeat(values[:, None], layout.lag + layout.lead + 1, axis=1)
    found = layout.program.tape.derivatives(constant, layout.lag, 1, slopes=False)
    return bool((np.abs(found.values) <= _STEADY * np.maximum(found.sizes, 1.0)).all())
