"""Expressions in bimets' MDL, which are R's."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial

from stackedsolve.errors import suggestion
from stackedsolve.model.expression import Expression, Parameter, Ref, apply, shifted
from stackedsolve.model.languages.functions import FUNCTIONS, Function, count_of
from stackedsolve.model.languages.grammar import (
    AND,
    ARITHMETIC,
    COMPARISON,
    COMPARISONS,
    NAME,
    NUMBER,
    OR,
    POWER,
    Parser,
    Syntax,
)

_SYNTAX = Syntax(
    re.compile(rf"{NAME}|{NUMBER}|\*\*|[<>=!]=|&&|\|\||\S"),
    ARITHMETIC
    | {symbol: (name, COMPARISON) for symbol, name in COMPARISONS.items()}
    | dict.fromkeys(("^", "**"), ("pow", POWER))
    | dict.fromkeys(("&", "&&"), ("both", AND))
    | dict.fromkeys(("|", "||"), ("either", OR)),
    powers_group="right",
)
_ONE: Expression = (1.0,)


def _moved(direction: int, expression: Expression, periods: Expression = _ONE) -> Expression:
    return expression if periods == (0.0,) else shifted(expression, direction * count_of(periods))


def _change(expression: Expression, periods: Expression = _ONE) -> Expression:
    return apply("sub", expression, _moved(-1, expression, periods))


def _in_percent(expression: Expression, periods: Expression = _ONE) -> Expression:
    return apply("mul", 100, apply("sub", apply("div", expression, _moved(-1, expression, periods)), 1))


def _moving(name: str, expression: Expression, periods: Expression = _ONE) -> Expression:
    return FUNCTIONS["gekko"][name].expand(expression, periods)


MDL_FUNCTIONS = {
    **{name: FUNCTIONS["gekko"][name] for name in ("LOG", "EXP", "ABS")},
    **{name: Function(1, 2, partial(_moving, name)) for name in ("MOVAVG", "MOVSUM")},
    "TSLAG": Function(1, 2, partial(_moved, -1)),
    "TSLEAD": Function(1, 2, partial(_moved, 1)),
    "TSDELTA": Function(1, 2, _change),
    "TSDELTALOG": Function(1, 2, lambda expression, *periods: _change(apply("log", expression), *periods)),
    "TSDELTAP": Function(1, 2, _in_percent),
}


class MdlParser(Parser):
    def __init__(
        self, code: str, span: tuple[int, int], keys: Mapping[str, str], coefficients: Mapping[str, Parameter]
    ) -> None:
        """`keys` are those of the series, and `coefficients` the equation's own, both as they are spelled."""
        super().__init__(_SYNTAX, code, *span)
        self.keys, self.coefficients = keys, coefficients

    def hint(self, token: str) -> str:
        return " Is the keyword of the next statement missing?" if token == "=" else ""

    def name(self, token: str) -> None:
        self.at += 1
        if self.tokens[self.at] == "(":
            place = self.at - 1
            if (function := MDL_FUNCTIONS.get(token.upper())) is None:
                hint = suggestion(token, MDL_FUNCTIONS) or " A lag is written as TSLAG(x, 1)."
                self.fail(f"{token} is not a function.{hint}", place)
            self.expand(function, self.arguments(token, function.fewest, function.most), place)
        elif token in self.coefficients:
            self.nodes.append(self.coefficients[token])
        elif token in self.keys:
            self.nodes.append(Ref(self.keys[token]))
        else:
            self.fail(f"{token} is a coefficient of another equation. Add it to COEFF> here.", self.at - 1)
