"""One series past its data, by one rule."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stackedsolve.banks.periods import Timeline
from stackedsolve.errors import InputError
from stackedsolve.longrun.assumptions import Rule
from stackedsolve.native.library import Floats


class CarriedOn(NamedTuple):
    values: Floats
    glided: bool = True  # False where a glide was asked for and had nothing to start from


def carried_on(old: Floats, rule: Rule, timeline: Timeline, stop: int, start: int) -> CarriedOn:
    """The series up to position `stop`. `start` is the first projected position."""
    values, frequency = _with_path(old, rule, timeline), timeline.frequency
    last = int(np.flatnonzero(np.isfinite(values)).max(initial=-1))
    if last + 1 >= stop:
        return CarriedOn(values)
    steps = np.arange(1, stop - last)
    # How far each period has come from the last observed movement to the long-run one.
    arrived = (
        np.minimum(1.0, steps / (rule.glide * frequency)) if rule.glide and last >= 0 else np.ones(len(steps))
    )
    level, glided = values[last] if last >= 0 else 0.0, True
    with np.errstate(all="ignore"):
        if rule.kind == "value":
            future = level * (1 - arrived) + rule.amount * arrived
        elif rule.kind == "fade":
            future = level * rule.amount ** (steps / frequency)
        elif rule.base is not None:
            future = rule.base * np.exp(rule.amount * (last + steps - (start - 1)) / frequency)
        else:
            before = values[last - frequency] if last >= frequency else np.nan
            recent = np.log(level / before) if rule.kind == "growth" else level - before
            if not np.isfinite(recent):
                recent, glided = rule.amount, not rule.glide or (rule.kind == "growth" and not level)
            moved = np.cumsum(recent * (1 - arrived) + rule.amount * arrived) / frequency
            origins = level
            if (
                rule.seasonal
                and last + 1 >= frequency
                and np.isfinite(values[last + 1 - frequency : last]).all()
            ):
                # Each season goes on from its own last value, brought up to the end of the data.
                seasons = (steps - 1) % frequency
                origins = values[last + 1 - frequency + seasons]
                moved += (recent if rule.glide else rule.amount) * (frequency - 1 - seasons) / frequency
            future = origins * np.exp(moved) if rule.kind == "growth" else origins + moved
    values[last + 1 : stop] = future
    return CarriedOn(values, glided)


def _with_path(old: Floats, rule: Rule, timeline: Timeline) -> Floats:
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
    return values
