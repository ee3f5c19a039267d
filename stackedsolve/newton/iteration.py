"""Newton's method: factor, step on those factors for as long as that pays, and factor again.

The parts are in steps.py, search.py, stopping.py and regularity.py. A root needs a small step, small
residuals, and a Jacobian that pins it down.
"""

from __future__ import annotations

import contextlib
import enum
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton import regularity, stopping
from stackedsolve.newton.linear import Factors, StackedJacobian
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.problem import Inverse, Jacobian, NotConverged, Point, Problem, Root, Run
from stackedsolve.newton.search import LineSearch, Trial
from stackedsolve.newton.shortcuts import Factoring, shortcuts
from stackedsolve.newton.stationary import Stationary
from stackedsolve.newton.steps import Broyden, Scales

# Broyden's method is sure to converge where steps shrink by half. A little more is let pass.
_GOOD_CONTRACTION = 0.7
# A long step can hide that the factors are off in one direction, and the short step after it then fails
# to contract. Broyden's update learns that direction, so the step is taken if the pair shrank this much.
_GOOD_PAIR = 0.05
# Near a root that is not the only one, steps on the Jacobian's own factors shrink slowly or not at all.
# Where they shrink this fast, a large system is spared the probe across periods.
_FAST_CONTRACTION = 0.2
# Each step keeps two vectors, and makes the later ones dearer.
_MOST_BROYDEN_STEPS = 24
_STEPS_TO_JUDGE_A_RATE = 3
_STEPS_ON_NEW_FACTORS = 4  # that a solve still takes after factoring near its root
# Where Newton's method has not converged by then, another start pays better.
MOST_FACTORISATIONS = 60
_MOST_APPROXIMATE = 8  # Newton steps that start afresh, before exact factors take over
LARGE = 30_000  # unknowns. Past this, an attempt that has a fallback gives up sooner.
# Continuation needs its waypoints only as start values.
_WAYPOINT_TOLERANCE = 1e-4


class _Outcome(enum.Enum):
    """How the steps on one set of factors ended."""

    CONVERGED = enum.auto()
    SLOW = enum.auto()  # they contract, but new factors would pay
    POOR = enum.auto()  # they do not contract


class _Factored(NamedTuple):
    x: Floats
    jacobian: Jacobian


def newton(problem: Problem, run: Run, *, most: int = MOST_FACTORISATIONS, waypoint: bool = False) -> None:
    """Solve from the values in the problem's data, and leave the solution there.

    `run.factors` must be None, or come from this problem near these values. `most` limits factorisations.
    """
    _Iteration(problem, run, waypoint=waypoint).solve(most)


def newton_by_shortcuts(problem: Problem, run: Run, kept: list[Inverse], most: int) -> None:
    """`newton`, after trying the factors of another solve, and approximate ones.

    Kept factors must not change the answer, so they are used only if they fit the Jacobian at the start.
    They are taken from the list, so that new ones can have their memory. A shortcut serves only for as
    long as all goes well. After that, the solve begins again without it.
    """
    iteration = _Iteration(problem, run)
    start, jacobian = iteration.x, iteration.jacobian()

    def attempts() -> Iterator[Callable[[], _Outcome]]:
        if kept:
            yield lambda: iteration.iterate_on_kept(kept.pop())
        for shortcut in run.timed("factor", shortcuts(jacobian)):
            yield partial(iteration.try_shortcut, shortcut)

    for attempt in attempts():
        with contextlib.suppress(NotConverged):
            outcome = attempt()
            if outcome is _Outcome.CONVERGED:
                return
            if outcome is _Outcome.SLOW:
                return iteration.solve(most)
        iteration.x, iteration.known_jacobian, iteration.doubted_root = start, jacobian, False
    problem.write(start)
    iteration.solve(most)


class _Iteration:
    def __init__(self, problem: Problem, run: Run, *, waypoint: bool = False) -> None:
        self.problem, self.run, self.waypoint = problem, run, waypoint
        self.tolerance = _WAYPOINT_TOLERANCE if waypoint else run.tolerance
        self.x = problem.read()
        self.known_jacobian: Jacobian | None = None  # at x
        self.factored: _Factored | None = None  # where the latest factors were made
        self.search = LineSearch(run, bold=True)
        self.factoring: Factoring | None = None  # in place of the exact factors
        self.doubted_root = False  # x is a root, or next to one, that older factors could not vouch for

    def move_to(self, x: Floats) -> None:
        if x is not self.x:
            self.x, self.known_jacobian = x, None

    def step_to(self, x: Floats, size: float) -> None:
        self.move_to(x)
        self.run.stepped(size)
        if size > stopping.ROUNDING_STEP:
            self.doubted_root = False

    def jacobian(self) -> Jacobian:
        if self.known_jacobian is None:
            with self.run.timing("jacobian"):
                self.known_jacobian = self.problem.jacobian(self.x)
        if not np.isfinite(self.known_jacobian.point.residual).all():
            raise NotConverged("undefined")
        return self.known_jacobian

    def point(self) -> Point:
        if self.known_jacobian is not None:
            return self.jacobian().point
        with self.run.timing("residuals"):
            point = self.problem.measure(self.x)
        if not np.isfinite(point.residual).all():
            raise NotConverged("undefined")
        return point

    def attempt(self, factors: Inverse, x: Floats) -> Trial:
        with self.run.timing("residuals"):
            residual = self.problem.residual(x)
        with self.run.timing("solve"):
            return Trial(residual, factors.solve(-residual))

    def solve(self, most: int) -> None:
        """If bold steps lead nowhere, go back to where they began, and do without."""
        self.search = LineSearch(self.run, bold=True)
        try:
            try:
                self.converge(most)
            except NotConverged:
                if self.search.before_bold_steps is None or (
                    len(self.x) > LARGE and most < MOST_FACTORISATIONS
                ):
                    raise
                self.move_to(self.search.before_bold_steps)
                self.search, self.run.factors = LineSearch(self.run, bold=False), None
                self.converge(most)
        except NotConverged:
            self.run.factors = None
            raise
        finally:
            self.problem.write(self.x)

    def converge(self, most: int) -> None:
        if self.run.factors is not None and self.iterate(self.run.factors) is _Outcome.CONVERGED:
            return
        for _ in range(most):
            self.run.factors = self.factored = None  # frees their memory first
            try:
                self.factor()
                if self.iterate_on_fresh() is _Outcome.CONVERGED:
                    return
                if self.factoring and self.doubted_root:  # only exact factors can decide
                    break
            except SingularError:
                raise NotConverged("singular") from None
        raise NotConverged("stalled")

    def factor(self) -> None:
        jacobian = self.jacobian()
        self.run.factorisations += 1
        self.factored = _Factored(self.x, jacobian)
        with self.run.timing("factor"):
            if self.factoring and isinstance(jacobian, StackedJacobian):
                self.run.factors = self.factoring(jacobian)
            else:
                self.run.factors = jacobian.factor()

    def iterate_on_fresh(self) -> _Outcome:
        assert self.run.factors is not None
        with self.run.timing("solve"):
            step = self.run.factors.solve_checked(-self.jacobian().point.residual)
        return self.iterate(self.run.factors, step)

    def iterate_on_kept(self, kept: Inverse) -> _Outcome:
        self.jacobian()
        with self.run.timing("check"):
            are_own = kept.were_made_from(self.jacobian())
            may_be_lent = isinstance(kept, Factors)
            if not are_own and not (
                may_be_lent and kept.probe(self.jacobian(), across_periods=True).is_regular
            ):
                return _Outcome.POOR
        self.run.used("kept factors")
        return self.iterate_on_other(kept, are_borrowed=not are_own)

    def try_shortcut(self, shortcut: Inverse | Factoring) -> _Outcome:
        if not callable(shortcut):
            self.run.factorisations += 1
            return self.iterate_on_other(shortcut, are_borrowed=True)
        self.factoring, self.search = shortcut, LineSearch(self.run, bold=True)
        try:
            self.converge(_MOST_APPROXIMATE)
        except NotConverged:
            return _Outcome.SLOW if self.doubted_root else _Outcome.POOR
        finally:
            # They hold much memory, and change with each solve, so they are never kept.
            self.factoring, self.run.factors = None, None
        return _Outcome.CONVERGED

    def iterate_on_other(self, factors: Inverse, *, are_borrowed: bool) -> _Outcome:
        outcome = self.iterate(factors, are_borrowed=are_borrowed)
        if outcome is _Outcome.CONVERGED:
            self.run.factors = factors
        return outcome

    def iterate(
        self, factors: Inverse, newton_step: Floats | None = None, *, are_borrowed: bool = False
    ) -> _Outcome:
        """Step on one set of factors. Those that were just made at x come with their step."""
        point, fresh = self.point(), newton_step is not None
        with self.run.timing("solve"):
            step = factors.solve(-point.residual) if newton_step is None else newton_step
        # These mix all periods, so further steps would not clean a series that should be zero.
        are_approximate = self.factoring is not None or isinstance(factors, Stationary)
        steps, contraction = Broyden(step, Scales.near(self.x, point)), 0.0
        while len(steps.taken) < _MOST_BROYDEN_STEPS:
            is_newtons = fresh and not steps.taken
            trial, size = steps.trial(self.x)
            is_noise = are_approximate and size <= stopping.NOISE_STEP
            converged = size <= self.tolerance and self.holds_at(trial, is_noise=is_noise)
            if not converged:
                tried = self.attempt(factors, trial)
                previous, contraction = contraction, steps.contraction(tried.correction)
                converged = not contraction <= _GOOD_CONTRACTION and self.is_rounding(factors, steps, trial)
            if converged:
                factored_here = not self.factoring and (is_newtons or (fresh and self.doubted_root))
                self.step_to(trial, size)
                is_plain = (
                    not are_borrowed and not self.factoring and steps.mean_contraction() <= _FAST_CONTRACTION
                )
                return self.finish(factors, steps.step, factored_here=factored_here, is_plain=is_plain)
            is_excused = (
                bool(steps.taken)
                and not are_approximate
                and steps.can_accept
                and contraction * previous <= _GOOD_PAIR
            )
            if not (contraction <= _GOOD_CONTRACTION or is_excused):
                if is_newtons and not self.run.may_damp:
                    raise NotConverged("stalled")
                if is_newtons:
                    self.take_poor_step(factors, point, steps, tried, size)
                return _Outcome.POOR
            self.step_to(trial, size)
            steps.accept(tried.correction)
            if len(steps.taken) >= _STEPS_TO_JUDGE_A_RATE:
                rate = steps.mean_contraction(last=_STEPS_TO_JUDGE_A_RATE)
                if size * min(rate, 1.0) ** (factors.cost + _STEPS_ON_NEW_FACTORS) > self.tolerance:
                    break
        return _Outcome.SLOW

    def holds_at(self, x: Floats, *, is_noise: bool) -> bool:
        """Move to x if the residuals are small there."""
        with self.run.timing("jacobian"):
            jacobian = self.problem.jacobian(x)
        if not stopping.holds(jacobian.point, self.tolerance, is_noise=is_noise):
            return False
        self.x, self.known_jacobian = x, jacobian
        return True

    def is_rounding(self, factors: Inverse, steps: Broyden, trial: Floats) -> bool:
        if not stopping.may_be_rounding(self.x, steps.step):
            return False
        with self.run.timing("residuals"):
            after = self.problem.measure(trial)
        return stopping.is_rounding(steps.step, after, steps.scales, factors, self.tolerance)

    def take_poor_step(
        self, factors: Inverse, point: Point, steps: Broyden, tried: Trial, size: float
    ) -> None:
        attempt = partial(self.attempt, factors)
        share = self.search.share_of(steps.step, self.x, point, steps.scales, tried, attempt)
        self.step_to(self.x + share * steps.step, share * size)

    def finish(self, factors: Inverse, step: Floats, *, factored_here: bool, is_plain: bool) -> _Outcome:
        """The equations hold at x. Unless the factors show that they pin it down, new ones must decide."""
        if self.waypoint:
            return _Outcome.CONVERGED
        jacobian = self.jacobian()
        self.run.root = Root(self.problem, self.x, jacobian.point)
        self.run.freedom = factors.freedom
        with self.run.timing("check"):
            found = factors.probe(jacobian, across_periods=not is_plain and not factored_here)
            if not found.is_regular and not factored_here:
                self.doubted_root = True
                return _Outcome.SLOW
            if factored_here and self.factored:  # those factors speak for the point where they were made
                step, jacobian = self.x - self.factored.x, self.factored.jacobian
            if (blur := regularity.blur_of(self.x, step, found.response)) is None:
                return _Outcome.CONVERGED
            beyond = self.problem.jacobian(self.x + blur)
            self.problem.write(self.x)
            unknown = regularity.lost_in_the_blur(blur, jacobian.times, beyond.times, factors.solve)
        if unknown is not None:
            raise NotConverged("blurred", unknown=unknown)
        return _Outcome.CONVERGED
