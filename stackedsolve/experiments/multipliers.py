"""One path against another."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import describe, descriptions_of, numbers_of, numeric_names, positions_in
from stackedsolve.banks.names import Names
from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import BankError, InputError, listing
from stackedsolve.experiments.paths import (
    Several,
    annual_means,
    chosen,
    is_several,
    pairs_of,
    paths_of,
    shown_rows,
    whole_years,
)
from stackedsolve.simulation.solution import Data, bank_of, model_of

Kind = Literal["difference", "percent", "growth"]
KINDS = ("difference", "percent", "growth")
_USUAL_YEARS = (1, 2, 3, 4, 5, 10, 25)


def growth_rates(values: np.ndarray) -> np.ndarray:
    """Percent from the period before, for (series, period) values."""
    with np.errstate(all="ignore"):
        return 100 * (values / np.pad(values[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan) - 1)


def multipliers(
    shocked: Data | Several,
    baseline: Data | None = None,
    series: Names | None = None,
    *,
    kind: Kind = "difference",
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    annual: bool = False,
) -> pd.DataFrame:
    """A shocked path against its baseline, with a row a period and a column a series.

    Parameters
    ----------
    shocked : a bank or a Solution; a Batch, or a dict of results by name
        For several, the columns are by scenario and series. A Batch has its own baseline.
    series : names, wildcards or expressions such as "100*b/y"
        By default all that both have.
    kind : {"difference", "percent", "growth"}
        Gekko's m, q and mp. "growth" is the difference in growth rates, in percentage points.
        A ratio to zero is NaN.
    start, end : period
        By default the solved periods.
    annual : bool
        Compare the means of whole years.
    """
    if kind not in KINDS:
        raise InputError(f"The kind of multiplier must be one of {listing(KINDS)}, not {kind!r}.")
    tables = {}
    for name, (result, other) in pairs_of(shocked, baseline).items():
        if other is None:
            raise InputError("Multipliers need a baseline to compare with.")
        tables[name] = _against(result, other, series, kind, shown_rows(result, start, end), annual=annual)
    return (
        pd.concat(tables, axis=1, names=["scenario", "series"]) if is_several(shocked) else tables["scenario"]
    )


def _against(
    shocked: Data, baseline: Data, series: Names | None, kind: str, rows: slice, *, annual: bool
) -> pd.DataFrame:
    timeline, other = timeline_of(bank_of(shocked)), timeline_of(bank_of(baseline))
    offset = timeline.first - other.first
    if timeline.frequency != other.frequency or rows.start + offset < 0 or rows.stop + offset > other.length:
        raise BankError(
            f"The baseline covers {other.span(0, other.length - 1)}, not "
            f"{timeline.span(rows.start, rows.stop - 1)}."
        )
    names = numeric_names(bank_of(shocked))
    places = dict(zip(names, positions_in(bank_of(baseline), names), strict=True))
    items = chosen(series, [name for name in names if places[name] >= 0], "series in both banks")
    spelled = bank_of(baseline).columns
    new = paths_of(shocked, items, model_of(baseline))
    old = paths_of(baseline, [spelled[places[i]] if i in places else i for i in items], model_of(shocked))  # type: ignore[index]
    if annual:
        years = whole_years(timeline, rows)
        new = annual_means(new, years)
        old = annual_means(old, years)
        rows = slice(1, len(years) + 1)
        offset = 0
    x, r = numbers_of(new), numbers_of(old)
    if kind == "growth":
        x, r = growth_rates(x), growth_rates(r)
    x, r = x[:, rows], r[:, rows.start + offset : rows.stop + offset]
    with np.errstate(all="ignore"):
        values = 100 * (x / r - 1) if kind == "percent" else x - r
    result = pd.DataFrame(np.where(np.isfinite(values), values, np.nan).T, new.index[rows], new.columns)
    return describe(result, descriptions_of(bank_of(baseline)), descriptions_of(new))


def multiplier_table(
    shocked: Data | Several,
    baseline: Data | None = None,
    series: Names | None = None,
    *,
    kind: Kind = "percent",
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
) -> pd.DataFrame:
    """The usual table: a row a series, and the years 1 to 5, 10, 25 and the last. See `multipliers`.

    Quarters and months are averaged over calendar years, and year 1 is the first whole one.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> baseline = pd.DataFrame({"y": 100.0}, index=range(2020, 2050))
    >>> ss.multiplier_table(baseline + 1, baseline, "y").columns.tolist()
    [1, 2, 3, 4, 5, 10, 25, 30]
    """
    found = multipliers(shocked, baseline, series, kind=kind, start=start, end=end, annual=True)
    years = [*(year for year in _USUAL_YEARS if year < len(found)), len(found)]
    table = found.iloc[[year - 1 for year in years]].set_axis(pd.Index(years, name="year")).T
    if is_several(shocked):
        order = {name: place for place, name in enumerate(table.index.unique("series"))}
        table = table.swaplevel().iloc[np.argsort([order[name] for _, name in table.index], kind="stable")]
    return table
