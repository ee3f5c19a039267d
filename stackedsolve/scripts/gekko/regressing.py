"""`ols`: its terms are computed as series, and go to `estimate` as one linear equation."""

from __future__ import annotations

import numpy as np

from stackedsolve.banks.frames import new_bank
from stackedsolve.banks.periods import Timeline
from stackedsolve.errors import InputError
from stackedsolve.estimation.estimate import estimate
from stackedsolve.estimation.result import Estimate
from stackedsolve.model.languages.frm.reader import read_frm
from stackedsolve.native.library import Floats
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.terms import Statement
from stackedsolve.scripts.gekko.values import Series, Value, values_over, wrong_kind
from stackedsolve.simulation.model import model_from


def regress(statement: Statement, evaluator: Evaluator) -> str:
    """Stores the results, and returns their table."""
    state = evaluator.state
    timeline = Timeline.over(state.frequency, evaluator.periods())
    labels, columns = _terms(statement, evaluator, timeline)
    numbers = range(1, len(labels))
    text = (
        "".join(f"VAL b{n} = 0;" for n in numbers)
        + "FRML _I x0 = "
        + "+".join(f"%b{n}*x{n}" for n in numbers)
    )
    bank = new_bank(timeline, [f"x{n}" for n in range(len(labels))], np.array(columns))
    rows = _restrictions(evaluator.value(statement.values[0]), len(numbers)) if statement.values else []
    start, end = timeline.label(0), timeline.label(timeline.length - 1)
    try:
        found = estimate(model_from(read_frm(text + ";", "ols")), bank, "x0", start, end, restrictions=rows)
    except InputError as fault:
        legend = ", ".join(f"b{n} is the coefficient of {labels[n]}" for n in numbers)
        raise InputError(f"{fault} Here x0 is {labels[0]}, and {legend}.") from None
    name = evaluator.one_name(statement.targets[0]).spelling if statement.targets else "ols"
    for suffix, frame in (("predict", found.fitted), ("residual", found.residuals)):
        series = Series(state.frequency, timeline.first, frame["x0"].to_numpy())
        state.put(state.name(f"{name}_{suffix}"), series)
    for suffix, matrix in _matrices(found).items():
        state.put(state.name(f"#{name}_{suffix}"), matrix)
    return _table(found, labels, len(rows))


def _terms(statement: Statement, evaluator: Evaluator, timeline: Timeline) -> tuple[list[str], list[Floats]]:
    """The left-hand side, the regressors, and last the constant."""
    terms: list[tuple[str, Value]] = []
    for shown in statement.shown:
        value, label = evaluator.value(shown.value), evaluator.text(shown.label)
        is_list = isinstance(value, list) and bool(terms)
        terms += (
            [(getattr(item, "name", "") or label, item) for item in value] if is_list else [(label, value)]
        )
    if evaluator.is_on(statement, "constant", default=True):
        terms.append(("CONSTANT", 1.0))
    if len(terms) < 2:
        raise InputError("The regression has no regressor.")
    columns = [values_over(value, timeline.frequency, timeline.periods) for _, value in terms]
    for (label, _), values in zip(terms, columns, strict=True):
        if len(lacking := np.flatnonzero(~np.isfinite(values))):
            raise InputError(f"{label} has no value in {timeline.spans(lacking)}.")
    return [label for label, _ in terms], columns


def _restrictions(matrix: Value, count: int) -> list[str]:
    if not isinstance(matrix, np.ndarray):
        raise wrong_kind(matrix, "a matrix of restrictions")
    if matrix.shape[1] != count + 1 or not np.isfinite(matrix).all():
        raise InputError(
            f"Each restriction needs {count + 1} numbers: a weight for each parameter, and a value."
        )
    return [
        " + ".join(f"({weight!r})*b{n}" for n, weight in enumerate(row[:-1], 1)) + f" = {row[-1]!r}"
        for row in matrix.tolist()
    ]


def _matrices(found: Estimate) -> dict[str, Floats]:
    table, fit, errors = found.parameters, found.statistics.iloc[0], found.residuals["x0"]
    statistics = [
        fit["ssr"], fit["s"], errors.mean(), np.sqrt(fit["ssr"] / fit["n"]), fit["r2"], fit["adjusted_r2"],
        np.nan, found.actual["x0"].mean(), fit["dw"],
    ]  # fmt: skip
    columns = {
        "param": table["estimate"],
        "se": table["std_error"],
        "t": table["t"].abs(),
        "stats": statistics,
    }
    matrices = {name: np.array(values, dtype=float)[:, None] for name, values in columns.items()}
    return matrices | {"covar": found.covariance.to_numpy()}


def _table(found: Estimate, labels: list[str], restrictions: int) -> str:
    fit, width = found.statistics.iloc[0], max(map(len, ["Variable", *labels[1:]]))
    lines = [
        f"OLS of {labels[0]}, {found.start}-{found.end}: {fit['n']:.0f} observations, {restrictions} "
        "restrictions",
        f"{'Variable':{width}} {'Estimate':>14} {'Std error':>14} {'T-stat':>9}",
    ]
    for label, row in zip(labels[1:], found.parameters.itertuples(), strict=True):
        lines.append(f"{label:{width}} {row.estimate:14.6g} {row.std_error:14.6g} {abs(row.t):9.2f}")
    return "\n".join([*lines, f"R2: {fit['r2']:.6g}   SEE: {fit['s']:.6g}   DW: {fit['dw']:.4f}", ""])
