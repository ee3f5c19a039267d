"""The estimators: least squares, with instruments or autoregressive errors, and weighted across equations.

Each minimises a sum of squares. Instruments project the residuals on their own span, which is two-stage least
squares. A system weighs the equations by the inverse covariance of a first step's residuals (Zellner for SUR,
and with Theil for 3SLS).
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from stackedsolve.errors import InputError, SolveError, listing
from stackedsolve.estimation.constrained import Minimiser, Minimum
from stackedsolve.estimation.leastsquares import Collinear, Factored
from stackedsolve.estimation.problem import Problem
from stackedsolve.estimation.restrictions import Restriction, Space
from stackedsolve.native.library import Floats

# Autoregressive errors often have two minima, one of them near a unit root.
_FIRST_RHOS = (0.0, 0.6, 0.95)
_MOST_ROUNDS = 5000  # of Cochrane-Orcutt, or of an iterated system. Both converge only linearly.
_DEPENDENT = 1e-7  # of residuals scaled to 1. Shares that sum to 1 in data of eight digits come this near.


class Fit(NamedTuple):
    problem: Problem
    values: Floats
    covariance: Floats
    residuals: Floats  # (equation, period)
    slopes: Floats  # of the residuals: (equation, period, free parameter)
    used: Floats  # degrees of freedom, by equation
    binding: list[Restriction]
    has_other_minima: bool

    @property
    def name(self) -> str:
        return listing((regression.name for regression in self.problem.regressions), 4)

    @property
    def free(self) -> int:
        return int(self.slopes.shape[2])

    @property
    def squares(self) -> float:
        return float(np.sum(self.residuals**2))

    @property
    def equalities(self) -> list[Restriction]:
        """With the inequalities that bind."""
        binding = [one._replace(is_equality=True) for one in self.binding]
        return [*(one for one in self.problem.restrictions if one.is_equality), *binding]

    def again(self, *, rows: range | None = None, restrictions: list[Restriction] | None = None) -> Fit:
        """From this estimate, on other periods or under other restrictions."""
        start = dict(zip(self.problem.leaves, self.values.tolist(), strict=True))
        restrictions = self.equalities if restrictions is None else restrictions
        return fit(
            replace(self.problem, start=start, rows=rows or self.problem.rows, restrictions=restrictions)
        )


def fit(problem: Problem) -> Fit:
    with np.errstate(all="ignore"):
        _require_observations(problem)
        found, weights = _first_step(problem), None
        if problem.is_system:
            found, weights = _weighted_steps(problem, found)
        return _with_covariance(problem, found, weights)


def _require_observations(problem: Problem) -> None:
    space = Space([one for one in problem.restrictions if one.is_equality], problem.leaves)
    count = len(problem.rows)
    if len(space.free) >= count * len(problem.regressions):
        names = listing(problem.leaves[place][1:] for place in space.free)
        raise InputError(
            f"{problem.title}: {count} observations are too few for {len(space.free)} parameters ({names})."
        )
    if (basis := problem.instrument_basis) is not None and basis.shape[1] >= count:
        raise InputError(f"{problem.title}: {count} observations are too few for so many instruments.")


def _is_linear(problem: Problem) -> bool:
    return all(regression.is_linear for regression in problem.regressions)


def _first_step(problem: Problem) -> Minimum:
    start = np.array([problem.start[leaf] for leaf in problem.own_leaves])
    if unset := [leaf[1:] for leaf in problem.own_leaves if np.isnan(problem.start[leaf])]:
        if not _is_linear(problem):
            raise InputError(
                f"{problem.title}: the equation is not linear in its parameters, so {listing(unset)} need "
                "start values. Give them with --set (in Python, with_parameters)."
            )
        start = np.nan_to_num(start)
    # Errors before the sample are needed for the autoregression, so the start is fitted to them too.
    plain = replace(problem, ar=0, rows=range(problem.rows.start - problem.ar, problem.rows.stop))
    plain = replace(plain, rows=problem.rows) if problem.instruments is not None else plain
    found = Minimiser(plain, None, [], is_linear=_is_linear(problem)).minimum([start])
    if not problem.ar:
        return found._replace(has_others=False)
    if problem.cochrane_orcutt:
        return _cochrane_orcutt(problem, found.values)
    first_lags = np.tile(np.eye(problem.ar)[0], len(problem.regressions))
    starts = [np.append(found.values, rho * first_lags) for rho in _FIRST_RHOS]
    return Minimiser(problem, None, [], is_linear=False).minimum(starts)


def _rhos_held(problem: Problem, values: Floats) -> list[Restriction]:
    own = len(problem.own_leaves)
    return [
        Restriction("", {leaf: 1.0}, rho)
        for leaf, rho in zip(problem.leaves[own:], values[own:], strict=True)
    ]


def _cochrane_orcutt(problem: Problem, own: Floats) -> Minimum:
    """In turn the autoregression of the errors, and the parameters of the equation with that taken out."""
    rhos = np.full((len(problem.regressions), problem.ar), np.inf)
    for _ in range(_MOST_ROUNDS):
        before, rhos = rhos, np.empty_like(rhos)
        for index, (regression, places) in enumerate(zip(problem.regressions, problem.places, strict=True)):
            errors = regression.at(own[places])[0]
            earlier = np.column_stack([problem.lagged(errors, lag) for lag in range(1, problem.ar + 1)])
            rhos[index] = np.linalg.lstsq(earlier, problem.lagged(errors, 0))[0]
        values = np.append(own, rhos)
        found = Minimiser(problem, None, _rhos_held(problem, values), is_linear=_is_linear(problem)).minimum(
            [values]
        )
        if np.abs(rhos - before).max() <= problem.tolerance:
            return found._replace(has_others=False)
        own = found.values[: len(own)]
    raise SolveError(
        f"{problem.title}: Cochrane-Orcutt did not converge, and rho is at "
        f"{listing(f'{rho:.6g}' for rho in rhos.flat)}. Near 1, estimate the equation in changes instead."
    )


def _weighted_steps(problem: Problem, found: Minimum) -> tuple[Minimum, Floats]:
    is_linear = _is_linear(problem) and not problem.ar
    for _ in range(_MOST_ROUNDS):
        residuals = problem.residuals(found.values)[0]
        weights = _weights(problem, residuals)
        found = Minimiser(problem, weights, [], is_linear=is_linear).minimum([found.values])
        moved = np.abs(weights @ (problem.residuals(found.values)[0] - residuals)).max()
        if not problem.iterate or moved <= problem.tolerance:
            return found, weights
    raise SolveError(f"{problem.title}: the iterated system did not converge. Estimate it in two steps.")


def _weights(problem: Problem, residuals: Floats) -> Floats:
    """They turn the equations' residuals into uncorrelated ones of variance 1."""
    lengths = np.linalg.norm(residuals, axis=1)
    sizes = [
        np.linalg.norm(problem.lagged(one.actual(np.zeros(len(one.leaves))), 0))
        for one in problem.regressions
    ]
    lengths[lengths <= _DEPENDENT**2 * np.nan_to_num(sizes)] = np.inf  # an identity
    left, singular, _ = np.linalg.svd(residuals / lengths[:, None])
    if (rank := np.count_nonzero(singular > _DEPENDENT)) < len(residuals):
        involved = np.linalg.norm(left[:, rank:], axis=1) > _DEPENDENT**0.5
        names = listing(one.name for one, own in zip(problem.regressions, involved, strict=True) if own)
        raise InputError(
            f"{problem.title}: the residuals of {names} are zero or linearly dependent, as those of shares "
            "that sum to 1 are. Leave one of these equations out."
        )
    return (left / singular).T / lengths * np.sqrt(residuals.shape[1])


def _with_covariance(problem: Problem, found: Minimum, weights: Floats | None) -> Fit:
    equalities = [*(one for one in problem.restrictions if one.is_equality), *found.binding]
    space, count = Space(equalities, problem.leaves), len(problem.rows)
    residuals, slopes = problem.residuals(found.values)
    # Cochrane and Orcutt's errors take rho for known.
    held = _rhos_held(problem, found.values) if problem.cochrane_orcutt else []
    basis = Space([*equalities, *held], problem.leaves).basis
    try:
        factors = Factored(problem.weighted(found.values, weights)[1] @ basis)
    except Collinear:
        raise SolveError(
            f"{problem.title}: the data do not determine the parameters at the estimate."
        ) from None
    by_equation = (
        factors.q.reshape(len(residuals), -1, basis.shape[1])
        if basis.size
        else np.zeros((len(residuals), 1, 0))
    )
    used = _used(problem, found, basis) + len(held) / len(residuals)
    root = basis @ factors.root_of_inverse
    if weights is None:
        divisors = count - used if problem.small_sample else np.full(len(used), count)
        deviations = np.sqrt(np.sum(residuals**2, axis=1) / divisors)
        root = root @ np.concatenate(by_equation * deviations[:, None, None]).T
    elif problem.small_sample:
        root = root * np.sqrt(count / (count - used.mean()))
    covariance = root @ root.T
    if held:
        rhos = found.values[-len(held) :].reshape(len(residuals), -1)
        covariance[-len(held) :, -len(held) :] = linalg.block_diag(
            *(ar_covariance(own, count) for own in rhos)
        )
    return Fit(
        problem,
        found.values,
        covariance,
        residuals,
        slopes @ space.basis,
        used,
        found.binding,
        found.has_others,
    )


def _used(problem: Problem, found: Minimum, basis: Floats) -> Floats:
    """A parameter that equations share takes a part of a degree of freedom from each."""
    slopes = problem.residuals(found.values)[1] @ basis
    if len(slopes) == 1 or not basis.size:
        return np.full(len(slopes), float(basis.shape[1]))
    q = np.linalg.qr(np.concatenate(slopes))[0]
    return np.sum(q.reshape(len(slopes), -1) ** 2, axis=1).round(9)


def ar_covariance(rhos: Floats, count: int) -> Floats:
    """Of an autoregression's coefficients in large samples. For the first order it is (1 - rho**2)/n."""
    zeros = np.zeros(len(rhos))
    forward, backward = (
        linalg.toeplitz(column, zeros) for column in (np.append(1.0, -rhos[:-1]), rhos[::-1])
    )
    return (forward @ forward.T - backward @ backward.T) / count
