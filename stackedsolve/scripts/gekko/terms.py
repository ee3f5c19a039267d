"""A script as data: the operands that a model's equations do not have, and the statements.

An expression is the grammar's postfix tree. Its leaves are numbers and these terms, each named by its text.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from stackedsolve.banks.periods import Period
from stackedsolve.model.expression import Expression, Parameter
from stackedsolve.model.languages.source import Place

Pieces = tuple[str | Expression, ...]  # text, and what stands in { }
Dates = tuple[Expression, Expression]


@dataclass(frozen=True)
class Text(Parameter):
    pieces: Pieces


@dataclass(frozen=True)
class Variable(Parameter):
    """Such as `x`, `%s`, `#l`, `ref:fx{%i}!q` or a wildcard."""

    pieces: Pieces

    @property
    def is_bare(self) -> bool:
        return self.name[0] not in "%#"


@dataclass(frozen=True)
class Date(Parameter):
    period: Period


@dataclass(frozen=True)
class Call(Parameter):
    """`x.f(a)` is `f(x, a)`."""

    function: str
    arguments: tuple[Expression, ...]
    dates: Dates | None = None


@dataclass(frozen=True)
class Indexed(Parameter):
    base: Expression
    indexes: tuple[Expression, ...]


@dataclass(frozen=True)
class Member(Parameter):
    base: Expression
    member: str


class Item(NamedTuple):
    value: Expression
    count_of: Expression | None = None  # after rep; empty for *, which fills the period


@dataclass(frozen=True)
class Items(Parameter):
    items: tuple[Item, ...]
    is_naked: bool = False  # without brackets, where words are strings


@dataclass(frozen=True)
class Matrix(Parameter):
    """One of a single string is a wildcard."""

    rows: tuple[tuple[Expression, ...], ...]


def lone(expression: Expression) -> object:
    """The expression's only node, if it has no operator."""
    return expression[0] if len(expression) == 1 else None


def literal(text: Text | None) -> str | None:
    """The text, if it is known without running."""
    if text is None or not all(isinstance(piece, str) for piece in text.pieces):
        return None
    return "".join(map(str, text.pieces))


class Shown(NamedTuple):
    value: Expression
    label: Text


class Binding(NamedTuple):
    """A loop's variable with its list, or its first value, last value and step. A parameter has none."""

    kind: str
    name: str
    values: tuple[Expression, ...] = ()


@dataclass
class Statement:
    command: str  # "assign" for an assignment and "call" for a procedure's call
    place: Place
    dates: Dates | None = None
    options: dict[str, Expression] = field(default_factory=dict)  # empty for one without a value
    word: str = ""  # an operator, a method, or the name of a procedure
    kind: str = ""  # a declared type
    targets: list[Expression] = field(default_factory=list)
    values: list[Expression] = field(default_factory=list)
    shown: list[Shown] = field(default_factory=list)
    file: Text | None = None
    settings: dict[str, Text] = field(default_factory=dict)  # of option and block
    bindings: list[Binding] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)
    otherwise: list[Statement] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)  # all functions that it uses


def walk(statements: list[Statement]) -> Iterator[Statement]:
    for statement in statements:
        yield statement
        yield from walk([*statement.body, *statement.otherwise])
