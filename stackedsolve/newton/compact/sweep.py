"""The sweep's factors, repacked for many solves: a flat list of operations, and single precision.

A solve on the sweep's own factors waits for memory and for mispredicted branches, and this one takes two
fifths less. Its dense parts are right to seven digits. That is plenty for factors of another Jacobian than
the one at hand, whose steps gain two digits each. Residuals stay in double precision, and so does the answer.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from stackedsolve.native.library import Floats, Library, pack
from stackedsolve.newton.compact.kernels import Compact
from stackedsolve.newton.compact.operations import operations
from stackedsolve.newton.regularity import Probe, random_side
from stackedsolve.newton.sweep import Sweep, dense_bytes

KERNELS = Library.of(Path(__file__).with_name("kernels.py"))

# Bytes of dense factors. Fewer stay in the cache as they are. More are solved on several cores, and a
# second copy would count against the limit on memory.
_COMPACTED = range(2 * 2**20, 256 * 2**20)
# Each choice of pivots takes as long to plan as a solve. A kink that is crossed makes a few.
_MOST_PLANS = 8
# The sweep can amplify the rounding of its dense parts. Up to this, that costs hardly a step.
_LARGEST_ERROR = 1e-2


class CompactSweep:
    def __init__(self, sweep: Sweep, factors: Compact) -> None:
        self._blocks, self._lead = sweep.blocks, sweep.pattern.lead
        self._factors, self._packed = factors, pack(factors)

    def probe_blocks(self, slopes: Floats) -> Probe:
        return self._blocks.probe(slopes)

    def solve(self, right: Floats) -> Floats:
        f, x = self._factors, np.empty(len(right))
        lengths = (
            (f.periods + self._lead) * f.led_count,
            (len(f.anchors) + 1) * f.past,
            2 * f.size + f.past + f.future,
            f.past,
            f.future,
        )
        KERNELS["solve"](self._packed, np.ascontiguousarray(right), x, *map(np.zeros, lengths))
        return x


def compacted(sweep: Sweep, sizes: Floats) -> CompactSweep | None:
    """None where it would not pay. `sizes` holds each equation's."""
    pattern, periods = sweep.pattern, sweep.blocks.periods
    if not pattern.lead or dense_bytes(pattern, periods.periods) not in _COMPACTED:
        return None
    leads = sweep.leads
    flat = operations(periods, pattern.size + leads.past + leads.future, _MOST_PLANS)
    if flat is None:
        return None
    factors = Compact(
        periods.periods, pattern.size, *flat, leads.led_count, leads.led,
        leads.spacing, leads.past, leads.future, leads.next_sources, leads.offsets,
        *(dense.astype(np.float32) for dense in (leads.feedback, leads.anticipation, leads.anchors)),
    )  # fmt: skip
    compact, side = CompactSweep(sweep, factors), random_side(sizes)
    exact = sweep.solve(side)
    error = np.max(np.abs(compact.solve(side) - exact) / (np.abs(exact) + sizes))
    return compact if error <= _LARGEST_ERROR else None
