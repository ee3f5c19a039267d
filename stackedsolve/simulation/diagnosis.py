"""Why a solve failed, in the user's own names."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from stackedsolve.errors import SolveError, listing
from stackedsolve.model.equations import Equation
from stackedsolve.model.evaluate import node_values
from stackedsolve.model.expression import UNARY, Expression, Ref, references, subtree_starts
from stackedsolve.model.structure import incidence
from stackedsolve.newton.ladder import Unsolved
from stackedsolve.newton.nullspace import dulmage_mendelsohn, null_space
from stackedsolve.newton.sweep import first_singular_period
from stackedsolve.newton.system import System
from stackedsolve.simulation.stability import explosive_series
from stackedsolve.simulation.workspace import Workspace

# With leads, the null vectors of ten times as many take minutes.
_MOST_UNKNOWNS_ANALYSED = 4000
_INVOLVED = 1e-3


def explain(space: Workspace, failure: Unsolved) -> SolveError:
    system = failure.system
    with np.errstate(all="ignore"):
        point, slopes = system.linearise(system.read())
        misses = (np.abs(point.residual) / point.sizes).reshape(system.shape)
        undefined = ~np.isfinite(misses)
        if undefined.any():
            period = int(np.argmax(undefined.any(axis=1)))
            row = int(system.pattern.order[np.argmax(undefined[period, system.pattern.order])])
            findings = [_undefined(space, system, row, period)]
        else:
            period, row = map(int, np.unravel_index(np.argmax(misses), misses.shape))
            singular = _singular(space, system, slopes, system.pivot_sizes(point))
            if singular and failure.reason == "singular":
                findings, row, period = [singular[0]], *singular[1:]
            else:
                findings = [_stalled(space, system, row, period, misses), *(singular or ())[:1]]
                findings += _undefined_when_tried(space, system)
        findings += explosive_series(space, system.first if system.periods < space.periods else space.stop)
    if system.pattern.lead and 0.1 <= failure.reached < 0.99:
        findings.append(
            f"Continuation from the start values got {failure.reached:.0%} of the way, so a smaller shock "
            "may have a solution."
        )
    if system.terminal != "data":
        findings.append(
            f"The terminal condition is {system.terminal}; another one, or a longer horizon, may help."
        )
    shown = slice(space.first, system.first + system.periods)
    size = system.program.size
    return SolveError(
        "No solution was found. " + "\n".join(findings),
        equation=space.spelling(row),
        period=space.timeline.label(system.first + period),
        last_iterate=space.table(space.data[:size, shown].T.copy(), range(size), shown),
    )


def _place(space: Workspace, row: int) -> str:
    equation = space.layout.program.equations[row]
    return space.spelling(row) + (
        f" ({space.layout.definition.source}:{equation.line})" if equation.line else ""
    )


def _stalled(space: Workspace, system: System, row: int, period: int, misses: np.ndarray) -> str:
    others = [space.spelling(int(r)) for r in np.argsort(-misses[period])[1:5] if misses[period, r] > 1e-6]
    text = (
        f"The iteration stalled. The worst equation is {_place(space, row)} in "
        f"{space.timeline.label(system.first + period)}, which misses by {misses[period, row]:.2g} of "
        "its largest term."
    )
    if misses[period, row] < 1e-12:
        text += " The equations hold, but they do not pin the values down: the system is nearly singular."
    return text + (f" Next come {listing(others)}." if others else "")


def _undefined(space: Workspace, system: System, row: int, period: int) -> str:
    column = system.first + period
    cause = first_undefined(space, system.program.equations[row], column) if period < system.periods else None
    return f"{_place(space, row)} is not defined in {space.timeline.label(column)}" + (
        f": {cause}" if cause else "."
    )


def _undefined_when_tried(space: Workspace, system: System) -> list[str]:
    """A stall is often at the edge of a domain. Taking each equation at its word shows which."""
    program, before = system.program, system.window.copy()
    explicit = np.setdiff1d(np.arange(program.size), program.implicit)
    order = explicit[np.argsort(system.pattern.block_of[explicit], kind="stable")].astype(np.int32)
    program.right_sides.assign(space.data, system.first, system.periods, order, order, weight=1.0)
    if system.fixed is not None:
        np.copyto(system.window, before, where=system.fixed.T)
    undefined = ~np.isfinite(system.residual(system.read()).reshape(system.shape)[:, system.pattern.order])
    found = [
        _undefined(space, system, int(system.pattern.order[at]), int(t))
        for t, at in np.argwhere(undefined)[:1]
    ]
    system.window[:] = before
    return [f"With the values that the other equations give, {text}" for text in found]


def first_undefined(space: Workspace, equation: Equation, column: int) -> str | None:
    """The innermost subexpression that is not finite and matters, with its inputs' values."""
    definition, expression = space.layout.definition, equation.residual

    def read(ref: Ref) -> float:
        return float(space.data[space.layout.rows[ref.name], column + ref.shift])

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


def _singular(
    space: Workspace, system: System, slopes: np.ndarray, sizes: np.ndarray
) -> tuple[str, int, int] | None:
    """The finding, with an equation and a period to point at."""
    window = _suspect_periods(system, slopes, sizes)
    matrix = sparse.diags_array(1 / sizes[window].ravel()) @ system.pattern.stacked(slopes[window])
    matrix = sparse.csr_array(matrix)
    if system.fixed is not None:  # what is held is known, and takes no part in the fault
        held = np.pad(system.fixed, ((0, system.tail), (0, 0)))[window].ravel()
        matrix = sparse.csr_array(matrix @ sparse.diags_array(1.0 * ~held) + sparse.diags_array(1.0 * held))
        matrix.eliminate_zeros()
    rows, columns = dulmage_mendelsohn(matrix)
    by_text = len(
        dulmage_mendelsohn(incidence(space.layout.definition, same_period=not system.pattern.lead))[0]
    )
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
    (periods, equations), unknowns = np.divmod(rows, system.program.size), columns % system.program.size
    periods += window.start
    names = [_place(space, row) for row in dict.fromkeys(equations.tolist())]
    if len(names) == 1:
        cause = f"The equation for {names[0]} does not respond to an unknown of its own"
    else:
        cause = f"The equations for {listing(names, 12)} {fault}"
    text = (
        f"The system is {kind} in {space.timeline.spans(np.unique(periods) + system.first)}. {cause}, "
        f"which leaves {listing(map(space.spelling, dict.fromkeys(unknowns.tolist())), 12)} undetermined."
    )
    return text, int(equations[0]), int(periods[0])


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
