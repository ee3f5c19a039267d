"""What to do with a Newton step that does not contract: shorten it, or take it whole regardless.

A share of the step passes when the next step or the scaled residual shrinks (Armijo's rule, on either
measure). A few bold steps are taken whole: a step across a kink looks bad, yet lands on the right branch.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import NotConverged, Point, Run
from stackedsolve.newton.steps import Scales
from stackedsolve.newton.stopping import ROUNDING_STEP

# The linear model promises a fall by the whole share. A quarter of that is asked.
_SUFFICIENT_FALL = 0.25
# A lower bound that binds for several periods takes a few crossings to find.
_MOST_BOLD_STEPS = 6
_BOLD_GROWTH = 10.0  # a next step larger than this is divergence, and no kink
# Many short steps mean a fold or the edge of a domain, where another start pays better.
_SHORT_SHARE, _MOST_SHORT_STEPS = 0.02, 6
_SHORTEST_SHARE = 1e-8
# An equation whose terms are all near zero must not dominate the norm of the residuals.
_SMALLEST_SIZE = 1e-3


class Trial(NamedTuple):
    residual: Floats
    correction: Floats  # the step that the factors propose from there


class LineSearch:
    def __init__(self, run: Run, *, bold: bool) -> None:
        self.run = run
        self.bold_steps_left = _MOST_BOLD_STEPS if bold else 0
        self.short_steps = 0
        self.before_bold_steps: Floats | None = None

    def share_of(
        self,
        step: Floats,
        x: Floats,
        point: Point,
        scales: Scales,
        whole: Trial,
        attempt: Callable[[Floats], Trial],
    ) -> float:
        """How much of the step to take from x. `whole` is what all of it gave."""
        sizes = np.maximum(point.sizes, _SMALLEST_SIZE)
        residual_before = float(np.linalg.norm(point.residual / sizes))
        length = scales.norm(step)
        is_tiny = np.max(np.abs(step) * scales.strict) <= ROUNDING_STEP
        share, trial = 1.0, whole
        while share >= _SHORTEST_SHARE:
            residual = float(np.linalg.norm(trial.residual / sizes))
            following = scales.norm(trial.correction)
            wanted = 1 - _SUFFICIENT_FALL * share
            shrinks = following <= wanted * length or residual <= wanted * residual_before
            is_bold = (
                not shrinks and share == 1 and self.bold_steps_left and following <= _BOLD_GROWTH * length
            )
            if math.isfinite(residual) and (shrinks or is_bold or is_tiny):
                if is_bold:
                    self.bold_steps_left -= 1
                    if self.before_bold_steps is None:
                        self.before_bold_steps = x
                if share < _SHORT_SHARE:
                    self.short_steps += 1
                if self.short_steps > _MOST_SHORT_STEPS:
                    break
                return share
            self.run.used("line search")
            share /= 2 if share > _SHORT_SHARE else 4
            trial = attempt(x + share * step)
        raise NotConverged("stalled")
