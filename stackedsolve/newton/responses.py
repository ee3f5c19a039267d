"""How a solution responds to its inputs, by the implicit function theorem: `J dx = -(dF/du) du`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from stackedsolve.jacobian.evaluator import Evaluator
from stackedsolve.native.library import Floats
from stackedsolve.newton.linear import Factors
from stackedsolve.newton.system import System

# Beside a series that is rounding dust, any effect on that series would dwarf all others.
SMALLEST_SIZE = 1e-3


class Responses(NamedTuple):
    effects: Floats  # (outcome, input)
    reach: Floats  # each input's largest relative effect on anything


def input_jacobian(
    system: System, moves: sparse.csr_array, tape: Evaluator | None = None
) -> sparse.csc_array:
    """How the residuals move with inputs. A column of `moves` says how one moves the flattened data.

    For the history of an unknown, pass the program's own tape.
    """
    tape, data = tape or system.program.input_tape, system.data
    slopes = tape.derivatives(data, system.first, system.periods).slopes
    if system.fixed is not None:
        slopes[system.fixed[:, tape.entry_rows]] = 0.0
    moved_rows = np.diff(moves.indptr).reshape(data.shape).any(axis=1)
    entries = np.flatnonzero(moved_rows[tape.entry_columns])
    periods = np.arange(system.periods)[:, None]
    rows = periods * system.program.size + tape.entry_rows[entries]
    places = tape.entry_columns[entries].astype(np.int64) * data.shape[1] + tape.entry_shifts[entries]
    by_cell = sparse.csr_array(
        (slopes[:, entries].ravel(), (rows.ravel(), (places + system.first + periods).ravel())),
        shape=(system.shape[0] * system.shape[1], data.size),
    )
    return sparse.csc_array(by_cell @ moves)


def responses(factors: Factors, inputs: sparse.csc_array, outcomes: sparse.csr_array) -> Responses:
    effects = np.empty((outcomes.shape[0], inputs.shape[1]))
    reach = np.empty(inputs.shape[1])
    sizes = np.maximum(factors.sizes.ravel(), SMALLEST_SIZE)
    for index in range(inputs.shape[1]):
        right = np.zeros(inputs.shape[0])
        span = slice(inputs.indptr[index], inputs.indptr[index + 1])
        right[inputs.indices[span]] = -inputs.data[span]
        # Without leads the factors are pivoted throughout, and one check speaks for all.
        needs_check = index == 0 or factors.pattern.lead
        change = factors.solve_checked(right) if needs_check else factors.solve(right)
        effects[:, index] = outcomes @ change
        reach[index] = np.max(np.abs(change) / sizes)
    return Responses(effects, reach)
