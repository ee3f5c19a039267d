"""A solved baseline that lends its path and its factors to many other solves, in any process.

Each of those solves the user's bank with its own request, as it would alone. None starts from another's
work, so results depend neither on the order nor on the executor.
"""

from __future__ import annotations

import contextlib
import threading
import uuid
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.arrays import BankArray
from stackedsolve.native.library import Floats, Mask
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.problem import Inverse
from stackedsolve.newton.sweep import dense_bytes
from stackedsolve.newton.system import System
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solve import solve_on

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
    start: Floats  # the data that every solve starts from: the path, or those that the baseline started from
    fixed: Mask | None
    are_trusted: bool


class Baseline:
    def __init__(self, solved: _Solved) -> None:
        self._solved, self.request, self.are_trusted = solved, solved.request, solved.are_trusted
        self.grid = Grid.of(solved.model, solved.bank, solved.request, serves_many=True)
        self._factors: dict[tuple[int, str], list[Inverse]] = {}
        self._lock = threading.Lock()

    @classmethod
    def for_scenarios(cls, answer: Answer) -> Baseline:
        """Where the bank's own start values serve, all start from them, as they would alone."""
        grid, given = answer.grid, answer.stage.data
        has_values = np.isfinite(given[: len(grid.definition.solved), grid.solved_columns]).all()
        serves = has_values and _PLAIN_METHODS.issuperset(answer.run.methods)
        return cls._of(answer, given if serves else answer.path, are_trusted=False)

    @classmethod
    def for_nearby_solves(cls, answer: Answer) -> Baseline:
        return cls._of(answer, answer.path, are_trusted=True)

    @classmethod
    def _of(cls, answer: Answer, start: Floats, *, are_trusted: bool) -> Baseline:
        model, bank = answer.grid.model, answer.grid.bank
        token, fixed = uuid.uuid4().hex, answer.stage.fixed
        return cls(_Solved(token, model, bank, answer.request, answer.path, start, fixed, are_trusted))

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self._solved,)

    @property
    def path(self) -> Floats:
        return self._solved.path

    @property
    def start_values(self) -> Floats | None:
        return self._solved.path if self._solved.start is self._solved.path else None

    def solve(self, request: Request, proposed: Floats | None = None) -> Answer:
        return solve_on(self.grid, request, start_values=self.start_values, factors=self, proposed=proposed)

    def attempt(self, request: Request) -> Answer:
        """`solve`, for a search that steps back where there is no solution nearby."""
        return replace(self.solve(replace(request, is_trial=True)), request=request)

    def take(self, system: System) -> list[Inverse]:
        """The factors at the start, or for a later part of the horizon those at the baseline."""
        skipped = self.grid.periods - system.periods
        if skipped * dense_bytes(system.pattern, system.periods) > _FACTOR_BYTES:
            return []
        key = system.periods, system.terminal.kind
        with self._lock:
            if key not in self._factors:
                data = self._solved.path if skipped else self._solved.start
                own = System(
                    system.program,
                    data.copy(),
                    system.first,
                    system.periods,
                    system.terminal,
                    self._solved.fixed,
                )
                self._factors[key] = []
                with contextlib.suppress(SingularError):
                    factors = own.jacobian(own.read()).factor()
                    factors.pack_for_reuse()
                    self._factors[key] = [factors]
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
