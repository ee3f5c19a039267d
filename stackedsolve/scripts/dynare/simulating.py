"""The solver calls, with and without expectation errors, as requests to the one solve function."""

from __future__ import annotations

import time
from functools import cached_property

import numpy as np

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.errors import SolveError, listing
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Leaf
from stackedsolve.model.languages.source import Place
from stackedsolve.scripts.dynare.paths import Paths
from stackedsolve.scripts.dynare.state import Shock, State
from stackedsolve.scripts.dynare.steady import SteadyStates
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.request import News, Request
from stackedsolve.simulation.solution import Solution
from stackedsolve.simulation.solve import solve

_AT_THE_BOUND = 1e-8  # no further past it than this is rounding


class Simulator:
    def __init__(self, state: State, steady: SteadyStates) -> None:
        self.state, self.steady = state, steady
        self.solution: Solution | None = None
        self.warnings: list[str] = []  # of that solution

    @cached_property
    def _bounded(self) -> CompiledModel:
        file = self.state.file
        return CompiledModel(file.bounded_definition) if file.bounds else self.steady.model

    def model(self, parameters: dict[str, float]) -> CompiledModel:
        return (self._bounded if self.state.uses_bounds else self.steady.model).with_values(parameters)

    def with_foresight(self, paths: Paths, place: Place) -> None:
        """The answer is left in the paths, where the next call starts from it."""
        paths.lay_steady_state(self.state.numbers(self.state.series, place), slice(None))
        self._solve(paths, (), place)

    def with_errors(self, paths: Paths, shocks: list[Shock], place: Place) -> None:
        """At each date of news, the terminal values become the steady state that is then expected."""
        state, initial, news = self.state, dict(self.state.values), []
        known = paths.copy()
        for date in sorted({1, *(shock.learnt_in for shock in shocks)}):
            known.shock([shock for shock in shocks if shock.learnt_in == date], place)
            for name in state.exogenous:
                state.set(name, float(known.values[known.rows[state.key(name)], known.stop]))
            self.steady.compute(place)
            terminal = self.steady.current(place)
            known.lay(terminal, slice(known.stop, None))
            known.lay_steady_state(terminal, slice(known.column(date) if date > 1 else 0, None))
            if date == 1:
                paths.values[:] = known.values
            else:
                ahead = known.values[:, known.column(date) :].copy()
                unknowns = [known.rows[key] for key in known.definition.solved]
                ahead[unknowns, : known.periods + 1 - date] = np.nan
                news.append(News(date, (Patch(known.keys, date, ahead),)))
        state.values = initial
        self._solve(paths, tuple(news), place)

    def _solve(self, paths: Paths, news: tuple[News, ...], place: Place) -> None:
        started, model = time.perf_counter(), self.model(self.state.parameters(place))
        request = Request(horizon=range(1, paths.periods + 1), news=news, terminal_values_are_meant=True)
        self.solution = None
        try:
            answer = solve(model, BankArray(paths.frame()), request)
        except SolveError as fault:
            fault.args = (f"{place}: {fault}",)
            raise
        self.solution = answer.solution(started)
        self.warnings = [
            *answer.warnings,
            *([] if self.state.uses_bounds else self._broken_bounds(answer, place)),
        ]
        paths.values[:] = self.solution.data.to_numpy().T

    def _broken_bounds(self, answer: Answer, place: Place) -> list[str]:
        grid, broken = answer.grid, []

        def read(leaf: Leaf) -> np.ndarray:
            row = grid.layout.rows.get(leaf.name)
            columns = slice(grid.first + leaf.shift, grid.stop + leaf.shift)
            return np.array(np.nan) if row is None else answer.path[row, columns]

        for _, bound in self.state.file.bounds:
            lower = evaluate(bound.lower or (-np.inf,), read) - _AT_THE_BOUND
            upper = evaluate(bound.upper or (np.inf,), read) + _AT_THE_BOUND
            if ((read(bound.series) < lower) | (read(bound.series) > upper)).any():
                broken.append(grid.name(bound.series.name))
        if not broken:
            return []
        return [
            f"{place}: {listing(broken)} passes its bound. As in Dynare, a complementarity condition counts "
            "only with perfect_foresight_solver(lmmcp)."
        ]
