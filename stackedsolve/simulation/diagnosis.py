"""Why a solve failed, in the user's own names."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve.errors import SolveError, listing
from stackedsolve.model.evaluate import node_values
from stackedsolve.model.expression import UNARY, Expression, Leaf, references, subtree_starts
from stackedsolve.model.structure import incidence
from stackedsolve.newton.ladder import Unsolved
from stackedsolve.newton.linear import StackedJacobian
from stackedsolve.newton.nullspace import dulmage_mendelsohn, null_space
from stackedsolve.newton.sweep import first_singular_period
from stackedsolve.newton.system import System
from stackedsolve.simulation.explosion import explosive_series
from stackedsolve.simulation.grid import Grid
from stackedsolve.simulation.stages import Stage

# With leads, the null vectors of ten times as many take minutes.
_MOST_UNKNOWNS_ANALYSED = 4000
# An equation with less weight than this in a null vector only follows the fault.
_INVOLVED = 1e-3
# Relative misses: one worth naming, and one that is only rounding.
_VISIBLE_MISS, _ROUNDING_MISS = 1e-6, 1e-12
# Outside these shares, how far continuation got says nothing about the size of the shock.
_TELLING_SHARES = (0.1, 0.99)


class _Finding(NamedTuple):
    text: str
    row: int
    period: int  # within the system's window


def explain(stage: Stage, unsolved: Unsolved) -> SolveError:
    grid, system = stage.grid, unsolved.system
    cause, further = _findings(grid, unsolved)
    solved_up_to = system.first if system.periods < stage.periods else grid.stop
    further += explosive_series(grid, system.data, solved_up_to)
    if system.pattern.lead and _TELLING_SHARES[0] <= unsolved.reached < _TELLING_SHARES[1]:
        further.append(
            f"Continuation from the start values got {unsolved.reached:.0%} of the way, so a smaller shock "
            "may have a solution."
        )
    if system.terminal.kind != "data":
        further.append(
            f"The terminal condition is {system.terminal.kind}; another one, or a longer horizon, may help."
        )
    shown = slice(grid.first, system.first + system.periods)
    return SolveError(
        "No solution was found. " + "\n".join([cause.text, *further]),
        equation=grid.spelling(cause.row),
        period=grid.timeline.label(system.first + cause.period),
        last_iterate=grid.table(system.data[: grid.size, shown].T.copy(), range(grid.size), shown),
    )


def _findings(grid: Grid, unsolved: Unsolved) -> tuple[_Finding, list[str]]:
    """The cause, and what else may help."""
    system, failure = unsolved.system, unsolved.failure
    if failure.reason == "blurred":
        return _blurred(grid, system, *divmod(failure.unknown, grid.size)), []
    jacobian = system.jacobian(system.read())
    misses = (np.abs(jacobian.point.residual) / jacobian.point.sizes).reshape(system.shape)
    if (undefined := ~np.isfinite(misses)).any():
        period = int(np.argmax(undefined.any(axis=1)))
        row = int(system.pattern.order[np.argmax(undefined[period, system.pattern.order])])
        return _Finding(_undefined(grid, system, row, period), row, period), []
    # Its null vectors take seconds, and continuation that got anywhere has shown that the model is regular.
    is_regular = unsolved.reached > 0 and misses.size > _MOST_UNKNOWNS_ANALYSED
    singular = None if is_regular else _singular(grid, system, jacobian)
    if singular and failure.reason == "singular":
        return singular, []
    period, row = map(int, np.unravel_index(np.argmax(misses), misses.shape))
    further = [singular.text] if singular else []
    cause = _Finding(_stalled(grid, system, row, period, misses), row, period)
    return cause, further + _undefined_when_tried(grid, system)


def _blurred(grid: Grid, system: System, period: int, row: int) -> _Finding:
    column = system.first + period
    text = (
        f"{grid.place(row)} runs off towards infinity in {grid.timeline.label(column)}. At "
        f"{system.data[row, column]:.3g} the equations seem to hold, but only by rounding."
    )
    return _Finding(text, row, period)


def _stalled(grid: Grid, system: System, row: int, period: int, misses: np.ndarray) -> str:
    others = [
        grid.spelling(int(r)) for r in np.argsort(-misses[period])[1:5] if misses[period, r] > _VISIBLE_MISS
    ]
    text = (
        f"The iteration stalled. The worst equation is {grid.place(row)} in "
        f"{grid.timeline.label(system.first + period)}, which misses by {misses[period, row]:.2g} of "
        "its largest term."
    )
    if misses[period, row] < _ROUNDING_MISS:
        text += " The equations hold, but they do not pin the values down: the system is nearly singular."
    return text + (f" Next come {listing(others)}." if others else "")


def _undefined(grid: Grid, system: System, row: int, period: int) -> str:
    column = system.first + period
    cause = _first_undefined(grid, system, row, column) if period < system.periods else None
    return f"{grid.place(row)} is not defined in {grid.timeline.label(column)}" + (
        f": {cause}" if cause else "."
    )


def _undefined_when_tried(grid: Grid, system: System) -> list[str]:
    """A stall is often at the edge of a domain. Taking each equation at its word shows which."""
    program, before = system.program, system.window.copy()
    explicit = np.setdiff1d(np.arange(program.size), program.implicit)
    order = explicit[np.argsort(system.pattern.block_of[explicit], kind="stable")].astype(np.int32)
    program.right_sides.assign(system.data, system.first, system.periods, order, order, weight=1.0)
    if system.fixed is not None:
        np.copyto(system.window, before, where=system.fixed.T)
    undefined = ~np.isfinite(system.residual(system.read()).reshape(system.shape)[:, system.pattern.order])
    found = [
        _undefined(grid, system, int(system.pattern.order[at]), int(t))
        for t, at in np.argwhere(undefined)[:1]
    ]
    system.window[:] = before
    return [f"With the values that the other equations give, {text}" for text in found]


def _first_undefined(grid: Grid, system: System, row: int, column: int) -> str | None:
    """The innermost subexpression that is not finite and matters, with its inputs' values."""
    definition, expression = grid.definition, system.program.equations[row].residual

    def read(ref: Leaf) -> float:
        return float(system.data[grid.layout.rows[ref.name], column + ref.shift])

    values, starts = node_values(expression, read), subtree_starts(expression)
    at = len(expression) - 1
    if math.isfinite(values[at]):
        return None
    operands: list[int] = []
    while isinstance(expression[at], str):
        operands = [at - 1] if expression[at] in UNARY else [starts[at - 1] - 1, at - 1]
        deeper = next((operand for operand in operands if not math.isfinite(values[operand])), None)
        if deeper is None:
            break
        at, operands = deeper, []
    part: Expression = expression[starts[at] : at + 1]
    text = f"{definition.show(part, 200)} is {values[at]}"
    if operands:
        text += f", from {definition.show((*(float(f'{values[o]:.6g}') for o in operands), expression[at]))}"
    inputs = [f"{definition.show((ref,))} = {read(ref):.6g}" for ref in references(part)]
    return text + (f", with {listing(inputs, 12)}." if inputs else ".")


def _singular(grid: Grid, system: System, jacobian: StackedJacobian) -> _Finding | None:
    slopes, sizes = jacobian.slopes, jacobian.sizes_by_period
    window = _suspect_periods(system, slopes, sizes)
    matrix = sparse.diags_array(1 / sizes[window].ravel()) @ system.pattern.stacked(slopes[window])
    matrix = sparse.csr_array(matrix)
    if system.fixed is not None:  # what is held is known, and takes no part in the fault
        held = np.pad(system.fixed, ((0, system.tail), (0, 0)))[window].ravel()
        matrix = sparse.csr_array(
            matrix @ sparse.diags_array(np.where(held, 0.0, 1.0)) + sparse.diags_array(held.astype(float))
        )
        matrix.eliminate_zeros()
    rows, columns = dulmage_mendelsohn(matrix)
    by_text = len(dulmage_mendelsohn(incidence(grid.definition, same_period=not system.pattern.lead))[0])
    kind = "structurally singular" if by_text else "singular at the last iterate"
    fault = "have too few unknowns between them"
    if not len(rows):
        matrix = matrix @ sparse.diags_array(
            1 / np.maximum(abs(matrix).max(axis=0).toarray().ravel(), 1e-300)
        )
        rows, columns = (_involved(null_space(part)) for part in (matrix.T, matrix))
        kind, fault = "singular", "repeat or contradict each other"
    if not len(rows) or not len(columns):
        return None
    periods, equations = np.divmod(rows, system.program.size)
    unknowns = columns % system.program.size
    periods += window.start
    names = [grid.place(row) for row in dict.fromkeys(equations.tolist())]
    if len(names) == 1:
        cause = f"The equation for {names[0]} does not respond to an unknown of its own"
    else:
        cause = f"The equations for {listing(names, 12)} {fault}"
    text = (
        f"The system is {kind} in {grid.timeline.spans(np.unique(periods) + system.first)}. {cause}, "
        f"which leaves {listing(map(grid.spelling, dict.fromkeys(unknowns.tolist())), 12)} undetermined."
    )
    return _Finding(text, int(equations[0]), int(periods[0]))


def _suspect_periods(system: System, slopes: np.ndarray, sizes: np.ndarray) -> slice:
    """As many as can be analysed: around the first that is singular by itself, or else from the start."""
    count = max(1, _MOST_UNKNOWNS_ANALYSED // system.program.size)
    if count >= len(slopes):
        return slice(0, count)
    first = max(0, (first_singular_period(system.pattern, slopes, sizes) or 0) - count // 2)
    return slice(first, first + count)


def _involved(basis: np.ndarray) -> np.ndarray:
    weights = np.linalg.norm(basis, axis=1)
    return np.flatnonzero(weights > _INVOLVED * weights.max())
