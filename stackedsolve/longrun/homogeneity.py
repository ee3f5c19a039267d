"""Raise a class of inputs by 1%, simulate far ahead, and see which series fail to follow.

Dimensional analysis says how far each series should move. An equation is to blame if it would not hold
with all series moved that far, or if it has no level of its own and passes on a wrong share of a change.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import Patch
from stackedsolve.banks.names import NameIndex, Names
from stackedsolve.errors import InputError
from stackedsolve.longrun.dimensions import Prior, has_unit_root, level_terms
from stackedsolve.longrun.distant import Distant, solve_again
from stackedsolve.longrun.extension import Extension, assumable_series
from stackedsolve.longrun.snapshot import Snapshot
from stackedsolve.native.library import Floats
from stackedsolve.simulation.solution import summary_html

_RAISE = math.log(1.01)
_NEAREST_WHOLE = 0.1  # the weight of a series' own response, rounded, against the conditions
_FOLLOWS = 0.01  # of the 1%
_TO_BLAME = 1e-4  # an equation's miss, as a share of the 1%
_DUST = 1e-6  # beside its terms, a series this small is a zero, and has no percent change


@dataclass(frozen=True, repr=False)
class Homogeneity:
    """What a lasting rise of 1% in a class of inputs does in the long run.

    Attributes
    ----------
    raised : tuple of str
        The inputs.
    table : DataFrame
        A row a series, worst first: its "response" and what is "expected", in percent, and if it "follows".
    blame : Series
        By equation, worst first, the percent by which it misses when every series moves as expected.
    """

    raised: tuple[str, ...]
    table: pd.DataFrame
    blame: pd.Series

    def __repr__(self) -> str:
        failing = int((~self.table["follows"]).sum())
        first = f", first to blame {self.blame.index[0]}" if len(self.blame) else ""
        return f"<Homogeneity: {failing} of {len(self.table)} series fail to follow{first}>"

    def _repr_html_(self) -> str:
        return summary_html(self, self.table)


def homogeneity(far: Distant, inputs: Names) -> Homogeneity:
    grid, extension, column = far.grid, far.extension, far.stop - 1
    degrees, changes = _degrees(extension, inputs), []
    snapshot = far.snapshot(column)
    is_logarithmic = snapshot.dimensions.logarithmic
    moves = np.zeros(len(far.answer.path))
    periods = range(grid.horizon.start, grid.bank.timeline.periods.stop)
    for key, degree in degrees.items():
        old, rows = grid.bank.series(key, periods), grid.layout.rows_by_key.get(key, [])
        adds = (
            extension.rules.get(key, extension.given.default).kind == "change" or is_logarithmic[rows].any()
        )
        changes.append(
            Patch(
                [key], periods.start, (old + degree * _RAISE if adds else old * np.exp(degree * _RAISE))[None]
            )
        )
        moves[rows] = degree
    size = grid.size
    before = far.answer.path[:size, column]
    after = solve_again(far, changes).path[:size, column]
    is_zero = ~is_logarithmic[:size] & (np.abs(before) <= _DUST * far.magnitudes)
    with np.errstate(all="ignore"):
        response = np.where(is_logarithmic[:size], after - before, np.log(np.abs(after / before))) / _RAISE
    moves[:size] = response = np.where(is_zero | ~np.isfinite(response), 0.0, response)
    step = 0.5 if 0.5 in degrees.values() else 1.0  # a compound class may raise its parts by halves
    moves[:size] = step * np.round(response / step)
    expected = snapshot.dimensions.speeds(
        Prior(moves, np.where(np.arange(len(moves)) < size, _NEAREST_WHOLE, np.inf)), as_weighed=True
    )[0]
    # A gap or a balance is judged by the terms that it is the difference of.
    shares = np.where(
        is_logarithmic[:size],
        1.0,
        np.minimum(1.0, np.abs(before) / np.maximum(far.magnitudes, np.finfo(float).tiny)),
    )
    misses = np.where(is_zero, 0.0, np.abs(response - expected[:size]) * shares)
    count = len(grid.definition.solved)
    names = pd.Index([grid.spelling(row) for row in range(count)], name="series")
    columns = {
        "response": response,
        "expected": np.where(is_zero, 0.0, expected[:size]) + 0.0,
        "follows": misses <= _FOLLOWS,
    }
    table = pd.DataFrame({name: values[:count] for name, values in columns.items()}, names)
    blame = pd.Series(_misses(snapshot, expected)[:count], names.rename("equation"), name="miss")
    blame = blame[(blame > _TO_BLAME) & (misses > _FOLLOWS).any()].sort_values(ascending=False)
    return Homogeneity(
        tuple(map(extension.name, degrees)), table.iloc[np.argsort(-misses[:count], kind="stable")], blame
    )


def _degrees(extension: Extension, inputs: Names) -> dict[str, float]:
    """How many percent each input rises. A compound class rises by 1% in all, shared among its parts."""
    rate = extension.given.rates.get(inputs.lower()) if isinstance(inputs, str) else None
    if rate is None:
        keys = assumable_series(extension.definition)
        names = NameIndex(map(extension.definition.spelling, keys), "class or input", keys)
        return dict.fromkeys(names.keys(inputs), 1.0)
    norm = sum(weight**2 for weight in rate.by_rate.values()) or 1.0
    degrees = {
        key: sum(weight * rate.by_rate.get(name, 0.0) for name, weight in rule.by_rate.items()) / norm
        for key, rule in extension.rules.items()
    }
    if not any(degrees.values()):
        raise InputError(f"{extension.given.source}: no series grows by the rate {inputs}.")
    return {key: degree for key, degree in degrees.items() if degree}


def _misses(snapshot: Snapshot, expected: Floats) -> Floats:
    rows, misses = snapshot.grid.layout.rows, []
    endogenous = {equation.name for equation in snapshot.equations}
    for equation, elasticities in zip(snapshot.equations, snapshot.elasticities, strict=True):
        effects = {ref: elasticity * expected[rows[ref.name]] for ref, elasticity in elasticities.items()}
        miss = abs(sum(effects.values()))
        if (
            miss <= _TO_BLAME
            and has_unit_root(equation, elasticities)
            and level_terms(elasticities).isdisjoint(endogenous)
        ):
            miss = abs(sum(effect * ref.shift for ref, effect in effects.items()))
        misses.append(miss)
    return np.array(misses)
