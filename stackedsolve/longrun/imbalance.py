"""Terms that do not keep pace with their equation: those that fade, and those that make a path drift.

A broken condition of the dimensional analysis points at a term. Its size is the term's weight in the
equation times the gap between the two speeds, which is how much it bends the series' growth.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from stackedsolve.longrun.dimensions import Condition, Part, speed_of
from stackedsolve.longrun.snapshot import Snapshot
from stackedsolve.native.library import Floats

# A term that takes 10,000 years to gain or lose a tenth on its neighbour keeps pace.
_SAME_SPEED = 1e-5
_WEIGHTLESS = 1e-9  # of an equation: a rounding error that somebody pasted in
_TERM_LENGTH = 60


class Imbalance(NamedTuple):
    row: int
    term: str
    weight: float  # the term's share of its equation
    gap: float  # its speed less that of what it stands beside, a year
    reason: str
    fades: bool = False  # it is the slower term of a sum, so the path can settle without it

    @property
    def size(self) -> float:
        return self.weight * abs(self.gap)


def fading_terms(snapshot: Snapshot, speeds: Floats) -> list[Imbalance]:
    """The slower term of each sum whose terms part ways at these speeds, the weightiest first."""
    found = []
    for condition in snapshot.dimensions.conditions:
        if condition.first and condition.second and not condition.between_sides:
            slower, faster = sorted(
                (condition.first, condition.second), key=lambda part: speed_of(part.form, speeds)
            )
            found.append(_beside(snapshot, condition, slower, faster, speeds))
    return sorted(filter(_matters, found), key=lambda one: -one.weight)


def drift_roots(snapshot: Snapshot) -> list[Imbalance]:
    """The fewest terms that stand between the path and balanced growth, the largest of each equation."""
    balance = snapshot.balanced_speeds()
    largest: dict[int, Imbalance] = {}
    broken = [
        one
        for one, miss in zip(snapshot.dimensions.conditions, balance.misses, strict=True)
        if miss and not one.gives_way
    ]
    described = [_described(snapshot, condition, balance.speeds) for condition in broken]
    for one in sorted(filter(_matters, described), key=lambda one: -one.size):
        largest.setdefault(one.row, one)
    return list(largest.values())


def as_table(snapshot: Snapshot, found: list[Imbalance]) -> pd.DataFrame:
    rows = [(one.term, 100 * one.weight, 100 * one.gap, one.reason) for one in found]
    index = pd.Index([snapshot.grid.spelling(one.row) for one in found], name="equation")
    return pd.DataFrame(rows, index, ["term", "weight", "gap", "reason"])


def _matters(one: Imbalance) -> bool:
    return abs(one.gap) > _SAME_SPEED and one.weight > _WEIGHTLESS


def _text(snapshot: Snapshot, condition: Condition, part: Part) -> str:
    expression = snapshot.equations[condition.equation].residual
    return snapshot.grid.definition.show(expression[part.start : part.stop], _TERM_LENGTH)


def _moves(part: Part, speeds: Floats) -> str:
    speed = speed_of(part.form, speeds)
    if abs(speed) < _SAME_SPEED:
        return "stands still"
    return (
        f"moves by {speed:.3g} a year"
        if part.is_logarithmic
        else f"grows {100 * math.expm1(speed):.4g}% a year"
    )


def _beside(snapshot: Snapshot, condition: Condition, odd: Part, other: Part, speeds: Floats) -> Imbalance:
    gap = speed_of(odd.form, speeds) - speed_of(other.form, speeds)
    term = _text(snapshot, condition, odd)
    if abs(gap) <= _SAME_SPEED:
        return Imbalance(condition.equation, term, 0.0, gap, "")
    reason = f"{term} {_moves(odd, speeds)}, but {_text(snapshot, condition, other)} {_moves(other, speeds)}"
    return Imbalance(condition.equation, term, snapshot.weight(condition.equation, odd), gap, reason)


def _described(snapshot: Snapshot, condition: Condition, speeds: Floats) -> Imbalance:
    row, first, second = condition.equation, condition.first, condition.second
    if first is None:
        gap = speed_of(condition.form, np.nan_to_num(snapshot.recent_speeds()) - speeds)
        name = snapshot.grid.spelling(row)
        return Imbalance(
            row, name, 1.0, gap, f"nothing ties the level of {name}, and its growth is off the others'"
        )
    if second is None:
        term = _text(snapshot, condition, first)
        reason = f"{term} {_moves(first, speeds)}, but would have to stand still"
        return Imbalance(row, term, snapshot.weight(row, first), speed_of(first.form, speeds), reason)
    if condition.between_sides:
        return _beside(snapshot, condition, second, first, speeds)
    odd, other = sorted((first, second), key=lambda part: (not part.is_number, abs(part.value)))
    found = _beside(snapshot, condition, odd, other, speeds)
    return found._replace(fades=found.gap < 0)
