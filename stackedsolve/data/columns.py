"""A DataFrame or a Series as an array, and the way back to one of the same kind."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import check_cells, numbers_of
from stackedsolve.banks.periods import FREQUENCY_NAMES, Timeline, index_for, timeline_of
from stackedsolve.errors import BankError, InputError, listing
from stackedsolve.native.library import Floats

Table = TypeVar("Table", pd.DataFrame, pd.Series)


class Columns:
    """`values` is (series, period), and a copy."""

    def __init__(self, given: pd.DataFrame | pd.Series) -> None:
        self.given = given
        self._frame = given.to_frame(given.name or "The series") if isinstance(given, pd.Series) else given
        self.timeline = timeline_of(self._frame)
        self.names, self.values = [str(name) for name in self._frame.columns], numbers_of(self._frame)

    def over(self, timeline: Timeline) -> Floats:
        """The values in other periods of the same frequency, with NaN where there are none."""
        if timeline.frequency != self.timeline.frequency:
            own, other = FREQUENCY_NAMES[self.timeline.frequency], FREQUENCY_NAMES[timeline.frequency]
            raise BankError(
                f"{listing(self.names)}: {own} data do not go with {other} ones. See change_frequency."
            )
        check_cells("The result", timeline.length, len(self.names))
        positions = np.array(timeline.periods) - self.timeline.first
        inside = (positions >= 0) & (positions < self.timeline.length)
        return np.where(inside, self.values[:, np.where(inside, positions, 0)], np.nan)

    def index(self, timeline: Timeline) -> pd.Index:
        if timeline.frequency != self.timeline.frequency:
            return timeline.to_index()
        first = timeline.first - self.timeline.first
        return index_for(self._frame.index, self.timeline, range(first, first + timeline.length))

    def like(self, values: Floats, timeline: Timeline | None = None) -> Any:
        index = self.index(timeline or self.timeline)
        is_series = isinstance(self.given, pd.Series)
        result = (
            pd.Series(values[0], index, name=self.given.name)
            if is_series
            else pd.DataFrame(values.T, index, self.given.columns)
        )
        result.attrs = dict(self.given.attrs)
        return result


def one_of(given: Any, choices: Collection[str], what: str) -> str:
    if str(given).lower() not in choices:
        raise InputError(f"{what} must be one of {listing(choices)}, not {given!r}.")
    return str(given).lower()
