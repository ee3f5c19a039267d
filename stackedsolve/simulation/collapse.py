"""Roots at zero that hold themselves up.

`y = k**0.3, k = 3*y` is solved by y = k = 0, and a price block without an anchor by prices of 0. Newton's
method is drawn to such roots from poor start values, or when there is no other. An honest zero is driven
there from outside, or is the one root of linear equations. So the suspects are series that fall from their
history to about zero, and that feed on each other there, by way of something that is not linear.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stackedsolve.errors import SolveError, listing
from stackedsolve.model.curvature import Curvature, curvatures
from stackedsolve.native.library import Floats, Mask
from stackedsolve.newton.problem import Point
from stackedsolve.simulation.stages import Stage

# Beside its largest earlier value. An iteration on its way to zero stops far below this.
_COLLAPSED = 1e-8
# The system takes all smaller sizes for about this, so below it any residual looks small.
_UNDERFLOWING = 1e-140
# Beside the largest term in its period, or 1. The iteration may take a series this small for noise.
_NOISE_LEVEL = 1e-9


class Collapse(NamedTuple):
    rows: list[int]
    column: int
    curvature: Curvature  # the sharpest in the loop
    cells: Mask  # over the unknown rows: where these series are about zero


def find_collapse(stage: Stage, path: Floats, point: Point, tolerance: float) -> Collapse | None:
    """The first group of series that fall to zero together, in a curved loop."""
    grid, looped = stage.grid, stage.grid.layout.looped
    values = np.abs(path[looped, stage.first - 1 : grid.stop])
    # A series without history is measured against its start value, or else against 1.
    starts = np.abs(stage.data[looped, stage.first])
    values[:, 0] = np.where(np.isfinite(values[:, 0]), values[:, 0], np.where(starts >= 0, starts, 1.0))
    # Where an equation passed only as noise, so may have series that were small to begin with.
    noise = 0.0 if point.worst_residual() <= tolerance else _NOISE_LEVEL * max(1.0, point.magnitudes.max())
    largest = values.max(axis=1)
    candidates = np.flatnonzero(
        (values.min(axis=1) < np.maximum(_COLLAPSED * largest, noise)) & (largest > 0)
    )
    if not len(candidates):
        return None
    rows = looped[candidates]
    earlier = np.maximum.accumulate(values[candidates], axis=1)[:, :-1]
    fallen = (values[candidates, 1:] < np.maximum(_COLLAPSED * earlier, noise)) & (earlier > 0)
    if stage.fixed is not None:
        fallen &= ~stage.fixed[rows, stage.columns]
    curved = _curved_links(stage, rows[fallen.any(axis=1)])
    if not curved:
        return None
    cells = np.zeros((grid.size, path.shape[1]), dtype=bool)
    cells[rows, stage.columns] = fallen
    lifted = path.copy()
    lifted[rows, stage.columns] = np.where(fallen, earlier, path[rows, stage.columns])
    holds = (np.abs(point.residual) <= tolerance * point.sizes) & (point.sizes > _UNDERFLOWING)
    loops = _Loops(stage, path, lifted, holds.reshape(-1, grid.size), curved)
    falls = np.flatnonzero((cells[:, stage.columns] & ~cells[:, stage.first - 1 : grid.stop - 1]).any(axis=0))
    for column in (stage.first + falls).tolist():
        if found := loops.among(cells, column):
            return found
    return None


def _curved_links(stage: Stage, rows: np.ndarray) -> dict[tuple[int, int], Curvature]:
    """How each of these unknowns depends on each other, now or ahead, where that is not linear."""
    layout, links = stage.grid.layout, {}
    names = {layout.program.equations[row].name for row in rows}
    for row in rows.tolist():
        for name, curvature in curvatures(
            layout.program.equations[row], names, layout.definition.solved
        ).items():
            links[row, layout.rows[name]] = curvature
    return links


class _Loops:
    """Links are read with the fallen series lifted back, since a slope at zero itself says little."""

    def __init__(
        self,
        stage: Stage,
        path: Floats,
        lifted: Floats,
        holds: Mask,
        curved: dict[tuple[int, int], Curvature],
    ) -> None:
        self.stage, self.path, self.holds, self.curved = stage, path, holds, curved
        self.tape = stage.grid.layout.program.tape
        self.slopes = self.tape.derivatives(lifted, stage.first, stage.periods).slopes

    def among(self, cells: Mask, column: int) -> Collapse | None:
        tape, period, fallen = self.tape, column - self.stage.first, cells[:, column]
        live = (self.slopes[period] != 0) & (tape.entry_shifts >= 0)
        live &= fallen[tape.entry_rows] & fallen[tape.entry_columns]
        rows, columns = tape.entry_rows[live], tape.entry_columns[live]
        graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(fallen), len(fallen)))
        _, group = connected_components(graph, connection="strong")
        sharpest: dict[int, Curvature] = {}
        for link in zip(rows.tolist(), columns.tolist(), strict=True):
            if link in self.curved and group[link[0]] == group[link[1]]:
                label = int(group[link[0]])
                sharpest[label] = max(self.curved[link], sharpest.get(label, Curvature.SMOOTH))
        for label, curvature in sorted(sharpest.items(), key=lambda item: -item[1]):
            members = np.flatnonzero(group == label)
            is_small_root = (self.path[members, column] != 0).all() and self.holds[period, members].all()
            if not is_small_root and not cells[members, column - 1].all():
                return Collapse(members.tolist(), column, curvature, cells & (group == label)[:, None])
        return None


def judge_collapse(stage: Stage, path: Floats, collapse: Collapse) -> str | None:
    """No other root was found. Raise an error if this is none either, or return any doubt about it."""
    if collapse.curvature == Curvature.SMOOTH:
        return None
    grid, at_zero = stage.grid, path.copy()
    at_zero[: grid.size][collapse.cells] = 0.0
    residuals = grid.layout.program.tape.values(at_zero, stage.first, stage.periods)
    names = listing(map(grid.place, collapse.rows))
    period = grid.timeline.label(collapse.column)
    if collapse.curvature == Curvature.POLE or not np.isfinite(residuals[:, collapse.rows]).all():
        raise SolveError(
            f"No solution was found. In {period}, the equations for {names} hold only as these series "
            "fall to zero, where their logarithms or ratios are not defined. If they are prices or levels, "
            "nothing may anchor them, or the equations may contradict each other.",
            equation=grid.spelling(collapse.rows[0]),
            period=period,
            last_iterate=grid.unknowns_in(path),
        )
    return (
        f"In {period}, {names} fall to zero, where only their own equations hold them. That root may be "
        "spurious, but no other was found from the period before."
    )
