"""A model's balanced-growth path, and how far a projection is from it."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, warn_all
from stackedsolve.longrun.anchoring import BalancedPaths
from stackedsolve.longrun.approach import doubts_about
from stackedsolve.longrun.assumptions import AssumptionsLike
from stackedsolve.longrun.corrections import trend_corrections
from stackedsolve.longrun.extension import extend
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.layout import key_of
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, Solution, summary_html

# Neither a speed nor a level as small as these is more than rounding.
_STILL, _DUST = 1e-13, 1e-12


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

    def __init__(self, _paths: BalancedPaths) -> None:
        self._paths, self._grid = _paths, _paths.grid
        grid, frequency = _paths.grid, _paths.grid.timeline.frequency
        self.period = grid.timeline.label(grid.first - 1)
        self.defaults = _paths.defaults
        self._state = state = _paths.anchored_in_the_bank()
        count = len(grid.definition.solved)
        moves = (np.abs(state.speeds) > _STILL) & (
            state.drifting | (np.abs(state.levels) > _DUST * state.sizes)
        )
        speeds = frequency * np.where(moves, state.speeds, 0.0)
        changes = state.drifting & moves
        columns = {
            "growth": np.where(changes, np.nan, 100 * np.expm1(np.where(changes, 0.0, speeds))),
            "change": np.where(changes, speeds, np.nan),
            "level": state.levels,
            "anchored": np.isin(np.arange(state.count), state.anchors),
        }
        index = pd.Index([grid.spelling(row) for row in range(count)], name="series")
        self.table = pd.DataFrame({name: values[:count] for name, values in columns.items()}, index)

    @cached_property
    def path(self) -> pd.DataFrame:
        """A bank on the path, lags and leads included: a solve on it changes nothing."""
        grid, in_bank = self._grid, self._grid.bank.timeline.periods
        periods = range(min(in_bank.start, grid.timeline.first), in_bank.stop)
        times = np.array(periods, dtype=float) - (grid.horizon.start - 1)
        trends = {
            key_of(name): trend for name, trend in {**self._paths.inputs, **self._state.trends()}.items()
        }
        values = np.array([trend.at(times) for trend in trends.values()])
        return grid.to_frame([Patch(list(trends), periods.start, values, erases=True)])

    @cached_property
    def trend_corrections(self) -> pd.DataFrame:
        """A row for each error-correction equation.

        "gap" is its lagged gap on this path. "correction" is the constant to add beside the
        error-correction term so that all gaps close. "add_factor" is the value of the equation's own
        add-factor that does the same in `period`; unless it is relative, it must grow with the series.
        """
        found, grid = trend_corrections(self._state), self._grid
        index = pd.Index([grid.name(key_of(name)) for name in found], name="series")
        return pd.DataFrame(list(found.values()), index, ["gap", "correction", "add_factor"], dtype=float)

    def distance(self, solution: Solution, *, within: float = 0.01) -> pd.DataFrame:
        """How far a solved projection ends from balanced growth, with a row a series.

        "growth_gap" is in percentage points a year, and "level_gap" in percent. Unit roots are anchored
        at the projection's end, since a lasting shift in them is no imbalance. "settles" is the period
        from which the growth gap stays `within` so many points, or missing if it never does.
        """
        if not isinstance(solution, Solution):
            raise InputError("The distance is measured for a Solution, such as `project` returns.")
        bank = BankArray(solution.data)
        grid = Grid(self._grid.model, bank, bank.timeline.horizon(solution.start, solution.end))
        state = self._paths.anchored_at(grid, grid.given, grid.stop - 1)
        count = len(self.table)
        paths = grid.given[:count, grid.first - 1 : grid.stop]
        rates, slopes = ((state.speeds * part)[:count, None] for part in (~state.drifting, state.drifting))
        # A balance near zero is measured against the terms that it is the balance of.
        units = np.abs(state.units[:count, None]) * np.exp(rates * np.arange(1 - grid.periods, 1))
        units = np.where(state.drifting[:count, None], np.maximum(units, 1.0), units)
        gaps = 100 * grid.timeline.frequency * (paths[:, 1:] - paths[:, :-1] * np.exp(rates) - slopes) / units
        unsettled = ~(np.abs(gaps) <= within)
        settled_from = np.where(
            unsettled.any(axis=1), grid.periods - np.argmax(unsettled[:, ::-1], axis=1), 0
        )
        columns = {
            "growth_gap": gaps[:, -1],
            "level_gap": 100 * (paths[:, -1] - state.levels[:count]) / units[:, -1],
            "settles": [
                grid.timeline.label(grid.first + at) if at < grid.periods else None for at in settled_from
            ],
        }
        return pd.DataFrame(columns, self.table.index)

    def __repr__(self) -> str:
        anchored = self.table["anchored"].sum()
        return f"<BalancedGrowth from {self.period}: {len(self.table)} series, {anchored} anchored>"

    def _repr_html_(self) -> str:
        return summary_html(self, self.table)


def balanced_growth(
    model: Model,
    bank: Data,
    assumptions: AssumptionsLike = None,
    *,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
) -> BalancedGrowth:
    """Each series' steady growth rate and level, computed from the equations.

    It warns if a simulation from the bank does not approach that path.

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
    extension = extend(model, bank, assumptions, start, end)
    warn_all(extension.warnings)
    found = BalancedGrowth(BalancedPaths(extension))
    warn_all(doubts_about(found._state, extension))
    return found
