"""A bank as plain arrays, between the formats and the DataFrame."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from stackedsolve.banks.assembly import unique_series
from stackedsolve.banks.frames import (
    check_cells,
    column_positions,
    describe,
    descriptions_of,
    new_bank,
    numbers_of,
)
from stackedsolve.banks.options import Options, ambiguous
from stackedsolve.banks.periods import (
    FREQUENCY_NAMES,
    LAST_YEAR,
    Period,
    Timeline,
    parse_frequency,
    timeline_of,
)
from stackedsolve.errors import BankError
from stackedsolve.model.names import by_key, description_of


class Contents(NamedTuple):
    """What a writer gets."""

    timeline: Timeline
    names: list[str]
    values: np.ndarray  # (series, period)
    descriptions: list[str]

    @classmethod
    def of(cls, bank: pd.DataFrame) -> Contents:
        timeline, texts = timeline_of(bank), descriptions_of(bank)
        if not column_positions(bank):
            raise BankError("The bank has no series.")
        names = [str(name) for name in bank.columns]
        for name in names:
            if not name or name != name.strip() or not name.isprintable() or name.startswith("//"):
                raise BankError(f"The series name {name!r} would not read back. Rename the series.")
        if not timeline.has_years and not (timeline.frequency == 1 and abs(timeline.first) <= LAST_YEAR):
            raise BankError(
                "A bank file can only hold the years 0 to 9999, or a count that begins below 10000."
            )
        return cls(timeline, names, numbers_of(bank), [str(description_of(name, texts)) for name in names])


class Record(NamedTuple):
    """One series of a format in which each has its own span and frequency. No start means timeless."""

    name: str
    frequency: int
    start: int | None
    values: np.ndarray
    description: str
    place: str


def from_records(records: list[Record], options: Options) -> pd.DataFrame:
    present = sorted({record.frequency for record in records if record.start is not None})
    if not present:
        raise BankError(f"{options.source}: has no annual, quarterly or monthly series.")
    kinds = " and ".join(FREQUENCY_NAMES[frequency] for frequency in present)
    frequency = parse_frequency(options.frequency) or present[0]
    if frequency not in present or (len(present) > 1 and options.frequency is None):
        letters = [FREQUENCY_NAMES[number][0] for number in present]
        raise ambiguous(f"{options.source}: has {kinds} series.", "frequency", *letters)
    chosen = [record for record in records if record.frequency == frequency]
    names = [record.name for record in chosen]
    earliest = min(record.start for record in chosen if record.start is not None)
    kept = [chosen[i] for i in unique_series(names, earliest, lambda i: chosen[i].place, options)]
    spans = [(r.start, r.start + len(r.values)) for r in kept if r.start is not None and len(r.values)]
    if not spans:
        raise BankError(f"{options.source}: its series hold no values.")
    first, stop = min(start for start, _ in spans), max(stop for _, stop in spans)
    if first < 0 or stop > 10_000 * frequency:
        raise BankError(
            f"{options.source}: the periods run from {Period(frequency, first)} to "
            f"{Period(frequency, stop - 1)}."
        )
    check_cells(options.source, stop - first, len(kept))
    values = np.full((len(kept), stop - first), np.nan)
    for row, record in zip(values, kept, strict=True):
        if record.start is None:
            row[:] = record.values[0]
        elif len(record.values):
            row[record.start - first : record.start - first + len(record.values)] = record.values
    bank = new_bank(Timeline(frequency, first, stop - first), [record.name for record in kept], values)
    return describe(bank, by_key({record.name: record.description for record in kept}))
