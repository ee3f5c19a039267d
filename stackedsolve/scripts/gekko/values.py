"""The values of a script: numbers, strings, dates, lists, matrices and series, and spans of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import observed
from stackedsolve.banks.contents import Contents
from stackedsolve.banks.delimited import gekko_label
from stackedsolve.banks.frames import check_cells, describe, new_bank
from stackedsolve.banks.periods import (
    FREQUENCY_NAMES,
    LAST_YEAR,
    Period,
    Timeline,
    hull,
    overlap,
    parse_period,
)
from stackedsolve.errors import InputError
from stackedsolve.native.library import Floats

# A float, str, Period, list, dict of named items, two-dimensional array or Series. None is ever changed.
Value = Any
FREQUENCIES = {"a": 1, "q": 4, "m": 12}
LETTERS = {number: letter for letter, number in FREQUENCIES.items()}


@dataclass(frozen=True, eq=False)
class Series:
    """It is missing outside its values."""

    frequency: int
    first: int
    values: Floats
    name: str = ""
    description: str = ""

    @property
    def periods(self) -> range:
        return range(self.first, self.first + len(self.values))

    @property
    def observed(self) -> range:
        """From its first number to its last."""
        return self.periods[observed(self.values)] or range(0)

    def over(self, periods: range) -> Floats:
        values, shared = np.full(len(periods), np.nan), overlap(periods, self.periods)
        if shared:
            own = self.values[shared.start - self.first : shared.stop - self.first]
            values[shared.start - periods.start : shared.stop - periods.start] = own
        return values

    def with_values(self, first: int, values: Floats) -> Series:
        """With these laid over its own, missing ones too."""
        if not len(values):
            return self
        periods = hull([self.periods, range(first, first + len(values))])
        laid = self.over(periods)
        laid[first - periods.start : first - periods.start + len(values)] = values
        return replace(self, first=periods.start, values=laid)

    def shifted(self, ahead: int) -> Series:
        return Series(self.frequency, self.first - ahead, self.values)

    def to_pandas(self, periods: range | None = None) -> pd.Series:
        periods = periods or self.observed
        if not periods:
            raise InputError(f"{self.name or 'The series'} has no values.")
        index = Timeline.over(self.frequency, periods).to_index()
        return pd.Series(self.over(periods), index, name=self.name or "the series")


def empty_series(frequency: int, name: str) -> Series:
    return Series(frequency, 0, np.zeros(0), name)


def series_in(frame: pd.DataFrame | pd.Series) -> list[Series]:
    timeline, names, values, descriptions = Contents.of(
        frame.to_frame() if isinstance(frame, pd.Series) else frame
    )
    return [
        Series(timeline.frequency, timeline.first, row, name, description)
        for name, row, description in zip(names, values, descriptions, strict=True)
    ]


def frame_of(series: Sequence[Series], frequency: int, periods: range) -> pd.DataFrame:
    check_cells("The bank", len(periods), len(series))
    values = np.array([one.over(periods) for one in series]).reshape(len(series), len(periods))
    frame = new_bank(Timeline.over(frequency, periods), [one.name for one in series], values)
    return describe(frame, {one.name.upper(): one.description for one in series})


class Span(NamedTuple):
    """From one date to another. A year stands for all its quarters or months."""

    start: Period
    end: Period

    def at(self, frequency: int) -> range:
        first = self.start.number * frequency // self.start.frequency
        return range(first, -(-(self.end.number + 1) * frequency // self.end.frequency))


def span_of(start: Value, end: Value) -> Span:
    span = Span(as_date(start), as_date(end))
    if not span.at(12):
        raise InputError(f"The period ends in {span.end}, before its start in {span.start}.")
    return span


def kind_of(value: Value) -> str:
    kinds = {float: "val", str: "string", Period: "date", np.ndarray: "matrix", Series: "series"}
    return kinds.get(type(value), "list")


def wrong_kind(value: Value, wanted: str) -> InputError:
    return InputError(f"Expected {wanted}, not a {kind_of(value)}.")


def as_number(value: Value) -> float:
    if isinstance(value, Period) and value.frequency == 1:
        return float(value.number)
    if not isinstance(value, float):
        raise wrong_kind(value, "a number")
    return value


def as_whole(value: Value) -> int:
    if not as_number(value).is_integer():
        raise InputError(f"Expected a whole number, not {as_text(value)}.")
    return int(as_number(value))


def as_date(value: Value) -> Period:
    if isinstance(value, str) and (date := parse_period(value)):
        return date
    if not isinstance(value, Period | float):
        raise wrong_kind(value, "a date")
    date = value if isinstance(value, Period) else Period(1, as_whole(value))
    if not 0 <= date.number < (LAST_YEAR + 1) * date.frequency:
        raise InputError(f"A date must lie in the years 0 to {LAST_YEAR}.")
    return date


def as_text(value: Value) -> str:
    if isinstance(value, float):
        return "M" if np.isnan(value) else f"{value + 0.0:.15g}"
    if isinstance(value, Period):
        return gekko_label(str(value))
    if isinstance(value, list):
        return ", ".join(map(as_text, value))
    if not isinstance(value, str):
        raise wrong_kind(value, "a string")
    return value


def as_list(value: Value) -> list[Value]:
    if not isinstance(value, list):
        raise InputError(f"Expected a list, not a {kind_of(value)}. A list of one is written as ('a',).")
    return value


def as_series(value: Value) -> Series:
    if not isinstance(value, Series):
        raise wrong_kind(value, "a series")
    return value


def as_kind(value: Value, kind: str) -> Value:
    """The value as a declaration such as `date` or `val` asks for it."""
    if kind in ("val", "date"):
        return as_number(value) if kind == "val" else as_date(value)
    fits = {"name": ("string",), "series": ("series", "val")}.get(kind, (kind,))
    if kind not in ("", "var") and kind_of(value) not in fits:
        raise wrong_kind(value, f"a {kind}")
    return value


def values_over(value: Value, frequency: int, periods: range) -> Floats:
    """A number or a series, as one value a period."""
    if isinstance(value, Series):
        require_frequency(value, frequency)
        return value.over(periods)
    if not isinstance(value, float):
        raise wrong_kind(value, "a number or a series")
    return np.full(len(periods), value)


def require_frequency(series: Series, frequency: int) -> None:
    if series.frequency != frequency:
        raise InputError(
            f"{series.name or 'A series'} is {FREQUENCY_NAMES[series.frequency]}, but "
            f"{FREQUENCY_NAMES[frequency]} data are needed here. See collapse and interpolate."
        )
