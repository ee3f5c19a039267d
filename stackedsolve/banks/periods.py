"""Annual, quarterly and monthly periods: their labels, and the pandas indexes that hold them.

A period is counted as `year * frequency + subperiod - 1`, where the frequency is 1, 4 or 12.
"""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.errors import BankError, InputError

PeriodLike: TypeAlias = str | int | pd.Period | datetime.date

FREQUENCY_NAMES = {1: "annual", 4: "quarterly", 12: "monthly"}
# A bank that begins earlier counts its periods, and may go on past the last year.
EARLIEST_DATE, LAST_YEAR = 1000, 9999
_PANDAS_CODES = {1: "Y", 4: "Q", 12: "M"}
_LETTERS = {"A": 1, "Y": 1, "Q": 4, "K": 4, "M": 12}
MONTHS = {name: n for n, name in enumerate("JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split(), 1)}  # noqa: SIM905
MONTHS |= {"MAJ": 5, "OKT": 10}
_YEAR = re.compile(r"(\d{1,4})(?:[.,]0{1,2}|[AY]1?)?", re.ASCII)
_COUNT = re.compile(r"-?\d{1,6}", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{1,4})[-:/ ]?([QKM])(\d{1,2})", re.ASCII)
_YEAR_LAST = re.compile(r"(?:[QK](\d)|(\d)\.? ?(?:KVT\.?|KVARTAL|Q))[-/ ]?(\d{4})", re.ASCII)
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d{1,2})", re.ASCII)
_MONTH_NAME = re.compile(r"([A-Z]{3})[A-Z]*\.?[- ](\d{4})", re.ASCII)


class Period(NamedTuple):
    frequency: int
    number: int

    def __str__(self) -> str:
        year, within = divmod(self.number, self.frequency)
        return {1: f"{year}", 4: f"{year}Q{within + 1}", 12: f"{year}M{within + 1:02}"}[self.frequency]


def make_period(frequency: int, year: int, within: int = 1) -> Period | None:
    return (
        Period(frequency, year * frequency + within - 1)
        if 1 <= within <= frequency and 0 <= year <= LAST_YEAR
        else None
    )


def parse_period(label: str) -> Period | None:
    """Read 2020, 2020a1, 2020Q1, 2020K1, Q1 2020, 2020M1, 2020-01, Jan 2020 and their like."""
    text = label.strip().upper()
    if match := _YEAR.fullmatch(text):
        return Period(1, int(match[1]))
    if match := _YEAR_FIRST.fullmatch(text):
        return make_period(_LETTERS[match[2]], int(match[1]), int(match[3]))
    if match := _YEAR_LAST.fullmatch(text):
        return make_period(4, int(match[3]), int(match[1] or match[2]))
    if match := _YEAR_MONTH.fullmatch(text):
        return make_period(12, int(match[1]), int(match[2]))
    if (match := _MONTH_NAME.fullmatch(text)) and match[1] in MONTHS:
        return make_period(12, int(match[2]), MONTHS[match[1]])
    return None


def parse_frequency(text: str | None) -> int | None:
    if text is None:
        return None
    known = _LETTERS | {name.upper(): number for number, name in FREQUENCY_NAMES.items()}
    if str(text).upper() not in known:
        raise InputError(f"The frequency must be a, q or m, not {text!r}.")
    return known[text.upper()]


def frequency_of_months(months: Any) -> int:
    """The lowest frequency that dates fit, given as counts of months."""
    steps = np.diff(np.unique(months))
    return next(frequency for frequency in (1, 4, 12) if not (steps % (12 // frequency)).any())


@dataclass(frozen=True)
class Timeline:
    """Consecutive periods."""

    frequency: int
    first: int
    length: int
    # How many months before January its year begins. Only a date's period depends on it.
    fiscal_months: int = field(default=0, compare=False)

    @classmethod
    def over(cls, frequency: int, periods: range) -> Timeline:
        return cls(frequency, periods.start, len(periods))

    def covering(self, periods: range) -> Timeline:
        """Other periods of the same calendar."""
        return Timeline(self.frequency, periods.start, len(periods), self.fiscal_months)

    @property
    def periods(self) -> range:
        return range(self.first, self.first + self.length)

    @property
    def has_years(self) -> bool:
        return 0 <= self.first <= (LAST_YEAR + 1) * self.frequency - self.length

    def horizon(self, start: PeriodLike, end: PeriodLike) -> range:
        """The numbers of the periods from start to end, which may lie outside."""
        positions = self.range(start, end)
        return range(self.first + positions.start, self.first + positions.stop)

    def label(self, position: int) -> str:
        return str(Period(self.frequency, self.first + int(position)))

    def labels(self) -> list[str]:
        return [self.label(position) for position in range(self.length)]

    def span(self, first: int, last: int) -> str:
        return self.label(first) if first == last else f"{self.label(first)}-{self.label(last)}"

    def spans(self, positions: Any, most: int = 4) -> str:
        """Sorted positions as runs, such as '2020-2025, 2030'."""
        runs = np.split(np.asarray(positions), np.flatnonzero(np.diff(positions) != 1) + 1)
        shown = ", ".join(self.span(run[0], run[-1]) for run in runs[:most])
        return f"{shown}, ..." if len(runs) > most else shown

    def to_index(self) -> pd.Index:
        if self.frequency == 1 and not self.has_years:
            return pd.RangeIndex(self.periods.start, self.periods.stop, name="period")
        ordinals = np.arange(self.length) + self.first - 1970 * self.frequency
        return pd.PeriodIndex.from_ordinals(ordinals, freq=_PANDAS_CODES[self.frequency], name="period")

    def position(self, period: PeriodLike, *, last: bool = False) -> int:
        """Where a period lies, inside or outside. A bare year is its first subperiod, or its `last`."""
        if isinstance(period, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", period.strip()):
            try:
                period = datetime.date.fromisoformat(period.strip())
            except ValueError:
                raise InputError(f"{period!r} is not a date.") from None
        if isinstance(period, datetime.date) and period is not pd.NaT:
            return (
                period.year * 12 + period.month - 1 + self.fiscal_months
            ) * self.frequency // 12 - self.first
        is_counted = self.frequency == 1 and (self.first < EARLIEST_DATE or not self.has_years)
        if is_counted and _COUNT.fullmatch(str(period).strip()):
            return int(str(period)) - self.first
        found = parse_period(str(period))
        if found is None:
            raise InputError(f"{period!r} is not a period. Write it as 2020, 2020Q1 or 2020M01.")
        if found.frequency == 1:
            within = self.frequency - 1 if last else 0
            return found.number * self.frequency + within - self.first
        if found.frequency != self.frequency:
            kinds = FREQUENCY_NAMES[found.frequency], FREQUENCY_NAMES[self.frequency]
            raise InputError(f"The period {period} is {kinds[0]}, but the bank is {kinds[1]}.")
        return found.number - self.first

    def range(self, start: PeriodLike, end: PeriodLike) -> range:
        first, last = self.position(start), self.position(end, last=True)
        if last < first:
            raise InputError(f"The end, {end}, lies before the start, {start}.")
        return range(first, last + 1)


def period_numbers(index: pd.Index) -> tuple[int, np.ndarray]:
    """The frequency of any index of periods, and each row's period."""
    if len(index) == 0 or isinstance(index, pd.MultiIndex) or index.hasnans:
        raise BankError("A bank's index must hold one period for each row: years, periods or dates.")
    if isinstance(index, pd.PeriodIndex):
        frequency = _LETTERS.get(index.freqstr[0]) if index.freq.n == 1 else None
        if frequency is None:
            raise BankError(f"The bank has frequency {index.freqstr}; use annual, quarterly or monthly data.")
        return frequency, index.asi8 + 1970 * frequency
    if isinstance(index, pd.DatetimeIndex):
        months = np.asarray(index.year, dtype=np.int64) * 12 + np.asarray(index.month) - 1
        frequency = frequency_of_months(months)
        if len(index) == 1 and index.freqstr:
            frequency = _LETTERS.get(index.freqstr[0], 1)
        return frequency, months * frequency // 12
    if pd.api.types.is_integer_dtype(index):
        return 1, index.to_numpy(dtype=np.int64)
    periods = [parse_period(str(label)) for label in index]
    for label, period in zip(index, periods, strict=True):
        if period is None or periods[0] is None or period.frequency != periods[0].frequency:
            raise BankError(f"{label!r} in the bank's index is not a period like the others, such as 2020Q1.")
    found = np.array(periods, dtype=np.int64)
    return int(found[0, 0]), found[:, 1]


def timeline_of(bank: pd.DataFrame) -> Timeline:
    if not isinstance(bank, pd.DataFrame):
        raise BankError(f"A bank must be a pandas DataFrame, not {type(bank).__name__}. See read_bank.")
    frequency, numbers_ = period_numbers(bank.index)
    if len(breaks := np.flatnonzero(np.diff(numbers_) != 1)):
        before, after = (Period(frequency, int(number)) for number in numbers_[breaks[0] : breaks[0] + 2])
        raise BankError(f"The bank's periods must be consecutive, but {before} is followed by {after}.")
    last_month = bank.index.freqstr.partition("-")[2] if isinstance(bank.index, pd.PeriodIndex) else ""
    return Timeline(frequency, int(numbers_[0]), len(numbers_), 12 - MONTHS.get(last_month, 12))


def index_for(index: pd.Index, timeline: Timeline, positions: range) -> pd.Index:
    """An index of the same kind as a bank's, for positions that may lie outside it."""
    if positions.start >= 0 and positions.stop <= len(index):
        return index[positions.start : positions.stop]
    if len(positions) > limits.PERIODS:
        raise InputError(f"{len(positions):,} periods are more than the limit of {limits.PERIODS:,}.")
    steps = np.arange(positions.start, positions.stop)
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(index.asi8[0] + steps, freq=index.freq, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        months = 12 // timeline.frequency
        offset = pd.offsets.MonthEnd if index.is_month_end.all() else lambda n: pd.DateOffset(months=n)
        dates = [
            index[step] if 0 <= step < len(index) else index[0] + offset(step * months) for step in positions
        ]
        return pd.DatetimeIndex(dates, name=index.name)
    if isinstance(index[0], numbers.Real):
        return pd.Index(timeline.first + steps, name=index.name)
    return pd.Index(
        [index[s] if 0 <= s < len(index) else timeline.label(s) for s in positions], name=index.name
    )


def overlap(one: range, other: range) -> range:
    start = max(one.start, other.start)
    return range(start, max(start, min(one.stop, other.stop)))


def hull(spans: Iterable[range]) -> range:
    """From the first of these periods to the last."""
    filled = [span for span in spans if span]
    return (
        range(min(span.start for span in filled), max(span.stop for span in filled)) if filled else range(0)
    )
