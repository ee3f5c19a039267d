"""From one frequency to another."""

from __future__ import annotations

from typing import Literal

import numpy as np

from stackedsolve.banks.frames import check_cells
from stackedsolve.banks.periods import Timeline, parse_frequency
from stackedsolve.data.columns import Columns, Table, one_of
from stackedsolve.errors import InputError
from stackedsolve.native.library import Floats


def change_frequency(
    data: Table, frequency: str, how: Literal["total", "avg", "first", "last", "repeat", "prorate"]
) -> Table:
    """The data as annual ("a"), quarterly ("q") or monthly ("m") ones.

    Parameters
    ----------
    how : str
        To a lower frequency "total", "avg", "first" or "last". A total or an average of an incomplete period
        is missing. To a higher one "repeat", or "prorate", which divides evenly.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> ss.data.change_frequency(pd.Series([8.0], index=[2026]), "q", "prorate").tolist()
    [2.0, 2.0, 2.0, 2.0]
    """
    columns, wanted = Columns(data), parse_frequency(frequency)
    own = columns.timeline
    if wanted is None:
        raise InputError("The frequency must be a, q or m.")
    if wanted > own.frequency:
        count = wanted // own.frequency
        way = one_of(how, ("repeat", "prorate"), "To a higher frequency, how")
        check_cells("The result", own.length * count, len(columns.names))
        values = columns.values.repeat(count, axis=1) / (count if way == "prorate" else 1)
        return columns.like(values, Timeline(wanted, own.first * count, own.length * count))
    if wanted == own.frequency:
        return columns.like(columns.values)
    way = one_of(how, ("total", "avg", "first", "last"), "To a lower frequency, how")
    parts, timeline = by_longer_periods(columns, wanted)
    ways = {
        "total": parts.sum(axis=2),
        "avg": parts.mean(axis=2),
        "first": parts[:, :, 0],
        "last": parts[:, :, -1],
    }
    return columns.like(np.array(ways[way]), timeline)


def by_longer_periods(columns: Columns, frequency: int) -> tuple[Floats, Timeline]:
    """(series, longer period, its parts), and the longer periods."""
    own = columns.timeline
    count = own.frequency // frequency
    longer = Timeline.over(frequency, range(own.first // count, -(-own.periods.stop // count)))
    whole = columns.over(Timeline(own.frequency, longer.first * count, longer.length * count))
    return whole.reshape(len(whole), longer.length, count), longer
