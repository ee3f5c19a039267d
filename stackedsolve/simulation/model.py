"""The Model: equations, and their compiled form."""

from __future__ import annotations

import html
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.frames import Names, select, split_names
from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import InputError, ModelError, warn
from stackedsolve.files import PathLike, decode, read_bytes
from stackedsolve.model.equations import Definition
from stackedsolve.model.reader import read_definition
from stackedsolve.model.source import Dialect, parse_varlist
from stackedsolve.model.structure import shift_range
from stackedsolve.newton.iteration import TOLERANCE, Run
from stackedsolve.simulation.layout import Layout
from stackedsolve.simulation.solution import Data, Solution, bank_of
from stackedsolve.simulation.solve import solve_workspace
from stackedsolve.simulation.workspace import Workspace


class Model:
    """A set of equations. Make one with `load_model` or `parse_model`.

    A model compiles itself on its first solve, and keeps its last factors to speed up the next.
    It can be shared between threads.
    """

    def __init__(
        self,
        _text: str,
        _source: str,
        _dialect: Dialect | None,
        _descriptions: dict[str, str],
        _only: frozenset[str] | None = None,
    ) -> None:
        self._recipe = (_text, _source, _dialect, _descriptions, _only)
        self._definitions: dict[int, Definition] = {}
        self._layouts: dict[tuple[int, bool], Layout] = {}
        self._lock = threading.RLock()
        self._definition = self._definition_at(1)

    def __reduce__(self) -> tuple[Any, ...]:
        # An executor sends the text; machine code and factors stay where they were made.
        return Model, self._recipe

    def _definition_at(self, frequency: int) -> Definition:
        """Functions such as dlogy depend on the bank's frequency."""
        with self._lock:
            if self._definitions and not self._definition.uses_year:
                return self._definition
            if frequency not in self._definitions:
                text, source, dialect, descriptions, only = self._recipe
                definition = read_definition(text, source, dialect, frequency)
                definition = replace(definition, descriptions=descriptions | definition.descriptions)
                self._definitions[frequency] = definition if only is None else _restricted(definition, only)
            return self._definitions[frequency]

    def _layout(self, bank: pd.DataFrame, *, static: bool = False) -> Layout:
        frequency = timeline_of(bank).frequency
        key = (frequency if self._definition.uses_year else 1, static)
        with self._lock:
            if key not in self._layouts:
                self._layouts[key] = Layout(self._definition_at(frequency), static=static)
            return self._layouts[key]

    def _workspace(self, bank: Data, start: PeriodLike, end: PeriodLike) -> Workspace:
        return Workspace(self._layout(bank_of(bank)), bank_of(bank), start, end)

    @property
    def endogenous(self) -> tuple[str, ...]:
        """The series that are solved for, in the order of their equations."""
        return tuple(map(self._definition.spelling, self._definition.solved))

    @property
    def exogenous(self) -> tuple[str, ...]:
        """The other series that those equations read, J, D and Z terms included."""
        return tuple(map(self._definition.spelling, self._definition.exogenous))

    @property
    def descriptions(self) -> dict[str, str]:
        """Descriptions of series, from VARLIST, varlist.dat or a pcim file."""
        return {self._definition.spelling(name): text for name, text in self._definition.descriptions.items()}

    def solve(
        self,
        bank: Data,
        start: PeriodLike,
        end: PeriodLike,
        *,
        terminal: Literal["data", "const", "growth"] | None = None,
        fix: pd.DataFrame | Names | None = None,
        goals: pd.DataFrame | None = None,
        means: Names | None = None,
        static: bool = False,
        missing: Literal["error", "zero"] = "error",
        tolerance: float = TOLERANCE,
    ) -> Solution:
        """Solve from `start` to `end`. The bank is not changed.

        Parameters
        ----------
        bank : DataFrame or Solution
            A row a period and a column a series. Endogenous values in the horizon are start values,
            and may be missing.
        terminal : {"data", "const", "growth"}
            What leads read after the end. By default the bank's values if it has them all, else growth.
        fix : DataFrame, or names such as "lna" or "lna:2030..2035"
            Endogenous series to hold: at the frame's non-missing values, or at the bank's.
        goals : DataFrame
            Targets for endogenous series. A column named "dif(x)" sets the change in x.
        means : names such as "tax", "tax:2030..2035" or "tax:2030..:shift"
            Exogenous series that are solved for to meet the goals.
        static : bool
            Take all lags and leads from the bank.
        missing : {"error", "zero"}
            What to do about inputs that the bank lacks.
        tolerance : float
            The bound on the last step and on the residuals, both relative.

        Raises
        ------
        InputError
            The bank or an argument cannot be used.
        SolveError
            No solution was found.

        Examples
        --------
        >>> import pandas as pd, stackedsolve as ss
        >>> model = ss.parse_model("FRML _I y = 0.5*y(-1) + g;")
        >>> bank = pd.DataFrame({"y": [4.0, None, None], "g": 1.0}, index=[2020, 2021, 2022])
        >>> model.solve(bank, 2021, 2022).data["y"].tolist()
        [4.0, 3.0, 2.5]
        """
        if not 1e-14 <= tolerance <= 1e-3:
            raise InputError(f"The tolerance must lie between 1e-14 and 1e-3, not {tolerance}.")
        started, run = time.perf_counter(), Run(tolerance)
        with run.timing("compile"):
            layout = self._layout(bank_of(bank), static=static)
        with run.timing("pandas in"):
            space = Workspace(layout, bank_of(bank), start, end)
        return solve_workspace(
            space, run, started, terminal=terminal, fix=fix, goals=goals, means=means, missing=missing
        )

    def submodel(self, names: Names) -> Model:
        """The model of some equations alone, chosen by name, wildcard or `### block ###`.

        All other series become exogenous.
        """
        solved, chosen = self._definition.solved, set()
        blocks = {equation.block.upper() for equation in solved.values() if equation.block}
        for item in names.split(",") if isinstance(names, str) else names:
            if item.strip().upper() in blocks - set(solved):
                chosen |= {
                    name
                    for name, equation in solved.items()
                    if equation.block.upper() == item.strip().upper()
                }
            else:
                chosen |= {
                    name.upper() for name in select(split_names(item), self.endogenous, "equation or block")
                }
        if not chosen:
            raise InputError("A sub-model needs at least one equation.")
        return Model(*self._recipe[:4], frozenset(chosen))

    def __repr__(self) -> str:
        definition, (lag, lead) = self._definition, shift_range(self._definition)
        return (
            f"<Model {definition.source}: {len(definition.solved)} equations, {len(definition.exogenous)} "
            f"exogenous, longest lag {lag}, longest lead {lead}>"
        )

    def _repr_html_(self) -> str:
        equations = list(self._definition.solved.values())
        shown = [equation.text[:200] for equation in equations[:8]] + ["..."] * (len(equations) > 8)
        return f"<p>{html.escape(repr(self)[1:-1])}</p><pre>{html.escape(chr(10).join(shown))}</pre>"


def _restricted(definition: Definition, only: frozenset[str]) -> Definition:
    terms = {term for name in only for e in [definition.solved[name]] for term in (e.add_factor, e.target)}
    kept = [e for e in definition.equations if e.name in only or (e.role == "reverse" and e.name in terms)]
    return replace(definition, equations=tuple(kept))


def _announced(model: Model) -> Model:
    for message in model._definition.warnings:
        warn(message)
    return model


def parse_model(text: str, *, dialect: Dialect | None = None) -> Model:
    """Read a model from text. The dialect, "gekko" or "modelflow", is detected unless it is given."""
    if not isinstance(text, str):
        raise ModelError(f"parse_model takes text, not {type(text).__name__}. For a file, use load_model.")
    return _announced(Model(text, "<text>", dialect, {}))


def load_model(path: PathLike, *, dialect: Dialect | None = None) -> Model:
    """Read a .frm file, or the model in a ModelFlow .pcim file.

    The dialect, "gekko" or "modelflow", is detected unless it is given. Descriptions are also taken
    from a varlist.dat in the same folder.
    """
    if Path(path).suffix.lower() in (".pcim", ".pcims"):
        from stackedsolve.banks.pcim import open_pcim

        fields, descriptions = open_pcim(
            read_bytes(path, limits.BANK_BYTES, ModelError), str(path), ModelError
        )
        if not isinstance(fields.get("frml"), str):
            raise ModelError(f"{path}: holds no model.")
        return _announced(Model(fields["frml"], str(path), dialect or "modelflow", descriptions))
    text = decode(read_bytes(path, limits.MODEL_BYTES, ModelError))
    lists = (Path(path).with_name(name) for name in ("varlist.dat", "VARLIST.DAT", "Varlist.dat"))
    varlist = next((file for file in lists if file.is_file()), None)
    descriptions = (
        parse_varlist(decode(read_bytes(varlist, limits.MODEL_BYTES, ModelError))) if varlist else {}
    )
    return _announced(Model(text, str(path), dialect, descriptions))
