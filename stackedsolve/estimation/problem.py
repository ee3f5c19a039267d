"""Equations that are estimated together, and their residuals as the estimator weighs them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stackedsolve.errors import listing
from stackedsolve.estimation.regression import Regression
from stackedsolve.estimation.restrictions import Restriction
from stackedsolve.native.library import Floats

_SPANNED = 1e-12  # a singular value of instruments scaled to 1 that is only rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Its parameters are the equations' own, and then each equation's `ar` autoregressive coefficients."""

    regressions: list[Regression]
    start: dict[str, float]  # by leaf, in the order of their declarations
    rows: range  # of the regressions' periods, after the presample
    restrictions: list[Restriction] = field(default_factory=list)
    instruments: Floats | None = None  # (period, instrument)
    is_system: bool = False  # weighted by the covariance of the equations' residuals
    iterate: bool = False
    ar: int = 0
    rhos: tuple[str, ...] = ()  # their leaves, where the model has them as parameters
    cochrane_orcutt: bool = False
    tolerance: float
    small_sample: bool  # variances are divided by the degrees of freedom

    @cached_property
    def own_leaves(self) -> list[str]:
        used = {leaf for regression in self.regressions for leaf in regression.leaves}
        return [leaf for leaf in self.start if leaf in used]

    @cached_property
    def leaves(self) -> list[str]:
        if self.rhos and self.ar:
            return [*self.own_leaves, *self.rhos]
        lags = range(1, self.ar + 1)
        return [*self.own_leaves, *(f"%rho{lag} of {one.name}" for one in self.regressions for lag in lags)]

    @cached_property
    def places(self) -> list[np.ndarray]:
        """Of each regression's parameters."""
        return [
            np.array([self.leaves.index(leaf) for leaf in one.leaves], dtype=int) for one in self.regressions
        ]

    @property
    def is_plain(self) -> bool:
        """One equation by least squares, for which the classical tests hold."""
        return len(self.regressions) == 1 and self.instruments is None

    @property
    def title(self) -> str:
        timeline = self.regressions[0].sample.timeline
        places = listing((one.place for one in self.regressions), 4)
        return f"{places}, {timeline.span(self.rows[0], self.rows[-1])}"

    @property
    def periods(self) -> range:
        return self.regressions[0].sample.periods[self.rows.start : self.rows.stop]

    @cached_property
    def instrument_basis(self) -> Floats | None:
        """Orthonormal. An instrument that the others span adds nothing."""
        if self.instruments is None:
            return None
        values = self.instruments[self.rows.start : self.rows.stop]
        lengths = np.linalg.norm(values, axis=0)
        left, singular, _ = np.linalg.svd(values / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
        return left[:, singular > _SPANNED]

    def lagged(self, values: Floats, lag: int) -> Floats:
        return values[self.rows.start - lag : self.rows.stop - lag]

    def residuals(self, values: Floats) -> tuple[Floats, Floats]:
        """What the autoregression leaves, as (equation, period), and its slopes by each parameter."""
        found = np.empty((len(self.regressions), len(self.rows)))
        slopes = np.zeros((*found.shape, len(self.leaves)))
        for index, (regression, places) in enumerate(zip(self.regressions, self.places, strict=True)):
            errors, by_own = regression.at(values[places])
            found[index], filtered = self.lagged(errors, 0), self.lagged(by_own, 0).copy()
            for lag in range(1, self.ar + 1):
                place = len(self.own_leaves) + index * self.ar + lag - 1
                found[index] -= values[place] * self.lagged(errors, lag)
                filtered -= values[place] * self.lagged(by_own, lag)
                slopes[index, :, place] = -self.lagged(errors, lag)
            slopes[index][:, places] = filtered
        return found, slopes

    def weighted(self, values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        """The flat residuals whose squares are summed, and their slopes. `weights` mixes the equations."""
        residuals, slopes = self.residuals(values)
        if (basis := self.instrument_basis) is not None:
            residuals, slopes = residuals @ basis, basis.T @ slopes
        if weights is not None:
            residuals, slopes = weights @ residuals, np.tensordot(weights, slopes, 1)
        return residuals.ravel(), slopes.reshape(residuals.size, len(values))
