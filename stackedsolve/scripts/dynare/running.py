"""What is asked of a .mod file: its model, its steady state, its roots or its own simulation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from stackedsolve.errors import InputError, ModelError, listing, warn, warn_all
from stackedsolve.experiments.history import residuals
from stackedsolve.longrun.roots import BlanchardKahn, Dynamics
from stackedsolve.model.languages.dynare import keywords
from stackedsolve.model.languages.dynare.reader import ModFile
from stackedsolve.scripts.dynare.host import Depth
from stackedsolve.scripts.dynare.session import Session
from stackedsolve.scripts.dynare.state import NeedsSolving
from stackedsolve.scripts.dynare.steady import DYNARES_TOLERANCE
from stackedsolve.scripts.matlab.evaluation import Unknown
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Solution

_ROUNDED_ZERO = 1e-12
_COMPARE_TWO_RUNS = "Run the file with and without its shocks, and compare the outputs with show --baseline."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Solution):
    """A file's own simulation. `data` also has the history and the terminal values, so it serves as a bank.

    Attributes
    ----------
    model : Model
        With the parameters of the last solver call.
    series : tuple of str
        The declared endogenous and exogenous series, in the file's order.
    roots : DataFrame or None
    blanchard_kahn : tuple or None
        What the file's last `check` found.
    """

    model: Model
    series: tuple[str, ...]
    roots: pd.DataFrame | None
    blanchard_kahn: BlanchardKahn | None


def _session(file: ModFile, parameters: Mapping[str, float], depth: Depth) -> Session:
    session = Session(file, parameters, depth)
    session.run_file()
    return session


def model_in(file: ModFile, parameters: Mapping[str, float]) -> Model:
    """Steady states are computed only where a parameter depends on one."""
    try:
        return _model_of(_session(file, parameters, Depth.PARAMETERS))
    except NeedsSolving:
        return _model_of(_session(file, parameters, Depth.STEADY_STATES))


def _model_of(session: Session) -> Model:
    state = session.state
    waiting = [
        value
        for name, value in state.values.items()
        if state.kinds[name] == "parameters" and isinstance(value, Unknown)
    ]
    if any(value.needs_solving for value in waiting):
        raise NeedsSolving
    if unset := [name for name in state.needed_parameters if name not in state.values]:
        warn(f"{session.file.source.name}: these parameters have no value yet: {listing(unset)}.")
        state.values |= dict.fromkeys(unset, math.nan)
    return Model(session.simulator.model(state.parameters(session.end)))


def steady_state_in(file: ModFile, parameters: Mapping[str, float]) -> tuple[Model, pd.Series]:
    """At the values that the file has reached by its last simulation."""
    session = _session(file, parameters, Depth.STEADY_STATES)
    session.steady.compute(session.end)
    state = session.state
    values = state.numbers(state.series, session.end)
    model = Model(session.steady.model.with_values(state.parameters(session.end)))
    return model, pd.Series(list(values.values()), state.series, name="steady_state")


def roots_in(file: ModFile, parameters: Mapping[str, float]) -> Dynamics:
    session = _session(file, parameters, Depth.STEADY_STATES)
    return session.steady.roots(session.end)


def simulated(file: ModFile, parameters: Mapping[str, float]) -> Session:
    """The file, run up to its last deterministic simulation."""
    has_solver = any(statement.keyword in keywords.SOLVERS for statement in file.statements)
    session = _session(file, parameters, Depth.SIMULATIONS) if has_solver else None
    if session and session.failure:
        raise session.failure
    if session is None or session.simulator.solution is None:
        raise ModelError(
            f"{file.source.name}: runs no deterministic simulation. Add shocks with periods and values, "
            "and then perfect_foresight_setup(periods=200); perfect_foresight_solver;"
        )
    return session


def before_the_shocks(session: Session) -> pd.DataFrame:
    """A bank that stays at the steady state of the inputs and parameters before endval and the shocks."""
    state, paths = session.state, session.paths
    assert paths is not None
    if state.initval_file:
        raise InputError(
            f"{state.initval_file.place}: the paths come from a file, so no steady state serves as their "
            f"baseline. {_COMPARE_TWO_RUNS}"
        )
    with state.keeping(state.kinds):
        state.values = state.values | (state.before_endval or {})
        session.steady.compute(session.end)
        values = session.steady.current(session.end)
        model = Model(session.steady.model.with_values(state.parameters(session.end)))
    # A percentage of what rounding leaves of a zero would pass for a result.
    values = {key: 0.0 if abs(value) < _ROUNDED_ZERO else value for key, value in values.items()}
    baseline = paths.copy()
    baseline.lay(values, slice(None))
    baseline.lay_steady_state(values, slice(None))
    bank = baseline.frame()
    # Under nocheck or by [static] equations, a model with trends has a steady state that it never stays in.
    misses = residuals(model, bank, 1, 1).iloc[0]
    if moving := misses.index[~(misses.abs() <= DYNARES_TOLERANCE)].tolist():
        raise InputError(
            f"{session.file.source.name}: the model does not stay in its steady state, by the equations for "
            f"{listing(moving)}. {_COMPARE_TWO_RUNS}"
        )
    return bank


def simulation_of(session: Session) -> Simulation:
    warn_all(session.simulator.warnings)
    found = session.dynamics
    return Simulation(
        **vars(session.simulator.solution),
        model=_model_of(session),
        series=tuple(session.state.series),
        roots=found.table if found else None,
        blanchard_kahn=found.blanchard_kahn if found else None,
    )
