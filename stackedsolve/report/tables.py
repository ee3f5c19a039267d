"""Tables as text."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import descriptions_of
from stackedsolve.banks.periods import timeline_of
from stackedsolve.model.names import description_of
from stackedsolve.report.views import chosen_periods

_LONGEST_DESCRIPTION = 40


def label_of(key: object) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def number_text(value: object, decimals: int | None = None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else ""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if not isinstance(value, float):
        return str(value)
    if decimals is None:
        return f"{value + 0.0:.0f}" if 1e5 <= abs(value) < 1e10 else f"{value + 0.0:.5g}"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def row_texts(values: np.ndarray) -> list[str]:
    """One series' values with the same decimals, so that rounding dust reads as zero."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
    plain = 1e-5 <= largest < 1e10
    decimals = max(0, 3 - math.floor(math.log10(largest)) + (largest >= 10)) if plain else None
    return [number_text(value, decimals) for value in values.tolist()]


def _aligned(rows: list[list[str]], notes: list[str]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row, note in zip(rows, ["", *notes], strict=True):
        cells = [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
        short = note if len(note) <= _LONGEST_DESCRIPTION else note[: _LONGEST_DESCRIPTION - 3] + "..."
        lines.append("  ".join([*cells, short]).rstrip())
    return "\n".join(lines)


def series_table(frame: pd.DataFrame, most_periods: int = 8) -> str:
    """A frame with a row a period, printed with a line a series."""
    positions, timeline = chosen_periods(len(frame), most_periods), timeline_of(frame)
    names = [label_of(name) for name in frame.columns]
    rows = [["", *map(timeline.label, positions)]]
    rows += [
        [name, *row_texts(row)] for name, row in zip(names, frame.to_numpy().T[:, positions], strict=True)
    ]
    descriptions = descriptions_of(frame)
    return _aligned(rows, [description_of(name, descriptions) for name in names])


def records_table(frame: pd.DataFrame, descriptions: Mapping[str, str] | None = None) -> str:
    """A frame with a row a series, as it stands. Descriptions are by upper-case name."""
    rows = [["", *map(label_of, frame.columns)]]
    rows += [[label_of(key), *map(number_text, values)] for key, *values in frame.itertuples(name=None)]
    return _aligned(rows, [description_of(label_of(key), descriptions or {}) for key in frame.index])
