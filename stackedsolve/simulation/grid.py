"""A model's rows over a horizon: what the bank gives for them, and what they are called."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.dated import cell_of, dated_values
from stackedsolve.banks.names import NameIndex
from stackedsolve.banks.periods import PeriodLike, Timeline
from stackedsolve.errors import InputError
from stackedsolve.native.library import Floats, Mask
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.request import Request


class _Timeless(Timeline):
    def label(self, position: int) -> str:
        return "the steady state"


class Grid:
    """Arrays on a grid are (row, column). The horizon begins in column `first`, after the lags."""

    def __init__(
        self,
        model: CompiledModel,
        bank: BankArray,
        horizon: range,
        *,
        static: bool = False,
        joined: frozenset[str] = frozenset(),
        serves_many: bool = False,
    ) -> None:
        self.model, self.bank, self.horizon, self.serves_many = model, bank, horizon, serves_many
        self.layout = layout = model.layout(bank.timeline.frequency, static=static, joined=joined)
        self.definition, self.size = layout.definition, layout.program.size
        # Growth over a year reads a year and a period back.
        self.first = max(layout.lag, bank.timeline.frequency + 1) if layout.has_leads else layout.lag
        self.periods = len(horizon)
        self.stop = self.first + self.periods
        self.solved_columns = slice(self.first, self.stop)
        kind = _Timeless if self.definition.is_static else Timeline
        self.timeline = kind(
            bank.timeline.frequency,
            horizon.start - self.first,
            self.stop + layout.lead,
            bank.timeline.fiscal_months,
        )
        if (
            self.periods > limits.PERIODS
            or self.timeline.length * len(layout.rows) > limits.BANK_CELLS
            or self.periods * self.size > limits.UNKNOWNS
        ):
            raise InputError(
                f"{self.size:,} equations over {self.periods:,} periods are past the limit of "
                f"{limits.UNKNOWNS:,} unknowns, {limits.BANK_CELLS:,} cells or {limits.PERIODS:,} periods."
            )
        self.cells = len(layout.rows) * self.timeline.length
        self.bank_columns = layout.columns_in(bank)

    @classmethod
    def of(
        cls, model: CompiledModel, bank: BankArray, request: Request, *, serves_many: bool = False
    ) -> Grid:
        return cls(
            model,
            bank,
            request.horizon,
            static=request.static,
            joined=request.joined,
            serves_many=serves_many,
        )

    def load(self) -> tuple[Floats, Mask]:
        """A new array of the bank's values and the parameters, and where optional terms count as 0."""
        return (self.given.copy(), self._kept[1]) if self.serves_many else self._read()

    def _read(self) -> tuple[Floats, Mask]:
        layout = self.layout
        values = self.bank.block(self.bank_columns, self.timeline.periods)
        values[layout.parameter_rows] = np.array(list(self.model.values.values()))[:, None]
        for key in self.definition.dated.keys() & layout.rows.keys():
            values[layout.rows[key]] = dated_values(self.definition, key, self.bank, self.timeline.periods)
        optional = values[layout.optional]
        was_missing = ~np.isfinite(optional)
        optional[was_missing] = 0.0
        values[layout.optional] = optional
        return values, was_missing

    @cached_property
    def _kept(self) -> tuple[Floats, Mask]:
        values, was_missing = self._read()
        values.flags.writeable = was_missing.flags.writeable = False
        return values, was_missing

    @property
    def given(self) -> Floats:
        """Those values, to read."""
        return self._kept[0]

    def lay(self, patch: Patch, data: Floats) -> None:
        """Lay a patch on every row that holds one of its series."""
        places = [
            (place, row)
            for place, key in enumerate(patch.keys)
            for row in self.layout.rows_by_key.get(key, ())
        ]
        if places:
            series, rows = np.array(places).T
            Patch((), patch.first, patch.values[series], patch.erases).lay(data, rows, self.timeline.first)

    @cached_property
    def dated_cells(self) -> dict[tuple[str, int], str]:
        """The series and periods that the model reads at fixed dates, with how it writes each."""
        cells = {key: cell_of(dated, self.bank.timeline) for key, dated in self.definition.dated.items()}
        return {
            cell: self.definition.spelling(key)
            for key, cell in cells.items()
            if cell and key in self.layout.rows
        }

    def patch(self, data: Floats, rows: Sequence[int]) -> Patch:
        """Some rows over the horizon, for this grid's bank."""
        places = np.array(rows, dtype=int)
        keys = self.layout.key_array[places].tolist()
        columns = self.bank_columns[places]
        values = data[places, self.solved_columns]
        return Patch(
            keys, self.horizon.start, values, erases=True, columns=columns if (columns >= 0).all() else None
        )

    def column(self, period: int) -> int:
        return period - self.timeline.first

    def label(self, period: int) -> str:
        return self.timeline.label(self.column(period))

    def spans(self, periods: Iterable[int]) -> str:
        return self.timeline.spans([self.column(period) for period in sorted(periods)])

    def period(self, given: PeriodLike, what: str, *, last: bool = False) -> int:
        """The number of a period that the user names, which must lie in the horizon."""
        period = self.timeline.first + self.timeline.position(given, last=last)
        if period not in self.horizon:
            raise self.outside(str(given), what)
        return period

    def outside(self, label: str, what: str) -> InputError:
        return InputError(
            f"{what}: {label} is outside the horizon, {self.timeline.span(self.first, self.stop - 1)}."
        )

    @cached_property
    def all_names(self) -> NameIndex:
        """The bank's series, and those of the model that it lacks."""
        unbanked = [
            key
            for key in self.layout.rows_by_key
            if key not in self.bank.names and key not in self.definition.dated
        ]
        return NameIndex([*self.bank.names.names, *map(self.definition.spelling, unbanked)])

    def name(self, key: str) -> str:
        """The bank's spelling of a series, or else the model's."""
        return str(self.bank.names.spelling(key)) if key in self.bank.names else self.definition.spelling(key)

    def spelling(self, row: int | np.integer) -> str:
        return self.name(self.layout.keys[row])

    def place(self, row: int | np.integer) -> str:
        """An unknown's name, with the file and line of its equation."""
        return self.definition.place(self.layout.program.equations[int(row)], self.spelling(row))

    def table(self, values: Floats, rows: Iterable[int], columns: slice | None = None) -> pd.DataFrame:
        """(period, row) values as a frame, by default over the horizon."""
        periods = self.timeline.periods[columns or self.solved_columns]
        return self.bank.table(
            values, [self.spelling(row) for row in rows], periods, self.definition.descriptions
        )

    def unknowns_in(self, data: Floats) -> pd.DataFrame:
        return self.table(data[: self.size, self.solved_columns].T, range(self.size))

    def to_frame(self, patches: Sequence[Patch]) -> pd.DataFrame:
        return self.bank.to_frame(patches, self.definition.spelling, self.definition.descriptions)
