"""Substitution through the periods' factors, as one flat list of multiply-and-adds.

A sparse triangular solve is hundreds of loops of two or three turns, and the processor mispredicts the end
of each. A flat list has one loop. Its operations are sorted by depth, so that neighbours seldom wait for
each other, and periods with the same pivots share all but the numbers.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stackedsolve.native.library import Floats, Ints, ints
from stackedsolve.newton.kernels import Periods


class Operations(NamedTuple):
    """See `Compact`."""

    factor_starts: Ints
    factors: Floats
    place_starts: Ints
    targets: Ints
    sources: Ints


class _Plan(NamedTuple):
    """For one choice of pivots. `picks` has the place of each operation's factor in `_factors`."""

    targets: np.ndarray
    sources: np.ndarray
    picks: np.ndarray


def operations(periods: Periods, right: int, most_plans: int) -> Operations | None:
    """None where the pivots change too often. `right` is where the work vector has the right-hand side."""
    keys = [_pivots_and_fill(periods, t) for t in range(periods.periods)]
    if len(set(keys)) > most_plans:
        return None
    plans = {key: _plan(periods, keys.index(key), right) for key in dict.fromkeys(keys)}
    lengths = [len(plan.picks) for plan in plans.values()]
    places = dict(zip(plans, np.cumsum([0, *lengths]), strict=False))
    changes = [t for t in range(1, len(keys)) if keys[t] != keys[t - 1]]
    factors = [
        _factors(periods, first, last).take(plans[keys[first]].picks, axis=1).ravel()
        for first, last in pairwise([0, *changes, len(keys)])
    ]
    return Operations(
        factor_starts=ints(np.cumsum([0, *(len(plans[key].picks) for key in keys)])),
        factors=np.concatenate(factors),
        place_starts=ints([places[key] for key in keys]),
        targets=ints(np.concatenate([plan.targets for plan in plans.values()])),
        sources=ints(np.concatenate([plan.sources for plan in plans.values()])),
    )


def _entries(starts: Ints, rows: Ints, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and rows of one period's columns, counted from its own first."""
    own = starts[first : first + count + 1]
    return own - own[0], rows[own[0] : own[-1]] - first


def _triangles(f: Periods, t: int) -> tuple[np.ndarray, ...]:
    first = t * f.core_size
    lower = _entries(f.lower_starts, f.lower_rows, first, f.core_size)
    upper = _entries(f.upper_starts, f.upper_rows, first, f.core_size)
    return f.pivot_rows[first : first + f.core_size], *lower, *upper


def _pivots_and_fill(f: Periods, t: int) -> bytes:
    return b"".join(part.tobytes() for part in _triangles(f, t))


def _factors(f: Periods, first: int, last: int) -> Floats:
    """(period, factor) for periods with the same pivots: slopes, single pivots, and the two triangles.

    The row scales are folded in, so that the right-hand side needs none.
    """
    count, cores = last - first, slice(first * f.core_size, last * f.core_size)
    _, lower_starts, lower_rows, upper_starts, upper_rows = _triangles(f, first)
    scales = f.row_scales[cores].reshape(count, -1)
    lower = f.lower_values[f.lower_starts[cores.start] : f.lower_starts[cores.stop]].reshape(count, -1)
    upper = f.upper_values[f.upper_starts[cores.start] : f.upper_starts[cores.stop]].reshape(count, -1)
    lower = -lower * scales.repeat(np.diff(lower_starts), axis=1) / scales.take(lower_rows, axis=1)
    upper = -upper / scales.take(upper_rows, axis=1)
    upper[:, upper_starts[1:] - 1] = -1 / upper[:, upper_starts[1:] - 1]
    return np.concatenate([-f.off_slopes[first:last], f.inverse_pivots[first:last], lower, upper], axis=1)


def _plan(f: Periods, t: int, right: int) -> _Plan:
    pivot_rows, lower_starts, lower_rows, upper_starts, upper_rows = (p.tolist() for p in _triangles(f, t))
    order, off_starts, sources = f.order.tolist(), f.off_starts.tolist(), f.sources.tolist()
    rows = [right + row for row in pivot_rows]
    single, column = len(sources), 0
    lower = single + f.singles
    upper = lower + len(lower_rows)
    steps: list[tuple[int, int, int]] = []
    for first, last in pairwise(f.block_starts.tolist()):
        for p in range(first, last):
            steps += [(right + order[p], sources[e], e) for e in range(off_starts[p], off_starts[p + 1])]
        if last - first == 1:
            steps.append((order[first], right + order[first], single))
            single += 1
            continue
        columns = range(column, column + last - first)
        for p in columns:
            below = range(lower_starts[p] + 1, lower_starts[p + 1])
            steps += [(rows[lower_rows[e]], rows[p], lower + e) for e in below]
        for p in reversed(columns):
            unknown, diagonal = order[first + p - column], upper_starts[p + 1] - 1
            steps.append((unknown, rows[p], upper + diagonal))
            steps += [(rows[upper_rows[e]], unknown, upper + e) for e in range(upper_starts[p], diagonal)]
        column = columns.stop
    # Nothing is written to after it was read, so an operation waits only for its target and its source.
    ready, depths = [0] * (right + f.size), []
    for target, source, _ in steps:
        ready[target] = max(ready[target], ready[source]) + 1
        depths.append(ready[target])
    return _Plan(*np.array(steps)[np.argsort(depths, kind="stable")].T)
