"""When rounding, and not the tolerance, ends an iteration.

Ordinarily it ends on a small step and small residuals. But a small series that depends on a difference
of huge ones inherits their rounding errors, and then steps stop shrinking above the tolerance. That floor
is estimated by passing random errors of the size of rounding through the factors (statistical condition
estimation, after Kenney and Laub), and allowed for.
"""

from __future__ import annotations

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import Inverse, Point
from stackedsolve.newton.steps import Scales

# No step larger than this is put down to rounding, however badly the system is conditioned.
ROUNDING_STEP = 1e-6
NOISE_STEP = 1e-13  # a few hundred roundings
# The rounding error of one equation, beside its largest term: some tens of operations.
_EQUATION_NOISE = 1e-14
# No step can do better than a few roundings in each equation would, however large that turns out.
_FEW_ROUNDINGS = 8 * 2.0**-52
# A residual this close to that error has nothing left to gain.
_EXHAUSTED_RESIDUAL = 2 * _EQUATION_NOISE
# However errors add up, no series is allowed more noise than this share of the model's largest term.
_NOISE_CAP = 1e-13
# The largest of three samples seldom falls far short of the true size.
_SAMPLES = 3


def holds(point: Point, tolerance: float, *, is_noise: bool) -> bool:
    """After a step that was only rounding, a series that should be zero may keep the least noise allowed."""
    if point.worst_residual() <= tolerance:
        return True
    if not is_noise:
        return False
    widened = _widened(point, _capped(0.0, np.max(point.magnitudes)), tolerance)
    return bool(np.max(np.abs(point.residual) / widened) <= tolerance)


def may_be_rounding(x: Floats, step: Floats) -> bool:
    """A first look, which costs no evaluation."""
    return bool(np.max(np.abs(step)) <= ROUNDING_STEP * max(1.0, np.max(np.abs(x))))


def is_rounding(step: Floats, after: Point, scales: Scales, factors: Inverse, tolerance: float) -> bool:
    """Whether a step that did not shrink, and the residuals `after` it, lie within the floor."""
    misses, largest = np.abs(after.residual), np.max(after.magnitudes)
    if not np.max(misses * after.magnitudes / after.sizes) <= max(tolerance, _NOISE_CAP) * largest:
        return False
    errors = np.random.default_rng(0).standard_normal((_SAMPLES, len(step)))
    passed_on = np.max([np.abs(factors.solve(error * after.sizes)) for error in errors], axis=0)
    noise = _capped(_EQUATION_NOISE * passed_on, largest)
    if not (np.abs(step) <= noise + ROUNDING_STEP / scales.strict).all():
        return False
    step_is_settled = (
        np.abs(step) <= np.maximum(noise, _FEW_ROUNDINGS * passed_on) + tolerance / scales.strict
    ).all()
    worst = np.max(misses / _widened(after, noise, tolerance))
    return bool(worst <= (tolerance if step_is_settled else _EXHAUSTED_RESIDUAL))


def relative_misses(point: Point, tolerance: float) -> Floats:
    """Each residual beside its largest term. Where one fails, the most that rounding explains is allowed."""
    misses = point.misses
    if np.max(misses) <= tolerance:
        return misses
    noise = _capped(np.inf, np.nanmax(point.magnitudes))
    return np.where(misses <= tolerance, misses, np.abs(point.residual) / _widened(point, noise, tolerance))


def _capped(noise: Floats | float, largest: float) -> Floats:
    # The second term is what a series that should be zero retains of its start value.
    return np.minimum(noise, _NOISE_CAP * largest) + _EQUATION_NOISE * min(1.0, largest)


def _widened(point: Point, noise: Floats, tolerance: float) -> Floats:
    """Sizes beside which noise in each unknown is just within the tolerance."""
    return point.sizes * (1 + noise / (tolerance * point.magnitudes))
