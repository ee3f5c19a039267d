"""Many variants of a model without leads, solved side by side, a period at a time.

The variants take the tape's lanes, which periods have elsewhere. Each period is torn open (model/tearing.py),
and Broyden's method iterates on the feedback series alone. It starts from the period before plus the
baseline's change, and carries its small inverse on. No lane's arithmetic depends on another's.

A root must also be the only one nearby. So it is nudged, and the iteration must lead back to it. A variant
that fails in any way is only marked: Newton's method solves it later, or says why it cannot.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stackedsolve.jacobian import tape
from stackedsolve.model.expression import Leaf, Node, Ref
from stackedsolve.model.tearing import torn
from stackedsolve.native.library import Floats, Library, Mask, ints, pack
from stackedsolve.newton.lane_kernels import Code, March
from stackedsolve.newton.problem import Point
from stackedsolve.newton.program import Program
from stackedsolve.newton.regularity import VANISHED, random_side

_SOURCE = Path(__file__).with_name("lane_kernels.py")
KERNELS = Library(
    [*tape.KERNELS.files, _SOURCE], lambda: tape.KERNELS.source() + "\n" + _SOURCE.read_text(encoding="utf-8")
)

MOST_FEEDBACK = 100  # with more, the inverses cost more than the equations
_SWEEPS = 30  # before a lane gets a new inverse, and again after
_STEP_SHARE = 0.3  # of the tolerance, so that the residuals pass too
# All in units of each series. Steps below the last are too near rounding to learn slopes from.
_NUDGE, _DIFFERENCE, _LEAST_LEARNT = 1e-6, 1e-7, 1e-10
_SMALLEST_UNIT = 1e-2


class TornProgram:
    """Its data has a row for each value that a period reads or computes, and a column for each lane."""

    def __init__(self, program: Program) -> None:
        parts = torn(program.equations)
        assignments = [*parts.before, *parts.loop, *parts.after]
        misses = [one.name for one in parts.loop[len(parts.loop) - len(parts.feedback) :]]
        computed = dict.fromkeys([*parts.feedback, *misses, *(one.name for one in assignments)])
        leaves = (node for one in assignments for node in one.value if isinstance(node, Leaf))
        read = dict.fromkeys((n.name, n.shift) for n in leaves if n.shift or n.name not in computed)
        rows = {
            name: row for row, name in enumerate([*computed, *(f"{name} {shift}" for name, shift in read)])
        }

        def timeless(node: Node) -> Node:
            if isinstance(node, Leaf) and (node.name, node.shift) in read:
                return Ref(f"{node.name} {node.shift}")
            return node

        self.tape = tape.Tape([tuple(map(timeless, one.value)) for one in assignments], rows)
        self.targets = ints([rows[one.name] for one in assignments])
        self.loop, self.after = len(parts.before), len(parts.before) + len(parts.loop)
        self.row_count, self.first_read = len(rows), len(computed)
        self.feedback = ints([program.rows[name] for name in parts.feedback])
        self.unknowns = ints([rows[equation.name] for equation in program.equations])
        self.sources = np.array([program.rows[name] for name, _ in read], dtype=int)
        self.shifts = np.array([shift for _, shift in read], dtype=int)

    def code(self, lanes: int) -> Code:
        count, own = len(self.targets), self.tape
        return Code(
            own.code, own.code_starts, own.constants, ints(range(count)), self.targets, self.loop, self.after,
            count, np.empty(own.registers * lanes),
        )  # fmt: skip


def solve_side_by_side(
    program: TornProgram, baseline: Floats, point: Point, first: int, rows: Sequence[int], inputs: Floats,
    tolerance: float,
) -> tuple[Floats, Mask]:  # fmt: skip
    """Returns the unknowns as (period, unknown, lane), and which lanes are solved.

    `baseline` is solved data whose horizon begins in column `first`, and `point` its equations. `inputs` is
    (period, input, lane), and replaces those `rows` of it.
    """
    state = _march(program, baseline, point, first, rows, inputs)
    code = program.code(state.lanes)
    packed, period = (pack(code), pack(state)), -1
    settings = _STEP_SHARE * tolerance, VANISHED * _NUDGE, _LEAST_LEARNT, _SWEEPS
    while (period := KERNELS["march"](*packed, max(period, 0), period, *settings)) < state.periods:
        KERNELS["start"](packed[1], period)
        _new_inverses(code, state, period)
    return state.own[state.lag :, : state.size], state.solved > 0


def _march(
    program: TornProgram, baseline: Floats, point: Point, first: int, rows: Sequence[int], inputs: Floats
) -> March:
    (periods, _, lanes), size, count = inputs.shape, len(program.unknowns), len(program.feedback)
    lag, own_rows = -int(program.shifts.min(initial=-1)), [*range(size), *rows]
    own = np.empty((lag + periods, len(own_rows), lanes))
    own[:lag], own[lag:, size:] = baseline[own_rows, first - lag : first].T[:, :, None], inputs
    places = np.full(len(baseline), -1)
    places[own_rows] = np.arange(len(own_rows))
    cells = (lag + program.shifts) * len(own_rows) + places[program.sources]

    def of_feedback(values: Floats) -> Floats:
        return np.ascontiguousarray(
            np.maximum(values.reshape(periods, size)[:, program.feedback], _SMALLEST_UNIT)
        )

    units = of_feedback(point.magnitudes)
    levels = baseline[program.feedback, first : first + periods].T
    return March(
        periods=periods,
        lanes=lanes,
        data=np.full((program.row_count, lanes), np.nan),
        torn=count,
        feedback=program.feedback,
        first_read=program.first_read,
        reads=len(cells),
        cells=ints(np.where(places[program.sources] >= 0, cells, -1)),
        shared=baseline[program.sources, first + np.arange(periods)[:, None] + program.shifts],
        own=own,
        own_rows=len(own_rows),
        lag=lag,
        size=size,
        unknowns=program.unknowns,
        changes=np.ascontiguousarray(np.diff(levels, axis=0, prepend=0.0)),
        units=units,
        sizes=of_feedback(point.sizes),
        nudges=_NUDGE * units * random_side(np.ones(count)),
        inverse=np.zeros((count, count, lanes)),  # which fails at once, and is then made
        step=np.empty((count, lanes)),
        root=np.empty((count, lanes)),
        work=np.empty((count + 5, lanes)),
        moving=np.empty(lanes),
        open=np.empty(lanes),
        solved=np.ones(lanes),
    )


def _new_inverses(code: Code, state: March, period: int) -> None:
    """For the open lanes, by finite differences."""
    lanes, x, packed = np.flatnonzero(state.open), state.data[: state.torn], pack(code)

    def misses() -> Floats:
        KERNELS["run_part"](packed, code.loop, code.after, state.data, state.lanes)
        return state.data[state.torn : 2 * state.torn, lanes].T / state.sizes[period]

    before, slopes = misses(), np.empty((len(lanes), state.torn, state.torn))
    for column, unit in enumerate(state.units[period]):
        kept = x[column].copy()
        x[column] += _DIFFERENCE * unit
        slopes[:, :, column] = (misses() - before) / _DIFFERENCE
        x[column] = kept
    for lane, own in zip(lanes, slopes, strict=True):
        state.inverse[:, :, lane] = np.nan
        with contextlib.suppress(np.linalg.LinAlgError):
            state.inverse[:, :, lane] = np.linalg.inv(own)
