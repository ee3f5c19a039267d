"""Error-correction gaps on a balanced path, and the trend corrections that close them.

A gap is found by its shape: a sum or a log ratio that holds the equation's own series once, lagged,
times a coefficient that pulls the series back. It may also be a lagged series defined as such a sum.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stackedsolve.longrun.extension import Trend
from stackedsolve.longrun.steady import SteadyState
from stackedsolve.model.equations import Equation
from stackedsolve.model.evaluate import evaluate
from stackedsolve.model.expression import Expression, Ref, apply, references, series, shifted, subtree_starts

_SUFFIX = "+"


class Gap(NamedTuple):
    expression: Expression
    start: int  # the gap with its coefficient is right[start:stop]
    stop: int
    sign: float  # of that term's effect on the series


class Correction(NamedTuple):
    gap: float
    correction: float
    add_factor: float


def _reader(trends: Mapping[str, Trend]) -> Callable[[Ref], float]:
    return lambda ref: float(trends[ref.name].at(ref.shift))


def _with_term(equation: Equation, gap: Gap, term: Expression) -> Expression:
    return (*equation.right[: gap.stop], *term, "add", *equation.right[gap.stop :])


def _find_gap(
    equation: Equation, equations: Mapping[str, Equation], trends: Mapping[str, Trend]
) -> Gap | None:
    right = equation.right
    starts = subtree_starts(equation.right)
    read = _reader(trends)
    for at in (at for at in range(len(right) - 1, -1, -1) if right[at] == "mul"):
        factors = right[starts[at] : starts[at - 1]], right[starts[at - 1] : at]
        for coefficient, inner in (factors, factors[::-1]):
            if (
                isinstance(inner[0], Ref)
                and len(inner) == 1
                and inner[0].name in equations
                and inner[0].shift < 0
            ):
                inner = shifted(equations[inner[0].name].right, inner[0].shift)
            refs = references(inner)
            own = [ref for ref in refs if ref.name == equation.name]
            if (
                (inner[-1] not in ("add", "sub") and inner[-2:] != ("div", "log"))
                or len(own) != 1
                or own[0].shift >= 0
                or len(refs) < 2
                or any(ref.name in equations for ref in references(coefficient))
            ):
                continue
            nudge = 1e-6 * (abs(read(own[0])) or 1.0)
            nudged = ({ref: read(ref) for ref in refs} | {own[0]: read(own[0]) + nudge}).__getitem__
            pull = evaluate(coefficient, read) * (evaluate(inner, nudged) - evaluate(inner, read))
            gap = Gap(inner, starts[at], at + 1, 1.0)
            sign = np.sign(
                evaluate(_with_term(equation, gap, (float(abs(pull)),)), read) - evaluate(right, read)
            )
            if pull * sign * (np.sign(read(own[0])) if "log" in inner else 1) < 0:
                return gap._replace(sign=float(sign))
    return None


def _add_factor_for(equation: Equation, trends: Mapping[str, Trend]) -> float:
    """By the secant method: the value at which the equation as written holds on this path."""
    if equation.add_factor not in trends:
        return np.nan
    read, term = _reader(trends), Ref(equation.add_factor or "")

    def miss(value: float) -> float:
        return float(evaluate(equation.residual, lambda ref: value if ref == term else read(ref)))

    old, new = read(term), read(term) + 1e-3
    for _ in range(20):
        if miss(new) == miss(old):
            break
        old, new = new, new - miss(new) * (new - old) / (miss(new) - miss(old))
    return new if abs(miss(new)) <= 1e-9 * abs(read(Ref(equation.name))) else np.nan


def trend_corrections(state: SteadyState) -> dict[str, Correction]:
    """All gaps are closed in one solve, since closing one moves the others' targets.

    Where they cannot all be closed, each correction is the size of its error-correction term on the path.
    """
    trends = {**state.inputs, **state.trends()}
    equations = {e.name: e for e in state.equations}
    with np.errstate(all="ignore"):
        found = {name: _find_gap(e, equations, trends) for name, e in equations.items() if e.is_explicit}
    gaps = {name: gap for name, gap in found.items() if gap}
    if not gaps:
        return {}
    read = _reader(trends)
    terms = [float(evaluate(equations[name].right[gap.start : gap.stop], read)) for name, gap in gaps.items()]
    corrected = [
        replace(e, right=_with_term(e, gaps[name], series(name + _SUFFIX))) if name in gaps else e
        for name, e in equations.items()
    ]
    corrected += [
        Equation(name + _SUFFIX, apply("mul", gap.expression, 1), (0.0,)) for name, gap in gaps.items()
    ]
    before = [trend.at(-1.0) for trend in state.trends().values()]
    closed = SteadyState(
        corrected, state.inputs, np.append(state.levels, terms), np.append(before, terms), state.checked[2:]
    )
    path = {**state.inputs, **closed.trends()}
    return {
        name: Correction(
            float(evaluate(gap.expression, read)),
            gap.sign * (path[name + _SUFFIX].level if closed.exists else term),
            _add_factor_for(equations[name], path) if closed.exists else np.nan,
        )
        for (name, gap), term in zip(gaps.items(), terms, strict=True)
    }
