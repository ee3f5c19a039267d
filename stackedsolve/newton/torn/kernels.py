"""Kernel source for marching.py. The lane is each array's last axis.

It is compiled together with one_lane.py or with many_lanes.py, which give `_lanes` and `run_part`.
"""

from __future__ import annotations

from math import erf, erfc, exp, inf, nan, sqrt, tanh
from typing import TYPE_CHECKING, Any, NamedTuple

from stackedsolve.native.library import Floats, Ints

if TYPE_CHECKING:
    _lanes: Any = None
    run_part: Any = None
    summed: Any = None


class March(NamedTuple):
    # See code.py. Instructions before `loop` run once a period, and those from `after` at its end.
    code: Ints
    loop: int
    after: int
    end: int
    data: Floats  # a period's rows
    lanes: int
    periods: int
    # Series by (row, period): `own` has lanes, and `shared` is for all. Cells are those of the first period.
    own: Floats
    shared: Floats
    reads: int
    read_cells: Ints  # in `own`, or else less than 0, and -1 less the cell in `shared`
    size: int
    unknowns: Ints
    first: int  # the column of the first period
    width: int
    torn: int  # feedback series
    feedback: Ints
    misses: Ints
    guesses: Floats  # (period, feedback series), or NaN
    nudges: Floats
    # Broyden's method. The negative inverse is (miss, feedback series, lane).
    inverse: Floats
    units: Floats
    step: Floats
    root: Floats
    work: Floats
    progress: Floats  # the largest step in each sweep
    # By lane.
    length: Floats  # of the last step
    open: Floats  # 1 until the period is solved
    solved: Floats


def _copy(out: Floats, values: Floats, count: int) -> None:
    for i in range(count):
        out[i] = values[i]


def _set(out: Floats, value: float, count: int) -> None:
    for i in range(count):
        out[i] = value


def rare(operation: int, a: float, b: float) -> float:
    """The operations from 5, as in model/evaluate.py."""
    if operation == 7:
        return (a if a != a else b) if a != 0.0 else 0.0
    if operation == 8:
        return b if a == 0.0 else 0.0
    if operation == 9:
        return a if abs(a) < inf else b
    if a != a or b != b:
        return nan
    if operation <= 6:
        return max(a, b) if operation == 5 else min(a, b)
    if operation <= 11:
        return 1.0 if a < b or (operation == 11 and a == b) else 0.0
    if operation <= 13:
        return (1.0 if operation == 12 else 0.0) if a == b else (1.0 if operation == 13 else 0.0)
    if operation <= 15:
        return abs(a) if operation == 14 else sqrt(a)
    if operation == 16:
        return 0.0 if a < -100.0 else 1.0 / (1.0 + exp(-a))
    if operation == 17:
        return tanh(a)
    if operation == 18:
        return erf(a)
    return 0.5 * erfc(a * -0.7071067811865476)


def _add_product(out: Floats, a: Floats, b: Floats, lanes: int) -> None:
    for lane in range(lanes):
        out[lane] += a[lane] * b[lane]


def _learn(count: int, lanes: int, inverse: Floats, weighted: Floats, change: Floats, row: Floats) -> None:
    """`inverse += change (weighted' inverse)`."""
    for j in range(count):
        column = inverse[j * count * lanes :]
        _set(row, 0.0, lanes)
        for i in range(count):
            for lane in range(lanes):
                row[lane] = summed(row[lane], weighted[i * lanes + lane] * column[i * lanes + lane])
        for i in range(count):
            _add_product(column[i * lanes :], change[i * lanes :], row, lanes)


def broyden_step(m: March, tolerance: float, least_learnt: float) -> int:
    """Step in the lanes whose last step was longer than the tolerance. Returns how many such are left."""
    count = m.torn
    lanes = _lanes(m)
    proposed = m.work
    weighted = m.work[count * lanes :]
    square = m.work[2 * count * lanes :]
    overlap = square[lanes:]
    share = square[2 * lanes :]
    _set(m.work, 0.0, (2 * count + 2) * lanes)
    for j in range(count):
        for i in range(count):
            _add_product(
                proposed[i * lanes :],
                m.inverse[(j * count + i) * lanes :],
                m.data[m.misses[j] * lanes :],
                lanes,
            )
    for i in range(count * lanes):
        weighted[i] = m.step[i] / (m.units[i] * m.units[i])
    for i in range(count):
        _add_product(square, weighted[i * lanes :], m.step[i * lanes :], lanes)
        _add_product(overlap, weighted[i * lanes :], proposed[i * lanes :], lanes)
    for lane in range(lanes):
        gap = square[lane] - overlap[lane]
        # An update that would change the inverse tenfold is more likely a kink or noise.
        learns = m.length[lane] > max(tolerance, least_learnt) and 0.1 * square[lane] < gap and gap < inf
        share[lane] = 1.0 / gap if learns else 0.0
    for i in range(count):
        for lane in range(lanes):
            at = i * lanes + lane
            m.step[at] = (
                proposed[at] * (1.0 + overlap[lane] * share[lane]) if m.length[lane] > tolerance else 0.0
            )
            m.data[at] += m.step[at]
            proposed[at] = 0.0 if share[lane] == 0.0 else proposed[at] * share[lane]
    _learn(count, lanes, m.inverse, weighted, proposed, square)
    _set(m.length, 0.0, lanes)
    for i in range(count):
        for lane in range(lanes):
            m.length[lane] = max(m.length[lane], abs(m.step[i * lanes + lane] / m.units[i * lanes + lane]))
    left = 0
    for lane in range(lanes):
        left += 1 if m.length[lane] > tolerance else 0
    return left


def _begin(m: March) -> None:
    _copy(m.length, m.open, _lanes(m))
    _set(m.step, 0.0, m.torn * _lanes(m))


def _iterate(m: March, tolerance: float, least_learnt: float, sweeps: int) -> None:
    """In the open lanes."""
    _begin(m)
    for sweep in range(sweeps):
        run_part(m, m.loop, m.after)
        left = broyden_step(m, tolerance, least_learnt)
        m.progress[sweep] = max(m.progress[sweep], m.length[0])
        if left == 0:
            return


def _come_back(m: March, away: Floats, vanished: float, least_learnt: float, sweeps: int) -> None:
    """`away` is left 0 in the lanes that reach their root again."""
    lanes = _lanes(m)
    _begin(m)
    for _ in range(sweeps):
        run_part(m, m.loop, m.after)
        broyden_step(m, 0.0, least_learnt)
        _set(away, 0.0, lanes)
        for i in range(m.torn):
            for lane in range(lanes):
                at = i * lanes + lane
                away[lane] = away[lane] if abs(m.data[at] - m.root[at]) <= vanished * m.units[at] else 1.0
        left = 0
        for lane in range(lanes):
            m.length[lane] *= away[lane]
            left += 1 if m.length[lane] > 0.0 else 0
        if left == 0:
            return


def _read(m: March, t: int) -> None:
    lanes = _lanes(m)
    for read in range(m.reads):
        row = m.data[(m.torn + read) * lanes :]
        cell = m.read_cells[read]
        if cell >= 0:
            _copy(row, m.own[(cell + t) * lanes :], lanes)
        elif row[0] != m.shared[t - 1 - cell]:
            _set(row, m.shared[t - 1 - cell], lanes)


def start(m: March, t: int, trusts_guesses: int, smallest_unit: float) -> None:
    """The open lanes, from the period before and the guesses' change, or else its own last change."""
    lanes = _lanes(m)
    for i in range(m.torn):
        guess = m.guesses[t * m.torn + i]
        change = guess - m.guesses[max(t - 1, 0) * m.torn + i]
        before = m.own[(m.feedback[i] * m.width + m.first + t - 2) * lanes :]
        for lane in range(lanes):
            last = before[lanes + lane]
            trend = last - before[lane]
            x = last + (change if change == change else (trend if abs(trend) < 0.1 * abs(last) else 0.0))
            x = x if trusts_guesses > 0 else last
            x = guess if t == 0 and guess == guess else x
            if m.open[lane] > 0.0:
                m.data[i * lanes + lane] = x
                m.units[i * lanes + lane] = max(abs(x), smallest_unit)


def _close_the_settled(m: March, floor: float, vanished: float, least_learnt: float, sweeps: int) -> int:
    """Nudge each root, and close the lanes that come back to it. Returns how many stay open."""
    lanes = _lanes(m)
    failed = m.work[(2 * m.torn + 3) * lanes :]
    for lane in range(lanes):
        failed[lane] = 1.0 if m.length[lane] > floor else 0.0
    _copy(m.root, m.data, m.torn * lanes)
    for i in range(m.torn):
        for lane in range(lanes):
            m.data[i * lanes + lane] += m.nudges[i] * m.units[i * lanes + lane]
    away = failed[lanes:]
    _come_back(m, away, vanished, least_learnt, sweeps)
    _copy(m.data, m.root, m.torn * lanes)
    left = 0
    for lane in range(lanes):
        m.open[lane] *= max(failed[lane], away[lane])
        left += 1 if m.open[lane] > 0.0 else 0
    return left


def march(
    m: March, first: int, is_retry: int, tolerance: float, floor: float, vanished: float, least_learnt: float,
    smallest_unit: float, sweeps: int,
) -> int:  # fmt: skip
    """Solve from period `first` on. Returns the first in which lanes stay open.

    Steps end below `tolerance`, or below `floor` once the sweeps have run out. On a retry, the open
    lanes of `first` have been started anew, and are given up if they fail again.
    """
    lanes = _lanes(m)
    for t in range(first, m.periods):
        is_new = t > first or is_retry == 0
        if is_new:
            _read(m, t)
            run_part(m, 0, m.loop)
            _copy(m.open, m.solved, lanes)
            start(m, t, 1, smallest_unit)
        _iterate(m, tolerance, least_learnt, sweeps)
        if _close_the_settled(m, floor, vanished, least_learnt, sweeps) > 0 and is_new:
            return t
        alive = 0
        for lane in range(lanes):
            m.solved[lane] -= m.open[lane]
            alive += 1 if m.solved[lane] > 0.0 else 0
        if alive == 0:
            return m.periods
        run_part(m, m.loop, m.end)
        for i in range(m.size):
            _copy(m.own[(i * m.width + m.first + t) * lanes :], m.data[m.unknowns[i] * lanes :], lanes)
    return m.periods
