"""Factors for a Jacobian that is the same in nearly every period, as it is near a steady state.

A stretch of periods takes lagged states s from before it and led states z from after it, and gives

    s' = F s + G z + s0    to what follows, and    z' = H s + E z + z0    to what precedes.

Two equal stretches join into one of twice the length, with one small inverse (Redheffer's star product;
on a block Toeplitz matrix this is cyclic reduction). So T periods cost log T joins in place of T
eliminations, and the same matrices serve all stretches of a length, which makes a solve a few matrix
products. Where the count is odd, the last stretch joins the end of the horizon, which needs only its H.

The periods that differ are left to Broyden's method, and to the probe at the root.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve.native.library import Floats
from stackedsolve.newton import lu
from stackedsolve.newton.backward import Ahead, Backward
from stackedsolve.newton.linear import StackedJacobian
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.pattern import Pattern
from stackedsolve.newton.problem import Jacobian
from stackedsolve.newton.regularity import Probe, patient_probe
from stackedsolve.newton.states import States
from stackedsolve.newton.sweep import KERNELS

# A period is like the middle one if no slope differs by more than this share, and so many must be.
_ALIKE, _SHARE_ALIKE = 0.02, 0.5
_PERIODS_SAMPLED = 16
_FEWEST_PERIODS = 32  # below this the sweep is as fast
_MOST_STATES = 1500  # whose joins take ten seconds
# Products that a join takes for each cube of the states, and that the sweep's work in a period is worth
# for each entry and lane, as measured.
_JOIN_PRODUCTS, _SPARSE_PRODUCTS = 5, 40
# Powers of stable roots fall towards the numbers below 1e-308, on which processors slow down a hundredfold.
_NEGLIGIBLE = 1e-100
_HUGE_ROOT = 1e3  # each join may lose as many digits as its square has
# Where a response has died out, an equation's terms are smaller than the noise that the joins leave.
_SMALLEST_PROBED = 1e-4
_COST = 40  # of the sweep's factors, in solves on these


class _Stretch(NamedTuple):
    forward: Floats  # F
    held: Floats  # G
    expected: Floats  # H
    backward: Floats  # E


class _Join(NamedTuple):
    """The led states after a stretch are `inverse @ (H s0 + z0) + by_past @ s + by_future @ z`."""

    expected: Floats  # H of what follows
    inverse: Floats
    by_past: Floats
    by_future: Floats  # empty where the end of the horizon follows


class _Level(NamedTuple):
    stretch: _Stretch
    with_the_end: _Join | None
    in_pairs: _Join | None


def _suits(pattern: Pattern, slopes: Floats) -> bool:
    if not pattern.lead or len(slopes) < _FEWEST_PERIODS:
        return False
    middle = slopes[len(slopes) // 2]
    sample = slopes[:: len(slopes) // _PERIODS_SAMPLED]
    if not np.array_equal(slopes[-1] != 0, middle != 0):  # a terminal condition, which reaches far back
        return False
    return bool((np.abs(sample - middle) <= _ALIKE * np.abs(middle)).all(axis=1).mean() >= _SHARE_ALIKE)


def _pays(pattern: Pattern, shifts: np.ndarray, periods: int) -> bool:
    """Very long lags and leads make many states, which cost the sweep less than the joins."""
    count = States(pattern, -shifts).count + States(pattern, shifts).count
    swept = pattern.states
    lanes = len(swept.led) + swept.future
    sweep = periods * lanes * (2 * len(swept.led) * swept.past + _SPARSE_PRODUCTS * len(shifts))
    return count <= _MOST_STATES and _JOIN_PRODUCTS * count**3 * math.log2(periods) < sweep


def stationary_factors(pattern: Pattern, slopes: Floats, skipped: int = 0) -> Stationary | None:
    """For all but the `skipped` first periods. None where the slopes do not suit."""
    if not _suits(pattern, slopes):
        return None
    shifts = np.where(slopes.any(axis=0), pattern.shifts, 0)  # a coefficient of zero makes no state
    if not _pays(pattern, shifts, len(slopes)):
        return None
    build = partial(Stationary, pattern, shifts, slopes[len(slopes) // 2], len(slopes) - skipped)
    with contextlib.suppress(SingularError), np.errstate(all="ignore"):
        factors = build()
        return build(factors.policy) if factors.is_delicate else factors
    return None


class _Block:
    """The sparse factors of a period's own matrix. All periods go through them side by side."""

    def __init__(self, scaled: sparse.csc_array, scales: Floats) -> None:
        self.factors, self.places = lu.factor_reordered(scaled)
        self.scales = scales[self.factors.pivot_rows]

    def solve(self, right: Floats) -> Floats:
        """Both as (equation, lane)."""
        lower, upper, pivot_rows = self.factors
        x = np.empty(right.shape)
        KERNELS["solve_lanes"](*lower, *upper, pivot_rows, self.scales, self.places, *right.shape, right, x)
        return x


class Stationary:
    """The inverse of the stacked matrix that has the same slopes in every period.

    With the led states held, a period can be nearly singular, and the joins then cancel many digits. Given
    an `anticipation` Z, the led states are measured from Z s' instead. One near the model's own cures that.
    """

    cost, freedom = _COST, None

    def __init__(
        self,
        pattern: Pattern,
        shifts: np.ndarray,
        slopes: Floats,
        periods: int,
        anticipation: Floats | None = None,
    ) -> None:
        self.slopes = slopes.copy()
        self.periods, self.anticipation, size = periods, anticipation, pattern.size
        self.past, self.future = past, future = States(pattern, -shifts), States(pattern, shifts)
        largest = np.zeros(size)
        np.maximum.at(largest, pattern.rows, np.abs(slopes))
        scaled, now = slopes / largest[pattern.rows], (pattern.shifts == 0) & (slopes != 0)
        block = sparse.csc_array((scaled[now], (pattern.rows[now], pattern.columns[now])), shape=(size, size))
        by_state = np.zeros((size, past.count + future.count))
        by_state[past.rows, past.places] = scaled[past.entries]
        by_state[future.rows, past.count + future.places] = scaled[future.entries]
        if anticipation is not None:
            expected = by_state[:, past.count :] @ anticipation
            by_own = np.zeros((size, size))
            by_own[:, past.unknowns] = expected[:, past.nearest]
            by_state[:, past.further - 1] += expected[:, past.further]
            block = sparse.csc_array(block + by_own)
        self.block = _Block(block, 1 / largest)
        self.by_state = sparse.csr_array(by_state * largest[:, None])
        response = -self.block.solve(self.by_state.toarray())  # (unknown, state)
        lagged, led = np.vsplit(np.eye(past.count + future.count), [past.count])
        lagged = past.moved_on(lagged, response)
        end = np.zeros((future.count, past.count))
        if anticipation is not None:
            led, end = led + anticipation @ lagged, -anticipation
        led = future.moved_on(led, response)
        led[:, : past.count] += end
        parts = (part for rows in (lagged, led) for part in np.hsplit(rows, [past.count]))
        self.levels, self.policy = _levels(_Stretch(*map(np.ascontiguousarray, parts)), end, periods)

    @property
    def is_delicate(self) -> bool:
        """Whether a period's own roots are huge. No choice of units changes these products."""
        forward, _, _, backward = self.levels[0].stretch
        return any(np.abs(part * part.T).max(initial=0.0) > _HUGE_ROOT**2 for part in (forward, backward))

    def solve(self, right: Floats, before: Callable[[Floats], Floats] | None = None) -> Floats:
        """`before` stands for earlier periods. From the first z0, it gives the first lagged states."""
        past, future = self.past, self.future
        by_equation = np.ascontiguousarray(right.reshape(self.periods, -1).T)
        x = self.block.solve(by_equation)
        lagged = np.zeros((self.periods, past.count))
        led = np.zeros((self.periods, future.count))
        lagged[:, past.nearest] = x[past.unknowns].T
        if self.anticipation is not None:
            led[:, future.further] = lagged @ self.anticipation[future.further - 1].T
        led[:, future.nearest] = x[future.unknowns].T
        lagged, led = _borders(self.levels, lagged, led, np.zeros(future.count), before)
        states = np.concatenate([lagged[:-1].T, led[1:].T])
        return self.block.solve(by_equation - self.by_state @ states).T.ravel()

    solve_checked = solve

    def were_made_from(self, jacobian: Jacobian) -> bool:
        """Whether a solve would make these very factors."""
        if not isinstance(jacobian, StackedJacobian) or not _suits(jacobian.pattern, jacobian.slopes):
            return False
        return np.array_equal(jacobian.slopes[self.periods // 2], self.slopes)

    def probe(self, jacobian: Jacobian, *, across_periods: bool) -> Probe:
        return patient_probe(jacobian.times, self.solve, _probed_sizes(jacobian), passes=_COST // 2)


class WithExactStart:
    """The first periods, where a shock moves the slopes most, have factors of their own."""

    cost, freedom = _COST, None

    def __init__(self, later: Stationary, jacobian: StackedJacobian) -> None:
        first = slice(len(jacobian.slopes) - later.periods)
        policy = later.policy if later.anticipation is None else later.policy + later.anticipation
        ahead = Ahead(later.past, later.future, policy)
        self.start = Backward(
            jacobian.pattern, jacobian.slopes[first], jacobian.sizes_by_period[first], ahead
        )
        self.later = later

    def solve(self, right: Floats) -> Floats:
        x = np.zeros(self.start.scales.shape)
        later = self.later.solve(right[x.size :], partial(self.start.solve_into, x, right[: x.size]))
        return np.concatenate([x.ravel(), later])

    solve_checked = solve

    def were_made_from(self, jacobian: Jacobian) -> bool:
        return False

    def probe(self, jacobian: Jacobian, *, across_periods: bool) -> Probe:
        return patient_probe(jacobian.times, self.solve, _probed_sizes(jacobian), passes=_COST)


def _probed_sizes(jacobian: Jacobian) -> Floats:
    return np.maximum(jacobian.row_sizes, _SMALLEST_PROBED)


def _borders(
    levels: list[_Level],
    lagged: Floats,
    led: Floats,
    at_the_end: Floats,
    before: Callable[[Floats], Floats] | None,
) -> tuple[Floats, Floats]:
    """From each stretch's s0 and z0, and the end's z0, the states at the borders of the stretches."""
    s = np.zeros((len(lagged) + 1, lagged.shape[1]))
    z = np.zeros((len(led) + 1, led.shape[1]))
    (forward, held, _, backward), last, pairs = levels[0]
    if last:
        end = last.inverse @ (last.expected @ lagged[-1] + at_the_end)
        at_the_end = led[-1] + backward @ end
    paired = len(lagged) // 2 * 2
    first, second = slice(0, paired, 2), slice(1, paired, 2)
    if pairs:
        middle = (lagged[first] @ pairs.expected.T + led[second]) @ pairs.inverse.T
        reached = lagged[first] + middle @ held.T
        joined = lagged[second] + reached @ forward.T, led[first] + middle @ backward.T
        outer_s, outer_z = _borders(levels[1:], *joined, at_the_end, before)
        s[: paired + 1 : 2], z[: paired + 1 : 2] = outer_s, outer_z
        z[second] = middle + outer_s[:-1] @ pairs.by_past.T + outer_z[1:] @ pairs.by_future.T
        s[second] = lagged[first] + outer_s[:-1] @ forward.T + z[second] @ held.T
    elif before:
        s[0] = before(at_the_end)
    if last:
        z[-1] = end + last.by_past @ s[-2]
        s[-1] = lagged[-1] + forward @ s[-2] + held @ z[-1]
    return s, z


def _levels(stretch: _Stretch, end: Floats, count: int) -> tuple[list[_Level], Floats]:
    """From single periods up, and the H of the whole horizon. `end` is that of what follows it."""
    levels = []
    while count:
        forward, held, expected, backward = stretch
        last = pairs = None
        if count % 2:
            inverse = _inverse(np.eye(len(end)) - end @ held)
            last = _Join(end, inverse, inverse @ (end @ forward), np.empty((0, 0)))
            end = expected + backward @ last.by_past
        if count := count // 2:
            inverse = _inverse(np.eye(len(end)) - expected @ held)
            by_past, by_future = inverse @ (expected @ forward), inverse @ backward
            pairs = _Join(expected, inverse, by_past, by_future)
            joined = (
                forward @ (forward + held @ by_past), held + forward @ (held @ by_future),
                expected + backward @ by_past, backward @ by_future,
            )  # fmt: skip
        levels.append(_Level(stretch, last, pairs))
        stretch = _Stretch(*map(_cleaned, joined)) if pairs else stretch
    return levels, end


def _cleaned(matrix: Floats) -> Floats:
    matrix[np.abs(matrix) < _NEGLIGIBLE] = 0.0
    return matrix


def _inverse(matrix: Floats) -> Floats:
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        raise SingularError from None
    if not np.isfinite(inverse).all():
        raise SingularError
    return _cleaned(inverse.astype(float, copy=False))
