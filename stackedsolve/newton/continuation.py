"""Continuation: solve `F(x) = (1 - share) F(x0)` while the share grows from 0 to 1.

When x0 is a baseline, F(x0) is the shock, so this feeds the shock in by degrees.
"""

from __future__ import annotations

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.iteration import Inverse, NotConverged, Problem, Run, log, newton
from stackedsolve.newton.system import Point

_WAYPOINT_TOLERANCE = 1e-4
_SMALLEST_STRIDE = 1e-4
_SMALLEST_GAIN = 0.003
_MOST_STRIDES = 40


class _Offset:
    def __init__(self, problem: Problem, offset: Floats) -> None:
        self.problem, self.offset = problem, offset
        self.read, self.write = problem.read, problem.write

    def _moved(self, point: Point) -> Point:
        return point._replace(residual=point.residual - self.offset)

    def residual(self, x: Floats) -> Floats:
        return self.problem.residual(x) - self.offset

    def measure(self, x: Floats) -> Point:
        return self._moved(self.problem.measure(x))

    def factor(self, x: Floats) -> tuple[Point, Inverse]:
        point, factors = self.problem.factor(x)
        return self._moved(point), factors


def continue_to_solution(problem: Problem, run: Run) -> None:
    x = problem.read()
    shock = problem.residual(x)
    if not np.isfinite(shock).all():
        raise NotConverged("undefined")
    run.used("continuation")
    done, stride = 0.0, 0.25
    for _ in range(_MOST_STRIDES):
        share = min(1.0, done + stride)
        try:
            if share == 1:
                return newton(problem, run, most=15)
            newton(_Offset(problem, (1 - share) * shock), run, tolerance=_WAYPOINT_TOLERANCE, most=8)
        except NotConverged as failure:
            problem.write(x)
            stride = (share - done) / 4
            if stride < max(_SMALLEST_STRIDE, _SMALLEST_GAIN * done) or (
                failure.reason == "singular" and not done
            ):
                raise NotConverged(failure.reason, done) from None
        else:
            log.debug("continuation: %.1f%% of the way", 100 * share)
            x, done, stride = problem.read(), share, 2 * stride
    raise NotConverged("stalled", done)
