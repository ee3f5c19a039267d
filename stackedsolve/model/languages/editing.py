"""A definition with equations replaced, added or dropped. The new ones are in the model's own language."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from stackedsolve.errors import ModelError
from stackedsolve.files import tidy
from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.expression import Ref, references
from stackedsolve.model.languages.bimets.reader import read_bimets
from stackedsolve.model.languages.coefficients import Coefficient
from stackedsolve.model.languages.eviews.reader import AddFactor, read_eviews, with_add_factor
from stackedsolve.model.languages.formulas import read_formula
from stackedsolve.model.languages.frm.reader import read_frm
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import Source
from stackedsolve.model.names import key_among

_SOURCE = "<new equations>"
_STATEMENT = re.compile(rf"\s*(?:({NAME})\s*:)?(.*?)(?<![<>=!])=(?!=)(.*)", re.DOTALL)


def edited(old: Definition, text: str, dropped: Collection[str]) -> Definition:
    """`dropped` is by key. An equation that goes takes its reverse steps with it."""
    new = _read(old, tidy(text)) if text.strip() else Definition(_SOURCE, old.dialect, (), {})
    if both := [old.spelling(key) for key in dropped if key in new.solved]:
        raise ModelError(f"{both[0]} is both dropped and given a new equation.")
    gone = {*dropped, *new.solved}
    terms = {
        term
        for key in gone & old.solved.keys()
        for term in (old.solved[key].add_factor, old.solved[key].target)
    }
    steps = {(equation.name, equation.role) for equation in new.equations}
    replacements = {key: replace(equation, file=_SOURCE) for key, equation in new.solved.items()}
    equations = []
    for equation in old.equations:
        if equation.role == "solved" and equation.name in gone:
            equations += [replacements.pop(equation.name)] if equation.name in replacements else []
        elif (equation.name, equation.role) not in steps and not (
            equation.role == "reverse" and equation.name in terms
        ):
            equations.append(equation)
    equations += [
        *replacements.values(),
        *(replace(e, file=_SOURCE) for e in new.equations if e.role != "solved"),
    ]
    solved = {equation.name for equation in equations if equation.role == "solved"}
    if not solved:
        raise ModelError(f"{old.source}: no equation would be left.")
    return replace(
        old,
        equations=tuple(equations),
        spellings=new.spellings | old.spellings,
        parameters=old.parameters | new.parameters,
        optional=(old.optional | new.optional) - solved,
        descriptions=old.descriptions | new.descriptions,
        warnings=new.warnings,
        content=None,
        dated=old.dated | new.dated,
        specifications={key: one for key, one in old.specifications.items() if key not in gone}
        | new.specifications,
        static_forms={key: one for key, one in old.static_forms.items() if key not in gone},
        uses_year=old.uses_year or new.uses_year or any(r.years for e in new.equations for r in e.reads),
    )


def _read(old: Definition, text: str) -> Definition:
    values = [
        Coefficient(one.filed_as[0], one.filed_as[1], one.value)
        for one in old.parameters.values()
        if one.filed_as
    ]
    if old.dialect == "eviews":
        return _with_old_add_factors(old, read_eviews(Source(text, _SOURCE), values))
    if old.dialect == "bimets":
        whole = text if re.match(r"\s*MODEL\b", text) else f"MODEL\n{text}\nEND"
        # A new specification is to be estimated anew, so it takes no old values.
        return read_bimets(Source(whole, _SOURCE), [])
    if old.dialect in ("gekko", "modelflow"):
        new = read_frm(text, _SOURCE, old.dialect, old.parameters.values())  # type: ignore[arg-type]
        if new.sections:
            raise ModelError(f"{_SOURCE}: a section cannot be added.")
        return new
    return _with_old_add_factors(old, _as_formulas(old, text))


def _with_old_add_factors(old: Definition, new: Definition) -> Definition:
    """Where add-factors are declared apart from the equations, a new equation keeps the old one's."""
    equations = []
    for equation in new.equations:
        term = old.solved[equation.name].add_factor if equation.name in old.solved else None
        if term and equation.written and Ref(term) not in equation.reads:
            plain = replace(equation, left=equation.written[0], right=equation.written[1])
            equation = with_add_factor(plain, AddFactor(term), set(old.solved))
        equations.append(equation)
    return replace(new, equations=tuple(equations))


def _as_formulas(old: Definition, text: str) -> Definition:
    """Each `left = right;` determines the first series on its left, or that of a label `name:` before it."""
    equations: dict[str, Equation] = {}
    known = {one.spelling for one in old.parameters.values()}
    words = [
        word
        for word in dict.fromkeys(re.findall(rf"(?<![\w.])({NAME})\b(?!\s*\()", text))
        if word not in known
    ]
    for statement in filter(str.strip, text.split(";")):
        if not (match := _STATEMENT.fullmatch(statement)):
            raise ModelError(f"{_SOURCE}: {statement.strip()[:60]!r} has no '='.")
        left, right = (read_formula(old, side, _SOURCE, words) for side in match.groups()[1:])
        name = (
            key_among(match[1], old.spellings)
            if match[1]
            else next((ref.name for ref in references(left)), "")
        )
        if not any(ref.name == name for ref in references(left + right)) or name in equations:
            raise ModelError(
                f"{_SOURCE}: {statement.strip()[:60]!r} needs a series of its own, as in `c: 1/c = ...`."
            )
        equations[name] = Equation(name, left, right, text=statement.strip(), written=(left, right))
    return Definition(
        _SOURCE,
        old.dialect,
        tuple(equations.values()),
        {word.upper(): word for word in words if key_among(word, old.spellings) not in old.spellings},
    )
