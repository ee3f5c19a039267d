"""Putting series on a common scale: splicing, rebasing, benchmarking and chain indices."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import observed
from stackedsolve.banks.frames import positions_in
from stackedsolve.banks.periods import PeriodLike, Timeline
from stackedsolve.data.columns import Columns, Table, one_of
from stackedsolve.data.frequency import by_longer_periods
from stackedsolve.errors import BankError, InputError
from stackedsolve.native.library import Floats
from stackedsolve.settings import number


def splice(old: Table, new: Table, period: PeriodLike | None = None) -> Table:
    """The new series, carried back by the old one in proportion.

    The proportion is that in `period`, from which on the new series is kept. Without one, all of the new
    series is kept, and the proportion is that of their sums where both have values. Frames pair by name.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> old, new = pd.Series([1.0, 2.0], index=[2019, 2020]), pd.Series([10.0, 11.0], index=[2020, 2021])
    >>> ss.data.splice(old, new).tolist()
    [5.0, 10.0, 11.0]
    """
    earlier, later = Columns(old), Columns(new)
    ends = earlier.timeline.periods, later.timeline.periods
    if earlier.timeline.frequency != later.timeline.frequency:
        earlier.over(later.timeline)  # which says so
    timeline = Timeline.over(
        later.timeline.frequency, range(min(e.start for e in ends), max(e.stop for e in ends))
    )
    olds, values = earlier.over(timeline), later.over(timeline)
    are_frames = isinstance(old, pd.DataFrame) and isinstance(new, pd.DataFrame)
    if not are_frames and len(olds) != len(values):
        raise InputError("Splice a Series with a Series, or a DataFrame with a DataFrame.")
    for name, own, place in zip(
        later.names, values, positions_in(old, new.columns) if are_frames else [0], strict=True
    ):
        if place < 0:
            raise BankError(f"The old data have no series named {name}.")
        link = np.isfinite(own) & np.isfinite(olds[place])
        first = observed(own).start
        if period is not None:
            span = timeline.range(period, period)
            first, inside = span.start, np.isin(np.arange(timeline.length), span)
            link = inside if np.count_nonzero(link & inside) == len(span) else np.zeros_like(link)
        if not link.any() or not olds[place, link].sum():
            where = "any period" if period is None else str(period)
            raise BankError(
                f"{name} cannot be spliced: the two series share no value in {where}, or the old one is 0."
            )
        own[:first] = olds[place, :first] * (own[link].sum() / olds[place, link].sum())
    return later.like(values, timeline)


def rebase(data: Table, start: PeriodLike, end: PeriodLike | None = None, *, index: float = 100) -> Table:
    """Each series scaled so that its mean from `start` to `end` is `index`. A year is all its periods."""
    columns = Columns(data)
    base = columns.timeline.horizon(start, start if end is None else end)
    timeline = Timeline.over(columns.timeline.frequency, base)
    means = columns.over(timeline).mean(axis=1)
    for name, mean in zip(columns.names, means, strict=True):
        if not 0 < abs(mean) < np.inf:
            raise BankError(
                f"{name} cannot be rebased: it is missing or 0 in {timeline.span(0, len(base) - 1)}."
            )
    return columns.like(number(index, "The index") * columns.values / means[:, None])


def benchmark(data: Table, totals: pd.Series, how: Literal["total", "avg"] = "total") -> Table:
    """Scale data pro rata, so that they add up to known totals. Periods without a total stay as they are.

    With totals of the same frequency, the columns are parts that are summed in each period. Before a part
    has data, it is first held at its oldest value. With totals of a lower frequency, the data are an
    indicator that is summed over each longer period. With `how="avg"`, the mean stands for the sum.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> parts = pd.DataFrame({"a": [None, 1.0], "b": [None, 3.0]}, index=[2019, 2020])
    >>> ss.data.benchmark(parts, pd.Series([2.0, 4.0], index=[2019, 2020]))["b"].tolist()
    [1.5, 3.0]
    """
    columns, known = Columns(data), Columns(totals)
    add_up = np.sum if one_of(how, ("total", "avg"), "how") == "total" else np.mean
    own, frequency = columns.timeline, known.timeline.frequency
    if (
        len(known.names) != 1
        or frequency > own.frequency
        or (frequency < own.frequency and len(columns.names) != 1)
    ):
        raise InputError(
            "Give one series of totals: for several parts at their frequency, or for one indicator at a "
            "lower."
        )
    if frequency == own.frequency:
        wanted, values = known.over(own)[0], columns.values
        for part in values:
            first = observed(part).start
            part[:first] = np.where(np.isnan(wanted[:first]), np.nan, part[first])
        return columns.like(values * _factors(wanted, add_up(values, axis=0), own))
    parts, longer = by_longer_periods(columns, frequency)
    factors = _factors(known.over(longer)[0], add_up(parts[0], axis=1), longer).repeat(parts.shape[2])
    skipped = own.first - longer.first * parts.shape[2]
    return columns.like(columns.values * factors[skipped : skipped + own.length])


def _factors(wanted: Floats, found: Floats, timeline: Timeline) -> Floats:
    with np.errstate(all="ignore"):
        factors = np.where(np.isnan(wanted) | (wanted == found), 1.0, wanted / found)
    if len(lacking := np.flatnonzero(~np.isfinite(factors))):
        raise BankError(
            f"The data are missing or add up to 0 in {timeline.spans(lacking)}, so they cannot be scaled."
        )
    return factors


def chain_index(
    prices: pd.DataFrame,
    quantities: pd.DataFrame,
    base: PeriodLike,
    kind: Literal["laspeyres", "paasche"] = "laspeyres",
) -> pd.DataFrame:
    """The `quantity` and the `price` of an aggregate, whose product is its value. Columns pair in order.

    The price is 1 in the base, where the quantity so equals the value.

    Parameters
    ----------
    kind : {"laspeyres", "paasche"}
        Of the quantity index: its growth is weighted by the prices of the period before, as in the national
        accounts, or by those of the period itself. The price index is then of the other kind.
    """
    amounts = Columns(quantities)
    is_laspeyres = one_of(kind, ("laspeyres", "paasche"), "kind") == "laspeyres"
    timeline, q = amounts.timeline, amounts.values
    p = Columns(prices).over(timeline)
    if len(p) != len(q):
        raise InputError(f"There are {len(p)} prices for {len(q)} quantities.")
    values, span = np.sum(p * q, axis=0), timeline.range(base, base)
    known = observed(values)
    if span.start < known.start or span.stop > known.stop:
        raise BankError(
            f"The base, {base}, lies outside the periods in which all prices and quantities have values."
        )
    weights = p[:, :-1] if is_laspeyres else p[:, 1:]
    with np.errstate(all="ignore"):
        growth = (np.sum(weights * q[:, 1:], axis=0) / np.sum(weights * q[:, :-1], axis=0))[
            known.start : known.stop - 1
        ]
    if len(broken := known.start + 1 + np.flatnonzero(~np.isfinite(growth) | (growth == 0))):
        raise BankError(
            f"The chain breaks in {timeline.spans(broken)}: a part is missing there or before, or all are 0."
        )
    quantity = np.full(timeline.length, np.nan)
    quantity[known] = np.cumprod([1.0, *growth])
    quantity *= values[span.start : span.stop].sum() / quantity[span.start : span.stop].sum()
    return pd.DataFrame({"quantity": quantity, "price": values / quantity}, amounts.index(timeline))
