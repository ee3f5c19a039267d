"""Solving a scenario. Each piece of news starts a new solve, from the period in which it arrives."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from stackedsolve.banks.frames import column_positions, lengthened, numbers_of, select, with_series
from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import InputError, listing, warn
from stackedsolve.experiments.scenario import Scenario, Shock, as_scenario
from stackedsolve.experiments.updates import Update, positions_of, updated
from stackedsolve.newton.iteration import Run
from stackedsolve.simulation.goals import CHANGE_GOAL
from stackedsolve.simulation.layout import KeptFactors
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, Solution, bank_of
from stackedsolve.simulation.solve import solve_workspace
from stackedsolve.simulation.workspace import Workspace


def run_scenario(
    model: Model,
    bank: Data,
    scenario: Shock,
    start: PeriodLike,
    end: PeriodLike,
    *,
    terminal: Literal["data", "const", "growth"] | None = None,
    missing: Literal["error", "zero"] = "error",
) -> Solution:
    """Solve a Scenario, or some updates, on a bank or on a solved baseline.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I p = 0.5*p(+1) + d;")
    >>> bank = pd.DataFrame({"p": 2.0, "d": 1.0}, index=range(2020, 2025))
    >>> ss.run_scenario(model, bank, ss.Update("d", "add", 4, 2023, 2023), 2021, 2023).data["p"].tolist()
    [2.0, 3.0, 4.0, 6.0, 2.0]
    """
    return ScenarioRun(model, bank, as_scenario(scenario), start, end).solve(
        terminal=terminal, missing=missing
    )


class ScenarioRun:
    def __init__(
        self,
        model: Model,
        bank: Data,
        scenario: Scenario,
        start: PeriodLike,
        end: PeriodLike,
        *,
        static: bool = False,
    ) -> None:
        self.started, self.model, self.scenario = time.perf_counter(), model, scenario
        frame = bank_of(bank)
        horizon = timeline_of(frame).range(start, end)
        self.bank = lengthened(frame, horizon.start, horizon.stop)
        self.timeline, self.run = timeline_of(self.bank), Run()
        with self.run.timing("compile"):
            self.layout = model._layout(self.bank, static=static)
        self.horizon, self.columns = self.timeline.range(start, end), column_positions(self.bank)
        self.has_leads = bool((self.layout.read_shifts > 0).any())
        news = {
            date
            for update in (*scenario.updates, *scenario.fix, *scenario.goals)
            for date in self._news(update)
        }
        self.dates = sorted(news | {self.horizon.start}) if self.has_leads else [self.horizon.start]
        if len(self.dates) > 1 and scenario.goals:
            raise InputError("Goals are met with full foresight, so they cannot be combined with later news.")

    def _span(self, update: Update, stop: int) -> range:
        span = positions_of(update, self.timeline, range(self.horizon.start, stop))
        if span.start < 0 or span.start >= len(self.bank) or span.stop > len(self.bank):
            raise InputError(
                f"'{update}' reaches outside the bank, {self.timeline.span(0, len(self.bank) - 1)}."
            )
        return span

    def _news(self, update: Update) -> range:
        """The periods in which something is learnt."""
        span, last = self._span(update, len(self.bank)), self.horizon.stop - 1
        if update.announced is None:
            date = self.horizon.start
        elif update.announced in ("surprise", "each_period"):
            date = span.start
        elif (date := self.timeline.position(update.announced)) > span.start:
            raise InputError(f"'{update}' is announced after it starts.")
        date = min(max(date, self.horizon.start), last)
        return range(date, max(date, min(span.stop - 1, last) * (update.announced == "each_period")) + 1)

    def _known(self, updates: Sequence[Update], date: int) -> list[Update]:
        known = []
        for update in updates:
            news = self._news(update)
            if not self.has_leads or date >= news[-1]:
                known.append(update)
            elif date >= news[0]:
                count = date + 1 - self._span(update, len(self.bank)).start
                value = update.value[:count] if isinstance(update.value, tuple) else update.value
                known.append(replace(update, value=value, end=self.timeline.label(date), keep_growth=False))
        return known

    def _old(self, name: str) -> np.ndarray:
        key = name.upper()
        old = (
            numbers_of(self.bank, [self.columns[key]])[0]
            if key in self.columns
            else np.full(len(self.bank), np.nan)
        )
        return np.where(np.isfinite(old), old, 0.0) if key in self.layout.definition.optional else old

    def _inputs(self, date: int) -> dict[str, np.ndarray]:
        definition = self.layout.definition
        series: dict[str, np.ndarray] = {}
        for update in self._known(self.scenario.updates, date):
            span = self._span(update, len(self.bank))
            known = [*map(str, self.bank.columns), *map(definition.spelling, self.layout.bank_names)]
            names = select(update.series, known)
            inside = span.start >= self.horizon.start and span.start < self.horizon.stop
            if inside and not (names := [name for name in names if name.upper() not in definition.solved]):
                raise InputError(
                    f"'{update}' would have no effect: the series is endogenous. "
                    "Fix it, make it a goal, or update its add-factor."
                )
            if not any(name.upper() in self.layout.rows for name in names):
                warn(f"'{update}' has no effect: the model does not read {listing(names)}.")
            for name in names:
                old = series[name] if name in series else self._old(name)
                series[name] = updated(update, name, old, span, self.timeline)
        return series

    def _targets(self, updates: Sequence[Update], date: int) -> pd.DataFrame | None:
        targets: dict[str, np.ndarray] = {}
        for update in self._known(updates, date):
            change, span = CHANGE_GOAL.fullmatch(update.series), self._span(update, self.horizon.stop)
            for name in select(
                change[1] if change else update.series, self.model.endogenous, "endogenous series"
            ):
                old = np.diff(self._old(name), prepend=np.nan) if change else self._old(name)
                new = updated(replace(update, keep_growth=False), name, old, span, self.timeline)
                held = slice(span.start if date == self.horizon.start else max(span.start, date), span.stop)
                column = targets.setdefault(f"dif({name})" if change else name, np.full(len(old), np.nan))
                column[held] = new[held]
        return pd.DataFrame(targets, self.bank.index) if targets else None

    def solve(self, *, kept: KeptFactors | None = None, **options: Any) -> Solution:
        bank, run = self.bank, self.run
        for date in self.dates:
            if inputs := self._inputs(date):
                bank = with_series(bank, inputs)
            space = Workspace(self.layout, bank, *map(self.timeline.label, (date, self.horizon.stop - 1)))
            fix, goals = (self._targets(part, date) for part in (self.scenario.fix, self.scenario.goals))
            solution = solve_workspace(
                space,
                run,
                self.started,
                fix=fix,
                goals=goals,
                means=self.scenario.means,
                kept=kept,
                **options,
            )
            bank = solution.data
        return replace(solution, start=self.timeline.label(self.horizon.start))
