"""A long projection: extend the exogenous series, then solve."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import overlay
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import SolveError, listing, warn
from stackedsolve.longrun.assumptions import AssumptionsLike
from stackedsolve.longrun.extension import Extension
from stackedsolve.longrun.growth import BalancedGrowth
from stackedsolve.newton.iteration import Run
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, Solution
from stackedsolve.simulation.solve import prepare, solve_keeping_factors

_MOST_REANCHORINGS = 30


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
    if terminal == "balanced":
        solution = model.solve(
            _with_balanced_ends(model, extension), extension.start, extension.end, terminal="data"
        )
        solution = replace(solution, terminal=solution.terminal and "balanced")
    else:
        solution = model.solve(
            extension.bank, extension.start, extension.end, terminal=terminal, missing=missing
        )
    solution.timings["total"] = time.perf_counter() - started
    return Projection(**vars(solution), assumed=extension.assumed, defaults=tuple(extension.defaults))


def _with_balanced_ends(model: Model, extension: Extension) -> pd.DataFrame:
    """Unit roots drift on the way, so the terminal values are anchored anew until they stop moving."""
    growth = BalancedGrowth(model, extension)
    space, state = growth._space.copy(), growth._state
    size, led = state.count, space.layout.program.led
    times = np.arange(space.data.shape[1], dtype=float) - space.first + 1
    space.data[:size, space.first :] = [trend.at(times[space.first :]) for trend in state.trends().values()]
    for _ in range(_MOST_REANCHORINGS):
        if not len(led) or not len(growth._state.anchors):
            break
        solve_keeping_factors(prepare(space, "data"), Run())
        state, old = growth._anchored_at(space, space.stop - 1), space.data[led, space.stop]
        space.data[:size, space.stop :] = [
            trend.at(times[space.stop :] - space.periods) for trend in state.trends().values()
        ]
        if (np.abs(space.data[led, space.stop] - old) <= 1e-8 * np.abs(state.units[led])).all():
            break
    else:
        raise SolveError("The balanced terminal values do not settle. Use the terminal condition growth.")
    columns = slice(space.first, space.stop + int(space.layout.read_shifts.max(initial=0)))
    rows = range(len(space.layout.definition.solved))
    return overlay(extension.bank, space.table(space.data[rows, columns].T, rows, columns))
