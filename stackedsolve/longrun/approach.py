"""Whether the model, started from its bank, approaches a balanced path that satisfies its equations.

It may not: the path can be unstable, and a unit root stays where the transition leaves it.
"""

from __future__ import annotations

import numpy as np

from stackedsolve import limits
from stackedsolve.errors import InputError, SolveError, listing
from stackedsolve.longrun.extension import Extension
from stackedsolve.longrun.roots import dynamics
from stackedsolve.longrun.steady import SteadyState
from stackedsolve.native.library import Floats
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request, Trends
from stackedsolve.simulation.solve import solve_on

_YEARS, _YEARS_WITH_LEADS = 600, 300
_MOST_UNKNOWNS, _MOST_UNKNOWNS_WITH_LEADS = 2_000_000, 150_000  # a second or two
_LARGEST_EXPONENT = 200.0  # of growth over the horizon, so that nothing overflows
_NEAR = 0.01  # of a series, or of its terms
_CLOSING = 0.7  # a gap that shrinks to this share in the last half of the way is on its way to zero
_ADVICE = "`stackedsolve longrun` shows where the model goes."


def on_path(state: SteadyState, times: Floats) -> Floats:
    return np.array([trend.at(times) for trend in state.trends().values()])


def doubts_about(state: SteadyState, extension: Extension) -> list[str]:
    short, frequency = extension.grid, extension.timeline.frequency
    has_leads = len(short.layout.program.led) > 0
    years, unknowns = (
        (_YEARS_WITH_LEADS, _MOST_UNKNOWNS_WITH_LEADS) if has_leads else (_YEARS, _MOST_UNKNOWNS)
    )
    rates = state.speeds * ~state.drifting
    fastest = max(float(np.abs(rates).max()), extension.fastest_rate / frequency, 1 / limits.PERIODS)
    periods = min(
        years * frequency, unknowns // short.size, limits.PERIODS // 2, int(_LARGEST_EXPONENT / fastest)
    )
    grid = extension.to(short.horizon.start + max(periods, short.periods)).grid
    times = np.arange(grid.timeline.length, dtype=float) - (grid.first - 1)
    balanced, keys = on_path(state, times), grid.layout.keys[: grid.size]
    if has_leads and (doubt := _count_of_roots(grid, balanced, rates * frequency)):
        return [doubt]
    terminal = Trends.of(keys, np.exp(rates), state.speeds * state.drifting)
    try:
        request = Request(horizon=grid.horizon, terminal=terminal)
        path = solve_on(grid, request, start_values=balanced if has_leads else None).path
    except SolveError as fault:
        where = f" in {fault.period}" if fault.period else ""
        return [f"The model may not approach this path: a simulation from the bank fails{where}. {_ADVICE}"]
    except InputError:  # the bank lacks lags, so it has no transition of its own
        return []
    columns = grid.first + (grid.periods - 1) * np.array([1, 2]) // 3
    with np.errstate(all="ignore"):
        sizes = np.where(state.drifting, np.maximum(np.abs(state.units), 1.0), np.abs(state.units))
        units = sizes[:, None] * np.exp(np.outer(rates, times[columns]))
        earlier, later = (np.abs(path[: grid.size, columns] - balanced[:, columns]) / units).T
    apart = np.flatnonzero((later > _NEAR) & ~(later < _CLOSING * earlier))
    if not len(apart):
        return []
    names = listing(map(grid.spelling, apart[np.argsort(-later[apart])]), 5)
    reason = (
        "unit roots stay where the transition leaves them, and not at the bank's levels"
        if len(state.anchors)
        else "the path is unstable"
    )
    return [f"From the bank, the model does not approach this path in {names}. Perhaps {reason}. {_ADVICE}"]


def _count_of_roots(grid: Grid, balanced: Floats, rates: Floats) -> str | None:
    data = np.nan_to_num(grid.given)
    data[: grid.size] = balanced
    try:
        count = dynamics(grid, data, grid.stop - 1 - grid.layout.lead, rates).blanchard_kahn
    except (InputError, SolveError):  # too many states, or a singular path, which the simulation will meet
        return None
    if count.led_states == count.unstable_roots:
        return None
    return (
        f"The model need not approach this path. Around it there are {count.unstable_roots} unstable roots "
        f"for {count.led_states} led states, so it has {count.verdict}."
    )
