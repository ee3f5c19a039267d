"""From a few stated rates to a rule for every input, tried on a projection."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.frames import descriptions_of
from stackedsolve.banks.names import split_names
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, SolveError, listing, warn_all
from stackedsolve.files import PathLike, write_atomically
from stackedsolve.longrun.assumptions import Assumptions, AssumptionsLike, Rule, read_assumptions
from stackedsolve.longrun.drafting.classes import classes_of
from stackedsolve.longrun.drafting.rules import CONSTANT, STATED, Rules, in_order
from stackedsolve.longrun.drafting.writing import Entry, file_text
from stackedsolve.longrun.extension import Extension, assumable_series, start_of
from stackedsolve.longrun.snapshot import Snapshot
from stackedsolve.model.names import key_among
from stackedsolve.simulation.model import Model, compiled
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data, bank_of, summary_html
from stackedsolve.simulation.solve import solve_on

_TRIAL_YEARS, _TRIAL_YEARS_WITH_LEADS = 175, 50
_ON_TARGET = 0.05  # points a year
_INTRODUCTION = (
    "Drafted assumptions. Change the rates under [rates], and every rule follows. GUESS marks a rule that "
    "the equations do not decide."
)


class Draft(Mapping[str, Any]):
    """Drafted assumptions. It can be passed wherever assumptions are taken. Make one with `draft`.

    Attributes
    ----------
    text : str
        The commented TOML file.
    guessed : tuple of str
        The series whose rules the equations do not decide.
    trial : str
        How a projection on it ended.
    """

    def __init__(self, text: str, guessed: tuple[str, ...], trial: str) -> None:
        self.text, self.guessed, self.trial = text, guessed, trial
        self._settings = tomllib.loads(text)

    def save(self, path: PathLike) -> None:
        write_atomically(path, self.text.encode())

    def __getitem__(self, key: str) -> Any:
        return self._settings[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings)

    def __len__(self) -> int:
        return len(self._settings)

    def __repr__(self) -> str:
        return f"<Draft: {len(self.guessed)} guesses. {self.trial}>"

    def _repr_html_(self) -> str:
        return summary_html(self, self.text)


def draft(
    model: Model, bank: Data, assumptions: AssumptionsLike, *, start: PeriodLike | None = None
) -> Draft:
    """Work out a rule for every exogenous series and add-factor, from the growth of a few series.

    Here the assumptions may also name endogenous series. It warns if a trial projection fails, or ends
    with one of those off its rate.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("FRML _I y = c + g; FRML _I c = 0.6*y(-1) + t;")
    >>> bank = pd.DataFrame({"y": 100.0, "c": 70.0, "g": 30.0, "t": 10.0}, index=[2024, 2025])
    >>> ss.draft(model, bank, {"rates": {"real": 2}, "series": {"y": "real"}})["series"]
    {'g, t': 'real'}
    """
    inner, frame = compiled(model), bank_of(bank)
    array = BankArray(frame)
    first = start_of(inner, array, start)
    solved = inner.layout(array.timeline.frequency).definition.solved
    given, targets, written = _separated(read_assumptions(assumptions), solved)
    extension = Extension(inner, array, given, range(first, first + 1))
    grid = extension.grid
    stated = {key: matched.rule for key, matched in extension.matched.items()}
    snapshot = _last_data(
        extension, stated | {key: rule for key, rule in targets.items() if rule.kind == "change"}
    )
    by_row = {
        grid.layout.rows[key]: rule for key, rule in (stated | targets).items() if key in grid.layout.rows
    }
    base_rates = {name: rate.total for name, rate in given.rates.items() if name in rate.by_rate}
    classes = classes_of(snapshot, by_row, base_rates)
    rules = Rules(snapshot, given, classes, by_row)
    descriptions = grid.definition.descriptions | descriptions_of(frame)
    entries = []
    for key in assumable_series(grid.definition):
        if key in stated:
            entries.append(Entry(STATED, extension.name(key), written[extension.matched[key].pattern]))
        elif key not in grid.layout.rows:
            entries.append(Entry(CONSTANT, extension.name(key), "constant"))
        elif (entry := rules.entry(grid.layout.rows[key], descriptions.get(key, ""))) and not (
            entry.group == CONSTANT and key in extension.idle
        ):
            entries.append(entry)
    entries, settings = in_order(entries), {"format": 1, **given.settings}
    trial, doubts = _trial(extension, tomllib.loads(file_text([], settings, entries)), targets)
    warn_all(doubts)
    guessed = tuple(entry.name for entry in entries if entry.is_guess)
    return Draft(file_text([_INTRODUCTION, trial], settings, entries), guessed, trial)


def _separated(
    given: Assumptions, solved: Mapping[str, Any]
) -> tuple[Assumptions, dict[str, Rule], dict[str, Any]]:
    """The assumptions about inputs, the rules for endogenous series, and each rule as it was written."""
    rules, targets, written = {}, {}, {}
    for key, rule in given.rules.items():
        for pattern in split_names(key):
            if key_among(pattern, solved) not in solved:
                rules[pattern], written[pattern] = rule, given.settings["series"][key]
            elif rule.path or rule.kind not in ("growth", "change"):
                raise InputError(
                    f"{given.source}: {pattern} is endogenous, so only its growth can be stated."
                )
            else:
                targets[key_among(pattern, solved)] = rule
    if not any(
        rule.kind in ("growth", "change") and (rule.amount or rule.by_rate)
        for rule in (*rules.values(), *targets.values())
    ):
        raise InputError(f"{given.source}: state the growth of at least one series, under [series].")
    return replace(given, rules=rules), targets, written


def _last_data(extension: Extension, rules: Mapping[str, Rule]) -> Snapshot:
    """The period before the start. What the bank lacks there is taken from a solve of the first period."""
    grid = extension.grid
    data = grid.given.copy()
    data[:, grid.first :] = np.where(np.isnan(data[:, [grid.first - 1]]), data[:, grid.first :], np.nan)
    if np.isnan(data[: grid.size, grid.first - 1]).any():
        solved = solve_on(grid, Request(horizon=grid.horizon, terminal="const")).path
        data[:, grid.first - 1] = np.where(
            np.isnan(data[:, grid.first - 1]), solved[:, grid.first], data[:, grid.first - 1]
        )
    data[:, grid.first - 1] = np.nan_to_num(data[:, grid.first - 1])
    return Snapshot(grid, data, grid.first - 1, rules)


def _trial(
    first: Extension, settings: Mapping[str, Any], targets: Mapping[str, Rule]
) -> tuple[str, list[str]]:
    """How a projection on the draft ends, and warnings."""
    frequency, start = first.timeline.frequency, first.grid.horizon.start
    years = _TRIAL_YEARS_WITH_LEADS if first.grid.layout.has_leads else _TRIAL_YEARS
    grid = Extension(
        first.model, first.original, read_assumptions(settings), range(start, start + years * frequency)
    ).grid
    end = grid.label(grid.horizon[-1])
    try:
        path = solve_on(grid, Request(horizon=grid.horizon)).path
    except SolveError as fault:
        text = f"A trial projection to {end} failed" + (f" in {fault.period}." if fault.period else ".")
        return text, [f"{text} Check the rules marked GUESS, or state the growth of more series."]
    reached, missed = [], []
    for key, rule in targets.items():
        before, last = path[grid.layout.rows[key], [grid.stop - 1 - frequency, grid.stop - 1]]
        with np.errstate(all="ignore"):
            got, wanted = (
                (100 * (last / before - 1), 100 * math.expm1(rule.amount))
                if rule.kind == "growth"
                else (100 * (last - before), 100 * rule.amount)
            )
        reached.append(f"{grid.name(key)} {got:.3f} ({wanted:.3f})")
        if not abs(got - wanted) <= _ON_TARGET:
            missed.append(reached[-1])
    if not reached:
        return f"A trial projection to {end} solves.", []
    doubt = f"A trial projection to {end} ends off the stated growth: {listing(missed)}. "
    doubt += "`stackedsolve longrun` shows why."
    trial = f"A trial projection to {end} ends with growth, in % (stated): {listing(reached)}."
    return trial, [doubt] if missed else []
