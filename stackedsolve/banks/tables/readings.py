"""Which edge of a table holds the periods, and where its header is.

Any small whole number could be a period, so a cell proves little. Each row and column is judged as a whole:
does it hold calendar periods that follow each other, and does the rest of the table then make sense? Only a
table with no such line is read by its corner, as one whose periods may be counted.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from stackedsolve.banks.options import Options, ambiguous
from stackedsolve.banks.periods import LAST_YEAR
from stackedsolve.banks.tables.axis import bare_year, is_dated, looks_like_period, part_of_year
from stackedsolve.banks.tables.cells import MISSING
from stackedsolve.banks.tables.sheet import (
    MOST_TITLE_ROWS,
    NAME_HEADINGS,
    PERIOD_HEADINGS,
    TEXT_HEADINGS,
    TIME_HEADINGS,
    Reading,
    Row,
    is_blank,
    is_numeric,
    place_of,
    text_of,
    width_of,
)
from stackedsolve.errors import BankError

_ROWS_JUDGED, _COLUMNS_JUDGED = 400, 40
_ROWS_SAMPLED = 5  # for the columns that have data
_COUNTER_HEADINGS = {"", "UNNAMED: 0", "...1", "INDEX", "ROWNAMES"}
_TIME_HEADINGS = TIME_HEADINGS | {"TIME_PERIOD", "REF_DATE", "OBSERVATION_DATE"}
_PARTS = {
    "QUARTER": "Q",
    "KVARTAL": "Q",
    "QTR": "Q",
    "Q": "Q",
    "MONTH": "M",
    "MÅNED": "M",
    "M": "M",
    "PERIOD": "",
}
# In the corner of one of several rows above the data.
_SAYS_NAMES = re.compile(r"ID\b|CODE|KODE|NAME|NAVN|VARIAB|MNEMONIC|^SERIES?$")
_SAYS_DESCRIPTIONS = re.compile(r"TITLE|TITEL|COMMENT|DESCRIPTION|LABEL|BESKRIVELSE|TEKST")
_LIKELY_YEARS = range(1800, 2300)


def find_reading(rows: list[Row], options: Options) -> Reading:
    if len(rows) < 2:
        raise _no_table(rows, options)
    judged = rows[:_ROWS_JUDGED]
    across = None if options.layout == "columns" else _across(judged)
    down = None if options.layout == "rows" else next(_down(judged, options, across), None)
    if across and down:
        if across.header == down.header:
            raise _both_edges(rows[across.header], options)
        # Dates among the data, or in a row about the series, are no header.
        return down if across.header > down.header or down.label <= across.label else across
    return across or down or _by_the_corner(rows, options)


def _both_edges(header: Row, options: Options) -> BankError:
    message = f"{options.source}, line {header.line}: both this row and the first column look like periods."
    return ambiguous(message, "layout", "rows", "columns")


def _is_time_axis(cells: list[Any]) -> bool:
    """Values can look like years, but seldom like years in a row."""
    years = sorted({year for year in map(bare_year, cells) if year is not None})
    if any(bare_year(cell) is None for cell in cells):
        return True
    steps = [after - before for before, after in pairwise(years)]
    return years[0] in _LIKELY_YEARS and 2 * steps.count(1) >= len(steps)


def _counts_rows(header: Row, body: list[Row]) -> bool:
    """As R and pandas write first. After a filter, the numbers only rise."""
    texts = [row.text(0) for row in body]
    return (
        header.text(0).upper() in _COUNTER_HEADINGS
        and all(text.isdecimal() and len(text) < 10 for text in texts)
        and not is_dated(texts[0])
        and all(int(before) < int(after) for before, after in pairwise(texts))
    )


def _across(rows: list[Row]) -> Reading | None:
    """The first row of periods that heads most of the numbers below it."""
    for at, header in enumerate(rows[: min(MOST_TITLE_ROWS + 1, len(rows) - 1)]):
        heads = header.cells[:LAST_YEAR]
        if _has_date(header, 0) or not any(_has_date(header, column) for column in range(_COLUMNS_JUDGED)):
            continue
        dated = [column for column, cell in enumerate(heads) if not is_blank(cell) and is_dated(cell)]
        if not dated or not dated[0] or not _is_time_axis([heads[column] for column in dated]):
            continue
        first, body = dated[0], rows[at + 1 :]
        widest = max(min(width_of(row.cells), LAST_YEAR) for row in body[:MOST_TITLE_ROWS])
        distinct = len({header.text(column) for column in dated})
        if 2 * len(dated) <= widest - first and not (len(dated) == 1 and width_of(heads) >= widest):
            continue
        if 2 * distinct <= len(dated) or any(is_numeric(header.text(column)) for column in range(first)):
            continue
        labelled = [column for column in range(first) if any(row.text(column) for row in body)]
        if len(labelled) > 1 and _counts_rows(header, body):
            return Reading("rows", at, labelled[1], at + 1, (0,), first)
        is_counted_down = labelled == [0] and all(looks_like_period(row.cells[0]) for row in body)
        if labelled and not (is_counted_down and not is_dated(body[0].cells[0])):
            return Reading("rows", at, labelled[0], at + 1, (), first)
    return None


def _down(rows: list[Row], options: Options, across: Reading | None) -> Iterator[Reading]:
    """Columns of periods, the likeliest first."""
    found = []
    for column in range(min(_COLUMNS_JUDGED, max(len(row.cells) for row in rows[: MOST_TITLE_ROWS + 1]))):
        starts = (
            at for at in range(1, min(len(rows), MOST_TITLE_ROWS + 2)) if _begins_data(rows, at, column)
        )
        start = next(starts, None)
        if start is None or _has_date(rows[start - 1], column):
            continue
        body = [
            row for row in rows[start:] if row.text(column) and (_has_date(row, column) or not _is_alone(row))
        ]
        dates = [row.cells[column] for row in body if is_dated(row.cells[column])]
        if 2 * len(dates) <= len(body):
            continue
        heading = rows[start - 1].text(column).upper()
        is_first = not any(body[0].text(earlier) for earlier in range(column))
        if not (is_first or heading in _TIME_HEADINGS or (len(dates) > 1 and _is_time_axis(dates))):
            continue
        is_counter = not is_first and _counts_rows(rows[start - 1], body)
        if not is_first and not is_counter and not is_dated(body[0].cells[0]):
            is_counted = all(looks_like_period(row.cells[0]) for row in body)
            names_a_period = (
                rows[start - 1].text(0).upper() in _TIME_HEADINGS - _PARTS.keys() | PERIOD_HEADINGS
            )
            if is_counted and (names_a_period or heading not in _TIME_HEADINGS):
                continue  # the first column counts the periods, and this is a series
        says_time = heading in _TIME_HEADINGS
        is_orderly = says_time or _is_time_axis(dates)
        rank = (
            not (is_first and says_time),
            heading not in PERIOD_HEADINGS,
            not is_orderly,
            not is_first,
            not says_time,
        )
        never_moves = not is_first and len(dates) > 1 and len(set(map(str, dates))) == 1
        found.append(((never_moves, *rank), column, start, body, is_counter))
    for _, column, start, body, is_counter in sorted(found, key=lambda one: one[:2]):
        if across and column >= (across.first_period or 0) and start > across.header:
            continue  # values under a period
        header, described_in = _header_of(rows, start, column, options)
        if header is not None:
            part = _part_column(rows[header], body, column)
            yield Reading(
                "columns", header, column, start, (0,) if is_counter else (), None, part, described_in
            )


def _has_date(row: Row, column: int) -> bool:
    return bool(row.text(column)) and is_dated(row.cells[column])


def _is_alone(row: Row) -> bool:
    return (
        sum(not is_blank(cell) for cell in row.cells[:_COLUMNS_JUDGED]) == 1
        and width_of(row.cells) <= _COLUMNS_JUDGED
    )


def _begins_data(rows: list[Row], at: int, column: int) -> bool:
    """A title may be a date too."""
    is_followed = at + 1 < len(rows) and _has_date(rows[at + 1], column)
    return _has_date(rows[at], column) and (is_followed or not _is_alone(rows[at]))


def _header_of(rows: list[Row], start: int, label: int, options: Options) -> tuple[int | None, int | None]:
    """Among the rows above the data, that of the names and that of the descriptions."""
    if rows[start - 1].text(label).upper() in _TIME_HEADINGS and width_of(rows[start - 1].cells) > 1:
        return start - 1, None
    sampled = rows[start : start + _ROWS_SAMPLED]
    width = max(width_of(row.cells) for row in sampled)
    columns = [c for c in range(width) if c != label and any(row.text(c) for row in sampled)] or [label + 1]
    # A row whose label has a digit may be data with a mistyped period, and is never passed over.
    top = max(
        (
            at
            for at in range(start)
            if re.search(r"\d", rows[at].text(label)) and any(is_numeric(rows[at].text(c)) for c in columns)
        ),
        default=-1,
    )
    full = [
        at
        for at in range(start)
        if all(rows[at].text(column) for column in columns if column > label) and width_of(rows[at].cells) > 1
    ]
    if top >= 0 and any(at < top for at in full):
        return min(full), None

    def could_name(at: int) -> bool:
        texts = [rows[at].text(column) for column in columns if column > label]
        is_data = all(is_numeric(text) or text.upper() in MISSING or is_dated(text) for text in texts)
        return not is_data and (len(set(texts)) == len(texts) or len(full) == 1)

    possible = [at for at in full if could_name(at)]
    corners = {at: rows[at].text(label).upper() for at in possible}
    described = [at for at in full if _SAYS_DESCRIPTIONS.search(rows[at].text(label).upper())]
    named = [at for at in possible if corners[at] in _TIME_HEADINGS or _SAYS_NAMES.search(corners[at])]
    chosen = named or [at for at in possible if at not in described] or possible
    if len(chosen) > 1:
        plain = [at for at in chosen if all(" " not in rows[at].text(column) for column in columns)]
        if not named or not plain:
            raise _two_headers(rows[chosen[0]], rows[chosen[-1]], options)
        chosen = plain
    if not chosen:
        return (start - 1 if width_of(rows[start - 1].cells) > 1 else None), None
    return chosen[0], next((at for at in described if at != chosen[0]), None)


def _two_headers(one: Row, other: Row, options: Options) -> BankError:
    return BankError(
        f"{options.source}: lines {one.line} and {other.line} could both be the header. Keep one "
        "header row, with a period (2020, 2020Q1, 2020M1 or a date) first in every row below it."
    )


def part_letter(heading: str) -> str:
    return _PARTS.get(heading.upper(), "")


def _part_column(header: Row, body: list[Row], label: int) -> int | None:
    """An annual bank may have a series named Q, so the years must repeat, or the quarters run on."""
    years = [bare_year(row.cells[label]) for row in body]
    if None in years:
        return None
    for column in range(min(_COLUMNS_JUDGED, len(header.cells))):
        heading = header.text(column).upper()
        if column != label and heading in _PARTS:
            parts = [part_of_year(row.text(column), _PARTS[heading]) for row in body]
            runs_on = len(heading) > 1 and parts in (["Q4", "Q1"], ["M12", "M1"])
            if None not in parts and (len(set(years)) < len(years) or runs_on):
                return column
    return None


def _by_the_corner(rows: list[Row], options: Options) -> Reading:
    for at, (header, following) in enumerate(pairwise(rows[: MOST_TITLE_ROWS + 1])):
        label = _label_column(header.cells, following.cells)
        corner, first_label = (
            row.cells[label] if label < len(row.cells) else "" for row in (header, following)
        )
        heads = [cell for column, cell in enumerate(header.cells) if column != label and not is_blank(cell)]
        if not heads:
            continue
        if looks_like_period(corner):
            break  # data with no header above it
        dated = {"rows": _are_mostly_periods(heads[:LAST_YEAR]), "columns": looks_like_period(first_label)}
        layouts = [layout for layout, fits in dated.items() if fits and options.layout in (None, layout)]
        is_dated_title = layouts == ["rows"] and len(heads) == 1 and width_of(following.cells) > label + 2
        if len(layouts) == 2:
            raise _both_edges(header, options)
        if layouts and not is_dated_title:
            wide = [
                title for title in rows[:at] if sum(not is_blank(c) for c in title.cells[1:]) >= len(heads)
            ]
            if wide and layouts == ["rows"] and options.layout is None and re.search(r"\d", text_of(corner)):
                break  # data whose periods are not understood
            if wide and layouts == ["columns"] and text_of(corner).upper() not in TIME_HEADINGS:
                raise _two_headers(wide[0], header, options)
            return Reading(layouts[0], at, label, at + 1)
    raise _no_table(rows, options)


def _no_table(rows: list[Row], options: Options) -> BankError:
    message = (
        f"{options.source}: no table was found. A bank has series names along one edge and periods "
        "(2020, 2020Q1, 2020M1 or dates) along the other."
    )
    wide = [row for row in rows[: MOST_TITLE_ROWS + 2] if width_of(row.cells) > 1]
    for row, column in [(wide[1], 0), (wide[0], 1)] if len(wide) > 1 else []:
        if re.search(r"\d", text := row.text(column)) and not looks_like_period(text):
            return BankError(
                f"{message} In {place_of(options.source, row.line, column)}, {text[:40]!r} is no period."
            )
    return BankError(message)


def _are_mostly_periods(cells: list[Any]) -> bool:
    return 2 * sum(looks_like_period(c) or text_of(c).upper() in TEXT_HEADINGS for c in cells) > len(cells)


def _label_column(header: list[Any], following: list[Any]) -> int:
    headings = [text_of(cell).upper() for cell in header]
    first = next(column for column, cell in enumerate(following) if not is_blank(cell))
    if first < len(headings) and headings[first] in TIME_HEADINGS:
        return first
    if looks_like_period(headings[0]) and (named_at := NAME_HEADINGS.intersection(headings)):
        return min(map(headings.index, named_at))
    # `year` may be a series, so it labels the rows only when the first column cannot.
    known = PERIOD_HEADINGS if looks_like_period(following[first]) else TIME_HEADINGS
    named = (
        column
        for column, name in enumerate(headings[: len(following)])
        if name in known and looks_like_period(following[column])
    )
    return next(named, min(first, next(column for column, cell in enumerate(header) if not is_blank(cell))))
