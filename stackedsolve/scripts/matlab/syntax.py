"""MATLAB text to statements and trees."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator

from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.trees import END, ScriptFault, Tree, TreeParser, is_name, is_number

_NUMBER = r"(?:[0-9]+(?:\.(?![*/^'])[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_TEXT = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*\""""
_TOKEN = re.compile(rf"{_TEXT}|{NAME}|{_NUMBER}|[<>=~!]=|&&|\|\||\.[*/^']|\S|\n")
_SEPARATOR = re.compile(rf"{_TEXT}|[()\[\]{{}},;]")
_ASSIGNMENT = re.compile(rf"{_TEXT}|[()\[\]{{}}]|[<>=~!]?=+")
_LEVELS = ("||", "&&", "|", "&", "== ~= != < > <= >=", ":", "+ -", "* / \\ .* ./", "^ .^")
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


def _outside_brackets(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    depth = 0
    for mark in pattern.finditer(text):
        depth += (mark[0] in _OPENING) - (mark[0] in _CLOSING)
        if depth <= 0:
            yield mark


def statements_in(line: str) -> list[str]:
    ends = [mark.start() for mark in _outside_brackets(_SEPARATOR, line) if mark[0] in (",", ";")]
    parts = (
        line[start + 1 : stop].strip() for start, stop in zip([-1, *ends], [*ends, len(line)], strict=True)
    )
    return [part for part in parts if part]


def sides_of(statement: str) -> tuple[str, str]:
    """The target, which is empty unless this is an assignment, and the value."""
    for mark in _outside_brackets(_ASSIGNMENT, statement):
        if mark[0] == "=":
            return statement[: mark.start()].strip(), statement[mark.end() :].strip()
    return "", statement


@functools.lru_cache(1024)  # a loop reads the same lines again and again
def parsed(text: str) -> Tree:
    try:
        return _Parser(list(_tokens(text))).whole()
    except ScriptFault as fault:
        raise ScriptFault(f"this is not plain arithmetic: {fault}") from None


def _tokens(text: str) -> Iterator[str]:
    """Inside square brackets, a blank between two values is a comma, and a new line is a semicolon."""
    brackets, previous, previous_end = [""], "", 0
    for match in _TOKEN.finditer(text):
        token, in_matrix = match[0], brackets[-1] in ("[", "{")
        if token == "\n":
            if not in_matrix:
                continue
            token = ";"
        if in_matrix and match.start() > previous_end and _ends_value(previous):
            is_sign = token in ("-", "+", "~") and not text[match.end() : match.end() + 1].isspace()
            if is_sign or token in _OPENING or is_name(token) or is_number(token) or _is_text(token):
                yield ","
        if token in _OPENING:
            brackets.append(token)
        elif token in _CLOSING and len(brackets) > 1:
            brackets.pop()
        yield token
        previous, previous_end = token, match.end()


def _is_text(token: str) -> bool:
    return len(token) > 1 and token[0] in "'\""


def _ends_value(token: str) -> bool:
    return token in (*_CLOSING, "'", ".'") or is_name(token) or is_number(token) or _is_text(token)


class _Parser(TreeParser):
    strengths = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}  # noqa: RUF012
    prefixes = ("-", "+", "~", "!")
    prefix_strength = strengths["^"]

    def operand(self) -> Tree:
        tree, links = self._atom(), 0
        while self.token in ("(", "{", ".", "'", ".'"):
            token, links = self.take(), links + 1
            self.check_depth(links)
            if token in ("(", "{"):
                tree = Tree("call", (token,), (tree, *self.listed(")" if token == "(" else "}")))
            elif token != ".":
                tree = Tree("unary", ("'",), (tree,))
            elif is_name(self.token):
                tree = Tree("field", (self.take(),), (tree,))
            else:
                self.unexpected("a field's name")
        return tree

    def _atom(self) -> Tree:
        if is_number(self.token):
            return Tree("number", (self.take().lower().replace("d", "e"),))
        if _is_text(self.token):
            return Tree("text", (self.take()[1:-1].replace("''", "'"),))
        if is_name(self.token):
            return Tree("name", (self.take(),))
        if self.token == ":" and self.tokens[self.at + 1] in (",", ")", "}"):
            return Tree("all", (self.take(),))
        if self.token in ("[", "{"):
            return self._matrix(self.take())
        if not self.accept("("):
            self.unexpected("a value")
        inner = self.expression()
        self.expect(")")
        return inner

    def _matrix(self, opening: str) -> Tree:
        rows: list[list[Tree]] = [[]]
        while not self.accept("]" if opening == "[" else "}"):
            if self.token == END:
                raise ScriptFault(f"{opening} is never closed")
            if self.accept(";"):
                rows.append([])
            elif not self.accept(","):
                rows[-1].append(self.expression())
                if self.token not in (",", ";", "]", "}"):
                    self.unexpected("an operator")
        return Tree("matrix", (opening,), tuple(Tree("row", (), tuple(row)) for row in rows if row))
