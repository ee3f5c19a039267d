"""FRB/US as pyfrbus keeps it: an XML file with each equation, its coefficients, and other expectations."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from xml.parsers import expat

from stackedsolve import limits
from stackedsolve.errors import ModelError, listing
from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.expression import Ref
from stackedsolve.model.languages.coefficients import Coefficient
from stackedsolve.model.languages.eviews.expressions import Scope
from stackedsolve.model.languages.eviews.reader import (
    AddFactor,
    by_vector,
    definition_of,
    sides,
    with_add_factor,
)
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import MOST_FAULTS, Place, Source, SyntaxFault, check_nodes

_COEFFICIENT = re.compile(rf"({NAME})(?:\((\d{{1,9}})\))?")
_ALIASES = {"wp": "mcwp"}


@dataclass
class _Element:
    tag: str
    line: int
    pieces: list[str] = field(default_factory=list)
    children: list[_Element] = field(default_factory=list)

    def all(self, tag: str) -> list[_Element]:
        return [child for child in self.children if child.tag == tag]

    def text(self, tag: str) -> str:
        return " ".join("".join(piece for child in self.all(tag)[:1] for piece in child.pieces).split())


def _tree(source: Source) -> _Element:
    parser, opened = expat.ParserCreate("utf-8"), [_Element("", 0)]

    def start(tag: str, attributes: object) -> None:
        opened[-1].children.append(element := _Element(tag, parser.CurrentLineNumber))
        opened.append(element)
        if len(opened) > limits.NESTING:
            raise ModelError(
                f"{source.name}:{element.line}: is nested deeper than the limit of {limits.NESTING}."
            )

    def refuse(*_: object) -> None:
        # Entities can expand without limit, or read other files.
        raise ModelError(
            f"{source.name}:{parser.CurrentLineNumber}: a DOCTYPE, with its entities, is not read."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: opened.pop()
    parser.CharacterDataHandler = lambda text: opened[-1].pieces.append(text)
    parser.StartDoctypeDeclHandler, parser.buffer_text = refuse, True
    try:
        parser.Parse(source.text.encode(errors="replace"), True)
    except expat.ExpatError as fault:
        raise ModelError(
            f"{source.name}:{fault.lineno}: is not XML: {expat.ErrorString(fault.code)}."
        ) from None
    return opened[0].children[0]


def read_pyfrbus(source: Source, coefficients: Iterable[Coefficient], expectations: str | None) -> Definition:
    variables = _tree(source).all("variable")
    groups, given = _groups(source, variables, expectations), by_vector(coefficients)
    scope, equations, faults, nodes = Scope("pyfrbus", {}), [], [], 0
    for variable in variables:
        consistent = [
            form for form in variable.all("mce_equation") if form.text("mce_group").lower() in groups
        ]
        for form in (consistent or variable.all("standard_equation"))[:1]:
            try:
                own = by_vector(_coefficients(source, form))
                # Each equation has its own, which it writes as y_ec_1.
                scope.coefficients = {
                    (one.spelling.upper(), ""): given.get(key, one) for key, one in own.items()
                }
                equations.append(_equation(source, scope, variable, form))
                nodes += len(equations[-1].left) + len(equations[-1].right)
            except ModelError as fault:
                faults.append(str(fault))
        check_nodes(source.name, nodes)
    names = [equation.name for equation in equations]
    solved = set(names)
    if len(solved) < len(names):
        faults.append(f"{source.name}: {next(n for n in names if names.count(n) > 1)} has two equations.")
    if faults:
        raise ModelError("\n".join(faults[:MOST_FAULTS]))
    scope.spellings |= {f"{name}_TRAC": f"{scope.spellings[name]}_trac" for name in names}
    finished = [with_add_factor(e, AddFactor(f"{e.name}_TRAC"), solved) for e in equations]
    definition = definition_of(source.name, scope, finished, [])
    shocks = {f"{name}_AERR" for name in solved} & scope.spellings.keys()
    return replace(
        definition,
        optional=definition.optional | shocks - solved,
        descriptions={variable.text("name").upper(): variable.text("definition") for variable in variables},
    )


def _groups(source: Source, variables: list[_Element], expectations: str | None) -> set[str]:
    """Those whose expectations are consistent with the model."""
    known = {
        form.text("mce_group").lower() for variable in variables for form in variable.all("mce_equation")
    }
    asked = {_ALIASES.get(word, word) for word in re.findall(r"[^\s,+]+", str(expectations or "").lower())}
    if unknown := asked - known - {"var", "all"}:
        choices = listing(["var", "all", *sorted(known)])
        raise ModelError(
            f"{source.name}: there are no expectations named {listing(unknown)}. Choose among {choices}."
        )
    return known if "all" in asked else asked


def _coefficients(source: Source, form: _Element) -> list[Coefficient]:
    found = []
    for element in form.all("coeff"):
        place = f"{source.name}:{element.line}"
        name = _COEFFICIENT.fullmatch(element.text("cf_name"))
        try:
            value = float(element.text("cf_value"))
        except ValueError:
            value = math.nan
        if not name or not math.isfinite(value):
            raise ModelError(
                f"{place}: a coefficient needs a cf_name such as y_ec(1), and a number as its cf_value."
            )
        found.append(Coefficient(name[1], name[2] or "", value, place))
    return found


def _equation(source: Source, scope: Scope, variable: _Element, form: _Element) -> Equation:
    name, text = variable.text("name"), form.text("python_equation")
    line = (form.all("python_equation") or [form])[0].line
    try:
        left, right = sides(scope, text, 0, len(text))
        if Ref(name.upper()) not in left + right:
            raise SyntaxFault(f"the equation for {name[:40]!r} does not hold that series.", 0)
    except SyntaxFault as fault:
        raise ModelError(Source(text, source.name, [Place(source.name, line)]).describe(fault)) from None
    return Equation(name.upper(), left, right, line=line, text=text, block=variable.text("sector"))
