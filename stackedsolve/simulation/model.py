"""The Model, as users see it."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.names import NameIndex, Names, texts_of
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, listing, suggestion, warn_all
from stackedsolve.model.equations import Definition
from stackedsolve.model.names import by_key, key_among
from stackedsolve.model.structure import shift_range
from stackedsolve.newton.problem import TOLERANCE
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.settings import number
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.outcomes import goal_texts, with_outcomes
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.sections import with_sections
from stackedsolve.simulation.solution import Data, Solution, bank_of, summary_html
from stackedsolve.simulation.solve import solve_on
from stackedsolve.simulation.wording import fixes_of, goals_of

_EQUATIONS_SHOWN, _LONGEST_SHOWN = 8, 200


class Model:
    """A set of equations. Make one with `load_model` or `parse_model`.

    A model compiles itself on its first solve, and keeps its last factors to speed up the next. They never
    change an answer. It can be shared between threads.
    """

    def __init__(self, _compiled: CompiledModel) -> None:
        self._compiled = _compiled

    @property
    def _definition(self) -> Definition:
        return self._compiled.definition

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

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter, such as a VAL, by its name."""
        declared = self._definition.parameters
        return {declared[leaf].spelling: value for leaf, value in self._compiled.values.items()}

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **named: float) -> Model:
        """A model with other values for some parameters. It shares this one's compiled form.

        `values` is a dict, or what `estimate` gives.

        Examples
        --------
        >>> import pandas as pd, stackedsolve as ss
        >>> model = ss.parse_model("VAL mpc = 0.5; FRML _I y = %mpc*y + g;")
        >>> bank = pd.DataFrame({"g": 1.0}, index=[2025])
        >>> model.with_parameters(mpc=0.75).solve(bank, 2025, 2025).data["y"].tolist()
        [4.0]
        """
        if isinstance(values, pd.DataFrame) and "estimate" in values:
            values = values["estimate"]
        declared, changed = self._definition.parameters, {}
        leaves = by_key({parameter.spelling: leaf for leaf, parameter in declared.items()})
        for name, value in [*dict(() if values is None else values).items(), *named.items()]:
            leaf = leaves.get(key_among(str(name).removeprefix("%"), leaves))
            if leaf is None:
                known = list(self.parameters)
                hint = suggestion(str(name), known) or f" The model has {listing(known) or 'none'}."
                raise InputError(f"There is no parameter named {name}.{hint}")
            if leaf in changed:
                raise InputError(f"The parameter {name} is given twice; names match in any case.")
            changed[leaf] = number(value, f"The parameter {name}")
            if declared[leaf].shapes_equations and changed[leaf] != declared[leaf].value:
                raise InputError(
                    f"{name} counts periods in a lag or a moving sum. Change it in the model's text."
                )
        return Model(self._compiled.with_values(changed))

    def solve(
        self,
        bank: Data,
        start: PeriodLike,
        end: PeriodLike,
        *,
        terminal: TerminalKind | None = None,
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
        terminal : {"data", "const", "growth", "change", "yearly"}
            What leads read after the end. By default the bank's values if it has them all, else growth.
        fix : DataFrame, or names such as "lna" or "lna:2030..2035"
            Endogenous series to hold: at the frame's non-missing values, or at the bank's.
        goals : DataFrame
            Targets for endogenous series. A column may be named by an expression, such as "debt/y".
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
        started = time.perf_counter()
        aimed = goal_texts(goals.columns if isinstance(goals, pd.DataFrame) else ())
        grid = grid_of(solving_for(self, aimed, bank), bank, start, end, static=static)
        request = Request(
            horizon=grid.horizon,
            terminal=terminal,
            fixes=fixes_of(grid, fix),
            goals=goals_of(grid, goals, means),
            static=static,
            missing=missing,
            tolerance=tolerance,
        )
        answer = solve_on(grid, with_sections(grid, request))
        warn_all(answer.warnings)
        return answer.solution(started)

    def with_equations(self, text: str = "", *, drop: Names = ()) -> Model:
        """A model with these equations, in its own language, in place of old ones or beside them.

        The series in `drop` lose their equations, and become exogenous.

        Examples
        --------
        >>> import stackedsolve as ss
        >>> model = ss.parse_model("FRML _I y = c + g; FRML _I c = 0.5*y;")
        >>> model.with_equations("FRML _I g = 0.1*y(-1);", drop="c").endogenous
        ('y', 'g')
        """
        from stackedsolve.model.languages.editing import edited  # it needs every language's reader

        if not isinstance(text, str):
            raise InputError(f"The new equations must be text, not {type(text).__name__}.")
        inner = self._compiled
        dropped = NameIndex(self.endogenous, "equation for a series", self._definition.solved).keys(drop)
        current = {
            leaf: one._replace(value=inner.values[leaf]) for leaf, one in inner.as_written.parameters.items()
        }
        definition = edited(replace(inner.as_written, parameters=current), text, dropped)
        warn_all(definition.warnings)
        return model_from(definition)

    def submodel(self, names: Names) -> Model:
        """The model of some equations alone, chosen by name, wildcard or `### block ###`.

        All other series become exogenous.
        """
        solved, chosen = self._definition.solved, set()
        equations = NameIndex(self.endogenous, "equation or block", solved)
        blocks = {equation.block.upper() for equation in solved.values() if equation.block} - set(solved)
        for item in names.split(",") if isinstance(names, str) else names:
            if (block := item.strip().upper()) in blocks:
                chosen |= {name for name, equation in solved.items() if equation.block.upper() == block}
            else:
                chosen |= set(equations.keys(item))
        if not chosen:
            raise InputError("A sub-model needs at least one equation.")
        return Model(CompiledModel(self._compiled.as_written.restricted(chosen), self._compiled.values))

    def __repr__(self) -> str:
        definition, (lag, lead) = self._definition, shift_range(self._definition)
        return (
            f"<Model {definition.source}: {len(definition.solved)} equations, {len(definition.exogenous)} "
            f"exogenous, longest lag {lag}, longest lead {lead}>"
        )

    def _repr_html_(self) -> str:
        equations = list(self._definition.solved.values())
        shown = [equation.text[:_LONGEST_SHOWN] for equation in equations[:_EQUATIONS_SHOWN]]
        if len(equations) > _EQUATIONS_SHOWN:
            shown.append("...")
        return summary_html(self, "\n".join(shown))


def model_from(definition: Definition) -> Model:
    return Model(CompiledModel(definition))


def compiled(model: Model) -> CompiledModel:
    """The way in for the rest of the package, which keeps the Model's own attributes few."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a Model, not {type(model).__name__}. See load_model.")
    return model._compiled


def solving_for(model: Model, texts: Names, bank: Data) -> Model:
    """The model with an unknown for each of the texts that is an expression."""
    if not (listed := texts_of(texts)):
        return model
    return Model(with_outcomes(compiled(model), listed, BankArray(bank_of(bank)).names.names))


def grid_of(model: Model, bank: Data, start: PeriodLike, end: PeriodLike, *, static: bool = False) -> Grid:
    """Where a user's bank leaves pandas."""
    array = BankArray(bank_of(bank))
    return Grid(compiled(model), array, array.timeline.horizon(start, end), static=static)
