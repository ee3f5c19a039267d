"""A .mod file as a list of statements, some Dynare's and some MATLAB's.

A statement that begins with a keyword or a declared name is Dynare's, and ends with a semicolon. Any other
makes the rest of its line MATLAB. So declarations are read here, as they come.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from stackedsolve.model.languages.dynare import keywords
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import Source, SyntaxFault

_BLANK = re.compile(r"(?:[\s;]++|//[^\n]*+|%[^\n]*+|/\*.*?\*/)*+", re.DOTALL)
_WORD = re.compile(NAME)
_COMMENT = r"//[^\n]*|%[^\n]*|/\*.*?(?:\*/|\Z)"
_QUOTED = r"""'[^']*'|"[^"]*"|\$[^$]*\$"""
_IN_DYNARE = re.compile(rf"({_COMMENT})|{_QUOTED}|;", re.DOTALL)
# A quote that follows a value transposes it.
_IN_MATLAB = re.compile(
    rf"""({_COMMENT}|\.\.\.[^\n]*\n?)|(?<![\w)\]}}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|[\[\]{{}}\n]""", re.DOTALL
)
_BRACKETED = re.compile(r"""'[^']*'|"[^"]*"|[()\[\],]""")
_DECLARED = re.compile(rf"[\s,]*({NAME})\s*(?:\$[^$]*\$\s*)?")
_END_OF_VERBATIM = re.compile(r"end\s*;")
_ASSIGNS = re.compile(r"\s*=(?!=)")


class Piece(NamedTuple):
    """Some text without its comments, and where it begins in the source."""

    text: str
    offset: int

    def after(self, count: int) -> Piece:
        rest = self.text[count:].lstrip()
        return Piece(rest, self.offset + len(self.text) - len(rest))


@dataclass
class Statement:
    """`keyword` is in lower case. It is `=` for an assignment to a declared name, and `matlab` for MATLAB."""

    keyword: str
    offset: int
    rest: Piece
    options: dict[str, str] = field(default_factory=dict)
    body: list[Piece] = field(default_factory=list)


@dataclass
class Declarations:
    kinds: dict[str, str] = field(default_factory=dict)  # var, varexo or parameters, in the file's order
    long_names: dict[str, str] = field(default_factory=dict)
    predetermined: set[str] = field(default_factory=set)

    def named(self, kind: str) -> list[str]:
        return [name for name, own in self.kinds.items() if own == kind]


def bracketed(piece: Piece) -> tuple[list[str], Piece]:
    """The items in the brackets that a piece begins with, and what follows them."""
    items, depth, begin = [], 0, 1
    for mark in _BRACKETED.finditer(piece.text):
        depth += (mark[0] in ("(", "[")) - (mark[0] in (")", "]"))
        if depth == 0 or (depth == 1 and mark[0] == ","):
            items.append(piece.text[begin : mark.start()].strip())
            begin = mark.end()
        if depth == 0:
            return [item for item in items if item], piece.after(mark.end())
    raise SyntaxFault("this bracket is never closed.", piece.offset)


def options_in(piece: Piece) -> tuple[dict[str, str], Piece]:
    """`(a, b = 1)` or `[a, b = '1']` by lower-case name. A bare quoted item has the empty name."""
    items, rest = bracketed(piece)
    options = {}
    for item in items:
        name, _, value = ("", "", item) if item[0] in "'\"" else item.partition("=")
        value = value.strip()
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        options[name.strip().lower()] = value[1:-1] if is_quoted else value
    return options, rest


def matlab_line(text: str, start: int) -> tuple[str, int]:
    """The MATLAB from `start` to the end of its line or of its matrix, and where that is."""
    pieces, position, depth = [], start, 0
    for mark in _IN_MATLAB.finditer(text, start):
        if mark[1]:
            pieces += [text[position : mark.start()], " "]
            position = mark.end()
        depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
        if mark[0] == "\n" and depth <= 0:
            return "".join([*pieces, text[position : mark.start()]]), mark.end()
    return "".join([*pieces, text[position:]]), len(text)


def matlab_lines(text: str, start: int, end: int) -> Iterator[Statement]:
    text = text[:end]
    while start < end:
        line, after = matlab_line(text, start)
        if line.strip():
            yield Statement("matlab", start, Piece(line, start))
        start = after


class Splitter:
    def __init__(self, source: Source) -> None:
        self.text, self.at = source.text, 0
        self.declared = Declarations()

    def statements(self) -> Iterator[Statement]:
        while self._skip_blanks():
            start, first = self.at, _WORD.match(self.text, self.at)
            word, after = (first[0], first.end()) if first else ("", start)
            assigns = bool(_ASSIGNS.match(self.text, after))
            if word in self.declared.kinds and assigns:
                yield Statement("=", start, self._piece())
            elif word.lower() == "verbatim":
                yield from self._verbatim()
            elif word.lower() in keywords.ALL and not assigns and self.text[after : after + 1] != ".":
                yield self._command(word.lower())
            else:
                line, self.at = matlab_line(self.text, start)
                yield Statement("matlab", start, Piece(line, start))

    def _skip_blanks(self) -> bool:
        """Says whether any text is left."""
        blank = _BLANK.match(self.text, self.at)
        self.at = blank.end() if blank else self.at
        if self.text.startswith("/*", self.at):
            raise SyntaxFault("this comment is never closed with */.", self.at)
        return self.at < len(self.text)

    def _piece(self) -> Piece:
        start, position, pieces = self.at, self.at, []
        for mark in _IN_DYNARE.finditer(self.text, start):
            if mark[1]:
                pieces += [self.text[position : mark.start()], " " * len(mark[1])]
                position = mark.end()
            elif mark[0] == ";":
                self.at = mark.end()
                return Piece("".join([*pieces, self.text[position : mark.start()]]).rstrip(), start)
        raise SyntaxFault("this statement does not end with a semicolon.", start)

    def _verbatim(self) -> Iterator[Statement]:
        start = self._piece().offset
        if not (end := _END_OF_VERBATIM.search(self.text, self.at)):
            raise SyntaxFault("this block has no end;", start)
        yield from matlab_lines(self.text, self.at, end.start())
        self.at = end.end()

    def _command(self, keyword: str) -> Statement:
        start = self.at
        statement = Statement(keyword, start, self._piece().after(len(keyword)))
        if statement.rest.text.startswith("("):
            if keyword.endswith("_params_and_steady_state"):  # a bare file name keeps its case
                statement.options = {"": "".join(bracketed(statement.rest)[0]).strip("'\"")}
                statement.rest = bracketed(statement.rest)[1]
            else:
                statement.options, statement.rest = options_in(statement.rest)
        if keyword in keywords.DECLARATIONS or keyword == "change_type":
            self._declare(statement)
        elif statement.rest.text and keyword in (keywords.RUN | keywords.BLOCKS | {"resid"}) - {"periods"}:
            raise SyntaxFault(f"expected a semicolon after {keyword}.", statement.rest.offset)
        while keyword in keywords.BLOCKS:
            if not self._skip_blanks():
                raise SyntaxFault(f"this {keyword} block has no end;", start)
            if (piece := self._piece()).text.lower() == "end":
                break
            statement.body.append(piece)
        return statement

    def _declare(self, statement: Statement) -> None:
        keyword, declared, text, at = statement.keyword, self.declared, statement.rest.text, 0
        if unknown := statement.options.keys() - {"log", *keywords.DECLARATIONS}:
            raise SyntaxFault(f"the option {min(unknown)} of {keyword} is not supported.", statement.offset)
        kind = next(iter(statement.options), "") if keyword == "change_type" else keyword
        kind = kind.removesuffix("_det")
        while match := _DECLARED.match(text, at):
            name = match[1]
            at = match.end()
            offset = statement.rest.offset + match.start(1)
            if text.startswith("(", at):
                labels, rest = options_in(statement.rest.after(at))
                at = len(text) - len(rest.text)
                declared.long_names[name] = " ".join(labels.get("long_name", "").split())
            if name.lower() in keywords.DECLARATIONS | {"model"}:
                raise SyntaxFault(f"expected a semicolon before {name}.", offset)
            if kind == "predetermined_variables":
                if declared.kinds.get(name) != "var":
                    raise SyntaxFault(f"{name} is not declared with var.", offset)
                declared.predetermined.add(name)
            elif kind in ("var", "varexo", "parameters"):
                if keyword != "change_type" and declared.kinds.get(name, kind) != kind:
                    raise SyntaxFault(f"{name} is already declared with {declared.kinds[name]}.", offset)
                declared.kinds[name] = kind
        if text[at:].strip(", \t\n"):
            raise SyntaxFault("expected a name.", statement.rest.after(at).offset)
