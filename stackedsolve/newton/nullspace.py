"""What makes a sparse matrix singular: its structure, or its numbers.

The structure is read from a maximum matching (Dulmage and Mendelsohn). Null vectors come from inverse
iteration on the shifted augmented matrix [[s, A], [A', -s]], which is regular whatever A is.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching
from scipy.sparse.linalg import splu

from stackedsolve.native.library import Floats

# Small enough that null vectors dominate within a few passes, and large enough to factor stably.
_SHIFT, _PASSES = 1e-9, 4
# A singular value this small, in a matrix scaled to 1, leaves no digit within the solver's tolerance.
_NULL = 1e-10


def dulmage_mendelsohn(matrix: sparse.sparray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the overdetermined part and the columns of the underdetermined part."""
    by_row = sparse.csr_array(matrix)
    return _unmatched_reach(by_row), _unmatched_reach(sparse.csr_array(by_row.T))


def _unmatched_reach(matrix: sparse.csr_array) -> np.ndarray:
    """Rows that an alternating path reaches from a row left out of a maximum matching."""
    size = matrix.shape[0]
    row_of_column = maximum_bipartite_matching(matrix, perm_type="row")
    unmatched = np.setdiff1d(np.arange(size), row_of_column)
    rows, columns = matrix.nonzero()
    matched = row_of_column[columns] >= 0
    tails = np.concatenate([rows[matched], np.full(len(unmatched), size)]).astype(np.int32)
    heads = np.concatenate([row_of_column[columns[matched]], unmatched]).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size + 1, size + 1))
    return np.sort(breadth_first_order(graph, size, return_predecessors=False)[1:])


def null_space(matrix: sparse.sparray, most: int = 8) -> Floats:
    """Orthonormal columns that a well-scaled matrix sends to nearly zero, by inverse iteration."""
    rows, columns = matrix.shape
    augmented = sparse.block_array(
        [[_SHIFT * sparse.eye_array(rows), matrix], [matrix.T, -_SHIFT * sparse.eye_array(columns)]],
        format="csc",
    )
    factors = splu(augmented, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    basis = np.random.default_rng(0).standard_normal((columns, min(most, columns)))
    for _ in range(_PASSES):
        basis = np.linalg.qr(factors.solve(np.vstack([np.zeros((rows, basis.shape[1])), basis]))[rows:])[0]
    image = np.vstack([matrix @ basis, np.zeros((basis.shape[1], basis.shape[1]))])
    _, values, directions = np.linalg.svd(image, full_matrices=False)
    return basis @ directions[values < _NULL].T


def whole_null_space(matrix: sparse.sparray) -> Floats:
    most = 8
    while (basis := null_space(matrix, most)).shape[1] == most < matrix.shape[1]:
        most *= 4
    return basis
