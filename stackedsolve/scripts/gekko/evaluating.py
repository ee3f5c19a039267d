"""Expressions and names to their values."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from stackedsolve.errors import InputError, suggestion
from stackedsolve.model.expression import Expression, fold
from stackedsolve.scripts.gekko import terms
from stackedsolve.scripts.gekko.functions import BUILTINS, Context, wrong_count
from stackedsolve.scripts.gekko.operators import combine, date_in, indexed, within_limit
from stackedsolve.scripts.gekko.state import Name, State
from stackedsolve.scripts.gekko.terms import Statement, Variable, lone
from stackedsolve.scripts.gekko.values import (
    Series,
    Span,
    Value,
    as_list,
    as_number,
    as_text,
    as_whole,
    span_of,
    wrong_kind,
)


@dataclass
class Evaluator:
    """For one statement."""

    state: State
    call: Callable[[Statement, list[Value]], Value]  # runs a script's own function
    span: Span | None = None  # the statement's own period
    reads_ref: bool = False  # a series without a bank comes from Ref
    lagged: list[Series] = field(default_factory=list)  # all that were read as x[-1]

    def periods(self, frequency: int | None = None) -> range:
        return self.state.span(self.span).at(frequency or self.state.frequency)

    def within(self, dates: terms.Dates | None) -> Evaluator:
        return replace(self, span=span_of(*map(self.value, dates))) if dates else self

    def value(self, expression: Expression) -> Value:
        return fold(expression, self._leaf, combine)

    def text(self, text: terms.Text) -> str:
        found = [piece if isinstance(piece, str) else as_text(self.value(piece)) for piece in text.pieces]
        within_limit(sum(map(len, found)))
        return "".join(found)

    def word(self, expression: Expression) -> str:
        """An option's value, or an item in a loop: a bare word is its own text."""
        term = lone(expression)
        if isinstance(term, Variable) and term.is_bare:
            return ", ".join(self.texts(term)[0])
        return as_text(self.value(expression))

    def is_on(self, statement: Statement, option: str, default: bool = False) -> bool:
        if option not in statement.options:
            return default
        word = self.word(statement.options[option]).lower() if statement.options[option] else "yes"
        if word not in ("yes", "no"):
            raise InputError(f"The option {option} takes yes or no, not {word[:40]!r}.")
        return word == "yes"

    def texts(self, variable: Variable) -> tuple[list[str], bool]:
        """All the ways to fill in a name's { }, and whether any held a list."""
        pieces = [piece if isinstance(piece, str) else self.value(piece) for piece in variable.pieces]
        choices = [
            list(map(as_text, piece)) if isinstance(piece, list) else [as_text(piece)] for piece in pieces
        ]
        within_limit(math.prod(map(len, choices)))
        return list(map("".join, itertools.product(*choices))), any(isinstance(p, list) for p in pieces)

    def names(self, expressions: Iterable[Expression], *, expand: bool = True) -> list[Name]:
        found = []
        for expression in expressions:
            if not isinstance(variable := lone(expression), Variable):
                raise InputError("Expected a name, not an expression.")
            for name in map(self.state.name, self.texts(variable)[0]):
                found += self.state.matching(name) if expand else [name]
        return found

    def one_name(self, expression: Expression) -> Name:
        if len(names := self.names([expression], expand=False)) != 1:
            raise InputError(f"Expected one name, not {len(names)}.")
        return names[0]

    def items(self, listed: terms.Items, count: int | None = None) -> list[Value]:
        """`count` is how many `rep *` fills up to."""
        groups: list[list[Value]] = []
        open_ended = []
        for value, repeats in listed.items:
            term = lone(value)
            is_word = listed.is_naked and isinstance(term, Variable) and term.is_bare
            group = self.texts(term)[0] if is_word and isinstance(term, Variable) else [self.value(value)]
            if repeats == ():
                open_ended.append(len(groups))
            elif repeats is not None:
                times = as_whole(self.value(repeats))
                within_limit(times * len(group) + sum(map(len, groups)))
                group = group * times
            groups.append(group)
        if open_ended:
            if count is None or len(open_ended) > 1:
                raise InputError("rep * can stand once, in a list that is assigned to a series.")
            groups[open_ended[0]] *= count + 1 - sum(map(len, groups))
        found = [item for group in groups for item in group]
        # In `01, 02, 10`, all are codes.
        return list(map(as_text, found)) if listed.is_naked and any(type(i) is str for i in found) else found

    @contextlib.contextmanager
    def bound(self, values: Mapping[str, Value]) -> Iterator[None]:
        """Local variables, which hide others for a while."""
        local = self.state.local
        hidden = {key: local[key] for key in values if key in local}
        local.update(values)
        try:
            yield
        finally:
            for key in values:
                local.pop(key, None)
            local.update(hidden)

    def _leaf(self, term: object) -> Value:
        match term:
            case Variable():
                return self._variable(term)
            case terms.Text():
                return self.text(term)
            case terms.Date():
                return term.period
            case terms.Items():
                return self.items(term)
            case terms.Matrix():
                return self._matrix(term)
            case terms.Indexed():
                return self._indexed(term)
            case terms.Member():
                return self._member(term)
            case terms.Call():
                return self._call(term)
        return term

    def _variable(self, variable: Variable) -> Value:
        texts, is_list = self.texts(variable)
        names, values = list(map(self.state.name, texts)), []
        for name in itertools.chain.from_iterable(map(self.state.matching, names)):
            from_ref = (
                self.reads_ref and name.is_series and not name.bank and name.key not in self.state.local
            )
            values.append(self.state.get(name._replace(bank="ref") if from_ref else name))
        return values if is_list or names[0].is_pattern else values[0]

    def _matrix(self, matrix: terms.Matrix) -> Value:
        rows = [[self.value(cell) for cell in row] for row in matrix.rows]
        if len(rows) == 1 and len(rows[0]) == 1 and isinstance(rows[0][0], str):
            pattern = self.state.name(rows[0][0])
            found = [name for name in self.state.matching(pattern) if self.state.find(name) is not None]
            keeps_frequency = "!" in rows[0][0]
            return [
                (f"{name.bank}:" if name.bank else "")
                + name.spelling
                + (f"!{name.frequency}" if keeps_frequency else "")
                for name in found
            ]
        if len(set(map(len, rows))) > 1:
            raise InputError("The matrix's rows differ in length.")
        return np.array([list(map(as_number, row)) for row in rows])

    def _indexed(self, term: terms.Indexed) -> Value:
        base = self.value(term.base)
        indexes = [self.value(index) for index in term.indexes]
        name = lone(term.base)
        is_several_series = isinstance(name, Variable) and name.is_bare and isinstance(base, list)
        found = []
        for one in base if is_several_series else [base]:
            found.append(indexed(one, indexes))
            if isinstance(one, Series) and date_in(one, indexes[0]) is None and indexes[0] < 0:
                self.lagged.append(one)
        return found if is_several_series else found[0]

    def _member(self, term: terms.Member) -> Value:
        if not isinstance(base := self.value(term.base), dict):
            raise wrong_kind(base, f"something that has a part named {term.member}")
        if term.member not in base:
            raise InputError(f"{term.name}: the parts are {' and '.join(base)}.")
        return base[term.member]

    def arguments(self, routine: Statement, given: Iterable[Expression]) -> list[Value]:
        """A parameter of the type `name` takes a bare word."""
        expressions = list(given)
        if len(expressions) != len(routine.bindings):
            raise InputError(
                f"{routine.word} takes {len(routine.bindings)} arguments, not {len(expressions)}."
            )
        return [
            self.word(expression) if binding.kind == "name" else self.value(expression)
            for binding, expression in zip(routine.bindings, expressions, strict=True)
        ]

    def _call(self, call: terms.Call) -> Value:
        if routine := self.state.routines.get(("function", call.function)):
            if call.dates:
                raise InputError(f"{call.function} takes no period.")
            return self.call(routine, self.arguments(routine, call.arguments))
        if (builtin := BUILTINS.get(call.function)) is None:
            raise InputError(
                f"There is no function named {call.function}.{suggestion(call.function, BUILTINS)}"
            )
        if fault := wrong_count(call.function, len(call.arguments)):
            raise InputError(fault)
        inner = self.within(call.dates)
        if call.function == "sum" and len(call.arguments) == 2 and (lists := _lists_in(call.arguments[0])):
            return builtin.run(inner._for_each(lists, call.arguments[1]))
        arguments = [inner.value(argument) for argument in call.arguments]
        return (
            builtin.run(Context(self.state, inner.span), *arguments)
            if builtin.takes_context
            else builtin.run(*arguments)
        )

    def _for_each(self, lists: list[Variable], expression: Expression) -> list[Value]:
        """In `sum(#i, x{#i})`, the list's name stands for each of its items."""
        keys = [one.name.lower() for one in lists]
        choices = [as_list(self._variable(one)) for one in lists]
        self.state.count_steps(math.prod(map(len, choices)))
        found = []
        for items in itertools.product(*choices):
            with self.bound(dict(zip(keys, items, strict=True))):
                found.append(self.value(expression))
        return found


def _lists_in(expression: Expression) -> list[Variable]:
    term = lone(expression)
    parts = [lone(item.value) for item in term.items] if isinstance(term, terms.Items) else [term]
    lists = [part for part in parts if isinstance(part, Variable) and part.name[0] == "#"]
    return lists if len(lists) == len(parts) else []
