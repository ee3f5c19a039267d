"""The sparsity pattern that all periods share, analysed once for a model.

A period's own block is permuted to block triangular form, by the strongly connected components of its
graph (Tarjan; Duff and Reid). Only its simultaneous cores need an LU; the other equations, and all lags
and leads, are substituted.
"""

from __future__ import annotations

from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stackedsolve.native.library import Floats, Ints, ints
from stackedsolve.newton import lu


class Pattern:
    """Entry k ties equation `rows[k]` to unknown `columns[k]`, `shifts[k]` periods ahead.

    Every equation must have an entry for its own unknown in the same period, even if that is zero.
    """

    def __init__(self, size: int, rows: Ints, columns: Ints, shifts: Ints) -> None:
        self.size, self.rows, self.columns, self.shifts = size, rows, columns, shifts
        self.lag, self.lead = -int(shifts.min()), int(shifts.max())
        self.offsets = ints(shifts * size + columns)
        now = shifts == 0
        self.diagonal = np.empty(size, dtype=np.int32)
        self.diagonal[rows[now & (rows == columns)]] = np.flatnonzero(now & (rows == columns))

        self.block_of = _blocks_in_order(size, rows[now], columns[now])
        block_sizes = np.bincount(self.block_of)
        self.block_starts = ints(np.concatenate([[0], np.cumsum(block_sizes)]))
        self.in_core = in_core = block_sizes[self.block_of] > 1
        inside = now & (self.block_of[rows] == self.block_of[columns])
        core_entries = np.flatnonzero(inside & in_core[rows])
        self.block_entries = ints(np.flatnonzero(inside))

        rank = np.arange(size)
        if len(core_entries):
            links = (np.ones(len(core_entries)), (rows[core_entries], columns[core_entries]))
            rank = np.argsort(lu.fill_reducing_order(sparse.csr_array(links, shape=(size, size))))
        self.order = ints(np.lexsort((rank, self.block_of)))
        self.single_entries = ints(self.diagonal[self.order[~in_core[self.order]]])

        position = np.argsort(self.order)
        outside = np.flatnonzero(~inside)
        self.off_entries = ints(outside[np.argsort(position[rows[outside]], kind="stable")])
        self.off_starts = ints(np.searchsorted(position[rows[self.off_entries]], np.arange(size + 1)))

        self.core = ints(self.order[in_core[self.order]])
        local = np.zeros(size, dtype=np.int32)
        local[self.core] = np.arange(len(self.core))
        by_column = np.lexsort((local[rows[core_entries]], local[columns[core_entries]]))
        self.core_entries = ints(core_entries[by_column])
        self.core_rows = local[rows[self.core_entries]]
        self.core_starts = ints(np.searchsorted(local[columns[self.core_entries]], np.arange(len(self.core))))

    @cached_property
    def states(self) -> SweepStates:
        return SweepStates(self)

    @cached_property
    def transposed(self) -> Pattern:
        """The transposed system with time reversed, so that lags are still lags."""
        return Pattern(self.size, self.columns, self.rows, self.shifts)

    def transposed_slopes(self, slopes: Floats) -> Floats:
        """Each entry moves to the period of its unknown."""
        periods, entries = slopes.shape
        padded = np.pad(slopes, ((self.lead, self.lag), (0, 0)))
        in_the_first = (self.lead - self.shifts.astype(np.int64)) * entries + np.arange(entries)
        return padded.take(np.arange(periods)[::-1, None] * entries + in_the_first)

    def stacked(self, slopes: Floats) -> sparse.csc_array:
        """The whole matrix. Entries that point outside the periods are known values, and drop out."""
        unknowns = len(slopes) * self.size
        base = np.arange(len(slopes))[:, None] * self.size
        rows, columns = base + self.rows, base + self.offsets
        kept = (columns >= 0) & (columns < unknowns) & (slopes != 0)
        return sparse.csc_array(
            (slopes[kept], (ints(rows[kept]), ints(columns[kept]))), shape=(unknowns, unknowns)
        )


class SweepStates:
    """Lags and leads of any length, written as first-order states for the sweep over time.

    A period's work vector is [its own unknowns | `past` lagged states | `future` led states].
    The first lagged states are the `led` unknowns at lag 1.
    """

    def __init__(self, pattern: Pattern) -> None:
        size = pattern.size
        leads, lags = np.zeros(size, dtype=int), np.zeros(size, dtype=int)
        np.maximum.at(leads, pattern.columns, pattern.shifts)
        np.maximum.at(lags, pattern.columns, -pattern.shifts)
        self.led = ints(np.flatnonzero(leads))
        carried = [*self.led.tolist(), *np.flatnonzero((lags > 0) & (leads == 0)).tolist()]
        past = [(j, -1) for j in carried] + [(j, -lag) for j in carried for lag in range(2, lags[j] + 1)]
        future = [(j, 1) for j in self.led.tolist()]
        future += [(j, lead) for j in self.led.tolist() for lead in range(2, leads[j] + 1)]
        self.past, self.future = len(past), len(future)

        row = {state: size + index for index, state in enumerate(past + future)}
        entries = zip(
            *(part[pattern.off_entries].tolist() for part in (pattern.columns, pattern.shifts)), strict=True
        )
        self.sources = ints([row.get(entry, entry[0]) for entry in entries])
        self.next_sources = ints([row.get((j, shift + 1), j) for j, shift in past])
        slot = {j: index for index, j in enumerate(self.led.tolist())}
        self.offsets = ints([shift * len(slot) + slot[j] for j, shift in future])
        # A lane is a led unknown now, or a led state. Seen from the period before, it lies one further ahead.
        earlier = {state: index for index, state in enumerate(future)}
        lanes = [(j, 0) for j in self.led.tolist()] + future
        self.lane_sources = ints([earlier.get((j, shift + 1), -1) for j, shift in lanes])


def _blocks_in_order(size: int, rows: Ints, columns: Ints) -> Ints:
    """Each equation's block, numbered so that a block reads only those before it."""
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    count, labels = connected_components(graph, connection="strong")
    reads: dict[int, list[int]] = {block: [] for block in range(count)}
    between = labels[rows] != labels[columns]
    for reader, read in zip(labels[rows[between]].tolist(), labels[columns[between]].tolist(), strict=True):
        reads[reader].append(read)
    return ints(np.argsort(list(TopologicalSorter(reads).static_order()))[labels])
