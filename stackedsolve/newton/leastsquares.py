"""Damped least squares, for a steady state whose equations may leave some levels free.

A unit root makes the static Jacobian singular, and Newton's step is then undefined or wild. Levenberg and
Marquardt's step is the shortest that helps, so a free level stays near its guess. The damping shrinks with
the residual, which keeps the convergence quadratic at such a root too (Yamashita and Fukushima).
"""

from __future__ import annotations

import contextlib

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from stackedsolve.native.library import Floats
from stackedsolve.newton.iteration import newton
from stackedsolve.newton.linear import StackedJacobian
from stackedsolve.newton.nullspace import whole_null_space
from stackedsolve.newton.problem import Freedom, NotConverged, Run
from stackedsolve.newton.stopping import relative_misses
from stackedsolve.newton.system import System

_MOST_STEPS = 200
_SMALLEST_UNIT = 0.1  # of an unknown: rates and deviations start at 0, and move by about this
# Beside slopes of 1. The least is well above rounding, which would otherwise move the free levels.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-9, 1e3
_SHARES = (1.0, 0.5, 0.25, 0.1)
_HARDLY_LESS, _MOST_SLOW_STEPS = 0.99, 10
_RUNAWAY = 1e4  # times its guess: a level that seems free out there is on its way to infinity


def damped_step(jacobian: sparse.csr_array, residual: Floats, damping: float) -> Floats:
    rows, columns = jacobian.shape
    blocks = [
        [damping * sparse.eye_array(rows), jacobian],
        [jacobian.T, -damping * sparse.eye_array(columns)],
    ]
    matrix = sparse.block_array(blocks, format="csc")
    right = np.concatenate([-residual, np.zeros(columns)])
    # The matrix is quasi-definite, so it seldom needs pivoting, which would cause five times the fill.
    with contextlib.suppress(RuntimeError):
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options={"SymmetricMode": True})
        step = factors.solve(right)
        for _ in range(3):
            step += (correction := factors.solve(right - matrix @ step))
        if np.abs(correction[rows:]).max() <= 1e-6 * np.abs(step[rows:]).max():
            return step[rows:]
    return splu(matrix, diag_pivot_thresh=0.1).solve(right)[rows:]


def settle(system: System, run: Run) -> None:
    """Solve one period from the values in its data. `run.freedom` then names the levels that are free."""
    guess = system.read()
    x = _minimised(system, run, guess)
    jacobian = system.jacobian(x)
    if not relative_misses(jacobian.point, run.tolerance).max() <= run.tolerance:
        raise NotConverged("stalled")
    basis = whole_null_space(_Scaled(jacobian, x).matrix)
    if not basis.size:
        return newton(system, run)
    growth = np.abs(x) / np.maximum(np.abs(guess), 1.0)
    free = np.sort(linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    if growth[free].max() > _RUNAWAY:
        raise NotConverged("blurred", unknown=int(free[np.argmax(growth[free])]))
    run.used("least squares")
    run.freedom = Freedom(free.tolist(), 0)


class _Scaled:
    """Each equation is measured by the largest term that a unit of any unknown would give it."""

    def __init__(self, jacobian: StackedJacobian, x: Floats) -> None:
        self.units = np.maximum(np.abs(x), _SMALLEST_UNIT)
        matrix = sparse.csr_array(jacobian.pattern.stacked(jacobian.slopes) @ sparse.diags_array(self.units))
        sizes = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), jacobian.row_sizes)
        self.weights = 1 / sizes
        self.matrix = sparse.csr_array(sparse.diags_array(self.weights) @ matrix)

    def norm(self, residual: Floats) -> float:
        return float(np.linalg.norm(residual * self.weights))


def _minimised(system: System, run: Run, x: Floats) -> Floats:
    """Go on until rounding stops the fall, since a small residual may hide a large error."""
    damping, slow_steps = _FIRST_DAMPING, 0
    for _ in range(_MOST_STEPS):
        jacobian = system.jacobian(x)
        if not np.isfinite(jacobian.point.residual).all():
            raise NotConverged("undefined")
        scaled = _Scaled(jacobian, x)
        holds = relative_misses(jacobian.point, run.tolerance).max() <= run.tolerance
        size = scaled.norm(jacobian.point.residual)
        if not size or damping > _MOST_DAMPING or slow_steps > (0 if holds else _MOST_SLOW_STEPS):
            break
        run.factorisations += 1
        residual = jacobian.point.residual * scaled.weights
        step = damped_step(scaled.matrix, residual, max(damping * min(1.0, size), _LEAST_DAMPING))
        for share in _SHARES:
            trial = x + share * step * scaled.units
            if (after := scaled.norm(system.residual(trial))) < size:
                x, damping = trial, damping / 10 if share == 1 else damping * 2
                slow_steps = slow_steps + 1 if after > (0.5 if holds else _HARDLY_LESS) * size else 0
                run.stepped(share * float(np.abs(step).max()))
                break
        else:
            damping, slow_steps = 10 * max(damping, _FIRST_DAMPING), slow_steps + 1
    return x
