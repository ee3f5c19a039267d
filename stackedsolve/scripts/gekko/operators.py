"""Operators and indexes on a script's values. A series is computed wherever its inputs have values."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.periods import EARLIEST_DATE, Period, hull
from stackedsolve.errors import InputError
from stackedsolve.model.evaluate import operate
from stackedsolve.scripts.gekko.values import (
    Series,
    Value,
    as_date,
    as_list,
    as_number,
    as_text,
    as_whole,
    kind_of,
    values_over,
    wrong_kind,
)

_COMPARING = ("lt", "le", "gt", "ge", "eq", "ne")


def within_limit(count: int) -> None:
    if count > limits.MACRO_STEPS:
        raise InputError(f"A list or a string grows past the limit of {limits.MACRO_STEPS:,} items.")


def in_each_period(function: Callable[..., Any], operands: list[Value]) -> Value:
    """A function of numbers, on numbers and series. A list of series gives a list."""
    if lists := [at for at, operand in enumerate(operands) if isinstance(operand, list)]:
        at = lists[0]
        if len(lists) > 1 or not all(isinstance(item, Series) for item in operands[at]):
            raise wrong_kind(operands[at], "a number or a series")
        return [
            in_each_period(function, [*operands[:at], item, *operands[at + 1 :]]) for item in operands[at]
        ]
    series = [operand for operand in operands if isinstance(operand, Series)]
    with np.errstate(all="ignore"):
        if not series:
            return float(function(*map(as_number, operands)))
        frequency, periods = series[0].frequency, hull([one.periods for one in series])
        values = function(*(values_over(operand, frequency, periods) for operand in operands))
    return Series(frequency, periods.start, np.asarray(values, dtype=float))


def combine(operator: str, operands: list[Value]) -> Value:
    left, right = operands[0], operands[-1]
    kinds = {kind_of(left), kind_of(right)}
    if operator in ("and", "or"):
        return in_each_period(np.logical_and if operator == "and" else np.logical_or, operands)
    if operator == "in":
        return float(identity(left) in map(identity, as_list(right)))
    if operator in ("union", "intersect") or (kinds == {"list"} and operator in ("add", "sub")):
        return _of_lists(operator, as_list(left), as_list(right))
    if operator in ("eq", "ne") and kinds in ({"string"}, {"list"}):
        return float((identity(left) == identity(right)) == (operator == "eq"))
    if operator == "add" and "string" in kinds and kinds <= {"string", "val", "date"}:
        within_limit(len(as_text(left)) + len(as_text(right)))
        return as_text(left) + as_text(right)
    if "date" in kinds and kinds <= {"date", "val"}:
        return _of_dates(operator, left, right)
    if operator in _COMPARING:
        return in_each_period(lambda a, b: compared(operator, a, b), operands)
    return in_each_period(lambda *values: operate(operator, list(values)), operands)


def compared(operator: str, left: Any, right: Any) -> Any:
    """Missing equals missing, so that `x == m()` finds it, and is neither more nor less than a number."""
    holds = operate(operator, [left, right]) == 1
    both, either = np.isnan(left) & np.isnan(right), np.isnan(left) | np.isnan(right)
    return holds | {"eq": both, "ne": either & ~both}.get(operator, False)


def identity(item: Value) -> Any:
    """What makes items the same. Case does not count."""
    if isinstance(item, list):
        return tuple(map(identity, item))
    if isinstance(item, np.ndarray | dict):
        raise wrong_kind(item, "a string, a number or a date")
    return item.lower() if isinstance(item, str) else item


def _of_lists(operator: str, left: list[Value], right: list[Value]) -> list[Value]:
    within_limit(len(left) + len(right))
    if operator == "add":
        return left + right
    if operator == "union":
        return left + _of_lists("sub", right, left)
    others = set(map(identity, right))
    return [item for item in left if (identity(item) in others) == (operator == "intersect")]


def _of_dates(operator: str, left: Value, right: Value) -> Value:
    if operator == "add" and isinstance(left, float):
        left, right = right, left
    if operator in ("add", "sub") and isinstance(right, float):
        step = as_whole(right)
        return as_date(Period(left.frequency, left.number + (step if operator == "add" else -step)))
    one, other = as_date(left), as_date(right)
    if operator not in ("sub", *_COMPARING) or one.frequency != other.frequency:
        raise InputError("Dates of one frequency can be compared and subtracted, or moved by a number.")
    return float(operate(operator, [one.number, other.number]))


def date_in(series: Series, index: Value) -> int | None:
    """The period that an index names. None for a lag or a lead."""
    if isinstance(index, float) and index < EARLIEST_DATE:
        return None
    date = as_date(index)
    if date.frequency != series.frequency:
        raise InputError(
            f"The date {as_text(date)} is not of the frequency of {series.name or 'the series'}."
        )
    return date.number


def lagged(value: Value, ahead: int) -> Value:
    if abs(ahead) > limits.SHIFT:
        raise InputError(f"A series is shifted by more than the limit of {limits.SHIFT} periods.")
    if isinstance(value, list):
        return [lagged(item, ahead) for item in value]
    return value.shifted(ahead) if isinstance(value, Series) else as_number(value)


def indexed(base: Value, indexes: list[Value]) -> Value:
    if isinstance(base, np.ndarray):
        row, column = [*indexes, 1.0][:2] if base.shape[1] == 1 else [*indexes, 0.0][:2]
        if len(indexes) > 2:
            raise InputError("A matrix takes a row and a column.")
        return float(base[_position(row, base.shape[0]), _position(column, base.shape[1])])
    if len(indexes) != 1 or (isinstance(base, Series) and isinstance(indexes[0], str | list)):
        raise InputError("Array series are not supported.")
    if not isinstance(base, Series):
        items = base if isinstance(base, str) else as_list(base)
        return items[_position(indexes[0], len(items))]
    period = date_in(base, indexes[0])
    return (
        lagged(base, as_whole(indexes[0]))
        if period is None
        else float(base.over(range(period, period + 1))[0])
    )


def _position(index: Value, count: int) -> int:
    if not 1 <= as_whole(index) <= count:
        raise InputError(f"The index {as_text(index)} is outside 1 to {count}.")
    return as_whole(index) - 1
