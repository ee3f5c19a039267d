"""perfect_foresight_setup: the bank of history, exogenous paths, start values and terminal values."""

from __future__ import annotations

import copy
from collections.abc import Iterable

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.frames import check_cells, describe
from stackedsolve.errors import ModelError, warn
from stackedsolve.model.languages.source import Place
from stackedsolve.model.structure import shift_range
from stackedsolve.scripts.dynare.data import paths_in
from stackedsolve.scripts.dynare.state import Shock, State, known, not_known
from stackedsolve.scripts.dynare.steady import with_expectations
from stackedsolve.scripts.matlab.evaluation import Unknown


class Paths:
    """`values` is (series, period). Period 1 lies in column `first`, and the terminal values from `stop`."""

    def __init__(self, state: State, place: Place) -> None:
        if not 0 < state.periods <= limits.PERIODS:
            raise ModelError(f"{place}: the number of periods must be given, from 1 to {limits.PERIODS:,}.")
        self.state, self.definition = state, state.file.definition
        self.keys = [
            *map(state.key, state.series),
            *state.file.scope.expectations,
            *self.definition.steady_state_of,
        ]
        self.rows = {key: row for row, key in enumerate(self.keys)}
        self.lag, self.lead = shift_range(self.definition)
        self.first, self.periods = max(self.lag, 1), state.periods
        self.stop = self.first + self.periods
        check_cells(str(place), self.stop + max(self.lead, 1), len(self.keys))
        self.values = np.zeros((len(self.keys), self.stop + max(self.lead, 1)))
        self._lay_constants(place)
        self._lay_history(place)

    def _lay_constants(self, place: Place) -> None:
        state, parameters = self.state, self.state.parameters(place)
        self.lay(with_expectations(state, parameters | state.numbers(state.series, place)), slice(None))
        if state.before_endval is not None:
            earlier = {
                state.key(name): known(state.before_endval[name], name, place) for name in state.series
            }
            self.lay(with_expectations(state, parameters | earlier), slice(self.first))
        if state.initval_file:
            self._lay_file(paths_in(state, state.initval_file, self.lag, self.lag + self.periods + self.lead))

    def _lay_history(self, place: Place) -> None:
        state = self.state
        if state.histval is None and state.histval_file is None:
            return
        if state.before_endval is not None:
            raise ModelError(f"{place}: histval and endval cannot be used together.")
        self.values[:, : self.first] = 0.0
        if state.histval_file:
            self._lay_file(paths_in(state, state.histval_file, self.lag, self.lag))
        for (name, period), value in (state.histval or {}).items():
            if period > -self.first:
                self.values[self.rows[state.key(name)], self.column(period)] = known(value, name, place)

    def _lay_file(self, paths: dict[str, np.ndarray]) -> None:
        begin = self.first - self.lag
        for name, path in paths.items():
            self.values[self.rows[self.state.key(name)], begin : begin + len(path)] = path

    def copy(self) -> Paths:
        other = copy.copy(self)
        other.values = self.values.copy()
        return other

    def column(self, period: int) -> int:
        return self.first + period - 1

    def lay(self, values: dict[str, float], columns: slice) -> None:
        keys = [key for key in values if key in self.rows]
        self.values[[self.rows[key] for key in keys], columns] = np.array([values[key] for key in keys])[
            :, None
        ]

    def lay_steady_state(self, values: dict[str, float], columns: slice) -> None:
        """What STEADY_STATE reads."""
        self.lay({key: values[own] for key, own in self.definition.steady_state_of.items()}, columns)

    def shock(self, shocks: Iterable[Shock], place: Place) -> None:
        """News adds to what was expected before it, and other shocks to each other."""
        expected = self.values.copy()
        for shock in sorted(shocks, key=lambda shock: shock.periods is not None):
            if isinstance(shock.values, Unknown):
                raise not_known(shock.values, f"the shock to {shock.name}", place)
            span = shock.periods or range(shock.learnt_in, self.periods + 1)
            if span.stop - 1 > self.periods or shock.learnt_in > self.periods:
                raise ModelError(
                    f"{shock.place}: the shock to {shock.name} lies after the last period, {self.periods}."
                )
            if span.start < shock.learnt_in > 1:
                raise ModelError(f"{shock.place}: the shock to {shock.name} lies before it is learnt.")
            row = self.rows[self.state.key(shock.name)]
            columns = slice(self.column(span.start), self.column(span.stop))
            old = (expected if shock.learnt_in > 1 else self.values)[row, columns]
            if shock.periods is None:
                old, columns = expected[row, self.stop], slice(columns.start, None)
            changed = {"values": shock.values, "add": old + shock.values, "multiply": old * shock.values}
            self.values[row, columns] = changed[shock.operation]
            if span.start == 0:
                self.values[row, columns.start] = expected[row, columns.start]
                warn(f"{shock.place}: as in Dynare 5, a shock in period 0 has no effect. Set it in histval.")

    def frame(self) -> pd.DataFrame:
        index = pd.RangeIndex(1 - self.first, 1 - self.first + self.values.shape[1], name="period")
        names = [self.definition.spelling(key) for key in self.keys]
        return describe(pd.DataFrame(self.values.T, index, names), self.definition.descriptions)
