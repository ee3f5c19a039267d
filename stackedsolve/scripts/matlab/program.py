"""Statements nested in MATLAB's loops and branches. Another language's statements may stand among them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stackedsolve import limits
from stackedsolve.errors import ModelError
from stackedsolve.model.languages.source import Place
from stackedsolve.scripts.matlab.syntax import statements_in

_FIRST_WORD = re.compile(r"([A-Za-z_]\w*)\s*(?!\s*=[^=])")
_OPENING = ("if", "for", "parfor", "while", "switch", "try")
_BRANCH_OF = {"elseif": "if", "else": "if", "case": "switch", "otherwise": "switch", "catch": "try"}
_CLOSING = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch")
_WITHOUT_A_HEAD = ("else", "otherwise", "try")


class Simple(NamedTuple):
    place: Place
    text: str


class Foreign(NamedTuple):
    place: Place
    statement: Any


@dataclass
class Branch:
    place: Place
    keyword: str
    head: str
    body: list[Step] = field(default_factory=list)


class Compound(NamedTuple):
    place: Place
    branches: list[Branch]


Step = Simple | Foreign | Compound


def first_word(text: str) -> str:
    """Unless that is assigned to."""
    match = _FIRST_WORD.match(text)
    return match[1] if match and not text[len(match[1]) : len(match[1]) + 1].isalnum() else ""


def flattened(steps: list[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        if isinstance(step, Compound):
            for branch in step.branches:
                yield from flattened(branch.body)


class Nesting:
    """Takes statements in the order of the text."""

    def __init__(self) -> None:
        self._top: list[Step] = []
        self._opened: list[Compound] = []

    @property
    def is_at_the_top(self) -> bool:
        return not self._opened

    def add(self, step: Step) -> None:
        (self._opened[-1].branches[-1].body if self._opened else self._top).append(step)

    def add_line(self, place: Place, line: str) -> None:
        pending = statements_in(line)[::-1]
        while pending:
            text = pending.pop()
            word = first_word(text)
            head = text[len(word) :].strip()
            if word in _WITHOUT_A_HEAD and head:
                pending.append(head)
            if word in _OPENING:
                self._open(Compound(place, [Branch(place, word, head)]))
            elif word in _BRANCH_OF or word in _CLOSING:
                inner = self._opened[-1].branches[0].keyword if self._opened else None
                if inner is None or _BRANCH_OF.get(word, inner) != inner:
                    raise ModelError(f"{place}: this {word} belongs to no block.")
                self._opened.pop() if word in _CLOSING else self._opened[-1].branches.append(
                    Branch(place, word, head)
                )
            else:
                self.add(Simple(place, text))

    def _open(self, compound: Compound) -> None:
        if len(self._opened) >= limits.SCRIPT_NESTING:
            raise ModelError(
                f"{compound.place}: blocks are nested deeper than the limit of {limits.SCRIPT_NESTING}."
            )
        self.add(compound)
        self._opened.append(compound)

    def steps(self) -> list[Step]:
        if self._opened:
            place, branches = self._opened[-1]
            raise ModelError(f"{place}: this {branches[0].keyword} has no end.")
        return self._top
