"""The numbers that a table, a plot or a page shows, and which series and periods get the room."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import describe, descriptions_of, numbers_of, numeric_names
from stackedsolve.banks.names import Names
from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import InputError, listing
from stackedsolve.experiments.multipliers import growth_rates, multipliers
from stackedsolve.experiments.paths import (
    annual_means,
    chosen,
    paths_of,
    shown_rows,
    whole_years,
)
from stackedsolve.model.names import keys_for
from stackedsolve.simulation.solution import Data, bank_of, model_of

_CAPTIONS = {
    ("level", False): "Levels",
    ("level", True): "Levels",
    ("growth", False): "Growth from the period before, %",
    ("growth", True): "Growth less the baseline's, percentage points",
    ("difference", True): "Difference from the baseline",
    ("percent", True): "Difference from the baseline, %",
}


def caption(kind: str, compared: bool) -> str:
    if (kind, compared) not in _CAPTIONS:
        if (kind, True) in _CAPTIONS:
            raise InputError(f"The kind {kind} needs a baseline to compare with.")
        kinds = dict.fromkeys(known for known, _ in _CAPTIONS)
        raise InputError(f"The kind must be one of {listing(kinds)}, not {kind!r}.")
    return _CAPTIONS[kind, compared]


def view(
    data: Data,
    series: Names | None,
    kind: str,
    baseline: Data | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    *,
    annual: bool = False,
) -> pd.DataFrame:
    """Levels, growth rates or multipliers, with a row a period."""
    caption(kind, baseline is not None)
    if baseline is not None and kind != "level":
        return multipliers(data, baseline, series, kind=kind, start=start, end=end, annual=annual)  # type: ignore[arg-type]
    rows = shown_rows(data, start, end)
    model = None if baseline is None else model_of(baseline)
    paths = paths_of(data, chosen(series, numeric_names(bank_of(data))), model)
    if annual:
        paths = annual_means(paths, whole_years(timeline_of(paths), rows))
        rows = slice(1, None)
    values = (growth_rates(numbers_of(paths)) if kind == "growth" else numbers_of(paths))[:, rows]
    frame = pd.DataFrame(np.where(np.isfinite(values), values, np.nan).T, paths.index[rows], paths.columns)
    return describe(frame, descriptions_of(paths))


def largest_changes(
    data: Data, baseline: Data | None = None, start: PeriodLike | None = None, end: PeriodLike | None = None
) -> pd.DataFrame:
    """A row for each series that moves, largest first: where it is furthest from the baseline, or its start.

    Series are ranked by that distance over their own largest size, so a balance near zero does not lead.
    """
    levels = view(data, None, "level", None, start, end)
    if baseline is None:
        new = levels.to_numpy()
        old = np.broadcast_to(levels.bfill().to_numpy()[0], new.shape)
    else:
        gaps = view(data, None, "difference", baseline, start, end)
        levels = levels[gaps.columns]
        new = levels.to_numpy()
        old = new - gaps.to_numpy()
    distances, columns = np.nan_to_num(np.abs(new - old)), np.arange(new.shape[1])
    at = distances.argmax(axis=0)
    before = old[at, columns]
    after = new[at, columns]
    labels = timeline_of(levels).labels()
    with np.errstate(all="ignore"):
        share = np.nan_to_num(distances[at, columns] / np.nan_to_num(np.abs(old)).max(axis=0), posinf=np.inf)
        percent = np.where(before * after > 0, 100 * (after / before - 1), np.nan)
    table = pd.DataFrame(
        {
            "period": [labels[row] for row in at],
            "before": before,
            "after": after,
            "difference": after - before,
            "percent": percent,
        },
        levels.columns,
    )
    moved = (share > 1e-9) & (distances[at, columns] > 1e-12)
    # Gekko's Z terms only repeat their series.
    reached = dict(zip(keys_for(levels.columns), after, strict=True))
    moved &= np.array(
        [not (name[:1] == "Z" and reached.get(name[1:]) == value) for name, value in reached.items()], bool
    )
    # A series that is zero or changes sign has no percentage to rank by, and follows those that have.
    signed = np.nan_to_num(old).min(axis=0) * np.nan_to_num(old).max(axis=0) > 0
    order = np.lexsort((-share, ~(signed & np.isfinite(percent))))
    return table.iloc[order[moved[order]]]


def chosen_periods(count: int, most: int) -> list[int]:
    """Positions that lie close at first, where most happens, and then ever further apart."""
    if count <= most:
        return list(range(count))
    wanted = [1, 2, 3, 5, 10, 25, 50, 4, 20, 100, 15, 30, 200, 40, 75, *range(6, most + 1)]
    kept = list(dict.fromkeys(number for number in wanted if number < count))[: most - 1]
    return sorted([number - 1 for number in kept] + [count - 1])
