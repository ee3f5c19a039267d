"""The distribution of Durbin and Watson's statistic, a ratio of quadratic forms in normal errors.

P(DW < d) is the chance that a weighted sum of squared normals is negative, with the eigenvalues of the
differencing matrix on the residuals' space, less d, as weights. Imhof's integral gives that exactly.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import integrate, linalg, optimize, special

from stackedsolve.native.library import Floats

MOST_EXACT = 1500  # observations. Past this the eigenvalues take seconds, and the normal is right to 0.001.


def statistic(residuals: Floats, order: int = 1) -> float:
    total = float(residuals @ residuals)
    return float(np.sum((residuals[order:] - residuals[:-order]) ** 2)) / total if total else math.nan


def probability(value: float, slopes: Floats, order: int = 1) -> float:
    """Of a statistic this low or lower, from independent errors and fixed regressors."""
    count, free = len(slopes), len(slopes) - slopes.shape[1]
    if math.isnan(value) or free < 2 or count <= order:
        return math.nan
    if count <= MOST_EXACT:
        rest = linalg.qr(slopes)[0][:, slopes.shape[1] :] if slopes.size else np.eye(count)
        changes = rest[order:] - rest[:-order]
        return _below(value, np.linalg.eigvalsh(changes.T @ changes))
    basis = np.linalg.qr(slopes)[0]
    changes = basis[order:] - basis[:-order]
    twice = np.pad(changes, ((order, 0), (0, 0))) - np.pad(changes, ((0, order), (0, 0)))
    total = 2 * (count - order) - np.sum(changes**2)
    squares = 6 * count - 8 * order - 2 * np.sum(twice**2) + np.sum((changes.T @ changes) ** 2)
    variance = 2 * (free * squares - total**2) / (free**2 * (free + 2))
    return float(special.ndtr((value - total / free) / math.sqrt(variance)))


def _below(value: float, eigenvalues: Floats) -> float:
    weights = eigenvalues - value
    weights = weights / (np.linalg.norm(weights) or 1.0)

    def integrand(u: float) -> float:
        return (
            math.sin(np.arctan(weights * u).sum() / 2) / u * math.exp(-np.log1p((weights * u) ** 2).sum() / 4)
        )

    integral = integrate.quad(integrand, 0, np.inf, epsabs=1e-12, limit=400, full_output=True)[0]
    return float(np.clip(0.5 - integral / math.pi, 0.0, 1.0))


def bounds(count: int, parameters: int, *, has_constant: bool, level: float = 0.05) -> tuple[float, float]:
    """The tables' critical values, which hold for any regressors. `parameters` counts the constant."""
    roots = 2 * (1 - np.cos(np.pi * np.arange(count) / count))
    first = 1 if has_constant else 0
    lower, upper = (
        optimize.brentq(lambda value, own=own: _below(value, own) - level, own[0], own[-1], xtol=1e-7)
        for own in (roots[first : first + count - parameters], roots[parameters:])
    )
    return lower, upper
