"""Choosing in stages: each piece of news finds the past decided, and the rest is chosen anew."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from stackedsolve.experiments.derivatives.levers import Lever, Levers
from stackedsolve.native.library import Floats
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.request import News, Request
from stackedsolve.simulation.solve import solve_on
from stackedsolve.simulation.stages import inputs_of

# From the solution under the choices so far, and the levers that are left, to the solution under new ones.
Choose = Callable[[Answer, Levers], Answer]


def chosen_in_stages(
    grid: Grid, request: Request, levers: Sequence[Lever], choose: Choose, start_values: Floats | None
) -> Answer:
    inside = [news for news in request.all_news if news.period in request.horizon]
    chosen: list[News] = []
    first = answer = None
    for count, news in enumerate(inside, 1):
        known = request.with_news([*chosen, news])
        if answer is not None:  # an update is laid over its whole series, choices and all
            known = _with_choices_of(answer, known, levers)
        answer = solve_on(grid, known, start_values=start_values if answer is None else answer.path)
        first = first or answer
        left = [
            lever._replace(periods=range(max(news.period, lever.periods.start), lever.periods.stop))
            for lever in levers
            if lever.periods.stop > news.period
        ]
        if left and answer.stage.first == grid.column(news.period):
            answer = choose(answer, Levers(grid, left, inputs_of(grid, request.with_news(inside[:count]))))
        chosen = list(answer.request.all_news)
    assert first is not None and answer is not None
    if later := request.all_news[len(inside) :]:
        whole = answer.request.with_news([*chosen, *later])
        answer = replace(answer, request=_with_choices_of(answer, whole, levers))
    answer.run.started = first.run.started
    return answer


def _with_choices_of(answer: Answer, request: Request, levers: Sequence[Lever]) -> Request:
    grid = answer.grid
    cells = [
        Lever(key, range(period, period + 1))
        for key, periods, _ in levers
        for period in periods
        if grid.size <= grid.layout.rows[key] < grid.layout.parameter_rows.start
    ]
    each, last = Levers(grid, cells, answer.path), request.all_news[-1]
    changes = each.patches(each.values_in(answer.path)).changes
    return request.with_news([*request.all_news[:-1], last._replace(changes=(*last.changes, *changes))])
