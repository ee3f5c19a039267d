"""A model's balanced-growth path, and how far a projection is from it."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import lengthened, with_series
from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import GrowthError, InputError, listing
from stackedsolve.longrun.assumptions import AssumptionsLike
from stackedsolve.longrun.blame import no_balanced_growth
from stackedsolve.longrun.corrections import Correction, trend_corrections
from stackedsolve.longrun.extension import Extension
from stackedsolve.longrun.steady import SteadyState
from stackedsolve.simulation.layout import bank_name
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, Solution
from stackedsolve.simulation.workspace import Workspace


class BalancedGrowth:
    """A path on which every series grows at a constant rate. Make one with `balanced_growth`.

    Attributes
    ----------
    period : str
        The period that levels refer to: the last before the start.
    table : DataFrame
        A row an endogenous series: "growth" in percent a year, or "change" a year for a series that
        moves like a logarithm; "level"; and "anchored", for a unit root whose level is the bank's.
    defaults : tuple of str
        Exogenous series that no assumption covers. They are held constant.
    """

    def __init__(self, _model: Model, _extension: Extension) -> None:
        self._model, self._extension = _model, _extension
        self._space = space = _model._workspace(_extension.bank, _extension.start, _extension.end)
        layout, frequency = space.layout, space.timeline.frequency
        rows = [row for row in np.unique(layout.read_rows).tolist() if row >= layout.program.size]
        names, lacking = list(layout.rows), np.zeros(space.data.shape, dtype=bool)
        lacking[rows, space.stop - 1] = ~np.isfinite(space.data[rows, space.stop - 1])
        space.require(lacking)
        self._inputs = {
            names[row]: _extension.trend(bank_name(names[row]), space.data[row, space.stop - 1]).moved(
                -space.periods
            )
            for row in rows
        }
        self.period = space.timeline.label(space.first - 1)
        self.defaults = tuple(
            space.spelling(row)
            for row in rows
            if names[row] not in _extension.rules and names[row] not in _extension.idle
        )
        try:
            self._state = state = self._anchored_at(space, space.first - 1)
        except GrowthError as fault:
            if self.defaults:
                fault.args = (
                    f"{fault}\nHeld constant for want of an assumption: {listing(self.defaults, 30)}.",
                )
            raise
        count = len(layout.definition.solved)
        # Neither a series that is zero throughout, nor rounding dust, has a rate worth showing.
        moves = (np.abs(state.speeds) > 1e-13) & (
            state.drifting | (np.abs(state.levels) > 1e-12 * state.sizes)
        )
        speeds = frequency * np.where(moves, state.speeds, 0.0)
        changes = state.drifting & moves
        columns = {
            "growth": np.where(changes, np.nan, 100 * np.expm1(speeds * ~changes)),
            "change": np.where(changes, speeds, np.nan),
            "level": state.levels,
            "anchored": np.isin(np.arange(state.count), state.anchors),
        }
        index = pd.Index([space.spelling(row) for row in range(count)], name="series")
        self.table = pd.DataFrame({name: values[:count] for name, values in columns.items()}, index)

    def _anchored_at(self, space: Workspace, column: int) -> SteadyState:
        layout = space.layout
        periods = space.timeline.first + column - (self._space.timeline.first + self._space.first - 1)
        levels, before = (space.data[: layout.program.size, column - lag] for lag in (0, 1))
        with np.errstate(all="ignore"):
            recent = np.log(levels / before)
        inputs = {name: trend.moved(periods) for name, trend in self._inputs.items()}
        state = SteadyState(
            layout.program.equations, inputs, levels, np.where(np.abs(recent) < 0.2, recent, 0.0)
        )
        if not state.exists:
            raise no_balanced_growth(state, layout.definition, space.timeline.frequency)
        return state

    @cached_property
    def path(self) -> pd.DataFrame:
        """A bank on the path, lags and leads included: a solve on it changes nothing."""
        space = self._space
        offset = space.timeline.first - timeline_of(space.bank).first
        bank = lengthened(space.bank, offset, len(space.bank))
        times = np.arange(len(bank), dtype=float) - timeline_of(bank).position(self.period)
        trends = {**self._inputs, **self._state.trends()}
        return with_series(
            bank, {space.spelling(space.layout.rows[name]): trend.at(times) for name, trend in trends.items()}
        )

    @cached_property
    def trend_corrections(self) -> pd.DataFrame:
        """A row for each error-correction equation.

        "gap" is its lagged gap on this path. "correction" is the constant to add beside the
        error-correction term so that all gaps close. "add_factor" is the value of the equation's own
        add-factor that does the same in `period`; unless it is relative, it must grow with the series.
        """
        found, space = trend_corrections(self._state), self._space
        index = pd.Index([space.spelling(space.layout.rows[name]) for name in found], name="series")
        return pd.DataFrame(list(found.values()), index, list(Correction._fields), dtype=float)

    def distance(self, solution: Solution, *, within: float = 0.01) -> pd.DataFrame:
        """How far a solved projection ends from balanced growth, with a row a series.

        "growth_gap" is in percentage points a year, and "level_gap" in percent. Unit roots are anchored
        at the projection's end, since a lasting shift in them is no imbalance. "settles" is the period
        from which the growth gap stays `within` so many points, or missing if it never does.
        """
        if not isinstance(solution, Solution):
            raise InputError("The distance is measured for a Solution, such as `project` returns.")
        space = self._model._workspace(solution, solution.start, solution.end)
        state, count = self._anchored_at(space, space.stop - 1), len(self.table)
        paths = space.data[:count, space.first - 1 : space.stop]
        rates, slopes = ((state.speeds * part)[:count, None] for part in (~state.drifting, state.drifting))
        # A balance near zero is measured against the terms that it is the balance of.
        units = np.abs(state.units[:count, None]) * np.exp(rates * np.arange(1 - space.periods, 1))
        units = np.where(state.drifting[:count, None], np.maximum(units, 1.0), units)
        gaps = (
            100 * space.timeline.frequency * (paths[:, 1:] - paths[:, :-1] * np.exp(rates) - slopes) / units
        )
        unsettled = ~(np.abs(gaps) <= within)
        settled_from = np.where(
            unsettled.any(axis=1), space.periods - np.argmax(unsettled[:, ::-1], axis=1), 0
        )
        columns = {
            "growth_gap": gaps[:, -1],
            "level_gap": 100 * (paths[:, -1] - state.levels[:count]) / units[:, -1],
            "settles": [
                space.timeline.label(space.first + at) if at < space.periods else None for at in settled_from
            ],
        }
        return pd.DataFrame(columns, self.table.index)

    def __repr__(self) -> str:
        anchored = self.table["anchored"].sum()
        return f"<BalancedGrowth from {self.period}: {len(self.table)} series, {anchored} anchored>"


def balanced_growth(
    model: Model,
    bank: Data,
    assumptions: AssumptionsLike = None,
    *,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
) -> BalancedGrowth:
    """Each series' steady growth rate and level, computed from the equations without simulating.

    Parameters
    ----------
    assumptions : path of a TOML file, or a dict of the same shape
        As for `project`. Exogenous series lie on the trends that they have reached by the end.
    start, end : period
        By default from the first period without data, and 100 years on.

    Raises
    ------
    GrowthError
        There is no such path. It names the equations that break it.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I k = 0.9*k(-1) + i;")
    >>> bank = pd.DataFrame({"k": 5.0, "i": 1.0}, index=[2024, 2025])
    >>> growth = ss.balanced_growth(model, bank, {"series": {"i": {"growth": 2}}})
    >>> growth.table.loc["k", ["growth", "level"]].astype(float).round(9).tolist()
    [2.0, 8.5]
    """
    return BalancedGrowth(model, Extension(model, bank, assumptions, start, end))
