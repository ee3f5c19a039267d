"""A grid of cells as a bank: finds the header and the layout. CSV, prn and xlsx all come through here."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stackedsolve.banks.cells import MISSING, to_numbers
from stackedsolve.banks.dates import looks_like_period, to_periods
from stackedsolve.banks.frames import check_cells, describe, new_bank
from stackedsolve.banks.options import Options, ambiguous
from stackedsolve.banks.periods import EARLIEST_DATE, LAST_YEAR, Period, Timeline
from stackedsolve.errors import BankError, warn
from stackedsolve.model.names import by_key

_PERIOD_HEADINGS = {"PERIOD", "PERIODE", "DATE", "DATO"}
_TIME_HEADINGS = _PERIOD_HEADINGS | {
    "YEAR",
    "ÅR",
    "AAR",
    "TID",
    "TIME",
    "QUARTER",
    "KVARTAL",
    "MONTH",
    "MÅNED",
}
_NAME_HEADINGS = {"NAME", "NAVN", "SERIES", "SERIE", "VARIABLE", "VARIABEL"}
_TEXT_HEADINGS = {"DESCRIPTION", "LABEL", "TEXT", "BESKRIVELSE", "TEKST"}
_WORDS = re.compile(r"[^\W\d]|\d.* [^\W\d]{3}")
_MOST_TITLE_ROWS = 50


class Row(NamedTuple):
    line: int
    cells: list[Any]


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _width(cells: Sequence[Any]) -> int:
    return next((index + 1 for index in range(len(cells) - 1, -1, -1) if not _is_blank(cells[index])), 0)


def _name(cell: Any) -> str:
    text = "" if cell is None else str(cell).strip()
    # An apostrophe is how a name that looks like a formula is kept as text.
    return text[1:] if text[:1] == "'" and text[1:2] in "=+-@'" else text


def column_letters(column: int) -> str:
    quotient, remainder = divmod(column, 26)
    return (column_letters(quotient - 1) if quotient else "") + chr(ord("A") + remainder)


def read_table(rows: list[Row], options: Options, usual_decimal: str) -> pd.DataFrame:
    rows = [row for row in rows if _width(row.cells) and not str(row.cells[0]).lstrip().startswith("//")]
    at, layout, label = _find_header(rows, options)
    header, body = rows[at], _without_notes(rows[at + 1 :], label, layout, options)

    def cell(line: int, column: int) -> str:
        return f"{options.source}, line {line}, cell {column_letters(column)}{line}"

    width = max(_width(row.cells) for row in (header, *body))
    check_cells(options.source, *sorted((len(body), width)))
    heads = header.cells + [None] * width
    short = next((row for row in body if len(row.cells) < _width(header.cells)), None)
    if short:
        warn(
            f"{options.source}, line {short.line}: has fewer cells than the header; the rest "
            "count as missing."
        )
    body = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in body]
    columns = [column for column in range(width) if column != label and not _is_blank(heads[column])]
    for column in range(label + 1, width):
        if _is_blank(heads[column]) and (
            row := next((r for r in body if not _is_blank(r.cells[column])), None)
        ):
            raise BankError(
                f"{cell(row.line, column)}: this value has no heading above it, in line {header.line}."
            )

    texts = _text_columns(columns, heads, body, layout)
    columns = [column for column in columns if column not in texts]
    described = next(
        (c for c in texts if layout == "rows" and _name(heads[c]).upper() in _TEXT_HEADINGS), None
    )
    for column in texts:
        if column != described:
            warn(
                f"{cell(header.line, column)}: the column {_name(heads[column])[:40]!r} holds text, "
                "and is skipped."
            )

    across = [heads[column] for column in columns], lambda index: cell(header.line, columns[index])
    down = [row.cells[label] for row in body], lambda index: cell(body[index].line, label)
    (labels, label_place), (headings, name_place) = (across, down) if layout == "rows" else (down, across)
    frequency, numbers = to_periods(labels, options, label_place)
    names = [_name(heading) for heading in headings]
    if "" in names:
        raise BankError(f"{name_place(names.index(''))}: this row has values but no series name.")

    def value_place(index: int) -> str:
        row, column = divmod(index, len(columns))
        series, period = (row, column) if layout == "rows" else (column, row)
        place = cell(body[row].line, columns[column])
        return f"{place} ({names[series]} in {Period(frequency, numbers[period])})"

    flat = list(chain.from_iterable([row.cells[column] for column in columns] for row in body))
    values = to_numbers(flat, options.decimal, usual_decimal, value_place).reshape(len(body), len(columns))
    values = values if layout == "rows" else values.T
    kept = unique_series(names, min(numbers), name_place, options)
    bank = assemble(frequency, numbers, [names[index] for index in kept], values[kept], label_place, options)
    if described is None:
        return bank
    return describe(bank, by_key({names[index]: _name(body[index].cells[described]) for index in kept}))


def _text_columns(columns: list[int], heads: list[Any], body: list[Row], layout: str) -> list[int]:
    """Columns of remarks or descriptions beside the data: words, and not one number."""

    def is_text(column: int) -> bool:
        cells = (_name(row.cells[column]) for row in body)
        found = False
        for text in (text for text in cells if text.upper() not in MISSING):
            if not _WORDS.match(text) or text.lower() == "inf":
                return False
            found = True
        return found and not (layout == "rows" and looks_like_period(heads[column]))

    texts = [column for column in columns if is_text(column)]
    return texts if len(texts) < len(columns) else []


def assemble(
    frequency: int, numbers: list[int], names: list[str], values: np.ndarray, place: Callable[[int], str],
    options: Options,
) -> pd.DataFrame:  # fmt: skip
    """A bank from (series, period) values whose periods may come in any order."""
    labels = [str(Period(frequency, number)) for number in numbers]
    order = sorted(unique(numbers, labels, place, options), key=numbers.__getitem__)
    ordered = np.array(numbers)[order]
    gaps = np.flatnonzero(np.diff(ordered) != 1)
    if len(gaps) and options.gaps is None:
        before, after = order[gaps[0]], order[gaps[0] + 1]
        raise ambiguous(
            f"{place(after)}: the periods jump from {labels[before]} to {labels[after]}.", "gaps", "missing"
        )
    timeline = Timeline(frequency, int(ordered[0]), int(ordered[-1] - ordered[0]) + 1)
    check_cells(options.source, timeline.length, len(names))
    filled = np.full((len(names), timeline.length), np.nan)
    filled[:, ordered - timeline.first] = values[:, order]
    return new_bank(timeline, names, filled)


def unique_series(
    names: Sequence[str], first: int, place: Callable[[int], str], options: Options
) -> list[int]:
    """Names that differ in case are a repeat, except in a bank whose periods are counted, as Dynare's are."""
    keeps_twins = options.duplicates == "both" or (options.duplicates is None and first < EARLIEST_DATE)
    keys = list(names) if keeps_twins else [name.upper() for name in names]
    return unique(keys, names, place, options)


def unique(
    keys: Sequence[Hashable], shown: Sequence[str], place: Callable[[int], str], options: Options
) -> list[int]:
    """The positions to keep, where a series or a period may be repeated."""
    kept: dict[Hashable, int] = {}
    for index, key in enumerate(keys):
        if key in kept and options.duplicates in (None, "both"):
            choices = ("first", "last") if shown[index] == shown[kept[key]] else ("first", "last", "both")
            raise ambiguous(f"{place(index)}: {shown[index]} is repeated.", "duplicates", *choices)
        if key not in kept or options.duplicates == "last":
            kept[key] = index
    return list(kept.values())


def _find_header(rows: list[Row], options: Options) -> tuple[int, str, int]:
    """The header's row, the layout, and the column that labels the rows."""
    for at, (header, following) in enumerate(pairwise(rows[: _MOST_TITLE_ROWS + 1])):
        label = _label_column(header.cells, following.cells)
        corner, first_label = (
            row.cells[label] if label < len(row.cells) else "" for row in (header, following)
        )
        heads = [cell for column, cell in enumerate(header.cells) if column != label and not _is_blank(cell)]
        if not heads:
            continue
        if looks_like_period(corner):
            break  # data with no header above it
        dated = {
            "rows": _are_mostly_periods(heads[:LAST_YEAR]),
            "columns": looks_like_period(first_label),
        }
        layouts = [layout for layout, fits in dated.items() if fits and options.layout in (None, layout)]
        is_dated_title = layouts == ["rows"] and len(heads) == 1 and _width(following.cells) > label + 2
        if len(layouts) == 2:
            message = (
                f"{options.source}, line {header.line}: both this row and the first column look like periods."
            )
            raise ambiguous(message, "layout", "rows", "columns")
        if layouts and not is_dated_title:
            if layouts == ["columns"] and _name(corner).upper() not in _TIME_HEADINGS:
                _refuse_second_header(rows[:at], header, len(heads), options)
            return at, layouts[0], label
    raise BankError(
        f"{options.source}: no table was found. A bank has series names along one edge and periods "
        "(2020, 2020Q1, 2020M1 or dates) along the other."
    )


def _are_mostly_periods(cells: list[Any]) -> bool:
    return 2 * sum(looks_like_period(c) or _name(c).upper() in _TEXT_HEADINGS for c in cells) > len(cells)


def _refuse_second_header(titles: list[Row], header: Row, series: int, options: Options) -> None:
    for title in titles:
        if sum(not _is_blank(cell) for cell in title.cells[1:]) >= series:
            raise BankError(
                f"{options.source}: lines {title.line} and {header.line} could both be the header. Keep one "
                "header row, with a period (2020, 2020Q1, 2020M1 or a date) first in every row below it."
            )


def _label_column(header: list[Any], following: list[Any]) -> int:
    headings = [_name(cell).upper() for cell in header]
    first = next(column for column, cell in enumerate(following) if not _is_blank(cell))
    if first < len(headings) and headings[first] in _TIME_HEADINGS:
        return first
    if looks_like_period(headings[0]) and (named_at := _NAME_HEADINGS.intersection(headings)):
        return min(map(headings.index, named_at))
    # `year` may be a series, so it labels the rows only when the first column cannot.
    known = _PERIOD_HEADINGS if looks_like_period(following[first]) else _TIME_HEADINGS
    named = (
        c
        for c, name in enumerate(headings[: len(following)])
        if name in known and looks_like_period(following[c])
    )
    return next(named, min(first, next(column for column, cell in enumerate(header) if not _is_blank(cell))))


def _without_notes(body: list[Row], label: int, layout: str, options: Options) -> list[Row]:
    """Drop rows of text alone, such as a source note, and say so."""
    kept = []
    for row in body:
        text = _name(row.cells[label]) if label < len(row.cells) else ""
        alone = _width(row.cells) == label + 1 and all(map(_is_blank, row.cells[:label]))
        if alone and " " in text and not (layout == "columns" and looks_like_period(text)):
            warn(f"{options.source}, line {row.line}: {text[:60]!r} is taken for a note and skipped.")
        else:
            kept.append(row)
    if not kept:
        raise BankError(f"{options.source}: the table has a header but no data.")
    return kept
