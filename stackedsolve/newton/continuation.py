"""Continuation: solve `F(x) = (1 - share) F(x0)` while the share grows from 0 to 1.

This is the Newton homotopy (Allgower and Georg, Numerical Continuation Methods). When x0 is a
baseline, F(x0) is the shock, so it feeds the shock in by degrees.
"""

from __future__ import annotations

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.iteration import LARGE, newton
from stackedsolve.newton.problem import Jacobian, NotConverged, Point, Problem, Run, log

_FIRST_STRIDE = 0.25
# Strides shrink without end towards a fold, where the path of solutions turns back.
_SMALLEST_STRIDE = 1e-4
_SMALLEST_GAIN = 0.003  # beside what is already done
_HOPELESS_SHARE = 0.1  # of what is left: a large system cannot afford that many more strides
_MOST_STRIDES = 40
# A stride that needs more factorisations than these is too long.
_WAYPOINT_FACTORISATIONS, _LAST_FACTORISATIONS = 8, 15
_FACTORISATIONS_WHEN_LARGE = 4  # where a shorter stride is cheaper than patience


class _OffsetJacobian:
    def __init__(self, jacobian: Jacobian, offset: Floats) -> None:
        self.jacobian, self.offset, self.row_sizes = jacobian, offset, jacobian.row_sizes
        self.factor, self.times = jacobian.factor, jacobian.times

    @property
    def point(self) -> Point:
        return _less(self.jacobian.point, self.offset)


class _Offset:
    def __init__(self, problem: Problem, offset: Floats) -> None:
        self.problem, self.offset = problem, offset
        self.read, self.write = problem.read, problem.write

    def residual(self, x: Floats) -> Floats:
        return self.problem.residual(x) - self.offset

    def measure(self, x: Floats) -> Point:
        return _less(self.problem.measure(x), self.offset)

    def jacobian(self, x: Floats) -> Jacobian:
        return _OffsetJacobian(self.problem.jacobian(x), self.offset)


def _less(point: Point, offset: Floats) -> Point:
    return Point(point.residual - offset, point.sizes, point.magnitudes)


def continue_to_solution(problem: Problem, run: Run) -> None:
    x = problem.read()
    shock = problem.residual(x)
    if not np.isfinite(shock).all():
        raise NotConverged("undefined")
    run.used("continuation")
    most, most_at_last = _WAYPOINT_FACTORISATIONS, _LAST_FACTORISATIONS
    if len(x) > LARGE:
        most, most_at_last = _FACTORISATIONS_WHEN_LARGE, _FACTORISATIONS_WHEN_LARGE + 2
    done, stride = 0.0, _FIRST_STRIDE
    for _ in range(_MOST_STRIDES):
        share = min(1.0, done + stride)
        try:
            if share == 1:
                return newton(problem, run, most=most_at_last)
            newton(_Offset(problem, (1 - share) * shock), run, most=most, waypoint=True)
        except NotConverged as failure:
            if failure.reason == "blurred":
                raise
            problem.write(x)
            stride = (share - done) / 4
            singular_from_the_start = failure.reason == "singular" and not done
            hopeless = _HOPELESS_SHARE * (1 - done) * done if len(x) > LARGE else 0.0
            if singular_from_the_start or stride < max(_SMALLEST_STRIDE, _SMALLEST_GAIN * done, hopeless):
                raise NotConverged(failure.reason, reached=done) from None
        else:
            log.debug("continuation: %.1f%% of the way", 100 * share)
            x, done, stride = problem.read(), share, 2 * stride
    raise NotConverged("stalled", reached=done)
