"""The tsd text format: a record a series, in fixed columns."""

from __future__ import annotations

import datetime
import math
import re

import numpy as np
import pandas as pd

from stackedsolve.banks.contents import Contents, Record, from_records
from stackedsolve.banks.options import GEKKO_MISSING, Options
from stackedsolve.banks.periods import make_period
from stackedsolve.errors import BankError, listing, warn
from stackedsolve.files import decode

_FREQUENCIES = {"A": 1, "Q": 4, "M": 12}
_DATES = re.compile(
    r".{44}" + r"(\d{4}| \d{3}|  \d\d|   \d)([ \d]{2})([ \d]{2})" * 2 + "([AQMWD])", re.ASCII | re.IGNORECASE
)
_NUMBER = re.compile(r" *(?:[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?|NaN) *", re.ASCII | re.IGNORECASE)
_NAME_WIDTH, _PER_LINE, _SMALLEST = 16, 5, 1e-37


def read_tsd(content: bytes, options: Options, width: int = 15) -> pd.DataFrame:
    numbered = enumerate(decode(content).replace("\0", " ").split("\n"), 1)
    lines = [(f"{options.source}, line {number}", line.rstrip()) for number, line in numbered if line.strip()]
    records, skipped, at = [], [], 0
    while at < len(lines):
        place, heading = lines[at]
        alone = " " not in heading
        name, description = (
            (heading, "") if alone else (heading[:_NAME_WIDTH].strip(), heading[_NAME_WIDTH:].strip())
        )
        dates = _DATES.match(lines[at + 1][1]) if at + 1 < len(lines) else None
        if not name or not dates:
            raise BankError(
                f"{place}: expected a series name, then a line with its periods in columns 45-61."
            )
        first, last = ([int(field.strip() or 1) for field in dates.groups()[i : i + 3]] for i in (0, 3))
        frequency = _FREQUENCIES.get(dates[7].upper())
        at += 2
        if frequency is None:  # weekly or daily: skip to the next record
            skipped.append(name)
            while at < len(lines) and not (at + 1 < len(lines) and _DATES.match(lines[at + 1][1])):
                at += 1
            continue
        start, end = (
            make_period(frequency, year, within if frequency > 1 else 1) for year, within, _ in (first, last)
        )
        if start is None or end is None or end < start:
            raise BankError(f"{lines[at - 1][0]}: the first and last periods of {name} are not valid.")
        count = end.number - start.number + 1
        block = lines[at : at + math.ceil(count / _PER_LINE)]
        values = np.array([value for line in block for value in _values(*line, name, width)])
        if len(values) != count:
            raise BankError(
                f"{place}: {name} should have {count} values for {start}-{end}, but has {len(values)}."
            )
        values[values == GEKKO_MISSING] = np.nan
        values[np.abs(values) < _SMALLEST] = 0.0
        records.append(Record(name, frequency, start.number, values, description, place))
        at += len(block)
    if skipped:
        warn(f"{options.source}: skipped the weekly or daily series {listing(skipped)}.")
    return from_records(records, options)


def _values(place: str, line: str, name: str, width: int) -> list[float]:
    # By column, since a negative number touches its neighbour.
    fields = [line[start : start + width] for start in range(0, len(line), width)]
    for field in fields:
        if not _NUMBER.fullmatch(field) or len(field) < width:
            raise BankError(
                f"{place}: {field.strip()!r} is not a value of {name} in a field of {width} columns."
            )
    return [float(field) for field in fields]


def write_tsd(contents: Contents, options: Options) -> bytes:
    timeline, lines = contents.timeline, []
    if not timeline.has_years:
        raise BankError(f"{options.source}: tsd can only hold the years 0 to 9999.")
    ends = (
        divmod(number, timeline.frequency)
        for number in (timeline.first, timeline.first + timeline.length - 1)
    )
    span = "".join(f"{year:04}{within + 1:02}01" for year, within in ends)
    letter = next(letter for letter, frequency in _FREQUENCIES.items() if frequency == timeline.frequency)
    for name, description, values in zip(contents.names, contents.descriptions, contents.values, strict=True):
        if " " in name or (np.abs(values) >= 9.9e99).any():
            raise BankError(
                f"{options.source}: tsd cannot hold {name}: no blanks in names, no values past 1e99."
            )
        label = " ".join(description.split())
        lines.append(f"{name:{_NAME_WIDTH}}{label}" if len(name) < _NAME_WIDTH else name)
        lines.append(f"{'':32}{datetime.date.today():%m/%d/%y}0000{span}{letter}  0")
        written = np.where(np.isnan(values), GEKKO_MISSING, np.where(np.abs(values) < _SMALLEST, 0.0, values))
        fields = [f"{value:15.8E}" for value in written]
        lines += ["".join(fields[start : start + _PER_LINE]) for start in range(0, len(fields), _PER_LINE)]
    return ("\n".join(lines) + "\n").encode()
