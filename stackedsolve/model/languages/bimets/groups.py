"""An MDL file as groups of statements, each from one IDENTITY> or BEHAVIORAL> to the next."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from stackedsolve.errors import suggestion
from stackedsolve.model.languages.grammar import NAME
from stackedsolve.model.languages.source import SyntaxFault

_OPENING = ("BEHAVIORAL", "EQUATION", "IDENTITY")
_OF_IDENTITIES = ("EQ", "IF")
_OF_BEHAVIORALS = ("EQ", "COEFF", "TSRANGE", "ERROR", "RESTRICT", "PDL", "IV", "STORE")
_KEYWORDS = "|".join({*_OPENING, *_OF_IDENTITIES, *_OF_BEHAVIORALS})
_COMMENT = re.compile(r"^[ \t]*(?:\$|COMMENT[ \t]*>).*", re.MULTILINE | re.IGNORECASE)
_KEYWORD = re.compile(
    rf"^[ \t]*(?:({_KEYWORDS})[ \t]*>|(MODEL|END)[ \t]*$)|\b(TSRANGE)\b", re.MULTILINE | re.IGNORECASE
)
_MISSPELT = re.compile(r"^[ \t]*([A-Z]{2,})>", re.MULTILINE)


class Span(NamedTuple):
    start: int
    end: int


@dataclass
class Group:
    name: str
    offset: int
    is_identity: bool
    statements: dict[str, list[Span]] = field(default_factory=dict)

    def all(self, keyword: str) -> list[Span]:
        return self.statements.get(keyword, [])

    def one(self, keyword: str) -> Span | None:
        if len(spans := self.all(keyword)) > 1:
            raise SyntaxFault(f"{self.name} has a second {keyword}.", spans[1].start)
        return spans[0] if spans else None


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda match: " " * len(match[0]), text)


def groups_in(code: str, faults: list[SyntaxFault]) -> list[Group]:
    marks, groups = list(_KEYWORD.finditer(code)), []
    keywords = [(mark[1] or mark[2] or mark[3]).upper() for mark in marks]
    if keywords[:1] != ["MODEL"] or keywords[-1:] != ["END"] or code[: marks[0].start()].strip():
        faults.append(
            SyntaxFault(
                "a model runs from a line MODEL to a line END.",
                0 if keywords[:1] != ["MODEL"] else len(code.rstrip()),
            )
        )
        return []
    for mark, keyword, end in zip(
        marks, keywords, [*(mark.start() for mark in marks[1:]), len(code)], strict=True
    ):
        text = code[mark.end() : end].strip()
        if keyword != "IF" and (word := _MISSPELT.search(code, mark.end(), end)):
            hint = suggestion(word[1], _KEYWORDS.split("|"))
            faults.append(SyntaxFault(f"{word[1]}> is not a keyword.{hint}", word.start(1)))
        elif keyword in _OPENING:
            groups.append(Group(text, mark.end(), keyword == "IDENTITY"))
            if not re.fullmatch(NAME, text):
                faults.append(SyntaxFault(f"{keyword}> takes one name.", mark.end()))
        elif groups and keyword in (_OF_IDENTITIES if groups[-1].is_identity else _OF_BEHAVIORALS):
            groups[-1].statements.setdefault(keyword, []).append(Span(mark.end(), end))
        elif text or keyword not in ("MODEL", "END"):
            faults.append(SyntaxFault("this statement does not belong here.", mark.start()))
    return groups
