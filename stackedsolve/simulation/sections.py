"""A model's RUNBEFORE and RUNAFTER sections, around an ordinary solve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray, Patch
from stackedsolve.errors import InputError, warn
from stackedsolve.model.equations import Definition
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request


def has_section(definition: Definition, name: str) -> bool:
    return any(section.name == name for section in definition.sections)


def with_sections(grid: Grid, request: Request) -> Request:
    """What RUNBEFORE does to the bank joins the changes. It runs anew on all that is known at each news."""
    definition, run = grid.definition, grid.definition.section_runner
    request = replace(request, runs_sections=True) if definition.sections else request
    if run is None or not has_section(definition, "RUNBEFORE"):
        return request
    given, laid, all_news = grid.bank, grid.bank, []
    for news in request.all_news:
        given = given.patched(news.changes, grid.name)
        laid = laid.patched(news.changes, grid.name)
        after = BankArray(run(definition, "RUNBEFORE", given.to_frame(), request.horizon))
        patches = _differences(laid, after)
        laid = laid.patched(patches, grid.name)
        all_news.append(news._replace(changes=(*news.changes, *patches)))
    return request.with_news(all_news)


def _differences(before: BankArray, after: BankArray) -> list[Patch]:
    keys, periods = list(after.names.positions), after.timeline.periods
    old = before.block(before.columns_of(keys), periods)
    new = after.block(after.columns_of(keys), periods)
    differs = (old != new) & ~(np.isnan(old) & np.isnan(new))
    patches = []
    for row in np.flatnonzero(differs.any(axis=1)):
        first, last = np.flatnonzero(differs[row])[[0, -1]].tolist()
        patches.append(Patch([keys[row]], periods[first], new[[row], first : last + 1], erases=True))
    return patches


def after_the_solve(definition: Definition, solved: pd.DataFrame, horizon: range) -> pd.DataFrame:
    if definition.section_runner is None or not has_section(definition, "RUNAFTER"):
        return solved
    try:
        return definition.section_runner(definition, "RUNAFTER", solved, horizon)
    except InputError as fault:  # the solution does not depend on it
        warn(f"The RUNAFTER section is skipped, because it fails: {fault}")
        return solved


def skipped_sections_warning(definition: Definition, request: Request) -> str | None:
    if request.runs_sections or not definition.sections:
        return None
    names = " and ".join(dict.fromkeys(section.name for section in definition.sections))
    return (
        f"{definition.source}: {names} is skipped, which can change results. Only a script, a solve and a "
        "single scenario run it."
    )
