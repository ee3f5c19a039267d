"""A script's text to its statements, with every fault in one pass."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from stackedsolve import limits
from stackedsolve.model.languages.source import MOST_FAULTS, Place, Source, SyntaxFault
from stackedsolve.scripts.gekko.expressions import STRING
from stackedsolve.scripts.gekko.statements import StatementReader
from stackedsolve.scripts.gekko.terms import Statement

_COMMENT = re.compile(rf"{STRING}|(//[^\n]*|/\*.*?\*/)|(/\*|')", re.DOTALL)
_MARK = re.compile(rf"{STRING}|[\[\];]")
_OPENS = ("for", "if", "block", "procedure", "function")
_OPENING = re.compile(rf"(?:{'|'.join(_OPENS)})\b(?!\s*[-+*/^%#]?=)", re.IGNORECASE)
_NOT_BLANK = re.compile(r"\S")


class Problem(NamedTuple):
    place: Place
    text: str


class Script(NamedTuple):
    statements: list[Statement]
    problems: list[Problem]


def read_script(text: str, name: str, start: int = 0, end: int | None = None) -> Script:
    """Read `text[start:end]`, since a model's section is part of its file."""
    return _Reader(Source(text, name)).read(start, len(text) if end is None else end)


class _Open(NamedTuple):
    statement: Statement
    filling: list[Statement]


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.problems: list[Problem] = []
        self.top: list[Statement] = []
        self.blocks: list[_Open] = []

    def note(self, fault: SyntaxFault) -> None:
        self.problems.append(Problem(self.source.place(fault.offset), str(fault)))

    def read(self, start: int, end: int) -> Script:
        try:
            code = self.without_comments(start, end)
            for first, stop in self.spans(code, start):
                self.add(self.statement(code, first, stop), first)
                if len(self.problems) > MOST_FAULTS:
                    return Script([], self.problems)
        except SyntaxFault as fault:  # past which nothing can be told
            self.note(fault)
            return Script([], self.problems)
        for block, _ in self.blocks:
            self.problems.append(Problem(block.place, f"this {block.command} has no end."))
        return Script(self.top, self.problems)

    def without_comments(self, start: int, end: int) -> str:
        def blanked(match: re.Match[str]) -> str:
            if match[2]:
                what = "string" if match[2] == "'" else "comment"
                raise SyntaxFault(f"this {what} is never closed.", start + match.start())
            return re.sub(r"[^\n]", " ", match[0]) if match[1] else match[0]

        return " " * start + _COMMENT.sub(blanked, self.source.text[start:end])

    def spans(self, code: str, start: int) -> Iterator[tuple[int, int]]:
        """Inside [ ], a semicolon ends a matrix's row."""
        opened: list[int] = []
        for mark in _MARK.finditer(code, start):
            if mark[0] == "[":
                opened.append(mark.start())
            elif mark[0] == "]" and opened:
                opened.pop()
            elif mark[0] == ";" and not opened:
                if first := _NOT_BLANK.search(code, start, mark.start()):
                    yield first.start(), mark.start()
                start = mark.end()
        if opened:
            raise SyntaxFault("this [ is never closed.", opened[0])
        if rest := _NOT_BLANK.search(code, start):
            self.note(SyntaxFault("the statement does not end with ;.", rest.start()))

    def statement(self, code: str, start: int, end: int) -> Statement:
        place = self.source.place(start)
        try:
            return StatementReader(code, start, end, place).read()
        except SyntaxFault as fault:
            self.note(fault)
            # A block stays open, so that its end is no second fault.
            return Statement("if" if _OPENING.match(code, start) else "cls", place)

    def add(self, statement: Statement, offset: int) -> None:
        if statement.command == "end":
            if not self.blocks:
                self.note(SyntaxFault("this end closes nothing.", offset))
            while self.blocks and self.blocks.pop().statement.word == "elseif":
                pass
        elif statement.command in ("else", "elseif"):
            self.branch(statement, offset)
        else:
            (self.blocks[-1].filling if self.blocks else self.top).append(statement)
            if statement.command in _OPENS:
                self.blocks.append(_Open(statement, statement.body))
        if len(self.blocks) > limits.SCRIPT_NESTING:
            raise SyntaxFault(f"blocks are nested deeper than the limit of {limits.SCRIPT_NESTING}.", offset)

    def branch(self, statement: Statement, offset: int) -> None:
        """An elseif is an if inside an else, and shares its end."""
        opened = self.blocks[-1] if self.blocks else None
        if opened is None or opened.statement.command != "if" or opened.filling is not opened.statement.body:
            self.note(SyntaxFault(f"this {statement.command} follows no if.", offset))
            return
        self.blocks[-1] = _Open(opened.statement, opened.statement.otherwise)
        if statement.command == "elseif":
            statement.command, statement.word = "if", "elseif"
            self.add(statement, offset)
