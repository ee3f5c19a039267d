"""A scenario as a request: each update as numbers, filed under the period in which it becomes known."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.names import NameIndex, is_wildcard
from stackedsolve.banks.periods import Timeline
from stackedsolve.errors import InputError, listing
from stackedsolve.experiments.scenario import Scenario
from stackedsolve.experiments.updates import Update, positions_of, updated, with_numbers
from stackedsolve.native.library import Floats
from stackedsolve.simulation.formulas import values_on
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Goal, News, Request, Target
from stackedsolve.simulation.wording import CHANGE_GOAL, means_for, outcome_keys

_ENDOGENOUS = "Fix it, make it a goal, or update its add-factor."


class Applied(NamedTuple):
    """An update, with the periods in which it changed each series."""

    update: Update
    changed: dict[str, np.ndarray]
    known_from: int


class _Dated(NamedTuple):
    """An update, with its positions on the timeline and those in which something of it is learnt."""

    update: Update
    keys: list[str]
    span: range
    learnt: range

    def as_known(self, position: int, timeline: Timeline) -> _Dated:
        """While it is learnt period by period, an update is taken to end with the latest."""
        if position >= self.learnt[-1]:
            return self
        update, span = self.update, range(self.span.start, position + 1)
        value = update.value[: len(span)] if isinstance(update.value, tuple) else update.value
        partial = replace(update, value=value, end=timeline.label(position), keep_growth=False)
        return _Dated(partial, self.keys, span, self.learnt)


class Translation:
    """`request` is `plain` with the scenario in it.

    Fixes and goals act on the bank's values, and where it has none on those of `fallback`.
    """

    def __init__(
        self, grid: Grid, scenario: Scenario, plain: Request, fallback: BankArray | None = None
    ) -> None:
        self.grid, self.fallback, self.zero_for_missing = grid, fallback, plain.missing == "zero"
        bank = grid.bank.timeline.periods
        periods = range(min(bank.start, grid.horizon.start), max(bank.stop, grid.horizon.stop))
        self.timeline = grid.timeline.covering(periods)
        self.horizon = range(grid.horizon.start - periods.start, grid.horizon.stop - periods.start)
        # Without leads, goals or a policy nobody acts on the future, so news can all be known at once.
        self.timing_matters = grid.layout.has_leads or bool(scenario.goals or scenario.policy)
        self.warnings: list[str] = []
        self.applied: list[Applied] = []
        scenario = self._with_numbers(scenario)
        changes, fixes = self._changes(scenario), self._fixes(scenario)
        goals = self._goals(scenario)
        dates = sorted({self.horizon.start, *changes, *fixes, *goals})
        self.request = plain.with_news(
            [News(periods[at], tuple(changes[at]), tuple(fixes[at]), tuple(goals[at])) for at in dates]
        )

    def _with_numbers(self, scenario: Scenario) -> Scenario:
        grid, bank = self.grid, self.fallback or self.grid.bank

        def computed(updates: Sequence[Update], stop: int) -> list[Update]:
            return [
                with_numbers(one, grid.model, bank, self.timeline, range(self.horizon.start, stop))
                for one in updates
            ]

        if not scenario.has_expressions:
            return scenario
        return replace(
            scenario,
            updates=computed(scenario.updates, self.timeline.length),
            fix=computed(scenario.fix, self.horizon.stop),
            goals=computed(scenario.goals, self.horizon.stop),
        )

    def _dated(self, update: Update, keys: list[str], open_end: int) -> _Dated:
        timeline = self.timeline
        span = positions_of(update, timeline, range(self.horizon.start, open_end))
        if span.start < 0 or span.stop > timeline.length:
            raise InputError(f"'{update}' reaches outside the bank, {timeline.span(0, timeline.length - 1)}.")
        if update.announced is None:
            first = last = self.horizon.start
        elif update.announced == "surprise":
            first = last = span.start
        elif update.announced == "each_period":
            # What is learnt after the horizon comes as one piece, which nobody inside it knows.
            first = span.start
            last = max(span.start, min(span.stop - 1, self.horizon.stop))
        else:
            first = last = timeline.position(update.announced)
            if first > span.start:
                raise InputError(f"'{update}' is announced after it starts.")
        if not self.timing_matters:
            first = last = self.horizon.start
        return _Dated(
            update, keys, span, range(max(first, self.horizon.start), max(last, self.horizon.start) + 1)
        )

    def _series(self, key: str, bank: BankArray) -> Floats:
        definition = self.grid.definition
        if key in definition.outcomes:
            return values_on(self.grid.model, definition.solved[key].right, bank, self.timeline.periods)
        return bank.series(key, self.timeline.periods)

    def _old(self, key: str) -> Floats:
        old = self._series(key, self.grid.bank)
        return np.where(np.isfinite(old), old, 0.0) if key in self.grid.definition.optional else old

    def _changes(self, scenario: Scenario) -> dict[int, list[Patch]]:
        """At each date, a series is what all the updates known by then make of the bank's, in their order."""
        patches: dict[int, list[Patch]] = defaultdict(list)
        if not scenario.updates:
            return patches
        grid, by_key = self.grid, defaultdict(list)
        names = grid.all_names
        for update in scenario.updates:
            dated = self._dated(update, names.keys(update.series), self.timeline.length)
            applied = Applied(update, {}, self.timeline.first + dated.learnt.start)
            self.applied.append(applied)
            for key in self._changeable(dated, names):
                by_key[key].append((dated, applied))
        for key, entries in by_key.items():
            old = self._old_input(key, [dated for dated, _ in entries])
            for position in sorted({position for dated, _ in entries for position in dated.learnt}):
                values = old
                for dated, applied in entries:
                    if dated.learnt.start <= position:
                        known, before = dated.as_known(position, self.timeline), values
                        values = updated(known.update, grid.name(key), before, known.span, self.timeline)
                        differs = (values != before) & ~np.isnan(values)
                        applied.changed[key] = self.timeline.first + np.flatnonzero(differs)
                patches[position].append(Patch([key], self.timeline.first, values[None]))
        return patches

    def _changeable(self, dated: _Dated, names: NameIndex) -> list[str]:
        """Inside the horizon, the model decides the endogenous series. A wildcard passes them over."""
        layout, update = self.grid.layout, dated.update
        if dated.span.start not in self.horizon:
            return dated.keys
        # A static simulation has a second row for a series whose lags it reads from the bank.
        decided = {
            key for key in dated.keys if key in layout.endogenous and len(layout.rows_by_key[key]) == 1
        }
        if len(decided) == len(dated.keys):
            raise InputError(f"'{update}' would have no effect: the series is endogenous. {_ENDOGENOUS}")
        patterns = names.patterns(update.series)
        if named := [name for name in patterns if not is_wildcard(name) and names.key(name) in decided]:
            self.warnings.append(
                f"'{update}' has no effect on {listing(named)}, which is endogenous. {_ENDOGENOUS}"
            )
        return [key for key in dated.keys if key not in decided]

    def _old_input(self, key: str, updates: list[_Dated]) -> Floats:
        old = self._old(key)
        if self.zero_for_missing and key in self.grid.layout.exogenous:
            read = np.zeros(len(old), dtype=bool)
            for dated in updates:
                if dated.update.operation != "set":
                    read[
                        max(dated.span.start, self.horizon.start) : min(dated.span.stop, self.horizon.stop)
                    ] = True
            if (lacking := read & np.isnan(old)).any():
                old[lacking] = 0.0
                self.warnings.append(f"Missing values count as 0 in {self.grid.name(key)}.")
        return old

    def _wanted(self, update: Update, pattern: str, what: str, *, is_change: bool) -> dict[int, list[Patch]]:
        """The values that a fix or a goal asks for, by the position in which they are learnt."""
        grid, timeline = self.grid, self.timeline
        dated = self._dated(update, outcome_keys(grid, pattern), self.horizon.stop)
        for position in (dated.span.start, dated.span[-1]):
            if position not in self.horizon:
                raise grid.outside(timeline.label(position), f"The {what}, {pattern}")
        if update.keep_growth:
            self.warnings.append(
                f"'{update}': keep_growth has no effect on {what}. After them the model decides."
            )
        values = np.empty((len(dated.keys), timeline.length))
        for row, key in enumerate(dated.keys):
            old = self._old(key)
            if self.fallback is not None:
                old = np.where(np.isnan(old), self._series(key, self.fallback), old)
            if is_change:
                old = np.diff(old, prepend=np.nan)
            bounded = replace(update, keep_growth=False, end=update.end or timeline.label(dated.span[-1]))
            values[row] = updated(bounded, grid.name(key), old, dated.span, timeline)
        patches, first = {}, dated.span.start
        for position in dated.learnt:
            stop = dated.as_known(position, timeline).span.stop
            patches[position] = [Patch(dated.keys, timeline.first + first, values[:, first:stop])]
            first = stop
        return patches

    def _fixes(self, scenario: Scenario) -> dict[int, list[Patch]]:
        fixes: dict[int, list[Patch]] = defaultdict(list)
        for update in scenario.fix:
            for position, patches in self._wanted(
                update, update.series, "fixed values", is_change=False
            ).items():
                fixes[position] += patches
        return fixes

    def _goals(self, scenario: Scenario) -> dict[int, list[Goal]]:
        asked: list[tuple[int, Target, float]] = []
        for update in scenario.goals:
            change = CHANGE_GOAL.fullmatch(update.series)
            wanted = self._wanted(
                update, change[1] if change else update.series, "goals", is_change=bool(change)
            )
            for position, (patch,) in wanted.items():
                for key, values in zip(patch.keys, patch.values.tolist(), strict=True):
                    for period, value in zip(patch.periods, values, strict=True):
                        asked.append((position, Target(key, period, is_change=bool(change)), value))
        goals: dict[int, list[Goal]] = defaultdict(list)
        if (
            scenario.weights is not None
        ):  # the means are chosen outside the solve, which only checks the goals
            for position, target, value in asked:
                goals[position].append(Goal(target, value, None))
        elif asked or scenario.means:
            means = means_for(
                self.grid, list(dict.fromkeys(target for _, target, _ in asked)), scenario.means
            )
            for position, target, value in asked:
                goals[position].append(Goal(target, value, means[target]))
        return goals
