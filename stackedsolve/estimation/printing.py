"""An estimate as the table that econometricians know."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

import pandas as pd

from stackedsolve.estimation import durbin_watson, testing
from stackedsolve.estimation.fitting import Fit

if TYPE_CHECKING:
    from stackedsolve.estimation.result import Estimate

_WIDTH, _LONGEST_EQUATION = 100, 600
_TABLED = range(6, 201)  # the samples that tables of Durbin-Watson bounds cover


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value + 0.0, form)


def _aligned(rows: list[list[str]], notes: list[str]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:]), note]).rstrip()
        for row, note in zip(rows, ["", *notes], strict=True)
    ]


def _parameter_lines(table: pd.DataFrame) -> list[str]:
    rows = [["", "estimate", "std. error", "t", "p"]]
    for name, estimate, error, t, p, _ in table.itertuples(name=None):
        rows.append(
            [
                name,
                f"{estimate + 0.0:#.6g}",
                f"{error:#.6g}" if error else "",
                _number(t, ".2f"),
                _number(p, ".4f"),
            ]
        )
    return _aligned(rows, table["note"].tolist()) if len(table) else ["  There is no parameter."]


def lines_of_tests(table: pd.DataFrame) -> list[str]:
    """Equations are named where there are several."""
    is_one = table.index.get_level_values(0).nunique() == 1
    rows = [["", "statistic", "distribution", "p"]]
    for (equation, test), statistic, distribution, p in table.itertuples(name=None):
        rows.append(
            [
                test if is_one else f"{equation}: {test}",
                _number(statistic, ".4f"),
                distribution,
                _number(p, ".4f"),
            ]
        )
    return _aligned(rows, [""] * len(table))


def _statistic_lines(row: pd.Series) -> list[str]:
    share = f" ({row.s_percent:.3g}% of the mean)" if math.isfinite(row.s_percent) else ""
    return [
        f"  s = {row.s:.6g}{share}   R2 = {row.r2:.4f}   adjusted R2 = {row.adjusted_r2:.4f}   DW = "
        f"{row.dw:.3f}",
        f"  n = {row.n:g}   df = {row.df:.4g}   SSR = {row.ssr:.6g}   log likelihood = {row.loglik:.6g}",
    ]


def _notes(found: Fit, tests: pd.DataFrame) -> list[str]:
    problem, notes = found.problem, []
    if texts := dict.fromkeys(one.text for one in found.equalities):
        notes.append(f"Restricted: {'; '.join(texts)}.")
    for (_, test), _, distribution, _ in tests.itertuples(name=None):
        if test == "Restrictions, LR" and problem.is_plain:
            rise = testing.allowed_rise(len(problem.rows), int(distribution[len("chi2(") : -1]))
            notes.append(f"At 5%, LR lets them raise the root mean square of the residuals by {rise:.1%}.")
    count, is_tested = len(problem.rows), "exact" in tests["distribution"].tolist()
    if is_tested and count in _TABLED and 0 < found.free <= count - 2:
        lower, upper = durbin_watson.bounds(count, found.free, has_constant=testing.has_constant(found, 0))
        notes.append(
            f"The 5% bounds of DW are {lower:.3f} and {upper:.3f}. With the left-hand series lagged on the "
            "right, go by Breusch-Godfrey."
        )
    if problem.ar and not problem.rhos:
        notes.append("Rho is no parameter of the model, so a simulation does not use it.")
    if not problem.small_sample:
        notes.append("Standard errors are for large samples: variances are divided by n.")
    return [
        line
        for note in notes
        for line in textwrap.wrap(note, _WIDTH, initial_indent="  ", subsequent_indent="  ")
    ]


def printed(estimate: Estimate, fits: list[Fit]) -> str:
    blocks = [] if estimate.long_run is None else [repr(estimate.long_run)]
    table, tests = pd.concat([estimate.parameters, estimate.ar]), estimate.tests
    for found in fits:
        problem, lines = found.problem, []
        for regression in problem.regressions:
            relation = regression.relation
            own = [name for name in estimate if "%" + name in regression.relation.parameters]
            own += [leaf[1:] for leaf in problem.leaves if leaf.endswith(f" of {regression.name}")]
            own += [leaf[1:] for leaf in problem.rhos]
            sample = regression.sample.timeline.span(problem.rows[0], problem.rows[-1])
            errors = f", with AR({problem.ar}) errors by Cochrane-Orcutt" if problem.rhos else ""
            lines += [f"{regression.name}: {estimate.method}{errors}, {sample}"]
            lines += textwrap.wrap(
                textwrap.shorten(relation.text, _LONGEST_EQUATION),
                _WIDTH,
                initial_indent="  ",
                subsequent_indent="      ",
            )
            lines += [
                "",
                *_parameter_lines(table.loc[own]),
                "",
                *_statistic_lines(estimate.statistics.loc[regression.name]),
                "",
            ]
        names = {found.name, *(regression.name for regression in problem.regressions)}
        own_tests = tests[tests.index.get_level_values(0).isin(names)]
        notes = _notes(found, own_tests)
        blocks.append("\n".join([*lines, *lines_of_tests(own_tests), *([""] if notes else []), *notes]))
    return "\n\n".join(blocks)
