"""Optimal policy: the instruments that minimise a loss, with each trial solved by the one solve function."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.names import NameIndex
from stackedsolve.errors import InputError
from stackedsolve.experiments.derivatives.levers import Lever, Levers, describe_levers, read_levers
from stackedsolve.experiments.steering.aim import Aim
from stackedsolve.experiments.steering.frame import Problem
from stackedsolve.experiments.steering.minimising import NoMinimum, minimise
from stackedsolve.experiments.steering.policy import Policy
from stackedsolve.experiments.steering.stages import chosen_in_stages
from stackedsolve.experiments.steering.trials import Search, Trial
from stackedsolve.native.library import Floats, Mask
from stackedsolve.native.threads import ONE_BLAS_THREAD
from stackedsolve.simulation.answer import Answer, Choice
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solve import solve_on
from stackedsolve.simulation.wording import periods_of


def optimal_answer(grid: Grid, request: Request, policy: Policy, start_values: Floats | None) -> Answer:
    levers = [lever for item in policy.instruments for lever in read_levers(grid, item, grid.horizon)]
    if len(levers) > limits.INSTRUMENTS:
        raise InputError(
            f"{len(levers):,} instrument values are more than the limit of {limits.INSTRUMENTS:,}. Give the "
            "instruments fewer periods, as in name:2030..2035."
        )
    if request.news and any(lever.key in grid.model.values for lever in levers):
        raise InputError(
            "A parameter cannot be chosen anew at each piece of news. Announce all from the start."
        )
    aim = Aim(grid, request, policy)
    chooser = _Chooser(aim, levers)
    if aim.request.joined:  # the rows are others now
        start_values = None
    with np.errstate(all="ignore"), ONE_BLAS_THREAD:
        answer = chosen_in_stages(aim.grid, aim.request, levers, chooser.choose, start_values)
    loss = aim.sign * aim.loss_at(answer.path.ravel()[aim.cells])[0].sum()
    if aim.request.joined:
        answer = _on_the_plain_grid(grid, answer)
    answer.run.used("optimal policy")
    binding = {
        text: [grid.label(period) for period in sorted(each)]
        for text, each in chooser.binding.items()
        if each
    }
    return replace(
        answer, choice=Choice(float(loss), binding, chooser.scalars), doubts=[*answer.doubts, *chooser.doubts]
    )


def _on_the_plain_grid(grid: Grid, joined: Answer) -> Answer:
    """The same solution, in the rows that the caller knows."""
    path = joined.path[[joined.grid.layout.rows[name] for name in grid.layout.names]]
    answer = solve_on(grid, replace(joined.request, joined=frozenset()), start_values=path)
    answer.run.started = joined.run.started
    return answer


class _Chooser:
    """Chooses in each stage, and notes what it has found."""

    def __init__(self, aim: Aim, levers: list[Lever]) -> None:
        self.aim = aim
        self.grid = aim.grid
        self.bounds = _bounds(aim.grid, aim.policy, levers)
        self.binding: dict[str, set[int]] = {}
        self.scalars: dict[str, float] = {}
        self.doubts: list[str] = []

    def choose(self, answer: Answer, levers: Levers) -> Answer:
        levers.refuse_means(answer.request)
        now = answer.request.all_news[-1].period
        lower, upper = np.array([self.bounds[lever.key, lever.periods[-1]] for lever in levers.each]).T
        search = Search(self.aim, answer, levers, now)
        start = search.first_trial(np.clip(levers.values_in(answer.path), lower, upper))
        is_equality = np.array([term.written.is_equality for term, _ in search.rows], dtype=bool)
        try:
            found = minimise(Problem(search.attempt, lower, upper, is_equality), start)
        except NoMinimum as fault:
            raise search.failure(fault) from None
        assert isinstance(found.trial, Trial)
        self._note_binding(search, found.binds, lower, upper)
        self.scalars |= levers.scalars(found.trial.values)
        at_lower, at_upper = np.split(found.binds[len(is_equality) :], 2)
        idle = [levers.each[index] for index in found.trial.undetermined(~at_lower & ~at_upper)]
        if idle and not self.doubts:
            cells = describe_levers(self.grid, idle)
            self.doubts.append(
                f"The policy is one of many: {cells} can move, alone or together, with no effect on the loss "
                "or the constraints. Put the instruments or their changes in the loss, or free fewer."
            )
        return found.trial.answer

    def _note_binding(self, search: Search, binds: Mask, lower: Floats, upper: Floats) -> None:
        """What binds from now on replaces what was expected to."""
        for periods in self.binding.values():
            periods -= set(range(search.now, self.grid.horizon.stop))
        labels = [(term.written.text, range(period, period + 1)) for term, period in search.rows]
        for relation, ends in ((">=", lower), ("<=", upper)):
            for lever, end in zip(search.levers.each, ends.tolist(), strict=True):
                labels.append((f"{self.grid.name(lever.key)} {relation} {end:g}", lever.periods))
        for index in np.flatnonzero(binds):
            text, span = labels[index]
            self.binding.setdefault(text, set()).update(span)


def _bounds(grid: Grid, policy: Policy, levers: list[Lever]) -> dict[tuple[str, int], tuple[float, float]]:
    """For each lever, by its key and last period. Where several apply, all hold."""
    keys = list(dict.fromkeys(lever.key for lever in levers))
    names = NameIndex([grid.name(key).removeprefix("%") for key in keys], "instrument")
    key_of = dict(zip(names.positions, keys, strict=True))
    found = {(lever.key, lever.periods[-1]): (-np.inf, np.inf) for lever in levers}
    for item, lower, upper in policy.bounds:
        pattern, _, span = item.partition(":")
        bounded = {key_of[name] for name in names.keys(pattern.removeprefix("%"))}
        periods = set(periods_of(grid, span, f"The bounds of {pattern}"))
        if not (own := [one for one in levers if one.key in bounded and not periods.isdisjoint(one.periods)]):
            raise InputError(f"{item} has bounds, but is no instrument in those periods.")
        for lever in own:
            place = lever.key, lever.periods[-1]
            found[place] = max(lower, found[place][0]), min(upper, found[place][1])
            if found[place][0] > found[place][1]:
                raise InputError(f"The bounds of {pattern} contradict each other in {grid.label(place[1])}.")
    return found
