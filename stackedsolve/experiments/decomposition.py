"""Splitting a change into parts that sum to it: by an equation's inputs, or by the shocks behind it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import BankError, InputError, listing
from stackedsolve.experiments.batch import run_batch
from stackedsolve.experiments.multipliers import multipliers
from stackedsolve.experiments.scenario import Shock, by_name, combined
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Expression, Ref, references
from stackedsolve.native.library import Floats
from stackedsolve.newton.terminal import TerminalKind
from stackedsolve.simulation.formulas import may_be_a_formula
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.model import Model, compiled, grid_of
from stackedsolve.simulation.solution import Data, bank_of

# The walk's error falls with the square of its segments. Their number yields to a bound on operations.
_MOST_SEGMENTS, _WORK = 256, 2e8
_MOST_SHOCKS_IN_ALL_ORDERS = 6  # which takes 63 solves
_NUDGE = 1e-6  # of a central difference, which leaves ten digits
_ROUNDING = 1e-11  # a remainder this small is no residual


def _inputs(grid: Grid, refs: list[Ref]) -> Floats:
    rows = grid.layout.rows
    values = np.array([grid.given[rows[r.name], grid.first + r.shift : grid.stop + r.shift] for r in refs])
    if len(lacking := np.argwhere(~np.isfinite(values))):
        ref, period = refs[lacking[0, 0]], lacking[0, 1]
        raise BankError(
            f"{grid.name(ref.name)} has no value in {grid.timeline.label(grid.first + period + ref.shift)}."
        )
    return values


def _walk(expression: Expression, refs: list[Ref], old: Floats, new: Floats) -> Floats:
    """Each input's share of the change, as all move from old to new by turns, in small steps.

    The steps telescope, so the shares sum to the change, across kinks and jumps too.
    """
    count = len(refs)
    segments = int(np.clip(_WORK / (old.size * len(expression)), 1, _MOST_SEGMENTS))
    shares, turns = np.zeros_like(old), np.arange(count + 1)[:, None, None]
    for order in (list(range(count)), list(range(count))[::-1]):
        place = {refs[index]: (turn, index) for turn, index in enumerate(order)}

        def read(ref: Ref, place: dict[Ref, tuple[int, int]] = place) -> Floats:
            turn, index = place[ref]
            way = (np.arange(segments)[:, None] + (turns > turn)) / segments
            return np.where(way == 1, new[index], old[index] + way * (new[index] - old[index]))

        shares[order] += np.diff(evaluate(expression, read), axis=0).sum(axis=1) / 2
    return shares


def decompose_equation(
    model: Model, bank: Data, series: str, start: PeriodLike, end: PeriodLike, *, baseline: Data | None = None
) -> pd.DataFrame:
    """The change in a series, split among the inputs of its equation.

    The change is from the period before, or from `baseline` if that is given. There is a column for
    each input that moves, and "[residual]" where the equation does not hold. A row sums to the change.
    """
    grid = grid_of(model, bank, start, end)
    if baseline is None:
        other = Grid(grid.model, grid.bank, range(grid.horizon.start - 1, grid.horizon.stop - 1))
    else:
        other = Grid(grid.model, BankArray(bank_of(baseline)), grid.horizon)
    if other.timeline.frequency != grid.timeline.frequency:
        raise BankError("The baseline has another frequency than the bank.")
    definition = grid.definition
    equation = grid.model.bound(definition.solved[grid.layout.endogenous.one_key(series)])
    expression, own = equation.residual, Ref(equation.name)
    refs = list(dict.fromkeys([own, *references(expression)]))
    old, new = _inputs(other, refs), _inputs(grid, refs)
    change = new[0] - old[0]
    with np.errstate(all="ignore"):
        shares = _walk(expression, refs, old, new)
        if equation.is_explicit and own not in equation.reads:
            slope = np.ones(grid.periods)
        else:  # the series is solved out by the equation's slope in it
            middle = dict(zip(refs, (old + new) / 2, strict=True))
            nudge = _NUDGE * np.maximum(np.abs(new[0]), _NUDGE)
            up, down = (
                evaluate(expression, (middle | {own: middle[own] + h}).__getitem__) for h in (nudge, -nudge)
            )
            slope = np.where(np.abs(change) > nudge, shares[0] / change, (up - down) / (2 * nudge))
        parts = -shares[1:] / slope
    if len(undefined := np.flatnonzero(~np.isfinite(parts).all(axis=0))):
        periods = grid.timeline.spans(undefined + grid.first)
        raise InputError(
            f"{definition.place(equation)} is not defined all the way between the paths in {periods}."
        )
    columns = {definition.show((ref,)): part for ref, part in zip(refs[1:], parts, strict=True) if part.any()}
    unexplained = change - parts.sum(axis=0)
    if (np.abs(unexplained) > _ROUNDING * np.maximum(np.abs(new[0]), np.abs(parts).sum(axis=0))).any():
        columns["[residual]"] = unexplained
    return pd.DataFrame(columns, grid.bank.index(grid.horizon))


def decompose_shocks(
    model: Model,
    bank: Data,
    shocks: Sequence[Shock],
    series: str,
    start: PeriodLike,
    end: PeriodLike,
    *,
    terminal: TerminalKind | None = None,
    missing: Literal["error", "zero"] = "error",
    executor: Executor | None = None,
) -> pd.DataFrame:
    """The joint effect of some shocks on a series or an expression, split among them. A row sums to it.

    Each shock gets its mean contribution over all orders of adding them (its Shapley value). With more
    than six shocks, the mean is over the given order and its reverse.
    """
    named = by_name(shocks)
    names, scenarios, count = list(named), list(named.values()), len(named)
    if not count:
        raise InputError("There are no shocks to decompose.")
    name = series if may_be_a_formula(series) else compiled(model).layout(1).endogenous.one_key(series)
    if count <= _MOST_SHOCKS_IN_ALL_ORDERS:
        orders = list(itertools.permutations(range(count)))
    else:
        orders = [tuple(range(count)), tuple(range(count))[::-1]]
    subsets = sorted({tuple(sorted(order[:size])) for order in orders for size in range(1, count + 1)})
    labels = {subset: listing([names[index] for index in subset], count) for subset in subsets}
    trials = [combined([scenarios[index] for index in subset], labels[subset]) for subset in subsets]
    batch = run_batch(
        model, bank, trials, start, end, series=[name], terminal=terminal, missing=missing, executor=executor
    )
    for label, failure in batch.failures.items():
        failure.args = (f"With {label}: {failure}",)
        raise failure
    effects = {}
    for subset in subsets:
        effect = multipliers(batch.solutions[labels[subset]], batch.baseline, name)
        if effect.shape[1] != 1:
            raise InputError(f"Name one series here; {series!r} stands for {effect.shape[1]}.")
        effects[subset] = effect.iloc[:, 0]
    effects[()] = 0.0
    parts = dict.fromkeys(named, 0.0)
    for order in orders:
        for count_before, index in enumerate(order):
            without = tuple(sorted(order[:count_before]))
            with_it = tuple(sorted(order[: count_before + 1]))
            parts[names[index]] += effects[with_it] - effects[without]
    return pd.DataFrame(parts) / len(orders)
