"""A projection that fails late: the periods that do solve, and what had gone wrong in them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stackedsolve.banks.arrays import Patch
from stackedsolve.errors import SolveError
from stackedsolve.longrun.absurdity import absurdities, as_paragraph
from stackedsolve.longrun.distant import solved_part
from stackedsolve.longrun.extension import Extension
from stackedsolve.longrun.imbalance import drift_roots
from stackedsolve.longrun.snapshot import Snapshot
from stackedsolve.simulation.answer import Answer
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solve import solve

UNFINISHED = "UNFINISHED_PROJECTION"
_FEWEST_YEARS = 10  # in less, a drift cannot be told from the business cycle
_MOST_ROOTS = 3


def explain_late_failure(fault: SolveError, extension: Extension, request: Request) -> None:
    """Add `solved_part` to the error, and to its message what had been drifting."""
    grid = extension.grid
    if any(news.goals for news in request.all_news):  # a later goal moves the means in earlier periods
        return
    part = solved_part(grid, fault, lambda horizon: solve(grid.model, grid.bank, _until(request, horizon)))
    if part is None:
        return
    horizon = part.grid.horizon
    marker = Patch([UNFINISHED], horizon.start, np.ones((1, len(horizon))))
    frame = part.grid.to_frame([*part.patches(), marker])
    fault.solved_part = frame.iloc[: horizon.stop - min(grid.bank.timeline.first, horizon.start)]
    paragraphs = [f"The projection solves up to {grid.label(horizon[-1])}, and the cause may lie earlier."]
    if lines := absurdities(part, extension):
        paragraphs.append(as_paragraph("By then:", lines))
    if lines := _drifts(part, extension):
        paragraphs.append(as_paragraph("Out of balance all along:", lines))
    fault.args = ("\n".join([str(fault), *paragraphs]),)


def _until(request: Request, horizon: range) -> Request:
    return replace(
        request, horizon=horizon, news=tuple(news for news in request.news if news.period < horizon.stop)
    )


def _drifts(part: Answer, extension: Extension) -> list[str]:
    grid = part.grid
    if grid.periods < _FEWEST_YEARS * grid.timeline.frequency:
        return []
    snapshot = Snapshot(grid, part.path, grid.first + grid.periods // 3, extension.rules)
    roots = [one for one in drift_roots(snapshot) if not one.fades]
    return [f"{grid.place(one.row)}: {one.reason}." for one in roots[:_MOST_ROOTS]]
