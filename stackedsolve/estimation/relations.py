"""A model's equations as they are to be estimated: as written, and without their add-factors."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.names import NameIndex, Names, texts_of
from stackedsolve.errors import InputError
from stackedsolve.estimation.regression import Relation, parameters_in
from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.expression import (
    Expression,
    Ref,
    series,
    shifted,
    substituted,
    with_values,
    with_years_as_periods,
)
from stackedsolve.model.languages.formulas import between_commas, read_formula
from stackedsolve.model.languages.grammar import EQUALS

_HEAD = re.compile(r"\AFRML\s*(<[^<>]*>|\w+(\s*<[^<>]*>)?)\s*", re.IGNORECASE)


class Relations:
    def __init__(self, definition: Definition, bank: BankArray, without: Names) -> None:
        self.definition, self.bank = definition, bank
        self.equations = {one.name: one for one in definition.equations if one.text and one.role != "reverse"}
        self.names = NameIndex(
            map(definition.spelling, self.equations), "equation for a series", self.equations
        )
        inputs = [key for key in definition.spellings if key not in self.equations]
        self.zeros = set(
            NameIndex(map(definition.spelling, inputs), "exogenous series", inputs).keys(without)
        )

    def _plain(self, equation: Equation, side: Expression) -> Expression:
        zeros = self.zeros | {equation.add_factor, equation.dummy, equation.target}
        return self.dated(substituted(side, lambda ref: (0.0,) if ref.name in zeros else (ref,)))

    def dated(self, expression: Expression) -> Expression:
        return with_years_as_periods(expression, self.bank.timeline.frequency)

    def of(self, key: str) -> Relation:
        equation = self.equations[key]
        left, right = (
            self._plain(equation, side) for side in equation.written or (equation.left, equation.right)
        )
        text = _HEAD.sub("", equation.text).rstrip(";$ \n")
        name, place = self.definition.spelling(key), self.definition.place(equation)
        return Relation(name, place, text, left, right, parameters_in(left + right))

    def formula(self, text: str, what: str) -> Expression:
        return self.dated(read_formula(self.definition, text, what, map(str, self.bank.names.names)))

    def instruments(self, given: str | Sequence[str], values: Mapping[str, float]) -> dict[str, Expression]:
        texts = [part for text in texts_of(given) for part in between_commas(text)]
        return {text: with_values(self.formula(text, f"The instrument {text!r}"), values) for text in texts}

    def long_run(self, given: str, estimated: str) -> Relation:
        """An equation as text, or that of a desired level with the actual series on its left."""
        name = f"{self.definition.spelling(estimated)}, long run"
        if len(sides := EQUALS.split(given)) == 2:
            left, right = (self.formula(side, "The long run") for side in sides)
            return Relation(name, name, given, left, right, parameters_in(left + right))
        key = self.names.one_key(given)
        desired = self.of(key)
        if key == estimated:
            raise InputError(
                "long_run names the equation for the desired level, or is an equation in levels."
            )
        left = substituted(
            desired.left, lambda ref: series(estimated if ref.name == key else ref.name, ref.shift)
        )
        return desired._replace(
            name=name, left=left, text=f"{desired.text}, for {self.definition.spelling(estimated)}"
        )

    def with_levels_written_out(self, relation: Relation, leaves: Collection[str]) -> Relation:
        """A series whose equation has these parameters follows them, so the bank's values are stale."""
        levels = {
            key: self._plain(equation, equation.right)
            for key in dict.fromkeys(ref.name for ref in relation.right if isinstance(ref, Ref))
            if (equation := self.equations.get(key)) and equation.is_explicit
            and self.definition.spelling(key) != relation.name
            and any(leaf in leaves for leaf in parameters_in(equation.right))
        }  # fmt: skip
        right = substituted(
            relation.right, lambda ref: shifted(levels[ref.name], ref.shift) if ref.name in levels else (ref,)
        )
        return relation._replace(right=right, parameters=parameters_in(relation.left + right))


def held_in(relations: Iterable[Relation], values: Mapping[str, float]) -> list[Relation]:
    return [
        one._replace(left=with_values(one.left, values), right=with_values(one.right, values))
        for one in relations
    ]
