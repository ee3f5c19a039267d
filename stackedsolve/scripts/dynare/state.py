"""What Dynare remembers from one statement to the next."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from stackedsolve.errors import InputError, ModelError, listing, suggestion
from stackedsolve.model.expression import Parameter
from stackedsolve.model.languages.dynare.reader import ModFile
from stackedsolve.model.languages.dynare.statements import Piece
from stackedsolve.model.languages.source import Place
from stackedsolve.scripts.matlab.evaluation import Unknown
from stackedsolve.scripts.matlab.functions import Value
from stackedsolve.settings import number

Number = float | Unknown
Operation = Literal["values", "add", "multiply"]
# The value of an expression in one of Dynare's statements, which may also read some names of its own.
Evaluate = Callable[[Piece, Mapping[str, Number]], Value]


class Shock(NamedTuple):
    place: Place
    name: str
    periods: range | None  # None changes the terminal value, and all periods from when that is learnt
    values: np.ndarray | Unknown
    operation: Operation = "values"
    learnt_in: int = 1


class Stretch(NamedTuple):
    """A line of homotopy_setup."""

    name: str
    first: Number | None
    last: Number


class DataFile(NamedTuple):
    place: Place
    name: str
    options: dict[str, str]


@dataclass
class State:
    file: ModFile
    overrides: dict[str, float]  # parameters given from outside, which win over each assignment
    # Parameters that have a value, and the current value of each endogenous and exogenous series.
    values: dict[str, Number] = field(default_factory=dict)
    assigned_by_the_file: set[str] = field(default_factory=set)
    before_endval: dict[str, Number] | None = None
    histval: dict[tuple[str, int], Number] | None = None
    shocks: list[Shock] = field(default_factory=list)
    homotopy: list[Stretch] = field(default_factory=list)
    homotopy_mode: str | None = None
    initval_file: DataFile | None = None
    histval_file: DataFile | None = None
    periods: int = 0
    checks_formulas: bool = True
    uses_bounds: bool = False

    def __post_init__(self) -> None:
        self.kinds = self.file.declared.kinds
        self.endogenous, self.exogenous = self.file.declared.named("var"), self.file.declared.named("varexo")
        self.overrides = dict(map(self._override, self.overrides.items()))
        self.values = {**dict.fromkeys(self.series, 0.0), **self.overrides}

    def _override(self, given: tuple[str, float]) -> tuple[str, float]:
        (name, value), known = given, self.file.declared.named("parameters")
        alike = [own for own in known if own.upper() == str(name).upper()]
        if name not in known and len(alike) != 1:
            raise InputError(
                f"{self.file.source.name}: has no parameter named {name}.{suggestion(str(name), known)}"
            )
        return name if name in known else alike[0], number(value, f"The parameter {name}")

    @property
    def series(self) -> list[str]:
        return self.endogenous + self.exogenous

    @cached_property
    def needed_parameters(self) -> list[str]:
        sides = (side for e in self.file.bounded_definition.equations for side in (e.left, e.right))
        return list(
            dict.fromkeys(node.name[1:] for side in sides for node in side if type(node) is Parameter)
        )

    def place(self, piece: Piece) -> Place:
        return self.file.source.place(piece.offset)

    def set(self, name: str, value: Number) -> None:
        self.assigned_by_the_file.add(name)
        self.values[name] = self.overrides.get(name, value)

    @contextmanager
    def keeping(self, names: Iterable[str]) -> Iterator[None]:
        """Those that have a value get it back afterwards."""
        before = {name: self.values[name] for name in names if name in self.values}
        try:
            yield
        finally:
            self.values |= before

    def key(self, name: str) -> str:
        """The leaf of a parameter, or the key of a series."""
        return "%" + name if self.kinds[name] == "parameters" else self.file.scope.keys[name]

    def numbers(self, names: Iterable[str], place: Place) -> dict[str, float]:
        """By key."""
        if unset := [name for name in names if name not in self.values]:
            raise ModelError(
                f"{place}: these parameters have no value: {listing(unset)}. Give them in the file, or with "
                "--set NAME=VALUE (in Python, parameters={...})."
            )
        return {self.key(name): known(self.values[name], name, place) for name in names}

    def parameters(self, place: Place) -> dict[str, float]:
        """All that have a value, by leaf. Those that the model reads must have one."""
        spare = [
            name
            for name in self.file.declared.named("parameters")
            if isinstance(self.values.get(name), float)
        ]
        return self.numbers([*self.needed_parameters, *spare], place)


class NeedsSolving(ModelError):
    """A value is needed that only a steady state gives."""


def known(value: Number, name: str, place: Place) -> float:
    if isinstance(value, Unknown):
        raise not_known(value, name, place)
    return value


def not_known(unknown: Unknown, name: str, place: Place) -> ModelError:
    kind = NeedsSolving if unknown.needs_solving else ModelError
    return kind(f"{unknown.reason}. So {name} is not known, and {place} needs it.")
