"""Sparse LU factors from a library: KLU where it is installed, else SciPy's SuperLU."""

from __future__ import annotations

import functools
import importlib
import os
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from stackedsolve.native.backend import is_native
from stackedsolve.native.library import Floats, Ints, ints

# KLU's own default: the diagonal stays the pivot, which keeps the fill low, unless it is this small.
_DIAGONAL_PREFERENCE = 0.001
# A hundred roundings. A pivot this small beside the terms that it is the sum of could as well be 0.
_CANCELLED = 2e-14


class SingularError(Exception):
    """The matrix has no usable inverse."""


class Columns(NamedTuple):
    """A square matrix in compressed columns."""

    starts: Ints
    rows: Ints
    values: Floats

    def to_scipy(self) -> sparse.csc_array:
        size = len(self.starts) - 1
        return sparse.csc_array((self.values, self.rows, self.starts), shape=(size, size))


class Triangles(NamedTuple):
    """`A[pivot_rows] = lower @ upper`. The diagonal is first in a lower column and last in an upper one."""

    lower: Columns
    upper: Columns
    pivot_rows: Ints


def backend() -> str:
    return "klu" if os.environ.get("STACKEDSOLVE_LU") != "scipy" and is_native() and _has_klu() else "scipy"


@functools.cache
def _has_klu() -> bool:
    try:
        importlib.import_module("nbklu")
    except (ImportError, OSError):  # not installed, or not allowed to load
        return False
    return True


def fill_reducing_order(structure: sparse.csr_array) -> Ints:
    """A symmetric ordering, found by factoring a diagonally dominant matrix of this structure."""
    size = structure.shape[0]
    matrix = sparse.csc_array((structure != 0) * 1.0 + 4.0 * size * sparse.eye_array(size))
    if backend() == "klu":
        return ints(_klu(Columns(ints(matrix.indptr), ints(matrix.indices), matrix.data), reorder=True)["Q"])
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return ints(np.argsort(factors.perm_c))


def factor_in_order(matrix: Columns) -> Triangles:
    """Factor with row pivoting, keeping the columns in their order."""
    if len(matrix.starts) == 1:
        return Triangles(matrix, matrix, matrix.rows)
    if backend() == "klu":
        parts = _klu(matrix, reorder=False)
        lower, upper = (Columns(parts[name + "p"], parts[name + "i"], parts[name + "x"]) for name in "LU")
        return checked(Triangles(lower, upper, parts["P"]))
    # Symmetric mode stops SuperLU from permuting the columns by their elimination tree.
    options: dict[str, Any] = {
        "relax": 1,
        "panel_size": 1,
        "options": {"SymmetricMode": True, "Equil": False},
    }
    return _superlu(matrix.to_scipy(), diag_pivot_thresh=_DIAGONAL_PREFERENCE, **options)[1]


def factor_whole(matrix: sparse.csc_array, order: str = "NATURAL") -> Any:
    """SuperLU's own object, with partial pivoting, for a matrix of any structure."""
    return _superlu(_with_full_rank(matrix), order)[0]


def factor_reordered(matrix: sparse.csc_array) -> tuple[Triangles, Ints]:
    """With columns in an order that keeps the fill low, and the column that stands in each place."""
    factors, triangles = _superlu(_with_full_rank(matrix), "COLAMD")
    return triangles, ints(np.argsort(factors.perm_c))


def _with_full_rank(matrix: sparse.csc_array) -> sparse.csc_array:
    """Where no row is left for a column, SuperLU reads past its arrays, and can kill the process."""
    if structural_rank(matrix) < matrix.shape[0]:
        raise SingularError
    return matrix


def _superlu(matrix: sparse.csc_array, order: str = "NATURAL", **options: Any) -> tuple[Any, Triangles]:
    if not np.isfinite(matrix.data).all():
        raise SingularError
    try:
        factors = splu(matrix, order, **options)
    except RuntimeError:
        raise SingularError from None
    parts = (part.sorted_indices() for part in (factors.L, factors.U))
    lower, upper = (Columns(ints(part.indptr), ints(part.indices), part.data) for part in parts)
    return factors, checked(Triangles(lower, upper, ints(np.argsort(factors.perm_r))))


def _klu(matrix: Columns, *, reorder: bool) -> dict[str, Any]:
    import nbklu

    solver = nbklu.KLUSolver32Real(singular_as_error=True)
    solver.common.btf = solver.common.scale = 0
    solver.common.tol, solver.common.initmem = _DIAGONAL_PREFERENCE, 2.0
    try:
        (solver.analyze if reorder else solver.analyze_given)(
            len(matrix.starts) - 1, matrix.starts, matrix.rows
        )
        solver.factor(matrix.values)
        return dict(solver.extract())
    except nbklu.KLUSingularException:
        raise SingularError from None
    except (nbklu.KLUOutOfMemoryException, nbklu.KLUTooLargeException):
        raise MemoryError from None
    finally:
        # The garbage collector does not free KLU's memory. And a failed step leaves a null pointer,
        # which close() would crash on.
        if solver.common.status != 0:
            failed_step = "symbolic" if solver.numeric is None else "numeric"
            setattr(solver, failed_step, None)
        solver.close()


def checked(factors: Triangles) -> Triangles:
    """Refuse a pivot that is only the rounding error left over from a cancellation."""
    upper = factors.upper
    magnitudes = np.abs(upper.values)
    pivots = magnitudes[upper.starts[1:] - 1]
    largest = np.maximum.reduceat(magnitudes, upper.starts[:-1])
    if not np.isfinite(largest).all():
        raise SingularError
    small = np.flatnonzero(pivots <= _CANCELLED * largest)
    if len(small):
        # A small pivot may also come from units. The sum of |L||U| behind it does not depend on them.
        terms = abs(factors.lower.to_scipy()[small, :]).multiply(abs(upper.to_scipy()[:, small]).T)
        if (pivots[small] <= _CANCELLED * terms.sum(axis=1)).any():
            raise SingularError
    return factors
