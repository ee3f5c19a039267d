"""A table's rows and cells, and the headings that say what a column holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from stackedsolve.banks.tables.cells import MISSING

PERIOD_HEADINGS = {"PERIOD", "PERIODE", "DATE", "DATO"}
TIME_HEADINGS = PERIOD_HEADINGS | {"YEAR", "ÅR", "AAR", "TID", "TIME", "QUARTER", "KVARTAL", "MONTH", "MÅNED"}
NAME_HEADINGS = {"NAME", "NAVN", "SERIES", "SERIE", "VARIABLE", "VARIABEL"}
TEXT_HEADINGS = {"DESCRIPTION", "LABEL", "TEXT", "BESKRIVELSE", "TEKST"}
MOST_TITLE_ROWS = 50
_WORDS = re.compile(r"[^\W\d]|\d.* [^\W\d]{3}")
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' ’]*(?:[eE][+-]?\d+)?(?: [a-z]{1,3})?")


class Row(NamedTuple):
    line: int
    cells: list[Any]

    def text(self, column: int) -> str:
        return text_of(self.cells[column]) if column < len(self.cells) else ""


class Reading(NamedTuple):
    """One way to read a table. Rows are counted among those that are not empty."""

    layout: str  # whether a series is one of the "rows" or of the "columns"
    header: int
    label: int  # the column of the periods, or the first of the series' labels
    body: int  # the first row of data
    ignored: tuple[int, ...] = ()  # a counter of the rows
    first_period: int | None = None  # of series in rows: all columns before it hold labels
    part_of_year: int | None = None  # the column of quarters or months, beside one of years
    described_in: int | None = None  # the row of descriptions


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def width_of(cells: Sequence[Any]) -> int:
    return next((index + 1 for index in range(len(cells) - 1, -1, -1) if not is_blank(cells[index])), 0)


def text_of(cell: Any) -> str:
    text = "" if cell is None else str(cell).strip()
    # An apostrophe is how a name that looks like a formula is kept as text.
    return text[1:] if text[:1] == "'" and text[1:2] in "=+-@'" else text


def is_numeric(text: str) -> bool:
    return bool(_NUMERIC.fullmatch(text))


def holds_text(column: int, body: Sequence[Row]) -> bool:
    """Words, and not one number."""
    found = False
    for text in (row.text(column) for row in body):
        if text.upper() not in MISSING:
            if not _WORDS.match(text) or text.lower() == "inf":
                return False
            found = True
    return found


def column_letters(column: int) -> str:
    quotient, remainder = divmod(column, 26)
    return (column_letters(quotient - 1) if quotient else "") + chr(ord("A") + remainder)


def place_of(source: str, line: int, column: int) -> str:
    return f"{source}, line {line}, cell {column_letters(column)}{line}"
