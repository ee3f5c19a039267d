"""One path against another."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import describe, descriptions_of, names_of, numbers_of, positions_in
from stackedsolve.banks.names import Names, select
from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import BankError, InputError, listing
from stackedsolve.simulation.solution import Data, Solution, bank_of

KINDS = ("difference", "percent", "growth")


def shown_rows(data: Data, start: PeriodLike | None, end: PeriodLike | None) -> slice:
    """The bank's rows from start to end. By default a solution's horizon, or a whole bank."""
    timeline = timeline_of(bank_of(data))
    whole = timeline.label(0), timeline.label(timeline.length - 1)
    first, last = (data.start, data.end) if isinstance(data, Solution) else whole
    rows = timeline.range(first if start is None else start, last if end is None else end)
    if rows.start < 0 or rows.stop > timeline.length:
        raise InputError(
            f"{timeline.span(rows.start, rows.stop - 1)} reaches outside the bank, {'-'.join(whole)}."
        )
    return slice(rows.start, rows.stop)


def growth_rates(values: np.ndarray) -> np.ndarray:
    """Percent from the period before, for (series, period) values."""
    with np.errstate(all="ignore"):
        return 100 * (values / np.pad(values[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan) - 1)


def multipliers(
    shocked: Data,
    baseline: Data,
    series: Names | None = None,
    *,
    kind: Literal["difference", "percent", "growth"] = "difference",
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
) -> pd.DataFrame:
    """A shocked path against its baseline, with a row a period and a column a series.

    Parameters
    ----------
    series : names or wildcards
        By default all that both have.
    kind : {"difference", "percent", "growth"}
        Gekko's m, q and mp. "growth" is the difference in growth rates, in percentage points.
        A ratio to zero is NaN.
    start, end : period
        By default the solved periods.
    """
    if kind not in KINDS:
        raise InputError(f"The kind of multiplier must be one of {listing(KINDS)}, not {kind!r}.")
    new, old = bank_of(shocked), bank_of(baseline)
    timeline, other, rows = timeline_of(new), timeline_of(old), shown_rows(shocked, start, end)
    offset = timeline.first - other.first
    if timeline.frequency != other.frequency or rows.start + offset < 0 or rows.stop + offset > other.length:
        raise BankError(
            f"The baseline covers {other.span(0, other.length - 1)}, not "
            f"{timeline.span(rows.start, rows.stop - 1)}."
        )
    in_old = dict(zip(new.columns, positions_in(old, names_of(new).names), strict=True))
    shared = [name for name, dtype in new.dtypes.items() if in_old[name] >= 0 and dtype.kind in "fiub"]
    names = shared if series is None else select(series, shared, "series in both banks")
    x, r = numbers_of(new, positions_in(new, names)), numbers_of(old, [in_old[name] for name in names])
    if kind == "growth":
        x, r = growth_rates(x), growth_rates(r)
    x, r = x[:, rows], r[:, rows.start + offset : rows.stop + offset]
    with np.errstate(all="ignore"):
        values = 100 * (x / r - 1) if kind == "percent" else x - r
    result = pd.DataFrame(np.where(np.isfinite(values), values, np.nan).T, new.index[rows], names)
    return describe(result, descriptions_of(old), descriptions_of(new))
