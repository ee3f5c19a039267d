"""Assignment, to scalars, lists and series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stackedsolve.banks.periods import hull
from stackedsolve.errors import InputError
from stackedsolve.experiments.updates import operated
from stackedsolve.model.expression import Expression
from stackedsolve.native.library import Floats
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.operators import combine, date_in
from stackedsolve.scripts.gekko.state import Name
from stackedsolve.scripts.gekko.terms import Call, Indexed, Items, Statement, Variable, lone
from stackedsolve.scripts.gekko.values import (
    FREQUENCIES,
    Series,
    Value,
    as_kind,
    as_number,
    as_series,
    empty_series,
    kind_of,
    values_over,
)

# Each way to write an update, and what it does: an operator, an option or a function on the left.
_BY_OPERATOR = {
    "=": "set", "+=": "add", "-=": "subtract", "*=": "multiply", "/=": "divide", "^=": "change",
    "%=": "growth", "#=": "add_growth",
}  # fmt: skip
_BY_OPTION = {
    "n": "set", "m": "add", "q": "percent", "d": "change", "p": "growth", "mp": "add_growth",
    "dl": "log_change", "l": "log",
}  # fmt: skip
_BY_FUNCTION = {"dif": "change", "diff": "change", "pch": "growth", "dlog": "log_change", "log": "log"}
_ON_SCALARS = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "div"}
OPTIONS = {*_BY_OPTION, "keep", "dyn", "label", "source", "units", "stamp"}


def operation_of(statement: Statement) -> tuple[str, Expression]:
    """What the statement does, and to which name or cell."""
    target, ways = statement.targets[0], [_BY_OPTION[key] for key in statement.options if key in _BY_OPTION]
    if isinstance(call := lone(target), Call):
        if call.function not in _BY_FUNCTION or len(call.arguments) != 1:
            raise InputError("The left-hand side must be a name, or log, dlog, dif or pch of one.")
        target, ways = call.arguments[0], [*ways, _BY_FUNCTION[call.function]]
    if statement.word != "=":
        ways.append(_BY_OPERATOR[statement.word])
    if len(ways) > 1:
        raise InputError("Give one way to update: an operator, an option or a function on the left.")
    cell = lone(target)
    if not isinstance(lone(cell.base) if isinstance(cell, Indexed) else cell, Variable):
        raise InputError("The left-hand side must be a name, or one period of a series.")
    return ways[0] if ways else "set", target


def assign(statement: Statement, evaluator: Evaluator) -> None:
    operation, target = operation_of(statement)
    cell = lone(target)
    for name in evaluator.names([cell.base if isinstance(cell, Indexed) else target], expand=False):
        if name.is_pattern:
            raise InputError(f"A wildcard such as {name.spelling} cannot be assigned to. Make a list first.")
        if name.is_series:
            _assign_series(statement, evaluator, name, operation, cell if isinstance(cell, Indexed) else None)
        elif isinstance(cell, Indexed) or operation not in ("set", *_ON_SCALARS):
            raise InputError(f"{name.spelling} can only be assigned whole, with =, +=, -=, *= or /=.")
        else:
            _assign_other(statement, evaluator, name, operation)


def _assign_other(statement: Statement, evaluator: Evaluator, name: Name, operation: str) -> None:
    value = evaluator.value(statement.values[0])
    if operation != "set":
        value = combine(_ON_SCALARS[operation], [evaluator.state.get(name), value])
    value = as_kind(value, statement.kind)
    if (kind_of(value) in ("val", "date", "string")) != (name.spelling[0] == "%") or isinstance(
        value, Series
    ):
        hint = {"series": " Take one period of it, as in x[2026]."}.get(kind_of(value), "")
        hint = " End a list of one with a comma." if name.spelling[0] == "#" else hint
        raise InputError(f"{name.spelling} cannot hold a {kind_of(value)}.{hint}")
    evaluator.state.put(name, value)


def _assign_series(
    statement: Statement, evaluator: Evaluator, name: Name, operation: str, cell: Indexed | None
) -> None:
    state, frequency = evaluator.state, FREQUENCIES[name.frequency]
    if statement.kind not in ("", "series", "var"):
        raise InputError(
            f"The name of a {statement.kind} begins with "
            f"{'#' if statement.kind in ('list', 'matrix') else '%'}."
        )
    if (old := state.home(name).get(name.key)) is None:
        if operation not in ("set", "log") or cell:
            raise InputError(
                f"{name.spelling} does not exist, so it cannot be updated. Assign it whole first."
            )
        if not state.is_set("databank create auto") and not name.key.startswith("xx"):
            raise InputError(f"{name.spelling} does not exist, and mode sim creates no series. See create.")
        old = empty_series(frequency, name.spelling)
    old, periods = as_series(old), _periods(statement, evaluator, old, cell)
    keeps_growth = "keep" in statement.options
    if keeps_growth and evaluator.word(statement.options["keep"] or (0.0,)).lower() != "p":
        raise InputError("Of keep, only keep=p is supported.")
    if "label" in statement.options:
        old = replace(old, description=evaluator.word(statement.options["label"] or (0.0,)))
    if evaluator.is_on(statement, "dyn", state.is_set("series dyn")):
        state.count_steps(len(periods))
        values = np.full(len(periods), np.nan)
        for at in range(len(periods)):
            values[at] = _right_side(statement, evaluator, frequency, periods)[at]
            state.put(name, _updated(old, operation, values[: at + 1], periods[: at + 1], keeps_growth=False))
    else:
        values = _right_side(statement, evaluator, frequency, periods)
        reads_itself = any(one.values is old.values for one in evaluator.lagged)
        if reads_itself and len(periods) > 1 and "dyn" not in statement.options:
            raise InputError(
                f"{name.spelling} stands lagged on the right. Add <dyn> to read its new values, period by "
                "period, or <dyn=no> to read the old ones."
            )
    state.put(name, _updated(old, operation, values, periods, keeps_growth=keeps_growth))


def _periods(statement: Statement, evaluator: Evaluator, series: Value, cell: Indexed | None) -> range:
    if cell is None:
        return evaluator.periods(series.frequency)
    index = evaluator.value(cell.indexes[0])
    if len(cell.indexes) > 1 or isinstance(index, str | list):
        raise InputError("Array series are not supported.")
    if (period := date_in(series, index)) is None or statement.dates:
        raise InputError(f"On the left, {cell.name} must name one date, and the statement no other period.")
    return range(period, period + 1)


def _right_side(statement: Statement, evaluator: Evaluator, frequency: int, periods: range) -> Floats:
    listed = lone(statement.values[0])
    value = (
        evaluator.items(listed, len(periods))
        if isinstance(listed, Items)
        else evaluator.value(statement.values[0])
    )
    if isinstance(value, np.ndarray) and value.shape[1] == 1:
        value = value[:, 0].tolist()
    if not isinstance(value, list):
        return values_over(value, frequency, periods)
    if len(value) != len(periods):
        raise InputError(f"There are {len(value)} values for {len(periods)} periods.")
    return np.array([as_number(item) for item in value])


def _updated(old: Series, operation: str, values: Floats, periods: range, *, keeps_growth: bool) -> Series:
    with np.errstate(all="ignore"):
        if operation == "subtract":
            operation, values = "add", -values
        elif operation == "divide":
            operation, values = "multiply", 1 / values
        elif operation == "log":
            operation, values = "set", np.exp(values)
        elif operation == "log_change":
            operation, values = "growth", 100 * np.expm1(values)
    whole = hull([old.periods, periods])
    span = range(periods.start - whole.start, periods.stop - whole.start)
    new = operated(operation, values, old.over(whole), span, keep_growth=keeps_growth)
    return replace(old, first=whole.start, values=new)
