"""EViews' model text to a Definition, with every fault in one pass."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from stackedsolve.errors import ModelError, listing
from stackedsolve.model.equations import Declared, Definition, Equation
from stackedsolve.model.expression import Expression, Ref, apply, series, substituted
from stackedsolve.model.languages import codes
from stackedsolve.model.languages.coefficients import Coefficient
from stackedsolve.model.languages.eviews.expressions import Scope
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.solving import form_of, solved_for
from stackedsolve.model.languages.source import MOST_FAULTS, Source, SyntaxFault, check_nodes, fault_report

_COMMENT = re.compile(r"'[^\n]*")
_CONTINUATION = re.compile(r"(?<=[^\w])_[ \t]*\n")  # a name may end in _
_LINE = re.compile(r"\S[^\n]*")
_LEADING = re.compile(rf"(?:@identity\b\s*|{NAME}\s*:\s*)*", re.IGNORECASE)
_ADD = re.compile(rf"@add\s*(?:\(\s*([vi])\s*\)|\s)\s*({NAME})\s+({NAME})\s*", re.IGNORECASE)
_NOT_FOR_A_SOLVE = re.compile(r"@innov\b", re.IGNORECASE)
_BRACKET_OR_EQUALS = re.compile(r"[()]|(?<![<>=!])=(?!=)")


class AddFactor(NamedTuple):
    key: str
    shifts_the_series: bool = False  # and not the right-hand side


def read_eviews(source: Source, coefficients: Iterable[Coefficient]) -> Definition:
    code = _COMMENT.sub(lambda match: " " * len(match[0]), source.text)
    code = _CONTINUATION.sub(lambda match: " " * len(match[0]), code)
    scope = Scope("eviews", by_vector(coefficients))
    equations: dict[str, Equation] = {}
    declared: dict[str, tuple[AddFactor, int]] = {}
    faults, nodes = [], 0
    for start, end in _lines(code):
        try:
            if add := _ADD.fullmatch(code, start, end):
                scope.spellings.setdefault(add[3].upper(), add[3])
                declared[add[2].upper()] = AddFactor(add[3].upper(), (add[1] or "").upper() == "V"), start
                continue
            equation = _equation(scope, source, code, start, end)
            if equations.setdefault(equation.name, equation) is not equation:
                name, first = scope.spellings[equation.name], equations[equation.name].line
                raise SyntaxFault(
                    f"{name} is defined twice; it also has the equation in line {first}.", start
                )
            nodes += len(equation.left) + len(equation.right)
        except SyntaxFault as fault:
            faults.append(fault)
        if len(faults) > MOST_FAULTS:
            break
        check_nodes(source.name, nodes)
    for name, (_, offset) in declared.items():
        if name not in equations and not faults:
            faults.append(SyntaxFault(f"{name} has an add-factor, but no equation.", offset))
    if faults:
        raise ModelError(fault_report(source, faults))
    finished = [
        with_add_factor(equation, declared[name][0] if name in declared else None, set(equations))
        for name, equation in equations.items()
    ]
    warnings = [f"{source.place(remark.offset)}: {remark.text}" for remark in dict.fromkeys(scope.remarks)]
    if doubtful := [key for key in scope.unsigned if key not in equations and key not in scope.plain]:
        warnings.append(
            f"{source.place(scope.unsigned[doubtful[0]])}: {listing(map(scope.spellings.get, doubtful))} "
            "stands only as name(1), which is read as a lead. If it is a vector of coefficients, give "
            "their file with --coefficients (in Python, coefficients)."
        )
    return definition_of(source.name, scope, finished, warnings)


def by_vector(coefficients: Iterable[Coefficient]) -> dict[tuple[str, str], Declared]:
    found = {}
    for one in coefficients:
        if one.label and not one.label.isdecimal():
            raise ModelError(f"{one.place}: the index {one.label} is not a whole number.")
        if (one.group.upper(), one.label) in found:
            raise ModelError(
                f"{one.place}: {one.group}({one.label}) is given twice; names match in any case."
            )
        found[one.group.upper(), one.label] = one.declared()
    return found


def _lines(code: str) -> Iterator[tuple[int, int]]:
    return (line.span() for line in _LINE.finditer(code) if not _NOT_FOR_A_SOLVE.match(line[0]))


def _equation(scope: Scope, source: Source, code: str, start: int, end: int) -> Equation:
    if code[start] == ":":
        raise SyntaxFault("this links to an equation in a workfile. In EViews, break the links first.", start)
    leading = _LEADING.match(code, start, end)
    left, right = sides(scope, code, leading.end() if leading else start, end)
    own = next((node for node in left if isinstance(node, Ref) and node.name not in scope.dated), None)
    if own is None or Ref(own.name) not in left:
        raise SyntaxFault(
            "the first series on the left is the endogenous one, and must stand without a lag.", start
        )
    return Equation(own.name, left, right, line=source.line(start), text=source.text[start:end].strip())


def sides(scope: Scope, code: str, start: int, end: int) -> tuple[Expression, Expression]:
    """Inside brackets, = compares."""
    depth = 0
    for mark in _BRACKET_OR_EQUALS.finditer(code, start, end):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if mark[0] == "=" and depth <= 0:
            return scope.parse(code, start, mark.start()), scope.parse(code, mark.end(), end)
    raise SyntaxFault("expected an equation or @ADD, but the line has no '=' outside brackets.", start)


def with_add_factor(equation: Equation, term: AddFactor | None, endogenous: set[str]) -> Equation:
    """The equation as it is solved. Without a declared term, one may stand in its text."""
    name, left, right = equation.name, equation.left, equation.right
    equation = codes.recognise_written_terms(equation, endogenous, set())
    if term is not None:
        equation = replace(equation, add_factor=term.key)
        if term.shifts_the_series:
            shifted = apply("sub", series(name), series(term.key))
            left = substituted(left, lambda ref: shifted if ref == Ref(name) else (ref,))
        else:
            right = apply("add", right, series(term.key))
    left, right = solved_for(name, left, right)
    written = equation.left, equation.right
    return replace(equation, left=left, right=right, written=written, form=form_of(name, equation.left))


def definition_of(source: str, scope: Scope, equations: list[Equation], warnings: list[str]) -> Definition:
    if not equations:
        raise ModelError(f"{source}: has no equation to solve.")
    solved = {equation.name for equation in equations}
    terms = {term for e in equations for term in (e.add_factor, e.dummy, e.target) if term}
    return Definition(
        source=source,
        dialect=scope.dialect,
        equations=tuple(equations),
        spellings=scope.spellings,
        parameters=scope.parameters,
        optional=frozenset(terms - solved),
        warnings=tuple(warnings),
        dated=scope.dated,
        uses_year=any(ref.years for equation in equations for ref in equation.reads),
    )
