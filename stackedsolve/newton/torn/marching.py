"""A model without leads, solved a period at a time on its torn equations (model/tearing.py).

Broyden's method iterates on the feedback series alone. It starts from the period before plus the change in
the guesses, and carries its small inverse on from period to period. Many variants of one solve can go side
by side, as lanes, and no lane's arithmetic then depends on another's.

A root must also be the only one nearby. So it is nudged, and the iteration must lead back to it. A lane that
fails in any way is only marked: Newton's method solves it later, or says why it cannot.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stackedsolve.native.library import Floats, Library, Mask, ints, pack
from stackedsolve.newton.problem import Run
from stackedsolve.newton.regularity import VANISHED, random_side
from stackedsolve.newton.torn.code import TornCode
from stackedsolve.newton.torn.kernels import March

_SWEEPS = 30  # before a lane gets a new inverse, and again after
# Of the tolerance. Other series, which may be small differences of these, must meet it too.
_STEP_SHARE = 0.03
# In units of each series: the nudge, a finite difference, and the shortest step that slopes are learnt from.
_NUDGE, _DIFFERENCE, _LEAST_LEARNT = 1e-6, 1e-7, 1e-10
_SMALLEST_UNIT = 1e-2


_HERE = Path(__file__).parent
ONE_LANE = Library.of(_HERE / "kernels.py", _HERE / "one_lane.py")
MANY_LANES = Library.of(
    _HERE / "kernels.py", _HERE / "many_lanes.py", _HERE.parents[1] / "jacobian" / "elementary.py"
)


def solve_in_turn(code: TornCode, data: Floats, first: int, periods: int, run: Run) -> bool:
    """Solve in place, with the data's own values as guesses. Says whether all periods have a root."""
    places = np.arange(len(data))
    state = _state(code, data, data[:, :, None], places, first, periods)
    _march(ONE_LANE, state, run.tolerance)
    if state.solved[0]:
        for size in np.trim_zeros(state.progress, "b").tolist() or [0.0]:
            run.stepped(size)
    return bool(state.solved[0])


def solve_side_by_side(
    code: TornCode, baseline: Floats, first: int, rows: Sequence[int], inputs: Floats, tolerance: float
) -> tuple[Floats, Mask]:
    """Returns the unknowns as (unknown, period, lane), and which lanes are solved.

    `baseline` is solved data whose horizon begins in column `first`. `inputs` is (input, period, lane), and
    replaces those `rows` of it there.
    """
    (_, periods, lanes), size = inputs.shape, len(code.unknowns)
    own_rows = [*range(size), *rows]
    own = np.empty((len(own_rows), baseline.shape[1], lanes))
    own[:, :first], own[size:, first : first + periods] = baseline[own_rows, :first, None], inputs
    places = np.full(len(baseline), -1)
    places[own_rows] = np.arange(len(own_rows))
    state = _state(code, baseline, own, places, first, periods)
    _march(MANY_LANES, state, tolerance)
    return own[:size, first : first + periods], state.solved > 0


def _state(
    code: TornCode, shared: Floats, own: Floats, places: np.ndarray, first: int, periods: int
) -> March:
    """`places` has the row in `own` of each row in `shared`, or -1."""
    (_, width, lanes), count, columns = own.shape, len(code.feedback), first + code.shifts
    own_cells, shared_cells = places[code.sources] * width + columns, code.sources * width + columns
    return March(
        code=code.code,
        loop=code.loop,
        after=code.after,
        end=code.end,
        data=np.repeat(code.blank[:, None], lanes, axis=1),
        lanes=lanes,
        periods=periods,
        own=own,
        shared=shared,
        reads=len(columns),
        read_cells=ints(np.where(places[code.sources] >= 0, own_cells, -1 - shared_cells)),
        size=len(code.unknowns),
        unknowns=code.unknowns,
        first=first,
        width=width,
        torn=count,
        feedback=code.feedback,
        misses=code.misses,
        guesses=shared[code.feedback, first : first + periods].T.copy(),
        nudges=random_side(np.full(count, _NUDGE)),
        inverse=np.zeros((count, count, lanes)),  # which fails at once, and is then made
        units=np.ones((count, lanes)),
        step=np.empty((count, lanes)),
        root=np.empty((count, lanes)),
        work=np.empty((2 * count + 5, lanes)),
        progress=np.zeros(_SWEEPS),
        length=np.empty(lanes),
        open=np.empty(lanes),
        solved=np.ones(lanes),
    )


def _march(kernels: Library, state: March, tolerance: float) -> None:
    packed, period, is_retry = pack(state), 0, False
    settings = _STEP_SHARE * tolerance, tolerance, VANISHED * _NUDGE, _LEAST_LEARNT, _SMALLEST_UNIT, _SWEEPS
    while (period := kernels["march"](packed, period, is_retry, *settings)) < state.periods:
        kernels["start"](packed, period, False, _SMALLEST_UNIT)
        _new_inverses(kernels, state, packed)
        is_retry = True


def _new_inverses(kernels: Library, state: March, packed: np.ndarray) -> None:
    """For the open lanes, by finite differences."""
    lanes, count = np.flatnonzero(state.open), state.torn
    x, misses = state.data[:count], np.empty((count + 1, count, state.lanes))
    start, differences = x.copy(), _DIFFERENCE * state.units
    for column in range(count + 1):
        x[column : column + 1] += differences[column : column + 1]
        kernels["run_part"](packed, state.loop, state.after)
        misses[column], x[:] = state.data[state.misses], start
    slopes = (misses[:count] - misses[count]) / differences[:, None]
    for lane in lanes:
        state.inverse[:, :, lane] = np.nan
        with contextlib.suppress(np.linalg.LinAlgError):
            state.inverse[:, :, lane] = -np.linalg.inv(slopes[:, :, lane])
