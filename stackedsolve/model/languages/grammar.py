"""The text of an expression to a postfix tree, under either dialect's precedence."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, NoReturn

from stackedsolve import limits
from stackedsolve.errors import suggestion
from stackedsolve.model.equations import Declared
from stackedsolve.model.expression import Expression, Node, Parameter, Ref, apply, series
from stackedsolve.model.languages import traps
from stackedsolve.model.languages.functions import CHANGES, FUNCTIONS, ArgumentFault, Change
from stackedsolve.model.languages.source import Dialect, SyntaxFault

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"(?i:NORM\.(?:CDF|PPF))|{NAME}|{NUMBER}|\*\*|[<>=!]=|\S")
_END = ""

_COMPARISON, _SUM, _PRODUCT, _POWER = 1, 2, 3, 4
_ARITHMETIC = {
    "+": ("add", _SUM),
    "-": ("sub", _SUM),
    "*": ("mul", _PRODUCT),
    "/": ("div", _PRODUCT),
    "**": ("pow", _POWER),
}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_BINARY = {
    "gekko": _ARITHMETIC | {"^": ("pow", _POWER), "%": ("rem", _PRODUCT)},
    "modelflow": _ARITHMETIC
    | {"%": ("mod", _PRODUCT)}
    | {symbol: (operator, _COMPARISON) for symbol, operator in _COMPARISONS.items()},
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
    return _Parser(context, start, end).parse()


class _Parser:
    def __init__(self, context: Context, start: int, end: int) -> None:
        self.context, self.start, self.end = context, start, end
        self.gekko = context.dialect == "gekko"
        self.binary = _BINARY[context.dialect]
        # Spare end marks let a lag be matched by looking ahead freely.
        self.tokens: list[str] = [*_TOKEN.findall(context.code, start, end), *[_END] * 6]
        self.at = 0
        self.depth = 0
        self.warned = False
        self.nodes: list[Node] = []

    def parse(self) -> Expression:
        self.expression(_COMPARISON)
        if self.tokens[self.at] != _END:
            self.unexpected("an operator")
        self.check_size(0, 0)
        for node in self.nodes:
            if type(node) is Ref and abs(node.shift + node.years) > limits.SHIFT:
                self.fail(f"{node.name} is shifted by more than the limit of {limits.SHIFT} periods.", 0)
        return tuple(self.nodes)

    def offset(self, token: int) -> int:
        """Positions are only needed for messages, so they are found by scanning again."""
        found = next(islice(_TOKEN.finditer(self.context.code, self.start, self.end), token, None), None)
        if found:
            return found.start()
        return self.start + len(self.context.code[self.start : self.end].rstrip())

    def fail(self, message: str, token: int | None = None) -> NoReturn:
        raise SyntaxFault(message, self.offset(self.at if token is None else token))

    def unexpected(self, wanted: str) -> NoReturn:
        token, hint = self.tokens[self.at], ""
        if token in _COMPARISONS and self.gekko:
            hint = " Gekko has no comparisons; for a ModelFlow file, set the dialect to modelflow."
        elif token in ("^", "[", ";") and not self.gekko:
            hint = " This is Gekko's syntax, and the file is read as ModelFlow's: use **, x(-1) and $."
        elif token == "=":
            hint = " Is the end of the equation above missing?"
        elif token == "," and self.tokens[self.at + 1][:1].isdigit():
            hint = " Numbers take a decimal point."
        elif token in ("(", "[") and self.at and self.tokens[self.at - 1] == ")":
            hint = " Only a series can be lagged this way; write lag(expression, 1)."
        found = repr(token[:40]) if token else "the end of the equation"
        self.fail(f"expected {wanted}, found {found}.{hint}")

    def expect(self, token: str) -> None:
        if self.tokens[self.at] != token:
            self.unexpected(f"an operator or '{token}'")
        self.at += 1

    def check_size(self, extra: int, token: int) -> None:
        if len(self.nodes) + extra > limits.EQUATION_NODES:
            self.fail(f"the equation expands past the limit of {limits.EQUATION_NODES:,} terms.", token)

    def remark(self, text: str) -> None:
        """One remark is enough to make its reader look at the expression."""
        if not self.warned:
            self.warned = True
            self.context.remarks.append(Remark(self.offset(self.at), text))

    def ambiguous(self, message: str) -> None:
        self.remark(f"{message}. Add brackets to say which is meant.")

    def enter(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            self.fail(f"the expression is nested deeper than the limit of {limits.NESTING} levels.")

    def expression(self, weakest: int) -> None:
        self.enter()
        tokens, nodes = self.tokens, self.nodes
        begin = len(nodes)
        if tokens[self.at] in ("-", "+"):
            self.signed()
        else:
            self.operand()
        previous, compared_from = "", -1
        while (entry := self.binary.get(tokens[self.at])) and entry[1] >= weakest:
            operator, strength = entry
            if self.gekko and operator == previous == "pow":
                self.ambiguous("a**b**c is read as (a**b)**c, as in Gekko; Fortran reads a**(b**c)")
            self.at += 1
            chained = strength == _COMPARISON and compared_from >= 0
            if chained:  # a < b < c is (a < b)*(b < c)
                middle = nodes[compared_from:begin]
                self.check_size(len(middle), self.at)
                nodes += middle
            right = len(nodes)
            groups_to_the_right = strength == _POWER and not self.gekko
            self.expression(strength if groups_to_the_right else strength + 1)
            if strength == _COMPARISON:
                compared_from, begin = right, len(nodes)
            nodes += (operator, "mul") if chained else (operator,)
            previous = operator
        self.depth -= 1

    def signed(self) -> None:
        sign = self.tokens[self.at]
        if self.gekko and (sign == "+" or self.tokens[self.at + 1] in ("-", "+")):
            self.fail("Gekko has neither a unary plus nor a double sign; remove it or add brackets.")
        is_exponent = self.tokens[self.at - 1] in ("**", "^")
        self.at += 1
        if self.gekko:
            self.operand()
        else:
            self.expression(_POWER)
        if self.gekko and self.tokens[self.at] in ("**", "^") and not is_exponent:
            self.ambiguous("-a**b is read as (-a)**b, as in Gekko; Fortran reads -(a**b)")
        if sign == "-":
            last = self.nodes[-1]
            if isinstance(last, float):
                self.nodes[-1] = -last
            else:
                self.nodes.append("neg")

    def operand(self) -> None:
        token = self.tokens[self.at]
        first = token[:1]
        if first.isalpha() or first == "_":
            self.name(token)
        elif token == "(":
            self.at += 1
            self.expression(_COMPARISON)
            self.expect(")")
        elif token == "%" and self.gekko:
            self.nodes.append(self.parameter())
        else:
            self.nodes.append(self.number("a number, a series or '('"))

    def parameter(self) -> Parameter:
        name, declared = self.tokens[self.at + 1], self.context.parameters
        if name.upper() not in declared:
            self.fail(f"%{name} has no VAL statement.{suggestion(name, declared)}")
        self.at += 2
        return parameter_leaf(declared[name.upper()])

    def number(self, wanted: str) -> float:
        token = self.tokens[self.at]
        if not (token.isascii() and token.lstrip(".")[:1].isdigit()):
            self.unexpected(wanted)
        if math.isinf(value := float(token)):
            self.fail("this number is too large.")
        self.at += 1
        return value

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
            near, far = series(key, whole), series(key, whole + (1 if shift > 0 else -1))
            self.nodes += apply("add", apply("mul", 1 - weight, near), apply("mul", weight, far))

    def call(self, token: str) -> None:
        key, place = token.upper(), self.at - 1
        function = FUNCTIONS[self.context.dialect].get(key)
        if function is None and key not in CHANGES:
            self.fail(self.unknown_function(token), place)
        arguments: list[Expression] = []
        held = 0
        while not arguments or self.tokens[self.at] == ",":
            self.at += 1
            begin = len(self.nodes)
            self.expression(_COMPARISON)
            arguments.append(tuple(self.nodes[begin:]))
            del self.nodes[begin:]
            held += len(arguments[-1])
            self.check_size(held, place)
        self.expect(")")
        fewest, most = (function.fewest, function.most) if function else (1, 1)
        if not fewest <= len(arguments) <= most:
            wanted = str(fewest) if fewest == most else f"{fewest} to {most}"
            noun = "arguments" if most > 1 else "argument"
            self.fail(f"{token} takes {wanted} {noun}, not {len(arguments)}.", place)
        if function and function.counts_periods:
            arguments[-1] = self.as_count(arguments[-1])
        try:
            if function:
                self.nodes += function.expand(*arguments)
            else:
                self.nodes += self.context.change(key).of(arguments[0])
        except ArgumentFault as fault:
            self.fail(f"{token}: {fault}.", place)
        self.check_size(0, place)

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
