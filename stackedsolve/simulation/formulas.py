"""Expressions where series are named: telling them from names, and their values on a bank."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.dated import dated_values
from stackedsolve.banks.names import NameIndex, Names, texts_of
from stackedsolve.errors import InputError, suggestion
from stackedsolve.model.equations import Definition
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Expression, Ref, references, with_values, with_years_as_periods
from stackedsolve.model.languages.formulas import between_commas, read_formula
from stackedsolve.native.library import Floats
from stackedsolve.simulation.compiled import CompiledModel

_OPERATOR = re.compile(r"[-+/^(<>%@]|\w\s*\*\s*[\w.]")
# A bank without a model reads expressions as Gekko does.
NO_MODEL = CompiledModel(Definition("", "gekko", (), {}))


class Formula(NamedTuple):
    text: str


def may_be_a_formula(text: str) -> bool:
    return bool(_OPERATOR.search(text))


def names_and_formulas(given: Names, index: NameIndex) -> list[str | Formula]:
    """The keys that names and wildcards match. Only what matches nothing can be an expression."""
    found: list[str | Formula] = []
    for text in texts_of(given):
        for part in [text] if index.key(text) else between_commas(text):
            try:
                found += index.keys(part)
            except InputError:
                if not may_be_a_formula(part):
                    raise
                found.append(Formula(part))
    return list(dict.fromkeys(found))


def expression_on(model: CompiledModel, text: str, names: NameIndex) -> Expression:
    """All that it reads must be among the names, or the model's own."""
    definition = model.as_written
    expression = read_formula(definition, text, f"The expression {text[:60]!r}", map(str, names.names))
    for ref in references(expression):
        if ref.name not in names and ref.name not in definition.spellings:
            name = next((word for word in re.findall(r"\w+", text) if word.upper() == ref.name), ref.name)
            hint = suggestion(name, map(str, names.names))
            raise InputError(f"There is no series named {name}, which {text[:60]!r} reads.{hint}")
    return expression


def values_on(model: CompiledModel, expression: Expression, bank: BankArray, periods: range) -> Floats:
    """NaN where it is undefined."""
    definition = model.as_written

    def read(ref: Ref) -> Floats:
        values = dated_values(
            definition, ref.name, bank, range(periods.start + ref.shift, periods.stop + ref.shift)
        )
        return np.nan_to_num(values) if ref.name in definition.optional else values

    plain = with_years_as_periods(with_values(expression, model.values), bank.timeline.frequency)
    values = np.broadcast_to(evaluate(plain, read), len(periods))
    return np.where(np.isfinite(values), values, np.nan)
