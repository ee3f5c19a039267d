"""Where a solve may find factors to start from. They save time, and never decide the answer."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Protocol

from stackedsolve.newton.linear import Factors
from stackedsolve.newton.problem import Inverse
from stackedsolve.newton.system import System


class FactorSource(Protocol):
    # The factors depend on the request alone, and there is no other solve that this one must agree with.
    are_trusted: bool

    def take(self, system: System) -> list[Inverse]:
        """Factors for a system of this shape: one or none."""

    def keep(self, system: System, factors: Inverse) -> None:
        """These solved the whole horizon."""


class LastFactors:
    """The factors of a model's last solve. Threads can share it: only one of them gets the factors."""

    are_trusted = False

    def __init__(self) -> None:
        self._kept: dict[Hashable, Inverse] = {}

    def take(self, system: System) -> list[Inverse]:
        factors = self._kept.pop((system.pattern, system.shape), None) if self._kept else None
        if isinstance(factors, Factors):
            factors.pack_for_reuse()
        return [] if factors is None else [factors]

    def keep(self, system: System, factors: Inverse) -> None:
        self._kept = {(system.pattern, system.shape): factors}

    def forget(self) -> None:
        self._kept = {}
