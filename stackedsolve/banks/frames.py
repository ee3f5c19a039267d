"""Banks as DataFrames: their numbers, their descriptions, and laying one bank over another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.names import NameIndex, bank_names
from stackedsolve.banks.periods import FREQUENCY_NAMES, Timeline, index_for, period_numbers, timeline_of
from stackedsolve.errors import BankError
from stackedsolve.model.names import by_key, description_of, key_among, keys_for, plain_key

_last_columns: tuple[pd.Index | None, NameIndex] = (None, NameIndex([]))


class _Descriptions(dict[str, str]):
    """pandas deep-copies `attrs` in every operation. A shallow copy of strings is as good, and far faster."""

    def __deepcopy__(self, memo: Any) -> _Descriptions:
        return _Descriptions(self)


def descriptions_of(frame: pd.DataFrame) -> dict[str, str]:
    """Descriptions by key."""
    if not (texts := frame.attrs.get("descriptions")):
        return {}
    # A series whose twin has no description must not lend it its own.
    twins = {key for key in keys_for(frame.columns.tolist()) if plain_key(key) != key}
    if not twins:
        return by_key(texts)
    return {key_among(name, twins): text for name, text in texts.items()}


def describe(frame: pd.DataFrame, *sources: Mapping[str, str]) -> pd.DataFrame:
    """Attach descriptions, given by key, under the frame's own spellings. Later sources win."""
    if merged := {name: text for source in sources for name, text in source.items() if text}:
        found = ((name, description_of(name, merged)) for name in frame.columns.tolist())
        frame.attrs["descriptions"] = _Descriptions((name, text) for name, text in found if text)
    return frame


def check_cells(source: str, periods: int, series: int) -> None:
    if periods > limits.PERIODS or periods * series > limits.BANK_CELLS:
        raise BankError(
            f"{source}: {periods:,} periods of {series:,} series are past the limit of "
            f"{limits.PERIODS:,} periods or {limits.BANK_CELLS:,} cells."
        )


def new_bank(timeline: Timeline, names: Sequence[str], values: np.ndarray) -> pd.DataFrame:
    """`values` is (series, period), the layout that both pandas and the solver keep."""
    return pd.DataFrame(np.ascontiguousarray(values).T, timeline.to_index(), list(names), copy=False)


def names_of(bank: pd.DataFrame) -> NameIndex:
    """Solves mostly follow each other on the same columns, which are faster to compare than to list."""
    global _last_columns
    columns, names = _last_columns
    if columns is None or not (columns is bank.columns or columns.identical(bank.columns)):
        names = bank_names(tuple(bank.columns.tolist()))
        _last_columns = bank.columns, names
    return names


def column_positions(bank: pd.DataFrame) -> Mapping[str, int]:
    """Each column by its key."""
    return names_of(bank).positions


def positions_in(bank: pd.DataFrame, names: Iterable[Any]) -> list[int]:
    """The column of each name, or -1."""
    index, found = names_of(bank), []
    given = list(names)
    for name, key in zip(given, keys_for(given), strict=True):
        found.append(index.position(key if plain_key(key) != key else index.key(name) or key))
    return found


def holds_numbers(dtype: Any) -> bool:
    return dtype.kind in "fiub"


def numeric_names(bank: pd.DataFrame) -> list[str]:
    return [name for name, dtype in bank.dtypes.items() if holds_numbers(dtype)]


def numbers_of(bank: pd.DataFrame, positions: Sequence[int] | np.ndarray | None = None) -> np.ndarray:
    """Columns as a new (series, period) array of floats."""
    part = bank if positions is None else bank.iloc[:, positions]
    for name, dtype in zip(part.columns.tolist(), part.dtypes.tolist(), strict=True):
        if not holds_numbers(dtype):
            column = part[name]
            wrong = column.notna() & ~column.map(
                lambda value: isinstance(value, int | float | np.number)
            ).astype(bool)
            if wrong.any():
                raise BankError(
                    f"{name} is {column[wrong].iloc[0]!r} in {wrong.idxmax()}, which is not a number."
                )
    return np.array(part.to_numpy(dtype=float, na_value=np.nan).T, order="C")


def lengthened(bank: pd.DataFrame, first: int, stop: int) -> pd.DataFrame:
    """The bank with empty rows added, so that it covers the positions from `first` up to `stop`."""
    wanted = range(min(0, first), max(len(bank), stop))
    if len(wanted) == len(bank):
        return bank
    check_cells("The bank", len(wanted), bank.shape[1])
    index = index_for(bank.index, timeline_of(bank), wanted)
    return bank.reset_index(drop=True).reindex(wanted).set_axis(index)


def with_series(bank: pd.DataFrame, series: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A copy of the bank with whole columns replaced or added. Names match in any case."""
    positions = dict(zip(series, positions_in(bank, series), strict=True))
    names = bank.columns.tolist()
    for name in series:
        if positions[name] < 0:
            positions[name] = len(names)
            names.append(name)
    dtypes = bank.dtypes.tolist()
    numeric = [position for position, dtype in enumerate(dtypes) if holds_numbers(dtype)]
    values = np.full((len(names), len(bank)), np.nan)
    values[numeric] = numbers_of(bank, None if len(numeric) == len(dtypes) else numeric)
    for name, column in series.items():
        values[positions[name]] = column
    result = pd.DataFrame(values.T, bank.index, names, copy=False)
    replaced = set(positions.values())
    for position, dtype in enumerate(dtypes):
        if dtype != np.float64 and position not in replaced:
            result.isetitem(position, bank.iloc[:, position].array.copy())
    result.attrs = bank.attrs
    return result


def overlay(bank: pd.DataFrame, update: pd.DataFrame, source: str = "The update") -> pd.DataFrame:
    """Lay the non-missing cells of `update` over a copy of the bank, adding series and periods as needed."""
    timeline = timeline_of(bank)
    frequency, numbers = period_numbers(update.index)
    if frequency != timeline.frequency:
        raise BankError(
            f"{source} is {FREQUENCY_NAMES[frequency]}, but the bank is "
            f"{FREQUENCY_NAMES[timeline.frequency]}."
        )
    bank = lengthened(bank, int(numbers.min()) - timeline.first, int(numbers.max()) - timeline.first + 1)
    rows = numbers - timeline_of(bank).first
    positions = np.array(positions_in(bank, names_of(update).names), int)
    values = np.full((len(positions), len(bank)), np.nan)
    values[positions >= 0] = numbers_of(bank, positions[positions >= 0])
    laid = numbers_of(update)
    values[:, rows] = np.where(np.isnan(laid), values[:, rows], laid)
    result = with_series(bank, dict(zip(map(str, update.columns), values, strict=True)))
    return describe(result, descriptions_of(update), descriptions_of(bank))
