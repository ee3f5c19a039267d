"""A long projection: extend the exogenous series, then solve."""

from __future__ import annotations

import time
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import SolveError, listing, warn, warn_all
from stackedsolve.experiments.idle import idle_updates
from stackedsolve.experiments.running import model_for, solve_scenario
from stackedsolve.experiments.scenario import Scenario, Shock, as_scenario
from stackedsolve.experiments.translation import Translation
from stackedsolve.longrun.absurdity import absurdities, as_paragraph
from stackedsolve.longrun.anchoring import BalancedPaths
from stackedsolve.longrun.approach import on_path
from stackedsolve.longrun.assumptions import AssumptionsLike
from stackedsolve.longrun.distant import Distant, simulate_far
from stackedsolve.longrun.extension import Extension, extend
from stackedsolve.longrun.failure import explain_late_failure
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.request import Request, Trends
from stackedsolve.simulation.solution import Data, Solution
from stackedsolve.simulation.stability import terminal_reach

# Each round shrinks the error by the share of the terminal values that reaches the last period's anchors.
_MOST_REANCHORINGS = 30
_OWN_TERMINALS = ("balanced", "longrun")
_KNOWN_RATE = 1e-4  # a hundredth of a point a year does not show in a projection
_NO_DISCOUNTING = 0.999  # of an error in the terminal values, left in the first period
_SETTLED = 1e-8  # relative; the balanced path itself is right to about this


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Projection(Solution):
    """A Solution, with how each series was extended (`assumed`) and which had no rule (`defaults`).

    With leads, `terminal_affects_from` is the first period that keeps a tenth of an error in the terminal
    values.
    """

    assumed: dict[str, str]
    defaults: tuple[str, ...]
    terminal_affects_from: str | None = None


def project(
    model: Model,
    bank: Data,
    assumptions: AssumptionsLike,
    end: PeriodLike,
    *,
    start: PeriodLike | None = None,
    terminal: Literal["data", "const", "growth", "change", "yearly", "balanced", "longrun"] | None = None,
    missing: Literal["error", "zero"] = "error",
    scenario: Shock | None = None,
) -> Projection:
    """Extend the exogenous series past their data, and solve up to `end`.

    A series that no assumption covers is held constant, and named in a warning and in `defaults`.
    It also warns where the path turns absurd.

    Parameters
    ----------
    assumptions : path of a TOML file, a dict of the same shape, or None
    start : period
        By default the one after the last in which most endogenous series have data.
    terminal : {"data", "const", "growth", "change", "yearly", "balanced", "longrun"}
        "balanced" takes start values and terminal values from the balanced-growth path. "longrun" carries
        each series on at the rate that `long_run` finds.
    scenario : Scenario, or updates
        Changes, fixes, goals and means on top of the assumptions.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I y = 2*g;")
    >>> bank = pd.DataFrame({"y": 200.0, "g": 100.0}, index=[2025])
    >>> ss.project(model, bank, {"series": {"g": {"growth": 10}}}, 2027).data["y"].round(9).tolist()
    [200.0, 220.0, 242.0]
    """
    started = time.perf_counter()
    shock = Scenario() if scenario is None else as_scenario(scenario)
    extension = extend(model_for(model, shock, bank), bank, assumptions, start, end)
    warn_all(extension.remarks)
    grid = extension.grid
    request, start_values = Request(horizon=grid.horizon, missing=missing), None
    if terminal != "longrun":
        request = replace(request, terminal="data" if terminal == "balanced" else terminal)
    elif grid.layout.has_leads:
        far = simulate_far(extension, missing)
        request = replace(request, terminal=_terminal_from(far))
        start_values = far.answer.path[: grid.size, : grid.timeline.length] if grid.stop <= far.stop else None

    def answer_to(asked: Request, shock: Scenario) -> Answer:
        if terminal == "balanced":
            return _with_balanced_ends(extension, shock, asked)
        return solve_scenario(grid, shock, asked, start_values)

    translation = None
    if scenario is not None:
        is_relative = shock.has_expressions or any(
            update.operation != "set" for update in (*shock.fix, *shock.goals)
        )
        baseline = BankArray(grid.to_frame(answer_to(request, Scenario()).patches())) if is_relative else None
        translation = Translation(grid, shock, request, baseline)
        request = translation.request
    try:
        answer = answer_to(request, shock)
    except SolveError as fault:
        if not shock.policy:  # a later loss moves the instruments in earlier periods
            explain_late_failure(fault, extension, request)
        raise
    if translation:
        warn_all([*translation.warnings, *idle_updates(answer, translation.applied)])
    warn_all(answer.warnings)
    if lines := absurdities(answer, extension):
        warn(as_paragraph("The projection turns absurd:", lines))
    reach = terminal_reach(answer)
    if reach and terminal == "balanced" and reach.to_the_start.max() >= _NO_DISCOUNTING:
        warn(
            "The terminal values decide the whole path: an error in them is no smaller in "
            f"{grid.label(grid.horizon.start)}. The model may have no finite solution at these growth rates."
        )
    solution = answer.solution(started)
    if terminal in _OWN_TERMINALS and solution.terminal:
        solution = replace(solution, terminal=terminal)
    solved = {field.name: getattr(solution, field.name) for field in fields(solution)}
    return Projection(
        **solved,
        assumed=extension.assumed,
        defaults=tuple(extension.defaults),
        terminal_affects_from=reach.affects_from if reach else None,
    )


def _terminal_from(far: Distant) -> Trends:
    grid, extension, limit = far.grid, far.extension, far.limit
    keys = grid.layout.keys
    if unsure := [
        row for row in grid.layout.program.led.tolist() if not limit.rate_errors[row] <= _KNOWN_RATE
    ]:
        warn(
            f"The long-run growth of {listing(map(grid.spelling, unsure), 5)} has not settled after "
            f"{far.years} years, so the terminal condition takes its latest reading."
        )
    inputs = [extension.trend(key, 0.0) for key in keys[grid.size :]]
    rates, slopes = limit.rates / grid.timeline.frequency, limit.slopes / grid.timeline.frequency
    factors = np.exp([*rates, *(trend.rate for trend in inputs)])
    changes = np.array([*slopes, *(trend.slope for trend in inputs)])
    return Trends.of(keys, factors, changes)


def _with_balanced_ends(extension: Extension, scenario: Scenario, plain: Request) -> Answer:
    """Unit roots drift on the way, so the terminal values are anchored anew until they stop moving."""
    paths, grid = BalancedPaths(extension, missing=plain.missing), extension.grid
    state, led = paths.anchored_in_the_bank(), grid.layout.program.led
    keys, ahead = grid.layout.keys[: grid.size], np.arange(1.0, grid.layout.lead + 1)
    has_unit_roots = len(state.anchors) > 0
    start_values = on_path(state, np.arange(grid.timeline.length, dtype=float) - (grid.first - 1))
    ends = on_path(state, grid.periods + ahead)
    for _ in range(_MOST_REANCHORINGS):
        terminal_values = Patch(keys, grid.horizon.stop, ends[:, : grid.layout.leads.max()])
        request = replace(plain, changes=(terminal_values, *plain.changes))
        answer = solve_scenario(grid, scenario, request, start_values)
        if not len(led) or not has_unit_roots:
            return answer
        state, earlier_ends = paths.anchored_at(grid, answer.path, grid.stop - 1), ends
        start_values, ends = answer.path, on_path(state, ahead)
        if (np.abs(ends - earlier_ends)[led, 0] <= _SETTLED * np.abs(state.units[led])).all():
            return answer
    raise SolveError("The balanced terminal values do not settle. Use the terminal condition growth.")
