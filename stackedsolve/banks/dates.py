"""The labels along a table's time axis as periods, whether written as periods or as dates."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from typing import Any

from stackedsolve.banks.options import Options, ambiguous
from stackedsolve.banks.periods import (
    FREQUENCY_NAMES,
    MONTHS,
    frequency_of_months,
    make_period,
    parse_frequency,
    parse_period,
)
from stackedsolve.errors import BankError

_TIME = r"(?:[ T]\d\d?[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)?(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", re.ASCII)
_PACKED = re.compile(r"(\d{4})(\d\d)", re.ASCII)
_BEFORE_THE_COUNT = re.compile(r"-\d{1,4}", re.ASCII)
_NAMED_MONTH = re.compile(r"(?:(\d\d?)\.?[- ])?([A-Z]{3})[A-Z]*\.?[- ](?:(\d\d?),? )?(\d{4})", re.ASCII)
_SERIAL, _EXCEL_EPOCH = re.compile(r"[1-9]\d{4}(?:[.,]0+)?", re.ASCII), datetime.date(1899, 12, 30)

Place = Callable[[int], str]


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return f"{cell.year:04}-{cell.month:02}-{cell.day:02}"
    text = str(cell).strip()
    if _SERIAL.fullmatch(text):  # Excel's count of days, where a cell has lost its date format
        date = _EXCEL_EPOCH + datetime.timedelta(int(text[:5]))
        return _text(date) if 1 in (date.day, (date + datetime.timedelta(1)).day) else text
    if (
        (match := _NAMED_MONTH.fullmatch(text.upper()))
        and match[2] in MONTHS
        and bool(match[1]) != bool(match[3])
    ):
        return f"{match[4]}-{MONTHS[match[2]]}-{match[1] or match[3]}"
    return text


def looks_like_period(cell: Any) -> bool:
    text = _text(cell)
    return parse_period(text) is not None or any(
        p.fullmatch(text) for p in (_YEAR_FIRST, _YEAR_LAST, _PACKED, _BEFORE_THE_COUNT)
    )


def to_periods(cells: list[Any], options: Options, place: Place) -> tuple[int, list[int]]:
    """The frequency, and each label's period."""
    texts, wanted = [_text(cell) for cell in cells], parse_frequency(options.frequency)
    if wanted in (None, 1) and (counted := _counted(cells)):
        return 1, counted
    for index, text in enumerate(texts):
        if not looks_like_period(text):
            shown = repr(text[:40]) if cells[index] not in (None, "") else "an empty cell"
            raise BankError(
                f"{place(index)}: {shown} is not a period such as 2020, 2020Q1, 2020M1 or a date."
            )
    if _PACKED.fullmatch(texts[0]):
        return _packed(texts, wanted, place)
    first = parse_period(texts[0])
    if first is None:
        return _dates(texts, wanted, place)
    numbers = []
    for index, text in enumerate(texts):
        period = parse_period(text)
        if period is None or period.frequency != (wanted or first.frequency):
            kind = FREQUENCY_NAMES[wanted or first.frequency]
            raise BankError(f"{place(index)}: {text} is not {kind}, as the periods are taken to be.")
        numbers.append(period.number)
    return first.frequency, numbers


def _counted(cells: list[Any]) -> list[int] | None:
    """Whole numbers that go up by one may be negative, or pass the last year."""
    first = str(cells[0]).strip()
    if not re.fullmatch(r"-?\d{1,4}", first, re.ASCII):
        return None
    numbers = list(range(int(first), int(first) + len(cells)))
    return (
        numbers if all(str(cell).strip() == str(n) for cell, n in zip(cells, numbers, strict=True)) else None
    )


def _packed(texts: list[str], frequency: int | None, place: Place) -> tuple[int, list[int]]:
    parts = [(int(m[1]), int(m[2])) if (m := _PACKED.fullmatch(text)) else (0, 0) for text in texts]
    if frequency is None:
        latest = max(within for _, within in parts)
        if latest <= 4 and len({year for year, _ in parts}) == 1:
            raise ambiguous(f"{place(0)}: {texts[0]} is a quarter or a month.", "frequency", "q", "m")
        frequency = 12 if latest > 4 else 4
    numbers = []
    for index, part in enumerate(parts):
        if (period := make_period(frequency, *part)) is None:
            raise BankError(f"{place(index)}: {texts[index]} is not a {FREQUENCY_NAMES[frequency]} period.")
        numbers.append(period.number)
    return frequency, numbers


def _month(text: str, *, day_first: bool) -> int | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, match.groups())
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.groups())
        day, month = (day, month) if day_first else (month, day)
    else:
        return None
    return year * 12 + month - 1 if 1 <= month <= 12 and 1 <= day <= 31 else None


def _dates(texts: list[str], wanted: int | None, place: Place) -> tuple[int, list[int]]:
    """Of day first and month first, the reading that gives each date a period of its own is right."""
    readings = []
    for day_first in (True, False):
        months = [month for text in texts if (month := _month(text, day_first=day_first)) is not None]
        if len(months) == len(texts):
            frequency = wanted or frequency_of_months(months)
            readings.append((frequency, [month * frequency // 12 for month in months]))
    if not readings:
        index = next(index for index, text in enumerate(texts) if _month(text, day_first=True) is None)
        raise BankError(f"{place(index)}: {texts[index]} is not a date like the others.")
    if len(texts) == 1 and wanted is None:
        raise ambiguous(f"{place(0)}: one date does not show the frequency.", "frequency", "a", "q", "m")
    distinct = [reading for reading in readings if len(set(reading[1])) == len(texts)] or readings[:1]
    if distinct[0] != distinct[-1]:
        raise BankError(
            f"{place(0)}: the dates can be read day first or month first. Write them as 2020-04-01."
        )
    return distinct[0]
