"""What Newton's method asks of a problem, and what it keeps of a run. All vectors are flat."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.regularity import Probe

log = logging.getLogger("stackedsolve")

Item = TypeVar("Item")

# Six digits above rounding, and far below the precision of any data.
TOLERANCE = 1e-10
_PHASES = ("compile", "pandas in", "residuals", "jacobian", "factor", "solve", "check", "pandas out")

# "blurred": the equations hold, but only because rounding hides what is left of the residual.
Reason = Literal["undefined", "singular", "stalled", "blurred"]


@dataclass(frozen=True, eq=False)
class Point:
    """The equations at one iterate."""

    residual: Floats
    sizes: Floats  # of each equation's largest term
    magnitudes: Floats  # of each unknown, or of the terms it is the sum of

    @cached_property
    def misses(self) -> Floats:
        return np.abs(self.residual) / self.sizes

    def worst_residual(self) -> float:
        return float(self.misses.max())


class Freedom(NamedTuple):
    """Where a root is one of many."""

    unknowns: list[int]
    first_affected: int  # period
    share_at_the_start: float = 1.0  # of the largest move in a free direction


class Inverse(Protocol):
    """The factors of a Jacobian."""

    @property
    def cost(self) -> float:
        """Roughly how many steps on kept factors take as long as one factorisation."""

    @property
    def freedom(self) -> Freedom | None:
        """What the last periods leave open."""

    def solve(self, right: Floats) -> Floats: ...
    def solve_checked(self, right: Floats) -> Floats: ...
    def were_made_from(self, jacobian: Jacobian) -> bool: ...
    def probe(self, jacobian: Jacobian, *, across_periods: bool) -> Probe:
        """See regularity.py. Unless `across_periods`, it is enough that each period's blocks are regular."""


class Jacobian(Protocol):
    """The slopes at one iterate."""

    @property
    def point(self) -> Point: ...
    @property
    def row_sizes(self) -> Floats: ...
    def factor(self) -> Inverse: ...
    def times(self, vector: Floats) -> Floats: ...


class Problem(Protocol):
    """Equations over an array, which holds the latest iterate that was evaluated."""

    def read(self) -> Floats: ...
    def write(self, x: Floats) -> None: ...
    def residual(self, x: Floats) -> Floats: ...
    def measure(self, x: Floats) -> Point: ...
    def jacobian(self, x: Floats) -> Jacobian: ...


class NotConverged(Exception):
    """The problem's data hold the last iterate.

    `reached` is the share that continuation solved, and `unknown` the one that is blurred.
    """

    def __init__(self, reason: Reason, *, reached: float = 0.0, unknown: int = 0) -> None:
        super().__init__(reason)
        self.reason, self.reached, self.unknown = reason, reached, unknown


class Root(NamedTuple):
    problem: Problem
    x: Floats
    point: Point


@dataclass
class Run:
    """One solve: its tolerance, its latest factors, and what it has done so far."""

    tolerance: float = TOLERANCE
    started: float = field(default_factory=time.perf_counter)
    factors: Inverse | None = None
    root: Root | None = None  # the latest
    freedom: Freedom | None = None  # at that root
    is_trial: bool = False  # a caller that can step back would rather have a quick failure than a long search
    may_damp: bool = True  # or else a Newton step that does not contract ends the attempt
    lost_the_fixed_end: bool = False  # no root was found by way of the given terminal values
    iterations: int = 0
    factorisations: int = 0
    history: list[float] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(_PHASES, 0.0))

    def used(self, method: str) -> None:
        if method not in self.methods:
            self.methods.append(method)

    def stepped(self, size: float) -> None:
        self.iterations += 1
        self.history.append(size)
        log.debug("iteration %d: step %.1e", self.iterations, size)

    def timed(self, phase: str, items: Iterator[Item]) -> Iterator[Item]:
        """Counts the time that each item takes to make."""
        while True:
            with self.timing(phase):
                item = next(items, None)
            if item is None:
                return
            yield item

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] += time.perf_counter() - started
