"""Changing series over a range of periods, with Gekko's operators."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray, Patch, given_values, observed
from stackedsolve.banks.frames import check_cells
from stackedsolve.banks.periods import PeriodLike, Timeline, period_numbers
from stackedsolve.errors import BankError, InputError, listing, suggestion
from stackedsolve.settings import number
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.formulas import NO_MODEL, expression_on, values_on
from stackedsolve.simulation.solution import Data, bank_of, model_of

Operation = Literal["set", "add", "multiply", "percent", "change", "growth", "add_growth"]
OPERATIONS: tuple[str, ...] = get_args(Operation)
HOLDS_A_NAME = re.compile(r"(?<![\w.])[^\W\d]")


@dataclass(frozen=True)
class Update:
    """A change to one series, or to all that a wildcard matches.

    Parameters
    ----------
    operation : str
        With o the old value and v the given one: "set" v, "add" o + v, "multiply" o*v,
        "percent" o*(1 + v/100), "change" x[-1] + v, "growth" x[-1]*(1 + v/100), or
        "add_growth", which adds v percentage points to the old growth rate.
    value : number, one number a period, or an expression such as "0.2*y"
        An expression reads the bank as it is given.
    start, end : period
        By default from the first solved period and for good, or for as long as there are values.
    keep_growth : bool
        After the end, the series keeps its old growth rates.
    announced : period, "surprise" or "each_period"
        When agents learn of it. By default they know from the first solved period. A "surprise" is
        learnt whole when it starts; with "each_period", every period's value is news.
    """

    series: str
    operation: Operation
    value: float | Sequence[float] | str
    start: PeriodLike | None = None
    end: PeriodLike | None = None
    _: KW_ONLY
    keep_growth: bool = False
    announced: PeriodLike | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.series, str) or not self.series.strip():
            raise InputError(f"An update needs the name of a series, not {self.series!r:.60}.")
        if self.operation not in OPERATIONS:
            hint = suggestion(str(self.operation), OPERATIONS) or f" Use one of {listing(OPERATIONS)}."
            raise InputError(f"{self.series}: there is no operation {self.operation!r}.{hint}")
        if not isinstance(self.keep_growth, bool):
            raise InputError(f"{self.series}: keep_growth must be true or false.")
        value = self.value
        if isinstance(value, Iterable) and not isinstance(value, str):
            object.__setattr__(self, "value", tuple(number(one, self.series) for one in value))
        elif not (isinstance(value, str) and HOLDS_A_NAME.search(value)):
            object.__setattr__(self, "value", number(value, self.series))
        if self.value == ():
            raise InputError(f"{self.series}: the list of values is empty.")

    def __str__(self) -> str:
        values = (
            self.value
            if isinstance(self.value, str)
            else listing(f"{v:g}" for v in np.atleast_1d(self.value))
        )
        words = [self.series, self.operation, values]
        if self.start is not None or self.end is not None:
            words.append(f"{self.start or ''}..{self.end or ''}")
        if self.keep_growth:
            words.append("keep")
        if self.announced is not None:
            words.append(f"announced={self.announced}")
        return " ".join(words)


def positions_of(update: Update, timeline: Timeline, default: range) -> range:
    first = default.start if update.start is None else timeline.position(update.start)
    if update.end is not None:
        stop = timeline.position(update.end, last=True) + 1
    else:
        stop = first + len(update.value) if isinstance(update.value, tuple) else default.stop
    if stop <= first:
        raise InputError(
            f"'{update}' covers no period: it ends in {timeline.label(stop - 1)}, before its start."
        )
    if isinstance(update.value, tuple) and len(update.value) != stop - first:
        raise InputError(f"'{update}' has {len(update.value)} values for {stop - first} periods.")
    return range(first, stop)


def with_numbers(
    update: Update, model: CompiledModel, bank: BankArray, timeline: Timeline, default: range
) -> Update:
    """The update with its expression's values. An open end stops where the expression does."""
    if not isinstance(update.value, str):
        return update
    span = positions_of(update, timeline, default)
    check_cells(f"'{update}'", len(span), 1)
    periods = range(timeline.first + span.start, timeline.first + span.stop)
    values = values_on(model, expression_on(model, update.value, bank.names), bank, periods)
    values = values if update.end is not None else values[: max(observed(values).stop, 1)]
    if len(lacking := np.flatnonzero(np.isnan(values))):
        raise BankError(
            f"'{update}': the bank gives the expression no value in {timeline.spans(lacking + span.start)}."
        )
    return replace(
        update,
        value=tuple(values),
        start=timeline.label(span.start),
        end=timeline.label(span.start + len(values) - 1),
    )


def operated(
    operation: str, values: np.ndarray, old: np.ndarray, span: range, *, keep_growth: bool = False
) -> np.ndarray:
    """One series after an operation in the positions `span`. What cannot be computed is not finite."""
    new = old.copy()
    inside = slice(span.start, span.stop)
    earlier = np.append(np.nan, old[:-1])
    with np.errstate(all="ignore"):
        kept_growth = np.where((old == 0) & (earlier == 0), 1.0, old / earlier)
        match operation:
            case "set":
                new[inside] = values
            case "add":
                new[inside] += values
            case "multiply":
                new[inside] *= values
            case "percent":
                new[inside] *= 1 + values / 100
            case "change":
                new[inside] = earlier[span.start] + np.cumsum(values)
            case "growth":
                new[inside] = earlier[span.start] * np.cumprod(1 + values / 100)
            case "add_growth":
                new[inside] = earlier[span.start] * np.cumprod(kept_growth[inside] + values / 100)
        if keep_growth:
            later = slice(span.stop, observed(old).stop)
            new[later] = new[span.stop - 1] * np.cumprod(kept_growth[later])
    return new


def updated(update: Update, name: str, old: np.ndarray, span: range, timeline: Timeline) -> np.ndarray:
    """One series after the update. An open end stops where the series does."""
    values, stop = np.broadcast_to(update.value, len(span)), span.stop
    new = operated(update.operation, values, old, span, keep_growth=update.keep_growth)
    if update.keep_growth and observed(old).stop > stop:
        stop = observed(old).stop
    elif update.end is None and not isinstance(update.value, tuple):
        stop = max(min(stop, observed(old).stop), span.start + 1)
    if len(lacking := np.flatnonzero(~np.isfinite(new[span.start : stop]))):
        raise BankError(
            f"'{update}' gives {name} no value in {timeline.spans(lacking + span.start)}: "
            "the series is missing or zero there, or in the period before."
        )
    return new


def apply_updates(bank: Data, updates: Update | Iterable[Update]) -> pd.DataFrame:
    """A copy of the bank with updates applied in order. Each needs a start.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> bank = pd.DataFrame({"g": [100.0, 110.0, 121.0]}, index=[2020, 2021, 2022])
    >>> ss.apply_updates(bank, ss.Update("g", "add", 10, 2021, 2021, keep_growth=True))["g"].tolist()
    [100.0, 120.0, 132.0]
    """
    array = BankArray(bank_of(bank))
    timeline = array.timeline
    changed: dict[str, Patch] = {}
    for given in as_updates(updates):
        if given.start is None:
            raise InputError(f"'{given}' needs a start period.")
        update = with_numbers(given, model_of(bank) or NO_MODEL, array, timeline, range(timeline.length))
        span = positions_of(update, timeline, range(timeline.length))
        first, stop = min(0, span.start), max(timeline.length, span.stop)
        check_cells("The bank", stop - first, len(array.names.names))
        timeline = timeline.covering(range(timeline.first + first, timeline.first + stop))
        span = positions_of(update, timeline, range(timeline.length))
        for key in array.names.keys(update.series):
            old = array.series(key, timeline.periods)[None]
            if key in changed:
                changed[key].lay(old, [0], timeline.first)
            new = updated(update, str(array.names.spelling(key)), old[0], span, timeline)
            changed[key] = Patch([key], timeline.first, new[None], erases=True)
    return array.to_frame(list(changed.values()))


def as_updates(updates: Update | Iterable[Update]) -> tuple[Update, ...]:
    found = tuple(updates) if isinstance(updates, Iterable) else (updates,)
    if not all(isinstance(update, Update) for update in found):
        raise InputError("Expected Update objects, such as Update('fCo', 'percent', 1, 2030).")
    return found


def updates_in(frame: pd.DataFrame) -> list[Update]:
    """A frame's values, as one update for each run of periods that has any."""
    frequency, updates = period_numbers(frame.index)[0], []
    label = Timeline(frequency, 0, 1).label
    for name, periods, values in given_values(frame, frequency, "The values"):
        for run in np.split(np.arange(len(periods)), np.flatnonzero(np.diff(periods) > 1) + 1):
            first, last = periods[run[[0, -1]]].tolist()
            updates.append(Update(name, "set", values[run].tolist(), label(first), label(last)))
    return updates
