"""A solved baseline that lends its path and its factors to many other solves, in any process.

Each of those solves the user's bank with its own request, as it would alone. None starts from another's
work, so results depend neither on the order nor on the executor.
"""

from __future__ import annotations

import contextlib
import threading
import uuid
from typing import Any, NamedTuple

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.arrays import BankArray
from stackedsolve.native.library import Floats
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.problem import Inverse
from stackedsolve.newton.sweep import dense_bytes
from stackedsolve.newton.system import System
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solve import solve

# Factors for later parts of the horizon are kept up to this; the others are made by the solve itself.
_FACTOR_BYTES = limits.FACTOR_BYTES // 8
# These show that the bank's start values were good ones.
_PLAIN_METHODS = {"kept factors", "line search"}

_received: dict[str, Baseline] = {}
_receiving = threading.Lock()


class _Solved(NamedTuple):
    """All that another process needs."""

    token: str
    model: CompiledModel
    bank: BankArray
    request: Request
    path: Floats
    is_better_start: bool


class Baseline:
    def __init__(self, solved: _Solved) -> None:
        self._solved, self.request, self.path = solved, solved.request, solved.path
        self.grid = Grid(solved.model, solved.bank, solved.request.horizon)
        self._factors: dict[tuple[int, str], list[Inverse]] = {}
        self._lock = threading.Lock()

    @classmethod
    def of(cls, answer: Answer) -> Baseline:
        """Where the bank's own start values serve, all start from them, as they would alone."""
        grid = answer.grid
        has_values = np.isfinite(grid.given[: len(grid.definition.solved), grid.solved_columns]).all()
        is_better_start = not has_values or not _PLAIN_METHODS.issuperset(answer.run.methods)
        return cls(
            _Solved(uuid.uuid4().hex, grid.model, grid.bank, answer.request, answer.path, is_better_start)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self._solved,)

    def solve(self, request: Request, *, from_the_baseline: bool = False) -> Answer:
        start_values = self.path if from_the_baseline or self._solved.is_better_start else None
        return solve(self.grid.model, self.grid.bank, request, start_values=start_values, factors=self)

    def take(self, system: System) -> list[Inverse]:
        """The factors at the baseline, for the horizon or for a later part of it."""
        if (self.grid.periods - system.periods) * dense_bytes(system.pattern, system.periods) > _FACTOR_BYTES:
            return []
        key = system.periods, system.terminal
        with self._lock:
            if key not in self._factors:
                self._factors[key] = []
                at_rest = System(
                    system.program, self.path.copy(), system.first, system.periods, system.terminal, None
                )
                with contextlib.suppress(SingularError):
                    self._factors[key] = [at_rest.jacobian(at_rest.read()).factor()]
            return list(self._factors[key])

    def keep(self, system: System, factors: Inverse) -> None:
        """No solve leaves anything for another."""


def _receive(solved: _Solved) -> Baseline:
    """A process compiles the model and factors the baseline once, however often it is sent."""
    with _receiving:
        if solved.token not in _received:
            _received.clear()
            _received[solved.token] = Baseline(solved)
        return _received[solved.token]
