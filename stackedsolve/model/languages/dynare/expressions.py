"""Expressions in a model block. Names keep their case and must be declared; functions match in any case."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from functools import partial

from stackedsolve.errors import suggestion
from stackedsolve.model.expression import Expression, Parameter, Ref, apply, series, shifted, substituted
from stackedsolve.model.languages.dynare.statements import Declarations, Piece
from stackedsolve.model.languages.functions import CHANGES, FUNCTIONS, Function
from stackedsolve.model.languages.grammar import (
    ARITHMETIC,
    COMPARISON,
    COMPARISONS,
    EQUALITY,
    FORTRAN_NUMBER,
    NAME,
    POWER,
    Parser,
    Syntax,
)
from stackedsolve.model.languages.source import SyntaxFault
from stackedsolve.model.names import keys_for

_SYNTAX = Syntax(
    re.compile(rf"{NAME}|{FORTRAN_NUMBER}|[<>=!]=|\S"),
    ARITHMETIC
    | {"^": ("pow", POWER)}
    | {
        symbol: (name, EQUALITY if name in ("eq", "ne") else COMPARISON)
        for symbol, name in COMPARISONS.items()
    },
    powers_group="never",
)
_CONSTANTS = {"INF": math.inf, "NAN": math.nan}
_NOT_EXPANDED = ("PAC_EXPECTATION", "VAR_EXPECTATION", "PAC_TARGET_NONSTATIONARY", "ADL")


def _sign(x: Expression) -> Expression:
    return apply("sub", apply("gt", x, 0), apply("lt", x, 0))


def _arcsine(x: Expression) -> Expression:
    cosine = apply("sqrt", apply("mul", apply("sub", 1, x), apply("add", 1, x)))
    return apply("mul", 2, apply("atan", apply("div", x, apply("add", 1, cosine))))


def _hyperbolic(operator: str, x: Expression) -> Expression:
    return apply("div", apply(operator, apply("exp", x), apply("exp", apply("neg", x))), 2)


def _area_cosine(x: Expression) -> Expression:
    return apply("log", apply("add", x, apply("sqrt", apply("sub", apply("mul", x, x), 1))))


def _area_tangent(x: Expression) -> Expression:
    return apply("div", apply("log", apply("div", apply("add", 1, x), apply("sub", 1, x))), 2)


def _area_sine(x: Expression) -> Expression:
    """By way of the tangent, since log(x + sqrt(x*x + 1)) cancels for a negative x."""
    return _area_tangent(apply("div", x, apply("sqrt", apply("add", apply("mul", x, x), 1))))


def _normal_density(x: Expression, mean: Expression = (0.0,), deviation: Expression = (1.0,)) -> Expression:
    z = apply("div", apply("sub", x, mean), deviation)
    bell = apply("exp", apply("mul", -0.5, apply("mul", z, z)))
    return apply("div", bell, apply("mul", math.sqrt(2 * math.pi), deviation))


_FUNCTIONS = {
    **{
        name.upper(): Function(1, 1, partial(apply, name))
        for name in ("log", "exp", "abs", "sqrt", "tanh", "erf", "sin", "cos", "atan")
    },
    **{name: FUNCTIONS["gekko"][name] for name in ("MIN", "MAX")},
    "LN": Function(1, 1, partial(apply, "log")),
    "LOG10": Function(1, 1, lambda x: apply("div", apply("log", x), math.log(10))),
    "CBRT": Function(1, 1, lambda x: apply("mul", _sign(x), apply("pow", apply("abs", x), 1 / 3))),
    "SIGN": Function(1, 1, _sign),
    "TAN": Function(1, 1, lambda x: apply("div", apply("sin", x), apply("cos", x))),
    "ASIN": Function(1, 1, _arcsine),
    "ACOS": Function(1, 1, lambda x: apply("sub", math.pi / 2, _arcsine(x))),
    "SINH": Function(1, 1, partial(_hyperbolic, "sub")),
    "COSH": Function(1, 1, partial(_hyperbolic, "add")),
    "ASINH": Function(1, 1, _area_sine),
    "ACOSH": Function(1, 1, _area_cosine),
    "ATANH": Function(1, 1, _area_tangent),
    "ERFC": Function(1, 1, lambda x: apply("mul", 2, apply("normcdf", apply("mul", -math.sqrt(2), x)))),
    "NORMCDF": FUNCTIONS["modelflow"]["NORMCDF"],
    "NORMPDF": Function(1, 3, _normal_density),
    "DIFF": Function(1, 1, CHANGES["DIFF"].of),
}


def steady_state_name(name: str) -> str:
    return f"STEADY_STATE({name})"


@dataclass
class Scope:
    """What the equations of one file share."""

    declared: Declarations
    local: dict[str, Expression] = field(default_factory=dict)
    # What an EXPECTATION has been given a series for: its value as seen from the period when it is formed.
    expectations: dict[str, Expression] = field(default_factory=dict)

    def __post_init__(self) -> None:
        names = [name for name, kind in self.declared.kinds.items() if kind != "parameters"]
        steady = [steady_state_name(name) for name in names]
        self.keys = dict(zip([*names, *steady], keys_for([*names, *steady]), strict=True))
        self.steady_keys = {self.keys[name]: self.keys[steady_state_name(name)] for name in names}

    def parse(self, piece: Piece) -> Expression:
        try:
            return _DynareParser(self, piece.text).parse()
        except SyntaxFault as fault:
            raise SyntaxFault(str(fault), piece.offset + fault.offset) from None


class _DynareParser(Parser):
    def __init__(self, scope: Scope, text: str) -> None:
        super().__init__(_SYNTAX, text, 0, len(text))
        self.scope = scope

    def hint(self, token: str) -> str:
        if token == "*" and self.tokens[self.at - 1] == "*":
            return " A power is written a^b."
        if token == "(" and self.tokens[self.at - 1] == ")":
            return " Only a variable can have a lag or a lead."
        return (
            " Is the semicolon of the equation above missing?" if token == "=" or token.isidentifier() else ""
        )

    def name(self, token: str) -> None:
        scope, kind = self.scope, self.scope.declared.kinds.get(token)
        self.at += 1
        has_brackets = self.tokens[self.at] == "("
        if token in scope.local:
            if has_brackets:
                self.fail(f"{token} is a model-local variable, and cannot have a lag or a lead.", self.at - 1)
            self.check_size(len(scope.local[token]), self.at - 1)
            self.nodes += scope.local[token]
        elif kind is not None:
            shift = self.shift() if has_brackets else 0
            if kind == "parameters":
                self.nodes.append(Parameter("%" + token))
            else:
                self.nodes.append(Ref(scope.keys[token], shift - (token in scope.declared.predetermined)))
        elif has_brackets:
            self.call(token)
        elif token.upper() in _CONSTANTS:
            self.nodes.append(_CONSTANTS[token.upper()])
        else:
            self.undeclared(token)

    def undeclared(self, token: str) -> None:
        hint = suggestion(token, [*self.scope.declared.kinds, *self.scope.local])
        self.fail(f"{token} is not declared.{hint}", self.at - 1)

    def shift(self) -> int:
        self.at += 1
        sign = -1 if self.tokens[self.at] == "-" else 1
        self.at += self.tokens[self.at] in ("-", "+")
        periods = self.number("a whole number of periods")
        if not periods.is_integer():
            self.fail("a lag or a lead must be a whole number.", self.at - 1)
        self.expect(")")
        return sign * int(periods)

    def call(self, token: str) -> None:
        key, place = token.upper(), self.at - 1
        if key == "STEADY_STATE":
            (inner,), steady = self.arguments(token, 1, 1), self.scope.steady_keys
            self.nodes += substituted(inner, lambda ref: series(steady.get(ref.name, ref.name)))
        elif key == "EXPECTATION":
            self.expectation(token)
        elif key in _FUNCTIONS:
            function = _FUNCTIONS[key]
            self.expand(function, self.arguments(token, function.fewest, function.most), place)
        elif key in _NOT_EXPANDED:
            self.fail(f"{token} is not supported. Write its terms out.", place)
        elif self.tokens[self.at + 1] in ("-", "+") and self.tokens[self.at + 3] == ")":
            self.undeclared(token)
        else:
            hint = suggestion(token, [*self.scope.declared.kinds, *map(str.lower, _FUNCTIONS)])
            self.fail(
                f"{token} is neither declared nor built in, and external functions are not run.{hint}", place
            )

    def expectation(self, token: str) -> None:
        """It is a surprise in the first periods, so it is a series with a history of its own."""
        formed = self.shift()
        if self.tokens[self.at] != "(":
            self.unexpected("'('")
        (inner,) = self.arguments(token, 1, 1)
        if formed == 0:
            self.nodes += inner
            return
        key = f"EXPECTATION({len(self.scope.expectations) + 1})"
        self.scope.expectations[key] = shifted(inner, -formed)
        self.nodes.append(Ref(key, formed))
