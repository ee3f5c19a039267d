"""Choosing the terminal condition, applying it to led inputs, and noticing stale terminal values."""

from __future__ import annotations

import numpy as np

from stackedsolve.errors import InputError, listing
from stackedsolve.newton.system import Terminal, growth_factor
from stackedsolve.simulation.workspace import Workspace

_VISIBLE_BEND = 1e-3
_SHORTEST_HORIZON = 8


def settle_terminal(space: Workspace, wanted: str | None) -> None:
    """By default, the bank's values where it has them all, else growth."""
    choices: dict[str | None, Terminal] = {"data": "data", "const": "const", "growth": "growth"}
    if wanted is not None and wanted not in choices:
        raise InputError(f"The terminal condition must be data, const or growth, not {wanted!r}.")
    layout, data = space.layout, space.data
    leads = np.zeros(len(data), dtype=int)
    np.maximum.at(leads, layout.read_rows, layout.read_shifts)
    led = np.flatnonzero(leads)
    needed = np.arange(layout.lead) < leads[led, None]
    has_all = np.isfinite(data[led, space.stop :][needed]).all()
    space.terminal = choices.get(wanted) or ("data" if has_all else "growth")
    if space.terminal == "data":
        return
    space.extended = []
    for row in led[led >= layout.program.size].tolist():
        for column in range(space.stop, space.stop + leads[row]):
            if space.terminal == "const" or not np.isfinite(data[row, column]):
                factor, growing = growth_factor(data[row, column - 1], data[row, column - 2])
                grows = bool(growing) and space.terminal == "growth"
                # A missing last value is reported for the horizon, not for the periods after it.
                data[row, column] = np.nan_to_num(data[row, column - 1] * (factor if grows else 1.0))
                space.extended.append((row, column, grows))


def stale_terminal_warning(space: Workspace) -> str | None:
    """After a permanent shock, old terminal values make a path bend more and more as it nears them."""
    led = space.layout.program.led
    if space.terminal != "data" or not len(led) or space.periods < _SHORTEST_HORIZON:
        return None
    paths = space.data[led, space.first : space.stop + 1]
    with np.errstate(all="ignore"):
        sizes = np.maximum(np.abs(paths[:, :-1]), 0.1 * np.abs(paths).max(axis=1, keepdims=True))
        growth = np.diff(paths) / sizes
        bends = np.abs(np.diff(growth))
    middle = space.periods // 2
    departure = np.abs(growth[:, -1] - growth[:, middle])
    stale = (
        (departure > _VISIBLE_BEND)
        & (bends[:, -1] > 3 * bends[:, middle - 2 : middle + 1].max(axis=1))
        & (bends[:, -1] >= bends[:, -2])
    )
    if not stale.any():
        return None
    names = [space.spelling(row) for row in led[stale][np.argsort(-departure[stale])]]
    return (
        f"The paths of {listing(names, 5)} bend to meet the bank's terminal values in "
        f"{space.timeline.label(space.stop)}. After a permanent shock, update those values or use the "
        "terminal condition const or growth."
    )
