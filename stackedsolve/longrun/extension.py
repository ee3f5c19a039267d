"""Carrying exogenous series past their data, by the assumptions."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.frames import check_cells
from stackedsolve.banks.names import NameIndex, is_wildcard
from stackedsolve.banks.periods import PeriodLike, parse_period
from stackedsolve.data.smoothing import filled
from stackedsolve.errors import BankError, InputError, listing
from stackedsolve.longrun.assumptions import Assumptions, AssumptionsLike, read_assumptions
from stackedsolve.longrun.carrying import carried_on
from stackedsolve.model.equations import Definition
from stackedsolve.native.library import Floats
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.model import Model, compiled
from stackedsolve.simulation.solution import Data, bank_of

# A period has data if nearly as many series have as in the fullest: some always lag behind.
_NEARLY_ALL = 0.9
_DEFAULT_YEARS = 100


class Trend(NamedTuple):
    """`level * exp(rate * t) + slope * t`, with t in periods. Rate or slope is 0."""

    level: float
    rate: float = 0.0
    slope: float = 0.0

    def at(self, t: Floats | float) -> Floats:
        return self.level * np.exp(self.rate * t) + self.slope * t

    def moved(self, t: float) -> Trend:
        return self._replace(level=float(self.at(t)))


class Extension:
    """A grid on a bank whose exogenous series reach past the end, and what was assumed to get there.

    `warnings` are about rules that could not do what they say.
    """

    def __init__(self, model: CompiledModel, bank: BankArray, given: Assumptions, horizon: range) -> None:
        self.model, self.original, self.given = model, bank, given
        layout, timeline = model.layout(bank.timeline.frequency), bank.timeline
        self.definition = definition = layout.definition
        needed = horizon.stop - timeline.first + int(layout.leads.max())
        self.timeline = timeline.covering(
            range(timeline.first, timeline.first + max(timeline.length, needed))
        )
        check_cells("The bank", self.timeline.length, len(bank.names.names))
        inputs = assumable_series(definition)
        self.matched = given.by_series(
            NameIndex(map(definition.spelling, inputs), "exogenous series", inputs), definition.solved
        )
        add_factors = [equation.add_factor for equation in definition.solved.values() if equation.add_factor]
        self.rules = dict.fromkeys(add_factors, given.add_factors) if given.add_factors else {}
        self.rules |= {key: matched.rule for key, matched in self.matched.items()}
        self.named = {
            key
            for key, matched in self.matched.items()
            if not is_wildcard(matched.pattern) and matched.rule.kind == "value"
        }  # meant as they are
        self.assumed: dict[str, str] = {}
        self.warnings: list[str] = []
        self._unglided: list[str] = []
        patches, last_values = [], {}
        for key, old in zip(inputs, bank.block(bank.columns_of(inputs), self.timeline.periods), strict=True):
            if key in definition.optional and not np.isnan(old).all():  # up to the start, missing means 0
                old = np.where(
                    np.isnan(old) & (np.array(self.timeline.periods) == horizon.start - 1), 0.0, old
                )
            new = self._extended(key, old, needed, horizon.start - timeline.first)
            last_values[key] = np.nan_to_num(new[horizon.stop - 1 - timeline.first])
            if not np.array_equal(new, old, equal_nan=True):
                patches.append(Patch([key], timeline.first, new[None], erases=True))
                self.assumed[self.name(key)] = self.rules.get(key, given.default).text
        self.grid = Grid(
            model, bank.patched(patches, definition.spelling, covering=[self.timeline.periods]), horizon
        )
        # A term that is zero, or a target that is switched off, assumes nothing.
        self.idle = {key for key in definition.optional if not last_values.get(key)}
        self.idle |= {e.target for e in definition.solved.values() if e.dummy in self.idle and e.target}
        extended = {patch.keys[0] for patch in patches}
        unruled = extended - self.idle - self.rules.keys()
        self.defaults = [self.name(key) for key in inputs if key in unruled]
        self._warn_of_rules(extended, add_factors)

    def to(self, stop: int) -> Extension:
        """The same assumptions, up to another period."""
        return Extension(self.model, self.original, self.given, range(self.grid.horizon.start, stop))

    @property
    def remarks(self) -> list[str]:
        """The warnings, and one that names every series without a rule."""
        if not self.defaults:
            return self.warnings
        count = len(self.defaults)
        return [
            f"{count} series have no assumption and are held at their last value: "
            f"{listing(self.defaults, count)}.",
            *self.warnings,
        ]

    def name(self, key: str) -> str:
        names = self.original.names
        return str(names.spelling(key)) if key in names else self.definition.spelling(key)

    @property
    def fastest_rate(self) -> float:
        return max((abs(rule.amount) for rule in self.rules.values() if rule.kind == "growth"), default=0.0)

    @property
    def slowest_rate(self) -> float:
        return min((rule.amount for rule in self.rules.values() if rule.kind == "growth"), default=0.0)

    def _extended(self, key: str, old: Floats, stop: int, start: int) -> Floats:
        rule = self.rules.get(key, self.given.default)
        if np.isnan(old).all() and not rule.path and rule.kind != "value" and rule.base is None:
            return old  # a J, D or Z term counts as 0; the solve reports any other
        try:
            if rule.fill and key not in self.definition.optional:  # a hole in a J, D or Z term means 0
                old = filled(old, rule.fill, "the series", self.timeline)
            carried = carried_on(old, rule, self.timeline, stop, start)
        except InputError as fault:
            raise type(fault)(f"{self.given.source}, {self.name(key)}: {fault}") from None
        if not carried.glided:
            self._unglided.append(self.name(key))
        years = [
            point for point in rule.path if (period := parse_period(str(point))) and period.frequency == 1
        ]
        if years and self.timeline.frequency > 1:
            self.warnings.append(
                f"{self.given.source}, {self.name(key)}: in a path, a year such as {years[0]} is its first "
                f"period alone. Write {self.timeline.label(self.timeline.position(years[0]))}, and to hold a "
                "value through the year, its last period too."
            )
        return carried.values

    def _warn_of_rules(self, extended: set[str], add_factors: list[str]) -> None:
        source, by_pattern = self.given.source, defaultdict(list)
        for key, (pattern, rule) in self.matched.items():
            if rule.amount or rule.kind != "growth" or rule.path:  # holding constant is no wish for a change
                by_pattern[pattern].append(key)
        if unused := [
            pattern
            for pattern, keys in by_pattern.items()
            if extended.isdisjoint(keys) and not self.idle >= set(keys)
        ]:
            self.warnings.append(
                f"{source}: the rule for {listing(unused)} changed nothing, since the bank already has its "
                "values up to the end, or none to start from. Remove them from the bank, or give a path."
            )
        wanted = self.given.add_factors
        caught = [
            key for key in add_factors if key in self.matched and not self.matched[key].pattern.strip("*?")
        ]
        overridden = [
            key
            for key in caught
            if wanted
            and key not in self.idle
            and (self.rules[key].kind, self.rules[key].amount) != (wanted.kind, wanted.amount)
        ]
        if overridden:
            self.warnings.append(
                f'{source}: "{self.matched[overridden[0]].pattern}" overrides add_factors for '
                f"{listing(map(self.name, overridden))}. Remove it, or give these a rule by name."
            )
        if self._unglided:
            self.warnings.append(
                f"{source}: {listing(self._unglided)}: no growth was observed in the last year to glide "
                "from, so the long-run rate applies at once."
            )

    def trend(self, name: str, last_value: float) -> Trend:
        """Where a series is heading, seen from the end."""
        rule = self.rules.get(name, self.given.default)
        frequency = self.timeline.frequency
        if rule.kind in ("value", "fade"):
            return Trend(rule.amount if rule.kind == "value" else 0.0)
        if rule.kind == "change":
            return Trend(last_value, slope=rule.amount / frequency)
        return Trend(last_value, rule.amount / frequency)


def _first_empty_period(definition: Definition, bank: BankArray) -> int:
    """The period after the last one in which most endogenous series have data."""
    counts = np.isfinite(bank.block(bank.columns_of(definition.solved), bank.timeline.periods)).sum(axis=0)
    if not counts.any():
        raise BankError("The bank has no data for the endogenous series, so give the start period.")
    return int(np.flatnonzero(counts >= _NEARLY_ALL * counts.max())[-1]) + 1


def assumable_series(definition: Definition) -> list[str]:
    """The series that assumptions can be about: all that some equation reads and none computes."""
    computed = {equation.name for equation in (*definition.solved.values(), *definition.after_steps)}
    read_later = [
        ref.name for step in definition.after_steps for ref in step.reads if ref.name not in computed
    ]
    return list(dict.fromkeys([*definition.exogenous, *read_later]))


def start_of(model: CompiledModel, bank: BankArray, start: PeriodLike | None) -> int:
    """The number of the first projected period."""
    position = _first_empty_period(model.definition, bank) if start is None else bank.timeline.position(start)
    return bank.timeline.first + position


def extend(
    model: Model, bank: Data, assumptions: AssumptionsLike, start: PeriodLike | None, end: PeriodLike | None
) -> Extension:
    given = read_assumptions(assumptions)
    array = BankArray(bank_of(bank))
    inner = compiled(model)
    timeline, first = array.timeline, start_of(inner, array, start)
    if end is None:
        return Extension(inner, array, given, range(first, first + _DEFAULT_YEARS * timeline.frequency))
    return Extension(inner, array, given, timeline.horizon(timeline.label(first - timeline.first), end))
