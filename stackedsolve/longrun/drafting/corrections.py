"""The constants that let the equations hold on a balanced path through the last data.

Every growing series keeps its last level and takes its class's rate. An equation in growth rates then
misses by a constant, which its add-factor or some input of its own takes up. Rates, shares and other
series that stand still are solved for alongside, since inflation, say, must agree with the new growth
of prices. Stocks get no correction: they find their own ratios. Solving again at other rates shows how
each constant depends on them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve.jacobian.backends import evaluator
from stackedsolve.longrun.dimensions import has_unit_root, level_terms
from stackedsolve.longrun.drafting.classes import UNNAMED, Classes
from stackedsolve.longrun.snapshot import Snapshot
from stackedsolve.longrun.steady import damped_step
from stackedsolve.model.equations import Equation
from stackedsolve.model.expression import Ref
from stackedsolve.native.library import Floats

_MOST_STEPS, _MOST_HALVINGS, _HOLDS, _DAMPING = 40, 12, 1e-13, 1e-7
_RATE_STEP = 1e-3  # a tenth of a point, as a user would change a rate
_FAST = 0.05  # a year
_NONE = 1e-9  # a correction that moves its equation less is rounding


class Correction(NamedTuple):
    equation: int
    value: float
    by_rate: dict[str, float]  # its slope by each base rate
    follows_series: bool  # it is added to a growing series, and must grow with it
    is_own: bool  # the equation's declared add-factor, and not an input that was picked


def cumulating_inputs(snapshot: Snapshot, classes: Classes, stated: Collection[int]) -> set[int]:
    """Inputs that are added to a series which keeps pace by itself, as w = w(-1)*y/y(-1) + j does.

    However they grow, they pile up. Fast rates tell such a series from a stock that growth dilutes.
    """
    speeds = classes.degrees @ (classes.rates + _FAST * (np.array(classes.names) != UNNAMED))
    years = (np.arange(snapshot.data.shape[1]) - snapshot.column) / snapshot.grid.timeline.frequency
    data = _on_path(snapshot, snapshot.data[:, snapshot.column], np.outer(speeds, years))
    fast = Snapshot(snapshot.grid, data, snapshot.column, snapshot.rules)
    endogenous = {e.name for e in snapshot.equations}
    names = snapshot.grid.layout.names
    found = set()
    for row in np.flatnonzero(
        classes.moves[: snapshot.grid.size] & ~snapshot.dimensions.logarithmic[: snapshot.grid.size]
    ).tolist():
        effects = {ref: slope * fast.read(ref) for ref, slope in fast.slopes[row].items()}
        if has_unit_root(snapshot.equations[row], effects) and level_terms(effects).isdisjoint(endogenous):
            found |= {
                one
                for one in snapshot.level_inputs(row)
                if one not in stated and snapshot.is_additive(row, names[one])
            }
    return {one for one in found if snapshot.data[one, snapshot.column]}


def _on_path(snapshot: Snapshot, levels: Floats, moved: Floats) -> Floats:
    return np.where(
        snapshot.dimensions.logarithmic[:, None], levels[:, None] + moved, levels[:, None] * np.exp(moved)
    )


def corrections_of(
    snapshot: Snapshot, classes: Classes, stated: Collection[int], zeroed: Collection[int]
) -> dict[int, Correction]:
    """By the row of the input that carries each. `stated` rows are the user's, and are left alone."""
    instruments, floating = _roles(snapshot, classes, {*stated, *zeroed})
    if not instruments:
        return {}
    path = _BalancedPath(snapshot, classes, instruments | {row: row for row in floating})
    levels = snapshot.data[:, snapshot.column].copy()
    levels[list(zeroed)] = 0.0
    levels = path.solved(classes.rates, levels)
    slopes = {
        name: (path.solved(classes.rates + step, levels) - path.solved(classes.rates - step, levels))
        / (2 * _RATE_STEP)
        for name, step in zip(classes.names, _RATE_STEP * np.eye(len(classes.names)), strict=True)
        if name != UNNAMED
    }
    found = {}
    for row, carrier in instruments.items():
        equation, name = snapshot.equations[row], snapshot.grid.layout.names[carrier]
        effect = abs(sum(slope for ref, slope in snapshot.slopes[row].items() if ref.name == name))
        least = _NONE * path.sizes[row] / effect
        by_rate = {
            rate: float(slope[carrier])
            for rate, slope in slopes.items()
            if abs(slope[carrier]) * _RATE_STEP > least
        }
        value = float(levels[carrier]) if abs(levels[carrier]) > least else 0.0
        follows = (
            bool(classes.moves[row])
            and not snapshot.dimensions.logarithmic[row]
            and snapshot.is_additive(row, name)
        )
        found[carrier] = Correction(row, value, by_rate, follows, name == equation.add_factor)
    return found


def _roles(snapshot: Snapshot, classes: Classes, stated: Collection[int]) -> tuple[dict[int, int], list[int]]:
    """The input that corrects each equation that gets one, and the series whose levels are solved for."""
    rows, names = snapshot.grid.layout.rows, snapshot.grid.layout.names
    endogenous = {equation.name for equation in snapshot.equations}
    readers = Counter(rows[name] for slopes in snapshot.slopes for name in {ref.name for ref in slopes})
    instruments: dict[int, int] = {}
    floating = []
    for row, (equation, elasticities) in enumerate(
        zip(snapshot.equations, snapshot.elasticities, strict=True)
    ):
        wanders = has_unit_root(equation, elasticities) or _repeats_itself(equation, snapshot.slopes[row])
        is_unanchored = wanders and level_terms(elasticities).isdisjoint(endogenous)
        own = (
            equation.add_factor
            if equation.add_factor and Ref(equation.add_factor) in snapshot.slopes[row]
            else None
        )
        if own and rows[own] in stated:
            own = None
        if not classes.moves[row] and not wanders:
            floating.append(row)
        elif own and (is_unanchored or _is_in_growth_rates(snapshot, row, own)):
            instruments[row] = rows[own]
        elif is_unanchored or (wanders and not classes.moves[row]):
            # An input that enters by its level, such as a rate of technical progress.
            taken = {*stated, *instruments.values()}
            free = [one for one in snapshot.level_inputs(row) if one not in taken and not classes.moves[one]]
            if not is_unanchored:  # only a term that is added, and in use, can make it cumulate
                free = [
                    one
                    for one in free
                    if snapshot.data[one, snapshot.column] and snapshot.is_additive(row, names[one])
                ]
            if free:
                instruments[row] = min(
                    free, key=lambda one: (not snapshot.data[one, snapshot.column], readers[one])
                )
    return instruments, floating


def _repeats_itself(equation: Equation, slopes: dict[Ref, float]) -> bool:
    """A unit root that elasticities miss, because the series is zero."""
    own = [slope for ref, slope in slopes.items() if ref.name == equation.name]
    return len(own) > 1 and abs(sum(own)) < _NONE * max(map(abs, own))


def _is_in_growth_rates(snapshot: Snapshot, row: int, add_factor: str) -> bool:
    equation = snapshot.equations[row]
    has_dynamics = any(ref.shift for ref in snapshot.slopes[row])
    is_logarithm = bool(snapshot.dimensions.logarithmic[row])
    is_relative = equation.form in ("log", "dlog", "pch") or not snapshot.is_additive(row, add_factor)
    return has_dynamics and (is_relative or is_logarithm)


class _BalancedPath:
    """`unknowns` gives, for each equation that is to hold, the row whose level makes it."""

    def __init__(self, snapshot: Snapshot, classes: Classes, unknowns: dict[int, int]) -> None:
        self.snapshot, self.degrees = snapshot, classes.degrees.copy()
        self.equations = np.array(list(unknowns))
        self.unknowns = np.array(list(unknowns.values()))
        self.degrees[self.unknowns] = 0.0
        self.position = np.full(len(snapshot.data), -1)
        self.position[self.unknowns] = np.arange(len(unknowns))
        residuals = [equation.residual for equation in snapshot.equations]
        self.tape = evaluator(residuals, snapshot.grid.layout.rows, lambda row: bool(self.position[row] >= 0))
        self.years = (np.arange(snapshot.data.shape[1]) - snapshot.column) / snapshot.grid.timeline.frequency
        sizes = self.tape.derivatives(snapshot.data, snapshot.column, 1).sizes[0]
        self.sizes = np.where(np.isfinite(sizes) & (sizes > _NONE), sizes, 1.0)

    def solved(self, rates: Floats, levels: Floats) -> Floats:
        """Damped Gauss-Newton steps, since some levels may be left free."""
        moved, levels = np.outer(self.degrees @ rates, self.years), levels.copy()
        with np.errstate(all="ignore"):
            misses, jacobian = self._read(levels, moved)
            for _ in range(_MOST_STEPS):
                if np.abs(misses).max() < _HOLDS:
                    break
                units = 1 / np.maximum(abs(jacobian).max(axis=0).toarray().ravel(), np.finfo(float).eps)
                step = units * damped_step(sparse.csr_array(jacobian * units), misses, _DAMPING)
                for halvings in range(_MOST_HALVINGS):
                    trial = levels.copy()
                    trial[self.unknowns] += step / 2**halvings
                    new_misses, new_jacobian = self._read(trial, moved)
                    if new_misses @ new_misses < misses @ misses:
                        break
                else:
                    break
                levels, misses, jacobian = trial, new_misses, new_jacobian
        return levels

    def _read(self, levels: Floats, moved: Floats) -> tuple[Floats, sparse.csr_array]:
        snapshot, tape = self.snapshot, self.tape
        found = tape.derivatives(_on_path(snapshot, levels, moved), snapshot.column, 1)
        slopes = np.nan_to_num(found.slopes[0], posinf=0.0, neginf=0.0) / self.sizes[tape.entry_rows]
        shape = len(self.sizes), len(self.unknowns)
        jacobian = sparse.csr_array((slopes, (tape.entry_rows, self.position[tape.entry_columns])), shape)
        # An equation that is not defined counts as one that misses by all of its size.
        misses = np.nan_to_num(found.values[0] / self.sizes, nan=1.0, posinf=1.0, neginf=1.0)
        return misses[self.equations], jacobian[self.equations]
