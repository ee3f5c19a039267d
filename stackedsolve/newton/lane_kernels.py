"""Kernel source for lanes.py, compiled together with the tape's. The lane is each array's last axis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from stackedsolve.native.library import Floats, Ints

if TYPE_CHECKING:
    assign: Any = None


class Code(NamedTuple):
    """A torn program's tape. Its assignments before `loop` run once, and those from `after` at the end."""

    code: Ints
    code_starts: Ints
    constants: Floats
    order: Ints
    targets: Ints
    loop: int
    after: int
    end: int
    registers: Floats


class March(NamedTuple):
    periods: int
    lanes: int
    data: Floats  # a period's rows. The first are the `torn` feedback series, and then their misses.
    torn: int
    feedback: Ints
    # What a period reads: for each row from `first_read`, its cell in `own`, or -1 where all lanes share it.
    first_read: int
    reads: int
    cells: Ints
    shared: Floats  # (period, row read)
    own: Floats  # (period from the longest lag, unknown or input)
    own_rows: int
    lag: int
    size: int
    unknowns: Ints
    # By (period, feedback series).
    changes: Floats
    units: Floats
    sizes: Floats
    nudges: Floats
    # Broyden's method, and by lane 1 or 0.
    inverse: Floats
    step: Floats
    root: Floats
    work: Floats
    moving: Floats
    open: Floats
    solved: Floats


def _copy(out: Floats, values: Floats, count: int) -> None:
    for i in range(count):
        out[i] = values[i]


def _set(out: Floats, value: float, count: int) -> None:
    for i in range(count):
        out[i] = value


def _add_product(out: Floats, a: Floats, b: Floats, lanes: int) -> None:
    for lane in range(lanes):
        out[lane] += a[lane] * b[lane]


def broyden_step(
    count: int, lanes: int, x: Floats, misses: Floats, units: Floats, sizes: Floats, inverse: Floats,
    step: Floats, moving: Floats, tolerance: float, least_learnt: float, work: Floats,
) -> int:  # fmt: skip
    """Move x where `moving` is 1, and clear that where the step was small. Returns the lanes left.

    `step` holds the step before, in `units`, or zeros. `work` has room for `count` + 4 rows.
    """
    square = work[count * lanes :]
    overlap = work[(count + 1) * lanes :]
    share = work[(count + 2) * lanes :]
    row = work[(count + 3) * lanes :]
    for i in range((count + 2) * lanes):
        work[i] = 0.0
    for j in range(count):
        scale = -1.0 / sizes[j]
        for lane in range(lanes):
            row[lane] = scale * misses[j * lanes + lane]
        for i in range(count):
            _add_product(work[i * lanes :], inverse[(i * count + j) * lanes :], row, lanes)
    for i in range(count):
        _add_product(square, step[i * lanes :], step[i * lanes :], lanes)
        _add_product(overlap, step[i * lanes :], work[i * lanes :], lanes)
    for lane in range(lanes):
        gap = square[lane] - overlap[lane]
        # An update that would change the inverse tenfold is more likely a kink or noise.
        learns = (
            moving[lane] > 0.0 and square[lane] > least_learnt * least_learnt and gap > 0.1 * square[lane]
        )
        share[lane] = 1.0 / gap if learns else 0.0
    for j in range(count):
        for lane in range(lanes):
            row[lane] = 0.0
        for i in range(count):
            _add_product(row, step[i * lanes :], inverse[(i * count + j) * lanes :], lanes)
        for lane in range(lanes):
            row[lane] *= share[lane]
        for i in range(count):
            for lane in range(lanes):
                change = work[i * lanes + lane] * row[lane]
                inverse[(i * count + j) * lanes + lane] += 0.0 if share[lane] == 0.0 else change
    for lane in range(lanes):
        row[lane] = 0.0
    for i in range(count):
        for lane in range(lanes):
            taken = (
                work[i * lanes + lane] * (1.0 + overlap[lane] * share[lane]) if moving[lane] > 0.0 else 0.0
            )
            step[i * lanes + lane] = taken
            x[i * lanes + lane] += taken * units[i]
            row[lane] = 1.0 if abs(taken) > tolerance else row[lane]
    left = 0
    for lane in range(lanes):
        moving[lane] = row[lane]
        left += 1 if row[lane] > 0.0 else 0
    return left


def run_part(c: Code, first: int, last: int, data: Floats, lanes: int) -> None:
    order = c.order[first:]
    assign(
        c.code, c.code_starts, c.constants, order, c.targets[first:], last - first, data, lanes, 0, lanes,
        c.registers, lanes, 0.0,
    )  # fmt: skip


def iterate(c: Code, m: March, t: int, tolerance: float, least_learnt: float, sweeps: int) -> None:
    """In the open lanes. `moving` is left with those that did not settle."""
    _copy(m.moving, m.open, m.lanes)
    _set(m.step, 0.0, m.torn * m.lanes)
    for _ in range(sweeps):
        run_part(c, c.loop, c.after, m.data, m.lanes)
        left = broyden_step(
            m.torn, m.lanes, m.data, m.data[m.torn * m.lanes :], m.units[t * m.torn :],
            m.sizes[t * m.torn :], m.inverse, m.step, m.moving, tolerance, least_learnt, m.work,
        )  # fmt: skip
        if left == 0:
            return


def _read(m: March, t: int) -> None:
    for read in range(m.reads):
        row = m.data[(m.first_read + read) * m.lanes :]
        if m.cells[read] >= 0:
            _copy(row, m.own[(m.cells[read] + t * m.own_rows) * m.lanes :], m.lanes)
        elif row[0] != m.shared[t * m.reads + read]:
            _set(row, m.shared[t * m.reads + read], m.lanes)


def start(m: March, t: int) -> None:
    """The open lanes, from the period before and the baseline's change."""
    for i in range(m.torn):
        before = m.own[((m.lag + t - 1) * m.own_rows + m.feedback[i]) * m.lanes :]
        x = m.data[i * m.lanes :]
        for lane in range(m.lanes):
            guess = (before[lane] if t > 0 else 0.0) + m.changes[t * m.torn + i]
            x[lane] = guess if m.open[lane] > 0.0 else x[lane]


def _close_the_settled(c: Code, m: March, t: int, vanished: float, least_learnt: float, sweeps: int) -> int:
    """Nudge each root, and close the lanes that come back to it. Returns how many stay open."""
    failed = m.work[(m.torn + 4) * m.lanes :]
    _copy(failed, m.moving, m.lanes)
    _copy(m.root, m.data, m.torn * m.lanes)
    for i in range(m.torn):
        for lane in range(m.lanes):
            m.data[i * m.lanes + lane] += m.nudges[t * m.torn + i]
    iterate(c, m, t, vanished, least_learnt, sweeps)
    for i in range(m.torn):
        allowed = vanished * m.units[t * m.torn + i]
        for lane in range(m.lanes):
            is_back = abs(m.data[i * m.lanes + lane] - m.root[i * m.lanes + lane]) <= allowed
            failed[lane] = failed[lane] if is_back else 1.0
    _copy(m.data, m.root, m.torn * m.lanes)
    left = 0
    for lane in range(m.lanes):
        m.open[lane] *= failed[lane]
        left += 1 if m.open[lane] > 0.0 else 0
    return left


def march(
    c: Code, m: March, first: int, retried: int, tolerance: float, vanished: float, least_learnt: float,
    sweeps: int,
) -> int:  # fmt: skip
    """Solve from period `first` on. Returns the first in which lanes stay open, unless that is `retried`."""
    for t in range(first, m.periods):
        if t != retried:
            _read(m, t)
            run_part(c, 0, c.loop, m.data, m.lanes)
            _copy(m.open, m.solved, m.lanes)
        start(m, t)
        iterate(c, m, t, tolerance, least_learnt, sweeps)
        if _close_the_settled(c, m, t, vanished, least_learnt, sweeps) > 0 and t != retried:
            return t
        for lane in range(m.lanes):
            m.solved[lane] -= m.open[lane]
        run_part(c, c.loop, c.end, m.data, m.lanes)
        for i in range(m.size):
            _copy(
                m.own[((m.lag + t) * m.own_rows + i) * m.lanes :], m.data[m.unknowns[i] * m.lanes :], m.lanes
            )
    return m.periods
