"""Tests of an estimate: of its residuals, of restrictions and of breaks.

One equation by least squares gets the classical F and likelihood-ratio tests. Instruments and systems get
Wald's. Where the equation is not linear, its slopes at the estimate stand for the regressors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from stackedsolve.errors import InputError
from stackedsolve.estimation import durbin_watson
from stackedsolve.estimation.fitting import Fit
from stackedsolve.estimation.restrictions import Restriction, as_matrix
from stackedsolve.native.library import Floats

_DECIDED = 1e-10  # a direction with this share of a variance scaled to 1 has none
_MOST_COINTEGRATED = 6  # series, in MacKinnon's tables


class Test(NamedTuple):
    test: str
    statistic: float
    distribution: str
    p: float


def _f_test(name: str, restricted: float, free: float, count: int, left: int) -> Test:
    value = max(restricted - free, 0.0) / count / (free / left) if free > 0 and left > 0 else math.nan
    return Test(name, value, f"F({count}, {left})", float(special.fdtrc(count, left, value)))


def _chi_square(name: str, value: float, count: int) -> Test:
    return Test(name, value, f"chi2({count})", float(special.chdtrc(count, value)))


def _unexplained(values: Floats, regressors: Floats) -> float:
    lengths = np.linalg.norm(regressors, axis=0)
    scaled = regressors[:, lengths > 0] / lengths[lengths > 0]
    return float(np.sum((values - scaled @ np.linalg.lstsq(scaled, values)[0]) ** 2))


def has_constant(found: Fit, index: int) -> bool:
    count = len(found.problem.rows)
    return _unexplained(np.ones(count), found.slopes[index]) <= _DECIDED * count


def own_slopes(found: Fit, index: int) -> Floats:
    return found.slopes[index][:, found.slopes[index].any(axis=0)]


def durbin_watson_test(found: Fit, index: int, order: int) -> Test:
    name = "Durbin-Watson" + (f", order {order}" if order > 1 else "")
    value = durbin_watson.statistic(found.residuals[index], order)
    if not found.problem.is_plain:
        return Test(name, value, "", math.nan)
    kind = "exact" if found.problem.regressions[0].is_linear and not found.problem.ar else "linearised"
    kind = kind if len(found.problem.rows) <= durbin_watson.MOST_EXACT else "normal"
    return Test(name, value, kind, durbin_watson.probability(value, found.slopes[index], order))


def breusch_godfrey(found: Fit, index: int, order: int) -> Test:
    """Residuals before the sample count as 0. With instruments, the regressors are their fitted values."""
    residuals, slopes = found.residuals[index], own_slopes(found, index)
    left = len(residuals) - slopes.shape[1] - order
    if not isinstance(order, int) or order < 1 or left < 1:
        raise InputError(f"{found.problem.title}: the sample leaves no room for a test of order {order}.")
    if (basis := found.problem.instrument_basis) is not None:
        slopes = basis @ (basis.T @ slopes)
    lags = [np.pad(residuals[:-lag], (lag, 0)) for lag in range(1, order + 1)]
    squares = _unexplained(residuals, slopes), _unexplained(residuals, np.column_stack([slopes, *lags]))
    return _f_test(f"Breusch-Godfrey, order {order}", *squares, order, left)


def regression_test(found: Fit, actual: Floats) -> Test:
    total = float(np.sum((actual - actual.mean()) ** 2))
    return _f_test("All but the constant", total, found.squares, found.free - 1, len(actual) - found.free)


def sargan(found: Fit) -> Test | None:
    basis, problem = found.problem.instrument_basis, found.problem
    if basis is None or (count := basis.shape[1] * len(found.residuals) - found.free) < 1:
        return None
    explained = found.residuals @ basis
    covariance = found.residuals @ found.residuals.T / len(problem.rows)
    inverse = np.linalg.pinv(covariance if problem.is_system else np.diag(covariance.diagonal()))
    return _chi_square("Sargan, of the instruments", float(np.sum(explained * (inverse @ explained))), count)


def allowed_rise(observations: int, restrictions: int, level: float = 0.05) -> float:
    """The share by which restrictions may raise the root mean square of the residuals, before LR rejects."""
    return math.expm1(special.chdtri(restrictions, level) / (2 * observations))


def likelihood_ratio(restricted: Fit, free: Fit) -> Test:
    covariances = (one.residuals @ one.residuals.T for one in (restricted, free))
    with np.errstate(all="ignore"):
        logarithm = np.subtract(*(np.linalg.slogdet(covariance)[1] for covariance in covariances))
    return _chi_square(
        "Restrictions, LR", max(len(free.problem.rows) * float(logarithm), 0.0), free.free - restricted.free
    )


def between(restricted: Fit, free: Fit, restrictions: Sequence[Restriction]) -> list[Test]:
    problem, count = free.problem, free.free - restricted.free
    if count < 1:
        return []
    if problem.is_plain:
        test = _f_test(
            "Restrictions, F", restricted.squares, free.squares, count, len(problem.rows) - free.free
        )
        return [test, likelihood_ratio(restricted, free)]
    tests = [wald(free.values, free.covariance, problem.leaves, restrictions)]
    is_likelihood = problem.is_system and problem.iterate and problem.instruments is None
    return [*tests, likelihood_ratio(restricted, free)] if is_likelihood else tests


def wald(
    values: Floats, covariance: Floats, leaves: Sequence[str], restrictions: Sequence[Restriction]
) -> Test:
    matrix, wanted = as_matrix(restrictions, leaves)
    return _wald("Restrictions, Wald", matrix @ values - wanted, matrix @ covariance @ matrix.T)


def _wald(name: str, misses: Floats, covariance: Floats) -> Test:
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    scales = 1 / np.where(deviations > 0, deviations, np.inf)
    variances, directions = np.linalg.eigh(covariance * scales * scales[:, None])
    kept = variances > _DECIDED
    return _chi_square(
        name, float(np.sum(((misses * scales) @ directions[:, kept]) ** 2 / variances[kept])), int(kept.sum())
    )


def engle_granger(found: Fit) -> Test:
    """Dickey and Fuller's t for a unit root in the residuals, with MacKinnon's probability."""
    from statsmodels.tsa.adfvalues import mackinnonp  # slow to import

    earlier, changes = found.residuals[0, :-1], np.diff(found.residuals[0])
    is_centred = has_constant(found, 0)
    # The left-hand side, and each regressor but the constant.
    series = found.free if is_centred else found.free + 1
    with np.errstate(all="ignore"):
        variance = np.divide(_unexplained(changes, earlier[:, None]), len(changes) - 1)
        value = float(earlier @ changes / np.sqrt(variance * (earlier @ earlier)))
    is_tabled = math.isfinite(value) and 1 <= series <= _MOST_COINTEGRATED
    p = float(mackinnonp(value, "c" if is_centred else "n", series)) if is_tabled else math.nan
    return Test("Engle-Granger, of no cointegration", value, f"MacKinnon({series})", p)


def chow(found: Fit, first_after: int, label: str) -> Test:
    """Where one side of the break is too short for an estimate of its own, the predictive test."""
    problem, rows = found.problem, found.problem.rows
    parts = range(rows.start, first_after), range(first_after, rows.stop)
    shorter, longer = sorted(parts, key=len)
    if not shorter or not found.free:
        raise InputError(f"{problem.title}: a break in {label} leaves nothing to compare.")
    if problem.is_plain and len(shorter) <= found.free:
        name = f"Chow, predictive, break in {label}"
        squares = found.again(rows=longer).squares
        return _f_test(name, found.squares, squares, len(shorter), len(longer) - found.free)
    name = f"Chow, break in {label}"
    before, after = (found.again(rows=part) for part in parts)
    if problem.is_plain:
        return _f_test(
            name, found.squares, before.squares + after.squares, found.free, len(rows) - 2 * found.free
        )
    return _wald(name, before.values - after.values, before.covariance + after.covariance)
