"""Equations, and the definition of a model: all that a reader finds in a file, free of its language."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol

from stackedsolve.model.expression import (
    Expression,
    Ref,
    apply,
    references,
    series,
    to_text,
    with_years_as_periods,
)

# Solved together; or run after each period, in the order table, after, reverse; or never run.
Role = Literal["solved", "table", "after", "reverse", "predict"]
WITH_COEFFICIENTS = ("eviews", "pyfrbus", "bimets")  # the languages that take a coefficient file


@dataclass(frozen=True)
class Equation:
    """`left = right`, which determines the series `name`. Series are named by key.

    Where a language gives equations no owner, the name is empty until `matching` has found one.
    """

    name: str
    left: Expression
    right: Expression
    role: Role = "solved"
    line: int = 0
    file: str = ""  # where it is not the model's own, but an included one
    text: str = ""
    block: str = ""
    form: str = ""  # the left-hand function as written: log, dlog, dif, pch, or none
    written: tuple[Expression, Expression] | None = None  # the sides before a reader reworked them
    add_factor: str | None = None
    dummy: str | None = None
    target: str | None = None
    follows_after: bool = False  # it stands below Gekko's AFTER or AFTER2

    @property
    def is_explicit(self) -> bool:
        return self.left == series(self.name)

    @property
    def residual(self) -> Expression:
        return apply("sub", self.left, self.right)

    @cached_property
    def reads(self) -> list[Ref]:
        return references(self.right if self.is_explicit else self.left + self.right)

    def rewritten(self, rewrite: Callable[[Expression], Expression]) -> Equation:
        return replace(self, left=rewrite(self.left), right=rewrite(self.right))


class Declared(NamedTuple):
    """A parameter as the model's text declares it."""

    spelling: str
    value: float
    shapes_equations: bool = False  # it counts periods, so another value means other equations
    filed_as: tuple[str, ...] = ()  # in a coefficient file: its vector and index, or its equation and name
    assigned_in: tuple[int, ...] = ()  # Dynare: the lines that give it a value, or 0 for one elsewhere


class Dated(NamedTuple):
    """A series that follows from the periods, as a trend does, or that is another's value at a date."""

    kind: str
    date: str = ""  # as the model writes it
    of: Ref | None = None


class Specification(NamedTuple):
    """How the model's text says that an equation is estimated."""

    sample: tuple[str, str] | None
    restrictions: tuple[str, ...]
    polynomials: dict[str, int]
    rhos: tuple[str, ...]  # the leaves of its autoregressive errors, which the equation itself holds too
    instruments: dict[str, Expression]


class Section(NamedTuple):
    """A RUNBEFORE or RUNAFTER script, and where it lies in the model's text."""

    name: str
    text: str  # of the whole file
    start: int
    end: int


class SectionRunner(Protocol):
    """Runs a model's sections on a bank, for the numbered periods. Scripts lie in a later layer."""

    def __call__(self, definition: Definition, name: str, bank: Any, horizon: range) -> Any: ...


@dataclass(frozen=True)
class Definition:
    source: str
    dialect: str
    equations: tuple[Equation, ...]
    spellings: dict[str, str]
    parameters: dict[str, Declared] = field(default_factory=dict)  # by the name of their leaves
    optional: frozenset[str] = frozenset()  # J, D and Z terms: absent or missing counts as 0
    descriptions: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # By name, a warning that applies only if the bank has such a series.
    warnings_by_series: dict[str, str] = field(default_factory=dict)
    content: bytes | None = field(default=None, repr=False)  # of the file, to write it with other values
    dated: dict[str, Dated] = field(default_factory=dict)  # by key; no bank holds these
    specifications: dict[str, Specification] = field(default_factory=dict)
    outcomes: frozenset[str] = frozenset()  # expressions that are solved for, and go into no bank
    sections: tuple[Section, ...] = field(default=(), repr=False)
    section_runner: SectionRunner | None = None
    made_in_sections: dict[str, str] = field(default_factory=dict)  # the spellings of their names
    uses_year: bool = False
    is_static: bool = False  # the equations of a steady state
    terminal: Literal["const"] | None = None  # where the text states a terminal condition
    # Inputs that stand for the steady state of another series, and that series.
    steady_state_of: dict[str, str] = field(default_factory=dict)
    static_forms: dict[str, Equation] = field(default_factory=dict)  # that replace others in a steady state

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
        return [name for name in names if name not in self.solved and name not in self.dated]

    @property
    def has_coefficient_file(self) -> bool:
        return self.dialect in WITH_COEFFICIENTS

    def at_frequency(self, periods_per_year: int) -> Definition:
        """The definition with lags of a year, as in dlogy, counted in periods."""
        if not self.uses_year:
            return self
        equations = tuple(
            equation.rewritten(lambda side: with_years_as_periods(side, periods_per_year))
            for equation in self.equations
        )
        return replace(self, equations=equations, uses_year=False)

    def restricted(self, names: Collection[str]) -> Definition:
        """These solved equations alone, with their reverse steps."""
        terms = {self.solved[name].add_factor for name in names} | {
            self.solved[name].target for name in names
        }
        kept = [
            e
            for e in self.equations
            if (e.role == "solved" and e.name in names) or (e.role == "reverse" and e.name in terms)
        ]
        return replace(self, equations=tuple(kept))

    def spelling(self, name: str) -> str:
        return self.spellings.get(name) or self.made_in_sections.get(name, name)

    def place(self, equation: Equation, spelling: str | None = None) -> str:
        """An equation's name with its file and line, for messages."""
        where = f" ({equation.file or self.source}:{equation.line})" if equation.line else ""
        return (spelling or self.spelling(equation.name)) + where

    def show(self, expression: Expression, most: int | None = None) -> str:
        return to_text(expression, self.spellings, most)
