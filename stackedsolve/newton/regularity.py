"""Whether a root is the only one nearby, and whether older factors can stand in for new ones.

Steps on older factors converge just as well where the Jacobian is singular, and rounding can hide the
residual of an equation that has no root. Factoring again at every root would show both, and double the
time. Instead the true Jacobian is solved for a random right-hand side, by refinement on the factors at
hand. If it is singular, part of that side is out of its reach, and the remainder cannot vanish.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import Inverse, Jacobian

# Of a random side, the part out of reach is smaller than this about once in a thousand, and that is
# for a single singular period.
_VANISHED = 1e-3
# Past this many passes, new factors are as cheap.
_MOST_PASSES = 8
# Signs and sizes for the random side. The length is prime, so that periods do not repeat each other.
_GENERATOR = np.random.default_rng(0)
_RANDOM = _GENERATOR.uniform(0.5, 1.5, 4099) * _GENERATOR.choice([-1.0, 1.0], 4099)

_ROUNDING = 8 * np.finfo(float).eps
# An unknown with fewer than three certain digits gets a closer look.
_BLURRED = 1e-3
# A zero has no digits to lose, and often lies on a kink.
_ZERO = 1e-9
# Kantorovich's theorem promises a root where the Jacobian changes by less than half within the blur.
# On the way to a root at infinity, it changes by more than half.
_STABLE_SLOPES = 0.25

# Older factors may miss Newton's step by a tenth of it, or by a hundredth of the series. A step that
# is this close lands in the same basin, unless the start lies on the very border of two.
_SHARE_OF_STEP, _SHARE_OF_SERIES = 0.1, 0.01
# A step that leaves so little of the linearised residual is Newton's own.
_SAME_STEP = 1e-12


def random_side(jacobian: Jacobian) -> Floats:
    sizes = jacobian.row_sizes
    return np.resize(_RANDOM, len(sizes)) * sizes


def is_regular(jacobian: Jacobian, factors: Inverse, side: Floats, response: Floats) -> bool:
    """Whether refinement solves for `side`, from the factors' first `response`. False proves nothing."""
    remainder, before = side, np.inf
    for _ in range(_MOST_PASSES):
        remainder = remainder - jacobian.decisive_times(response)
        size = np.max(np.abs(remainder) / jacobian.row_sizes)
        if size <= _VANISHED:
            return True
        if not size < before:
            break
        response, before = factors.solve_decisive(remainder), size
    return False


def blurred_unknown(
    x: Floats,
    last_step: Floats,
    response: Floats,
    jacobian: Jacobian,
    factors: Inverse,
    jacobian_at: Callable[[Floats], Jacobian],
) -> int | None:
    """An unknown whose root exists only by rounding or at infinity, as in x = x + 1/x.

    A small balance of huge terms is blurred too, but its slopes are the same all across the blur.
    """
    sizes = np.abs(x)
    blur = np.abs(last_step) + _ROUNDING * np.abs(response)
    doubtful = np.flatnonzero((blur > _BLURRED * sizes) & (sizes > _ZERO))
    if not len(doubtful):
        return None
    outwards = np.zeros_like(x)
    outwards[doubtful] = np.copysign(np.minimum(blur, sizes), x)[doubtful]
    change = jacobian_at(x + outwards).decisive_times(outwards) - jacobian.decisive_times(outwards)
    instability = np.abs(factors.solve_decisive(change)[doubtful] / outwards[doubtful])
    return int(doubtful[np.argmax(instability)]) if instability.max() > _STABLE_SLOPES else None


def is_nearly_newtons(step: Floats, jacobian: Jacobian, factors: Inverse, periods: int) -> bool:
    """Whether a step on another solve's factors leads where a step on this Jacobian would."""
    remainder = jacobian.point.residual + jacobian.times(step)
    if np.max(np.abs(remainder) / jacobian.point.sizes) <= _SAME_STEP:
        return True
    error = np.abs(factors.solve(remainder)).reshape(periods, -1)
    # A series' step passes through zero in some periods, so its largest is the measure.
    largest_steps = np.abs(step).reshape(periods, -1).max(axis=0)
    series = jacobian.point.magnitudes.reshape(periods, -1)
    return bool((error <= _SHARE_OF_STEP * largest_steps + _SHARE_OF_SERIES * series).all())
