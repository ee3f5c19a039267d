"""Runs a .mod file's statements in order."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from stackedsolve.errors import InputError, ModelError, SolveError, listing, warn
from stackedsolve.longrun.roots import Dynamics
from stackedsolve.model.languages.dynare import keywords
from stackedsolve.model.languages.dynare.reader import ModFile
from stackedsolve.model.languages.dynare.statements import Statement
from stackedsolve.model.languages.source import Place
from stackedsolve.scripts.dynare import data, options
from stackedsolve.scripts.dynare.host import Depth, Host
from stackedsolve.scripts.dynare.paths import Paths
from stackedsolve.scripts.dynare.simulating import Simulator
from stackedsolve.scripts.dynare.state import DataFile, Number, Shock
from stackedsolve.scripts.dynare.steady import SteadyStates
from stackedsolve.scripts.matlab import files
from stackedsolve.scripts.matlab.evaluation import Unknown
from stackedsolve.scripts.matlab.program import Foreign, Nesting, Step
from stackedsolve.scripts.matlab.syntax import sides_of, statements_in

_STOCHASTIC_WORK = keywords.ESTIMATORS | {"stoch_simul", "extended_path", "calib_smoother", "identification"}


class Session(Host):
    def __init__(self, file: ModFile, parameters: Mapping[str, float], depth: Depth) -> None:
        super().__init__(file, parameters, depth)
        self.steady = SteadyStates(self.state, self.blocks)
        self.simulator = Simulator(self.state, self.steady)
        self.paths: Paths | None = None
        self.news: list[Shock] | None = None  # where the paths were set up for expectation errors
        self.dynamics: Dynamics | None = None
        self.saved: dict[str, dict[str, Number]] = {}
        # At the latest solver call.
        self.solver_place: Place | None = None
        self.values_then: dict[str, Number] = {}

    def run_file(self) -> None:
        """Leaves the state as it was at the last solver call, or else where the stochastic work begins."""
        name = self.file.source.name
        companion = files.beside(self.file.folder, f"{Path(name).stem}_steadystate.m")
        if companion and self.file.steady_state_model is None:
            raise ModelError(
                f"{name}: Dynare would run {companion.name}, which may set parameters as well as the steady "
                "state, and MATLAB functions are not run. Move its formulas into a steady_state_model "
                "block."
            )
        self.run(self._steps())
        if self.solver_place:
            self.state.values = self.values_then
        else:
            self.state.uses_bounds = True
            self.blocks.steady_state_model()
            self.raise_doubts()
        if self.depth is Depth.SIMULATIONS and self.skipped:
            places = listing(f"{what} ({place})" for what, place in self.skipped.items())
            warn(f"Skipped, as no part of a deterministic simulation: {places}.")

    @property
    def end(self) -> Place:
        return self.solver_place or self.file.source.place(len(self.file.source.text))

    def _steps(self) -> list[Step]:
        statements, nesting = self.file.statements, Nesting()
        solvers = [at for at, statement in enumerate(statements) if statement.keyword in keywords.SOLVERS]
        stochastic = [at for at, statement in enumerate(statements) if statement.keyword in _STOCHASTIC_WORK]
        stop = solvers[-1] + 1 if solvers else stochastic[0] if stochastic else len(statements)
        for at, statement in enumerate(statements):
            if at >= stop and nesting.is_at_the_top:
                break
            place = self.file.source.place(statement.offset)
            if statement.keyword == "matlab":
                nesting.add_line(place, statement.rest.text)
                self._warn_of_lost_assignments(place, statement.rest.text)
            elif solvers or statement.keyword not in _STOCHASTIC_WORK:
                nesting.add(Foreign(place, statement))
        return nesting.steps()

    def _warn_of_lost_assignments(self, place: Place, line: str) -> None:
        targets = [sides_of(text)[0] for text in statements_in(line)[1:]]
        if lost := [name for name in targets if self.state.kinds.get(name) == "parameters"]:
            warn(
                f"{place}: the line begins as MATLAB, so as in Dynare it does not set the parameter "
                f"{listing(lost)}. Give that a line of its own."
            )

    def foreign(self, step: Foreign, unknown: Unknown | None) -> None:
        statement, place, keyword = step.statement, step.place, step.statement.keyword
        if keyword in ("resid", "stoch_simul") and not unknown:
            with self.state.keeping(self.state.endogenous):  # only the parameters last
                self.blocks.steady_state_model()
        if keyword in keywords.IGNORED:
            return
        if keyword in keywords.SKIPPED:
            self.skipped.setdefault(keyword, place)
            if "loglinear" in statement.options:  # which leaves the steady state in logarithms
                self.doubt_on_paths = self.doubt_on_paths or f"{place}: {keyword}(loglinear) is not run"
        elif keyword in keywords.ESTIMATORS:
            self.cannot_run(f"{place}: {keyword} is not run")
        elif keyword == "=":
            name = self.blocks.parameter(statement)
            if unknown:
                self.state.set(name, unknown)
            self.workspace[name] = self.column([name])
        elif unknown:
            self.cannot_run(unknown.reason)
        else:
            for option in options.apply(self.state, statement, place):
                self.skipped.setdefault(f"the option {option}", place)
            self._command(statement, place)

    def _command(self, statement: Statement, place: Place) -> None:
        state, keyword = self.state, statement.keyword
        match keyword:
            case "initval":
                self.blocks.initval(statement)
            case "endval":
                self.blocks.endval(statement)
            case "histval":
                self.blocks.histval(statement)
            case "homotopy_setup":
                self.blocks.homotopy_setup(statement)
            case "shocks" | "mshocks":
                for piece in self.blocks.shocks(statement)[:1]:
                    self.skipped.setdefault("stochastic shocks", state.place(piece))
            case "initval_file":
                state.initval_file = _data_file(statement, place)
            case "histval_file":
                state.histval, state.histval_file = None, _data_file(statement, place)
            case "save_params_and_steady_state":
                self.saved[statement.options.get("", "")] = dict(state.values)
                self.skipped.setdefault(keyword, place)
            case "load_params_and_steady_state":
                self._load_values(statement.options.get("", ""), place)
            case "steady":
                if state.homotopy and state.homotopy_mode is None:
                    warn(
                        f"{place}: as in Dynare 5, homotopy_setup has no effect without "
                        "steady(homotopy_mode=1)."
                    )
                self._steady(place, by_homotopy=state.homotopy_mode not in (None, "0"))
            case "check":
                self._check(place)
            case "simul":
                self._set_up(statement, place)
                self._simulate(statement, place)
            case _ if keyword.endswith("_setup"):
                self._set_up(statement, place)
            case _ if keyword in keywords.SOLVERS:
                self._simulate(statement, place)

    def _load_values(self, name: str, place: Place) -> None:
        values = self.saved.get(name) or data.saved_values(self.state, name, place)
        for own in values.keys() & self.state.kinds.keys():
            self.state.set(own, values[own])
        if strangers := [own for own in values if own not in self.state.kinds and not own.startswith("AUX_")]:
            warn(f"{place}: {name} has {listing(strangers)}, which the model does not declare.")

    def _steady(self, place: Place, *, by_homotopy: bool) -> None:
        state = self.state
        if self.depth is not Depth.PARAMETERS:
            self.raise_doubts()
            self.steady.compute(place, by_homotopy=by_homotopy)
        elif self.file.steady_state_model is not None:
            self.blocks.steady_state_model()
        else:
            for stretch in state.homotopy if by_homotopy else []:
                state.set(stretch.name, stretch.last)
            state.values |= dict.fromkeys(
                state.endogenous, Unknown(f"{place}: is not solved", needs_solving=True)
            )

    def _check(self, place: Place) -> None:
        if self.depth is not Depth.SIMULATIONS:
            return
        try:
            self.dynamics = self.steady.roots(place)
        except (SolveError, InputError) as fault:
            return warn(f"{place}: check gives no roots. {str(fault).removeprefix(f'{place}: ')}")
        count = self.dynamics.blanchard_kahn
        if count.unstable_roots != count.led_states:
            warn(
                f"{place}: {count.unstable_roots} roots lie outside the unit circle, for {count.led_states} "
                f"led states. So the model has {count.verdict} near its steady state."
            )

    def _set_up(self, statement: Statement, place: Place) -> None:
        state, has_errors = self.state, "expectation_errors" in statement.keyword
        if "endval_steady" in statement.options:
            self._steady(place, by_homotopy=False)
        self._formulas_at_setup(place)
        if self.depth is not Depth.SIMULATIONS:
            return
        self.raise_doubts()
        if "datafile" in statement.options and not has_errors:
            state.initval_file = _data_file(statement, place)
        self.paths, self.news = Paths(state, place), None
        if has_errors:
            name = statement.options.get("datafile")
            self.news = data.expected_shocks(state, name, place) if name else list(state.shocks)
        elif late := next((shock for shock in state.shocks if shock.learnt_in > 1), None):
            raise ModelError(
                f"{late.place}: learnt_in needs perfect_foresight_with_expectation_errors_setup."
            )
        else:
            self.paths.shock(state.shocks, place)

    def _formulas_at_setup(self, place: Place) -> None:
        """They replace the current series here, but no parameter that has a value."""
        state = self.state
        before = {name: value for name, value in state.values.items() if state.kinds[name] == "parameters"}
        self.blocks.steady_state_model()
        after, state.values = state.values, state.values | before
        if stale := [name for name in state.needed_parameters if _differ(before.get(name), after.get(name))]:
            warn(
                f"{place}: steady_state_model gives {listing(stale)} another value, but as in Dynare that "
                "counts only after steady. Put steady; before this line."
            )

    def _simulate(self, statement: Statement, place: Place) -> None:
        state, has_errors = self.state, "expectation_errors" in statement.keyword
        self.raise_doubts()
        if "endval_steady" in statement.options and statement.keyword != "simul":
            self._steady(place, by_homotopy=False)
            if self.paths:
                self.paths.lay(self.steady.current(place), slice(self.paths.stop, None))
        self.solver_place, self.values_then = place, dict(state.values)
        if self.depth is not Depth.SIMULATIONS:
            return
        if self.paths is None or has_errors != (self.news is not None) or self.paths.periods != state.periods:
            setup = statement.keyword.replace("solver", "setup")
            raise ModelError(f"{place}: needs a {setup} before it, with the number of periods.")
        try:
            if self.news is None:
                self.simulator.with_foresight(self.paths, place)
            else:
                self.simulator.with_errors(self.paths, self.news, place)
            self.failure = None
        except SolveError as fault:  # Dynare goes on too, and a later call may succeed
            self.failure = fault


def _differ(one: Number | None, other: Number | None) -> bool:
    return isinstance(one, float) and isinstance(other, float) and not math.isclose(one, other, abs_tol=1e-12)


def _data_file(statement: Statement, place: Place) -> DataFile:
    if not (name := statement.options.get("datafile") or statement.options.get("filename")):
        raise ModelError(f"{place}: {statement.keyword} needs a datafile. A MATLAB dseries is not read.")
    return DataFile(place, name, statement.options)
