"""Dynare as MATLAB sees it, and the guard that keeps MATLAB from changing the answer unseen."""

from __future__ import annotations

import enum
import math
import re
from collections.abc import Mapping

import numpy as np

from stackedsolve.errors import ModelError, SolveError, listing, warn
from stackedsolve.model.languages.dynare.reader import ModFile
from stackedsolve.model.languages.dynare.statements import Piece
from stackedsolve.model.languages.source import Place
from stackedsolve.model.languages.trees import ScriptFault
from stackedsolve.scripts.dynare import options
from stackedsolve.scripts.dynare.blocks import Blocks
from stackedsolve.scripts.dynare.state import Number, State
from stackedsolve.scripts.matlab.evaluation import Evaluator, Unknown, as_value
from stackedsolve.scripts.matlab.functions import Value, scalar
from stackedsolve.scripts.matlab.interpreter import Interpreter
from stackedsolve.scripts.matlab.program import Simple
from stackedsolve.scripts.matlab.syntax import parsed, statements_in

# Fields that only hold names, results or the shocks' distribution.
_IDLE_FIELDS = re.compile(
    r"M_\.(?:Sigma_e|H|Correlation_matrix|\w*names_(?:long|tex)|dname)\b|oo_\.(?:irfs|dr)\b"
)


class Depth(enum.IntEnum):
    """How much is computed."""

    PARAMETERS = 1
    STEADY_STATES = 2
    SIMULATIONS = 3


class Host(Interpreter):
    structs = ("M_", "oo_", "options_")

    def __init__(self, file: ModFile, parameters: Mapping[str, float], depth: Depth) -> None:
        super().__init__(file.folder)
        self.file, self.depth = file, depth
        self.state = State(file, dict(parameters))
        self.blocks = Blocks(self.state, self._evaluate)
        self.failure: SolveError | None = None  # of the latest solver call
        self.skipped: dict[str, Place] = {}
        # Why the parameters, or only the paths, may not be what Dynare would have.
        self.doubt_on_parameters: str | None = None
        self.doubt_on_paths: str | None = None

    def _evaluate(self, piece: Piece, own: Mapping[str, Number]) -> Value:
        place, state = self.state.place(piece), self.state

        def look_up(name: str) -> Value:
            if name not in own and name not in state.kinds:
                return self.look_up(name)
            value = own[name] if name in own else state.values.get(name)
            if value is None:
                return Unknown(f"{place}: the parameter {name} has no value yet")
            return value if isinstance(value, Unknown) else np.array([[value]])

        try:
            parsed(piece.text)
        except ScriptFault as fault:
            self.blocks.fail(piece, f"{fault}.")
        return self.attempt(place, piece.text, Evaluator(look_up, self.budget))

    def look_up(self, name: str) -> Value:
        state = self.state
        if name == "get_param_by_name":
            return lambda parameter: self.column([parameter])
        if name == "M_":
            names = {
                "endo": state.endogenous,
                "exo": state.exogenous,
                "param": self.file.declared.named("parameters"),
            }
            counts = {"orig_endo_nbr": "endo", "exo_nbr": "exo", "param_nbr": "param"}
            return {
                "params": self.column(names["param"]),
                **{f"{kind}_names": own for kind, own in names.items()},
                **{field: as_value(len(names[kind])) for field, kind in counts.items()},
            }
        if name == "oo_":
            return {
                "steady_state": self.column(state.endogenous),
                "exo_steady_state": self.column(state.exogenous),
                "deterministic_simulation": {"status": as_value(self.failure is None)},
            }
        return {"periods": as_value(state.periods)} if name == "options_" else super().look_up(name)

    def column(self, names: list[str]) -> Value:
        values = [self.state.values.get(name, math.nan) for name in names]
        unknown = next((value for value in values if isinstance(value, Unknown)), None)
        return unknown or np.array(values, dtype=float).reshape(-1, 1)

    def cannot_run(self, reason: str) -> None:
        self.doubt_on_parameters = self.doubt_on_parameters or reason

    def raise_doubts(self) -> None:
        state = self.state
        if self.doubt_on_paths and self.depth is Depth.SIMULATIONS:
            raise ModelError(f"{self.doubt_on_paths}. Skipping that would change the answer.")
        if not self.doubt_on_parameters:
            return
        unassigned = [name for name in state.needed_parameters if name not in state.assigned_by_the_file]
        if unassigned and state.overrides.keys() >= set(unassigned):
            return warn(
                f"{self.doubt_on_parameters}. It is skipped, and taken to set only the parameters given."
            )
        lacking = listing((name for name in unassigned if name not in state.overrides), 40)
        advice = (
            f" If it only sets {lacking}, give those with --set NAME=VALUE (in Python, parameters={{...}})."
        )
        raise ModelError(
            f"{self.doubt_on_parameters}. Skipping that could change the answer.{advice if lacking else ''}"
        )

    def write_struct(self, place: Place, target: str, value: str, unknown: Unknown | None) -> None:
        if target.startswith("options_"):
            if not options.set_field(self.state, target, unknown or self.attempt(place, value), place):
                self.skipped.setdefault(target[:60], place)
        elif not _IDLE_FIELDS.match(target):
            reason = f"{place}: MATLAB that writes to {re.split('[({]', target)[0][:60]} is not run"
            if target.startswith("M_") and not re.match(r"M_\.(?:det_shocks|\w*histval)", target):
                return self.cannot_run(reason)
            self.doubt_on_paths = self.doubt_on_paths or reason
            if "steady_state" in target:
                self.state.values |= dict.fromkeys(self.state.series, Unknown(reason))

    def call(self, step: Simple, name: str, unknown: Unknown | None) -> bool:
        if name != "set_param_value":
            return False
        arguments = statements_in(step.text[len(name) :].strip()[1:-1])
        parameter = self.attempt(step.place, arguments[0]) if len(arguments) == 2 else None
        if not isinstance(parameter, str) or (unknown and parsed(arguments[0]).kind != "text"):
            self.cannot_run(
                unknown.reason if unknown else f"{step.place}: it is not known which parameter is set"
            )
        elif self.state.kinds.get(parameter) != "parameters":
            raise ModelError(f"{step.place}: {parameter[:40]} is not declared with parameters.")
        else:
            value = unknown or self.attempt(step.place, arguments[1])
            self.state.set(parameter, value if isinstance(value, Unknown) else scalar(value))
        return True
