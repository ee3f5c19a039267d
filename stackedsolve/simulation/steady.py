"""Steady states: the static equations, solved as one period by the one solve function.

Continuation moves parameters and inputs by degrees, and starts each solve from the one before. That also
keeps to one branch where there are several.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.names import NameIndex
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, SolveError, listing, warn, warn_all
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.names import key_among
from stackedsolve.model.static import static_definition
from stackedsolve.settings import number
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.model import Model, compiled
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data, Solution, bank_of
from stackedsolve.simulation.solve import solve

# Numbers by the key of a series, or by the leaf of a parameter.
Values = dict[str, float]

_FIRST_STRIDE = 0.1  # as Dynare's ten steps
_LONGEST_STRIDE = 0.25  # a longer one may jump to another branch
_SHORTEST_STRIDE = 1e-3  # strides shrink without end towards a fold


class Steady(NamedTuple):
    values: Values  # those given, with the endogenous series solved for
    free: list[str]  # the names of series that a unit root leaves open
    warnings: list[str]


class StaticModel:
    def __init__(self, model: CompiledModel) -> None:
        self.model = CompiledModel(static_definition(model.as_written), model.values)
        self.definition = self.model.definition

    def solve(self, given: Values) -> Steady:
        """Endogenous values are the guess."""
        parameters = {leaf: value for leaf, value in given.items() if leaf in self.model.values}
        row = {self.definition.spelling(key): value for key, value in given.items() if key not in parameters}
        bank = BankArray(pd.DataFrame([list(row.values())], [0], list(row), dtype=float))
        try:
            answer = solve(self.model.with_values(parameters), bank, Request(horizon=range(1)))
        except SolveError as fault:
            fault.period = None
            raise
        grid, freedom = answer.grid, answer.run.freedom
        found = dict(zip(self.definition.solved, answer.path[: grid.size, grid.first].tolist(), strict=True))
        free = [grid.spelling(row) for row in freedom.unknowns] if freedom else []
        return Steady(given | found, free, answer.warnings)

    def follow(self, given: Values, targets: Values) -> Steady:
        """From the steady state at the given values to that at the targets."""
        reached, done, stride = self.solve(given), 0.0, _FIRST_STRIDE
        slopes = dict.fromkeys(self.definition.solved, 0.0)  # of the last stride, which predict the next
        while done < 1:
            share, last = min(1.0, done + stride), reached.values
            between = {key: (1 - share) * given[key] + share * target for key, target in targets.items()}
            predicted = {key: last[key] + (share - done) * slope for key, slope in slopes.items()}
            try:
                reached = self.solve(last | predicted | between)
            except SolveError as fault:
                if (stride := (share - done) / 4) < _SHORTEST_STRIDE:
                    place = listing(f"{self._name(key)} = {last[key]:.6g}" for key in targets)
                    message = (
                        f"{fault}\nContinuation got {done:.0%} of the way. The last steady state is at "
                        f"{place}."
                    )
                    raise SolveError(
                        message, equation=fault.equation, last_iterate=fault.last_iterate
                    ) from None
            else:
                slopes = {key: (reached.values[key] - last[key]) / (share - done) for key in slopes}
                done, stride = share, min(2 * stride, _LONGEST_STRIDE)
        return reached

    def _name(self, key: str) -> str:
        declared = self.definition.parameters.get(key)
        return declared.spelling if declared else self.definition.spelling(key)

    def residuals(self, values: Values) -> dict[str, float]:
        """Left less right, by each equation's place, the largest first."""
        found = {
            self.definition.place(equation): float(
                evaluate(equation.residual, lambda leaf: values[leaf.name])
            )
            for equation in self.definition.solved.values()
        }
        return dict(sorted(found.items(), key=lambda item: -np.nan_to_num(abs(item[1]), nan=math.inf)))


def steady_state(
    model: Model,
    values: Data | pd.Series | Mapping[str, float],
    period: PeriodLike | None = None,
    *,
    towards: Mapping[str, float] | None = None,
) -> pd.Series:
    """The values at which every series stands still: the endogenous ones, and then the inputs.

    For a model that grows, see `balanced_growth`.

    Parameters
    ----------
    values : dict, Series, DataFrame or Solution
        The inputs, and a guess for the endogenous series. A level that a unit root leaves free stays
        near its guess, with a warning.
    period
        Which row of a bank to take. By default the last.
    towards : dict
        Other values for inputs or parameters, which are reached by continuation. Where a name is both,
        write the parameter as "%name".

    Examples
    --------
    >>> import stackedsolve as ss
    >>> model = ss.parse_model("FRML _I k = 0.9*k(-1) + s*k(-1)**0.5;")
    >>> ss.steady_state(model, {"k": 3, "s": 0.2}, towards={"s": 0.3}).round(9).to_dict()
    {'k': 9.0, 's': 0.3}
    """
    static, bank = StaticModel(compiled(model)), _as_bank(values, period)
    definition, timeline = static.definition, bank.timeline
    position = timeline.length - 1 if period is None else timeline.position(period, last=True)
    if position not in range(timeline.length):
        raise InputError(f"{period} is outside the bank, {timeline.span(0, timeline.length - 1)}.")
    keys, row = [*definition.solved, *definition.exogenous], timeline.periods[position : position + 1]
    given = dict(zip(keys, bank.block(bank.columns_of(keys), row)[:, 0].tolist(), strict=True))
    given |= {key: 0.0 for key in definition.optional & given.keys() if math.isnan(given[key])}
    given |= static.model.values
    found = static.follow(given, _targets(static, towards)) if towards else static.solve(given)
    warn_all(found.warnings)
    if found.free:
        warn(unit_root_warning(found.free))
    stand_ins = compiled(model).definition.steady_state_of
    result = {key: found.values[key] for key in keys} | {
        key: found.values.get(own, math.nan) for key, own in stand_ins.items()
    }
    return pd.Series(list(result.values()), [definition.spelling(key) for key in result], name="steady_state")


def unit_root_warning(free: list[str]) -> str:
    return (
        f"The steady state is one of many: unit roots leave the level of {listing(free)} open. "
        "This one is the nearest to the guess."
    )


def _as_bank(values: Data | pd.Series | Mapping[str, float], period: PeriodLike | None) -> BankArray:
    if isinstance(values, pd.DataFrame | Solution):
        return BankArray(bank_of(values))
    if period is not None or not isinstance(values, pd.Series | Mapping):
        raise InputError("Give the values by name, as a dict or a Series, or give a bank and a period.")
    return BankArray(pd.DataFrame({name: [value] for name, value in values.items()}, [0]))


def _targets(static: StaticModel, towards: Mapping[str, float]) -> Values:
    definition, targets = static.definition, {}
    parameters = NameIndex(definition.parameters, "parameter")
    inputs = NameIndex(
        map(definition.spelling, definition.exogenous), "input or parameter", definition.exogenous
    )
    for name, value in dict(towards).items():
        leaf = "%" + str(name).removeprefix("%")
        is_input = leaf not in definition.parameters and key_among(name, inputs.positions) in inputs.positions
        is_input |= name in inputs.names
        key = None if is_input else parameters.key(leaf)
        if key and definition.parameters[parameters.spelling(key)].shapes_equations:
            raise InputError(
                f"{name} counts periods in a lag or a moving sum. Change it in the model's text."
            )
        targets[parameters.spelling(key) if key else inputs.one_key(str(name))] = number(value, str(name))
    return targets
