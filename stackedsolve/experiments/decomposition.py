"""Splitting a change into parts that sum to it: by an equation's inputs, or by the shocks behind it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import BankError, InputError, listing
from stackedsolve.experiments.batch import run_batch
from stackedsolve.experiments.multipliers import multipliers
from stackedsolve.experiments.scenario import Shock, by_name, combined
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Expression, Ref, references
from stackedsolve.native.library import Floats
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.names import one_endogenous_row
from stackedsolve.simulation.solution import Data, bank_of
from stackedsolve.simulation.workspace import Workspace

_MOST_SEGMENTS, _WORK = 256, 2e8
_MOST_SHOCKS_IN_ALL_ORDERS = 6


def _inputs(space: Workspace, refs: list[Ref]) -> Floats:
    rows = space.layout.rows
    values = np.array([space.data[rows[r.name], space.first + r.shift : space.stop + r.shift] for r in refs])
    if len(lacking := np.argwhere(~np.isfinite(values))):
        ref, period = refs[lacking[0, 0]], lacking[0, 1]
        label = space.timeline.label(space.first + period + ref.shift)
        raise BankError(f"{space.spelling(rows[ref.name])} has no value in {label}.")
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
    space = model._workspace(bank, start, end)
    row, label = one_endogenous_row(space, series), space.timeline.label
    if baseline is not None and timeline_of(bank_of(baseline)).frequency != space.timeline.frequency:
        raise BankError("The baseline has another frequency than the bank.")
    lag = int(baseline is None)
    other = model._workspace(
        bank if baseline is None else baseline, label(space.first - lag), label(space.stop - 1 - lag)
    )
    definition = space.layout.definition
    equation = list(definition.solved.values())[row]
    expression, own = equation.residual, Ref(equation.name)
    refs = list(dict.fromkeys([own, *references(expression)]))
    old, new = _inputs(other, refs), _inputs(space, refs)
    change = new[0] - old[0]
    with np.errstate(all="ignore"):
        shares = _walk(expression, refs, old, new)
        if equation.is_explicit and own not in equation.reads:
            slope = np.ones(space.periods)
        else:  # the series is solved out by the equation's slope in it
            middle, nudge = (
                dict(zip(refs, (old + new) / 2, strict=True)),
                1e-6 * np.maximum(np.abs(new[0]), 1e-6),
            )
            up, down = (
                evaluate(expression, (middle | {own: middle[own] + h}).__getitem__) for h in (nudge, -nudge)
            )
            slope = np.where(np.abs(change) > nudge, shares[0] / change, (up - down) / (2 * nudge))
        parts = -shares[1:] / slope
    if len(undefined := np.flatnonzero(~np.isfinite(parts).all(axis=0))):
        periods = space.timeline.spans(undefined + space.first)
        raise InputError(
            f"{definition.place(equation)} is not defined all the way between the paths in {periods}."
        )
    columns = {definition.show((ref,)): part for ref, part in zip(refs[1:], parts, strict=True) if part.any()}
    unexplained = change - parts.sum(axis=0)
    if (np.abs(unexplained) > 1e-11 * np.maximum(np.abs(new[0]), np.abs(parts).sum(axis=0))).any():
        columns["[residual]"] = unexplained
    return pd.DataFrame(columns, space.index(space.horizon))


def decompose_shocks(
    model: Model,
    bank: Data,
    shocks: Sequence[Shock],
    series: str,
    start: PeriodLike,
    end: PeriodLike,
    *,
    terminal: Literal["data", "const", "growth"] | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """The joint effect of some shocks on a series, split among them. A row sums to that effect.

    Each shock gets its mean contribution over all orders of adding them (its Shapley value). With more
    than six shocks, the mean is over the given order and its reverse.
    """
    named = by_name(shocks)
    scenarios, count = list(named.values()), len(named)
    if not count:
        raise InputError("There are no shocks to decompose.")
    space = model._workspace(bank, start, end)
    name = space.spelling(one_endogenous_row(space, series))
    if count <= _MOST_SHOCKS_IN_ALL_ORDERS:
        orders = list(itertools.permutations(range(count)))
    else:
        orders = [tuple(range(count)), tuple(range(count))[::-1]]
    subsets = sorted({tuple(sorted(order[:size])) for order in orders for size in range(1, count + 1)})
    labels = {subset: listing([list(named)[index] for index in subset], count) for subset in subsets}
    trials = [combined([scenarios[index] for index in subset], labels[subset]) for subset in subsets]
    batch = run_batch(model, bank, trials, start, end, series=[name], terminal=terminal, executor=executor)
    for label, failure in batch.failures.items():
        failure.args = (f"With {label}: {failure}",)
        raise failure
    effects = {s: multipliers(batch.solutions[labels[s]], batch.baseline, name).iloc[:, 0] for s in subsets}
    effects[()] = 0.0
    parts = [
        sum(
            effects[tuple(sorted(order[: at + 1]))] - effects[tuple(sorted(order[:at]))]
            for order in orders
            for at in [order.index(index)]
        )
        for index in range(count)
    ]
    return pd.DataFrame(dict(zip(named, parts, strict=True))) / len(orders)
