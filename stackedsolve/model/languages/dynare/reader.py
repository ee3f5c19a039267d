"""A .mod file's model, and the statements that are left to be run in order."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from stackedsolve.errors import ModelError
from stackedsolve.model.equations import Declared, Definition, Equation
from stackedsolve.model.expression import Expression, Ref, apply, references, series
from stackedsolve.model.languages.dynare import keywords
from stackedsolve.model.languages.dynare.expressions import Scope
from stackedsolve.model.languages.dynare.macros import expand
from stackedsolve.model.languages.dynare.statements import (
    Declarations,
    Piece,
    Splitter,
    Statement,
    options_in,
)
from stackedsolve.model.languages.grammar import EQUALS, NAME
from stackedsolve.model.languages.source import MOST_FAULTS, Source, SyntaxFault, check_nodes, fault_report
from stackedsolve.model.matching import matched
from stackedsolve.model.names import plain_key

_LOCAL = re.compile(rf"#\s*({NAME})\s*=")
_PERPENDICULAR = re.compile(r"⟂|⊥|_\|_")
_INEQUALITY = re.compile(r"([<>])=?")
_DECLARING_TAGS = {"endogenous": "var", "exogenous": "varexo", "parameter": "parameters"}


class Bound(NamedTuple):
    """A complementarity condition: the equation holds unless the series is at one of its bounds."""

    series: Ref
    lower: Expression | None
    upper: Expression | None

    def applied(self, equation: Equation) -> Equation:
        residual = equation.residual
        if self.lower:
            residual = apply("min", apply("sub", (self.series,), self.lower), residual)
        if self.upper:
            residual = apply("max", apply("sub", (self.series,), self.upper), residual)
        return replace(equation, left=residual, right=(0.0,))


class _Written(NamedTuple):
    equation: Equation
    tags: dict[str, str]
    bound: Bound | None


@dataclass
class ModFile:
    source: Source
    folder: Path | None
    scope: Scope
    written: list[_Written]
    steady_state_model: list[Piece] | None
    model_options: dict[str, str]
    statements: list[Statement]

    @property
    def declared(self) -> Declarations:
        return self.scope.declared

    @property
    def bounds(self) -> list[tuple[Equation, Bound]]:
        return [(one.equation, one.bound) for one in self.written if one.bound]

    @cached_property
    def definition(self) -> Definition:
        """Without the complementarity conditions. Its parameters have no values yet."""
        return self._definition(with_bounds=False)

    @cached_property
    def bounded_definition(self) -> Definition:
        return self._definition(with_bounds=True) if self.bounds else self.definition

    def _lines_that_assign(self) -> dict[str, list[int]]:
        """By name. A 0 stands for another file, or for the steady-state block."""
        lines: dict[str, list[int]] = {}
        for piece in self.steady_state_model or ():
            lines.setdefault(piece.text.partition("=")[0].strip(), []).append(0)
        for statement in self.statements:
            if statement.keyword == "=":
                file, line = self.source.place(statement.offset)
                name = statement.rest.text.partition("=")[0].strip()
                lines.setdefault(name, []).append(line if file == self.source.name else 0)
        return lines

    def _definition(self, *, with_bounds: bool) -> Definition:
        scope, declared = self.scope, self.declared
        dynamic = [one for one in self.written if "static" not in one.tags]
        equations = [
            one.bound.applied(one.equation) if with_bounds and one.bound else one.equation for one in dynamic
        ]
        equations += [Equation(key, series(key), value) for key, value in scope.expectations.items()]
        read = {plain_key(ref.name) for one in self.written for ref in one.equation.reads}
        read |= {plain_key(ref.name) for equation in equations for ref in equation.reads}
        # Twins come together, so that a bank tells them apart too.
        steady = {steady: key for key, steady in scope.steady_keys.items() if plain_key(steady) in read}
        lines = self._lines_that_assign()
        unknowns = [*(scope.keys[name] for name in declared.named("var")), *scope.expectations]
        definition = Definition(
            source=self.source.name,
            dialect="dynare",
            equations=tuple(equations),
            spellings={
                key: name for name, key in scope.keys.items() if name in declared.kinds or key in steady
            },
            parameters={
                "%" + name: Declared(name, math.nan, assigned_in=tuple(lines.get(name, ())))
                for name in declared.named("parameters")
            },
            descriptions={
                scope.keys[name]: text
                for name, text in declared.long_names.items()
                if text and name in scope.keys
            },
            terminal="const" if "differentiate_forward_vars" in self.model_options else None,
            steady_state_of=steady,
        )
        owned = matched(definition, unknowns).equations
        replaced = [
            equation.name for equation, one in zip(owned, dynamic, strict=False) if "dynamic" in one.tags
        ]
        static = [one.equation for one in self.written if "static" in one.tags]
        if len(replaced) != len(static):
            raise ModelError(
                f"{self.source.name}: has {len(static)} [static] equations for {len(replaced)} [dynamic] "
                "ones."
            )
        by_owner = {equation.name: equation for equation in owned}
        return replace(
            definition,
            equations=tuple(by_owner[key] for key in unknowns),
            static_forms=dict(zip(replaced, static, strict=True)),
        )


def read_mod(text: str, name: str, folder: Path | None, defines: Mapping[str, object]) -> ModFile:
    source = expand(text, name, folder, defines)
    splitter = Splitter(source)
    try:
        statements = list(splitter.statements())
        for statement in statements:
            _refuse_unsupported(statement)
    except SyntaxFault as fault:
        raise ModelError(source.describe(fault)) from None

    def pieces(keyword: str) -> list[Piece]:
        return [piece for statement in statements if statement.keyword == keyword for piece in statement.body]

    if not pieces("model"):
        raise ModelError(f"{name}: has no model block. Is it meant to be included in another file?")
    reader = _ModelReader(source, splitter.declared, pieces("model"))
    options = [s.options for s in statements if s.keyword in ("model", "model_options")]
    has_formulas = any(statement.keyword == "steady_state_model" for statement in statements)
    return ModFile(
        source,
        folder,
        reader.scope,
        reader.written,
        pieces("steady_state_model") if has_formulas else None,
        {key: value for part in options for key, value in part.items()},
        [statement for statement in statements if statement.keyword not in keywords.TIMELESS],
    )


def _refuse_unsupported(statement: Statement) -> None:
    keyword = statement.keyword
    if keyword in keywords.REFUSED:
        raise SyntaxFault(f"{keyword} is not supported: {keywords.REFUSED[keyword]}.", statement.offset)
    if statement.options.get("differentiate_forward_vars"):
        raise SyntaxFault("differentiate_forward_vars is supported only for all variables.", statement.offset)


class _ModelReader:
    def __init__(self, source: Source, declared: Declarations, pieces: list[Piece]) -> None:
        self.source = source
        self.written: list[_Written] = []
        faults: list[SyntaxFault] = []
        tagged = []
        for piece in pieces:
            try:
                tagged.append(_without_tags(piece, declared))
            except SyntaxFault as fault:
                faults.append(fault)
        self.scope, nodes = Scope(declared), 0
        for tags, piece in tagged:
            try:
                nodes += self.read(tags, piece)
            except SyntaxFault as fault:
                faults.append(fault)
            check_nodes(source.name, nodes)
            if len(faults) > MOST_FAULTS:
                break
        if faults:
            raise ModelError(fault_report(source, faults))

    def read(self, tags: dict[str, str], piece: Piece) -> int:
        """Returns the number of terms."""
        scope = self.scope
        if local := _LOCAL.match(piece.text):
            if local[1] in scope.declared.kinds or local[1] in scope.local:
                raise SyntaxFault(f"{local[1]} is already declared.", piece.offset + local.start(1))
            try:
                value = scope.parse(piece.after(local.end()))
            except SyntaxFault:
                scope.local[local[1]] = (math.nan,)  # or each use of it would be a fault too
                raise
            scope.local[local[1]] = value
            return len(value)
        written, bound = piece.text, None
        if mark := _PERPENDICULAR.search(piece.text):
            bound = self.bound(piece.after(mark.end()))
            piece = Piece(piece.text[: mark.start()], piece.offset)
        elif "mcp" in tags:
            try:
                bound = self.bound(Piece(tags["mcp"], 0))
            except SyntaxFault as fault:
                raise SyntaxFault(f"in this equation's mcp tag, {fault}", piece.offset) from None
        equals = EQUALS.search(piece.text)
        left = scope.parse(Piece(piece.text[: equals.start()], piece.offset) if equals else piece)
        right = scope.parse(piece.after(equals.end())) if equals else (0.0,)
        file, line = self.source.place(piece.offset)
        label = f"[name='{tags['name']}'] " if "name" in tags else ""
        equation = Equation(
            "", left, right, line=line, file="" if file == self.source.name else file,
            written=(left, right), text=label + " ".join(written.split()) + ";",
        )  # fmt: skip
        self.written.append(_Written(equation, tags, bound))
        return len(left) + len(right)

    def bound(self, piece: Piece) -> Bound:
        """`x > a`, `a < x`, `a < x < b` and their mirror images."""
        marks = list(_INEQUALITY.finditer(piece.text))
        starts = [0, *(m.end() for m in marks)]
        stops = [*(m.start() for m in marks), len(piece.text)]
        parts = [
            self.scope.parse(Piece(piece.text[start:stop], piece.offset + start))
            for start, stop in zip(starts, stops, strict=True)
        ]
        if marks and marks[0][1] == ">":
            parts.reverse()
        unknowns = {self.scope.keys[name] for name in self.scope.declared.named("var")}
        places = [
            at for at, part in enumerate(parts) if any(ref.name in unknowns for ref in references(part))
        ]
        at = places[0] if len(places) == 1 else -1
        is_plain = at >= 0 and len(parts[at]) == 1 and len({mark[1] for mark in marks}) == 1
        if not is_plain or len(parts) > 3 or (len(parts) == 3 and at != 1):
            raise SyntaxFault(
                "a bound has the form x > a, x < b or a < x < b, for one endogenous x.", piece.offset
            )
        lower = parts[at - 1] if at else None
        upper = parts[at + 1] if at + 1 < len(parts) else None
        return Bound(Ref(references(parts[at])[0].name), lower, upper)


def _without_tags(piece: Piece, declared: Declarations) -> tuple[dict[str, str], Piece]:
    tags: dict[str, str] = {}
    while piece.text.startswith("["):
        more, piece = options_in(piece)
        tags |= more
    for tag, kind in _DECLARING_TAGS.items():
        if tag in tags:
            declared.kinds.setdefault(tags[tag], kind)
    return tags, piece
