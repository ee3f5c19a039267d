"""`collapse`, `interpolate`, `smooth`, `splice` and `rebase`. They take whole series, whatever the period."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from stackedsolve import data
from stackedsolve.errors import InputError
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.state import Name
from stackedsolve.scripts.gekko.terms import Statement
from stackedsolve.scripts.gekko.values import FREQUENCIES, Series, as_date, as_number, as_series, series_in

# The default stands first.
METHODS = {
    "collapse": ("total", "avg", "first", "last"),
    "interpolate": ("repeat", "prorate"),
    "smooth": ("linear", "geometric", "repeat", "spline"),
}


def _store(evaluator: Evaluator, name: Name, values: pd.Series, source: Series) -> None:
    found = series_in(values)[0]
    if found.frequency != FREQUENCIES.get(name.frequency):
        raise InputError(f"{name.spelling}!{name.frequency} is not of the frequency of the result.")
    evaluator.state.put(name, replace(found, description=source.description))


def derive(statement: Statement, evaluator: Evaluator) -> None:
    """`collapse`, `interpolate` and `smooth`, of one series or of lists that pair."""
    targets = evaluator.names(statement.targets)
    value = evaluator.value(statement.values[0])
    sources = [as_series(item) for item in (value if isinstance(value, list) else [value])]
    if len(targets) != len(sources):
        raise InputError(f"There are {len(targets)} series on the left, and {len(sources)} on the right.")
    how: Any = statement.word or METHODS[statement.command][0]
    for name, source in zip(targets, sources, strict=True):
        if statement.command == "smooth":
            _store(evaluator, name, data.fill(source.to_pandas(), how), source)
        else:
            _store(evaluator, name, data.change_frequency(source.to_pandas(), name.frequency, how), source)


def splice(statement: Statement, evaluator: Evaluator) -> None:
    old, *date, new = map(evaluator.value, statement.values)
    period = str(as_date(date[0])) if date else None
    spliced = data.splice(as_series(old).to_pandas(), as_series(new).to_pandas(), period)
    _store(evaluator, evaluator.one_name(statement.targets[0]), spliced, new)


def rebase(statement: Statement, evaluator: Evaluator) -> None:
    options, span = statement.options, evaluator.state.span(evaluator.span)
    prefix = evaluator.word(options["prefix"]) if options.get("prefix") else ""
    index = as_number(evaluator.value(options.get("index") or (100.0,)))
    for name in evaluator.names(statement.values):
        source = as_series(evaluator.state.get(name))
        rebased = data.rebase(source.to_pandas(), str(span.start), str(span.end), index=index)
        _store(
            evaluator,
            evaluator.state.name(prefix + name.spelling)._replace(bank=name.bank, frequency=name.frequency),
            rebased,
            source,
        )
