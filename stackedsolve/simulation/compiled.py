"""What lies behind a Model: its definition, the layouts made from it, and its parameters' values."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.expression import with_values
from stackedsolve.native.backend import is_native
from stackedsolve.simulation.layout import Layout
from stackedsolve.simulation.memory import LastFactors


class CompiledModel:
    """`values` has each parameter's value, by the name of its leaf. Layouts are made on first use."""

    def __init__(self, definition: Definition, values: Mapping[str, float] | None = None) -> None:
        self.as_written = definition
        self.values = {name: declared.value for name, declared in definition.parameters.items()} | dict(
            values or {}
        )
        self.last_factors = LastFactors()
        self._layouts: dict[Hashable, Layout] = {}
        self._variant: tuple[Hashable, CompiledModel] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        # An executor sends the definition; tapes and factors stay where they were made.
        return CompiledModel, (self.as_written, self.values)

    @cached_property
    def definition(self) -> Definition:
        """For names and structure, which no frequency changes. A year counts as one period here."""
        return self.as_written.at_frequency(1)

    def with_values(self, values: Mapping[str, float]) -> CompiledModel:
        """Another model, which shares this one's layouts and factors."""
        other = CompiledModel(self.as_written, self.values | dict(values))
        other.definition = self.definition
        other.last_factors, other._layouts, other._lock = self.last_factors, self._layouts, self._lock
        return other

    def variant(self, key: Hashable, definition: Definition) -> CompiledModel:
        """Another definition with these values. The last is kept, so that a repeat compiles nothing."""
        variant = self._variant
        if variant is None or variant[0] != key:
            variant = self._variant = key, CompiledModel(definition, self.values)
        return variant[1]

    def layout(self, frequency: int, *, static: bool = False, joined: frozenset[str] = frozenset()) -> Layout:
        key = (frequency if self.as_written.uses_year else 1, static, joined, is_native())
        with self._lock:
            if key not in self._layouts:
                self._layouts[key] = Layout(
                    self.as_written.at_frequency(frequency), static=static, joined=joined
                )
            return self._layouts[key]

    def bound(self, equation: Equation) -> Equation:
        """The equation with numbers in place of its parameters."""
        return equation.rewritten(lambda side: with_values(side, self.values)) if self.values else equation
