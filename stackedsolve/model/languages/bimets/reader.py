"""bimets' MDL to a Definition. Its behavioural equations say how they are estimated, and hold no values."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from stackedsolve import limits
from stackedsolve.errors import ModelError, listing
from stackedsolve.model.equations import Declared, Definition, Equation, Specification
from stackedsolve.model.expression import (
    Expression,
    Parameter,
    Ref,
    apply,
    choose,
    series,
    shifted,
    subtree_starts,
)
from stackedsolve.model.languages.bimets.expressions import MdlParser
from stackedsolve.model.languages.bimets.groups import Group, Span, groups_in, without_comments
from stackedsolve.model.languages.coefficients import Coefficient
from stackedsolve.model.languages.grammar import EQUALS, NAME
from stackedsolve.model.languages.solving import form_of, solved_for
from stackedsolve.model.languages.source import MOST_FAULTS, Source, SyntaxFault, check_nodes, fault_report
from stackedsolve.model.names import keys_for

_SERIES = re.compile(rf"(?<![\w.])({NAME})\b(?!\s*\()")
_AUTO = re.compile(r"\s*AUTO\s*\(\s*([1-9])\s*\)\s*", re.IGNORECASE)
_RANGE = re.compile(r"\s*(\d{4})[\s,]+(\d\d?)[\s,]+(\d{4})[\s,]+(\d\d?)\s*")
_PDL = re.compile(rf"\s*({NAME})\s+(\d\d?)\s+(\d\d?)((?:\s+[NF]\b)*)\s*")
_LAGGED_COEFFICIENT = re.compile(rf"LAG\(\s*({NAME})\s*,\s*(\d\d?)\s*\)", re.IGNORECASE)


class _Case(NamedTuple):
    left: Expression
    right: Expression
    condition: Expression | None


def read_bimets(source: Source, coefficients: Iterable[Coefficient]) -> Definition:
    return _Reader(source, list(coefficients)).read()


class _Reader:
    def __init__(self, source: Source, coefficients: list[Coefficient]) -> None:
        self.source, self.code = source, without_comments(source.text)
        self.faults: list[SyntaxFault] = []
        self.groups = groups_in(self.code, self.faults)
        self.values = {(one.group, one.label): one for one in coefficients}
        self.parameters: dict[str, Declared] = {}
        self.specifications: dict[str, Specification] = {}
        # R tells y from Y, so all names must be known before any has a key.
        names = dict.fromkeys(name for group in self.groups for name in self.series_in(group))
        taken = {name.upper() for name in names}
        self.add_factors = {
            group.name: group.name + ("_ADD" if f"{group.name}_A".upper() in taken else "_A")
            for group in self.groups
        }
        names |= dict.fromkeys(self.add_factors.values())
        self.keys = dict(zip(names, keys_for(names), strict=True))

    def text(self, span: Span) -> str:
        return self.code[span.start : span.end]

    def labels_of(self, group: Group) -> list[str]:
        return [label for span in group.all("COEFF") for label in self.text(span).replace(",", " ").split()]

    def series_in(self, group: Group) -> list[str]:
        spans = [*group.all("EQ"), *group.all("IF"), *group.all("IV")]
        labels = set(self.labels_of(group))
        return [
            group.name,
            *(name for span in spans for name in _SERIES.findall(self.text(span)) if name not in labels),
        ]

    def read(self) -> Definition:
        by_name: dict[str, list[Group]] = {}
        for group in [] if self.faults else self.groups:
            by_name.setdefault(group.name, []).append(group)
        equations, nodes = [], 0
        for groups in by_name.values():
            try:
                equations.append(self.equation(groups))
                nodes += len(equations[-1].right)
            except SyntaxFault as fault:
                self.faults.append(fault)
            check_nodes(self.source.name, nodes)
            if len(self.faults) > MOST_FAULTS:
                break
        if self.faults:
            raise ModelError(fault_report(self.source, self.faults))
        if not equations:
            raise ModelError(f"{self.source.name}: has no equation to solve.")
        unused = [one for one in self.values.values() if "%" + one.declared().spelling not in self.parameters]
        remark = (
            f"the model has no {listing(' '.join(one[:2]) for one in unused)}, so their values are not used."
        )
        return Definition(
            source=self.source.name,
            dialect="bimets",
            equations=tuple(equations),
            spellings={key: name for name, key in self.keys.items()},
            parameters=self.parameters,
            optional=frozenset(self.keys[name] for name in self.add_factors.values()),
            warnings=(f"{unused[0].place}: {remark}",) if unused else (),
            specifications=self.specifications,
        )

    def equation(self, groups: list[Group]) -> Equation:
        first = groups[0]
        key, add_factor = self.keys[first.name], self.keys[self.add_factors[first.name]]
        if len(groups) > 1 and not all(group.all("IF") for group in groups):
            raise SyntaxFault(
                f"{first.name} is defined twice. Only identities with an IF> each may be.", groups[1].offset
            )
        cases = [self.case(group) for group in groups]
        written = cases[0][:2]
        errors = self.errors(first, *written)
        forms = [
            solved_for(key, case.left, apply("add", case.right + errors, series(add_factor)))
            for case in cases
        ]
        left, right = forms[0]
        if cases[0].condition:
            if any(form[0] != left for form in forms):
                raise SyntaxFault(f"the left-hand sides of {first.name} cannot be made alike.", first.offset)
            holds = cases[0].condition
            for case, form in zip(cases[1:], forms[1:], strict=True):
                right = choose(case.condition or (), form[1], right)
                holds = apply("max", holds, case.condition or ())
            # Where no condition holds, the series is undefined.
            right = apply("div", right, apply("ne", holds, 0))
            written = left, right
        spans = [span for group in groups for span in (*group.all("IF"), *group.all("EQ"))]
        text = "; ".join(" ".join(self.text(span).split()) for span in spans)
        return Equation(
            key, left, right, line=self.source.line(first.offset), text=text,
            form=form_of(key, cases[0].left), written=written, add_factor=add_factor,
        )  # fmt: skip

    def coefficient(self, group: Group, label: str) -> Parameter:
        declared = self.values.get((group.name, label), Coefficient(group.name, label, math.nan)).declared()
        if self.parameters.setdefault("%" + declared.spelling, declared).filed_as != declared.filed_as:
            raise SyntaxFault(
                f"two coefficients would be named {declared.spelling}. Rename one.", group.offset
            )
        return Parameter("%" + declared.spelling)

    def case(self, group: Group) -> _Case:
        span, condition, labels = group.one("EQ"), group.one("IF"), self.labels_of(group)
        if span is None or not (equals := EQUALS.search(self.code, *span)):
            raise SyntaxFault(f"{group.name} needs an EQ> with an '='.", group.offset)
        if not all(re.fullmatch(NAME, label) for label in labels) or not (labels or group.is_identity):
            raise SyntaxFault(
                f"{group.name} needs a COEFF> with the names of its coefficients.", group.offset
            )
        own = {label: self.coefficient(group, label) for label in labels}
        left = MdlParser(self.code, (span.start, equals.start()), self.keys, own).parse()
        right = MdlParser(self.code, (equals.end(), span.end), self.keys, own).parse()
        if Ref(self.keys[group.name]) not in left:
            raise SyntaxFault(f"the left-hand side must hold {group.name}.", span.start)
        if idle := [label for label, leaf in own.items() if leaf not in right]:
            raise SyntaxFault(f"the coefficient {listing(idle)} is not in the equation.", span.start)
        if not group.is_identity:
            right = self.specified(group, own, right)
        return _Case(
            left, right, MdlParser(self.code, condition, self.keys, {}).parse() if condition else None
        )

    def errors(self, group: Group, left: Expression, right: Expression) -> Expression:
        """What AUTO adds to the right-hand side, as further nodes: rho times each lagged residual."""
        found: Expression = ()
        for lag, leaf in enumerate(
            self.specifications[self.keys[group.name]].rhos if not group.is_identity else (), 1
        ):
            found += (*apply("mul", (Parameter(leaf),), shifted(apply("sub", left, right), -lag)), "add")
        return found

    def matched(self, span: Span, pattern: re.Pattern[str], form: str) -> re.Match[str]:
        if not (match := pattern.fullmatch(self.code, *span)):
            raise SyntaxFault(f"write this as {form}.", span.start)
        return match

    def specified(self, group: Group, own: dict[str, Parameter], right: Expression) -> Expression:
        """Notes how the equation is estimated. Returns its right-hand side with the terms that PDL adds."""
        polynomials, restrictions = {}, []
        for span in group.all("PDL"):
            label, degree, length, ends = self.matched(
                span, _PDL, "PDL> c3 1 4, with N or F to end it at 0"
            ).groups()
            if label not in own or not int(degree) < int(length):
                raise SyntaxFault(
                    "PDL> takes a coefficient, a degree, and a length above the degree.", span.start
                )
            term, leaves = _term_with(own[label], right, span), [own[label]]
            for lag in range(1, int(length)):
                leaves.append(
                    own.setdefault(f"{label}__PDL__{lag}", self.coefficient(group, f"{label}__PDL__{lag}"))
                )
                right = apply(
                    "add",
                    right,
                    tuple(leaves[-1] if node == leaves[0] else node for node in shifted(term, -lag)),
                )
                if len(right) > limits.EQUATION_NODES:
                    raise SyntaxFault(
                        f"it expands past the limit of {limits.EQUATION_NODES:,} terms.", span.start
                    )
            polynomials[", ".join(leaf.name[1:] for leaf in leaves)] = int(degree)
            restrictions += [f"{leaves[0 if end == 'N' else -1].name[1:]} = 0" for end in ends.split()]
        restrictions += [text for span in group.all("RESTRICT") for text in self.restrictions(span, own)]
        error, dates = group.one("ERROR"), group.one("TSRANGE")
        order = int(self.matched(error, _AUTO, "ERROR> AUTO(2)")[1]) if error else 0
        sample = self.matched(dates, _RANGE, "TSRANGE 1990 1 2019 4").groups() if dates else None
        self.specifications[self.keys[group.name]] = Specification(
            sample=(f"{sample[0]}:{sample[1]}", f"{sample[2]}:{sample[3]}") if sample else None,
            restrictions=tuple(restrictions),
            polynomials=polynomials,
            rhos=tuple(self.coefficient(group, f"rho{lag}").name for lag in range(1, order + 1)),
            instruments={
                self.text(span).strip(): MdlParser(self.code, span, self.keys, {}).parse()
                for span in group.all("IV")
            },
        )
        return right

    def restrictions(self, span: Span, own: dict[str, Parameter]) -> list[str]:
        """One may run over several lines, and a line may begin the next."""
        text = _LAGGED_COEFFICIENT.sub(
            lambda m: f"{m[1]}__PDL__{int(m[2])}" if int(m[2]) else m[1], self.text(span)
        )
        if unknown := [name for name in _SERIES.findall(text) if name not in own]:
            raise SyntaxFault(f"{unknown[0]} is not a coefficient of this equation.", span.start)
        text = _SERIES.sub(lambda match: own[match[1]].name[1:], text)
        found, left = [""], text.count("=")
        for line in filter(None, map(str.strip, text.split("\n"))):
            if left and "=" in found[-1] and found[-1][-1] not in "=+-*/":
                found.append("")
            found[-1], left = f"{found[-1]} {line}".strip(), left - line.count("=")
        return found


def _term_with(leaf: Parameter, right: Expression, span: Span) -> Expression:
    """The term of the sum that holds a coefficient, with its sign."""
    if right.count(leaf) != 1:
        raise SyntaxFault("a coefficient with a PDL must stand once in its equation.", span.start)
    starts, place, end, is_negative = subtree_starts(right), right.index(leaf), len(right) - 1, False
    while right[end] in ("add", "sub"):
        is_second = place >= starts[end - 1]
        is_negative ^= is_second and right[end] == "sub"
        end = end - 1 if is_second else starts[end - 1] - 1
    term = right[starts[end] : end + 1]
    return apply("neg", term) if is_negative else term
