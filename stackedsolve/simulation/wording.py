"""From the user's words for fixes, goals and means to the parts of a request."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from stackedsolve import limits
from stackedsolve.banks.arrays import Given, Patch, given_values
from stackedsolve.banks.names import NameIndex, Names, split_names, texts_of
from stackedsolve.errors import BankError, InputError, listing
from stackedsolve.model.languages.formulas import between_commas
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Goal, Means, Target

CHANGE_GOAL = re.compile(r"diff?\(([^()]+)\)", re.IGNORECASE)
_SMALLEST = (
    " For the smallest changes that meet the goals, add --weights equal (in Python, conditional_forecast)."
)


def split_range(text: str) -> tuple[str | None, str | None]:
    """`2030`, `2030..2035`, `2030..` or `..2035`, as its two ends."""
    first, dots, last = (part.strip() for part in text.partition(".."))
    return first or None, (last if dots else first) or None


def periods_of(grid: Grid, text: str, what: str) -> range:
    first, last = split_range(text)
    start = grid.period(first, what) if first else grid.horizon.start
    stop = grid.period(last, what, last=True) + 1 if last else grid.horizon.stop
    if stop <= start:
        raise InputError(f"{what}: the range {text} ends before it starts.")
    return range(start, stop)


def describe_cells(grid: Grid, cells: Iterable[tuple[str, int]]) -> str:
    """(key, period) pairs as 'tax in 2027-2028; g in 2030'."""
    periods: dict[str, set[int]] = {}
    for key, period in cells:
        periods.setdefault(key, set()).add(period)
    return "; ".join(f"{grid.name(key)} in {grid.spans(each)}" for key, each in periods.items()) or "none"


def describe_targets(grid: Grid, targets: Iterable[Target]) -> str:
    return describe_cells(grid, ((target.key, target.period) for target in targets))


def describe_means(grid: Grid, means: Iterable[Means]) -> str:
    return describe_cells(grid, ((one.key, period) for one in means for period in one.periods))


def _inside_horizon(grid: Grid, frame: pd.DataFrame, what: str) -> list[Given]:
    found = given_values(frame, grid.timeline.frequency, what)
    for name, periods, values in found:
        if len(outside := periods[(periods < grid.horizon.start) | (periods >= grid.horizon.stop)]):
            raise grid.outside(grid.label(outside[0]), f"{what}, {name}")
        if len(infinite := periods[np.isinf(values)]):
            raise InputError(f"{what}: {name} is infinite in {grid.label(infinite[0])}.")
    return found


def fixes_of(grid: Grid, fix: pd.DataFrame | Names | None) -> tuple[Patch, ...]:
    """A frame gives the values. A name, or `name:2030..2035`, takes them from the bank."""
    fixes = []
    if isinstance(fix, pd.DataFrame):
        for name, periods, values in _inside_horizon(grid, fix, "The fixed values"):
            keys = grid.layout.endogenous.keys(name)
            held = np.full((len(keys), grid.periods), np.nan)
            held[:, periods - grid.horizon.start] = values
            fixes.append(Patch(keys, grid.horizon.start, held))
        return tuple(fixes)
    for item in split_names([] if fix is None else fix):
        pattern, _, span = item.partition(":")
        wanted = periods_of(grid, span, f"Fixing {pattern}")
        keys = grid.layout.endogenous.keys(pattern)
        held = grid.bank.block(grid.bank.columns_of(keys), wanted)
        for key, lacking in zip(keys, ~np.isfinite(held), strict=True):
            if lacking.any():
                where = grid.spans(np.array(wanted)[lacking])
                raise BankError(f"{grid.name(key)} cannot be fixed: the bank has no value in {where}.")
        fixes.append(Patch(keys, wanted.start, held))
    return tuple(fixes)


def outcome_keys(grid: Grid, given: Names) -> list[str]:
    """Of endogenous series, and of expressions that the model solves for."""
    texts = texts_of(given)
    parts = [
        part
        for text in texts
        for part in ([text] if grid.layout.endogenous.key(text) else between_commas(text))
    ]
    return grid.layout.endogenous.keys(parts)


def goals_of(grid: Grid, goals: pd.DataFrame | None, means: Names | None) -> tuple[Goal, ...]:
    if goals is None and not split_names([] if means is None else means):
        return ()
    values: dict[Target, float] = {}
    for name, periods, wanted in [] if goals is None else _inside_horizon(grid, goals, "The goals"):
        change = CHANGE_GOAL.fullmatch(name.strip())
        for key in outcome_keys(grid, change[1] if change else name):
            for period, value in zip(periods.tolist(), wanted.tolist(), strict=True):
                values[Target(key, period, is_change=bool(change))] = value
    paired = means_for(grid, list(values), means)
    return tuple(Goal(target, value, paired[target]) for target, value in values.items())


def read_means(grid: Grid, item: str, default: Sequence[int], among: NameIndex | None = None) -> list[Means]:
    """`name`, `name:2030..2035` (each period free), or `name:2030..:shift` (one shift for all)."""
    pattern, *rest = item.split(":")
    is_shift = bool(rest) and rest[-1].lower() == "shift"
    if is_shift:
        rest.pop()
    if len(rest) > 1:
        raise InputError(f"Cannot read {item!r}. Write name, name:2030..2035 or name:2030..:shift.")
    named = periods_of(grid, rest[0] if rest else "", pattern)
    spans = [named] if is_shift else [range(period, period + 1) for period in (named if rest else default)]
    return [Means(key, span) for key in (among or grid.layout.exogenous).keys(pattern) for span in spans]


def means_for(grid: Grid, targets: Sequence[Target], means: Names | None) -> dict[Target, Means]:
    """Means pair with goal series in order if they are as many. Else they pair in the order of time."""
    items = split_names([] if means is None else means)
    by_series: dict[tuple[str, bool], list[Target]] = {}
    for target in sorted(targets, key=lambda target: target.period):
        by_series.setdefault((target.key, target.is_change), []).append(target)
    groups = [by_series[name] for name in dict.fromkeys((target.key, target.is_change) for target in targets)]
    if len(items) == len(groups):
        defaults = [[target.period for target in group] for group in groups]
    else:
        defaults = [sorted({target.period for target in targets}) for _ in items]
    read = [read_means(grid, item, default) for item, default in zip(items, defaults, strict=True)]
    ordered, free = [target for group in groups for target in group], [one for part in read for one in part]
    if len(ordered) != len(free) or not ordered:
        raise InputError(
            f"There must be as many means as goals, but there are {len(ordered)} goals "
            f"({describe_targets(grid, ordered)}) and {len(free)} means "
            f"({describe_means(grid, free) if free else listing(items) or 'none'})."
            + (_SMALLEST if 0 < len(ordered) < len(free) else "")
        )
    if len(ordered) > limits.GOALS:
        raise InputError(f"{len(ordered):,} goals are more than the limit of {limits.GOALS:,}.")
    refuse_recomputed(grid, free)
    if [len(part) for part in read] != [len(group) for group in groups]:
        ordered.sort(key=lambda target: target.period)
        free.sort(key=lambda one: one.periods.start)
    return dict(zip(ordered, free, strict=True))


def refuse_recomputed(grid: Grid, means: Sequence[Means]) -> None:
    recomputed = {step.name for step in grid.layout.steps if step.role != "reverse"}
    if names := dict.fromkeys(grid.name(one.key) for one in means if one.key in recomputed):
        raise InputError(
            f"{listing(names)} cannot be a means: a Y or T equation computes it after each period."
        )
