"""Factors the stacked Jacobian along time, at a cost that is linear in the horizon.

This is block Gaussian elimination in the order of time, as in Laffargue, Boucekkine and Juillard's
method, but it keeps each period's sparse factors. Period t reads `A s + B x + C z = b`, with lagged states
s and led states z. Without leads the matrix is block lower triangular, and the factors of each B suffice.

With leads, the lagged states depend on what lies ahead: `s = s0 + H z`. Substituting that in changes
only the columns of the k led unknowns u, so B's factors still serve. One sparse solve with many
right-hand sides gives the next states as `y + W u + V z`, and a k by k inverse removes u:

    feedback P = W inv(I - W[led]),    next s0 = y + P y[led],    next H = V + P V[led].

A solve runs forward for s0, backward for the led unknowns (`anticipation` is their rows of H), and
forward again for all others. With the leads given, that last pass can amplify rounding errors, so every
few periods it is anchored at `s0 + H z`. Keeping H for those periods alone saves memory, and the
stretches between anchors can run on several cores.
"""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

import numpy as np

from stackedsolve.native.library import Floats, Library, ints, pack
from stackedsolve.native.threads import run_in_parts
from stackedsolve.newton import lu
from stackedsolve.newton.kernels import Leads, Periods
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.regularity import MOST_PASSES, VANISHED, Probe, random_side

KERNELS = Library.of(Path(__file__).with_name("kernels.py"), Path(__file__).with_name("vector_kernels.py"))

# Right-hand sides go through a period in tiles of 4 MiB, which stay in the cache, but of no fewer
# lanes than pay for reading the factors.
_TILE_VALUES, _FEWEST_LANES = 2**19, 32
# A scaled inverse this large has lost all but three digits: the period is singular, given its past.
_LARGEST_INVERSE = 1e13
# Periods between anchors. On FRB/US errors do not grow visibly over eight.
_SPACING = 8
# Up to so many products a period, plain loops are done before NumPy and LAPACK have been called.
_FEW_PRODUCTS = 30_000
_MOST_ENTRIES = 2**30  # with fill, the factors of more would overflow their 32-bit indices


def dense_bytes(pattern: Pattern, periods: int) -> int:
    """The memory that leads take in the factors."""
    if not pattern.lead:
        return 0
    states = pattern.states
    kept = periods * (
        len(states.led) * (states.past + states.future) + states.future * states.past // _SPACING
    )
    return 8 * (kept + 3 * states.past * (len(states.led) + states.future))


class Blocks:
    """The factors of each period's own blocks. `sizes` holds each equation's, which guides the pivoting."""

    def __init__(self, pattern: Pattern, slopes: Floats, sizes: Floats) -> None:
        self.pattern, self._sizes = pattern, sizes
        self.periods = _factor_periods(pattern, slopes, sizes)
        self.packed = pack(self.periods)
        self.largest = int(np.diff(pattern.block_starts).max())

    @cached_property
    def _random_side_and_response(self) -> tuple[Floats, Floats]:
        side = random_side(self._sizes.ravel())
        response = side.copy()
        KERNELS["solve_blocks"](self.packed, response, np.empty(self.largest))
        return side, response

    def probe(self, slopes: Floats) -> Probe:
        """Whether these factors solve each period's blocks of other slopes."""
        pattern, (side, response) = self.pattern, self._random_side_and_response
        passed = KERNELS["probe_blocks"](
            self.packed, slopes, len(pattern.rows), pattern.block_entries, len(pattern.block_entries),
            pattern.rows, pattern.columns, side, response, MOST_PASSES, VANISHED, np.empty(pattern.size),
            np.empty(pattern.size), np.empty(self.largest),
        )  # fmt: skip
        return Probe(bool(passed), response)


class Sweep:
    def __init__(self, pattern: Pattern, slopes: Floats, sizes: Floats) -> None:
        self.pattern, self.blocks = pattern, Blocks(pattern, slopes, sizes)
        self._periods, self._packed = self.blocks.periods, self.blocks.packed
        self._largest_block = self.blocks.largest
        if pattern.lead:
            states, count = pattern.states, len(slopes)
            self.leads = Leads(
                len(states.led), states.led, _SPACING, states.past, states.future,
                states.next_sources, states.offsets, states.lane_sources,
                feedback=np.empty((count, len(states.led), states.past)),
                anticipation=np.empty((count, states.future, len(states.led))),
                anchors=np.empty((count // _SPACING, states.future, states.past)),
            )  # fmt: skip
            self._packed_leads = pack(self.leads)
            led_sizes = np.ascontiguousarray(sizes[:, states.led])
            if len(states.led) * states.past * (len(states.led) + states.future) <= _FEW_PRODUCTS:
                self._eliminate_few_leads(led_sizes)
            else:
                self._eliminate_leads(led_sizes)

    def _eliminate_few_leads(self, led_sizes: Floats) -> None:
        leads, k = self.leads, self.leads.led_count
        lanes, rows = k + leads.future, self.pattern.size + leads.past + leads.future
        is_regular = KERNELS["eliminate_few_leads"](
            self._packed, self._packed_leads, led_sizes, _LARGEST_INVERSE,
            np.zeros((leads.past, leads.future)), np.empty((leads.past, lanes)), np.empty((k, k)),
            np.empty((k, k)), np.empty(rows * lanes), np.empty(self._largest_block * lanes),
        )  # fmt: skip
        if not is_regular:
            raise lu.SingularError

    def _eliminate_leads(self, led_sizes: Floats) -> None:
        leads, size = self.leads, self.pattern.size
        k, lanes = leads.led_count, leads.led_count + leads.future
        rows = size + leads.past + leads.future
        tile = min(lanes, max(_FEWEST_LANES, _TILE_VALUES // rows // 8 * 8))
        history = np.zeros((leads.past, leads.future))
        response = np.empty((leads.past, lanes))
        lane_starts, identity = np.arange(lanes + 1), np.eye(k)
        cost = lanes * (len(self.pattern.rows) + len(self._periods.upper_values) * 2 // len(led_sizes))
        t = 0

        def propagate(first: int, last: int) -> None:
            work, core = np.empty(rows * tile), np.empty(self._largest_block * tile)
            for lane in range(first, last, tile):
                width = min(tile, last - lane)
                KERNELS["propagate"](
                    self._packed, self._packed_leads, t, history, response, lane, width, work, core
                )

        for t, scale in enumerate(led_sizes):
            run_in_parts(propagate, lane_starts, cost)
            ratios = scale / scale[:, None]
            try:
                inverse = np.linalg.inv(identity - response[:k, :k] * ratios)
            except np.linalg.LinAlgError:
                raise lu.SingularError from None
            if not np.abs(inverse.diagonal()).max() < _LARGEST_INVERSE:
                raise lu.SingularError
            np.matmul((inverse / ratios).T, response[:, :k].T, out=leads.feedback[t])
            np.matmul(leads.feedback[t].T, response[:k, k:], out=history)
            history += response[:, k:]
            leads.anticipation[t] = history[:k].T
            if (t + 1) % leads.spacing == 0:
                leads.anchors[t // leads.spacing] = history.T

    def probe_blocks(self, slopes: Floats) -> Probe:
        return self.blocks.probe(slopes)

    def solve(self, right: Floats) -> Floats:
        pattern = self.pattern
        if not pattern.lead:
            first = pattern.lag * pattern.size
            x = np.concatenate([np.zeros(first), right])
            KERNELS["solve_without_leads"](self._packed, x, first, np.empty(self._largest_block))
            return x[first:]
        leads, x, periods = self.leads, right.copy(), self._periods.periods
        led = np.zeros((periods + pattern.lead) * leads.led_count)
        anchored = np.zeros((len(leads.anchors) + 1) * leads.past)
        shared = self._packed, self._packed_leads, x, led, anchored

        def scratch() -> tuple[Floats, ...]:
            work = np.zeros(pattern.size + leads.past + leads.future)
            return work, np.empty(leads.past), np.empty(self._largest_block)

        KERNELS["solve_led"](*shared, *scratch())
        run_in_parts(
            lambda first, last: KERNELS["fill_in"](*shared, first, last, *scratch()),
            np.arange(-(-periods // leads.spacing) + 1),
            cost=self._periods.off_slopes.size + 2 * self._periods.upper_values.size,
        )
        return x


class BothWays:
    """An approximate inverse: each period with its neighbours held, forward through time and back again.

    This is symmetric block Gauss-Seidel. It takes neither time nor memory for each led series.
    """

    def __init__(self, pattern: Pattern, slopes: Floats, sizes: Floats) -> None:
        self.pattern = pattern
        self._periods = _factor_periods(pattern, slopes, sizes)._replace(
            sources=pattern.offsets[pattern.off_entries]
        )
        self._packed = pack(self._periods)

    def solve(self, right: Floats) -> Floats:
        pattern, first = self.pattern, self.pattern.lag * self.pattern.size
        x = np.zeros(first + len(right) + pattern.lead * pattern.size)
        KERNELS["relax_both_ways"](self._packed, right, x, first, np.empty(pattern.size))
        return x[first : first + len(right)]


def first_singular_period(pattern: Pattern, slopes: Floats, sizes: Floats) -> int | None:
    for t in range(len(slopes)):
        try:
            _factor_periods(pattern, slopes[t : t + 1], sizes[t : t + 1])
        except lu.SingularError:
            return t
    return None


def _factor_periods(pattern: Pattern, slopes: Floats, sizes: Floats) -> Periods:
    """The cores of all periods go to the library as one block diagonal matrix, in one call."""
    count = len(slopes)
    core_size = len(pattern.core)
    entries = len(pattern.core_entries)
    with np.errstate(all="ignore"):
        inverse_pivots = 1 / slopes.take(pattern.single_entries, axis=1)
    if not np.isfinite(inverse_pivots).all():
        raise lu.SingularError
    if count * entries >= _MOST_ENTRIES:
        raise MemoryError
    row_scales = 1 / sizes.take(pattern.core, axis=1)
    values = slopes.take(pattern.core_entries, axis=1)
    values *= row_scales.take(pattern.core_rows, axis=1)
    steps = np.arange(count, dtype=np.int32)[:, None]
    starts = ints(np.append(pattern.core_starts + entries * steps, count * entries))
    rows = (pattern.core_rows + core_size * steps).ravel()
    lower, upper, pivot_rows = lu.factor_in_order(lu.Columns(starts, rows, values.ravel()))
    return Periods(
        count, pattern.size, len(pattern.block_starts) - 1, pattern.block_starts, pattern.order,
        pattern.off_starts,
        pattern.states.sources if pattern.lead else pattern.offsets[pattern.off_entries],
        slopes.take(pattern.off_entries, axis=1),
        len(pattern.single_entries), inverse_pivots,
        core_size, np.tile(pattern.core, count)[pivot_rows], row_scales.ravel()[pivot_rows],
        *lower, *upper,
    )  # fmt: skip
