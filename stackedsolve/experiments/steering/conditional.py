"""A conditional forecast: the smallest weighted changes in some inputs that meet fewer goals.

With A the goals' slopes by the changes, the smallest that meet the linearised goals come from A's
pseudo-inverse (Doan, Litterman and Sims; Waggoner and Zha). That is repeated at each new solution, as in the
Gauss-Newton method. Where it stands still, the goals hold and the changes are a combination of A's rows,
which is the condition for the smallest. Where it does not settle, the optimiser of optimal policy takes over.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve import limits
from stackedsolve.banks.names import split_names
from stackedsolve.errors import InputError, SolveError
from stackedsolve.experiments.baseline import Baseline
from stackedsolve.experiments.derivatives.levers import Lever, Levers, read_levers
from stackedsolve.experiments.derivatives.linearised import Linearised
from stackedsolve.experiments.steering.frame import Curvature, Problem
from stackedsolve.experiments.steering.stages import chosen_in_stages
from stackedsolve.native.library import Floats
from stackedsolve.newton.problem import log
from stackedsolve.newton.regularity import random_side
from stackedsolve.newton.responses import SMALLEST_SIZE
from stackedsolve.simulation.answer import Answer, Choice
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Goal, Request
from stackedsolve.simulation.solve import solve_on
from stackedsolve.simulation.stages import inputs_of
from stackedsolve.simulation.wording import describe_cells, describe_targets

_MOST_STEPS = 40
_SETTLED = 1e-8  # a step beside the changes. Their sum of squares is then right to rounding.
_NUDGE = 1e-4
_SHORTEST_SHARE = 0.01
_SHARE_OF_TOLERANCE = 0.3  # the last solve, which checks the goals, may move the last digits
# Goals whose slopes, scaled to 1, are this near to dependent cannot all be steered.
_DEPENDENT = 1e-9
_NO_EFFECT = 1e-12  # beside the goal that moves most, each for its size
_INVOLVED = 0.05  # a goal with this weight in such a dependence is named


def conditional_answer(
    grid: Grid, request: Request, means: Sequence[str], weights: Sequence[tuple[str, float]],
    start_values: Floats | None,
) -> Answer:  # fmt: skip
    """The request's goals have no means of their own."""
    goals = [goal for news in request.all_news for goal in news.goals]
    if not goals or not means:
        raise InputError("Weights need goals, and means to meet them.")
    default = range(grid.horizon.start, max(goal.target.period for goal in goals) + 1)
    levers = [lever for item in split_names(means) for lever in read_levers(grid, item, default)]
    if others := [lever.key for lever in levers if lever.key not in grid.layout.exogenous]:
        raise InputError(f"{grid.name(others[0])} cannot be a means: it is not an exogenous series.")
    if len(goals) * len(levers) > limits.ARRAY_CELLS:
        raise InputError(
            f"{len(goals):,} goals by {len(levers):,} means are past the limit of {limits.ARRAY_CELLS:,}."
        )
    by_key = _weights_by_key(grid, levers, weights)

    def choose(answer: Answer, left: Levers) -> Answer:
        now = answer.request.all_news[-1].period
        known = {goal.target: goal for news in request.all_news if news.period <= now for goal in news.goals}
        if not (ahead := [goal for goal in known.values() if goal.target.period >= now]):
            return answer
        return _Search(answer, left, ahead, np.array([by_key[lever.key] for lever in left.each])).smallest()

    without_goals = request.with_news(
        [news._replace(goals=(), is_news=bool(news.goals)) for news in request.all_news]
    )
    found = chosen_in_stages(grid, without_goals, levers, choose, start_values)
    pairs = zip(found.request.all_news, request.all_news, strict=True)
    with_goals = found.request.with_news([news._replace(goals=asked.goals) for news, asked in pairs])
    answer = solve_on(grid, with_goals, start_values=found.path)
    answer.run.started = found.run.started
    answer.run.used("smallest means")
    every = Levers(grid, levers, inputs_of(grid, request))
    changes = every.values_in(answer.path) - every.given_values
    size = float(np.array([by_key[lever.key] for lever in levers]) @ changes**2)
    return replace(answer, choice=Choice(size, {}, every.scalars(changes)))


def _weights_by_key(
    grid: Grid, levers: list[Lever], weights: Sequence[tuple[str, float]]
) -> dict[str, float]:
    by_key = dict.fromkeys((lever.key for lever in levers), 1.0)
    for pattern, weight in weights:
        if not (keys := [key for key in grid.layout.exogenous.keys(pattern) if key in by_key]):
            raise InputError(f"{pattern} has a weight, but is not among the means.")
        by_key |= dict.fromkeys(keys, weight)
    return by_key


class _Point(NamedTuple):
    """As the general optimiser wants it."""

    values: Floats  # the changes, each times the root of its weight
    slacks: Floats  # by which the goals are missed
    sizes: Floats
    slack_slopes: Floats
    answer: Answer
    linearised: Linearised

    @property
    def loss(self) -> float:
        return float(self.values @ self.values)

    @property
    def gradient(self) -> Floats:
        return 2 * self.values

    def curvature(self) -> Curvature:
        unit, identity = math.sqrt(self.loss) or 1.0, np.eye(len(self.values))
        return Curvature(unit * identity, 2 * unit**2 * identity, np.full(len(identity), unit))

    @property
    def meets_goals(self) -> bool:
        return bool(
            (np.abs(self.slacks) <= _SHARE_OF_TOLERANCE * self.answer.request.tolerance * self.sizes).all()
        )


class _Steps(NamedTuple):
    restoring: Floats  # the shortest to the linearised goals
    shrinking: Floats  # along them, to the smallest changes

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.restoring + self.shrinking))


class _Search:
    def __init__(self, answer: Answer, levers: Levers, goals: list[Goal], weights: Floats) -> None:
        self.grid = grid = answer.grid
        self.first, self.levers, self.goals, self.units = answer, levers, goals, weights**-0.5
        self.origin = levers.given_values
        self.baseline = Baseline.for_nearby_solves(answer)
        self.moves = levers.moves()
        self.wanted = np.array([goal.value for goal in goals])
        rows = np.array([grid.layout.rows[goal.target.key] for goal in goals])
        columns = np.array([grid.column(goal.target.period) for goal in goals])
        own = rows * grid.timeline.length + columns
        self.cells = np.concatenate([own, own - 1])
        self.places = (columns - answer.stage.first) * grid.size + rows
        self.is_change = np.array([goal.target.is_change for goal in goals])
        self.sums = sparse.hstack(
            [sparse.eye_array(len(goals)), sparse.diags_array(-1.0 * self.is_change)], "csr"
        )
        self.sums.eliminate_zeros()
        self.near: Linearised | None = None  # at the start

    def smallest(self) -> Answer:
        point = self.at(np.zeros(len(self.levers)))
        self.steps(point)  # which refuses goals that cannot be steered
        self.near = point.linearised
        point, is_settled = self.by_gauss_newton(point)
        if not is_settled:
            with contextlib.suppress(SolveError):
                point, is_settled = self.by_the_optimiser(point)
        if not is_settled:
            targets = describe_targets(self.grid, (goal.target for goal in self.goals))
            raise SolveError(
                f"No smallest changes were found that meet the goals ({targets}). They may be out of reach.",
                last_iterate=self.grid.unknowns_in(point.answer.path),
            )
        return point.answer

    def by_gauss_newton(self, point: _Point) -> tuple[_Point, bool]:
        steps, share = self.steps(point), 1.0
        # Means that are alike could settle on the largest changes. Only the smallest survive a nudge.
        nudge = random_side(_NUDGE * steps.restoring)
        for count in range(_MOST_STEPS):
            log.info("conditional forecast: step %d", count + 1)
            if point.meets_goals and np.linalg.norm(steps.shrinking) <= _SETTLED * math.sqrt(point.loss):
                return point, True
            if share < _SHORTEST_SHARE:
                break
            try:
                trial = self.at(point.values + share * (steps.restoring + steps.shrinking + nudge))
                following = self.steps(trial)
            except SolveError:
                share /= 4
                continue
            if following.length <= max((1 - share / 10) * steps.length, _SETTLED * math.sqrt(trial.loss)):
                point, steps, share, nudge = trial, following, min(1.0, 1.5 * share), 0 * nudge
            else:
                share /= 2
        return point, False

    def by_the_optimiser(self, point: _Point) -> tuple[_Point, bool]:
        """For kinks and strong curvature."""
        from stackedsolve.experiments.steering.minimising import NoMinimum, minimise  # slow to import

        if len(self.levers) > limits.INSTRUMENTS:
            return point, False
        free = np.full(len(self.levers), np.inf)
        try:
            found = minimise(Problem(self.at, -free, free, np.ones(len(self.goals), dtype=bool)), point).trial
        except NoMinimum:
            return point, False
        assert isinstance(found, _Point)
        if not found.meets_goals:  # the optimiser's tolerance is wider than a solve's
            found = self.at(found.values + self.steps(found).restoring)
        return found, found.meets_goals

    def at(self, changes: Floats) -> _Point:
        if not np.isfinite(changes).all():
            raise SolveError("The changes are not numbers.")
        request = self.levers.set_in(self.first.request, self.origin + self.units * changes)
        answer = self.baseline.attempt(request) if self.near else self.baseline.solve(request)
        linearised = Linearised(answer.stage, answer.path, self.moves, self.cells, self.near)
        misses = self.sums @ answer.path.ravel()[self.cells] - self.wanted
        if np.isnan(misses).any():
            label = self.grid.timeline.label(self.grid.first - 1)
            raise InputError(f"A goal for a change needs the series' value in {label}.")
        sizes = np.maximum(linearised.jacobian.point.magnitudes[self.places], np.abs(self.wanted))
        return _Point(changes, misses, sizes, linearised.pull(self.sums) * self.units, answer, linearised)

    def steps(self, point: _Point) -> _Steps:
        lengths = np.linalg.norm(point.slack_slopes, axis=1)
        sizes = np.maximum(point.sizes, SMALLEST_SIZE)
        # A goal that moves by rounding alone must not be scaled up to one that can be steered.
        lengths = np.where(lengths > _NO_EFFECT * sizes * np.max(lengths / sizes), lengths, np.inf)
        left, singular, right = np.linalg.svd(point.slack_slopes / lengths[:, None], full_matrices=False)
        if (kept := singular > _DEPENDENT).sum() < len(self.goals):
            self.refuse(left[:, kept])
        restoring = -((point.slacks / lengths) @ left / singular) @ right
        return _Steps(restoring, (right @ point.values) @ right - point.values)

    def refuse(self, reachable: Floats) -> None:
        """Only at the start is it the question's fault; later it is a bad step."""
        stuck = np.flatnonzero(1 - (reachable**2).sum(axis=1) > _INVOLVED**2)
        targets = describe_targets(self.grid, (self.goals[index].target for index in stuck))
        means = describe_cells(self.grid, self.levers.cells)
        raise (SolveError if self.near else InputError)(
            f"The means cannot move the goals independently: {targets} cannot be steered by {means}. Free "
            "other means or earlier periods, or drop a goal."
        )
