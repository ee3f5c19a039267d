"""Series that a model makes from the bank's periods: trends, dates, and another series' value at a date."""

from __future__ import annotations

import numpy as np

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.periods import Period, Timeline, make_period
from stackedsolve.errors import BankError, InputError
from stackedsolve.model.equations import Dated, Definition
from stackedsolve.native.library import Floats


def period_of(date: str, timeline: Timeline, *, last: bool = False) -> int:
    """In 2009:04, the last number is a quarter or a month, as the bank's periods are."""
    year, colon, within = date.partition(":")
    if not colon:
        return timeline.first + timeline.position(date, last=last)
    if (period := make_period(timeline.frequency, int(year), int(within))) is None:
        raise InputError(f"The model's date {date} is no period of the bank's frequency.")
    return period.number


def cell_of(dated: Dated, timeline: Timeline) -> tuple[str, int] | None:
    """The series and the period that it reads, if any."""
    if dated.of is None:
        return None
    shift = dated.of.shift + dated.of.years * timeline.frequency
    return dated.of.name, period_of(dated.date, timeline) + shift


def dated_values(definition: Definition, key: str, bank: BankArray, periods: range) -> Floats:
    """For any other key, the bank's own series."""
    if (dated := definition.dated.get(key)) is None:
        return bank.series(key, periods)
    timeline, numbers = bank.timeline, np.array(periods, dtype=float)
    if cell := cell_of(dated, timeline):
        value = dated_values(definition, cell[0], bank, range(cell[1], cell[1] + 1))[0]
        if np.isnan(value):
            raise BankError(
                f"{definition.source} reads {definition.spelling(key)}, but the bank has no value for "
                f"{definition.spelling(cell[0])} in {Period(timeline.frequency, cell[1])}."
            )
        return np.full(len(periods), value)
    origin = period_of(dated.date, timeline, last=dated.kind == "since end") if dated.date else timeline.first
    years, within = np.divmod(numbers, timeline.frequency)
    return {
        "period": numbers,
        "date": np.full(len(periods), float(origin)),
        "year": years,
        "season": within + 1,
        "quarter": within * 4 // timeline.frequency + 1,
        "month": within * 12 // timeline.frequency + 1,
    }.get(dated.kind, numbers - origin)
