"""From the user's words to problems, and from their fits to an Estimate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.names import Names, is_wildcard
from stackedsolve.banks.periods import PeriodLike
from stackedsolve.errors import InputError, listing
from stackedsolve.estimation import restrictions as restricting
from stackedsolve.estimation.fitting import Fit
from stackedsolve.estimation.grouping import TITLES, fit_all, notes_for, warn_of_errors
from stackedsolve.estimation.problem import Problem
from stackedsolve.estimation.regression import Relation, Sample
from stackedsolve.estimation.relations import Relations
from stackedsolve.estimation.restrictions import Restriction
from stackedsolve.estimation.result import Estimate
from stackedsolve.estimation.specified import as_specified
from stackedsolve.settings import number, table
from stackedsolve.simulation.model import Model, compiled
from stackedsolve.simulation.solution import Data, bank_of

Method = Literal["ols", "2sls", "sur", "3sls", "cochrane-orcutt"]

_TOLERANCE = 1e-10
_BIMETS_TOLERANCE = 0.005  # where its Cochrane-Orcutt stops, so that the estimates are the same
_HIGHEST_AR = 24


def estimate(
    model: Model,
    bank: Data,
    equations: Names,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    *,
    method: Method | None = None,
    fixed: Names | Mapping[str, float] = (),
    restrictions: str | Sequence[str] = (),
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    polynomials: Mapping[str, int | tuple[int, str]] | None = None,
    ar: int = 0,
    instruments: str | Sequence[str] | None = None,
    long_run: str | None = None,
    without: Names = (),
    iterate: bool = False,
    small_sample: bool | None = None,
    tolerance: float | None = None,
) -> Estimate:
    """Estimate the parameters of some equations, as they are written and without their add-factors.

    The model's own values are the start where an equation is not linear in them.

    Parameters
    ----------
    equations : names or wildcards
        The series whose equations are estimated. A wildcard passes over those without parameters.
    start, end : period
        A bimets model has them in its text, with each equation's restrictions, lags and errors.
    method : {"ols", "2sls", "sur", "3sls", "cochrane-orcutt"}
        By default least squares, linear or not, and with instruments "2sls".
    fixed : names, or a dict
        Parameters that keep the model's values, or these.
    restrictions : texts such as "a + b = 1" or "a + b >= 1"
    bounds : dict
        The lower and the upper, by name or wildcard. None is an open end.
    polynomials : dict such as {"b0, b1, b2, b3": 2}
        The weights of a distributed lag, in order, and their polynomial's degree. With `(2, "far")`, `"near"`
        or `"both"`, it is zero one lag beyond that end.
    ar : int
        The order of autoregressive errors. Their first lags are read before the start.
    instruments : expressions such as "g, k(-1), dlog(z)"
        All of them, the equation's own exogenous terms too. A constant is added.
    long_run : an equation such as "log(c) = %a + %b*log(y)", or the name of a desired level
        Engle and Granger's two steps: this is estimated first, and its parameters are then held.
    without : names
        Further series that count as 0, such as a Dynare model's shocks.
    iterate : bool
        Weigh a system anew until it settles.
    small_sample : bool
        Divide variances by the degrees of freedom. By default so, except with instruments or a system.
    tolerance : float
        Where Cochrane-Orcutt or an iterated system stops: by default 1e-10, and in a bimets model its 0.005.

    Examples
    --------
    >>> import pandas as pd, stackedsolve as ss
    >>> model = ss.parse_model("VAL a = 0; VAL mpc = 0; FRML _GJ_ c = %a + %mpc*y;")
    >>> bank = pd.DataFrame({"y": [10.0, 20, 30, 40], "c": [9.0, 13, 21, 25]}, index=range(2016, 2020))
    >>> ss.estimate(model, bank, "c", 2016, 2019).parameters["estimate"].round(6).to_dict()
    {'a': 3.0, 'mpc': 0.56}
    """
    inner, array = compiled(model), BankArray(bank_of(bank))
    if inner.as_written.specifications:
        if instruments or long_run or ar or iterate or polynomials or method not in (None, "ols", "2sls"):
            raise InputError(
                "A bimets model states its own errors, lags and instruments. The method can be ols or 2sls."
            )
        held = _held(model, fixed)
        names = restricting.Names(list(inner.values), held)
        asked = restricting.read_restrictions(restrictions, names)
        asked += restricting.read_bounds(table(bounds or {}, "The bounds"), names)
        template = Problem(
            regressions=[], start=inner.values, rows=range(0), restrictions=asked,
            small_sample=small_sample is not False, tolerance=_tolerance(tolerance or _BIMETS_TOLERANCE),
        )  # fmt: skip
        reader = Relations(inner.as_written, array, without)
        return as_specified(
            model, reader, _chosen(reader, equations), (start, end), method or "ols", names, template
        )
    if start is None or end is None:
        raise InputError(
            "The sample needs its start and its end: give --start and --end (in Python, start and end)."
        )
    chosen = _method(method, instruments is not None, ar, iterate)
    ar = ar or int(chosen == "cochrane-orcutt")
    tolerance = _TOLERANCE if tolerance is None else tolerance
    periods = array.timeline.horizon(start, end)
    if len(periods) > limits.PERIODS:
        raise InputError(f"{len(periods):,} periods are more than the limit of {limits.PERIODS:,}.")
    reader = Relations(inner.as_written, array, without)
    keys = _chosen(reader, equations)
    relations = list(map(reader.of, keys))
    held = _held(model, fixed)
    first = None if long_run is None else _first_step(reader, long_run, keys, held)
    if first:
        relations = [reader.with_levels_written_out(relations[0], first.parameters)]
    names = restricting.Names(list(inner.values), held)
    asked = restricting.read_restrictions(restrictions, names)
    asked += restricting.read_bounds(table(bounds or {}, "The bounds"), names)
    asked += restricting.read_polynomials(table(polynomials or {}, "The polynomials"), names)
    _require_used([*relations, *([first] if first else [])], asked)
    template = Problem(
        regressions=[], start=inner.values, rows=range(len(periods)), small_sample=True,
        tolerance=_tolerance(tolerance),
    )  # fmt: skip
    notes, first_estimate = dict.fromkeys(held, "fixed"), None
    if first:
        own = [one for one in asked if one.weights and set(one.weights) <= set(first.parameters)]
        fits = fit_all(
            [first],
            Sample(inner.as_written, array, periods, 0),
            held,
            {},
            replace(template, restrictions=own),
        )
        first_estimate = Estimate(
            model, _title("ols", fits), fits, names, notes_for([first], notes), is_first_step=True
        )
        held = held | {"%" + name: value for name, value in first_estimate.items()}
        notes = dict.fromkeys(first.parameters, "first step") | notes
        names = restricting.Names(list(inner.values), held)
        asked = [names.restriction(*one[:3], is_equality=one.is_equality) for one in asked if one not in own]
    template = replace(
        template, rows=range(ar, ar + len(periods)), restrictions=asked, is_system=chosen in ("sur", "3sls"),
        iterate=iterate, ar=ar, cochrane_orcutt=chosen == "cochrane-orcutt",
        small_sample=chosen in ("ols", "cochrane-orcutt") if small_sample is None else small_sample,
    )  # fmt: skip
    given = (
        {} if instruments is None else {"1": (1.0,)} | reader.instruments(instruments, inner.values | held)
    )
    fits = fit_all(relations, Sample(inner.as_written, array, periods, ar), held, given, template)
    warn_of_errors(fits)
    return Estimate(
        model,
        _title(chosen, fits),
        fits,
        names,
        notes_for([*relations, *([first] if first else [])], notes),
        first_estimate,
    )


def _method(method: Method | None, has_instruments: bool, ar: Any, iterate: bool) -> str:
    chosen = str(method or ("2sls" if has_instruments else "ols")).lower()
    if chosen not in TITLES:
        raise InputError(f"There is no method {method!r}. Use one of {listing(TITLES)}.")
    if has_instruments != (chosen in ("2sls", "3sls")):
        raise InputError("The methods 2sls and 3sls need instruments, and the others take none.")
    if iterate and chosen not in ("sur", "3sls"):
        raise InputError("Only the methods sur and 3sls can be iterated.")
    if not isinstance(ar, int | np.integer) or not 0 <= ar <= _HIGHEST_AR:
        raise InputError(f"ar is the order of the errors, a whole number from 0 to {_HIGHEST_AR}.")
    return chosen


def _tolerance(given: Any) -> float:
    if not 1e-14 <= number(given, "The tolerance") <= 0.1:
        raise InputError(f"The tolerance must lie between 1e-14 and 0.1, not {given}.")
    return float(given)


def _title(method: str, fits: list[Fit]) -> str:
    problem = fits[0].problem
    is_linear = all(one.is_linear for found in fits for one in found.problem.regressions)
    title = TITLES[method]
    if not is_linear or (problem.ar and not problem.cochrane_orcutt):
        title = "nonlinear least squares" if method == "ols" else f"nonlinear {title}"
    title = f"iterated {title}" if problem.iterate else title
    return f"{title} with AR({problem.ar}) errors" if problem.ar else title


def _chosen(reader: Relations, equations: Names) -> list[str]:
    keys: list[str] = []
    for pattern in reader.names.patterns(equations):
        found = reader.names.keys(pattern)
        keys += [key for key in found if reader.of(key).parameters] if is_wildcard(pattern) else found
    if not keys:
        raise InputError(
            "No equation with parameters is named. In a .frm file, declare each with VAL a = 0; and write %a."
        )
    return list(dict.fromkeys(keys))


def _held(model: Model, fixed: Names | Mapping[str, float]) -> dict[str, float]:
    if isinstance(fixed, Mapping):
        model, fixed = model.with_parameters(fixed), list(fixed)
    values = compiled(model).values
    held = {leaf: values[leaf] for leaf in restricting.Names(list(values), {}).leaves(fixed)}
    if unset := [leaf[1:] for leaf, value in held.items() if np.isnan(value)]:
        raise InputError(f"{listing(unset)} cannot be fixed: the model gives no value.")
    return held


def _first_step(reader: Relations, long_run: str, keys: list[str], held: Mapping[str, float]) -> Relation:
    if len(keys) != 1:
        raise InputError("A long run belongs to one equation. Estimate the others in a call of their own.")
    first = reader.long_run(long_run, keys[0])
    if all(leaf in held for leaf in first.parameters):
        raise InputError("The long run has no parameter to estimate.")
    return first


def _require_used(relations: list[Relation], restrictions: list[Restriction]) -> None:
    used = {leaf for one in relations for leaf in one.parameters}
    for one in restrictions:
        if others := [leaf[1:] for leaf in one.weights if leaf not in used]:
            raise InputError(
                f"{one.text}: {listing(others)} stands in none of the equations that are estimated. Name its "
                "equation too, or fix it."
            )
