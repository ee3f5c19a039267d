"""An expression that a user gives beside a model, in that model's language."""

from __future__ import annotations

import re
from collections.abc import Iterable

from stackedsolve import limits
from stackedsolve.errors import InputError, warn
from stackedsolve.files import tidy
from stackedsolve.model.equations import Definition
from stackedsolve.model.expression import Expression, Parameter, series, substituted
from stackedsolve.model.languages.frm.expressions import Context, parse_expression
from stackedsolve.model.languages.source import SyntaxFault
from stackedsolve.model.names import key_among, plain_key

_BRACKET_OR_COMMA = re.compile(r"[()\[\],]")
_SHOWN = 30  # characters on each side of a fault


def read_formula(
    definition: Definition, text: str, what: str, other_series: Iterable[str] = ()
) -> Expression:
    """`what` names it in messages. A language that declares its names also gets `other_series`."""
    if len(text) > limits.SETTINGS_BYTES:
        raise InputError(f"{what} is longer than the limit of {limits.SETTINGS_BYTES // 2**20} MiB.")
    text = tidy(text)
    try:
        if definition.dialect == "dynare":
            return _in_dynare(definition, text, other_series)
        if definition.has_coefficient_file:
            return _with_coefficients(definition, text)
        declared = {one.spelling.upper(): one for one in definition.parameters.values()}
        context = Context(text, "gekko" if definition.dialect == "gekko" else "modelflow", declared)
        expression = parse_expression(context, 0, len(text))
    except SyntaxFault as fault:
        before, after = text[: fault.offset][-_SHOWN:], text[fault.offset :][:_SHOWN]
        line = (before + after).replace("\n", " ")
        raise InputError(f"{what}: {fault}\n    {line}\n    {' ' * len(before)}^") from None
    for remark in context.remarks:
        warn(f"{what}: {remark.text}")
    return expression


def between_commas(text: str) -> list[str]:
    parts, depth, begin = [], 0, 0
    for mark in _BRACKET_OR_COMMA.finditer(text + ","):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if mark[0] == "," and (depth <= 0 or mark.start() == len(text)):
            parts.append(text[begin : mark.start()].strip())
            begin = mark.end()
    return [part for part in parts if part]


def _with_coefficients(definition: Definition, text: str) -> Expression:
    from stackedsolve.model.languages.bimets.expressions import MdlParser  # other users do not wait for these
    from stackedsolve.model.languages.eviews.expressions import Scope

    declared = definition.parameters
    if definition.dialect == "bimets":
        keys = {name: key_among(name, definition.spellings) for name in re.findall(r"\w+", text)}
        return MdlParser(text, (0, len(text)), keys, {leaf[1:]: Parameter(leaf) for leaf in declared}).parse()
    known = {(one.spelling.upper(), ""): one for one in declared.values()}
    scope = Scope(
        definition.dialect,
        known | {(one.filed_as[0].upper(), one.filed_as[1]): one for one in declared.values()},
    )
    expression = scope.parse(text, 0, len(text))
    if not (scope.dated.keys() <= definition.dated.keys() and scope.parameters.keys() <= declared.keys()):
        raise SyntaxFault("only the model's own functions of time and coefficients can stand here.", 0)
    return expression


def _in_dynare(definition: Definition, text: str, other_series: Iterable[str]) -> Expression:
    from stackedsolve.model.languages.dynare.expressions import Scope  # other users do not wait for it
    from stackedsolve.model.languages.dynare.statements import Declarations, Piece

    own = [name for key, name in definition.spellings.items() if key not in definition.steady_state_of]
    taken = set(map(plain_key, definition.spellings))
    kinds = dict.fromkeys([*own, *(name for name in other_series if name.upper() not in taken)], "var")
    kinds |= {one.spelling: "parameters" for one in definition.parameters.values()}
    scope = Scope(Declarations(kinds))
    expression = scope.parse(Piece(text, 0))
    if scope.expectations:
        raise SyntaxFault("an EXPECTATION can stand only in the model.", 0)
    keys = {key: key_among(name, definition.spellings) for name, key in scope.keys.items()}
    return substituted(expression, lambda ref: series(keys[ref.name], ref.shift))
