"""The labels along a table's time axis as periods, whether written as periods or as dates."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from stackedsolve.banks.options import Options, ambiguous
from stackedsolve.banks.periods import (
    EARLIEST_DATE,
    FREQUENCY_NAMES,
    MONTHS,
    frequency_of_months,
    make_period,
    parse_frequency,
    parse_period,
)
from stackedsolve.errors import BankError, warn

_TIME = r"(?:[ T]\d\d?[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)?(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", re.ASCII)
_PACKED = re.compile(r"(\d{4})(\d\d)", re.ASCII)
_BEFORE_THE_COUNT = re.compile(r"-\d{1,4}", re.ASCII)
_NAMED_MONTH = re.compile(r"(?:(\d\d?)\.?[- ])?([A-Z]{3})[A-Z]*\.?[- ](?:(\d\d?),? )?(\d{4})", re.ASCII)
_ANNOTATED = re.compile(r"(\d{4}\w{0,3}) ?(?:\[YR\w+\]|\*{1,2})", re.ASCII)
_MONTH_LAST = re.compile(r"(\d{4})[- ]([A-Z]{3})", re.ASCII)
_SHORT_YEAR = re.compile(r"([A-Z]{3})\.?[- ](\d\d)", re.ASCII)
_YEAR_AND_PART = re.compile(r"(\d{4})([-:/])(\d\d?)", re.ASCII)
_TWO_YEARS = re.compile(r"(?:FY ?)?(\d{4})[-/–](\d\d|\d{4})|FY ?\d{2,4}", re.ASCII)
_OTHER_FREQUENCY = re.compile(r"\d{4}-?(?:([UW])\d\d?|([HS])[12]|M\d\d(D)\d\d)", re.ASCII)
_OTHER_NAMES = {"U": "weekly", "W": "weekly", "H": "half-yearly", "S": "half-yearly", "D": "daily"}
_LAST_SHORT_YEAR = 2049  # 50 is 1950
_LONGEST_WEEKEND = 4  # days, with a holiday
_SERIAL, _EXCEL_EPOCH = re.compile(r"[1-9]\d{4}(?:[.,]0+)?", re.ASCII), datetime.date(1899, 12, 30)

Place = Callable[[int], str]


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return f"{cell.year:04}-{cell.month:02}-{cell.day:02}"
    text = str(cell).strip()
    if match := _ANNOTATED.fullmatch(text):
        return match[1]
    if (match := _MONTH_LAST.fullmatch(text.upper())) and match[2] in MONTHS:
        return f"{match[1]}M{MONTHS[match[2]]}"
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
    """Some that do are refused later, with their cause."""
    text = _text(cell).upper()
    patterns = (
        _YEAR_FIRST,
        _YEAR_LAST,
        _PACKED,
        _BEFORE_THE_COUNT,
        _YEAR_AND_PART,
        _TWO_YEARS,
        _OTHER_FREQUENCY,
    )
    if parse_period(text) is not None or any(pattern.fullmatch(text) for pattern in patterns):
        return True
    return bool((match := _SHORT_YEAR.fullmatch(text)) and match[1] in MONTHS)


def bare_year(cell: Any) -> int | None:
    """The year of a label that could as well be a value."""
    match = re.fullmatch(r"(\d{4})(?:\d\d?|[.,]0{1,2})?", str(cell).strip(), re.ASCII)
    return int(match[1]) if match else None


def is_dated(cell: Any) -> bool:
    """Whether it looks like a period of the calendar, and not like a count."""
    if not looks_like_period(cell) or _BEFORE_THE_COUNT.fullmatch(text := _text(cell)):
        return False
    if match := _PACKED.fullmatch(text):
        return 1 <= int(match[2]) <= 12
    period = parse_period(text)
    return period is None or period.frequency > 1 or period.number >= EARLIEST_DATE


def part_of_year(text: str, letter: str) -> str | None:
    """A quarter or a month alone, as Q3 or M11. `letter` is what its heading says, if anything."""
    if text[:3].upper() in MONTHS:
        return f"M{MONTHS[text[:3].upper()]}"
    match = re.fullmatch(r"([QKM]?)0?(\d\d?)(?:\.0)?", text.upper(), re.ASCII)
    if not match or not (letter := match[1].replace("K", "Q") or letter):
        return None
    return f"{letter}{match[2]}" if 1 <= int(match[2]) <= (4 if letter == "Q" else 12) else None


def of_one_frequency(cells: list[Any], options: Options) -> list[int]:
    """The positions to read, where years stand beside their own quarters or months."""
    known = {text: parse_period(_text(text)) for text in set(map(str, cells))}
    years: dict[int, set[int]] = {}
    for period in filter(None, known.values()):
        years.setdefault(period.frequency, set()).add(period.number // period.frequency)
    if len(years) < 2 or not set.intersection(*years.values()):
        return list(range(len(cells)))
    frequency = parse_frequency(options.frequency) or max(years)
    if options.frequency is None:
        kinds = " and ".join(FREQUENCY_NAMES[number] for number in sorted(years))
        warn(
            f"{options.source}: has {kinds} data, and the {FREQUENCY_NAMES[frequency]} are read. For "
            "others, give --frequency (in Python, frequency)."
        )
    periods = (known[str(cell)] for cell in cells)
    kept = [at for at, period in enumerate(periods) if period is None or period.frequency == frequency]
    return kept or list(range(len(cells)))


def _refuse_other_calendars(texts: list[str], place: Place) -> None:
    for index, text in enumerate(texts):
        if match := _OTHER_FREQUENCY.fullmatch(text.upper()):
            raise _unsupported(place(index), text, _OTHER_NAMES[match[1] or match[2] or match[3]])
    matches = [_TWO_YEARS.fullmatch(text.upper()) for text in texts]
    is_fiscal = all(m and (m[1] is None or (int(m[1]) + 1) % 100 == int(m[2]) % 100) for m in matches)
    if is_fiscal and (len(texts) > 1 or parse_period(texts[0]) is None):
        raise BankError(
            f"{place(0)}: {texts[0]} is a fiscal year. Write each as one year, such as that in which it "
            "begins."
        )


def _unsupported(place: str, text: str, kind: str) -> BankError:
    return BankError(
        f"{place}: {text} shows that the data are {kind}. Only years, quarters and months can be read."
    )


def _with_centuries(texts: list[str], place: Place) -> list[str]:
    """Excel shows a month as Nov-21. Each year is the one nearest to that before it."""
    matches = [match for text in texts if (match := _SHORT_YEAR.fullmatch(text.upper()))]
    if len(matches) < len(texts):
        return texts
    if len(texts) > 1 and sum(a[1] == b[1] for a, b in pairwise(matches)) * 2 > len(texts) - 1:
        raise BankError(
            f"{place(1)}: {texts[1]} may be a day, and daily data cannot be read. Write the year in full."
        )
    year, found = _LAST_SHORT_YEAR - 49, []
    for match in matches:
        year += (int(match[2]) - year + 50) % 100 - 50
        found.append(f"{year}M{MONTHS[match[1]]}")
    return found


def _with_letters(texts: list[str], wanted: int | None, place: Place) -> list[str]:
    """1990:2 and 1990-2 are quarters or months, which the column as a whole may show."""
    matches = [match for text in texts if (match := _YEAR_AND_PART.fullmatch(text))]
    if len(matches) < len(texts):
        return texts
    parts = [(int(match[1]), int(match[3])) for match in matches]
    fits_quarters = max(within for _, within in parts) <= 4
    turns_after_four = any((year + 1, 1) in parts for year, within in parts if within == 4)
    if wanted in (4, 12):
        is_quarterly = wanted == 4 and fits_quarters
    elif matches[0][2] == ":":
        is_quarterly = fits_quarters and (turns_after_four or len(matches[0][3]) == 1)
    elif fits_quarters and turns_after_four:
        raise ambiguous(
            f"{place(0)}: {texts[0]} and the rest look like quarters, not months.", "frequency", "q"
        )
    else:
        is_quarterly = False
    letter, most = ("Q", 4) if is_quarterly else ("M", 12)
    return [f"{y}{letter}{w}" if 1 <= w <= most else text for (y, w), text in zip(parts, texts, strict=True)]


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
    _refuse_other_calendars(texts, place)
    texts = _with_letters(_with_centuries(texts, place), wanted, place)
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
    return found[0] if (found := _month_and_day(text, day_first=day_first)) else None


def _are_working_days(texts: list[str], *, day_first: bool) -> bool:
    found = [_month_and_day(text, day_first=day_first) or (0, 0) for text in texts]
    try:
        days = [datetime.date(month // 12, month % 12 + 1, day) for month, day in found]
    except ValueError:
        return False
    steps = [abs((after - before).days) for before, after in pairwise(days)]
    return (
        2 * steps.count(1) > len(steps)
        and max(steps) <= _LONGEST_WEEKEND
        and max(map(datetime.date.weekday, days)) < 5
    )


def _month_and_day(text: str, *, day_first: bool) -> tuple[int, int] | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, match.groups())
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.groups())
        day, month = (day, month) if day_first else (month, day)
    else:
        return None
    return (year * 12 + month - 1, day) if 1 <= month <= 12 and 1 <= day <= 31 else None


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
    different = list(dict.fromkeys(texts))
    in_months = [{_month(text, day_first=first) for text in different} for first in (True, False)]
    if all(None in months or len(months) < len(different) for months in in_months):
        raise _unsupported(place(texts.index(different[1])), different[1], "daily or weekly")
    distinct = [reading for reading in readings if len(set(reading[1])) == len(different)] or readings[:1]
    has_gaps = max(distinct[0][1]) - min(distinct[0][1]) >= len(different)
    if has_gaps and any(_are_working_days(different, day_first=first) for first in (True, False)):
        raise BankError(
            f"{place(0)}: {texts[0]} and the rest look like working days, and daily data cannot be read. If "
            "they are months, write them as 2020M01."
        )
    if distinct[0] != distinct[-1]:
        raise BankError(
            f"{place(0)}: the dates can be read day first or month first. Write them as 2020-04-01."
        )
    return distinct[0]
