"""Equations and the model definition that holds them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from stackedsolve.model.expression import Expression, Ref, apply, references, series, to_text
from stackedsolve.model.source import Dialect

# Solved together; or run after each period, in the order table, after, reverse; or never run.
Role = Literal["solved", "table", "after", "reverse", "predict"]


@dataclass(frozen=True)
class Equation:
    """`left = right`, which determines the series `name`. All names are upper-case."""

    name: str
    left: Expression
    right: Expression
    role: Role = "solved"
    line: int = 0
    text: str = ""
    block: str = ""
    form: str = ""  # the left-hand function as written: log, dlog, dif, pch, or none
    add_factor: str | None = None
    dummy: str | None = None
    target: str | None = None

    @property
    def is_explicit(self) -> bool:
        return self.left == series(self.name)

    @property
    def residual(self) -> Expression:
        return apply("sub", self.left, self.right)

    @cached_property
    def reads(self) -> list[Ref]:
        return references(self.right if self.is_explicit else self.left + self.right)


@dataclass(frozen=True)
class Definition:
    """All that a model's text says."""

    source: str
    dialect: Dialect
    equations: tuple[Equation, ...]
    spellings: dict[str, str]
    optional: frozenset[str] = frozenset()  # J, D and Z terms: absent or missing counts as 0
    descriptions: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    uses_year: bool = False

    @cached_property
    def solved(self) -> dict[str, Equation]:
        return {equation.name: equation for equation in self.equations if equation.role == "solved"}

    @cached_property
    def after_steps(self) -> list[Equation]:
        return [e for role in ("table", "after", "reverse") for e in self.equations if e.role == role]

    @cached_property
    def exogenous(self) -> list[str]:
        """Series that the bank must supply."""
        names = dict.fromkeys(ref.name for equation in self.solved.values() for ref in equation.reads)
        return [name for name in names if name not in self.solved]

    def spelling(self, name: str) -> str:
        return self.spellings.get(name, name)

    def place(self, equation: Equation) -> str:
        """An equation's name with its file and line, for messages."""
        where = f" ({self.source}:{equation.line})" if equation.line else ""
        return self.spelling(equation.name) + where

    def show(self, expression: Expression, most: int | None = None) -> str:
        return to_text(expression, self.spellings, most)
