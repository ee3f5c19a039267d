"""Many variants of a solved model without leads, side by side in the lanes of a vector."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np

from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.workers import THREADS_PAY, spread_over_cores
from stackedsolve.native.library import Floats
from stackedsolve.native.threads import thread_count
from stackedsolve.newton.torn.marching import solve_side_by_side
from stackedsolve.simulation.grid import Grid

Result = TypeVar("Result")

# Enough lanes to pay for decoding an instruction. Paths of more bytes than these need new memory each time.
_LANES, _FEWEST_LANES, _LANE_BYTES = 64, 16, 28 * 2**20
_MOST_UNKNOWNS = 1_000_000  # for which the fewest lanes take 128 MB on each core


def suits_lanes(grid: Grid, count: int) -> bool:
    layout = grid.layout
    fits = count >= _FEWEST_LANES and grid.size * grid.periods <= _MOST_UNKNOWNS
    return fits and not layout.leads.any() and layout.program.torn is not None


def in_groups(
    grid: Grid, count: int, group: Callable[[range], list[Result]], executor: Executor | None
) -> Iterator[Result]:
    """The results of `count` variants, where `group` gives those of as many as share a vector."""
    unknowns = grid.size * grid.periods
    lanes = int(np.clip(_LANE_BYTES // (8 * unknowns * _FEWEST_LANES) * _FEWEST_LANES, _FEWEST_LANES, _LANES))
    lanes = min(lanes, -(-count // (thread_count() * _FEWEST_LANES)) * _FEWEST_LANES)  # work for each core
    task = partial(_group_from, group, lanes, count)
    pays = unknowns >= THREADS_PAY.start
    return chain.from_iterable(spread_over_cores(task, range(0, count, lanes), executor, threads_pay=pays))


def _group_from(group: Callable[[range], list[Result]], lanes: int, count: int, start: int) -> list[Result]:
    return group(range(start, min(start + lanes, count)))


def proposed_roots(
    baseline: Baseline, rows: Sequence[int], variants: list[Floats]
) -> Iterator[Floats | None]:
    """A root for `Baseline.solve` to check, or None. A variant replaces the first periods of some rows."""
    grid, count = baseline.grid, len(variants)
    lanes = -(-count // _FEWEST_LANES) * _FEWEST_LANES
    inputs = np.repeat(baseline.path[rows, grid.solved_columns][:, :, None], lanes, axis=2)
    inputs[:, : variants[0].shape[1], :count] = np.stack(variants, axis=-1)
    code, tolerance = grid.layout.program.torn_for_lanes, baseline.request.tolerance
    with np.errstate(all="ignore"):
        roots, solved = solve_side_by_side(code, baseline.path, grid.first, rows, inputs, tolerance)
    for first in range(0, count, _FEWEST_LANES):  # whole cache lines at a time
        part = np.ascontiguousarray(np.moveaxis(roots[:, :, first : first + _FEWEST_LANES], 2, 0))
        for lane, root in zip(range(first, count), part, strict=False):
            yield root if solved[lane] else None
