"""Expressions in Gekko's and ModelFlow's .frm files."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from stackedsolve.errors import suggestion
from stackedsolve.model.equations import Declared
from stackedsolve.model.expression import Expression, Parameter, Ref, apply, series
from stackedsolve.model.languages.frm import traps
from stackedsolve.model.languages.functions import CHANGES, FUNCTIONS, Change, Function
from stackedsolve.model.languages.grammar import (
    ARITHMETIC,
    COMPARISON,
    COMPARISONS,
    NAME,
    NUMBER,
    POWER,
    PRODUCT,
    Parser,
    Syntax,
)
from stackedsolve.model.languages.source import Dialect

_TOKEN = re.compile(rf"(?i:NORM\.(?:CDF|PPF))|{NAME}|{NUMBER}|\*\*|[<>=!]=|\S")
_SYNTAX = {
    "gekko": Syntax(
        _TOKEN,
        ARITHMETIC | {"**": ("pow", POWER), "^": ("pow", POWER), "%": ("rem", PRODUCT)},
        powers_group="left",
        sign_binds_first=True,
    ),
    "modelflow": Syntax(
        _TOKEN,
        ARITHMETIC
        | {"**": ("pow", POWER), "%": ("mod", PRODUCT)}
        | {symbol: (operator, COMPARISON) for symbol, operator in COMPARISONS.items()},
        powers_group="right",
        chains_comparisons=True,
    ),
}


class Remark(NamedTuple):
    offset: int
    text: str


@dataclass
class Context:
    """What the expressions of one file share. Its dictionaries are by upper-case name."""

    code: str
    dialect: Dialect
    parameters: dict[str, Declared] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    calls_like_lags: dict[str, Remark] = field(default_factory=dict)  # such as exp(-1)
    # How the current equation spells each series that it reads without a lag or a lead.
    spelled_here: dict[str, str] = field(default_factory=dict)
    uses_year: bool = False

    def change(self, function: str) -> Change:
        self.uses_year |= CHANGES[function].over_a_year
        return CHANGES[function]

    def count_of_periods(self, leaf: Parameter) -> float:
        """A parameter's value, which from now on is part of the equations' shape."""
        key = leaf.name.removeprefix("%").upper()
        self.parameters[key] = self.parameters[key]._replace(shapes_equations=True)
        return self.parameters[key].value


def parameter_leaf(declared: Declared) -> Parameter:
    return Parameter("%" + declared.spelling)


def parse_expression(context: Context, start: int, end: int) -> Expression:
    """Parse `context.code[start:end]`."""
    return _FrmParser(context, start, end).parse()


class _FrmParser(Parser):
    def __init__(self, context: Context, start: int, end: int) -> None:
        super().__init__(_SYNTAX[context.dialect], context.code, start, end)
        self.context, self.gekko = context, context.dialect == "gekko"
        self.warned = False

    def hint(self, token: str) -> str:
        if token in COMPARISONS and self.gekko:
            return " Gekko has no comparisons; for a ModelFlow file, set the dialect to modelflow."
        if token in ("^", "[", ";") and not self.gekko:
            return " This is Gekko's syntax, and the file is read as ModelFlow's: use **, x(-1) and $."
        if token == "," and self.tokens[self.at + 1][:1].isdigit():
            return " Numbers take a decimal point."
        if token in ("(", "[") and self.at and self.tokens[self.at - 1] == ")":
            return " Only a series can be lagged this way; write lag(expression, 1)."
        return super().hint(token)

    def remark(self, text: str) -> None:
        """One remark is enough to make its reader look at the expression."""
        if not self.warned:
            self.warned = True
            self.context.remarks.append(Remark(self.offset(self.at), text))

    def ambiguous(self, message: str) -> None:
        self.remark(f"{message}. Add brackets to say which is meant.")

    def symbol(self, token: str) -> None:
        if token == "%" and self.gekko:
            self.nodes.append(self.parameter())
        else:
            super().symbol(token)

    def parameter(self) -> Parameter:
        name, declared = self.tokens[self.at + 1], self.context.parameters
        if name.upper() not in declared:
            self.fail(f"%{name} has no VAL statement.{suggestion(name, declared)}")
        self.at += 2
        return parameter_leaf(declared[name.upper()])

    def name(self, token: str) -> None:
        key, tokens = token.upper(), self.tokens
        self.at += 1
        opening = tokens[self.at]
        if opening == "(":
            functions = FUNCTIONS[self.context.dialect]
            always_function = key in ("LOG", "EXP") or (not self.gekko and key in functions)
            length = 4 if tokens[self.at + 2] == "%" else 3
            looks_shifted = (
                tokens[self.at + 1] in ("-", "+")
                and tokens[self.at + length] == ")"
                and (length == 4 or tokens[self.at + 2].lstrip(".")[:1].isdigit())
            )
            if always_function and looks_shifted and key not in self.context.calls_like_lags:
                argument = "".join(tokens[self.at + 1 : self.at + length])
                text = traps.function_or_series(token, argument, has_square_brackets=self.gekko)
                self.context.calls_like_lags[key] = Remark(self.offset(self.at - 1), text)
            if always_function or not looks_shifted:
                return self.call(token)
        self.context.spellings.setdefault(key, token)
        if opening == "(" or (opening == "[" and self.gekko):
            return self.shifted_series(key, ")" if opening == "(" else "]")
        if (earlier := self.context.spelled_here.setdefault(key, token)) != token:
            self.remark(traps.two_spellings(earlier, token))
        self.nodes.append(Ref(key))

    def shifted_series(self, key: str, closing: str) -> None:
        sign = self.tokens[self.at + 1]
        if sign not in ("-", "+"):
            self.fail("a lag or lead needs its sign, as in x[-1] or x[+1]; fixed dates are not allowed.")
        self.at += 2
        if self.tokens[self.at] == "%" and self.gekko:
            distance = self.context.count_of_periods(self.parameter())
        else:
            distance = self.number("a number of periods")
        shift = -distance if sign == "-" else distance
        self.expect(closing)
        whole = math.trunc(shift)
        if whole == shift:
            self.nodes.append(Ref(key, whole))
        else:
            weight = abs(shift - whole)
            near = series(key, whole)
            far = series(key, whole + (1 if shift > 0 else -1))
            self.nodes += apply("add", apply("mul", 1 - weight, near), apply("mul", weight, far))

    def call(self, token: str) -> None:
        key, place = token.upper(), self.at - 1
        function = FUNCTIONS[self.context.dialect].get(key)
        if function is None and key not in CHANGES:
            self.fail(self.unknown_function(token), place)
        function = function or Function(1, 1, self.context.change(key).of)
        arguments = self.arguments(token, function.fewest, function.most)
        if function.counts_periods:
            arguments[-1] = self.as_count(arguments[-1])
        self.expand(function, arguments, place)

    def as_count(self, argument: Expression) -> Expression:
        match argument:
            case (Parameter() as leaf,):
                return (self.context.count_of_periods(leaf),)
            case (Parameter() as leaf, "neg"):
                return (-self.context.count_of_periods(leaf),)
        return argument

    def unknown_function(self, token: str) -> str:
        key = token.upper()
        other: Dialect = "modelflow" if self.gekko else "gekko"
        if self.tokens[self.at + 1].isdigit() and self.tokens[self.at + 2] == ")":
            periods = self.tokens[self.at + 1]
            return f"{token} is not a function. A lag or lead needs its sign: {token}(-{periods})."
        if key in FUNCTIONS[other]:
            return (
                f"{token} exists only in the {other} dialect, and the file is read as {self.context.dialect}."
            )
        if key in ("QGAMMA", "SUM") and not self.gekko:
            return f"ModelFlow's {key} is not supported."
        known = [name.lower() for name in (*FUNCTIONS[self.context.dialect], *CHANGES)]
        return f"{token} is not a function.{suggestion(token, known)}"
