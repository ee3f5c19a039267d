"""Expressions of scripts and macros as trees. Unlike equations, they have text and lists as values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NoReturn

from stackedsolve import limits

END = ""


class ScriptFault(Exception):
    """An expression cannot be read or evaluated. Whoever catches it knows the file and the line."""


@dataclass(frozen=True, slots=True)
class Tree:
    """`kind` is number, text, name, unary, chain, call, or one of a language's own.

    A chain holds all operands of one strength, with their operators as `words`, so a long sum is not deep.
    """

    kind: str
    words: tuple[str, ...] = ()
    parts: tuple[Tree, ...] = ()

    @property
    def word(self) -> str:
        return self.words[0]


class TreeParser:
    """Precedence climbing. A language gives its operators' strengths, and reads its own operands."""

    strengths: Mapping[str, int]
    prefixes: tuple[str, ...]
    prefix_strength: int  # of the operators that bind before a sign

    def __init__(self, tokens: list[str]) -> None:
        self.tokens, self.at, self.depth = [*tokens, END, END], 0, 0

    def operand(self) -> Tree:
        raise NotImplementedError

    @property
    def token(self) -> str:
        return self.tokens[self.at]

    def take(self) -> str:
        token = self.token
        self.at += token != END
        return token

    def accept(self, token: str) -> bool:
        return self.token == token and bool(self.take())

    def expect(self, token: str) -> None:
        if not self.accept(token):
            self.unexpected(repr(token))

    def unexpected(self, wanted: str) -> NoReturn:
        raise ScriptFault(f"expected {wanted}, found {repr(self.token[:40]) if self.token else 'the end'}")

    def whole(self) -> Tree:
        tree = self.expression()
        if self.token != END:
            self.unexpected("an operator")
        return tree

    def check_depth(self, extra: int = 0) -> None:
        if self.depth + extra > 2 * limits.SCRIPT_NESTING:  # a bracket and its operator count for one each
            raise ScriptFault(f"it is nested deeper than the limit of {limits.SCRIPT_NESTING} levels")

    def expression(self, weakest: int = 0) -> Tree:
        self.depth += 1
        self.check_depth()
        if self.token in self.prefixes:
            tree = Tree("unary", (self.take(),), (self.expression(max(weakest, self.prefix_strength)),))
        else:
            tree = self.operand()
        while (strength := self.strengths.get(self.token, -1)) >= weakest:
            operators, operands = [], [tree]
            while self.strengths.get(self.token) == strength:
                operators.append(self.take())
                operands.append(self.expression(strength + 1))
            tree = Tree("chain", tuple(operators), tuple(operands))
        self.depth -= 1
        return tree

    def listed(self, closing: str) -> tuple[Tree, ...]:
        """Expressions between commas, up to a closing bracket."""
        items: list[Tree] = []
        while not self.accept(closing):
            if items:
                self.expect(",")
            items.append(self.expression())
        return tuple(items)


def is_name(token: str) -> bool:
    return token[:1].isalpha() or token[:1] == "_"


def is_number(token: str) -> bool:
    return token.isascii() and token.removeprefix(".")[:1].isdigit()
