"""Carrying exogenous series past their data, by the assumptions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.frames import check_cells
from stackedsolve.banks.periods import PeriodLike, Timeline
from stackedsolve.errors import BankError, InputError
from stackedsolve.longrun.assumptions import AssumptionsLike, Rule, read_assumptions
from stackedsolve.model.equations import Definition
from stackedsolve.native.library import Floats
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
    """A grid on a bank whose exogenous series reach past the end, and what was assumed to get there."""

    def __init__(
        self,
        model: Model,
        bank: Data,
        assumptions: AssumptionsLike,
        start: PeriodLike | None,
        end: PeriodLike | None,
    ) -> None:
        given, array, inner = read_assumptions(assumptions), BankArray(bank_of(bank)), compiled(model)
        timeline, layout = array.timeline, inner.layout(array.timeline.frequency)
        definition = layout.definition
        start = timeline.label(_first_empty_period(definition, array)) if start is None else start
        if end is None:
            end = timeline.label(timeline.position(start) + _DEFAULT_YEARS * timeline.frequency - 1)
        horizon, needed = (
            timeline.range(start, end),
            timeline.range(start, end).stop + int(layout.leads.max()),
        )
        self.timeline = Timeline(timeline.frequency, timeline.first, max(timeline.length, needed))
        check_cells("The bank", self.timeline.length, len(array.names.names))

        computed = {e.name for e in (*definition.solved.values(), *definition.after_steps)}
        read_later = [
            ref.name for step in definition.after_steps for ref in step.reads if ref.name not in computed
        ]
        inputs = list(dict.fromkeys([*definition.exogenous, *read_later]))
        self.rules = given.by_series(map(definition.spelling, inputs), definition.solved)
        if given.add_factors:
            add_factors = [e.add_factor for e in definition.solved.values() if e.add_factor]
            self.rules = dict.fromkeys(add_factors, given.add_factors) | self.rules
        self.assumed: dict[str, str] = {}
        self.defaults: list[str] = []
        patches, last_values = [], {}
        for name, old in zip(
            inputs, array.block(array.columns_of(inputs), self.timeline.periods), strict=True
        ):
            spelling = str(array.names.spelling(name)) if name in array.names else definition.spelling(name)
            rule = self.rules.get(name, Rule())
            if np.isnan(old).all() and not rule.path and rule.kind != "value":
                continue  # a J, D or Z term counts as 0; the solve reports any other
            if name in definition.optional:  # up to the start, missing means 0
                old = np.where(np.isnan(old) & (np.arange(len(old)) == horizon.start - 1), 0.0, old)
            try:
                new = _extended(old, rule, self.timeline, needed)
            except InputError as fault:
                raise type(fault)(f"{given.source}, {spelling}: {fault}") from None
            last_values[name] = new[horizon.stop - 1]
            if not np.array_equal(new, old, equal_nan=True):
                patches.append(Patch([name], self.timeline.first, new[None], erases=True))
                self.assumed[spelling] = rule.text
                if name not in self.rules:
                    self.defaults.append(spelling)
        extended = array.patched(patches, definition.spelling, covering=[self.timeline.periods])
        self.grid = Grid(inner, extended, timeline.horizon(start, end))
        # A term that is zero, or a target that is switched off, assumes nothing.
        self.idle = {name for name in definition.optional if not last_values.get(name)}
        self.idle |= {e.target for e in definition.solved.values() if e.dummy in self.idle and e.target}
        self.defaults = [name for name in self.defaults if name.upper() not in self.idle]

    def trend(self, name: str, last_value: float) -> Trend:
        """Where a series is heading, seen from the end."""
        rule, frequency = self.rules.get(name, Rule()), self.timeline.frequency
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


def _extended(old: Floats, rule: Rule, timeline: Timeline, stop: int) -> Floats:
    values = old.copy()
    if rule.path:
        points = {timeline.position(period): value for period, value in rule.path.items()}
        if len(earlier := np.flatnonzero(np.isfinite(values[: max(0, min(points))]))):
            points[int(earlier[-1])] = values[earlier[-1]]
        inside = np.arange(max(0, min(points)), min(max(points) + 1, len(values)))
        if not len(inside):
            raise InputError(f"its path lies outside {timeline.span(0, len(values) - 1)}.")
        values[inside] = np.interp(inside, sorted(points), [points[at] for at in sorted(points)])
        values[inside[-1] + 1 :] = np.nan
    last = int(np.flatnonzero(np.isfinite(values)).max(initial=-1))
    if last + 1 >= stop:
        return values
    steps, frequency = np.arange(1, stop - last), timeline.frequency
    # How far each period has come from the last observed movement to the long-run one.
    arrived = (
        np.minimum(1.0, steps / (rule.glide * frequency)) if rule.glide and last >= 0 else np.ones(len(steps))
    )
    level, before = (
        values[last] if last >= 0 else 0.0,
        values[last - frequency] if last >= frequency else np.nan,
    )
    with np.errstate(all="ignore"):
        if rule.kind == "value":
            future = level * (1 - arrived) + rule.amount * arrived
        elif rule.kind == "fade":
            future = level * rule.amount ** (steps / frequency)
        else:
            recent = np.log(level / before) if rule.kind == "growth" else level - before
            recent = recent if np.isfinite(recent) else rule.amount
            moved = np.cumsum(recent * (1 - arrived) + rule.amount * arrived) / frequency
            future = level * np.exp(moved) if rule.kind == "growth" else level + moved
    values[last + 1 : stop] = future
    return values
