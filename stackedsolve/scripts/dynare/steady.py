"""The statements steady and check."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.errors import SolveError, listing, warn, warn_all
from stackedsolve.longrun.roots import Dynamics, dynamics
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.languages.source import Place
from stackedsolve.scripts.dynare.blocks import Blocks
from stackedsolve.scripts.dynare.state import State, known
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.steady import StaticModel, Steady, Values, unit_root_warning

# Dynare takes values with no larger residual for a steady state, and files are calibrated to pass that.
DYNARES_TOLERANCE = 1e-5
# A guess that moves less than this was a steady state already, to its printed digits.
_MOVED = 1e-3


class SteadyStates:
    def __init__(self, state: State, blocks: Blocks) -> None:
        self.state, self.blocks = state, blocks
        self.latest: Values | None = None

    @cached_property
    def model(self) -> CompiledModel:
        """As in Dynare, complementarity conditions play no part here."""
        return CompiledModel(self.state.file.definition)

    @cached_property
    def static(self) -> StaticModel:
        return StaticModel(self.model)

    def current(self, place: Place) -> Values:
        return with_expectations(
            self.state, self.state.parameters(place) | self.state.numbers(self.state.series, place)
        )

    def compute(self, place: Place, *, by_homotopy: bool = False) -> None:
        """Replace the current endogenous values."""
        state = self.state
        if state.file.steady_state_model is not None:
            self.blocks.steady_state_model()
            if state.checks_formulas and (misses := self.misses(self.current(place))):
                raise SolveError(f"{place}: steady_state_model does not give a steady state. {misses}")
            return
        targets = {}
        for name, first, last in state.homotopy if by_homotopy else []:
            state.set(name, state.values.get(name, last) if first is None else first)
            targets[state.key(name)] = known(state.overrides.get(name, last), name, place)
        guess = self.current(place)
        found = self._found(guess, targets, place)
        warn_all(f"{place}: {text}" for text in found.warnings)
        keys = [state.key(name) for name in state.endogenous]
        moved = max(abs(found.values[key] - guess[key]) / max(1.0, abs(guess[key])) for key in keys)
        if found.free and moved > _MOVED:
            warn(f"{place}: {unit_root_warning(found.free)} Dynare may find another.")
        for name in [*state.endogenous, *(stretch.name for stretch in state.homotopy if by_homotopy)]:
            state.set(name, found.values[state.key(name)])
        self.latest = found.values

    def _found(self, guess: Values, targets: Values, place: Place) -> Steady:
        try:
            return self.static.follow(guess, targets) if targets else self.static.solve(guess)
        except SolveError as fault:
            failure = fault
        wanted = guess | targets
        if not self.misses(wanted):
            worst, size = next(iter(self.static.residuals(wanted).items()))
            text = (
                f"no exact steady state was found. The values given are kept, as in Dynare; {worst} misses "
                f"by {size:.1e}."
            )
            return Steady(wanted, [], [text])
        unknowns, latest = self.static.definition.solved, self.latest or {}
        changed = {
            key: value
            for key, value in wanted.items()
            if key not in unknowns and latest.get(key, value) != value
        }
        if changed and not targets:
            try:
                return self.static.follow(wanted | latest, changed)
            except SolveError as fault:
                failure = fault
        raise SolveError(f"{place}: {failure}", equation=failure.equation, last_iterate=failure.last_iterate)

    def misses(self, values: Values) -> str:
        """A sentence on the equations that do not hold, or nothing."""
        residuals = self.static.residuals(values).items()
        wrong = [f"{where}: {size:.3g}" for where, size in residuals if not abs(size) <= DYNARES_TOLERANCE]
        return f"The residuals are {listing(wrong)}." if wrong else ""

    def roots(self, place: Place) -> Dynamics:
        """Around the steady state that the current values lead to. Those stay as they are."""
        with self.state.keeping(self.state.kinds):
            self.compute(place)
            values = self.current(place)
        definition = self.model.definition
        values |= {key: values[own] for key, own in definition.steady_state_of.items()}
        row = {
            definition.spelling(key): value
            for key, value in values.items()
            if key not in definition.parameters
        }
        layout = self.model.layout(1)
        periods = range(-layout.lag - 2, layout.lead + 1)
        model = self.model.with_values({leaf: values[leaf] for leaf in values.keys() & definition.parameters})
        grid = Grid(model, BankArray(pd.DataFrame(row, periods)), range(1))
        return dynamics(grid, grid.given, grid.first, np.zeros(grid.size))


def with_expectations(state: State, values: Values) -> Values:
    """The values, and each EXPECTATION as it is where nothing moves."""
    own, found = state.file.definition.steady_state_of, dict(values)
    for key, expression in state.file.scope.expectations.items():
        found[key] = float(evaluate(expression, lambda leaf: found[own.get(leaf.name, leaf.name)]))
    return found
