"""Kernel source: substitution through factored periods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from stackedsolve.native.library import Floats, Ints

if TYPE_CHECKING:
    prefetch: Any = None


class Periods(NamedTuple):
    """The factored blocks of all periods. See Pattern for the structure and lu.Triangles for the factors."""

    periods: int
    size: int
    blocks: int
    block_starts: Ints
    order: Ints
    off_starts: Ints
    sources: Ints  # for each entry outside the blocks, its row in the work vector
    off_slopes: Floats
    singles: int
    inverse_pivots: Floats
    core_size: int
    pivot_rows: Ints
    row_scales: Floats
    lower_starts: Ints
    lower_rows: Ints
    lower_values: Floats
    upper_starts: Ints
    upper_rows: Ints
    upper_values: Floats


class Leads(NamedTuple):
    """See SweepStates for the structure and sweep.py for the two dense matrices."""

    led_count: int
    led: Ints
    spacing: int
    past: int
    future: int
    next_sources: Ints
    offsets: Ints
    lane_sources: Ints
    feedback: Floats  # (period, led unknown, lagged state)
    anticipation: Floats  # (period, led state, led unknown)
    anchors: Floats  # (every `spacing`th period, led state, lagged state)


def _add_multiple(out: Floats, factor: float, term: Floats, count: int) -> None:
    for i in range(count):
        out[i] += factor * term[i]


def _set_multiple(out: Floats, factor: float, term: Floats, count: int) -> None:
    for i in range(count):
        out[i] = factor * term[i]


def _solve_core(
    f: Periods, first: int, count: int, unknowns: Ints, work: Floats, core: Floats, lanes: int
) -> None:
    for p in range(count):
        _set_multiple(
            core[p * lanes :], f.row_scales[first + p], work[f.pivot_rows[first + p] * lanes :], lanes
        )
    for p in range(count):
        for e in range(f.lower_starts[first + p] + 1, f.lower_starts[first + p + 1]):
            _add_multiple(
                core[(f.lower_rows[e] - first) * lanes :], -f.lower_values[e], core[p * lanes :], lanes
            )
    for p in range(count - 1, -1, -1):
        diagonal = f.upper_starts[first + p + 1] - 1
        solved = work[unknowns[p] * lanes :]
        _set_multiple(solved, 1.0 / f.upper_values[diagonal], core[p * lanes :], lanes)
        for e in range(f.upper_starts[first + p], diagonal):
            _add_multiple(core[(f.upper_rows[e] - first) * lanes :], -f.upper_values[e], solved, lanes)


def _substitute(f: Periods, t: int, work: Floats, core: Floats, lanes: int) -> None:
    """Turn the right-hand sides of period t, in the first rows of `work`, into its unknowns."""
    slopes = f.off_slopes[t * f.off_starts[f.size] :]
    single = t * f.singles
    in_core = t * f.core_size
    for block in range(f.blocks):
        first = f.block_starts[block]
        count = f.block_starts[block + 1] - first
        for p in range(first, first + count):
            out = work[f.order[p] * lanes :]
            for e in range(f.off_starts[p], f.off_starts[p + 1]):
                _add_multiple(out, -slopes[e], work[f.sources[e] * lanes :], lanes)
        if count == 1:
            for i in range(lanes):
                work[f.order[first] * lanes + i] *= f.inverse_pivots[single]
            single += 1
        else:
            _solve_core(f, in_core, count, f.order[first:], work, core, lanes)
            in_core += count


def solve_lanes(
    lower_starts: Ints, lower_rows: Ints, lower_values: Floats, upper_starts: Ints, upper_rows: Ints,
    upper_values: Floats, pivot_rows: Ints, scales: Floats, places: Ints, size: int, lanes: int,
    right: Floats, x: Floats,
) -> None:  # fmt: skip
    """One matrix's factors on many right-hand sides. Row p of the factors is worked on in row `places[p]`."""
    for p in range(size):
        _set_multiple(x[places[p] * lanes :], scales[p], right[pivot_rows[p] * lanes :], lanes)
    for p in range(size):
        for e in range(lower_starts[p] + 1, lower_starts[p + 1]):
            _add_multiple(x[places[lower_rows[e]] * lanes :], -lower_values[e], x[places[p] * lanes :], lanes)
    for p in range(size - 1, -1, -1):
        solved = x[places[p] * lanes :]
        inverse = 1.0 / upper_values[upper_starts[p + 1] - 1]
        for i in range(lanes):
            solved[i] *= inverse
        for e in range(upper_starts[p], upper_starts[p + 1] - 1):
            _add_multiple(x[places[upper_rows[e]] * lanes :], -upper_values[e], solved, lanes)


def _fetch(values: Floats, count: int) -> None:
    """A solve mostly waits for memory. Past a few pages, the processor fetches ahead by itself."""
    for i in range(0, min(count, 2048), 8):
        prefetch(values[i:])


def _fetch_columns(starts: Ints, count: int, rows: Ints, values: Floats) -> None:
    _fetch(values[starts[0] :], starts[count] - starts[0])
    for i in range(0, min(starts[count] - starts[0], 2048), 16):
        prefetch(rows[starts[0] + i :])


def substitute(f: Periods, t: int, work: Floats, core: Floats) -> None:
    """`_substitute` for one lane, with each sum kept in a register."""
    if t + 1 < f.periods:
        ahead = (t + 1) * f.core_size
        _fetch(f.off_slopes[(t + 1) * f.off_starts[f.size] :], f.off_starts[f.size])
        _fetch(f.inverse_pivots[(t + 1) * f.singles :], f.singles)
        _fetch(f.row_scales[ahead:], f.core_size)
        _fetch_columns(f.lower_starts[ahead:], f.core_size, f.lower_rows, f.lower_values)
        _fetch_columns(f.upper_starts[ahead:], f.core_size, f.upper_rows, f.upper_values)
    slopes = f.off_slopes[t * f.off_starts[f.size] :]
    single = t * f.singles
    in_core = t * f.core_size
    for block in range(f.blocks):
        first = f.block_starts[block]
        count = f.block_starts[block + 1] - first
        for p in range(first, first + count):
            total = work[f.order[p]]
            for e in range(f.off_starts[p], f.off_starts[p + 1]):
                total -= slopes[e] * work[f.sources[e]]
            work[f.order[p]] = total
        if count == 1:
            work[f.order[first]] *= f.inverse_pivots[single]
            single += 1
        else:
            _solve_core(f, in_core, count, f.order[first:], work, core, 1)
            in_core += count


def solve_without_leads(f: Periods, x: Floats, first: int, core: Floats) -> None:
    """In place. Lags reach back into the periods before, and into zeros before `first`."""
    for t in range(f.periods):
        substitute(f, t, x[first + t * f.size :], core)


def relax_both_ways(f: Periods, right: Floats, x: Floats, first: int, core: Floats) -> None:
    """`x` starts as zeros, with room for lags before `first` and for leads after the end."""
    for step in range(2 * f.periods - 1):
        t = min(step, 2 * f.periods - 2 - step)
        _set_multiple(x[first + t * f.size :], 1.0, right[t * f.size :], f.size)
        substitute(f, t, x[first + t * f.size :], core)


def _solve_blocks(f: Periods, t: int, work: Floats, core: Floats) -> None:
    """Each block of period t by itself: all that ties it to other blocks and periods is left out."""
    single = t * f.singles
    in_core = t * f.core_size
    for block in range(f.blocks):
        first = f.block_starts[block]
        count = f.block_starts[block + 1] - first
        if count == 1:
            work[f.order[first]] *= f.inverse_pivots[single]
            single += 1
        else:
            _solve_core(f, in_core, count, f.order[first:], work, core, 1)
            in_core += count


def solve_blocks(f: Periods, x: Floats, core: Floats) -> None:
    for t in range(f.periods):
        _solve_blocks(f, t, x[t * f.size :], core)


def probe_blocks(
    f: Periods, slopes: Floats, entries: int, inside: Ints, count: int, rows: Ints, columns: Ints,
    side: Floats, response: Floats, passes: int, vanished: float, remainder: Floats, work: Floats,
    core: Floats,
) -> int:  # fmt: skip
    """`regularity.probe` on each period's blocks, whose entries are `inside`. Returns 1 if all pass."""
    for t in range(f.periods):
        _set_multiple(remainder, 1.0, side[t * f.size :], f.size)
        _set_multiple(work, 1.0, response[t * f.size :], f.size)
        large = 1
        for _ in range(passes):
            if large > 0:
                for k in range(count):
                    e = inside[k]
                    remainder[rows[e]] -= slopes[t * entries + e] * work[columns[e]]
                large = 0
                for i in range(f.size):
                    large += 0 if abs(remainder[i]) <= vanished * abs(side[t * f.size + i]) else 1
            if large > 0:
                _set_multiple(work, 1.0, remainder, f.size)
                _solve_blocks(f, t, work, core)
        if large > 0:
            return 0
    return 1


def propagate(
    f: Periods, s: Leads, t: int, history: Floats, out: Floats, first_lane: int, lanes: int,
    work: Floats, core: Floats,
) -> None:  # fmt: skip
    """How the next lagged states depend on this period's led unknowns and led states, for some lanes."""
    for i in range((f.size + s.past + s.future) * lanes):
        work[i] = 0.0
    for state in range(s.past):
        for i in range(lanes):
            if s.lane_sources[first_lane + i] >= 0:
                work[(f.size + state) * lanes + i] = history[
                    state * s.future + s.lane_sources[first_lane + i]
                ]
    for i in range(max(0, s.led_count - first_lane), lanes):
        work[(f.size + s.past + first_lane + i - s.led_count) * lanes + i] = 1.0
    _substitute(f, t, work, core, lanes)
    for state in range(s.past):
        row = out[state * (s.led_count + s.future) + first_lane :]
        _set_multiple(row, 1.0, work[s.next_sources[state] * lanes :], lanes)


def _invert(matrix: Floats, inverse: Floats, k: int) -> None:
    """Gauss-Jordan elimination with row pivoting, which spoils `matrix`. A singular one gives NaN."""
    for i in range(k * k):
        inverse[i] = 0.0
    for i in range(k):
        inverse[i * k + i] = 1.0
    for column in range(k):
        best = column
        for row in range(column + 1, k):
            best = row if abs(matrix[row * k + column]) > abs(matrix[best * k + column]) else best
        scale = 1.0 / matrix[best * k + column]
        for j in range(k):
            pivot = matrix[best * k + j] * scale
            matrix[best * k + j] = matrix[column * k + j]
            matrix[column * k + j] = pivot
            pivot = inverse[best * k + j] * scale
            inverse[best * k + j] = inverse[column * k + j]
            inverse[column * k + j] = pivot
        for row in range(k):
            factor = 0.0 if row == column else matrix[row * k + column]
            for j in range(k):
                matrix[row * k + j] -= factor * matrix[column * k + j]
                inverse[row * k + j] -= factor * inverse[column * k + j]


def eliminate_few_leads(
    f: Periods, s: Leads, scales: Floats, largest: float, history: Floats, response: Floats, matrix: Floats,
    inverse: Floats, work: Floats, core: Floats,
) -> int:  # fmt: skip
    """The whole loop of `Sweep._eliminate_leads`. Returns 0 if a period is singular, given its past."""
    k = s.led_count
    lanes = k + s.future
    for t in range(f.periods):
        propagate(f, s, t, history, response, 0, lanes, work, core)
        scale = scales[t * k :]
        for i in range(k):
            for j in range(k):
                matrix[i * k + j] = (1.0 if i == j else 0.0) - response[i * lanes + j] * scale[j] / scale[i]
        _invert(matrix, inverse, k)
        for j in range(k):
            if not abs(inverse[j * k + j]) < largest:
                return 0
        for state in range(s.past):
            row = history[state * s.future :]
            _set_multiple(row, 1.0, response[state * lanes + k :], s.future)
            for j in range(k):
                total = 0.0
                for i in range(k):
                    total += response[state * lanes + i] * inverse[i * k + j] * scale[i]
                s.feedback[(t * k + j) * s.past + state] = total / scale[j]
                _add_multiple(row, total / scale[j], response[j * lanes + k :], s.future)
        for ahead in range(s.future):
            for j in range(k):
                s.anticipation[(t * s.future + ahead) * k + j] = history[j * s.future + ahead]
            if (t + 1) // s.spacing > t // s.spacing:
                for state in range(s.past):
                    place = (t // s.spacing * s.future + ahead) * s.past + state
                    s.anchors[place] = history[state * s.future + ahead]
    return 1


def _add_columns(
    out: Floats, count: int, columns: Floats, weights: Floats, sources: Ints, terms: int
) -> None:
    """`out += columns @ weights[sources]`, four columns at a time to save passes over `out`."""
    for j in range(0, terms - 3, 4):
        a = weights[sources[j]]
        b = weights[sources[j + 1]]
        c = weights[sources[j + 2]]
        d = weights[sources[j + 3]]
        four = columns[j * count :]
        _fetch(four[8 * count :], 4 * count)
        for i in range(count):
            out[i] += a * four[i] + b * four[count + i] + c * four[2 * count + i] + d * four[3 * count + i]
    for j in range(terms // 4 * 4, terms):
        _add_multiple(out, weights[sources[j]], columns[j * count :], count)


def solve_led(
    f: Periods, s: Leads, x: Floats, led: Floats, anchored: Floats, work: Floats, state: Floats, core: Floats
) -> None:
    """The led unknowns, and s0 at each anchor. All that it writes to starts as zeros."""
    for t in range(f.periods):
        _set_multiple(work, 1.0, x[t * f.size :], f.size)
        substitute(f, t, work, core)
        for i in range(s.past):
            state[i] = work[s.next_sources[i]]
        _add_columns(state, s.past, s.feedback[t * s.led_count * s.past :], work, s.led, s.led_count)
        _set_multiple(work[f.size :], 1.0, state, s.past)
        _set_multiple(led[t * s.led_count :], 1.0, state, s.led_count)
        if (t + 1) // s.spacing > t // s.spacing:
            _set_multiple(anchored[(t + 1) // s.spacing * s.past :], 1.0, state, s.past)
    for t in range(f.periods - 1, -1, -1):
        now = led[t * s.led_count :]
        _add_columns(now, s.led_count, s.anticipation[t * s.future * s.led_count :], now, s.offsets, s.future)


def fill_in(
    f: Periods, s: Leads, x: Floats, led: Floats, anchored: Floats, first: int, last: int,
    work: Floats, state: Floats, core: Floats,
) -> None:  # fmt: skip
    """Turn right-hand sides into unknowns, in the stretches that begin at anchors `first` up to `last`."""
    for anchor in range(first, last):
        start = anchor * s.spacing
        _set_multiple(state, 1.0, anchored[anchor * s.past :], s.past)
        if anchor > 0:
            response = s.anchors[(anchor - 1) * s.future * s.past :]
            _add_columns(state, s.past, response, led[(start - 1) * s.led_count :], s.offsets, s.future)
        for t in range(start, min(start + s.spacing, f.periods)):
            _set_multiple(work, 1.0, x[t * f.size :], f.size)
            _set_multiple(work[f.size :], 1.0, state, s.past)
            for i in range(s.future):
                work[f.size + s.past + i] = led[t * s.led_count + s.offsets[i]]
            substitute(f, t, work, core)
            _set_multiple(x[t * f.size :], 1.0, work, f.size)
            for i in range(s.past):
                state[i] = work[s.next_sources[i]]
