"""A bank's values as the solver's array, and the way back."""

from __future__ import annotations

import copy
from collections.abc import Iterable

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.frames import (
    column_positions,
    describe,
    descriptions_of,
    lengthened,
    numbers_of,
    with_series,
)
from stackedsolve.banks.periods import PeriodLike, Timeline, index_for, timeline_of
from stackedsolve.errors import BankError, InputError, suggestion
from stackedsolve.native.library import Floats
from stackedsolve.newton.system import Mask, System, Terminal
from stackedsolve.simulation.layout import Layout

_MOST_LISTED = 1000
_MOST_SUGGESTIONS = 20


class Workspace:
    """`data[row, column]` holds the horizon from column `first`, with room for all lags and leads."""

    def __init__(self, layout: Layout, bank: pd.DataFrame, start: PeriodLike, end: PeriodLike) -> None:
        timeline = timeline_of(bank)
        horizon = timeline.range(start, end)
        self.layout, self.first, self.periods = layout, layout.lag, len(horizon)
        self.stop = self.first + self.periods
        width = self.stop + layout.lead
        if (
            self.periods > limits.PERIODS
            or width * len(layout.rows) > limits.BANK_CELLS
            or self.periods * layout.program.size > limits.UNKNOWNS
        ):
            raise InputError(
                f"{layout.program.size:,} equations over {self.periods:,} periods are past the limit of "
                f"{limits.UNKNOWNS:,} unknowns, {limits.BANK_CELLS:,} cells or {limits.PERIODS:,} periods."
            )
        self.timeline = Timeline(timeline.frequency, timeline.first + horizon.start - self.first, width)
        self.bank = lengthened(bank, horizon.start, horizon.stop)
        self._offset = max(0, horizon.start) - self.first  # the bank's row for column 0
        self._columns = self._column_of_each_row()
        self._all_floats = set(self.bank.dtypes.tolist()) == {np.dtype(float)}
        self.data = np.full((len(layout.rows), width), np.nan)
        self._load()
        self.fixed: Mask | None = None
        self.terminal: Terminal = "data"
        self.changed_inputs: dict[int, None] = {}  # rows that go back to the bank beside the results
        self.extended: list[tuple[int, int, bool]] = []  # inputs past the end: row, column, is growing

    def _column_of_each_row(self) -> np.ndarray:
        columns, positions = self.layout.known_columns
        if columns is None or not columns.equals(self.bank.columns):
            found = column_positions(self.bank)
            positions = np.array([found.get(name, -1) for name in self.layout.bank_names])
            self.layout.known_columns = self.bank.columns, positions
        return positions

    def _load(self) -> None:
        rows = np.flatnonzero(self._columns >= 0)
        first, stop = max(0, self._offset), min(len(self.bank), self._offset + self.data.shape[1])
        if self._all_floats:
            values = self.bank.to_numpy().T[self._columns[rows], first:stop]
        else:
            values = numbers_of(self.bank.iloc[first:stop], self._columns[rows])
        self.data[rows, first - self._offset : stop - self._offset] = values
        optional = self.data[self.layout.optional]
        self.optional_was_missing = ~np.isfinite(optional)
        optional[self.optional_was_missing] = 0.0
        self.data[self.layout.optional] = optional

    def copy(self) -> Workspace:
        other = copy.copy(self)
        other.data, other.changed_inputs = self.data.copy(), dict(self.changed_inputs)
        return other

    def after(self, periods: int) -> Workspace:
        """The same data, with a horizon that starts so many periods later."""
        other = copy.copy(self)
        other.first, other.periods = self.first + periods, self.periods - periods
        return other

    @property
    def horizon(self) -> slice:
        return slice(self.first, self.stop)

    def system(self) -> System:
        return System(self.layout.program, self.data, self.first, self.periods, self.terminal, self.fixed)

    def spelling(self, row: int | np.integer) -> str:
        """The bank's spelling of a series, or else the model's."""
        column = self._columns[row]
        return (
            str(self.bank.columns[column])
            if column >= 0
            else self.layout.definition.spelling(self.layout.bank_names[row])
        )

    def column(self, period: PeriodLike, what: str, *, last: bool = False) -> int:
        column = self.timeline.position(period, last=last)
        if not self.first <= column < self.stop:
            raise InputError(
                f"{what}: {period} is outside the horizon, {self.timeline.span(self.first, self.stop - 1)}."
            )
        return column

    def missing_inputs(self, *, all_rows: bool = False) -> Mask:
        """The cells that equations read, that are not solved for, and that have no finite value."""
        rows, shifts = self.layout.read_rows, self.layout.read_shifts
        absent = ~np.isfinite(self.data)
        if not all_rows:
            size = self.layout.program.size
            absent[:size, self.first : self.stop if self.terminal == "data" else None] = False
        needed = np.zeros_like(absent)
        doubtful = absent.any(axis=1)[rows]
        for shift in np.unique(shifts[doubtful]).tolist():
            needed[rows[doubtful & (shifts == shift)], self.first + shift : self.stop + shift] = True
        return needed & absent

    def require(self, missing: Mask) -> None:
        """Raise one error that lists every missing series and period."""
        rows = np.flatnonzero(missing.any(axis=1))
        if not len(rows):
            return
        definition, lines = self.layout.definition, []
        readers = {
            ref.name: equation for equation in self.layout.program.equations[::-1] for ref in equation.reads
        }
        used, names = set(self.layout.bank_names), list(self.layout.rows)
        unused = [str(name) for name in self.bank.columns if str(name).upper() not in used]
        for count, row in enumerate(rows[:_MOST_LISTED].tolist()):
            periods = self.timeline.spans(np.flatnonzero(missing[row]))
            what = (
                f"no value in {periods}"
                if self._columns[row] >= 0
                else f"not in the bank; needed for {periods}"
            )
            reader = f", read by {definition.place(readers[names[row]])}" if names[row] in readers else ""
            hint = (
                suggestion(names[row], unused) if self._columns[row] < 0 and count < _MOST_SUGGESTIONS else ""
            )
            lines.append(f"  {self.spelling(row)}: {what}{reader}.{hint}")
        lines += [f"  ... and {len(rows) - _MOST_LISTED} more."] * (len(rows) > _MOST_LISTED)
        raise BankError(f"The bank lacks values for {len(rows)} series:\n" + "\n".join(lines))

    def index(self, columns: slice) -> pd.Index:
        positions = range(columns.start + self._offset, columns.stop + self._offset)
        return index_for(self.bank.index, timeline_of(self.bank), positions)

    def table(self, values: Floats, rows: Iterable[int], columns: slice | None = None) -> pd.DataFrame:
        """(period, row) values as a frame with the bank's index and spellings."""
        frame = pd.DataFrame(
            values, self.index(columns or self.horizon), [self.spelling(row) for row in rows]
        )
        return describe(frame, self.layout.definition.descriptions, descriptions_of(self.bank))

    def to_bank(self, *, results: bool = True) -> pd.DataFrame:
        """A copy of the bank with the changed inputs and the results of the horizon filled in."""
        layout, bank = self.layout, self.bank
        created = [
            row
            for row in layout.optional[self._columns[layout.optional] < 0].tolist()
            if layout.rows[layout.bank_names[row]] == row
        ]
        wanted = (
            [*layout.results.tolist(), *self.changed_inputs, *created] if results else self.changed_inputs
        )
        rows = np.array(list(dict.fromkeys(wanted)), dtype=int)
        periods = slice(self.first + self._offset, self.stop + self._offset)
        columns, new = self._columns[rows], self._columns[rows] < 0
        if self._all_floats:
            values = np.empty((bank.shape[1] + int(new.sum()), len(bank)))
            values[: bank.shape[1]], values[bank.shape[1] :] = bank.to_numpy().T, np.nan
            columns[new] = np.arange(bank.shape[1], len(values))
            values[columns, periods] = self.data[rows, self.horizon]
            names = (
                bank.columns.append(pd.Index([self.spelling(row) for row in rows[new]]))
                if new.any()
                else bank.columns
            )
            result = pd.DataFrame(values.T, bank.index.view(), names.view(), copy=False)
            result.attrs = copy.deepcopy(bank.attrs)
        else:
            values = np.full((len(rows), len(bank)), np.nan)
            values[~new] = numbers_of(bank, columns[~new])
            values[:, periods] = self.data[rows, self.horizon]
            result = with_series(bank, dict(zip(map(self.spelling, rows), values, strict=True)))
        if layout.definition.descriptions:
            describe(result, layout.definition.descriptions, descriptions_of(bank))
        return result
