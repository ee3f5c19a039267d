"""Series and periods in any order as a bank, with a word on repeats and gaps."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import check_cells, new_bank
from stackedsolve.banks.options import Options, ambiguous
from stackedsolve.banks.periods import EARLIEST_DATE, Period, Timeline
from stackedsolve.errors import BankError

# More is hardly a gap in the data. A sum of the years, in a row of totals, skips thousands.
_MOST_YEARS_SKIPPED = 1000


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
        jump = f"{place(after)}: the periods jump from {labels[before]} to {labels[after]}."
        if ordered[-1] - ordered[0] > frequency * (len(ordered) + _MOST_YEARS_SKIPPED):
            far = order[int(np.diff(ordered).argmax()) + 1]
            raise BankError(
                f"{place(far)}: {labels[far]} lies centuries after the period before it. If one of them is a "
                "total or is mistyped, remove or correct it."
            )
        raise ambiguous(jump, "gaps", "missing")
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
