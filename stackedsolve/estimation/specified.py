"""Estimating a model whose text states each equation's sample, restrictions and errors, as bimets' does."""

from __future__ import annotations

from dataclasses import replace

from stackedsolve.banks.dated import period_of
from stackedsolve.banks.periods import Period, PeriodLike
from stackedsolve.errors import InputError, listing
from stackedsolve.estimation import restrictions as restricting
from stackedsolve.estimation.grouping import TITLES, fit_all, notes_for, warn_of_errors
from stackedsolve.estimation.problem import Problem
from stackedsolve.estimation.regression import Sample
from stackedsolve.estimation.relations import Relations
from stackedsolve.estimation.result import Estimate
from stackedsolve.simulation.model import Model


def as_specified(
    model: Model, reader: Relations, keys: list[str], dates: tuple[PeriodLike | None, PeriodLike | None],
    method: str, names: restricting.Names, template: Problem,
) -> Estimate:  # fmt: skip
    """Each equation alone, as the model's text says. `dates` that are given replace its own."""
    definition, timeline, fits = reader.definition, reader.bank.timeline, []
    relations, asked = list(map(reader.of, keys)), template.restrictions
    for key, relation in zip(keys, relations, strict=True):
        if (stated := definition.specifications.get(key)) is None:
            raise InputError(f"{relation.place} is an identity, with nothing to estimate.")
        own = [str(Period(timeline.frequency, period_of(date, timeline))) for date in stated.sample or ()]
        start, end = (own[at] if date is None and own else date for at, date in enumerate(dates))
        if start is None or end is None:
            raise InputError(
                f"{relation.place} has no TSRANGE, so give --start and --end (in Python, start and end)."
            )
        if method == "2sls" and not stated.instruments:
            raise InputError(f"{relation.place} has no IV>, which 2sls needs.")
        if fixed := [leaf[1:] for leaf in stated.rhos if leaf in names.held]:
            raise InputError(f"{listing(fixed)} belongs to the errors, and cannot be fixed.")
        periods, order = timeline.horizon(start, end), len(stated.rhos)
        restrictions = restricting.read_restrictions(stated.restrictions, names)
        restrictions += restricting.read_polynomials(stated.polynomials, names)
        restrictions += [one for one in asked if set(one.weights) <= set(relation.parameters)]
        asked = [one for one in asked if one not in restrictions]
        problem = replace(
            template, rows=range(order, order + len(periods)), restrictions=restrictions, ar=order,
            rhos=stated.rhos, cochrane_orcutt=bool(order),
        )  # fmt: skip
        sample = Sample(definition, reader.bank, periods, order)
        fits += fit_all(
            [relation], sample, names.held, stated.instruments if method == "2sls" else {}, problem
        )
    if asked:
        raise InputError(
            f"{asked[0].text}: a restriction must lie within one of the equations that are estimated."
        )
    warn_of_errors(fits)
    return Estimate(
        model, TITLES[method], fits, names, notes_for(relations, dict.fromkeys(names.held, "fixed"))
    )
