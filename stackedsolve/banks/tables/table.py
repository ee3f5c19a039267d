"""A grid of cells as a bank. CSV, prn and workbooks all come through here."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from stackedsolve.banks.assembly import assemble, unique, unique_series
from stackedsolve.banks.frames import check_cells, describe
from stackedsolve.banks.options import Options
from stackedsolve.banks.periods import Period
from stackedsolve.banks.tables.axis import (
    Place,
    looks_like_period,
    of_one_frequency,
    part_of_year,
    to_periods,
)
from stackedsolve.banks.tables.cells import to_numbers, without_flags
from stackedsolve.banks.tables.labels import filled_down, full_text, joined_names
from stackedsolve.banks.tables.long import Long, lacks_its_labels, long_form, series_of
from stackedsolve.banks.tables.readings import find_reading, part_letter
from stackedsolve.banks.tables.sheet import TEXT_HEADINGS, Row, holds_text, is_blank, place_of, width_of
from stackedsolve.errors import BankError, listing, warn
from stackedsolve.model.names import by_key


def read_table(rows: list[Row], options: Options, usual_decimal: str) -> pd.DataFrame:
    rows = [row for row in rows if width_of(row.cells) and not str(row.cells[0]).lstrip().startswith("//")]
    table = _Table(rows, options, usual_decimal)
    return table.of_rows() if table.reading.layout == "rows" else table.of_columns()


class _Table:
    def __init__(self, rows: list[Row], options: Options, usual_decimal: str) -> None:
        self.rows, self.options, self.usual_decimal = rows, options, usual_decimal
        self.reading = find_reading(rows, options)
        self.header = rows[self.reading.header]

    def place(self, row: Row, column: int) -> str:
        return place_of(self.options.source, row.line, column)

    def of_rows(self) -> pd.DataFrame:
        reading, header = self.reading, self.header
        body = self.rows[reading.body :]
        labels = list(range(reading.label, reading.first_period or reading.label + 1))
        body, nested = self.with_nested_labels(body, labels) if self.needs_all(body, labels) else (body, [])
        if not nested:
            body = self.without_notes(body)
        body, columns = self.padded(body, labels)
        texts = [c for c in columns if not looks_like_period(header.cells[c]) and holds_text(c, body)]
        texts = texts if len(texts) < len(columns) else []
        if reading.first_period:  # such as the year of the last actual figure
            last = max(column for column in columns if looks_like_period(header.cells[column]))
            texts += [
                c
                for c in columns
                if c > last
                and c not in texts
                and " " in header.text(c)
                and not any(map(str.isdigit, header.text(c)))
            ]
        described = next((c for c in [*labels[1:], *texts] if header.text(c).upper() in TEXT_HEADINGS), None)
        self.warn_of_text([column for column in texts if column != described])
        columns = [column for column in columns if column not in texts]
        columns = [columns[at] for at in of_one_frequency([header.cells[c] for c in columns], self.options)]
        if nested:
            names = joined_names([header.text(column) for column in labels], nested)
            descriptions = list(map(full_text, nested))
        else:
            names = [row.text(reading.label) for row in body]
            descriptions = [
                full_text(tuple(map(row.text, labels))) if len(labels) > 1 else "" for row in body
            ]
        if described is not None:
            descriptions = [row.text(described) for row in body]

        def period_place(index: int) -> str:
            return self.place(header, columns[index])

        def name_place(index: int) -> str:
            return self.place(body[index], reading.label)

        frequency, numbers = to_periods([header.cells[c] for c in columns], self.options, period_place)
        if "" in names:
            raise BankError(f"{name_place(names.index(''))}: this row has values but no series name.")
        values = self.numbers(
            body, columns, lambda row, at: f"{names[row]} in {Period(frequency, numbers[at])}"
        )
        return self.bank(frequency, numbers, names, descriptions, values, period_place, name_place)

    def needs_all(self, body: list[Row], labels: list[int]) -> bool:
        """Whether the first of several columns of labels is too little to name the series."""
        if len(labels) == 1:
            return False
        names = [row.text(labels[0]) for row in body if width_of(row.cells) > labels[0] + 1]
        others = [column for column in labels[1:] if self.header.text(column).upper() not in TEXT_HEADINGS]
        is_headed = all(self.header.text(c) or not any(row.text(c) for row in body) for c in labels[1:])
        whole = {tuple(map(row.text, labels)) for row in body if width_of(row.cells) > labels[0] + 1}
        is_repeated = len(set(names)) < len(whole) and self.options.duplicates is None
        return bool(others) and (not is_headed or "" in names or is_repeated)

    def with_nested_labels(
        self, body: list[Row], labels: list[int]
    ) -> tuple[list[Row], list[tuple[str, ...]]]:
        """A row with an outer label alone heads those below it, or is a note at the end."""
        nested = filled_down([tuple(map(row.text, labels)) for row in body])
        kept = [at for at, row in enumerate(body) if width_of(row.cells) > labels[-1]]
        if not kept:
            raise BankError(f"{self.options.source}: the table has a header but no data.")
        return [body[at] for at in kept], [nested[at] for at in kept]

    def of_columns(self) -> pd.DataFrame:
        reading, header, label = self.reading, self.header, self.reading.label
        body = self.rows[reading.header + 1 :]
        if (grouped := self.of_groups(body)) is not None:
            return grouped
        between = body[: reading.body - reading.header - 1]
        if not any(character.isdigit() for row in between for character in row.text(label)):
            body = body[len(between) :]
            described = None if reading.described_in is None else self.rows[reading.described_in]
            if skipped := [row.line for row in between if row is not described]:
                warn(
                    f"{self.options.source}, line {listing(skipped)}: skipped, as rows about the series and "
                    "not data."
                )
        part = reading.part_of_year
        body, columns = self.padded(self.without_notes(body), [label] if part is None else [label, part])
        cells: list[Any] = [row.cells[label] for row in body]
        if part is not None:
            letter = part_letter(header.text(part))
            cells = [
                f"{row.text(label)[:4]}{part_of_year(row.text(part), letter) or ' ' + row.text(part)}"
                for row in body
            ]
        kept = of_one_frequency(cells, self.options)
        body, cells = [body[at] for at in kept], [cells[at] for at in kept]
        form = long_form(
            header, body, columns, list(map(str, cells)), may_repeat=bool(self.options.duplicates)
        )
        if form:
            return self.of_observations(body, cells, form)
        if self.options.duplicates is None and lacks_its_labels(header, columns, list(map(str, cells))):
            raise BankError(
                f"{self.place(header, label)}: the periods repeat, as in a long table, but no column tells "
                "its series apart."
            )
        texts = [column for column in columns if holds_text(column, body)]
        if len(texts) < len(columns):
            self.warn_of_text(texts)
            columns = [column for column in columns if column not in texts]

        def period_place(index: int) -> str:
            return self.place(body[index], label)

        frequency, numbers = to_periods(cells, self.options, period_place)
        names = [header.text(column) for column in columns]
        described_in = reading.described_in
        descriptions = [
            "" if described_in is None else self.rows[described_in].text(column) for column in columns
        ]
        values = self.numbers(
            body, columns, lambda row, at: f"{names[at]} in {Period(frequency, numbers[row])}"
        )
        return self.bank(
            frequency,
            numbers,
            names,
            descriptions,
            values.T,
            period_place,
            lambda at: self.place(header, columns[at]),
        )

    def of_groups(self, body: list[Row]) -> pd.DataFrame | None:
        """Where the periods start again under each outer label, which stands in a column with no heading."""
        label = self.reading.label
        outer = [c for c in range(label) if not self.header.text(c) and c not in self.reading.ignored]
        periods = [row.text(label) for row in body if row.text(label)]
        if (
            not outer
            or len(set(periods)) == len(periods)
            or not any(row.text(c) for row in body for c in outer)
        ):
            return None
        nested = filled_down([tuple(map(row.text, range(label + 1))) for row in body])
        filled = [
            Row(row.line, [*own[:-1], *row.cells[label:]])
            for row, own in zip(body, nested, strict=True)
            if row.text(label)
        ]
        filled, columns = self.padded(filled, [label])
        values = [column for column in columns if column > label]
        return self.of_observations(filled, [row.cells[label] for row in filled], Long(outer, values))

    def of_observations(self, body: list[Row], cells: list[Any], form: Long) -> pd.DataFrame:
        first_rows: dict[str, int] = {}
        for at, cell in enumerate(cells):
            first_rows.setdefault(str(cell), at)
        firsts, count = list(first_rows.values()), len(form.values)

        def period_place(index: int) -> str:
            return self.place(body[firsts[index]], self.reading.label)

        frequency, numbers = to_periods([cells[at] for at in firsts], self.options, period_place)
        members, names, descriptions = series_of(self.header, body, form)
        check_cells(self.options.source, len(numbers), len(names))
        positions = {text: position for position, text in enumerate(first_rows)}
        times = [positions[str(cell)] for cell in cells]

        def what(row: int, at: int) -> str:
            return f"{names[members[row] * count + at]} in {Period(frequency, numbers[times[row]])}"

        shown = [what(row, 0) for row in range(len(body))]
        keys = list(zip(members, times, strict=True))
        kept = unique(keys, shown, lambda row: self.place(body[row], self.reading.label), self.options)
        values = np.full((len(names) // count, count, len(numbers)), np.nan)
        values[np.array(members)[kept], :, np.array(times)[kept]] = self.numbers(body, form.values, what)[
            kept
        ]
        return self.bank(
            frequency, numbers, names, descriptions, values.reshape(len(names), -1), period_place,
            lambda at: self.place(body[members.index(at // count)], form.keys[0]),
        )  # fmt: skip

    def without_notes(self, body: list[Row]) -> list[Row]:
        """Drop rows of text alone, such as a source note, and say so."""
        kept, label = [], self.reading.label
        for row in body:
            column = width_of(row.cells) - 1
            is_alone = column <= label and all(map(is_blank, row.cells[:column]))
            text = row.text(column)
            if (
                is_alone
                and " " in text
                and not (self.reading.layout == "columns" and looks_like_period(text))
            ):
                warn(
                    f"{self.options.source}, line {row.line}: {text[:60]!r} is taken for a note and skipped."
                )
            else:
                kept.append(row)
        if not kept:
            raise BankError(f"{self.options.source}: the table has a header but no data.")
        return kept

    def padded(self, body: list[Row], labels: list[int]) -> tuple[list[Row], list[int]]:
        """The rows at one width, and the columns that have a heading and hold no labels."""
        header, source = self.header, self.options.source
        width = max(width_of(row.cells) for row in (header, *body))
        headed = width_of(header.cells)
        check_cells(source, *sorted((len(body), width)))
        if short := next((row for row in body if len(row.cells) < headed), None):
            warn(f"{source}, line {short.line}: has fewer cells than the header; the rest count as missing.")
        body = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in body]
        others = [
            column for column in range(width) if column not in labels and column not in self.reading.ignored
        ]
        for column in others:
            if (
                column > labels[0]
                and not header.text(column)
                and (row := next((r for r in body if r.text(column)), None))
            ):
                raise BankError(
                    f"{self.place(row, column)}: this value has no heading above it, in line {header.line}."
                )
        return body, [column for column in others if header.text(column)]

    def warn_of_text(self, columns: list[int]) -> None:
        for column in columns:
            warn(
                f"{self.place(self.header, column)}: the column {self.header.text(column)[:40]!r} holds "
                "text, and is skipped."
            )

    def numbers(self, body: list[Row], columns: list[int], what: Callable[[int, int], str]) -> np.ndarray:
        def value_place(index: int) -> str:
            row, at = divmod(index, len(columns))
            return f"{self.place(body[row], columns[at])} ({what(row, at)})"

        if not columns:
            raise BankError(f"{self.options.source}: the table has periods but no series.")
        flat = list(chain.from_iterable([row.cells[column] for column in columns] for row in body))
        if "\\" in self.header.text(self.reading.label):  # labels\time, a form whose values may carry flags
            flat = without_flags(flat)
        return to_numbers(flat, self.options.decimal, self.usual_decimal, value_place).reshape(len(body), -1)

    def bank(
        self, frequency: int, numbers: list[int], names: list[str], descriptions: list[str],
        values: np.ndarray, period_place: Place, name_place: Place,
    ) -> pd.DataFrame:  # fmt: skip
        kept = unique_series(names, min(numbers), name_place, self.options)
        bank = assemble(
            frequency, numbers, [names[at] for at in kept], values[kept], period_place, self.options
        )
        return describe(bank, by_key({names[at]: descriptions[at] for at in kept}))
