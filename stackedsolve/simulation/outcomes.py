"""An expression as an unknown of its own, so that it can be a goal, be differentiated or be drawn."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from stackedsolve.banks.names import NameIndex
from stackedsolve.model.equations import Equation
from stackedsolve.model.expression import references, series
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.formulas import Formula, expression_on, names_and_formulas
from stackedsolve.simulation.wording import CHANGE_GOAL


def with_outcomes(model: CompiledModel, texts: Iterable[str], bank_names: Iterable[object]) -> CompiledModel:
    """The model with an equation for each of the texts that is an expression, under that text as its name."""
    definition = model.as_written
    solved = NameIndex(map(definition.spelling, definition.solved), "endogenous series", definition.solved)
    found = [
        item.text for text in texts for item in names_and_formulas(text, solved) if isinstance(item, Formula)
    ]
    if not found:
        return model
    names, equations, spellings = NameIndex(bank_names), {}, dict(definition.spellings)
    for text in found:
        expression = expression_on(model, text, names)
        equations[text.upper()] = Equation(text.upper(), series(text.upper()), expression, text=text)
        spellings[text.upper()] = text
        for ref in references(expression):
            spellings.setdefault(ref.name, str(names.spelling(ref.name)) if ref.name in names else ref.name)
    extended = replace(
        definition,
        equations=(*definition.equations, *equations.values()),
        spellings=spellings,
        outcomes=definition.outcomes | equations.keys(),
        uses_year=definition.uses_year or any(ref.years for e in equations.values() for ref in e.reads),
    )
    return model.variant(tuple(found), extended)


def goal_texts(names: Iterable[object]) -> list[str]:
    """A goal for the change in a series needs no equation."""
    return [
        change[1] if (change := CHANGE_GOAL.fullmatch(str(name).strip())) else str(name) for name in names
    ]
