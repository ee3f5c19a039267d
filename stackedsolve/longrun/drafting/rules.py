"""Classes and corrections as the rules of an assumptions file, in terms of the user's rates."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from stackedsolve.longrun.assumptions import Assumptions
from stackedsolve.longrun.dimensions import has_unit_root
from stackedsolve.longrun.drafting.classes import UNNAMED, Classes
from stackedsolve.longrun.drafting.corrections import (
    Correction,
    corrections_of,
    cumulating_inputs,
)
from stackedsolve.longrun.drafting.writing import Entry
from stackedsolve.longrun.snapshot import Snapshot
from stackedsolve.model.expression import Ref
from stackedsolve.native.library import Floats

STATED = "As you stated."
_DRIFTS = "Trends in logarithms, and drifts that offset elasticities other than 1."
_CORRECTIONS = (
    "Trend corrections. Each makes its equation hold on a balanced path through the last data. A table of "
    "weights adds that much of each rate, so they follow when a rate is changed."
)
_CUMULATING = "Terms that would cumulate."
_ADD_FACTORS = "Other add-factors, kept in proportion to their equations."
CONSTANT = "Constant: rates, shares, dummies and parameters."
_LATE_GROUPS = (_DRIFTS, _CORRECTIONS, _CUMULATING, _ADD_FACTORS, CONSTANT)
_DIGITS, _WEIGHT_DIGITS = 12, 6  # a rate that is off in the twelfth digit does not show in 1,000 years


def in_order(entries: list[Entry]) -> list[Entry]:
    def rank(entry: Entry) -> tuple[int, str]:
        if entry.group in _LATE_GROUPS:
            return _LATE_GROUPS.index(entry.group) + 1, entry.group
        return (-1 if entry.group == STATED else 0), entry.group

    return sorted(entries, key=rank)


class Rules:
    def __init__(
        self, snapshot: Snapshot, given: Assumptions, classes: Classes, stated: Collection[int]
    ) -> None:
        self.snapshot, self.given, self.classes = snapshot, given, classes
        self.cumulating = cumulating_inputs(snapshot, classes, stated)
        self.corrections = corrections_of(snapshot, classes, stated, self.cumulating)
        rows = snapshot.grid.layout.rows
        self.owners = {
            rows[e.add_factor]: row for row, e in enumerate(snapshot.equations) if e.add_factor in rows
        }

    def entry(self, row: int, description: str) -> Entry | None:
        """None for a J, D or Z term that needs no rule."""
        snapshot, grid = self.snapshot, self.snapshot.grid
        name = grid.spelling(row)
        key = grid.layout.names[row]
        degrees = self.classes.degrees[row]
        value, is_guess = snapshot.read(Ref(key)), bool(self.classes.guessed[row])
        if row in self.cumulating:
            return Entry(_CUMULATING, name, "fade", description, is_guess=True)
        correction = self.corrections.get(row)
        if correction and (correction.by_rate or not math.isclose(correction.value, value, rel_tol=1e-9)):
            note = f"for {grid.spelling(correction.equation)}; was {value:.4g}"
            return Entry(_CORRECTIONS, name, self._corrected(correction), note, not correction.is_own)
        if row in self.owners:
            return self._add_factor(row, name) if value else None
        if not degrees.any():
            return Entry(CONSTANT, name, "constant", description * is_guess, is_guess)
        if snapshot.dimensions.logarithmic[row]:
            return Entry(
                _DRIFTS, name, {"change": self._amount(degrees, percent=False)}, description, is_guess
            )
        rate = self._amount(degrees, percent=True)
        heading = (
            f"Grow with {' and '.join([rate] if isinstance(rate, str) else rate)}."
            if _is_named(rate)
            else "Grow at other rates."
        )
        return Entry(heading, name, rate if _is_named(rate) else {"growth": rate}, description, is_guess)

    def _add_factor(self, row: int, name: str) -> Entry | None:
        snapshot, owner = self.snapshot, self.owners[row]
        equation = snapshot.equations[owner]
        if self.given.add_factors and self.given.add_factors.kind != "growth" and row not in self.corrections:
            return None  # the user's add_factors covers it
        is_added = snapshot.is_additive(owner, snapshot.grid.layout.names[row])
        if row not in self.corrections and is_added and has_unit_root(equation, snapshot.elasticities[owner]):
            return Entry(_CUMULATING, name, "zero", is_guess=True)
        grows = is_added and self.classes.moves[owner] and not snapshot.dimensions.logarithmic[owner]
        rule = (
            {"growth": self._amount(self.classes.degrees[owner], percent=True), "glide": 0}
            if grows
            else "keep"
        )
        return Entry(_ADD_FACTORS, name, rule)

    def _corrected(self, correction: Correction) -> Any:
        weights = {name: _rounded(slope, _WEIGHT_DIGITS) for name, slope in correction.by_rate.items()}
        rest = _rounded(
            correction.value - sum(weight * self.given.rates[name].total for name, weight in weights.items()),
            _DIGITS,
        )
        if weights and abs(rest) < 10.0 ** (1 - _WEIGHT_DIGITS) * abs(correction.value):
            rest = 0.0  # it is what rounding the weights left over
        amount = [rest, weights] if weights and rest else weights or rest
        if not amount:
            return "zero"
        if correction.follows_series:
            return {
                "growth": self._amount(self.classes.degrees[correction.equation], percent=True),
                "from": amount,
            }
        glide = self.given.settings.get("glide")
        return {"value": amount, "glide": glide} if glide else {"value": amount}

    def _amount(self, degrees: Floats, *, percent: bool) -> Any:
        """The name of a class if there is one, else a list of base rates or a table of weights."""
        weights = {
            name: float(degree) for name, degree in zip(self.classes.names, degrees, strict=True) if degree
        }
        if rest := weights.pop(UNNAMED, 0.0):
            number = _rounded(100 * float(np.expm1(rest)) if percent else rest, _DIGITS)
            return [number, weights] if weights else number
        for name, rate in self.given.rates.items():
            if {key: weight for key, weight in rate.by_rate.items() if weight} == weights and math.isclose(
                rate.total, float(degrees @ self.classes.rates), abs_tol=1e-14
            ):
                return name
        if set(weights.values()) <= {1.0, -1.0}:
            return [name if weight > 0 else f"-{name}" for name, weight in weights.items()]
        return weights


def _is_named(rate: Any) -> bool:
    return isinstance(rate, str) or (isinstance(rate, list) and all(isinstance(part, str) for part in rate))


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}") + 0.0
