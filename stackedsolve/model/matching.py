"""Giving each equation the unknown that it determines, where the language does not say.

Any one-to-one matching has the same solution. A good one puts an unknown's own slope on the Jacobian's
diagonal, which keeps the simultaneous blocks small, and makes "the equation for x" mean what its author
would. So this is a minimum-cost matching in the graph of equations and the unknowns that they hold.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching

from stackedsolve.errors import ModelError, listing
from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.expression import Ref, references

# From the most natural owner to the least. An unknown that stands only in another period leaves a zero
# on the diagonal, which costs far more than a choice between the sides.
_ALONE_ON_THE_LEFT, _ON_THE_LEFT, _IN_THIS_PERIOD, _IN_ANOTHER_PERIOD = 1.0, 2.0, 4.0, 1000.0


def matched(definition: Definition, unknowns: Sequence[str]) -> Definition:
    """The definition with an owner for every equation. Owners that it already states are kept."""
    equations = list(definition.equations)
    owned = {equation.name for equation in equations}
    open_places = [place for place, equation in enumerate(equations) if not equation.name]
    free = [name for name in unknowns if name not in owned]
    if len(open_places) != len(free):
        count = sum(equation.role == "solved" for equation in equations)
        raise ModelError(f"{definition.source}: has {count} equations for {len(unknowns)} unknowns.")
    if not free:
        return definition
    costs = _costs([equations[place] for place in open_places], free)
    equation_of_unknown = maximum_bipartite_matching(costs, perm_type="row")
    if (equation_of_unknown < 0).any():
        names = [definition.spelling(free[column]) for column in np.flatnonzero(equation_of_unknown < 0)]
        spare = np.setdiff1d(np.arange(len(free)), equation_of_unknown)
        raise ModelError(
            f"{definition.source}: no equation is left to determine {listing(names)}, while those in "
            f"line {listing(_line_of(equations[open_places[row]]) for row in spare)} have no unknown of "
            "their own."
        )
    for row, column in zip(*min_weight_full_bipartite_matching(costs), strict=True):
        equations[open_places[row]] = replace(equations[open_places[row]], name=free[column])
    return replace(definition, equations=tuple(equations))


def _line_of(equation: Equation) -> str:
    return f"{equation.line} of {equation.file}" if equation.file else str(equation.line)


def _costs(equations: Sequence[Equation], unknowns: Sequence[str]) -> sparse.csr_array:
    position = {name: column for column, name in enumerate(unknowns)}
    rows, columns, costs = [], [], []
    for row, equation in enumerate(equations):
        on_the_left, reads = set(references(equation.left)), set(equation.reads)
        for name in dict.fromkeys(ref.name for ref in equation.reads if ref.name in position):
            if equation.left == (Ref(name),):
                cost = _ALONE_ON_THE_LEFT
            elif Ref(name) in on_the_left:
                cost = _ON_THE_LEFT
            elif Ref(name) in reads:
                cost = _IN_THIS_PERIOD
            else:
                cost = _IN_ANOTHER_PERIOD
            rows.append(row)
            columns.append(position[name])
            costs.append(cost)
    places = np.array(rows, dtype=np.int32), np.array(columns, dtype=np.int32)
    return sparse.csr_array((costs, places), shape=(len(equations), len(unknowns)))
