"""`model`, and every form of `sim`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from stackedsolve.banks.periods import Period
from stackedsolve.errors import InputError, listing
from stackedsolve.experiments.fitting import steps_on_the_bank
from stackedsolve.model.equations import Definition
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.state import Name, State, name_of
from stackedsolve.scripts.gekko.terms import Statement
from stackedsolve.scripts.gekko.values import LETTERS, Series, empty_series, frame_of, series_in
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.model import Model, compiled, grid_of

_TERMINALS: dict[str, TerminalKind] = {"const": "const", "exo": "data", "growth": "growth"}


def without_sections(model: Model) -> Model:
    """A script runs them itself, since they share its scalars and its period."""
    inner = compiled(model)
    return Model(CompiledModel(replace(inner.as_written, sections=()), inner.values))


def use_model(state: State, model: Model) -> None:
    state.model, definition = model, compiled(model).definition
    solved = definition.solved.values()
    terms = {
        "#exoj": [equation.add_factor for equation in solved],
        "#exod": [equation.dummy for equation in solved],
        "#exoz": [equation.target for equation in solved],
    }
    lists = {key: [name for name in names if name in definition.optional] for key, names in terms.items()}
    lists["#exodjz"] = [name for names in lists.values() for name in names]
    lists["#endo"], lists["#exo"] = list(definition.solved), list(definition.exogenous)
    lists["#exotrue"] = [name for name in definition.exogenous if name not in definition.optional]
    lists["#all"] = [*definition.solved, *definition.exogenous]
    for key, names in lists.items():
        state.banks["global"][key] = sorted((definition.spelling(str(name)) for name in names), key=str.lower)


def model_of(state: State) -> Model:
    if state.model is None:
        raise InputError("No model is loaded. Put a statement such as `model adam;` first.")
    return state.model


def set_goals(statement: Statement, evaluator: Evaluator) -> None:
    """`exo`, `endo` and `unfix`."""
    state = evaluator.state
    names = [name.spelling for name in evaluator.names(statement.values)]
    if statement.command != "endo":
        state.goals = names
    if statement.command != "exo":
        state.means = names


class Simulation:
    """The model's series in Work as a bank, and the way back."""

    def __init__(self, state: State, periods: range) -> None:
        self.state, self.model, self.periods = state, model_of(state), periods
        self.definition: Definition = compiled(self.model).as_written.at_frequency(state.frequency)
        self.start, self.end = (str(Period(state.frequency, periods[end])) for end in (0, -1))
        self.missing = "zero" if state.is_set("solve data ignoremissing") else "error"

    def bank(self) -> pd.DataFrame:
        state, letter = self.state, LETTERS[self.state.frequency]
        layout = compiled(self.model).layout(state.frequency)
        keys = (Name("", key, letter).key for key in layout.rows_by_key)
        series = [state.work[key] for key in keys if key in state.work]
        if not series:
            raise InputError("Work has none of the model's series, at this frequency. Read a bank first.")
        # The terminal condition growth and the start values read a year and a period back.
        lag = max(layout.lag, state.frequency + 1)
        periods = range(max(self.periods.start - lag, 0), self.periods.stop + layout.lead)
        return frame_of(series, state.frequency, periods)

    def store(self, results: list[Series]) -> None:
        work, periods = self.state.work, self.periods
        for series in results:
            key = name_of(series).key
            old = work.get(key) or replace(
                empty_series(series.frequency, series.name), description=series.description
            )
            values = series.over(periods)
            if key not in work or old.over(periods).tobytes() != values.tobytes():
                work[key] = old.with_values(periods.start, values)

    def solve(self, *, fix: bool, static: bool) -> None:
        state, bank = self.state, self.bank()
        goals = self.goals() if fix and (state.goals or state.means) else None
        solution = self.model.solve(
            bank, self.start, self.end, terminal=_TERMINALS[state.settings["solve forward terminal"]],
            goals=goals, means=None if goals is None else state.means, static=static, missing=self.missing,  # type: ignore[arg-type]
        )  # fmt: skip
        self.store(series_in(solution.data))

    def goals(self) -> pd.DataFrame:
        state = self.state
        if len(state.goals) != len(state.means):
            raise InputError(
                f"exo names {len(state.goals)} series and endo {len(state.means)}; they must agree."
            )
        held = [state.get(state.name(f"work:{name}")) for name in state.goals]
        frame = frame_of(held, state.frequency, self.periods)
        if lacking := frame.columns[frame.isna().any()].tolist():
            raise InputError(
                f"{listing(lacking)} must have a goal in every period of {self.start}-{self.end}."
            )
        return frame

    def _filled_bank(self) -> pd.DataFrame:
        bank = self.bank()
        if self.missing == "error":
            return bank
        known = {name.upper() for name in bank.columns}
        absent = [self.definition.spelling(key) for key in self.definition.exogenous if key not in known]
        return bank.reindex(columns=[*bank.columns, *absent]).fillna(0.0)

    def single_equations(self) -> None:
        """`sim <res>`: each series gets its equation's value on the old bank."""
        grid = grid_of(self.model, self._filled_bank(), self.start, self.end)
        equations = list(grid.definition.solved.values())
        if implicit := [grid.name(equation.name) for equation in equations if not equation.is_explicit]:
            raise InputError(
                f"sim <res> needs each equation solved for its series, unlike {listing(implicit)}."
            )
        with np.errstate(all="ignore"):
            values = grid.layout.program.right_sides.values(grid.given.copy(), grid.first, grid.periods)
        self.store(
            [
                Series(
                    self.state.frequency, self.periods.start, values[:, row].copy(), grid.name(equation.name)
                )
                for row, equation in enumerate(equations)
            ]
        )

    def after(self) -> None:
        """`sim <after>`: the equations below AFTER, and then the T, Y and reverse steps."""
        inner = compiled(self.model)
        if later := tuple(e for e in inner.as_written.solved.values() if e.follows_after):
            block = Model(CompiledModel(replace(inner.as_written, equations=later), inner.values))
            solved = block.solve(self.bank(), self.start, self.end, terminal="data", missing=self.missing)  # type: ignore[arg-type]
            self.store(series_in(solved.data))
        grid = grid_of(self.model, self._filled_bank(), self.start, self.end)
        patch = steps_on_the_bank(grid, [step.name for step in grid.layout.steps])
        self.store(
            [
                Series(self.state.frequency, patch.first, values, grid.name(key))
                for key, values in zip(patch.keys, patch.values, strict=True)
            ]
        )
