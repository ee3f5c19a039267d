"""Newton's method, with Broyden steps on kept factors and a line search.

Progress is judged by the size of the next step (Deuflhard's natural monotonicity), which does not
depend on how the equations are scaled. Convergence needs a small step and a small residual.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from stackedsolve.native.library import Floats
from stackedsolve.newton.lu import SingularError
from stackedsolve.newton.sweep import KERNELS
from stackedsolve.newton.system import Point

log = logging.getLogger("stackedsolve")

TOLERANCE = 1e-10
_PHASES = ("compile", "pandas in", "residuals", "jacobian", "factor", "solve", "pandas out")
_ROUNDING_RESIDUAL = 2e-14
_ROUNDING_STEP = 1e-6
_NOISE, _NOISE_CAP, _NOISE_SAMPLES = 1e-14, 1e-13, 3
_PROGRESS_FLOOR = 1e-2
_MOST_BOLD_STEPS = 6
_BOLD_GROWTH = 10.0
_GOOD_CONTRACTION = 0.7
_MOST_BROYDEN_STEPS = 24
_SHORTEST_STEP = 1e-8
_SHORT_STEP = 0.02
_MOST_SHORT_STEPS = 6
_MOST_FACTORISATIONS = 60

Reason = Literal["undefined", "singular", "stalled"]


class Inverse(Protocol):
    jacobian_seconds: float

    @property
    def cost(self) -> float: ...
    @property
    def solve(self) -> Callable[[Floats], Floats]: ...
    def solve_checked(self, right: Floats) -> Floats: ...


class Problem(Protocol):
    def read(self) -> Floats: ...
    def write(self, x: Floats) -> None: ...
    def residual(self, x: Floats) -> Floats: ...
    def measure(self, x: Floats) -> Point: ...
    def factor(self, x: Floats) -> tuple[Point, Inverse]: ...


class NotConverged(Exception):
    """The problem's data hold the last iterate. `reached` is the share that continuation solved."""

    def __init__(self, reason: Reason, reached: float = 0.0) -> None:
        super().__init__(reason)
        self.reason, self.reached = reason, reached


@dataclass
class Run:
    """One solve: its tolerance, the factors that it may reuse, and what it has done so far."""

    tolerance: float = TOLERANCE
    factors: Inverse | None = None
    iterations: int = 0
    factorisations: int = 0
    residual: float = 0.0
    history: list[float] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(_PHASES, 0.0))

    def used(self, method: str) -> None:
        if method not in self.methods:
            self.methods.append(method)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] += time.perf_counter() - started


def _dot(a: Floats, b: Floats) -> float:
    # Not BLAS, whose threads cost more than they save on one pass over a vector.
    return float(np.einsum("i,i->", a, b))


def newton(
    problem: Problem, run: Run, *, tolerance: float | None = None, most: int = _MOST_FACTORISATIONS
) -> None:
    """Solve from the values in the problem's data, and leave the solution there.

    `run.factors` must be None or belong to a system of the same shape. `most` limits factorisations.
    """
    iteration = _Iteration(problem, run, tolerance or run.tolerance)
    try:
        try:
            iteration.converge(most)
        except (NotConverged, SingularError):
            if iteration.before_bold_steps is None:
                raise
            iteration.x, iteration.bold_steps, run.factors = iteration.before_bold_steps, 0, None
            iteration.converge(most)
    except (NotConverged, SingularError) as failure:
        problem.write(iteration.x)
        run.factors = None
        raise NotConverged(failure.reason if isinstance(failure, NotConverged) else "singular") from None


class _Iteration:
    def __init__(self, problem: Problem, run: Run, tolerance: float) -> None:
        self.problem, self.run, self.tolerance = problem, run, tolerance
        self.x = problem.read()
        self.bold_steps = _MOST_BOLD_STEPS
        self.before_bold_steps: Floats | None = None

    def converge(self, most: int) -> None:
        run, self.short_steps = self.run, 0
        with run.timing("residuals"):
            point = self.problem.measure(self.x)
        if not np.isfinite(point.residual).all():
            raise NotConverged("undefined")
        if run.factors is not None:
            run.used("kept factors")
            if self.iterate(point, run.factors, fresh=False):
                return
        for _ in range(most):
            run.factors = None  # frees their memory first
            run.factorisations += 1
            with run.timing("factor"):
                point, run.factors = self.problem.factor(self.x)
            run.seconds["jacobian"] += run.factors.jacobian_seconds
            run.seconds["factor"] -= run.factors.jacobian_seconds
            if self.iterate(point, run.factors, fresh=True):
                return
        raise NotConverged("stalled")

    def set_scales(self, point: Point) -> None:
        # Steps count relative to |x|, or absolutely below 1; the residuals guard smaller series.
        # A small difference of large terms cannot be more exact than those.
        self.strict = 1 / np.maximum(np.maximum(np.abs(self.x), 1.0), 1e-3 * point.magnitudes)
        # The floor keeps a series that starts at zero from dominating the measure of progress.
        self.weights = np.square(1 / np.maximum(point.magnitudes, _PROGRESS_FLOOR))

    def correction(self, factors: Inverse, x: Floats) -> tuple[Floats, Floats]:
        """The residual at x, and the step that the factors propose from there."""
        with self.run.timing("residuals"):
            residual = self.problem.residual(x)
        with self.run.timing("solve"):
            return residual, factors.solve(-residual)

    def advance(self, x: Floats, size: float) -> None:
        self.x = x
        self.run.iterations += 1
        self.run.history.append(size)
        log.debug("iteration %d: step %.1e", self.run.iterations, size)

    def accepts(self, x: Floats, size: float) -> bool:
        with self.run.timing("residuals"):
            worst = self.problem.measure(x).worst_residual()
        if not worst <= self.tolerance:
            return False
        self.advance(x, size)
        self.run.residual = worst
        return True

    def accepts_as_rounding(self, step: Floats, size: float, factors: Inverse) -> bool:
        """When steps stop shrinking, the rest may be rounding error that large series pass to small ones."""
        if not np.max(np.abs(step)) <= _ROUNDING_STEP * max(1.0, np.max(np.abs(self.x))):
            return False
        with self.run.timing("residuals"):
            point = self.problem.measure(self.x + step)
        misses, largest = np.abs(point.residual), np.max(point.magnitudes)
        if not np.max(misses * point.magnitudes / point.sizes) <= max(self.tolerance, _NOISE_CAP) * largest:
            return False
        signs = np.random.default_rng(0).standard_normal((_NOISE_SAMPLES, len(step)))
        noise = np.max([np.abs(factors.solve(sign * point.sizes)) for sign in signs], axis=0) * _NOISE
        noise = np.minimum(noise, _NOISE_CAP * largest) + _NOISE * min(1.0, largest)
        sizes = point.sizes * (1 + noise / (self.tolerance * point.magnitudes))
        if not (np.abs(step) <= noise + _ROUNDING_STEP / self.strict).all():
            return False
        # Above the tolerance, a step passes only if no residual has anything left to gain.
        worst = float(np.max(misses / sizes))
        settled = (np.abs(step) <= noise + self.tolerance / self.strict).all()
        if not worst <= (self.tolerance if settled else _ROUNDING_RESIDUAL):
            return False
        self.advance(self.x + step, size)
        self.run.residual = worst
        return True

    def iterate(self, point: Point, factors: Inverse, *, fresh: bool) -> bool:
        """Step on one set of factors until convergence (True), or until new ones would pay (False)."""
        self.set_scales(point)
        with self.run.timing("solve"):
            step = (factors.solve_checked if fresh else factors.solve)(-point.residual)
        earlier: list[tuple[Floats, float]] = []  # the step after each step, and that step's squared norm
        duals: list[Floats] = []
        contraction, count = 0.0, len(step)
        while len(earlier) < _MOST_BROYDEN_STEPS:
            trial = np.empty(count)
            duals.append(np.empty(count))
            size = KERNELS["take_step"](self.x, step, self.strict, self.weights, count, trial, duals[-1])
            if size <= self.tolerance and self.accepts(trial, size):
                return True
            residual, following = self.correction(factors, trial)
            overlap = _dot(duals[0], following)
            for (later, length), dual in zip(earlier, duals[1:], strict=True):
                overlap = KERNELS["add_and_dot"](following, overlap / length, later, dual, count)
            length = _dot(duals[-1], step)
            previous, contraction = contraction, self.norm(following) / math.sqrt(length or math.nan)
            if not contraction <= _GOOD_CONTRACTION:
                if self.accepts_as_rounding(step, size, factors):
                    return True
                if fresh and not earlier:
                    self.take_poor_step(point, factors, step, residual, following)
                return False
            self.advance(trial, size)
            following *= 1 / (1 - overlap / length)
            earlier.append((following, length))
            step = following
            rate = math.sqrt(contraction * previous)
            if len(earlier) > 2 and size * rate ** (factors.cost + 4) > self.tolerance:
                return False
        return False

    def norm(self, step: Floats) -> float:
        return math.sqrt(KERNELS["weighted_square"](step, self.weights, len(step)))

    def take_poor_step(
        self, point: Point, factors: Inverse, step: Floats, residual: Floats, following: Floats
    ) -> None:
        """Shorten a Newton step until either the next step or the scaled residual shrinks.

        A few are taken whole regardless: a step across a kink looks bad, yet lands on the right branch.
        """
        scales = np.maximum(point.sizes, 1e-3)
        before, length = float(np.linalg.norm(point.residual / scales)), self.norm(step)
        size = float(np.max(np.abs(step) * self.strict))
        share = 1.0
        while share >= _SHORTEST_STEP:
            after = float(np.linalg.norm(residual / scales))
            shrinks = self.norm(following) <= (1 - share / 4) * length or after <= (1 - share / 4) * before
            bold = share == 1 and self.bold_steps > 0 and self.norm(following) <= _BOLD_GROWTH * length
            if math.isfinite(after) and (shrinks or bold or size <= _ROUNDING_STEP):
                if bold and not shrinks:
                    self.bold_steps -= 1
                    if self.before_bold_steps is None:
                        self.before_bold_steps = self.x
                self.short_steps += share < _SHORT_STEP
                if self.short_steps > _MOST_SHORT_STEPS:
                    break
                return self.advance(self.x + share * step, share * size)
            self.run.used("line search")
            share /= 2 if share > _SHORT_STEP else 4
            residual, following = self.correction(factors, self.x + share * step)
        raise NotConverged("stalled")
