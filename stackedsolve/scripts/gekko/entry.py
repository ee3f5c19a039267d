"""The two ways in: a command file, and a model's section under a plain solve."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.banks.frames import holds_numbers
from stackedsolve.banks.periods import Period, overlap, timeline_of
from stackedsolve.files import PathLike
from stackedsolve.model.equations import Definition, Section
from stackedsolve.scripts.gekko.banking import frames_of
from stackedsolve.scripts.gekko.checking import problems_in, script_in, section_script
from stackedsolve.scripts.gekko.reading import Problem
from stackedsolve.scripts.gekko.running import Runner
from stackedsolve.scripts.gekko.state import name_of, series_of
from stackedsolve.scripts.gekko.values import LETTERS, Series, Span
from stackedsolve.simulation.model import Model


def run_gcm(path: PathLike, show: Callable[[str], object], load_model: Callable[[Path], Model]) -> Runner:
    script, runner = script_in(Path(path)), Runner(Path(path).parent, show, load_model)
    runner.check(script, f"{path} was not run, because of these statements:")
    runner.run_to_the_end(script.statements)
    return runner


def banks_of(runner: Runner) -> dict[str, pd.DataFrame]:
    """Of a bank with several frequencies, the script's own goes under its name, and others as "work!q"."""
    state, found = runner.state, {}
    for name in ("work", "ref", *state.opened):
        series = series_of(state.banks[name])
        frequencies = sorted({one.frequency for one in series})
        own = state.frequency if state.frequency in frequencies else min(frequencies, default=0)
        for frequency in frequencies:
            for frame in frames_of([one for one in series if one.frequency == frequency], None, state.time):
                found[name if frequency == own else f"{name}!{LETTERS[frequency]}"] = frame
    return found


def period_shown(time: Span | None, work: pd.DataFrame) -> tuple[str | None, str | None]:
    """The script's last period, as far as the bank reaches."""
    timeline = timeline_of(work)
    shown = overlap(time.at(timeline.frequency), timeline.periods) if time else range(0)
    if not shown:
        return None, None
    return timeline.label(shown[0] - timeline.first), timeline.label(shown[-1] - timeline.first)


def section_problems(section: Section, source: str) -> list[Problem]:
    return problems_in(section_script(section, source), Path(source).parent, {}, set())


def run_section(definition: Definition, name: str, bank: pd.DataFrame, horizon: range) -> pd.DataFrame:
    """The bank as a section leaves it. The horizon is its global period, and it writes no file."""
    array = BankArray(bank)
    frequency, first = array.timeline.frequency, array.timeline.first
    runner = Runner(Path(definition.source).parent, lambda text: None, None)
    state = runner.state
    state.settings["freq"] = LETTERS[frequency]
    state.time = Span(Period(frequency, horizon[0]), Period(frequency, horizon[-1]))
    for key, column in array.names.positions.items():
        if holds_numbers(bank.dtypes.iloc[column]):
            series = Series(
                frequency, first, array.series(key, array.timeline.periods), str(bank.columns[column])
            )
            state.work[name_of(series).key] = series
    given, state.banks["ref"] = dict(state.work), dict(state.work)
    for section in definition.sections:
        if section.name == name:
            runner.run_to_the_end(section_script(section, definition.source).statements, horizon)
    changed = [
        one
        for one in series_of(state.work)
        if one is not given.get(name_of(one).key) and one.frequency == frequency
    ]
    changed = [one for one in changed if len(one.values)]
    spellings = {one.name.upper(): one.name for one in changed}
    patches = [Patch([one.name.upper()], one.first, one.values[None], erases=True) for one in changed]
    return array.to_frame(patches, spellings.__getitem__)
