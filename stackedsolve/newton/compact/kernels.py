"""Kernel source: the sweep's solve on compact factors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from stackedsolve.native.library import Floats, Ints, Singles

if TYPE_CHECKING:
    prefetch: Any = None


class Compact(NamedTuple):
    """A period's work vector is that of SweepStates, followed by its right-hand side."""

    periods: int
    size: int
    # Operation k of a period is `work[targets[k]] += factors[k] * work[sources[k]]`.
    factor_starts: Ints
    factors: Floats
    place_starts: Ints  # periods with the same pivots share their targets and sources
    targets: Ints
    sources: Ints
    led_count: int
    led: Ints
    spacing: int
    past: int
    future: int
    next_sources: Ints
    offsets: Ints
    feedback: Singles
    anticipation: Singles
    anchors: Singles


def _copy(out: Floats, values: Floats, count: int) -> None:
    for i in range(count):
        out[i] = values[i]


def _gather(out: Floats, values: Floats, places: Ints, count: int) -> None:
    for i in range(count):
        out[i] = values[places[i]]


def _add_columns(out: Floats, count: int, columns: Singles, weights: Floats, terms: int) -> None:
    """`out += columns @ weights`, four columns at a time to save passes over `out`."""
    for j in range(0, terms - 3, 4):
        four = columns[j * count :]
        for i in range(0, min(4 * count, 4096), 16):
            prefetch(four[8 * count + i :])
        for i in range(count):
            half = weights[j] * four[i] + weights[j + 1] * four[count + i]
            out[i] += half + (weights[j + 2] * four[2 * count + i] + weights[j + 3] * four[3 * count + i])
    for j in range(terms // 4 * 4, terms):
        for i in range(count):
            out[i] += weights[j] * columns[j * count + i]


def _substitute(f: Compact, t: int, right: Floats, state: Floats, work: Floats) -> None:
    """Period t's unknowns, from its right-hand side and lagged states. Moves those states on."""
    for i in range(f.size):
        work[i] = 0.0
    _copy(work[f.size :], state, f.past)
    _copy(work[f.size + f.past + f.future :], right[t * f.size :], f.size)
    factors = f.factors[f.factor_starts[t] :]
    targets = f.targets[f.place_starts[t] :]
    sources = f.sources[f.place_starts[t] :]
    for k in range(f.factor_starts[t + 1] - f.factor_starts[t]):
        work[targets[k]] += factors[k] * work[sources[k]]
    _gather(state, work, f.next_sources, f.past)


def solve(
    f: Compact, right: Floats, x: Floats, led: Floats, anchored: Floats, work: Floats, state: Floats,
    weights: Floats,
) -> None:  # fmt: skip
    """The three passes of sweep.py. `led`, `anchored`, `work` and `state` start as zeros."""
    for t in range(f.periods):
        _substitute(f, t, right, state, work)
        _gather(weights, work, f.led, f.led_count)
        _add_columns(state, f.past, f.feedback[t * f.led_count * f.past :], weights, f.led_count)
        _copy(led[t * f.led_count :], state, f.led_count)
        if (t + 1) // f.spacing > t // f.spacing:
            _copy(anchored[(t + 1) // f.spacing * f.past :], state, f.past)
    for t in range(f.periods - 1, -1, -1):
        now = led[t * f.led_count :]
        _gather(weights, now, f.offsets, f.future)
        _add_columns(now, f.led_count, f.anticipation[t * f.future * f.led_count :], weights, f.future)
    ahead = work[f.size + f.past :]
    for t in range(f.periods):
        anchor = t // f.spacing
        if t == anchor * f.spacing:
            _copy(state, anchored[anchor * f.past :], f.past)
            if anchor > 0:  # the led states are still those of the period before
                _add_columns(state, f.past, f.anchors[(anchor - 1) * f.future * f.past :], ahead, f.future)
        _gather(ahead, led[t * f.led_count :], f.offsets, f.future)
        _substitute(f, t, right, state, work)
        _copy(x[t * f.size :], work, f.size)
