"""The one grammar of model expressions: text to a postfix tree.

A language states how its operators differ in a `Syntax`, and what its names mean in a subclass of `Parser`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NoReturn

from stackedsolve import limits
from stackedsolve.model.expression import Expression, Node, Ref
from stackedsolve.model.languages.functions import ArgumentFault, Function
from stackedsolve.model.languages.source import SyntaxFault
from stackedsolve.model.names import plain_key

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
FORTRAN_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"  # also 1d-3
EQUALS = re.compile(r"(?<![<>=!])=(?!=)")  # of an equation, and not of a comparison
_END = ""

OR, AND, EQUALITY, COMPARISON, SUM, PRODUCT, POWER = range(7)
WEAKEST = OR
_LOGIC = {"both": "min", "either": "max"}  # of whether each side is other than 0
ARITHMETIC = {"+": ("add", SUM), "-": ("sub", SUM), "*": ("mul", PRODUCT), "/": ("div", PRODUCT)}
COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


@dataclass(frozen=True)
class Syntax:
    token: re.Pattern[str]
    binary: Mapping[str, tuple[str, int]]  # each symbol's operator and strength
    powers_group: Literal["left", "right", "never"]  # in a^b^c
    sign_binds_first: bool = False  # -a^b is (-a)^b
    chains_comparisons: bool = False  # a < b < c is (a < b)*(b < c)


class Parser:
    """Reads `code[start:end]`."""

    def __init__(self, syntax: Syntax, code: str, start: int, end: int) -> None:
        self.syntax, self.code, self.start, self.end = syntax, code, start, end
        # Spare end marks let a lag be matched by looking ahead freely.
        self.tokens: list[str] = [*syntax.token.findall(code, start, end), *[_END] * 6]
        self.at = 0
        self.depth = 0
        self.nodes: list[Node] = []

    def name(self, token: str) -> None:
        """Add what the name at the current place stands for, with its lag or its arguments."""
        raise NotImplementedError

    def symbol(self, token: str) -> None:
        """An operand that is neither a name nor in brackets."""
        self.nodes.append(self.number("a number, a series or '('"))

    def hint(self, token: str) -> str:
        """What the writer of an unexpected token may have meant."""
        return " Is the end of the equation above missing?" if token == "=" else ""

    def ambiguous(self, message: str) -> None:
        """Other languages would read this otherwise."""

    def parse(self) -> Expression:
        self.expression(WEAKEST)
        if self.tokens[self.at] != _END:
            self.unexpected("an operator")
        self.check_size(0, 0)
        for node in self.nodes:
            if type(node) is Ref and abs(node.shift + node.years) > limits.SHIFT:
                name = plain_key(node.name)
                self.fail(f"{name} is shifted by more than the limit of {limits.SHIFT} periods.", 0)
        return tuple(self.nodes)

    def offset(self, token: int) -> int:
        """Positions are only needed for messages, so they are found by scanning again."""
        found = next(islice(self.syntax.token.finditer(self.code, self.start, self.end), token, None), None)
        if found:
            return found.start()
        return self.start + len(self.code[self.start : self.end].rstrip())

    def fail(self, message: str, token: int | None = None) -> NoReturn:
        raise SyntaxFault(message, self.offset(self.at if token is None else token))

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.tokens[self.at]
        found = repr(token[:40]) if token else "the end of the equation"
        self.fail(f"expected {wanted}, found {found}.{self.hint(token)}")

    def expect(self, token: str) -> None:
        if self.tokens[self.at] != token:
            self.unexpected(f"an operator or '{token}'")
        self.at += 1

    def check_size(self, extra: int, token: int) -> None:
        if len(self.nodes) + extra > limits.EQUATION_NODES:
            self.fail(f"the equation expands past the limit of {limits.EQUATION_NODES:,} terms.", token)

    def enter(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            self.fail(f"the expression is nested deeper than the limit of {limits.NESTING} levels.")

    def expression(self, weakest: int) -> None:
        self.enter()
        tokens, nodes, syntax = self.tokens, self.nodes, self.syntax
        begin = len(nodes)
        if tokens[self.at] in ("-", "+"):
            self.signed()
        else:
            self.operand()
        previous, compared_from = "", -1
        while (entry := syntax.binary.get(tokens[self.at])) and entry[1] >= weakest:
            operator, strength = entry
            if operator == previous == "pow":
                if syntax.powers_group == "never":
                    self.fail("a^b^c needs brackets.")
                self.ambiguous("a**b**c is read as (a**b)**c, as in Gekko; Fortran reads a**(b**c)")
            self.at += 1
            chained = syntax.chains_comparisons and strength == COMPARISON and compared_from >= 0
            if chained:
                middle = nodes[compared_from:begin]
                self.check_size(len(middle), self.at)
                nodes += middle
            if operator in _LOGIC:
                nodes += (0.0, "ne")
            right = len(nodes)
            groups_to_the_right = strength == POWER and syntax.powers_group == "right"
            self.expression(strength if groups_to_the_right else strength + 1)
            if strength == COMPARISON:
                compared_from, begin = right, len(nodes)
            if operator in _LOGIC:
                nodes += (0.0, "ne", _LOGIC[operator])
            else:
                nodes += (operator, "mul") if chained else (operator,)
            previous = operator
        self.depth -= 1

    def signed(self) -> None:
        sign, binds_first = self.tokens[self.at], self.syntax.sign_binds_first
        if binds_first and (sign == "+" or self.tokens[self.at + 1] in ("-", "+")):
            self.fail("Gekko has neither a unary plus nor a double sign; remove it or add brackets.")
        is_exponent = self.tokens[self.at - 1] in ("**", "^")
        self.at += 1
        if binds_first:
            self.operand()
        else:
            self.expression(POWER)
        if binds_first and self.tokens[self.at] in ("**", "^") and not is_exponent:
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
            self.expression(WEAKEST)
            self.expect(")")
        else:
            self.symbol(token)

    def number(self, wanted: str) -> float:
        token = self.tokens[self.at]
        if not (token.isascii() and token.lstrip(".")[:1].isdigit()):
            self.unexpected(wanted)
        if math.isinf(value := float(token.lower().replace("d", "e"))):
            self.fail("this number is too large.")
        self.at += 1
        return value

    def arguments(self, token: str, fewest: int, most: int) -> list[Expression]:
        """Those of the function `token`, whose opening bracket is at the current place."""
        place = self.at - 1
        arguments: list[Expression] = []
        held = 0
        while not arguments or self.tokens[self.at] == ",":
            self.at += 1
            begin = len(self.nodes)
            self.expression(WEAKEST)
            arguments.append(tuple(self.nodes[begin:]))
            del self.nodes[begin:]
            held += len(arguments[-1])
            self.check_size(held, place)
        self.expect(")")
        if not fewest <= len(arguments) <= most:
            wanted = str(fewest) if fewest == most else f"{fewest} to {most}"
            noun = "arguments" if most > 1 else "argument"
            self.fail(f"{token} takes {wanted} {noun}, not {len(arguments)}.", place)
        return arguments

    def expand(self, function: Function, arguments: list[Expression], place: int) -> None:
        try:
            self.nodes += function.expand(*arguments)
        except ArgumentFault as fault:
            self.fail(f"{self.tokens[place]}: {fault}.", place)
        self.check_size(0, place)
