"""Which approximate factors to try before the exact ones. The choice follows from the Jacobian alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from stackedsolve import limits
from stackedsolve.native.backend import is_native
from stackedsolve.newton.krylov import MOST_DIRECTIONS, Krylov
from stackedsolve.newton.linear import StackedJacobian
from stackedsolve.newton.problem import Inverse, Jacobian
from stackedsolve.newton.stationary import WithExactStart, stationary_factors
from stackedsolve.newton.sweep import BothWays

# With so many led series, the sweep's factors take as long as some hundred approximate solves.
_MANY_LEADS = 150
_EXACT_PERIODS = 32  # eight years of quarters, in which most shocks have done their worst
_VECTORS_HELD = 3 * MOST_DIRECTIONS  # at most: directions, their images, and those of the probe

Factoring = Callable[[StackedJacobian], Inverse]


def shortcuts(jacobian: Jacobian) -> Iterator[Inverse | Factoring]:
    """Factors to step on as they are, or ways to make them for each Jacobian of Newton's method."""
    if not isinstance(jacobian, StackedJacobian) or not jacobian.pattern.lead or not is_native():
        return
    if _VECTORS_HELD * jacobian.point.residual.nbytes > limits.FACTOR_BYTES:
        return
    has_many_leads = len(jacobian.pattern.states.led) >= _MANY_LEADS
    if stationary := stationary_factors(jacobian.pattern, jacobian.slopes):
        yield stationary
        # What is delicate for these is so for the sweep too, and the way behind it is slow.
        if has_many_leads or stationary.anticipation is not None:
            skipped = min(_EXACT_PERIODS, len(jacobian.slopes) // 4)
            if later := stationary_factors(jacobian.pattern, jacobian.slopes, skipped):
                yield partial(WithExactStart, later)
    elif has_many_leads:
        yield _relaxed


def _relaxed(jacobian: StackedJacobian) -> Inverse:
    return Krylov(BothWays(jacobian.pattern, jacobian.slopes, jacobian.sizes_by_period), jacobian)
