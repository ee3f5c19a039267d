"""Whether a root is the only one nearby, and whether older factors can stand in for new ones.

Steps on older factors converge just as well where the Jacobian is singular, and rounding can hide the
residual of an equation that has no root. Factoring again at every root would show both, and double the
time. Instead the true Jacobian is solved for a random right-hand side, by refinement on the factors at
hand. If it is singular, part of that side is out of its reach, and the remainder cannot vanish. If the
remainder does vanish, the factors are also near enough to lead where Newton's method would.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stackedsolve.native.library import Floats

Linear = Callable[[Floats], Floats]

# Of a random side, the part out of reach is smaller than this about once in a thousand, and that is
# for a single singular period.
VANISHED = 1e-3
# The remainder must then shrink by more than half in each pass. Slower, new factors are as cheap.
MOST_PASSES = 8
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


class Probe(NamedTuple):
    is_regular: bool  # False proves nothing: the factors may only be too far off
    response: Floats  # of the unknowns, to residuals as large as each equation's terms


def random_side(row_sizes: Floats) -> Floats:
    return np.resize(_RANDOM, len(row_sizes)) * row_sizes


def probe(times: Linear, solve: Linear, row_sizes: Floats) -> Probe:
    remainder = random_side(row_sizes)
    response = correction = solve(remainder)
    before = np.inf
    for _ in range(MOST_PASSES):
        remainder = remainder - times(correction)
        size = np.max(np.abs(remainder) / row_sizes)
        if size <= VANISHED:
            return Probe(True, response)
        if not size < before:
            break
        correction, before = solve(remainder), size
    return Probe(False, response)


def patient_probe(times: Linear, solve: Linear, row_sizes: Floats, passes: int) -> Probe:
    """Each pass leaves the least remainder that all so far allow (generalised conjugate residuals).

    So it succeeds on factors that are far off, and says only that the Jacobian is regular.
    """
    remainder = random_side(np.ones(len(row_sizes)))
    response = correction = solve(remainder * row_sizes)
    images: list[Floats] = []
    for _ in range(passes):
        image = times(correction) / row_sizes
        for earlier in images:
            image -= dot(earlier, image) * earlier
        if not 0 < (length := math.sqrt(dot(image, image))) < math.inf:
            break
        images.append(image / length)
        remainder = remainder - dot(images[-1], remainder) * images[-1]
        # Its length, since the least remainder spreads what is out of reach over many equations.
        if dot(remainder, remainder) <= VANISHED**2:
            return Probe(True, response)
        correction = solve(remainder * row_sizes)
    return Probe(False, response)


def dot(a: Floats, b: Floats) -> float:
    # Not BLAS, whose threads cost more than they save on one pass over a vector.
    return float(np.einsum("i,i->", a, b))


def blur_of(x: Floats, last_step: Floats, response: Floats) -> Floats | None:
    """A move away from zero in the unknowns that rounding leaves uncertain, or None if there are none."""
    sizes = np.abs(x)
    blur = np.abs(response)
    blur *= _ROUNDING / _BLURRED
    blur += np.abs(last_step) / _BLURRED
    doubtful = np.flatnonzero(blur > sizes)
    if not len(doubtful := doubtful[sizes[doubtful] > _ZERO]):
        return None
    outwards = np.zeros_like(x)
    outwards[doubtful] = np.copysign(np.minimum(_BLURRED * blur[doubtful], sizes[doubtful]), x[doubtful])
    return outwards


def lost_in_the_blur(blur: Floats, times_here: Linear, times_there: Linear, solve: Linear) -> int | None:
    """An unknown whose root exists only by rounding or at infinity, as in x = x + 1/x.

    A small balance of huge terms is blurred too, but its slopes are the same at both ends of the blur.
    """
    doubtful = np.flatnonzero(blur)
    instability = np.abs(solve(times_there(blur) - times_here(blur))[doubtful] / blur[doubtful])
    return int(doubtful[np.argmax(instability)]) if instability.max() > _STABLE_SLOPES else None
