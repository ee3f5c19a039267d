"""How much of each base rate is in every series' growth, given that of a few.

The conditions of the dimensional analysis are met for one base rate at a time. Where they leave a
choice, an input stays constant rather than grows, and one that has trended grows rather than one that has
not. Such choices are guesses.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from stackedsolve.longrun.assumptions import Rule
from stackedsolve.longrun.dimensions import Prior
from stackedsolve.longrun.logarithms import LARGEST_COEFFICIENT
from stackedsolve.longrun.snapshot import Snapshot
from stackedsolve.native.library import Floats, Mask

UNNAMED = ""  # the part of a stated growth that is a number and no class

# What it costs to let an input grow. All are below the weight of the smallest term in a sum.
_TRENDED, _VARIED, _NEVER_MOVED, _ADD_FACTOR = 3e-6, 1e-5, 1e-4, 5e-5
_ENDOGENOUS = 1e-7
_GREW_ALIKE = 1e-4  # and to take a series out of the class whose growth it has had
_ALIKE = 5e-4  # a year
_MOST_COMBINED = 6  # base rates, of which every sum is tried
_IN_DYNAMICS = (
    30.0  # times as much: a trend belongs in a long-run relation, and not beside an error correction
)
_GIVING_WAY = (1e-5, 1e-3)  # the weight of an equation in growth rates that a constant can correct
_FASTEST_INPUT = 1.0  # times a rate. Else one small item of an index could be made to carry all of it
_HISTORY_YEARS = 10
_TREND = 0.003  # a year, on average over that history
_NEARLY_WHOLE = 0.05  # a series this near a class takes it, and a drift or a correction takes the rest
_RIDGE, _UNDECIDED = 1e-10, 1e-2


class Classes(NamedTuple):
    names: list[str]
    rates: Floats  # log growth a year of each
    degrees: Floats  # (row, class)
    guessed: Mask  # by row

    @property
    def moves(self) -> Mask:
        return np.asarray(self.degrees.any(axis=1))


def classes_of(snapshot: Snapshot, stated: Mapping[int, Rule], rates: Mapping[str, float]) -> Classes:
    """`stated` are the user's rules by row, and `rates` the base rates."""
    count = len(snapshot.data)
    names, values = [*rates, UNNAMED], np.array([*rates.values(), 1.0])
    degrees = np.zeros((count, len(names)))
    for row, rule in stated.items():
        if rule.kind in ("growth", "change"):
            degrees[row, :-1] = [rule.by_rate.get(name, 0.0) for name in rates]
            degrees[row, -1] = round(rule.amount - degrees[row] @ values, 14)
    growth = _past_growth(snapshot)
    trended, weights = _habits(snapshot, growth)
    is_stated = np.isin(np.arange(count), list(stated))
    alike, combinations = _like_a_class(growth, degrees[:, :-1], is_stated & ~snapshot.dimensions.logarithmic)
    alike &= ~is_stated & ~snapshot.dimensions.logarithmic
    degrees[alike, :-1], weights[alike] = combinations[alike], _GREW_ALIKE
    weights[list(stated)] = np.inf
    adjustable = _adjustable(snapshot, stated)
    dimensions, firmer = (snapshot.dimensions.for_drafting(adjustable, weight) for weight in _GIVING_WAY)
    is_level = (np.arange(count) >= snapshot.grid.size) & ~dimensions.logarithmic
    furthest = np.where(is_level, _FASTEST_INPUT, np.inf)
    is_met = np.ones(len(dimensions.conditions), dtype=bool)
    for column in np.flatnonzero(degrees.any(axis=0)).tolist():
        found = dimensions.speeds(Prior(degrees[:, column], weights, furthest))[0]
        is_nearly_whole = (
            ~dimensions.logarithmic
            & np.isfinite(weights)
            & (np.abs(found - found.round()) < _NEARLY_WHOLE)
            & (names[column] != UNNAMED)
        )
        if (found != found.round())[is_nearly_whole].any():
            rounded = Prior(
                np.where(is_nearly_whole, found.round(), degrees[:, column]),
                np.where(is_nearly_whole, np.inf, weights),
                furthest,
            )
            found = dimensions.speeds(rounded)[0]
        # An input that only such equations read, as an expected price, then follows the series beside it.
        left_over = np.where(is_level & trended & ~alike & (found == 0), weights, np.inf)
        found, misses = firmer.speeds(
            Prior(found, left_over, furthest * np.abs(degrees[:, column]).max() / np.abs(found).max())
        )
        found = np.where(
            np.isfinite(left_over)
            & (np.abs(found - found.round()) < _NEARLY_WHOLE)
            & (names[column] != UNNAMED),
            found.round(),
            found,
        )
        is_met &= misses == 0
        degrees[:, column] = found.round(10) + 0.0
    undecided = _undecided(dimensions.matrix()[np.flatnonzero(is_met)], np.isfinite(weights))
    is_quantity = np.abs(snapshot.data[:, snapshot.column]) > LARGEST_COEFFICIENT
    return Classes(names, values, degrees, undecided & ((trended & is_quantity) | degrees.any(axis=1)))


def _adjustable(snapshot: Snapshot, stated: Mapping[int, Rule]) -> set[int]:
    """The equations whose growth an input sets: one that is not zero, and so is meant to."""
    names, found = snapshot.grid.layout.names, set()
    for row, equation in enumerate(snapshot.equations):
        if sum(ref.name == equation.name for ref in snapshot.slopes[row]) > 1:
            carriers = [
                one
                for one in snapshot.level_inputs(row)
                if one not in stated and snapshot.data[one, snapshot.column]
            ]
            is_logarithm = snapshot.dimensions.logarithmic[row]
            if any(is_logarithm or not snapshot.is_additive(row, names[one]) for one in carriers):
                found.add(row)
    return found


def _past_growth(snapshot: Snapshot) -> Floats:
    """(row, year): log growth in the last years of data, and NaN where there is none."""
    grid = snapshot.grid
    frequency, last = grid.timeline.frequency, grid.horizon.start - 1
    history = grid.bank.block(grid.bank_columns, range(last - _HISTORY_YEARS * frequency, last + 1))[
        :, ::frequency
    ]
    with np.errstate(all="ignore"):
        growth = np.log(history[:, 1:] / history[:, :-1])
    return np.where(np.isfinite(growth), growth, np.nan)


def _mean(growth: Floats) -> Floats:
    return np.nansum(growth, axis=1) / np.maximum(np.isfinite(growth).sum(axis=1), 1)


def _like_a_class(growth: Floats, degrees: Floats, is_stated: Mask) -> tuple[Mask, Floats]:
    """The series that have grown as just one sum of the base rates did, and that sum.

    A bank that ends near a balanced path shows many classes so. The stated series give the rates of the past.
    """
    mean, size = _mean(growth), degrees.shape[1]
    if (
        not 0 < size <= _MOST_COMBINED
        or not is_stated.any()
        or np.linalg.matrix_rank(degrees[is_stated]) < size
    ):
        return np.zeros(len(mean), dtype=bool), degrees
    sums = np.array(list(product([0.0, 1.0], repeat=size)))
    past = sums @ np.linalg.lstsq(degrees[is_stated], mean[is_stated], rcond=None)[0]
    fits = np.abs(mean[:, None] - past) < _ALIKE
    is_steady = ~(np.abs(growth - mean[:, None]) > _TREND).any(axis=1)
    return (fits.sum(axis=1) == 1) & ~fits[:, 0] & is_steady, sums[fits.argmax(axis=1)]


def _habits(snapshot: Snapshot, growth: Floats) -> tuple[Mask, Floats]:
    """Which series have trended, and the weight that holds each one still."""
    grid, trended = snapshot.grid, np.abs(_mean(growth)) > _TREND
    weights = np.where(trended, _TRENDED, np.where(np.nan_to_num(growth).any(axis=1), _VARIED, _NEVER_MOVED))
    add_factors = [
        grid.layout.rows[e.add_factor] for e in snapshot.equations if e.add_factor in grid.layout.rows
    ]
    in_dynamics = [
        grid.layout.rows[ref.name]
        for e in snapshot.equations
        if any(ref.shift for ref in e.reads)
        for ref in e.reads
    ]
    weights[snapshot.dimensions.logarithmic] = _TRENDED
    weights[in_dynamics] *= np.where(snapshot.dimensions.logarithmic[in_dynamics], _IN_DYNAMICS, 1.0)
    # A dummy that is off or an add-factor is no place for a trend.
    weights[snapshot.data[:, snapshot.column] == 0] = np.inf
    weights[add_factors] = np.where(snapshot.dimensions.logarithmic[add_factors], np.inf, _ADD_FACTOR)
    weights[: grid.size] = _ENDOGENOUS
    return trended, weights


def _undecided(conditions: sparse.csr_array, is_free: Mask) -> Mask:
    """The series with a part in the null space. There alone does a faint ridge leave a vector unshrunk."""
    matrix = conditions[:, np.flatnonzero(is_free)]
    undecided = is_free.copy()
    if matrix.shape[1]:
        normal = sparse.csc_array(matrix.T @ matrix + _RIDGE * sparse.eye_array(matrix.shape[1]))
        probes = np.random.default_rng(0).standard_normal((matrix.shape[1], 4))
        undecided[is_free] = np.abs(splu(normal).solve(_RIDGE * probes)).max(axis=1) > _UNDECIDED
    return undecided
