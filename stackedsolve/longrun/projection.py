"""A long projection: extend the exogenous series, then solve."""

from __future__ import annotations

import time
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from stackedsolve.banks.arrays import Patch
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import SolveError, listing, warn, warn_all
from stackedsolve.longrun.anchoring import BalancedPaths
from stackedsolve.longrun.assumptions import AssumptionsLike
from stackedsolve.longrun.extension import Extension
from stackedsolve.longrun.steady import SteadyState
from stackedsolve.native.library import Floats
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data, Solution
from stackedsolve.simulation.solve import solve

# Each round shrinks the error by the share of the terminal values that reaches the last period's anchors.
_MOST_REANCHORINGS = 30
_SETTLED = 1e-8  # relative; the balanced path itself is right to about this


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Projection(Solution):
    """A Solution, with how each series was extended (`assumed`) and which had no rule (`defaults`)."""

    assumed: dict[str, str]
    defaults: tuple[str, ...]


def project(
    model: Model,
    bank: Data,
    assumptions: AssumptionsLike,
    end: PeriodLike,
    *,
    start: PeriodLike | None = None,
    terminal: Literal["data", "const", "growth", "balanced"] | None = None,
    missing: Literal["error", "zero"] = "error",
) -> Projection:
    """Extend the exogenous series past their data, and solve up to `end`.

    A series that no assumption covers is held constant, and named in a warning and in `defaults`.

    Parameters
    ----------
    assumptions : path of a TOML file, a dict of the same shape, or None
    start : period
        By default the one after the last in which most endogenous series have data.
    terminal : {"data", "const", "growth", "balanced"}
        "balanced" takes start values and terminal values from the balanced-growth path.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I y = 2*g;")
    >>> bank = pd.DataFrame({"y": 200.0, "g": 100.0}, index=[2025])
    >>> ss.project(model, bank, {"series": {"g": {"growth": 10}}}, 2027).data["y"].round(9).tolist()
    [200.0, 220.0, 242.0]
    """
    started, extension = time.perf_counter(), Extension(model, bank, assumptions, start, end)
    if extension.defaults:
        warn(
            f"{len(extension.defaults)} series have no assumption and are held at their last value: "
            f"{listing(extension.defaults, len(extension.defaults))}."
        )
    grid = extension.grid
    if terminal == "balanced":
        answer = _with_balanced_ends(
            extension, Request(horizon=grid.horizon, terminal="data", missing=missing)
        )
    else:
        answer = solve(
            grid.model, grid.bank, Request(horizon=grid.horizon, terminal=terminal, missing=missing)
        )
    warn_all(answer.warnings)
    solution = answer.solution(started)
    if terminal == "balanced" and solution.terminal:
        solution = replace(solution, terminal="balanced")
    solved = {field.name: getattr(solution, field.name) for field in fields(solution)}
    return Projection(**solved, assumed=extension.assumed, defaults=tuple(extension.defaults))


def _with_balanced_ends(extension: Extension, plain: Request) -> Answer:
    """Unit roots drift on the way, so the terminal values are anchored anew until they stop moving."""
    paths, grid = BalancedPaths(extension, missing=plain.missing), extension.grid
    state, led = paths.anchored_in_the_bank(), grid.layout.program.led
    keys, ahead = grid.layout.keys[: grid.size], np.arange(1.0, grid.layout.lead + 1)
    has_unit_roots = len(state.anchors) > 0
    start_values = _on_path(state, np.arange(grid.timeline.length, dtype=float) - (grid.first - 1))
    ends = _on_path(state, grid.periods + ahead)
    for _ in range(_MOST_REANCHORINGS):
        terminal_values = Patch(keys, grid.horizon.stop, ends[:, : grid.layout.leads.max()])
        answer = solve(
            grid.model, grid.bank, replace(plain, changes=(terminal_values,)), start_values=start_values
        )
        if not len(led) or not has_unit_roots:
            return answer
        state, earlier_ends = paths.anchored_at(grid, answer.path, grid.stop - 1), ends
        start_values, ends = answer.path, _on_path(state, ahead)
        if (np.abs(ends - earlier_ends)[led, 0] <= _SETTLED * np.abs(state.units[led])).all():
            return answer
    raise SolveError("The balanced terminal values do not settle. Use the terminal condition growth.")


def _on_path(state: SteadyState, times: Floats) -> Floats:
    return np.array([trend.at(times) for trend in state.trends().values()])
