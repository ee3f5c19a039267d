"""A bank as an array: the one conversion from pandas on the way into a solve, and the one on the way out."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import (
    check_cells,
    describe,
    descriptions_of,
    holds_numbers,
    names_of,
    numbers_of,
)
from stackedsolve.banks.names import bank_names
from stackedsolve.banks.periods import FREQUENCY_NAMES, hull, index_for, overlap, period_numbers, timeline_of
from stackedsolve.errors import InputError
from stackedsolve.native.library import Floats

_FLOAT = np.dtype(float)


class Patch(NamedTuple):
    """Values for some series, by key, in consecutive periods from the one numbered `first`.

    `values` is (series, period). A NaN leaves its cell as it is, unless the patch `erases`.
    """

    keys: Sequence[str]
    first: int
    values: Floats
    erases: bool = False
    columns: np.ndarray | None = None  # where a bank has all the series, their positions save looking them up

    @property
    def periods(self) -> range:
        return range(self.first, self.first + self.values.shape[1])

    def lay(self, target: Floats, rows: Sequence[int] | np.ndarray, first: int) -> None:
        """Write each series to a row of an array that begins in period `first`, as far as that reaches."""
        own, theirs = _shared_places(self.periods, range(first, first + target.shape[1]))
        values = self.values[:, own]
        if not self.erases:
            values = np.where(np.isnan(values), target[rows, theirs], values)
        target[rows, theirs] = values


def observed(values: Floats) -> slice:
    """From a series' first value to its last."""
    known = np.flatnonzero(~np.isnan(values))
    return slice(int(known[0]), int(known[-1]) + 1) if len(known) else slice(0, 0)


def _shared_places(one: range, other: range) -> tuple[slice, slice]:
    """Where the periods that both have lie in each."""
    shared = overlap(one, other)
    start, stop = shared.start, shared.stop
    return slice(start - one.start, stop - one.start), slice(start - other.start, stop - other.start)


class BankArray:
    """A bank's numbers as (series, period). It never changes: a patch gives a new one.

    The frame that it came from is kept for all else: its kind of index, its text columns and its attrs.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self.timeline = self._frame_timeline = timeline_of(frame)
        self.names = names_of(frame)
        self._frame = frame
        dtypes = frame.dtypes.tolist()
        # Columns that go back with their own type unless they are written to, and those that hold objects.
        self._typed: set[int] = set()
        self._unread: set[int] = set()
        if set(dtypes) <= {_FLOAT}:
            self._values = frame.to_numpy(dtype=float).T
            return
        self._typed = {column for column, dtype in enumerate(dtypes) if dtype != _FLOAT}
        self._unread = {column for column in self._typed if not holds_numbers(dtypes[column])}
        numeric = [column for column in range(len(dtypes)) if column not in self._unread]
        self._values = np.full(frame.shape[::-1], np.nan)
        self._values[numeric] = numbers_of(frame, numeric)

    @property
    def descriptions(self) -> dict[str, str]:
        return descriptions_of(self._frame)

    def columns_of(self, keys: Iterable[str]) -> np.ndarray:
        """The position of each series, or -1."""
        return np.array([self.names.position(key) for key in keys], dtype=int)

    def block(self, columns: np.ndarray, periods: range) -> Floats:
        """A new (series, period) array, which is NaN for a column of -1 and outside the bank."""
        block = np.full((len(columns), len(periods)), np.nan)
        present = np.flatnonzero(columns >= 0)
        own, theirs = _shared_places(self.timeline.periods, periods)
        block[present, theirs] = self._values[columns[present], own]
        if self._unread and (rows := [row for row in present if columns[row] in self._unread]):
            # Objects are a fault only where they are needed as numbers.
            own, theirs = _shared_places(self._frame_timeline.periods, periods)
            block[rows, theirs] = numbers_of(self._frame.iloc[own], columns[rows])
        return block

    def series(self, key: str, periods: range) -> Floats:
        return self.block(self.columns_of([key]), periods)[0]

    def patched(
        self, patches: Sequence[Patch], spelling: Callable[[str], str] = str, covering: Sequence[range] = ()
    ) -> BankArray:
        """The bank with patches laid on in order. It gets the series and the periods that it lacks."""
        periods = hull([self.timeline.periods, *covering, *(patch.periods for patch in patches)])
        known = self.names
        named = [patch for patch in patches if patch.columns is None]
        added = dict.fromkeys([key for patch in named for key in patch.keys if key not in known])
        check_cells("The bank", len(periods), len(self._values) + len(added))
        result = copy.copy(self)
        result.timeline = self.timeline.covering(periods)
        if added:
            result.names = bank_names((*self.names.names, *map(spelling, added)))
        result._values = np.empty((len(result.names.names), len(periods)))
        if result._values.shape != self._values.shape:
            result._values[:] = np.nan
        result._values[: len(self._values), _shared_places(periods, self.timeline.periods)[0]] = self._values
        for patch in patches:
            columns = result.columns_of(patch.keys) if patch.columns is None else patch.columns
            if result._typed:
                result._become_floats(columns)
            patch.lay(result._values, columns, periods.start)
        return result

    def _become_floats(self, columns: np.ndarray) -> None:
        written = set(columns.tolist())
        if unread := sorted(written & self._unread):
            self._values[unread] = self.block(np.array(unread), self.timeline.periods)
        self._typed, self._unread = self._typed - written, self._unread - written

    def index(self, periods: range) -> pd.Index:
        """An index of the frame's own kind."""
        first = self._frame_timeline.first
        return index_for(
            self._frame.index, self._frame_timeline, range(periods.start - first, periods.stop - first)
        )

    def to_frame(
        self,
        patches: Sequence[Patch] = (),
        spelling: Callable[[str], str] = str,
        descriptions: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """A new frame of the patched bank. The bank's own descriptions win over those given."""
        bank, frame = self.patched(patches, spelling), self._frame
        added = bank.names.names[frame.shape[1] :]
        columns = frame.columns.append(pd.Index(added)) if added else frame.columns.view()
        same_periods = bank.timeline == self._frame_timeline
        index = frame.index.view() if same_periods else self.index(bank.timeline.periods)
        result = pd.DataFrame(bank._values.T, index, columns, copy=False)
        rows = np.array(bank.timeline.periods) - self._frame_timeline.first
        for column in sorted(bank._typed):
            kept = frame.iloc[:, column].reset_index(drop=True).reindex(rows)
            result.isetitem(column, kept.array.copy())
        result.attrs = copy.deepcopy(frame.attrs)
        return describe(result, descriptions, self.descriptions) if descriptions else result

    def table(
        self, values: Floats, names: Sequence[Any], periods: range, descriptions: Mapping[str, str]
    ) -> pd.DataFrame:
        """Other (period, series) values, as a frame with the bank's kind of index."""
        return describe(pd.DataFrame(values, self.index(periods), names), descriptions, self.descriptions)


class Given(NamedTuple):
    """The values that a frame has for one series."""

    name: str
    periods: np.ndarray
    values: Floats


def given_values(frame: pd.DataFrame, frequency: int, what: str) -> list[Given]:
    """The non-missing cells of a frame, whose periods need not be consecutive."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{what} must be a DataFrame with a row a period, not {type(frame).__name__}.")
    own_frequency, periods = period_numbers(frame.index)
    if own_frequency != frequency:
        raise InputError(f"{what} are {FREQUENCY_NAMES[own_frequency]}, and the bank is not.")
    if len(set(periods.tolist())) < len(periods):
        raise InputError(f"{what} hold a period twice.")
    order, found = np.argsort(periods), []
    names = names_of(frame).names
    for name, values in zip(names, numbers_of(frame)[:, order], strict=True):
        if (known := ~np.isnan(values)).any():
            found.append(Given(str(name), periods[order][known], values[known]))
    return found
