"""Simulating far ahead: until the rates settle, or for as long as there is a solution.

The horizon grows from round to round. With leads, each round ends on the rates that the round before
found in its middle, so the terminal condition converges with the path, and only the middle is read.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.arrays import Patch
from stackedsolve.errors import SolveError
from stackedsolve.longrun.extension import Extension
from stackedsolve.longrun.limit import SETTLED_LEVEL, Limit, limit_of
from stackedsolve.longrun.snapshot import Snapshot
from stackedsolve.native.library import Floats
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request, Trends
from stackedsolve.simulation.solve import solve, solve_on

# Debt ratios have half-lives of most of a century, and take ten or twenty of those to settle.
_YEARS = (240, 960, 1920)
_YEARS_WITH_LEADS = (30, 60, 120, 240, 480, 960)
_READ_WITH_LEADS = 2 / 3  # of the horizon
_WORTH_A_ROUND = 1.25  # times the last horizon
_FEWEST_YEARS = 12  # that three readings can be taken from
_MOST_UNKNOWNS, _MOST_UNKNOWNS_WITH_LEADS = 5_000_000, 300_000  # which take some seconds
_LARGEST_EXPONENT = 300.0  # of growth over the horizon; products of two such series must not overflow


# A change is read from two stretches of this length, and is steady if they agree within this share.
_TREND_YEARS, _STEADY_CHANGE = 10, 0.02


class Distant(NamedTuple):
    extension: Extension
    answer: Answer
    stop: int  # the column up to which the path is free of the terminal condition
    limit: Limit  # of the unknown rows
    magnitudes: Floats  # of each equation's terms there
    failure: SolveError | None  # what ended the simulation, if that was not its horizon

    @property
    def grid(self) -> Grid:
        return self.answer.grid

    def snapshot(self, column: int) -> Snapshot:
        return Snapshot(self.grid, self.answer.path, column, self.extension.rules)

    @property
    def years(self) -> int:
        return (self.stop - self.grid.first) // self.grid.timeline.frequency


def simulate_far(extension: Extension, missing: str = "error") -> Distant:
    """`extension` gives the start and the assumptions. Its end is not used."""
    grid = extension.grid
    has_leads, frequency = len(grid.layout.program.led) > 0, grid.timeline.frequency
    most_periods = min(
        (_MOST_UNKNOWNS_WITH_LEADS if has_leads else _MOST_UNKNOWNS) // grid.size, limits.PERIODS // 2
    )
    found: Distant | None = None
    for years in _YEARS_WITH_LEADS if has_leads else _YEARS:
        fastest = max(
            extension.fastest_rate, 0.0 if found is None else float(np.abs(found.limit.rates).max())
        )
        years = min(
            years, most_periods // frequency, int(_LARGEST_EXPONENT / max(fastest, 1 / _LARGEST_EXPONENT**2))
        )
        if found and years * frequency <= _WORTH_A_ROUND * found.grid.periods:
            break
        longer = extension.to(grid.horizon.start + max(years, _FEWEST_YEARS) * frequency)
        try:
            found = _round_with_leads(longer, found, missing) if has_leads else _round(longer, missing)
        except SolveError as failure:
            if found is None:
                raise
            return found._replace(failure=failure)
        is_settled = found.limit.settled.all() and (found.limit.level_errors <= SETTLED_LEVEL).all()
        if found.failure or (is_settled and found.years >= _YEARS[0] * _READ_WITH_LEADS):
            break
    assert found is not None
    return found


def solved_part(grid: Grid, failure: SolveError, attempt: Callable[[range], Answer]) -> Answer | None:
    """Without leads, the periods before a failure have a solution of their own."""
    while failure.period is not None and not len(grid.layout.program.led):
        stop = grid.timeline.first + grid.timeline.position(failure.period)
        if stop <= grid.horizon.start:
            break
        try:
            return attempt(range(grid.horizon.start, stop))
        except SolveError as earlier:
            if earlier.period == failure.period:
                break
            failure = earlier
    return None


def _round(extension: Extension, missing: str) -> Distant:
    grid, failure = extension.grid, None

    def attempt(horizon: range) -> Answer:
        return solve(grid.model, grid.bank, Request(horizon=horizon, missing=missing))

    try:
        answer = attempt(grid.horizon)
    except SolveError as fault:
        part = solved_part(grid, fault, attempt)
        if part is None or part.grid.periods < _FEWEST_YEARS * grid.timeline.frequency:
            raise
        answer, failure = part, fault
    return _read(extension, answer, answer.grid.stop, failure)


def _round_with_leads(extension: Extension, before: Distant | None, missing: str) -> Distant:
    grid = extension.grid
    if before is None:
        known, stop = grid.given, grid.first
    else:
        known, stop = before.answer.path, before.stop
    factors, changes = _trends(Snapshot(grid, known, stop - 1, extension.rules), known[: grid.size, :stop])
    start_values = np.full((grid.size, grid.timeline.length), np.nan)
    start_values[:, :stop] = known[: grid.size, :stop]
    steps = np.arange(1, grid.timeline.length - stop + 1)
    start_values[:, stop:] = (
        known[: grid.size, [stop - 1]] * factors[:, None] ** steps + changes[:, None] * steps
    )
    terminal = Trends.of(grid.layout.keys[: grid.size], factors, changes)
    request = Request(horizon=grid.horizon, terminal=terminal, missing=missing)
    answer = solve_on(grid, request, start_values=start_values)
    return _read(extension, answer, grid.first + int(_READ_WITH_LEADS * grid.periods), None)


def _trends(snapshot: Snapshot, history: Floats) -> tuple[Floats, Floats]:
    """Each unknown's factor and change a period: the speeds nearest the latest that suit the equations.

    A rate of interest or a gap looks like a logarithm, so that moves on only if it has moved steadily.
    """
    grid, frequency = snapshot.grid, snapshot.grid.timeline.frequency
    speeds = snapshot.balanced_speeds().speeds[: grid.size] / frequency
    is_logarithmic = snapshot.dimensions.logarithmic[: grid.size]
    span = min(_TREND_YEARS * frequency, (history.shape[1] - 1) // 2)
    with np.errstate(all="ignore"):
        earlier, later = np.diff(history[:, [-1 - 2 * span, -1 - span, -1]]).T
        is_steady = np.abs(earlier / later - 1) < _STEADY_CHANGE
    return np.exp(np.where(is_logarithmic, 0.0, speeds)), np.where(is_steady & is_logarithmic, speeds, 0.0)


def _read(extension: Extension, answer: Answer, stop: int, failure: SolveError | None) -> Distant:
    grid = answer.grid
    with np.errstate(all="ignore"):
        point = answer.stage.system(answer.path).measure_data()
    magnitudes = point.magnitudes.reshape(-1, grid.size)[stop - 1 - grid.first]
    paths = answer.path[: grid.size, grid.first - 1 : stop].copy()
    paths[:, 0] = np.where(np.isfinite(paths[:, 0]), paths[:, 0], paths[:, 1])
    limit = limit_of(paths, magnitudes, grid.timeline.frequency, extension.slowest_rate)
    return Distant(extension, answer, stop, limit, magnitudes, failure)


def solve_again(far: Distant, changes: Sequence[Patch]) -> Answer:
    """The same simulation with other inputs."""
    request = replace(far.answer.request, changes=tuple(changes))
    return solve_on(far.grid, request, start_values=far.answer.path if far.grid.layout.has_leads else None)
