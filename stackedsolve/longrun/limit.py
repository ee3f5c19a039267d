"""The limit of a simulated path: each series' rate and level, and how sure they are.

Far out, what is left of the transition shrinks by a constant factor over equal stretches of time. Three
readings then give the limit (Aitken's extrapolation), and the size of that correction says how far to
trust it. Readings are taken over whole years, so seasons do not disturb them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stackedsolve.native.library import Floats, Mask

# A rate is settled when it is known to 0.0001 points a year, and a level to 0.1%.
SETTLED_RATE, SETTLED_LEVEL = 1e-6, 1e-3
# Beside the terms that it is made of, a series this small is the solver's error on a zero.
_DUST = 1e-9
_UNDERFLOWING = 1e-100
# A series that shrinks this much faster a year than any input is a transient on its way to zero.
_TRANSIENT = 0.02
_SLOWEST_SHRINKING = 0.9  # of successive differences. Slower, no geometric limit can be told from a drift
_STRAIGHT = 0.1  # how far the mean change between two readings may be from a constant one
_STILL = 1e-11  # a year; a smaller rate or relative change is rounding


class Limit(NamedTuple):
    """Each series tends to `level * exp(rate * t) + slope * t`, with t in years from the origin."""

    rates: Floats
    slopes: Floats
    levels: Floats
    linear: Mask  # it moves by amounts, and has a slope for a rate
    rate_errors: Floats  # of the rate, or of the slope as a share of itself or of 1
    level_errors: Floats  # as a share of the level

    @property
    def settled(self) -> Mask:
        return self.rate_errors <= SETTLED_RATE

    def at(self, years: Floats) -> Floats:
        """(series, time)."""
        return self.levels[:, None] * np.exp(self.rates[:, None] * years) + self.slopes[:, None] * years


def _extrapolated(readings: Floats) -> tuple[Floats, Floats]:
    """The limit of (series, 3) readings at equal distances, and a bound on its error."""
    first, second = np.diff(readings).T
    ratio = second / first
    shrinks = np.abs(ratio) < _SLOWEST_SHRINKING
    correction = np.where(shrinks & (ratio > 0), second * ratio / (1 - ratio), 0.0)
    # Without a ratio to go by, as much may be left as has been seen.
    error = np.where(shrinks, np.abs(second * ratio / (1 - np.abs(ratio))), np.abs(first) + np.abs(second))
    return readings[:, -1] + correction, np.nan_to_num(error, nan=np.inf, posinf=np.inf)


def limit_of(paths: Floats, magnitudes: Floats, frequency: int, slowest_input: float) -> Limit:
    """`paths` is (series, period) from the origin on. `magnitudes` are their terms' sizes at its end."""
    span = (paths.shape[1] - 1 - frequency) // (4 * frequency) * frequency
    columns = (paths.shape[1] - 1) // frequency * frequency - span * np.array([2, 1, 0])
    years = columns / frequency
    now, year_before = paths[:, columns], paths[:, columns - frequency]
    with np.errstate(all="ignore"):
        rates, rate_errors = _extrapolated(np.log(now / year_before))
        slopes, slope_errors = _extrapolated(now - year_before)
        slope_errors /= np.maximum(np.abs(slopes), np.minimum(1.0, np.abs(now[:, -1]) * _DUST / SETTLED_RATE))
        # A cycle can look the same in every reading. The year before, and the way between, give it away.
        between = np.diff(now[:, 1:]).ravel() * frequency / span
        previous = np.log(year_before[:, -1] / paths[:, columns[-1] - 2 * frequency])
        rate_errors = np.maximum(
            rate_errors, np.abs(np.nan_to_num(previous - np.log(now / year_before)[:, -1], nan=np.inf))
        )
        slope_errors[~(np.abs(between - slopes) <= _STRAIGHT * np.abs(slopes))] = np.inf
        moves = np.abs(slopes) > np.maximum(_STILL, _DUST) * np.abs(now[:, -1])
        # Its rate falls like 1/t, so beside that rate's error the slope's is as good as none.
        linear = moves & (slope_errors < 1e3 * SETTLED_RATE) & (slope_errors < rate_errors * years[-1])
        largest = np.abs(paths).max(axis=1)
        vanishes = (np.abs(now[:, -1]) <= np.maximum(_DUST * magnitudes, _UNDERFLOWING)) | (
            ~(rates > min(0.0, slowest_input) - _TRANSIENT)
            & (np.abs(now[:, -1]) < SETTLED_LEVEL**2 * largest)
        )
        linear &= ~vanishes
        rates = np.where(linear | vanishes | ~np.isfinite(rates) | (np.abs(rates) < _STILL), 0.0, rates)
        slopes = np.where(linear, slopes, 0.0)
        rate_errors = np.where(
            vanishes, 0.0, np.where(linear, slope_errors * np.minimum(1, np.abs(slopes)), rate_errors)
        )
        rates = _shared(rates, rate_errors, ~linear & ~vanishes)
        levels, level_errors = _extrapolated(
            (now - slopes[:, None] * years) * np.exp(-rates[:, None] * years)
        )
        level_errors /= np.where(linear, np.maximum(np.abs(levels), 1.0), np.abs(levels))
    levels = np.where(vanishes, 0.0, levels)
    level_errors = np.where(vanishes, 0.0, level_errors)
    return Limit(rates, slopes, levels, linear, rate_errors, level_errors)


def _shared(rates: Floats, errors: Floats, candidates: Mask) -> Floats:
    """Series that agree within their errors take the best known rate among them.

    Over a thousand years, the slightest difference in two rates would otherwise spoil their levels' ratio.
    """
    rates, classes = rates.copy(), [0.0]
    for row in np.flatnonzero(candidates)[np.argsort(errors[candidates])]:
        if not errors[row] <= 100 * SETTLED_RATE:
            break
        nearest = min(classes, key=lambda rate: abs(rate - rates[row]))
        if abs(nearest - rates[row]) <= 3 * errors[row] + _DUST:
            rates[row] = nearest
        elif errors[row] <= SETTLED_RATE:
            classes.append(float(rates[row]))
    return rates
