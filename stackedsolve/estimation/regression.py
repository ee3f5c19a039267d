"""One equation on data: its residual, left side less right, as a function of its parameters.

All that holds no parameter is computed once, by NumPy, and becomes a row of data. What is left is
differentiated by the solver's own back end.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.dated import dated_values
from stackedsolve.errors import BankError
from stackedsolve.jacobian.backends import evaluator
from stackedsolve.model.equations import Definition
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import (
    Expression,
    Leaf,
    Parameter,
    Ref,
    apply,
    fold,
    references,
    subtree_starts,
)
from stackedsolve.native.library import Floats

_CONSTANT, _LINEAR, _CURVED = range(3)
_MOST_NAMED, _LONGEST_TERM = 6, 60


class Relation(NamedTuple):
    """What is to be estimated."""

    name: str
    place: str  # for messages
    text: str
    left: Expression
    right: Expression
    parameters: list[str]  # by leaf, those that are held too


def parameters_in(expression: Expression) -> list[str]:
    return list(dict.fromkeys(node.name for node in expression if isinstance(node, Parameter)))


def is_linear(expression: Expression) -> bool:
    """In its parameters, by its form."""

    def combine(operator: str, degrees: list[int]) -> int:
        if operator in ("add", "sub", "neg") or not any(degrees):
            return max(degrees)
        if operator == "mul":
            return min(sum(degrees), _CURVED)
        if (operator == "div" and not degrees[1]) or (operator in ("when", "unless") and not degrees[0]):
            return max(degrees)
        return _CURVED

    return (
        fold(expression, lambda node: _LINEAR if isinstance(node, Parameter) else _CONSTANT, combine)
        < _CURVED
    )


class Sample:
    """A bank's values in some periods. The first `presample` of them only give lagged residuals."""

    def __init__(self, definition: Definition, bank: BankArray, periods: range, presample: int) -> None:
        self.definition, self.bank, self.presample = definition, bank, presample
        self.periods = range(periods.start - presample, periods.stop)
        self.timeline = bank.timeline.covering(self.periods)

    def read(self, ref: Ref) -> Floats:
        periods = range(self.periods.start + ref.shift, self.periods.stop + ref.shift)
        return dated_values(self.definition, ref.name, self.bank, periods)

    def values(self, expression: Expression) -> Floats:
        return np.broadcast_to(evaluate(expression, self.read), len(self.periods)).astype(float)

    def require(self, needs: Mapping[str, Expression], instruments: list[Expression]) -> None:
        """All values that these read. `needs` is by place. Instruments are not read in the presample."""
        lacking: dict[str, set[int]] = {}
        usable = np.ones(len(self.periods), dtype=bool)
        parts = [(part, self.presample) for part in needs.values()] + [(part, 0) for part in instruments]
        for expression, back in parts:
            for ref in references(expression):
                is_missing = ~np.isfinite(self.read(ref))
                is_missing[: self.presample - back] = False
                if is_missing.any():
                    lacking.setdefault(ref.name, set()).update(
                        (np.flatnonzero(is_missing) + ref.shift).tolist()
                    )
                    usable &= np.convolve(is_missing, np.ones(back + 1))[: len(usable)] == 0
        if lacking:
            raise BankError(self._lack(list(needs), lacking, usable[self.presample :]))

    def _lack(self, places: list[str], lacking: dict[str, set[int]], usable: np.ndarray) -> str:
        absent = [self._name(key) for key in lacking if key not in self.bank.names]
        lines = [f"The sample for {', '.join(places[:_MOST_NAMED])} lacks values:"]
        for key, positions in list(lacking.items())[:_MOST_NAMED]:
            where = (
                f"in {self.timeline.spans(sorted(positions))}"
                if key in self.bank.names
                else "is not in the bank"
            )
            lines.append(f"  {self._name(key)} {where}")
        if len(lacking) > _MOST_NAMED:
            lines.append(f"  and {len(lacking) - _MOST_NAMED} more series")
        if absent:
            lines.append(
                "If such a series is the equation's error term, name it in --without (in Python, without)."
            )
        elif usable.any():
            whole = np.flatnonzero(usable) + self.presample
            longest = max(np.split(whole, np.flatnonzero(np.diff(whole) > 1) + 1), key=len)
            lines.append(
                f"The longest sample without a gap is {self.timeline.span(longest[0], longest[-1])}."
            )
        return "\n".join(lines)

    def _name(self, key: str) -> str:
        return str(self.bank.names.spelling(key)) if key in self.bank.names else self.definition.spelling(key)

    def defined(self, expression: Expression, place: str, first: int = 0) -> Floats:
        values = self.values(expression)
        if len(undefined := first + np.flatnonzero(~np.isfinite(values[first:]))):
            raise self.undefined(expression, place, undefined)
        return values

    def undefined(self, expression: Expression, place: str, positions: np.ndarray) -> BankError:
        """Names the innermost part that has no value."""
        starts = subtree_starts(expression)
        parts = (expression[start : end + 1] for end, start in enumerate(starts))
        inner = next((part for part in parts if not np.isfinite(self.values(part)[positions[0]])), expression)
        return BankError(
            f"{place}: {self.definition.show(inner, _LONGEST_TERM)} is not defined in "
            f"{self.timeline.spans(positions)}."
        )


class Regression:
    """`leaves` names its parameters. Arrays are by period of the sample, with the presample."""

    def __init__(self, relation: Relation, sample: Sample) -> None:
        self.relation, self.sample = relation, sample
        self.name = relation.name
        self.place = relation.place
        residual = apply("sub", relation.left, relation.right)
        self.leaves, self.is_linear = parameters_in(residual), is_linear(residual)
        self._terms: dict[Expression, Ref] = {}
        expressions = [self._on_terms(residual), self._on_terms(relation.left)]
        rows = {
            name: row for row, name in enumerate([*self.leaves, *(ref.name for ref in self._terms.values())])
        }
        self._data = np.zeros((len(rows), len(sample.periods)))
        self._data[len(self.leaves) :] = np.reshape(
            list(map(sample.values, self._terms)), (-1, len(sample.periods))
        )
        self._tape = evaluator(expressions, rows, lambda row: row < len(self.leaves))

    def _on_terms(self, expression: Expression) -> Expression:
        """The expression with a row of data in place of each largest part without parameters."""
        starts = subtree_starts(expression)
        counts = np.cumsum([0, *(isinstance(n, Parameter) for n in expression)])
        backwards: list[Leaf | float | str] = []
        end = len(expression) - 1
        while end >= 0:
            if counts[end + 1] > counts[starts[end]]:
                backwards.append(expression[end])
                end -= 1
            else:
                part = expression[starts[end] : end + 1]
                backwards.append(self._terms.setdefault(part, Ref(str(len(self._terms)))))
                end = starts[end] - 1
        return tuple(reversed(backwards))

    def _with(self, values: Floats) -> Floats:
        data = self._data.copy()
        data[: len(self.leaves)] = values[:, None]
        return data

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """The residuals, and their slopes as (period, parameter)."""
        tape, count = self._tape, self._data.shape[1]
        found = tape.derivatives(self._with(values), 0, count)
        own = tape.entry_rows == 0
        slopes = np.zeros((count, len(self.leaves)))
        slopes[:, tape.entry_columns[own]] = found.slopes[:, own]
        return found.values[:, 0], slopes

    def actual(self, values: Floats) -> Floats:
        return self._tape.values(self._with(values), 0, self._data.shape[1])[:, 1]

    def undefined_at(self, values: Floats) -> np.ndarray:
        residuals, slopes = self.at(values)
        return np.flatnonzero(~(np.isfinite(residuals) & np.isfinite(slopes).all(axis=1)))

    def require_terms(self, values: Floats) -> None:
        """A term without a value is a fault only where it counts, and not in a branch that is not taken."""
        undefined = self.undefined_at(values)
        for term, row in zip(self._terms, self._data[len(self.leaves) :], strict=True):
            if len(own := undefined[~np.isfinite(row[undefined])]):
                raise self.sample.undefined(term, self.place, own)
