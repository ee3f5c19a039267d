"""The functions that a script has from the start."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from stackedsolve import data
from stackedsolve.banks.periods import Period, make_period
from stackedsolve.errors import InputError
from stackedsolve.model.evaluate import operate
from stackedsolve.model.expression import Ref, fold, series
from stackedsolve.model.languages.functions import CHANGES
from stackedsolve.model.languages.grammar import COMPARISONS
from stackedsolve.scripts.gekko.operators import combine, compared, identity, in_each_period, lagged
from stackedsolve.scripts.gekko.state import State
from stackedsolve.scripts.gekko.values import (
    FREQUENCIES,
    Series,
    Span,
    Value,
    as_date,
    as_list,
    as_number,
    as_series,
    as_text,
    as_whole,
    frame_of,
    require_frequency,
    series_in,
    values_over,
)

_MANY = 100_000


class Context(NamedTuple):
    state: State
    span: Span | None  # the function's own, or else the statement's

    def periods(self, frequency: int) -> range:
        return self.state.span(self.span).at(frequency)


class Builtin(NamedTuple):
    fewest: int
    most: int
    run: Callable[..., Value]
    takes_context: bool = False


def changed(function: str, value: Value) -> Value:
    """dif, dlog, pch and their forms over a year, as a model defines them."""
    if isinstance(value, list):
        return [changed(function, item) for item in value]
    year = value.frequency if isinstance(value, Series) else 1

    def leaf(node: object) -> Value:
        return lagged(value, node.shift + node.years * year) if isinstance(node, Ref) else node

    return fold(CHANGES[function.upper()].of(series("X")), leaf, combine)


def _operator(name: str, *operands: Value) -> Value:
    return combine(name, list(operands))


def _reduced(operator: str, *arguments: Value) -> Value:
    items = _flat(arguments)
    if not items and operator != "add":
        raise InputError("The list is empty.")
    return reduce(partial(_operator, operator), items) if items else 0.0


def _flat(arguments: tuple[Value, ...]) -> list[Value]:
    return [
        item for argument in arguments for item in (argument if isinstance(argument, list) else [argument])
    ]


def _moving_sum(value: Value, periods: Value) -> Value:
    if as_whole(periods) < 1:
        raise InputError("A moving sum needs at least one period.")
    lagged(value, as_whole(periods))
    return _reduced("add", *(lagged(value, -lag) for lag in range(as_whole(periods))))


def _choice(left: Value, symbol: Value, right: Value, yes: Value, no: Value) -> Value:
    operator = (COMPARISONS | {"<>": "ne"}).get(as_text(symbol).strip())
    if operator is None:
        raise InputError("iif compares with '==', '<>', '<', '<=', '>' or '>='.")
    return in_each_period(lambda a, b, c, d: np.where(compared(operator, a, b), c, d), [left, right, yes, no])


def _rounded(value: Value, decimals: Value = 0.0) -> Value:
    """A half goes away from zero."""
    scale = float(operate("pow", [10.0, as_number(decimals)]))
    return in_each_period(lambda x: np.sign(x) * np.floor(np.abs(x) * scale + 0.5) / scale, [value])


def _over_time(summary: Callable[..., float], context: Context, value: Value) -> float:
    frequency = value.frequency if isinstance(value, Series) else context.state.frequency
    with np.errstate(all="ignore"):
        return float(summary(values_over(value, frequency, context.periods(frequency))))


def _trend(context: Context, value: Value, smoothing: Value, log: Value = 0.0) -> Series:
    given = as_series(value).to_pandas(context.periods(value.frequency))
    if given.isna().any():
        raise InputError(f"hpfilter: {given.name} is missing in {given.isna().idxmax()}.")
    return series_in(data.hp_filter(given, as_number(smoothing), log=bool(as_number(log))))[0]


def _chain(context: Context, prices: Value, quantities: Value, base: Value) -> dict[str, Series]:
    state = context.state

    def frame(items: Value) -> pd.DataFrame:
        found = [
            one if isinstance(one, Series) else state.get(state.name(as_text(one))) for one in as_list(items)
        ]
        for one in found:
            require_frequency(as_series(one), state.frequency)
        return frame_of(found, state.frequency, context.periods(state.frequency))

    index = data.chain_index(frame(prices), frame(quantities), str(as_date(base)))
    return {"p": series_in(index["price"])[0], "q": series_in(index["quantity"])[0]}


def _exists(context: Context, name: Value) -> float:
    return float(context.state.find(context.state.name(as_text(name))) is not None)


def _end_of_time(end: int, context: Context) -> Period:
    return Period(context.state.frequency, context.periods(context.state.frequency)[end])


def _time(context: Context) -> Series:
    """Years, with the middle of a quarter or a month as a fraction."""
    frequency = context.state.frequency
    periods = context.periods(frequency)
    return Series(frequency, periods.start, (np.array(periods) + (0.5 if frequency > 1 else 0)) / frequency)


def _date(year: Value, letter: Value = None, within: Value = 1.0) -> Period:
    if letter is None:
        return as_date(year)
    frequency = FREQUENCIES.get(as_text(letter).lower())
    if frequency is None or (date := make_period(frequency, as_whole(year), as_whole(within))) is None:
        raise InputError("Write a date as date(2026, 'q', 1).")
    return date


def _number(value: Value) -> float:
    try:
        return float(value) if isinstance(value, str) else as_number(value)
    except ValueError:
        raise InputError(f"{as_text(value)[:40]!r} is not a number.") from None


def _on_each(function: Callable[..., str]) -> Callable[..., Value]:
    """A function of a string, which also takes a list of them."""

    def run(value: Value, *others: Value) -> Value:
        texts = [as_text(other) for other in others]
        if isinstance(value, list):
            return [function(as_text(item), *texts) for item in value]
        return function(as_text(value), *texts)

    return run


def _unique(items: Value) -> list[Value]:
    first: dict[object, Value] = {}
    for item in as_list(items):
        first.setdefault(identity(item), item)
    return list(first.values())


def _numpy(function: Callable[..., object]) -> Builtin:
    return Builtin(1, 1, lambda value: in_each_period(function, [value]))


BUILTINS: dict[str, Builtin] = {
    **{name: Builtin(1, 1, partial(_operator, name)) for name in ("log", "exp", "abs", "sqrt", "tanh")},
    **{name.lower(): Builtin(1, 1, partial(changed, name)) for name in CHANGES},
    "pow": Builtin(2, 2, partial(_operator, "pow")),
    "not": _numpy(np.logical_not),
    "ismiss": _numpy(np.isnan),
    "int": _numpy(np.trunc),
    "floor": _numpy(np.floor),
    "ceiling": _numpy(np.ceil),
    "round": Builtin(1, 2, _rounded),
    "m": Builtin(0, 0, lambda: float("nan")),
    "miss": Builtin(0, 0, lambda: float("nan")),
    "min": Builtin(1, _MANY, partial(_reduced, "min")),
    "max": Builtin(1, _MANY, partial(_reduced, "max")),
    "sum": Builtin(1, _MANY, partial(_reduced, "add")),
    "avg": Builtin(1, _MANY, lambda *all_: _operator("div", _reduced("add", *all_), float(len(_flat(all_))))),
    "iif": Builtin(5, 5, _choice),
    # Over time
    "lag": Builtin(2, 2, lambda value, periods: lagged(value, -as_whole(periods))),
    "movsum": Builtin(2, 2, _moving_sum),
    "movavg": Builtin(2, 2, lambda value, periods: _operator("div", _moving_sum(value, periods), periods)),
    "sumt": Builtin(1, 1, partial(_over_time, np.sum), takes_context=True),
    "avgt": Builtin(1, 1, partial(_over_time, np.mean), takes_context=True),
    "hpfilter": Builtin(2, 3, _trend, takes_context=True),
    "laspchain": Builtin(3, 3, _chain, takes_context=True),
    "time": Builtin(0, 0, _time, takes_context=True),
    "currentperstart": Builtin(0, 0, partial(_end_of_time, 0), takes_context=True),
    "currentperend": Builtin(0, 0, partial(_end_of_time, -1), takes_context=True),
    "currentfreq": Builtin(0, 0, lambda context: context.state.settings["freq"], takes_context=True),
    "exist": Builtin(1, 1, _exists, takes_context=True),
    # Dates, strings and lists
    "date": Builtin(1, 3, _date),
    "getyear": Builtin(1, 1, lambda date: float(as_date(date).number // as_date(date).frequency)),
    "getsubper": Builtin(1, 1, lambda date: float(as_date(date).number % as_date(date).frequency + 1)),
    "val": Builtin(1, 1, _number),
    "string": Builtin(1, 1, as_text),
    "upper": Builtin(1, 1, _on_each(str.upper)),
    "lower": Builtin(1, 1, _on_each(str.lower)),
    "prefix": Builtin(2, 2, _on_each(lambda text, prefix: prefix + text)),
    "suffix": Builtin(2, 2, _on_each(lambda text, suffix: text + suffix)),
    "list": Builtin(0, _MANY, lambda *items: list(items)),
    "length": Builtin(1, 1, lambda value: float(len(value if isinstance(value, str) else as_list(value)))),
    "append": Builtin(2, 2, lambda items, item: _operator("add", as_list(items), [item])),
    "extend": Builtin(2, 2, lambda items, others: _operator("add", as_list(items), as_list(others))),
    "remove": Builtin(2, 2, lambda items, item: _operator("sub", as_list(items), [item])),
    "except": Builtin(2, 2, lambda items, others: _operator("sub", as_list(items), as_list(others))),
    "union": Builtin(2, 2, partial(_operator, "union")),
    "intersect": Builtin(2, 2, partial(_operator, "intersect")),
    "contains": Builtin(2, 2, lambda items, item: _operator("in", item, items)),
    "unique": Builtin(1, 1, _unique),
    "sort": Builtin(1, 1, lambda items: sorted(map(as_text, as_list(items)), key=str.lower)),
}


def wrong_count(name: str, count: int) -> str | None:
    fewest, most = BUILTINS[name][:2]
    if fewest <= count <= most:
        return None
    wanted = fewest if fewest == most else f"{fewest} or more" if most == _MANY else f"{fewest} to {most}"
    return f"{name} takes {wanted} arguments, not {count}."
