"""Where a projection goes in the end: its rates and levels, what fades or drifts, and its dynamics."""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.names import Names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import listing, warn, warn_all
from stackedsolve.longrun.assumptions import AssumptionsLike
from stackedsolve.longrun.distant import Distant, simulate_far
from stackedsolve.longrun.extension import extend
from stackedsolve.longrun.homogeneity import Homogeneity, homogeneity
from stackedsolve.longrun.imbalance import as_table, drift_roots, fading_terms
from stackedsolve.longrun.limit import SETTLED_LEVEL
from stackedsolve.longrun.roots import BlanchardKahn, Dynamics, dynamics
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, summary_html

# The business cycle is over by then, and no drift has yet swamped the terms that it started among.
_YEARS_TO_CALM = 80
_NEARLY_SETTLED = 0.005  # points a year; what is left then is a slow root, and no drift
# The rates of this percentile of the series say how exact a root is, up to a half-life of 350 years.
_MOST_SERIES, _LARGEST_DOUBT = 75, 2e-3
# A level that is known no better than this is of no use for a ratio.
_USEFUL_LEVEL = 20 * SETTLED_LEVEL


class LongRun:
    """The limit that a projection approaches. Make one with `long_run`.

    Attributes
    ----------
    period : str
        The period that levels refer to: the last before the start.
    years : int
        How far the simulation went from which the limit is read.
    table : DataFrame
        A row an endogenous series: "growth" in percent a year, or "change" a year for a series that moves
        by amounts; and "level", where its final trend stood in `period`. "growth_error" is in points a year
        and "level_error" in percent. A series has "settled" if its growth is known to 0.0001 points. If
        not, its growth is the latest reading. A level that is not known to 2% is missing.
    defaults : tuple of str
        Exogenous series that no assumption covers. They are held constant.
    """

    def __init__(self, _far: Distant) -> None:
        self._far, grid, limit = _far, _far.grid, _far.limit
        self.period, self.years = grid.timeline.label(grid.first - 1), _far.years
        self.defaults = tuple(_far.extension.defaults)
        columns = {
            "growth": np.where(limit.linear, np.nan, 100 * np.expm1(limit.rates)),
            "change": np.where(limit.linear, limit.slopes, np.nan),
            "level": np.where(limit.level_errors <= _USEFUL_LEVEL, limit.levels, np.nan),
            "settled": limit.settled,
            "growth_error": 100 * limit.rate_errors,
            "level_error": 100 * limit.level_errors,
        }
        count = len(grid.definition.solved)
        index = pd.Index([grid.spelling(row) for row in range(count)], name="series")
        self.table = pd.DataFrame({name: values[:count] for name, values in columns.items()}, index)

    @cached_property
    def simulation(self) -> pd.DataFrame:
        """The simulated bank, as far as it is free of the terminal condition."""
        grid = self._far.grid
        rows = grid.timeline.first + self._far.stop - grid.bank.timeline.first
        return grid.to_frame(self._far.answer.patches()).iloc[:rows]

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """Terms that lose all weight, by equation: their "weight" in percent at first, and the "gap" in
        points a year by which they fall behind. The largest comes first."""
        far, grid = self._far, self._far.grid
        snapshot = far.snapshot(grid.first + grid.timeline.frequency)
        speeds = np.nan_to_num(far.snapshot(far.stop - 1).recent_speeds(snapshot), posinf=0, neginf=0)
        is_logarithmic = snapshot.dimensions.logarithmic[: grid.size]
        speeds[: grid.size] = np.where(is_logarithmic, far.limit.slopes, far.limit.rates)
        return as_table(snapshot, fading_terms(snapshot, speeds))

    @cached_property
    def drifts(self) -> pd.DataFrame:
        """The terms at the root of what does not settle, as in `dropped`, ranked by weight times gap."""
        far, grid = self._far, self._far.grid
        snapshot = far.snapshot(min(far.stop, grid.first + _YEARS_TO_CALM * grid.timeline.frequency) - 1)
        has_limit = (self.table["growth_error"] <= _NEARLY_SETTLED).all() and not far.failure
        return as_table(
            snapshot, [] if has_limit else [one for one in drift_roots(snapshot) if not one.fades]
        )

    @cached_property
    def _dynamics(self) -> Dynamics:
        far = self._far
        doubt = min(float(np.percentile(far.limit.rate_errors, _MOST_SERIES, method="lower")), _LARGEST_DOUBT)
        return dynamics(far.grid, far.answer.path, far.stop - 1, far.limit.rates, doubt)

    @property
    def roots(self) -> pd.DataFrame:
        """The roots around the trend: explosive, unit, stable from the slowest, and those that leads absorb.

        "modulus" is the factor a year, "half_life" (or doubling time) and "period" are in years, and
        "series" carry the root.
        """
        return self._dynamics.table

    @property
    def blanchard_kahn(self) -> BlanchardKahn:
        """`led_states` and `unstable_roots`, equal if there is one stable solution, and a `verdict`."""
        return self._dynamics.blanchard_kahn

    def homogeneity(self, inputs: Names) -> Homogeneity:
        """Raise inputs by 1% for good: those that grow by a rate of the assumptions, or those named."""
        return homogeneity(self._far, inputs)

    def __repr__(self) -> str:
        settled = self.table["settled"].sum()
        return f"<LongRun over {self.years} years: {settled} of {len(self.table)} series settle>"

    def _repr_html_(self) -> str:
        return summary_html(self, self.table)


def long_run(
    model: Model,
    bank: Data,
    assumptions: AssumptionsLike = None,
    *,
    start: PeriodLike | None = None,
    missing: Literal["error", "zero"] = "error",
) -> LongRun:
    """The growth rates and levels that a projection approaches, read from a simulation of up to 1,920 years.

    It warns if some series do not settle. The arguments are those of `project`.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I k = 3 + 0.9*k(-1) + i;")
    >>> bank = pd.DataFrame({"k": 5.0, "i": 1.0}, index=[2024, 2025])
    >>> found = ss.long_run(model, bank, {"series": {"i": {"growth": 2}}})
    >>> found.table.loc["k", ["growth", "level"]].astype(float).round(5).tolist()
    [2.0, 8.5]
    >>> found.dropped["term"].tolist()
    ['3']
    """
    extension = extend(model, bank, assumptions, start, None)
    warn_all(extension.remarks)
    far = simulate_far(extension, missing)
    found = LongRun(far)
    if far.failure:
        warn(f"The simulation ends after {far.years} years, so this is no limit. {far.failure}")
    unsettled = found.table.loc[~found.table["settled"], "growth_error"].sort_values(ascending=False)
    if len(unsettled):
        warn(
            f"{len(unsettled)} of {len(found.table)} series have no settled growth after {far.years} years: "
            f"{listing(unsettled.index, 5)}. See growth_error, and the drifts."
        )
    return found
