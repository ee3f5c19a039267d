"""From relations to fits: equations that share nothing are fitted apart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stackedsolve import limits
from stackedsolve.errors import InputError, warn
from stackedsolve.estimation.fitting import Fit, fit
from stackedsolve.estimation.problem import Problem
from stackedsolve.estimation.regression import Regression, Relation, Sample
from stackedsolve.estimation.relations import held_in
from stackedsolve.estimation.restrictions import Restriction
from stackedsolve.model.expression import Expression, apply

TITLES = {"ols": "OLS", "2sls": "2SLS", "sur": "SUR", "3sls": "3SLS", "cochrane-orcutt": "Cochrane-Orcutt"}


def notes_for(relations: list[Relation], notes: Mapping[str, str]) -> dict[str, str]:
    used = {leaf for one in relations for leaf in one.parameters}
    return {leaf: note for leaf, note in notes.items() if leaf in used}


def fit_all(
    relations: list[Relation], sample: Sample, held: Mapping[str, float],
    instruments: Mapping[str, Expression], template: Problem,
) -> list[Fit]:  # fmt: skip
    relations = held_in(relations, held)
    sample.require(
        {one.place: apply("sub", one.left, one.right) for one in relations}, list(instruments.values())
    )
    columns = [
        sample.defined(one, f"The instrument {text}", sample.presample) for text, one in instruments.items()
    ]
    template = replace(template, instruments=np.column_stack(columns) if columns else None)
    regressions, problems = [Regression(one, sample) for one in relations], []
    for group in [regressions] if template.is_system else _groups(regressions, template.restrictions):
        leaves = {leaf for one in group for leaf in one.leaves}
        if len(sample.periods) * len(group) * (len(leaves) + template.ar * len(group)) > limits.BANK_CELLS:
            raise InputError(f"Observations times parameters are past the limit of {limits.BANK_CELLS:,}.")
        own = [one for one in template.restrictions if set(one.weights) <= leaves]
        problems.append(replace(template, regressions=group, restrictions=own))
    return list(map(fit, problems))


def _groups(regressions: list[Regression], restrictions: list[Restriction]) -> list[list[Regression]]:
    """Equations that share parameters or restrictions."""
    ties = [*(one.leaves for one in regressions), *(list(one.weights) for one in restrictions)]
    numbers = {
        leaf: len(ties) + at for at, leaf in enumerate(dict.fromkeys(leaf for tie in ties for leaf in tie))
    }
    links = sparse.dok_array((len(ties) + len(numbers),) * 2)
    for index, tie in enumerate(ties):
        for leaf in tie:
            links[index, numbers[leaf]] = 1
    groups: dict[int, list[Regression]] = {}
    for regression, label in zip(
        regressions, connected_components(links, directed=False)[1].tolist(), strict=False
    ):
        groups.setdefault(label, []).append(regression)
    return list(groups.values())


def warn_of_errors(fits: list[Fit]) -> None:
    for found in fits:
        problem = found.problem
        if found.has_other_minima and problem.ar:
            warn(f"{problem.title}: other starts for rho led to other minima. The least of them is given.")
        for regression, rhos in zip(
            problem.regressions,
            np.split(found.values[len(problem.own_leaves) :], len(problem.regressions)),
            strict=True,
        ):
            if len(rhos) and np.abs(np.roots([1.0, *-rhos])).max() >= 1:
                warn(f"{regression.place}: its errors are not stationary. Estimate the equation in changes.")
